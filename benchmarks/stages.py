"""What each stage of Fast adds, and what is lost without the solve."""

import numpy as np

from benchmarks import cases, pairs
from benchmarks.report import heading, line
from ibdca.imaging.frame import make_frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.pipeline import finish, prepare, preview, refine, solve
from ibdca.imaging.settings import Settings


def scores(kind, noisy, clean) -> list[float]:
    measurement = measure(make_frame(noisy, 255))
    plan, start = prepare(measurement, Settings())
    (run := solve(plan, plan.problem.start(start))).finish()
    unfiltered = [preview(plan, x) for x in (start, run.iterate.x)]
    filtered = [finish(plan, next(refine(plan, x))[0]) for x in (run.iterate.x, start)]
    scale = measurement.image.scale
    results = (scale.to_data(planes, noisy.dtype)[..., 0] for planes in unfiltered + filtered)
    return [pairs.psnr(kind, image, clean) for image in (noisy, *results)]


if __name__ == "__main__":
    columns = ["noisy", "the start", "after the solve", "Fast", "Fast without the solve"]
    heading("The stages of Fast (PSNR in dB)", ["images", *columns])
    examples = {kind: pairs.pairs(kind) for kind in ("confocal", "widefield")}
    examples["the paper's six cases"] = [
        (cases.damaged(clean, cases.cauchy(scale)), clean)
        for clean in cases.paper_images().values()
        for scale in (9, 25)
    ]
    for kind, some in examples.items():
        line(kind, *(f"{s:.2f}" for s in np.mean([scores(kind, *each) for each in some], axis=0)))
