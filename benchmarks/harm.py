"""What denoising does to measurements, with the defaults, beside the usual tools."""

from importlib.resources import files

import numpy as np
from scipy import ndimage

import ibdca
from benchmarks import cases, fields, peers
from benchmarks.report import heading, in_turn, line, verdict

TOOLS = {
    "outliers only": lambda frame: ibdca.denoise(frame, outliers_only=True).image,
    "auto": lambda frame: ibdca.denoise(frame).image,
    "best": lambda frame: ibdca.denoise(frame, preset="best").image,
    "astroscrappy": peers.l_a_cosmic_for_stars,
    "thresholded median": peers.remove_outliers,
}


def star_fields() -> dict[str, fields.Field]:
    hot = cases.read("stars", "hot_pixels.tif")
    paths = sorted((cases.data_folder() / "stars").glob("*.FITS"))
    found = {
        f"HAT-P-32, frame {number}": fields.Field(ibdca.read_image(path).pixels, hot)
        for number, path in enumerate(paths, 1)
    }
    found["frame 2 under simulated cloud"] = fields.cloudy(found["HAT-P-32, frame 2"])
    m13 = ibdca.read_image(files("astropy.io.fits") / "hdu/compressed/tests/data/m13.fits").pixels
    found["M13, crowded"] = fields.Field(m13, np.zeros(m13.shape))
    for fwhm in (2.5, 1.3):
        found[f"generated, {fwhm} pixels wide"] = fields.star_field(fwhm, stars=600, side=512)
    return found


def stars() -> None:
    heading("Stars that lose over a tenth of their flux / hot pixels that go", ["field", *TOOLS])
    for name, field in star_fields().items():
        cells = []
        for tool in TOOLS.values():
            result = tool(field.frame)
            gone = f" / {fields.hot_gone(field, result):.0%}" if field.hot.any() else ""
            cells.append(f"{fields.stars_harmed(field, result):.1%}{gone}")
        line(name, *cells)


def counts() -> None:
    heading("Counts that stay / zingers that go", ["data", *TOOLS])
    for dose in (0.03, 0.3, 3):
        field = fields.sparse_counts(dose)
        real = field.hot == 0
        results = [tool(field.frame) for tool in TOOLS.values()]
        line(
            f"Poisson, {dose} a pixel",
            *(
                f"{r[real].sum() / field.frame[real].sum():.1%} / {fields.hot_gone(field, r):.0%}"
                for r in results
            ),
        )
    channels = cases.read("detectors", "E34_imc.tiff")
    worst = (min(tool(c).sum() / c.sum() for c in channels) for tool in TOOLS.values())
    line("mass cytometry, the worst of five channels", *(f"{share:.1%}" for share in worst))


def radiograph() -> None:
    heading("The radiograph, and a stack")
    frame = cases.read("real", "edge20mm_0000.tif")
    median = ndimage.median_filter(frame, 5)
    for name in list(TOOLS)[:3]:
        left = np.mean((TOOLS[name](frame) - median)[frame - median > 1000] > 500)
        verdict(f"spots that stay, {name}", f"{left:.1%}", "≤ 12%", left <= 0.12)
    tiled = np.tile(frame, (3, 3))
    ours, theirs = in_turn(
        lambda: TOOLS["outliers only"](tiled), lambda: peers.l_a_cosmic(tiled), rounds=3
    )
    text = f"{theirs / ours:.1f}× ({ours * 1e3:.0f} ms against {theirs * 1e3:.0f})"
    verdict(
        "outliers only against astroscrappy, tiled to 1800²", text, "≥ 15×", theirs >= 15 * ours
    )
    stack = cases.read("formats/stacks", "multiframe.tif")
    changes = np.sqrt(np.mean((TOOLS["auto"](stack) - stack) ** 2, axis=(1, 2)))
    verdict("RMS change in five like frames, auto", f"{changes.min():.0f} to {changes.max():.0f}")


if __name__ == "__main__":
    stars()
    counts()
    radiograph()
