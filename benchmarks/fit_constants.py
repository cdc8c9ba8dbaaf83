"""Fits and checks the constants of `auto` and `best`.

    python -m benchmarks.fit_constants fit auto|best|blur [GENERATIONS]
    python -m benchmarks.fit_constants worth auto|best|blur
    python -m benchmarks.fit_constants measures

`fit` maximises the mean PSNR over the tuning images and many kinds of noise, with CMA-ES from the
values in `imaging/fitted_constants.py`, and prints new ones. The paper's images and the real pairs
take no part. `worth` prints what removing each constant costs. `measures` prints what
`imaging/noise/estimate.py` has to tell apart.
"""

import multiprocessing
import os
import sys
from functools import cache, partial
from itertools import product

import cma
import numpy as np
from scipy import ndimage

from benchmarks import cases
from benchmarks.report import heading, line
from ibdca.generators import exhaust
from ibdca.imaging.fitted_constants import FITTED
from ibdca.imaging.frame import make_frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.pipeline import clean
from ibdca.imaging.restore.blur import as_blur
from ibdca.imaging.settings import Settings

SIDE = 128
ALL = list(vars(FITTED))
NAMES = {
    "auto": ALL[: ALL.index("groups_if_dense")],
    "best": ALL[ALL.index("flattening") : ALL.index("anchor")],
    "blur": ALL[ALL.index("kernel_error") :],
}
# Each kind with its weight. The lighter and heavier ones keep the fit from six points alone.
KINDS = {
    "Cauchy 3": (cases.cauchy(3), 2),
    "Cauchy 9": (cases.cauchy(9), 5),
    "Cauchy 25": (cases.cauchy(25), 5),
    "unclipped 15": (cases.cauchy(15, clip=False), 2),
    "salt and pepper": (cases.salt_and_pepper(0.1), 1),
    "detector spots": (cases.detector_spots(4), 1),
    "unclipped spots": (cases.detector_spots(4, clip=False), 1),
    "Gaussian and hot": (cases.hot_pixels(5, 0.01), 2),
    "dense hot": (cases.hot_pixels(5, 0.05), 1),
    "strong Gaussian": (cases.hot_pixels(15, 0.003), 1),
    "shot noise and hot": (cases.shot_noise(10, 0.003), 2),
    "shot noise, soft": (cases.shot_noise(10, 0.003), 5),
    "clean": (lambda image, random: image, 0.5),
}
BLUR_KINDS = {
    **{f"Cauchy {scale}": cases.cauchy(scale) for scale in (5, 2, 5.5, 12)},
    "Gaussian and hot": cases.hot_pixels(3, 0.01),
    "shot noise": cases.shot_noise(0.5, 0.003),
    "strong Gaussian": cases.hot_pixels(8, 0.003),
}
# Beyond this, a better figure is of no use to anyone.
ENOUGH_DB = 48


@cache
def examples():
    images = [*cases.tuning_images().values(), *list(cases.colour_photographs().values())[:2]]
    found = []
    for number, (kind, (damage, weight)) in enumerate(KINDS.items()):
        for index, image in enumerate(images):
            top, left = (max(n - SIDE, 0) * (1 + number % 3) // 4 for n in image.shape[:2])
            known = image[top : top + SIDE, left : left + SIDE]
            if "soft" in kind:  # Instruments' optics resolve less than their pixels do.
                known = ndimage.gaussian_filter(known, 2)
            if (index + number) % (2 if weight > 2 else 5) == 0 and (
                known.ndim == 2 or "Cauchy" in kind
            ):
                noisy = cases.damaged(known, damage, seed=100 + index)
                found.append((kind, known, measure(make_frame(noisy, 255)), None))
    return found


@cache
def blurred_examples():
    """Cameraman is scored, so it takes no part."""
    kernels = [*cases.BLURS.values(), as_blur("disc:2.5").kernel, as_blur("motion:9,30").kernel]
    images = [image for name, image in cases.tuning_images().items() if "camera" not in name]
    found = []
    for index, image in enumerate(images):
        kind, kernel = list(BLUR_KINDS)[index % 7], kernels[index % 4]
        known = image[40 : 40 + SIDE, 60 : 60 + SIDE]
        noisy = cases.blurred(known, kernel, BLUR_KINDS[kind], index)
        found.append((kind, known, measure(make_frame(noisy, 255)), as_blur(kernel)))
    return found


def scores(group, constants):
    vars(FITTED).update(constants)
    some = blurred_examples() if group == "blur" else examples()
    presets, by_kind = ["auto"] if group == "auto" else ["auto", "best"], {}
    for (kind, known, measurement, blur), preset in product(some, presets):
        if group == "best" and not measurement.noise.density:
            continue
        cleaned = exhaust(clean(measurement, Settings(preset=preset, blur=blur)))
        scale = measurement.image.scale
        result = scale.to_data(cleaned.planes, known.dtype).reshape(known.shape)
        # Time counts too: a hundred iterations are worth a tenth of a dB.
        score = min(cases.psnr(result, known), ENOUGH_DB) - cleaned.iterations / 1000
        by_kind.setdefault((preset, kind), []).append(score)
    return {key: round(float(np.mean(values)), 3) for key, values in by_kind.items()}


def loss(group, constants):
    found = scores(group, constants)
    weights = [
        (1 if group == "blur" else KINDS[kind][1]) * (1 + (preset == "best"))
        for preset, kind in found
    ]
    return -np.average(list(found.values()), weights=weights)


def worth(group: str) -> None:
    """A constant is gone if it is 0, which drops a term, or 1, which drops a factor."""
    start = dict(vars(FITTED))
    full = scores(group, start)
    heading("The loss in dB, on the kind that loses most", ["constant", "if 0", "if 1"])
    with multiprocessing.get_context("spawn").Pool() as pool:
        for name in NAMES[group]:
            without = pool.map(partial(scores, group), [start | {name: v} for v in (1e-3, 1.0)])
            losses = [max((full[key] - found[key], key) for key in full) for found in without]
            line(name, *(f"{loss:.2f} ({kind})" for loss, (_, kind) in losses))


def measures() -> None:
    names = ["outlier_share", "heaviness", "density", "plain_share"]
    heading("The least and the greatest of each measure", ["noise", "detail / σ", *names])
    for kind in KINDS:
        found = [
            (noise.detail / noise.sigma, *(getattr(noise, name) for name in names))
            for noise in (
                measurement.noise for name, _, measurement, _ in examples() if name == kind
            )
        ]
        line(kind, *(f"{min(values):.3g} to {max(values):.3g}" for values in np.transpose(found)))


def fit(group: str, generations: str = "30") -> None:
    start = {name: getattr(FITTED, name) for name in NAMES[group]}

    def scaled(logarithms):
        pairs = zip(start.items(), logarithms, strict=True)
        return {name: float(f"{value * np.exp(by):.3g}") for (name, value), by in pairs}

    print(loss(group, start), scores(group, start), flush=True)
    search = cma.CMAEvolutionStrategy(np.zeros(len(start)), 0.15, {"seed": 1, "verbose": -9})
    with multiprocessing.get_context("spawn").Pool() as pool:
        for _ in range(int(generations)):
            points = search.ask()
            search.tell(points, pool.map(partial(loss, group), map(scaled, points)))
    fitted = scaled(search.result.xfavorite)
    print(loss(group, fitted), scores(group, fitted), fitted, sep="\n")


if __name__ == "__main__":
    os.environ["IBDCA_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    {"fit": fit, "worth": worth, "measures": measures}[sys.argv[1]](*sys.argv[2:])
