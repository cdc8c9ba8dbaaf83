"""Find best against a dense grid over μ and γ, in quality and in solves."""

import time
from itertools import product

import numpy as np

from benchmarks import cases
from benchmarks.report import heading, line, verdict
from ibdca.errors import never
from ibdca.generators import exhaust
from ibdca.imaging.frame import make_frame
from ibdca.imaging.pipeline import clean
from ibdca.imaging.settings import PAPER_NOISE, PAPER_PRESETS, Settings
from ibdca.studies.images.search import Search, run_search
from ibdca.studies.images.sweep import Subject

NAMES = ("mu", "gamma")
# From a quarter of the preset's value to four times it.
FACTORS = np.geomspace(1 / 4, 4, 21)


def compare(image: str, preset: str) -> tuple[float, int]:
    """Print a row, and return the decibels by which the search falls short, and its solves."""
    settings, pixels = Settings(preset=preset), cases.read("paper", f"{image}.png")
    subject = Subject(make_frame(pixels, 255, PAPER_NOISE[preset]), settings)

    def psnr(*values: float) -> float:
        varied = settings.varied(**dict(zip(NAMES, values, strict=True)))
        assert subject.reference
        return subject.reference.psnr(exhaust(clean(subject.measurement, varied)).planes)

    axes = ((PAPER_PRESETS[preset][name] * FACTORS).tolist() for name in NAMES)
    grid = max(psnr(*values) for values in product(*axes))
    began = time.perf_counter()
    search = exhaust(run_search(Search(settings, NAMES, ("ibdca",)), [subject], never))
    took, found = time.perf_counter() - began, search.best["ibdca"].score
    solves = len(search.trials["ibdca"])
    line(f"{image.capitalize()}, `{preset}`", f"{grid:.2f}", f"{found:.2f}", solves, f"{took:.1f}")
    return grid - found, solves


if __name__ == "__main__":
    cells = len(FACTORS) ** 2
    heading("Find best", ("case", f"grid of {cells}, dB", "search, dB", "solves", "seconds"))
    rows = [compare(*case) for case in product(("house", "butterfly"), PAPER_NOISE)]
    short, solves = map(max, zip(*rows, strict=True))
    heading("Find best against the grid")
    verdict("worst shortfall", f"{short:.2f} dB", "≤ 0.05 dB", short <= 0.05)
    verdict("most solves, as a share", f"{solves / cells:.3f}", "≤ 0.1", solves <= cells / 10)
