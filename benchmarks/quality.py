"""Blind results against peers that were tuned on each image with the clean one."""

from statistics import fmean

import numpy as np
from scipy import ndimage

import ibdca
from benchmarks import cases, peers
from benchmarks.report import heading, line, verdict

PRESETS = ("auto", "best")
PEERS = {
    "median": peers.median_filters,
    "thresholded median": peers.thresholded_medians,
    "TV-L1": peers.tv_l1_filters,
}


def blind(noisy, clean, preset, **overrides) -> float:
    axis = -1 if noisy.ndim == 3 else None
    return cases.psnr(
        ibdca.denoise(noisy, preset=preset, channel_axis=axis, **overrides).image, clean
    )


def pairs(images, damage, seeds=1):
    return [
        (cases.damaged(clean, damage, seed), clean)
        for clean in images.values()
        for seed in range(seeds)
    ]


def mean_blind(examples, preset, **overrides) -> float:
    return fmean(blind(*example, preset, **overrides) for example in examples)


def against_peers(images) -> None:
    heading(
        "Quality against tuned peers (PSNR in dB)",
        ["noise", *PEERS, "best of these", "median, then BM3D", *PRESETS, "met"],
    )
    for kind, damage in cases.KINDS.items():
        examples = pairs(images, damage)
        tuned = np.array(
            [
                [
                    max(cases.psnr(result, clean) for result in peer(noisy))
                    for noisy, clean in examples
                ]
                for peer in (*PEERS.values(), peers.medians_then_bm3d)
            ]
        )
        bar, (auto, best) = (
            tuned[:-1].max(axis=0).mean(),
            (mean_blind(examples, p) for p in PRESETS),
        )
        scores = [*tuned[:-1].mean(axis=1), bar, tuned[-1].mean(), auto, best]
        line(
            kind,
            *(f"{score:.2f}" for score in scores),
            "yes" if best >= bar + 0.5 and auto >= bar - 0.5 else "NO",
        )


def targets(images) -> None:
    heading("Quality targets")
    clipped = pairs(images, cases.cauchy(9), 3) + pairs(images, cases.cauchy(25), 3)
    wild = pairs(images, cases.cauchy(9, clip=False), 3) + pairs(
        images, cases.cauchy(25, clip=False), 3
    )
    for noisy, _ in wild:
        noisy[::50, ::50], noisy[25::50, 25::50] = 1e6, -1e6
    colour = cases.colour_photographs()
    untouched = [*images.values(), *cases.tuning_images().values(), *colour.values()]
    for preset, wanted in zip(PRESETS, (28.8, 29.9), strict=True):
        score = mean_blind(clipped, preset)
        verdict(
            f"`{preset}`, the paper's six cases, three seeds",
            f"{score:.2f} dB",
            f"≥ {wanted}",
            score >= wanted,
        )
        change = mean_blind(wild, preset) - score
        verdict(
            f"`{preset}`, unclipped with outliers of 10⁶, against clipped",
            f"{change:+.2f} dB",
            "≥ −0.3",
            change >= -0.3,
        )
        worst = min(blind(clean, clean, preset) for clean in untouched)
        verdict(
            f"`{preset}`, the worst of {len(untouched)} clean photographs",
            f"{worst:.1f} dB",
            "≥ 40",
            worst >= 40,
        )
        examples = pairs(colour, cases.cauchy(9))
        apart = fmean(
            cases.psnr(
                np.dstack([ibdca.denoise(noisy[..., c], preset=preset).image for c in range(3)]),
                clean,
            )
            for noisy, clean in examples
        )
        change = mean_blind(examples, preset) - apart
        verdict(
            f"`{preset}`, colour: coupled against channel by channel",
            f"{change:+.2f} dB",
            "> 0",
            change > 0,
        )


def best_earns_its_name() -> None:
    images = cases.paper_images() | cases.tuning_images()
    fast = min(
        blind(*pair, "best") - blind(*pair, "auto")
        for pair in pairs(images, cases.hot_pixels(5, 0.01))
    )
    median = min(
        blind(noisy, clean, "best") - cases.psnr(ndimage.median_filter(noisy, 5), clean)
        for noisy, clean in pairs(images, cases.random_values(0.7))
    )
    for rival, gain in (
        ("`auto`, Gaussian and hot", fast),
        ("a 5×5 median, 70% random values", median),
    ):
        work = f"`best` against {rival}: the worst of {len(images)} photographs"
        verdict(work, f"{gain:+.2f} dB", "≥ −0.1", gain >= -0.1)


if __name__ == "__main__":
    targets(cases.paper_images())
    best_earns_its_name()
    against_peers(cases.paper_images())
