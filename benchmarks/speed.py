"""Solver speed at 512², and in the plane."""

import numpy as np
from bm3d import bm3d

import ibdca
from benchmarks import cases, peers
from benchmarks.report import heading, in_turn, threads, verdict
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.problems.catalogue import EXAMPLES
from ibdca.problems.cauchy_tv import CauchyTV, Weights
from ibdca.studies.plane.basins import take_census
from ibdca.studies.plane.landscape import survey


def images() -> None:
    clean = cases.paper_images()["man"]
    noisy = cases.damaged(clean, cases.cauchy(9))

    def ours(preset):
        return lambda: ibdca.denoise(noisy, preset=preset).image

    def race(preset, peer, rounds):
        mine, theirs = in_turn(ours(preset), peer, rounds=rounds)
        return (
            theirs / mine,
            f"{theirs / mine:.1f}× ({mine * 1e3:.0f} ms against {theirs * 1e3:.0f})",
        )

    def gain(preset, peer):
        return cases.psnr(ours(preset)(), clean) - cases.psnr(peer(), clean)

    def baseline():
        return peers.reference_baseline(noisy)

    ratio, text = race("paper-3", baseline, 11)
    change = gain("paper-3", baseline)
    verdict(
        "`paper-3` against the NumPy baseline",
        f"{text}, {change:+.2f} dB",
        "≥ 20×, within 0.15 dB",
        ratio >= 20 and abs(change) <= 0.15,
    )
    with threads(1):
        verdict("the same on one core", race("paper-3", baseline, 5)[1])
    ratio, text = race("auto", lambda: peers.tv_l1(noisy), 21)
    change = gain("auto", lambda: peers.tv_l1(noisy))
    verdict(
        "`auto` against OpenCV's TV-L1",
        f"{text}, {change:+.2f} dB",
        "≥ 1.5×, higher PSNR",
        ratio >= 1.5 and change > 0,
    )
    ratio, text = race("best", lambda: bm3d(noisy, 20), 3)
    verdict("`best` against one `bm3d` call", text, "≥ 10×", ratio >= 10)


def basins() -> None:
    example, methods = EXAMPLES["scad"], ("dca", "nmbdca", "ibdca")
    land, search = survey(example.problem(), example.view), LineSearchParameters(**example.search)
    starts = np.random.default_rng(0).uniform(0, 3, (2000, 2)).tolist()
    mine, loop = in_turn(
        lambda: list(take_census(land, example.starts, dict.fromkeys(methods, search), 1_000_000)),
        lambda: [peers.scad_in_python(start, method) for method in methods for start in starts],
        rounds=3,
    )
    loop *= 1_000_000 / len(starts)
    text = (
        f"{loop / mine:.0f}× ({mine:.2f} s against {loop:.0f}, scaled from {len(starts):,} starts)"
    )
    verdict(
        "a million starts of three methods, against a Python loop", text, "≥ 30×", loop / mine >= 30
    )


def limits() -> None:
    """How far one inner iteration is from what the processor and the memory allow."""
    small, large = np.full(4096, 2, np.float32), np.ones((2, 50_000_000), np.float32)
    f = np.random.default_rng(0).random((1, 3000, 4000), np.float32)
    with threads(1):
        problem = CauchyTV(f, Weights(3, 15, 1.83))
        start = (f, *problem.start(f).warm_start)
        root, copy, sweep = in_turn(
            lambda: peers.square_roots(small, 20_000),
            lambda: np.copyto(*large),
            lambda: problem.smooth(f, 1, start),
        )
    each = sweep / f.size / problem.weights.inner_iter * 1e9
    # A pass reads four planes and writes three, once for all its iterations.
    memory = copy / large.nbytes * 28 / problem.weights.inner_iter * 1e9
    root = root / small.size / 20_000 * 1e9
    verdict(
        "an inner iteration at 12 megapixels, one core",
        (
            f"{each:.2f} ns a pixel; a square root alone {root:.2f}, its memory"
            f" traffic alone {memory:.2f}"
        ),
    )


if __name__ == "__main__":
    heading("Speed")
    images()
    basins()
    limits()
