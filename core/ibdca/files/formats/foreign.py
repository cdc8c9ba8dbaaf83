"""Image formats that IBDCA knows but cannot read, each with a way to convert it."""

import re
from typing import NamedTuple

from ibdca.errors import InputError

_TO_DNG = "convert it to DNG with Adobe DNG Converter or dnglab"
_BY_FIJI = "open it in Fiji, and save it as TIFF"
_BY_FABIO = "convert it with fabio: fabio-convert -F tifimage FILE"
_BY_MAGICK = "convert it with ImageMagick: magick FILE out.tif"


class ForeignFormatError(InputError):
    """A file is an image, but in a format that IBDCA cannot read."""


class Foreign(NamedTuple):
    """A format, known by its `suffixes` or by a pattern that its first bytes match."""

    name: str
    suffixes: tuple[str, ...]
    advice: str
    signature: bytes = rb"(?!)"

    def refusal(self) -> ForeignFormatError:
        return ForeignFormatError(f"its format, {self.name}, is unsupported; {self.advice}")


CAMERA_RAW = Foreign(
    "a camera's own raw",
    (".arw", ".sr2", ".orf", ".rw2", ".raf", ".pef", ".srw", ".crw", ".3fr", ".iiq"),
    _TO_DNG,
    rb"FUJIFILMCCD-RAW|IIR[OS]|IIU\0",
)
_FOREIGN = (
    Foreign("Nikon's NEF", (".nef", ".nrw"), _TO_DNG),
    Foreign("Canon's CR2", (".cr2",), _TO_DNG, rb"II\*\0.{4}CR\x02"),
    Foreign("Canon's CR3", (".cr3",), _TO_DNG, rb".{4}ftypcrx "),
    CAMERA_RAW,
    Foreign("Gatan's DM3", (".dm3",), _BY_FIJI, rb"\0\0\0\x03.{4}\0\0\0\x01"),
    Foreign("Gatan's DM4", (".dm4",), _BY_FIJI, rb"\0\0\0\x04.{8}\0\0\0\x01"),
    Foreign("CBF", (".cbf",), _BY_FABIO, rb"###CBF"),
    Foreign("the ESRF's EDF", (".edf",), _BY_FABIO, rb"\s*\{[^}]*\bDim_1\s*="),
    Foreign("Olympus's OIB, OIF, OIR or VSI", (".oib", ".oif", ".oir", ".vsi"), _BY_FIJI),
    Foreign("Zeiss's ZVI", (".zvi",), _BY_FIJI),
    Foreign("NRRD", (".nrrd",), _BY_FIJI, rb"NRRD000"),
    Foreign("XISF", (".xisf",), "save it as FITS in PixInsight or Siril", rb"XISF0100"),
    Foreign("HEIF or AVIF", (".heic", ".heif", ".avif"), _BY_MAGICK),
    Foreign("OpenEXR", (".exr",), _BY_MAGICK, rb"v/1\x01"),
)


def refuse_foreign(start: bytes, name: str) -> None:
    """Refuse a file whose first bytes or name are those of such a format."""
    for each in _FOREIGN:
        if name.lower().endswith(each.suffixes) or re.match(each.signature, start, re.DOTALL):
            raise each.refusal()
