"""Holds the path to its recorded results, on small generated inputs that cover every branch.

They change only on purpose. Run this file as a script to record them again, in a commit of its own
that says why.
"""

import tempfile
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy.ndimage import gaussian_filter

import ibdca
from ibdca.batch.task import Task, run_task
from ibdca.imaging.detect.strokes import Stroke
from ibdca.imaging.settings import Settings

RECORDED = Path(__file__).with_name("recorded_results.npz")
SIDE = 56


def draws(seed):
    return np.random.RandomState(seed)  # NumPy promises that this stream never changes.


def shapes():
    y, x = np.mgrid[:SIDE, :SIDE]
    return 50 + x + 90.0 * (np.hypot(y - 20, x - 22) < 12) + 50.0 * ((y > 38) & (x % 16 < 8))


def sky():
    points = np.zeros((SIDE, SIDE))
    points[8::13, 7::14] = draws(1).uniform(1500, 9000, (4, 4))
    return 100 + gaussian_filter(points, 1.3)


def exposed(light, seed=0):
    """Return shot noise, and a few hot pixels."""
    random = draws(seed)
    return (random.poisson(light) + 900 * (random.rand(*light.shape) < 0.004)).astype(np.uint16)


def heavy_tailed(clean, scale=9):
    return np.clip(clean + scale * draws(2).standard_cauchy(clean.shape), 0, 255).astype(np.uint8)


def grainy():
    return shapes() + 25 * gaussian_filter(draws(3).randn(SIDE, SIDE), 0.9)


def painted(image, place, value):
    image[place] = value
    return image


def mosaic():
    return exposed(shapes() * np.tile([[1.0, 4.0], [4.0, 2.0]], (SIDE // 2, SIDE // 2)))


def movie():
    return painted(np.stack([exposed(sky(), n) for n in range(3)]), np.s_[1, 27:31, 26:30], 700)


def cube():
    line = 1 + 3 * np.exp(-(((np.arange(12) - 6) / 1.5) ** 2))
    return exposed(shapes()[:24, :24] * line[:, None, None])


def scan():
    return np.where((shapes() > 130) ^ (draws(4).rand(SIDE, SIDE) < 0.01), 255, 0).astype(np.uint8)


def denoised(pixels, **options):
    result = ibdca.denoise(pixels, **options)
    counts = result.missing, result.left_out, result.sources, result.sources_harmed
    return pixels, result.image, [*counts, len(result.notes)]


def saved(pixels, strokes=(), **options):
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.tif"), Path(folder, "out.tif")
        tifffile.imwrite(source, pixels)
        report = run_task(Task(source, target, Settings(**options), strokes=strokes))
        return pixels, tifffile.imread(target), [report.sources, report.sources_harmed]


STROKES = Stroke("protect", 5, ((10, 10), (20, 10))), Stroke("repair", 3, ((40, 30), (40, 36)))
COLOURS = np.array([1.0, 0.8, 0.5])
CASES = {
    "fast": lambda: denoised(exposed(sky())),
    "fast, heavy tail": lambda: denoised(heavy_tailed(sky() / 4), strength=1.5),
    "best": lambda: denoised(exposed(shapes()), preset="best"),
    "best, heavy tail": lambda: denoised(heavy_tailed(shapes()), preset="best", method="nmbdca"),
    "paper-3": lambda: denoised(heavy_tailed(shapes()), preset="paper-3", tol=0, max_iter=30),
    "paper-5, refined": lambda: denoised(
        heavy_tailed(shapes(), 25), preset="paper-5", method="dca", refine_rounds=1, start="median"
    ),
    "paper-3, outliers only": lambda: denoised(
        exposed(sky()), preset="paper-3", outliers_only=True, spot_size=3
    ),
    "outliers only": lambda: denoised(exposed(sky()), outliers_only=True),
    "largest spot": lambda: denoised(
        painted(exposed(shapes()), np.s_[30:33, 40:43], 1500), outliers_only=True, spot_size=5
    ),
    "blur": lambda: denoised(exposed(gaussian_filter(shapes(), 1) * 4), blur="gaussian:1"),
    "blur, best": lambda: denoised(
        heavy_tailed(gaussian_filter(shapes(), 1), 4), blur="gaussian:1", preset="best"
    ),
    "blur, paper-3": lambda: denoised(
        heavy_tailed(gaussian_filter(shapes(), 1)), blur="disc:2", preset="paper-3", max_iter=20
    ),
    "grain": lambda: denoised(grainy(), grain=True),
    "noise region": lambda: denoised(grainy(), noise_region=(34, 0, 22, 22)),
    "mosaic": lambda: denoised(mosaic(), mosaic="RGGB"),
    "colour": lambda: denoised(exposed(shapes()[..., None] * COLOURS), channel_axis=-1),
    "neighbours": lambda: denoised(movie(), neighbours=1),
    "spectral cube": lambda: denoised(cube(), axes="EYX"),
    "two levels": lambda: denoised(scan()),
    "flags": lambda: denoised(painted(exposed(sky()).astype(np.int32), np.s_[:, 30:33], -1)),
    "gaps filled": lambda: denoised(painted(exposed(sky()).astype(float), np.s_[:, 21], np.nan)),
    "strokes": lambda: saved(exposed(shapes()), STROKES),
    "low dose, saved": lambda: saved(draws(5).poisson(shapes() / 150).astype(np.uint8)),
    "low dose, paper-3": lambda: saved(
        draws(5).poisson(shapes() / 150).astype(np.uint8), preset="paper-3"
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_result_is_the_recorded_one(name):
    given, result, counts = CASES[name]()
    with np.load(RECORDED) as recorded:
        expected, expected_counts = recorded[name], recorded[f"{name}: counts"]
    assert counts == expected_counts.tolist()
    change, error = np.nan_to_num(np.abs(expected - given)), np.abs(expected - result)
    # Processors round differently, and a value on a threshold may then fall to either side.
    assert error.mean() <= 0.01 * change.mean()
    assert np.mean((result == given) != (expected == given)) <= 0.002


if __name__ == "__main__":
    arrays = {}
    for name, case in CASES.items():
        _, result, counts = case()
        arrays |= {name: result.astype(np.float32), f"{name}: counts": counts}
    np.savez_compressed(RECORDED, **arrays)
