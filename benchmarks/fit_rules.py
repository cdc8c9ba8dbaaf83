"""Refits the constants in `ibdca/imaging/rules.py`, and prints them.

    python -m benchmarks.fit_rules auto|best [GENERATIONS]

It maximises the mean PSNR over the tuning images and many kinds of noise, with CMA-ES from the
current values. The paper's images take no part.
"""

import multiprocessing
import os
import sys
from dataclasses import fields, is_dataclass, replace
from functools import cache, partial

import cma
import numpy as np

from benchmarks import cases
from ibdca.generators import exhaust
from ibdca.imaging.auto import Analysis
from ibdca.imaging.pipeline import clean
from ibdca.imaging.settings import Settings
from ibdca.imaging.working import prepare

SIDE = 192
RULES = {"auto": "rule", "best": "refine_rule"}
# Each kind with its weight. The lighter and heavier ones keep the rule from fitting six points.
KINDS = {
    "Cauchy 3": (cases.cauchy(3), 2),
    "Cauchy 9": (cases.cauchy(9), 4),
    "Cauchy 25": (cases.cauchy(25), 4),
    "unclipped 15": (cases.cauchy(15, clip=False), 2),
    "salt and pepper": (cases.salt_and_pepper(0.1), 0.5),
    "Gaussian and hot": (cases.hot_pixels(5, 0.01), 2),
    "strong Gaussian": (cases.hot_pixels(15, 0.003), 1),
    "detector spots": (cases.detector_spots(4), 1),
    "unclipped spots": (cases.detector_spots(4, clip=False), 1),
    "faint spots": (cases.detector_spots(40, clip=False), 0.5),
    "clean": (lambda image, random: image, 0.5),
}
# Beyond this, a better figure is of no use to anyone.
ENOUGH_DB = 48


@cache
def examples():
    images = [*cases.tuning_images().values(), *list(cases.colour_photographs().values())[:3]]
    found = []
    for number, (kind, (damage, _)) in enumerate(KINDS.items()):
        for index, image in enumerate(images):
            top, left = (
                max(length - SIDE, 0) * (1 + number % 3) // 4 for length in image.shape[:2]
            )
            known = image[top : top + SIDE, left : left + SIDE]
            if (index + number) % 2 == 0 and not (known.ndim == 3 and "spots" in kind):
                noisy = cases.damaged(known, damage, seed=100 + index)
                found.append((kind, known, prepare(noisy, data_range=255)))
    return found


def count(rule) -> int:
    values = [getattr(rule, field.name) for field in fields(rule)]
    return sum(count(value) if is_dataclass(value) else 1 for value in values)


def scaled(rule, logarithms):
    def vary(value):
        if is_dataclass(value):
            return scaled(value, logarithms)
        return float(f"{value * np.exp(next(logarithms)):.3g}")

    return replace(rule, **{field.name: vary(getattr(rule, field.name)) for field in fields(rule)})


def scores(preset, rule):
    by_kind = {kind: [] for kind in KINDS}
    for kind, known, image in examples():
        analysis = Analysis(image)
        setattr(analysis, RULES[preset], rule)
        result = image.to_data(exhaust(clean(analysis, Settings(preset=preset))).planes)
        by_kind[kind].append(min(cases.psnr(result, known), ENOUGH_DB))
    return {kind: round(float(np.mean(values)), 3) for kind, values in by_kind.items()}


def loss(preset, rule):
    return -np.average(list(scores(preset, rule).values()), weights=[w for _, w in KINDS.values()])


def main(preset: str, generations: str = "40") -> None:
    os.environ["IBDCA_THREADS"] = "1"
    start = getattr(Analysis, RULES[preset])
    print(scores(preset, start), flush=True)
    search = cma.CMAEvolutionStrategy(np.zeros(count(start)), 0.12, {"seed": 1, "verbose": -9})
    with multiprocessing.get_context("spawn").Pool() as pool:
        for _ in range(int(generations)):
            points = search.ask()
            rules = [scaled(start, iter(point)) for point in points]
            search.tell(points, pool.map(partial(loss, preset), rules))
    fitted = scaled(start, iter(search.result.xfavorite))
    print(scores(preset, fitted), fitted, sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
