"""Image formats that IBDCA knows but cannot read, each with a way to convert it."""

import re
from typing import NamedTuple

from ibdca.errors import InputError
from ibdca.files.formats.zipped import unzipped_start

_TO_DNG = "convert it to DNG with Adobe DNG Converter or dnglab"
_BY_FIJI = "open it in Fiji, and save it as TIFF"
_BY_FABIO = "convert it with fabio: fabio-convert -F tifimage FILE"
_BY_MAGICK = "convert it with ImageMagick: magick FILE out.tif"
_BY_NIBABEL = "convert it with nibabel: nib-convert FILE out.nii"
_BY_DCMTK = "convert it with DCMTK: dcmconv FILE out.dcm"
_BY_ITS_MAKER = "export it as TIFF or FITS from the program that recorded it"
# The size of its header, in either byte order, and no mark of a single file.
_ANALYZE = rb"(\x5c\x01\0\0|\0\0\x01\x5c).{340}(?!n\+1).{4}|.{4}ni2\0"
_BARE_DICOM = rb"\x08\0[\0\x05\x08]\0(CS|UL|.\0\0\0)|\0\x08\0[\0\x05\x08](CS|UL)"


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
    (
        *(".arw", ".sr2", ".orf", ".rw2", ".raf", ".pef", ".srw", ".crw", ".3fr", ".iiq"),
        *(".x3f", ".rwl", ".erf", ".mrw", ".kdc", ".mos"),
    ),
    _TO_DNG,
    rb"FUJIFILMCCD-RAW|IIR[OS]|IIU\0",
)
_CAMERAS = (
    Foreign("Nikon's NEF", (".nef", ".nrw"), _TO_DNG),
    Foreign("Canon's CR2", (".cr2",), _TO_DNG, rb"II\*\0.{4}CR\x02"),
    Foreign("Canon's CR3", (".cr3",), _TO_DNG, rb".{4}ftypcrx "),
    CAMERA_RAW,
)
_FOREIGN = (
    *_CAMERAS,
    Foreign("Gatan's DM3", (".dm3",), _BY_FIJI, rb"\0\0\0\x03.{4}\0\0\0\x01"),
    Foreign("Gatan's DM4", (".dm4",), _BY_FIJI, rb"\0\0\0\x04.{8}\0\0\0\x01"),
    Foreign("CBF", (".cbf",), _BY_FABIO, rb"###CBF"),
    Foreign("the ESRF's EDF", (".edf",), _BY_FABIO, rb"\s*\{[^}]*\bDim_1\s*="),
    Foreign("Olympus's OIB, OIF, OIR or VSI", (".oib", ".oif", ".oir", ".vsi"), _BY_FIJI),
    Foreign("Zeiss's ZVI", (".zvi",), _BY_FIJI),
    Foreign("Leica's LOF or XLEF", (".lof", ".xlef"), "export it as LIF or TIFF from LAS X"),
    Foreign("FEI's or a planetary camera's SER", (".ser", ".emi"), _BY_ITS_MAKER),
    Foreign("Andor's SIF", (), _BY_FIJI, rb"Andor Technology"),
    Foreign("Hamamatsu's DCIMG or HIS", (".dcimg", ".his"), _BY_FIJI, rb"DCIMG"),
    Foreign("Phantom's CINE", (".cine",), _BY_ITS_MAKER),
    Foreign("DeltaVision's DV", (".dv", ".r3d"), _BY_FIJI),
    Foreign("ICS", (), _BY_FIJI, rb"\t\r?\nics_version"),
    Foreign("SMV", (), _BY_FABIO, rb"\{\s*HEADER_BYTES"),
    Foreign("NRRD", (".nrrd", ".nhdr"), _BY_FIJI, rb"NRRD000"),
    Foreign("MetaImage", (".mha", ".mhd"), "open it in 3D Slicer, and save it as NIfTI"),
    Foreign("Analyze or a NIfTI pair", (), _BY_NIBABEL, _ANALYZE),
    Foreign("FreeSurfer's MGH", (".mgh", ".mgz"), _BY_NIBABEL),
    Foreign("MINC", (), _BY_NIBABEL, rb"CDF[\x01\x02].*[xyz]space"),
    Foreign("classic netCDF", (), "convert it: nccopy -4 FILE out.nc", rb"CDF[\x01\x02\x05]"),
    Foreign("HDF4", (), "convert it: h4toh5 FILE", rb"\x0e\x03\x13\x01"),
    Foreign("DICOM with no preamble", (), _BY_DCMTK, _BARE_DICOM),
    Foreign("JPEG XL", (".jxl",), _BY_MAGICK),
    Foreign("Photoshop's PSD", (".psd", ".psb"), _BY_MAGICK),
    Foreign("XISF", (".xisf",), "save it as FITS in PixInsight or Siril", rb"XISF0100"),
    Foreign("HEIF or AVIF", (".heic", ".heif", ".avif"), _BY_MAGICK),
    Foreign("OpenEXR", (".exr",), _BY_MAGICK, rb"v/1\x01"),
)


def refuse_foreign(start: bytes, name: str, is_tiff: bool) -> None:
    """Refuse a file whose first bytes or name are those of such a format.

    Only cameras wrap theirs in TIFF, so a TIFF under any other name is just misnamed.
    """
    start, name = unzipped_start(start), name.lower().removesuffix(".gz")
    for each in _CAMERAS if is_tiff else _FOREIGN:
        if name.endswith(each.suffixes) or re.match(each.signature, start, re.DOTALL):
            raise each.refusal()
