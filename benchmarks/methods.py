"""What aIBDCA and its rivals spend to reach the energy of DCA's 300 iterations."""

from dataclasses import replace
from statistics import median

from benchmarks import cases
from benchmarks.report import heading, line, verdict
from ibdca.generators import exhaust
from ibdca.imaging.frame import Frame, make_frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.restore.blur import as_blur
from ibdca.imaging.settings import PAPER_NOISE, Settings
from ibdca.studies.costs import choose_target, costs_to_target
from ibdca.studies.images.race import Race

RIVALS = ("ibdca", "adca", "aibdca")
COLUMNS = (
    "case",
    "method",
    "iterations",
    "solves",
    "evaluations",
    "ms",
    "PSNR there",
    "PSNR at 300",
)
ROUNDS = 5


def race(name: str, frame: Frame, settings: Settings) -> dict[str, tuple[float, float]]:
    """Print a row for each rival, and return its iterations and median milliseconds."""
    settings = settings.with_overrides(tol=0, max_iter=300)
    dca, *runs = exhaust(Race(measure(frame), settings, ("dca", *RIVALS), 0).results())
    energy = dca.curves.energy[dca.curves.iterations]
    costs = costs_to_target(runs, choose_target(runs, energy))
    # The timed rounds take turns, stop at the target, and score no pictures in between.
    limits = {m: {"max_iter": int(min(row[0], 300))} for m, row in zip(RIVALS, costs, strict=True)}
    timed = Settings(
        preset=settings.preset, overrides={"tol": 0}, blur=settings.blur, per_method=limits
    )
    unscored = measure(replace(frame, reference=None))
    rounds = [exhaust(Race(unscored, timed, RIVALS, 0).results()) for _ in range(ROUNDS)]
    found = {}
    for run, row, repeats in zip(runs, costs, zip(*rounds, strict=True), strict=True):
        took = median(1e3 * each.curves.seconds[each.curves.iterations] for each in repeats)
        psnr = run.curves.psnr[limits[run.method]["max_iter"]], run.curves.psnr[-1]
        line(name, run.label, *row[:3], f"{took:.1f}", *(f"{value:.2f}" for value in psnr))
        found[run.method], name = (row[0], took), ""
    return found


def compare(work: str, results: list, rival: str, index: int, most: float) -> None:
    ratios = [found["aibdca"][index] / found[rival][index] for found in results]
    verdict(work, f"{min(ratios):.2f} to {max(ratios):.2f}", f"≤ {most}", max(ratios) <= most)


if __name__ == "__main__":
    heading("Cost of reaching the energy of DCA's 300 iterations", COLUMNS)
    paper = [
        race(
            f"{name.capitalize()}, `{preset}`",
            make_frame(clean, 255, noise),
            Settings(preset=preset),
        )
        for name, clean in cases.paper_images().items()
        for preset, noise in PAPER_NOISE.items()
    ]
    blurred = []
    for folder, name in (("paper", "house"), ("paper", "butterfly"), ("tuning", "cameraman")):
        clean = cases.read(folder, f"{name}.png")
        for blur, kernel in cases.BLURS.items():
            scene = make_frame(cases.blurred(clean, kernel), 255, reference=clean)
            blurred.append(
                race(f"{name.capitalize()}, {blur}", scene, Settings(blur=as_blur(kernel)))
            )
    heading("aIBDCA against its rivals")
    compare("iterations against IBDCA's, on the paper's cases", paper, "ibdca", 0, 0.7)
    compare("time against IBDCA's, on the paper's cases", paper, "ibdca", 1, 0.8)
    compare("iterations against ADCA's, on deblurring", blurred, "adca", 0, 1.1)
