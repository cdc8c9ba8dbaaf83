"""Fits and checks the constants of `auto` and `best`.

    python -m benchmarks.fit_rules fit auto|best|blur [GENERATIONS]
    python -m benchmarks.fit_rules worth auto|best
    python -m benchmarks.fit_rules measures

`fit` maximises the mean PSNR over the tuning images and many kinds of noise, with CMA-ES from the
values in `imaging/rules.py`, and prints new ones. The paper's images take no part. `worth` prints
what removing each constant costs. `measures` prints what `imaging/estimate.py` has to tell apart.
"""

import multiprocessing
import os
import sys
from dataclasses import fields, is_dataclass, replace
from functools import cache, partial
from itertools import product

import cma
import numpy as np

from benchmarks import cases
from benchmarks.report import heading, line
from ibdca.generators import exhaust
from ibdca.imaging.output import to_data
from ibdca.imaging.pipeline import clean
from ibdca.imaging.restore.auto import Analysis
from ibdca.imaging.restore.blur import as_blur
from ibdca.imaging.scene import make_scene
from ibdca.imaging.settings import Settings

SIDE = 192
RULES = {"auto": "rule", "best": "refine_rule", "blur": "blur_rule"}
# Each kind with its weight. The lighter and heavier ones keep the rule from fitting six points.
KINDS = {
    "Cauchy 3": (cases.cauchy(3), 2),
    "Cauchy 9": (cases.cauchy(9), 4),
    "Cauchy 25": (cases.cauchy(25), 4),
    "unclipped 15": (cases.cauchy(15, clip=False), 2),
    "salt and pepper": (cases.salt_and_pepper(0.1), 1.5),
    "Gaussian and hot": (cases.hot_pixels(5, 0.01), 2),
    "strong Gaussian": (cases.hot_pixels(15, 0.003), 1),
    "Gaussian alone": (cases.hot_pixels(10, 0), 1),
    "detector spots": (cases.detector_spots(4), 1),
    "unclipped spots": (cases.detector_spots(4, clip=False), 1),
    "faint spots": (cases.detector_spots(40, clip=False), 0.5),
    "clean": (lambda image, random: image, 0.5),
}
BLUR_KINDS = {
    **{f"Cauchy {scale}": cases.cauchy(scale) for scale in (5, 2, 5.5, 12)},
    "Gaussian and hot": cases.hot_pixels(3, 0.01),
    "Cauchy 4.5": cases.cauchy(4.5),
    "strong Gaussian": cases.hot_pixels(8, 0.003),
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
                found.append((kind, known, make_scene(noisy, 255).analysis))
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


@cache
def blurred_examples():
    """Cameraman is scored, so it takes no part."""
    kernels = [*cases.BLURS.values(), as_blur("disc:2.5").kernel, as_blur("motion:9,30").kernel]
    images = [image for name, image in cases.tuning_images().items() if "camera" not in name]
    found = []
    for index, (corner, image) in enumerate(product((10, 90), images)):
        kind, kernel = list(BLUR_KINDS)[index % 7], kernels[index % 4]
        known = image[corner : corner + 160, corner : corner + 160]
        noisy = cases.blurred(known, kernel, BLUR_KINDS[kind], index)
        found.append((kind, known, make_scene(noisy, 255).analysis, as_blur(kernel)))
    return found


def blurred_scores(rule):
    by_kind = {preset: [] for preset in ("auto", "best")}
    for (_, known, analysis, blur), preset in product(blurred_examples(), by_kind):
        analysis.blur_rule = rule
        cleaned = exhaust(clean(analysis, Settings(preset=preset, blur=blur)))
        # Time counts too: a hundred iterations are worth a tenth of a dB.
        by_kind[preset].append(cases.psnr(to_data(cleaned), known) - cleaned.iterations / 1000)
    return {preset: round(float(np.mean(values)), 3) for preset, values in by_kind.items()}


def scores(preset, rule):
    if preset == "blur":
        return blurred_scores(rule)
    by_kind = {kind: [] for kind in KINDS}
    for kind, known, analysis in examples():
        setattr(analysis, RULES[preset], rule)
        result = to_data(exhaust(clean(analysis, Settings(preset=preset))))
        by_kind[kind].append(min(cases.psnr(result, known), ENOUGH_DB))
    return {kind: round(float(np.mean(values)), 3) for kind, values in by_kind.items()}


def loss(preset, rule):
    found = scores(preset, rule)
    return -np.average(list(found.values()), weights=[KINDS.get(k, (0, 1))[1] for k in found])


def without_each(rule):
    """A constant is gone if it is 0, which drops a term, or 1, which drops a factor."""
    for field in fields(rule):
        value = getattr(rule, field.name)
        for name, variants in without_each(value) if is_dataclass(value) else [("", (1e-6, 1.0))]:
            yield f"{field.name} {name}", [replace(rule, **{field.name: v}) for v in variants]


def worth(preset: str) -> None:
    start = getattr(Analysis, RULES[preset])
    full = scores(preset, start)
    heading("The loss in dB, on the kind that loses most", ["constant", "if 0", "if 1"])
    with multiprocessing.get_context("spawn").Pool() as pool:
        for name, rules in without_each(start):
            losses = [
                max((full[kind] - found[kind], kind) for kind in full)
                for found in pool.map(partial(scores, preset), rules)
            ]
            line(name, *(f"{loss:.2f} ({kind})" for loss, kind in losses))


def measures() -> None:
    names = ["detail / width", "outlier share", "heaviness", "tail", "believed share of the width"]
    heading("The least and the greatest of each measure", ["noise", *names])
    for kind in KINDS:
        found = [
            (
                n.detail / n.measured_width,
                n.outlier_share,
                n.heaviness,
                n.tail,
                n.width / n.measured_width,
            )
            for n in (analysis.noise for name, _, analysis in examples() if name == kind)
        ]
        line(kind, *(f"{min(values):.3g} to {max(values):.3g}" for values in np.transpose(found)))


def fit(preset: str, generations: str = "40") -> None:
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
    os.environ["IBDCA_THREADS"] = "1"
    {"fit": fit, "worth": worth, "measures": measures}[sys.argv[1]](*sys.argv[2:])
