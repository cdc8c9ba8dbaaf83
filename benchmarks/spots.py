"""Wide spots, tracks and hits in stacks, beside the usual tools."""

import numpy as np
from scipy import ndimage

import ibdca
from benchmarks import cases, fields, peers
from benchmarks.harm import star_fields
from benchmarks.report import heading, in_turn, line, verdict


def tools(size: int):
    return {
        "outliers only": lambda f: ibdca.denoise(f, outliers_only=True, spot_size=size).image,
        "auto": lambda f: ibdca.denoise(f, spot_size=size).image,
        "best": lambda f: ibdca.denoise(f, preset="best", spot_size=size).image,
        "astroscrappy": peers.l_a_cosmic,
        "7×7 thresholded median": peers.remove_wide_outliers,
    }


def table() -> None:
    heading("Damage that stays / good pixels that change", ["data", *tools(7)])

    def row(name, size, frame, score):
        cells = []
        for tool, run in tools(size).items():
            left, changed = score(run(frame))
            cells.append(f"{left:.1%}" + f" / {changed:.1%}" * (tool not in ("auto", "best")))
        line(name, *cells)

    for path in sorted((cases.data_folder() / "real").glob("edge20mm*")):
        frame = cases.read("real", path.name)
        row(f"{path.stem}, largest spot 7", 7, frame, fields.radiograph_score(frame))
    path = cases.data_folder() / "real" / "gmos.fits"
    frame, variance, sky = (ibdca.read_image(path, part=part).pixels for part in range(3))
    row("gmos, largest spot 3", 3, frame, fields.track_score(frame, sky, np.sqrt(variance)))


def targets() -> None:
    heading("Stacks and speed")
    night = fields.drifting_night()
    for name, options in (("outliers only", {"outliers_only": True}), ("auto", {})):
        left, flux = night.score(ibdca.denoise(night.frames, neighbours=2, **options).image)
        text = f"{left:.1%} / {flux:.2%}"
        verdict(
            f"two neighbours, {name}: hits that stay / star flux kept",
            text,
            "≤ 3% / ≥ 99%",
            left <= 0.03 and flux >= 0.99,
        )
    for faintest in (70, 100):
        night = fields.drifting_night(side=512, hits=(faintest, 6), pixels_per_star=1500)
        left = night.score(ibdca.denoise(night.frames, neighbours=2, outliers_only=True).image)[0]
        work = f"two neighbours: hits of {faintest} to {6 * faintest} counts that stay"
        verdict(work, f"{left:.1%}", "≤ 3%", left <= 0.03)
    real = [field for name, field in star_fields().items() if name.startswith("HAT")]
    results = ibdca.denoise(np.stack([f.frame for f in real]), neighbours=2, outliers_only=True)
    worst = max(map(fields.stars_harmed, real, results.image))
    work = "the three real frames as each other's neighbours: stars harmed in the worst"
    verdict(work, f"{worst:.1%}", "≤ 2%", worst <= 0.02)
    tiled = np.tile(cases.read("real", "edge20mm_0000.tif"), (3, 3))
    ours, *theirs = in_turn(
        lambda: tools(7)["outliers only"](tiled),
        lambda: peers.l_a_cosmic(tiled),
        lambda: ndimage.median_filter(tiled, 7),
        rounds=3,
    )
    for name, took in zip(("astroscrappy", "SciPy's 7×7 median"), theirs, strict=True):
        text = f"{took / ours:.1f}× ({ours * 1e3:.0f} ms against {took * 1e3:.0f})"
        verdict(f"largest spot 7 against {name}, at 1800²", text, "≥ 5×", took >= 5 * ours)


if __name__ == "__main__":
    table()
    targets()
