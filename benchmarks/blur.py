"""Sharpening: quality, what the boost saves, and speed."""

from statistics import fmean

import numpy as np
from skimage import data
from skimage.restoration import richardson_lucy

import ibdca
from benchmarks import cases, peers
from benchmarks.report import heading, in_turn, verdict


def examples(images):
    return [(cases.blurred(c, k), c, k) for c in images for k in cases.BLURS.values()]


def score(some, preset, kernel=lambda k: k) -> float:
    return fmean(
        cases.psnr(ibdca.denoise(f, preset=preset, blur=kernel(k)).image, c) for f, c, k in some
    )


def quality(name, some, least_best) -> None:
    peer = fmean(
        max(cases.psnr(result, c) for result in peers.medians_then_deconvolution(f, k))
        for f, c, k in some
    )
    auto, best = score(some, "auto"), score(some, "best")
    text = f"{auto:.2f} dB against {peer:.2f}"
    verdict(
        f"`auto` against the tuned peer, {name}",
        text,
        *("≥ +1", auto >= peer + 1) * bool(least_best),
    )
    verdict(
        f"`best`, {name}",
        f"{best:.2f} dB",
        *(f"≥ {least_best}", best >= least_best) * bool(least_best),
    )


def wrong_widths(some) -> None:
    sigmas = {9: 1, 7: 3}
    plain = score(some, "auto", lambda k: None)
    found = [
        score(some, "auto", lambda k, by=by: cases.gaussian_kernel(len(k), by * sigmas[len(k)]))
        for by in (0.8, 1.2)
    ]
    text = f"{found[0] - plain:+.2f} and {found[1] - plain:+.2f} dB"
    verdict(
        "a σ 20% too small and too large, against no sharpening", text, "> 0", min(found) > plain
    )


def iterations(some) -> None:
    counts = {"ibdca": [], "adca": [], "inertial": []}
    for f, _, kernel in some:

        def energies(method):
            return ibdca.denoise(f, blur=kernel, method=method, tol=0, max_iter=300).energies  # noqa: B023

        goal = energies("dca")[-1]
        for method, found in counts.items():
            found.append(next((k for k, e in enumerate(energies(method)) if e <= goal), np.inf))
    for method, found in counts.items():
        target = ("≤ 180", max(found) <= 180) * (method == "ibdca")
        verdict(
            f"iterations of `{method}` to the energy of DCA's 300",
            f"{min(found)} to {max(found)}",
            *target,
        )


def speed() -> None:
    kernel = cases.BLURS["9×9, σ = 1"]
    small = cases.blurred(cases.paper_images()["man"], kernel).astype(np.float32)
    large = np.tile(small, (6, 8))

    def ours(image, blur=kernel):
        return lambda: ibdca.denoise(image, blur=blur)

    mine, peer = in_turn(ours(small), lambda: richardson_lucy(small / 255, kernel, 25))
    text = f"{mine / peer:.2f}× ({mine * 1e3:.0f} ms against {peer * 1e3:.0f})"
    verdict("`auto` against 25 of Richardson–Lucy, at 512²", text, "≤ 1.5×", mine <= 1.5 * peer)
    once, tiled = in_turn(ours(small), ours(large), rounds=3)
    ratio = tiled / once / 48
    verdict("time a pixel at 12 megapixels, against 512²", f"{ratio:.2f}×", "≤ 1.5×", ratio <= 1.5)


if __name__ == "__main__":
    heading("Sharpening")
    names = [("paper", "house.png"), ("paper", "butterfly.png"), ("tuning", "cameraman.png")]
    six = examples([cases.read(*name) for name in names])
    quality("six cases", six, 28.5)
    textures = [getattr(data, name)().astype(np.float32) for name in ("brick", "grass", "gravel")]
    quality("three textures", examples(textures), 0)
    wrong_widths(six)
    iterations(six)
    speed()
