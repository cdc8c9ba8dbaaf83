"""What each stage of Fast adds, and what is lost without the solve."""

import numpy as np

from benchmarks import cases, pairs
from benchmarks.report import heading, line
from ibdca.imaging.frame import make_frame
from ibdca.imaging.pipeline import Stages
from ibdca.imaging.settings import Settings


def scores(kind, noisy, clean) -> list[float]:
    analysis = make_frame(noisy, 255).analysis
    stages = Stages(analysis, Settings())
    run = stages.solver.run()
    start = run.iterate.x
    run.finish()
    unfiltered = [stages.picture(x) for x in (start, run.iterate.x)]
    filtered = [next(stages.refinement(x))[0] for x in (run.iterate.x, start)]
    results = (analysis.image.scale.to_data(p, noisy.dtype)[..., 0] for p in unfiltered + filtered)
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
