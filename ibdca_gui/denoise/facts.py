"""The lines under the file's name: what it is, its noise, and what denoising changed."""

from ibdca.imaging.data.validity import count
from ibdca.imaging.noise.model import NoiseModel
from ibdca.imaging.report.changes import Changes, percent
from ibdca.imaging.report.noise_summary import summarise
from ibdca_gui.models.document import Loaded
from ibdca_gui.widgets.base.numbers import number_text


def describe(
    loaded: Loaded, noise: NoiseModel | None, changes: Changes | None, outliers_only: bool
) -> str:
    lines = [
        _kind(loaded),
        _pixel_size(loaded),
        _noise(loaded, noise),
        _changes(changes, outliers_only),
        _sources(changes),
        _holes(loaded),
    ]
    return "\n".join(filter(None, lines))


def _kind(loaded: Loaded) -> str:
    header = loaded.header
    depth = f"{header.bits or 8 * header.dtype.itemsize}-bit{' float' * (header.dtype.kind == 'f')}"
    colours = {1: "grey", 3: "colour"}.get(header.colours, f"in {header.colours} channels")
    colours = "colour mosaic" if loaded.frame.image.is_mosaic else colours
    return f"{header.width} × {header.height}, {depth} {colours}{' with alpha' * header.has_alpha}"


def _pixel_size(loaded: Loaded) -> str:
    steps = map(loaded.header.calibration.steps.get, "XY")
    sides = dict.fromkeys(f"{number_text(step.size, 3)} {step.unit}" for step in steps if step)
    return f"Pixels of {' × '.join(sides)}" * bool(sides)


def _noise(loaded: Loaded, noise: NoiseModel | None) -> str:
    if not noise:
        return "Measuring the noise…"
    if noise.is_noiseless:
        return "No noise to measure"
    variance = summarise(noise, loaded.frame.image.scale).variance
    kind = "Sparse counts" if noise.is_sparse else "Noise"
    has_gain = any(core.gain for core in noise.cores) and noise.plain_share > 0.5
    how = ", with a heavy tail" if noise.density > 0.5 else ", more where bright" * has_gain
    how = how or ", and wider grain" * noise.has_grain
    kind = "Simulated noise" if loaded.request.noise else kind
    return f"{kind} ±{number_text(variance**0.5, 2)}{how}"


def _changes(changes: Changes | None, outliers_only: bool) -> str:
    if not changes:
        return "…"
    share, signal = percent(changes.replaced_share), percent(changes.signal_change, True)
    changed = f"{changes.replaced:,} replaced ({share})" if outliers_only else f"{share} changed"
    return changed + f", total signal {signal}" * changes.has_total


def _sources(changes: Changes | None) -> str:
    if not (changes and changes.sources):
        return ""
    return f"Star-like features: {changes.sources:,}, harmed: {changes.sources_harmed:,}"


def _holes(loaded: Loaded) -> str:
    holes = loaded.frame.image.holes
    fates = {"kept": count(holes.kept), "filled": count(holes.filled)}
    listed = ", ".join(f"{number:,} {fate}" for fate, number in fates.items() if number)
    return listed and f"Not data, in blue: {listed}"
