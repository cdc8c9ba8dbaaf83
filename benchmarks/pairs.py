"""Single frames from microscopes and cameras, scored against the mean of many."""

import numpy as np
from scipy import ndimage

import ibdca
from benchmarks import cases
from benchmarks.report import heading, line
from ibdca.arrays import Array

# The mean PSNR that Fast and Best must reach.
TARGETS = {"confocal": (33.1, 33.6), "widefield": (31.3, 32.1), "camera": (36.4, 37.2)}


def pairs(kind: str) -> list[tuple[Array, Array]]:
    names = sorted(path.name for path in (cases.data_folder() / "pairs").glob(f"{kind}*_noisy.*"))
    return [
        tuple(cases.read("pairs", n) for n in (name, name.replace("noisy", "truth")))
        for name in names
    ]


def psnr(kind: str, result: Array, truth: Array) -> float:
    if kind == "widefield":  # Its frames and truths were each scaled to 8 bits.
        design = np.stack([result.ravel(), np.ones(result.size)], axis=1)
        result = (design @ np.linalg.lstsq(design, truth.ravel())[0]).reshape(truth.shape)
    return cases.psnr(result, truth)


def scores(kind: str) -> Array:
    """Return a row for each pair: the PSNR of Fast, of Best and of Fast with hot pixels added, and
    the largest change of the mean in any mode."""
    options, rows = {"channel_axis": -1, "grain": True} if kind == "camera" else {}, []
    for frame, truth in pairs(kind):
        random = np.random.default_rng(1)
        hot = frame + random.uniform(300, 3000, frame.shape) * (random.random(frame.shape) < 0.005)
        runs = [
            (frame, {}),
            (frame, {"preset": "best"}),
            (hot, {}),
            (frame, {"outliers_only": True}),
        ]
        fast, best, mended, only = (ibdca.denoise(f, **options, **mode).image for f, mode in runs)
        drift = max(abs(result.mean() / frame.mean() - 1) for result in (fast, best, only))
        rows.append([*(psnr(kind, result, truth) for result in (fast, best, mended)), drift])
    return np.array(rows)


def peer_scores(kind: str) -> list[float]:
    from benchmarks import peers  # The tests use this file too, and have no peers installed.

    rows = []
    for frame, truth in pairs(kind):
        median = ndimage.median_filter(frame, 5, axes=(0, 1))
        tuned = max(psnr(kind, result, truth) for result in peers.anscombe_bm3d(frame, truth))
        rows.append([psnr(kind, frame, truth), psnr(kind, median, truth), tuned])
    return np.mean(rows, axis=0).tolist()


if __name__ == "__main__":
    columns = ["noisy", "5×5 median", "Anscombe and BM3D", "auto", "best", "auto, with hot pixels"]
    heading("Real noise (PSNR in dB)", ["frames", *columns, "mean level off by", "met"])
    for kind, targets in TARGETS.items():
        found = scores(kind)
        fast, best, hot, _ = found.mean(axis=0)
        met = fast >= targets[0] and best >= targets[1] and hot > fast - 0.5
        cells = [f"{score:.2f}" for score in (*peer_scores(kind), fast, best, hot)]
        drift = found[:, 3].max()
        line(kind, *cells, f"{drift:.1%}", "yes" if met and drift <= 0.01 else "NO")
