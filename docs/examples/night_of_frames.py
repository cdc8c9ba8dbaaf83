"""Cleans a night of star frames for measuring, and says what that cost the stars.

Run it as `python night_of_frames.py FOLDER` for that folder's FITS or TIFF files, in the order of
their names. The results go into `cleaned`. With no folder, it first simulates a short night.
"""

import sys
from pathlib import Path

import numpy as np

import ibdca


def simulate_night(folder: Path) -> Path:
    """Write five frames of drifting stars, each with its own cosmic rays."""
    folder.mkdir(exist_ok=True)
    random, (y, x) = np.random.default_rng(0), np.mgrid[:160, :160]
    stars = random.uniform((8, 8, 200), (150, 150, 2000), (40, 3))
    for number in range(5):
        light = sum(
            peak * np.exp(-((y - row) ** 2 + (x - column - 0.7 * number) ** 2) / 3)
            for row, column, peak in stars
        )
        frame = random.poisson(100 + light)
        for row, column in random.integers(5, 150, (4, 2)):
            frame[row : row + 2, column : column + 6] += 3000
        ibdca.write_image(folder / f"frame{number}.tif", frame.astype(np.uint16), overwrite=True)
    return folder


folder = Path(sys.argv[1]) if len(sys.argv) > 1 else simulate_night(Path("night"))
paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in (".fits", ".tif"))
images = [ibdca.read_image(path) for path in paths]

# Each frame is judged by the two frames before it and the two after it.
stack = np.stack([image.pixels for image in images])
result = ibdca.denoise(stack, axes="TYX", outliers_only=True, neighbours=2)

Path("cleaned").mkdir(exist_ok=True)
for path, image, pixels in zip(paths, images, result.image, strict=True):
    ibdca.write_image(Path("cleaned", path.name), pixels, like=image)

print(f"Replaced {result.replaced_share:.2%} of the values in {len(paths)} frames.")
print(f"Of {result.sources} star-like features, {result.sources_harmed} lost light.")
for note in result.notes:
    print(note)
