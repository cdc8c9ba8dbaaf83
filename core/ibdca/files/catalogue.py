"""The formats, and telling them by a file's content or by its name."""

from pathlib import Path

from ibdca.errors import InputError
from ibdca.files.folders import is_plain_folder
from ibdca.files.formats.base import Format, Header
from ibdca.files.formats.czi import CZI
from ibdca.files.formats.dicom import DICOM
from ibdca.files.formats.dng import DNG
from ibdca.files.formats.fits import FITS
from ibdca.files.formats.foreign import refuse_foreign
from ibdca.files.formats.hdf5 import HDF5
from ibdca.files.formats.jpeg import JPEG
from ibdca.files.formats.jpeg_2000 import J2K, JP2
from ibdca.files.formats.lif import LIF
from ibdca.files.formats.mrc import MRC
from ibdca.files.formats.nd2 import ND2
from ibdca.files.formats.netpbm import NETPBM
from ibdca.files.formats.nifti import NIFTI
from ibdca.files.formats.npy import NPY
from ibdca.files.formats.ome_zarr_writer import OME_ZARR
from ibdca.files.formats.ordinary import BMP, GIF, PCX, TGA, WEBP
from ibdca.files.formats.png import PNG
from ibdca.files.formats.spe import SPE
from ibdca.files.formats.tiff import TIFF

# The surest signatures come first. A DICOM file may begin like a TIFF, and a DNG is one.
FORMATS = (
    DICOM,
    PNG,
    DNG,
    TIFF,
    JPEG,
    FITS,
    HDF5,
    NPY,
    ND2,
    CZI,
    LIF,
    NIFTI,
    OME_ZARR,
    JP2,
    J2K,
    WEBP,
    GIF,
    MRC,
    SPE,
    NETPBM,
    BMP,
    PCX,
    TGA,
)
SUFFIXES = tuple(suffix for format in FORMATS for suffix in format.suffixes)
WRITTEN_SUFFIXES = tuple(s for format in FORMATS if format.write for s in format.suffixes)
_START_BYTES = 8192


def split_name(name: str) -> tuple[str, str]:
    """Return the stem, and a format's suffix as `name` spells it, such as .fits.gz.

    The suffix may be empty.
    """
    length = max((len(s) for s in SUFFIXES if name[1:].lower().endswith(s)), default=0)
    return name[: len(name) - length], name[len(name) - length :]


def stem_of(name: str) -> str:
    stem, suffix = split_name(name)
    return stem if suffix else Path(name).stem


def format_named(name: str) -> Format | None:
    suffix = split_name(name)[1].lower()
    return next((format for format in FORMATS if suffix in format.suffixes), None)


def identify(path: Path, name: str = "") -> Format:
    """Return a file's format, judged by its content.

    The `name` counts only for files that bear no signature of their format.
    """
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError("it is not an ordinary file")
    if path.is_dir() and not is_plain_folder(path):
        return OME_ZARR
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
        found = [f for f in FORMATS if f.recognises(start) or f.marked_later(file)]
    if not start:
        raise InputError("the file is empty")
    if not found or found[0] in (TIFF, TGA):  # Cameras wrap theirs in TIFF, and TGA has no mark.
        refuse_foreign(start, name or path.name, TIFF in found)
    found += [format for format in FORMATS if name.lower().endswith(format.unmarked)]
    if not found:
        names = ", ".join(sorted((format.name for format in FORMATS), key=str.casefold))
        raise InputError(f"its format is unsupported, or it is not an image. IBDCA reads {names}")
    return found[0]


def lossless_suffix(header: Header, name: str) -> str:
    """Return a lossless suffix to propose for the result of the file called `name`."""
    format = next((f for f in FORMATS if f.name == header.origin), None)
    if format and not format.write:
        return format.saved_as
    if format is None or format.lossy:
        return ".tif" if header.frames else ".png"
    suffix = split_name(name)[1].lower()
    return suffix if suffix in format.suffixes else format.suffixes[0]
