"""Cleaning frames together: quality and speed beside BM4D, and memory against a stack's length."""

import tempfile

import numpy as np
import tifffile

import ibdca
from benchmarks import cases
from benchmarks.report import heading, in_turn, line, seconds, verdict
from benchmarks.scale import _in_new_process

PHOTONS, READ_NOISE = 30, 1.5


def exposed(stack):
    """Return the light of a real stack, scaled to a few photons, and one exposure of it."""
    dark, bright = np.percentile(stack, [0.1, 99.9])
    light = PHOTONS * ((stack - dark) / (bright - dark)).clip(0, 1.5)
    random = np.random.default_rng(11)
    return light, (random.poisson(light) + random.normal(0, READ_NOISE, light.shape)).astype("f4")


def anscombe_bm4d(noisy):
    """Run BM4D, told the noise, between the Anscombe transform and its unbiased inverse."""
    import bm4d

    even = 2 * np.sqrt((noisy + 3 / 8 + READ_NOISE**2).clip(0))
    return bm4d.bm4d(even, 1.0) ** 2 / 4 - 1 / 8 - READ_NOISE**2


def quality_and_speed() -> None:
    modes = {
        "frame by frame": {},
        "Fast": {"together": True},
        "Best": {"together": True, "preset": "best"},
    }
    heading("Real stacks (PSNR in dB, and seconds)", ["stack", *modes, "BM4D"])
    scores, times = [], []
    for name in ("migration", "embryo", "ct"):
        light, noisy = exposed(cases.read("series", f"{name}.tif"))
        works = [
            lambda o=o, x=noisy: ibdca.denoise(x, axes="TYX", **o).image for o in modes.values()
        ]
        results = [work() for work in works]
        took = in_turn(*works, rounds=3, warm=False)
        times.append([*took, seconds(lambda x=noisy, to=results: to.append(anscombe_bm4d(x)))])
        scores.append([10 * np.log10(PHOTONS**2 / np.mean((r - light) ** 2)) for r in results])
        line(name, *(f"{s:.2f} in {t:.2f} s" for s, t in zip(scores[-1], times[-1], strict=True)))
    (_, fast, best, _), (alone, together, slow, peer) = np.mean(scores, 0), np.sum(times, 0)
    heading("Cleaning together")
    verdict("Fast", f"{fast:.2f} dB", "≥ 31.2", fast >= 31.2)
    verdict("Best", f"{best:.2f} dB", "≥ 31.6", best >= 31.6)
    lead = min(row[2] - row[3] for row in scores)
    verdict("Best's least lead over BM4D", f"{lead:+.2f} dB", "≥ 0.3", lead >= 0.3)
    verdict("Fast against BM4D", f"{peer / together:.0f}× as fast", "≥ 20×", peer >= 20 * together)
    verdict("Best against BM4D", f"{peer / slow:.0f}× as fast", "≥ 3×", peer >= 3 * slow)
    ratio = together / alone
    verdict("Fast against frame by frame", f"{ratio:.1f}× the time", "≤ 4×", ratio <= 4)


def memory() -> None:
    light, random = cases.read("paper", "house.png") / 8, np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        peaks = []
        for count in (200, 2000):
            frames = (random.poisson(light).astype("u2") for _ in range(count))
            layout = {"shape": (count, *light.shape), "dtype": "u2", "metadata": {"axes": "TYX"}}
            tifffile.imwrite(path := f"{folder}/{count}.tif", frames, **layout)
            peaks.append(_in_new_process("peak_of_command", path, "--together"))
    ratio = peaks[1] / peaks[0]
    verdict(
        "peak memory, 2,000 frames of 256×256 against 200", f"{ratio:.2f}×", "≤ 1.3×", ratio <= 1.3
    )


if __name__ == "__main__":
    quality_and_speed()
    memory()
