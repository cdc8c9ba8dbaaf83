"""Reading the calibration in ImageJ's and OME's metadata."""

import contextlib
import re
from typing import Any
from xml.etree import ElementTree

from ibdca.files.formats.calibration import Calibration, Channel, steps_of
from ibdca.files.formats.tiff_ome import OME_STEPS

_IMAGEJ_UNITS = {"micron": "µm", "microns": "µm", "um": "µm", "sec": "s", "pixel": ""}


def read_calibration(series: Any, ome: str | None) -> Calibration:
    """Return the calibration of a tifffile series. A damaged one must not keep the image shut."""
    with contextlib.suppress(ElementTree.ParseError, ArithmeticError, LookupError, ValueError):
        if ome:
            return _from_ome(ome, series.keyframe.index)
        if series.parent.is_imagej:
            return _from_imagej(series.parent.imagej_metadata or {}, series.keyframe.resolution)
    return Calibration()


def _from_imagej(facts: dict[str, Any], resolution: tuple[float, float]) -> Calibration:
    def unit(key: str, otherwise: str = "") -> str:
        text = str(facts.get(key, otherwise))
        text = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), text)
        return _IMAGEJ_UNITS.get(text, text)

    def entry(key: str, index: int) -> Any:
        entries = facts.get(key)
        return entries[index] if isinstance(entries, list) and index < len(entries) else None

    def channel(index: int) -> Channel:
        # Each plane has a label, and the first planes are one of each channel.
        label, table = entry("Labels", index) or "", entry("LUTs", index)
        return Channel(label.partition("\n")[0], None if table is None else tuple(table[:, -1]))

    steps = {
        "T": (facts.get("finterval"), unit("tunit", "s")),
        "Z": (facts.get("spacing"), unit("zunit", unit("unit"))),
        "Y": (resolution[1] and 1 / resolution[1], unit("yunit", unit("unit"))),
        "X": (resolution[0] and 1 / resolution[0], unit("unit")),
    }
    count = min(int(facts.get("channels", 0)), 1024)
    return Calibration(steps_of(steps), tuple(map(channel, range(count))))


def _from_ome(xml: str, first_page: Any) -> Calibration:
    images = ElementTree.fromstring(xml).findall("{*}Image/{*}Pixels")
    own = (each for each in images if each.find(f"{{*}}TiffData[@IFD='{first_page}']") is not None)
    pixels = next(own, images[0])
    steps = {
        letter: (pixels.get(name), pixels.get(f"{name}Unit", "s" if letter == "T" else "µm"))
        for letter, name in OME_STEPS.items()
    }

    def channel(element: ElementTree.Element) -> Channel:
        rgba = element.get("Color")
        colour = tuple((int(rgba) % 2**32).to_bytes(4)[:3]) if rgba else None
        return Channel(element.get("Name") or element.get("Fluor", ""), colour)

    return Calibration(steps_of(steps), tuple(map(channel, pixels.iterfind("{*}Channel"))))
