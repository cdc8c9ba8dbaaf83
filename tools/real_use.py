"""Regenerates the README's picture of a real use. It needs the `benchmark` extra for its data."""

from importlib.resources import files
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ibdca

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "real-use.png"


def main() -> None:
    frame = ibdca.read_image(str(files("astroscrappy") / "tests/data/gmos.fits")).pixels
    result = ibdca.denoise(frame, outliers_only=True, spot_size=3)
    low, high = np.percentile(result.image, (1, 99.8))
    figure = Figure((10, 2.9), dpi=120, layout="constrained")
    panels = {
        "Before": frame,
        "After": result.image,
        f"The {result.replaced_share:.1%} of pixels that changed": np.where(result.mask, high, low),
    }
    for axes, (title, values) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        axes.imshow(np.sqrt((values - low).clip(0, high - low)), "gray", origin="lower")
        axes.set_title(title)
        axes.set_axis_off()
    figure.savefig(PICTURE)


if __name__ == "__main__":
    main()
