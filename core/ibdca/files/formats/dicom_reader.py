"""Reading DICOM's stored values, before slope and intercept."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.base import PALETTE_NOTICE, Header, Plane, Request, Source
from ibdca.files.formats.checks import need, require_size
from ibdca.files.formats.values import (
    inverted,
    inverted_nodata,
    plain_type,
    plain_values,
    split_alpha,
)

FLOATS = {"FloatPixelData": ("f4", "OF"), "DoubleFloatPixelData": ("f8", "OD")}
PALETTE = "PALETTE COLOR"
_COLOUR_SPACES = ("RGB", "YBR_FULL", "YBR_FULL_422", "YBR_ICT", "YBR_RCT")
# From PS3.3, C.7.6.3.1.2.
_YBR_TO_RGB = np.linalg.inv(
    [[0.299, -0.1687, 0.5], [0.587, -0.3313, -0.4187], [0.114, 0.5, -0.0813]]
)
_WIDEST_PADDING = 256
_DEFERRED_BYTES = 1 << 16
# What FrameIncrementPointer may point at.
_FRAME_VECTORS = {
    "Z": ("SliceVector", "SliceLocationVector", "GridFrameOffsetVector"),
    "C": ("EnergyWindowVector", "DetectorVector"),
    "T": ("FrameTime", "FrameTimeVector", "TimeSliceVector", "TimeSlotVector"),
}
# What an enhanced image says of each frame.
_FRAME_GROUPS = {
    "Z": ("PlanePositionSequence", "ImagePositionPatient"),
    "C": ("OpticalPathIdentificationSequence", "OpticalPathIdentifier"),
    "T": ("FrameContentSequence", "TemporalPositionIndex"),
}


def read_elements(path: Path) -> Any:
    """Read a file's elements. Large values, such as the pixels, are read only when asked for."""
    return need("pydicom", "DICOM").dcmread(path, defer_size=_DEFERRED_BYTES)


def stored_type(elements: Any) -> np.dtype:
    for name, (dtype, _) in FLOATS.items():
        if name in elements:
            return np.dtype(dtype)
    if "PixelData" not in elements:
        raise InputError("the DICOM file holds no image")
    if (bits := elements.BitsAllocated) not in (8, 16, 32, 64):
        raise InputError(f"its samples of {bits} bits are unsupported")
    return np.dtype(f"{'i' if elements.get('PixelRepresentation') else 'u'}{bits // 8}")


def _padding(elements: Any, dtype: np.dtype) -> list[float]:
    """Return the padding value, and the other end of its range if it has one."""
    kind = {"f4": "Float", "f8": "DoubleFloat"}.get(dtype.str[1:], "")
    stated = (elements.get(f"{kind}PixelPadding{name}") for name in ("Value", "RangeLimit"))
    # Scanners often write a negative value as an unsigned one.
    return [np.array(v).astype(dtype).item() for v in stated if isinstance(v, int | float)]


def _frame_axis(elements: Any) -> str:
    """Return the frames' letter. They are time only if nothing else changes between them."""
    keyword_of = need("pydicom", "DICOM").datadict.keyword_for_tag
    pointers = np.ravel(elements.get("FrameIncrementPointer") or ())
    pointed = {keyword_of(int(tag)) for tag in pointers}
    groups = elements.get("PerFrameFunctionalGroupsSequence") or ()
    for letter, (sequence, name) in _FRAME_GROUPS.items():
        vectors = [elements.get(vector) for vector in pointed.intersection(_FRAME_VECTORS[letter])]
        values = [str(item.get(name)) for group in groups for item in group.get(sequence) or ()]
        changes = any(len(set(np.ravel(v))) > 1 for v in (*vectors, values))
        if changes or (letter == "T" and vectors):
            return letter
    return "Q"


def _unpack_jpeg(elements: Any, syntax: Any, index: int, dtype: np.dtype) -> Array | None:
    """Decode the kinds of JPEG for which pydicom would want further packages, or return None."""
    pydicom = need("pydicom", "DICOM")
    uid, colours = pydicom.uid, elements.PhotometricInterpretation
    decode: Any
    if syntax in uid.JPEGLSTransferSyntaxes:
        decode = imagecodecs.jpegls_decode
    elif syntax in uid.JPEG2000TransferSyntaxes:
        decode = imagecodecs.jpeg2k_decode
    elif syntax in (uid.JPEGLossless, uid.JPEGLosslessSV1, uid.JPEGExtended12Bit):
        # With one name on both sides, the samples come back as they are stored.
        space = "RGB" if elements.SamplesPerPixel == 3 else None
        decode = partial(imagecodecs.jpeg_decode, colorspace=space, outcolorspace=space)
    else:
        return None
    count = int(elements.get("NumberOfFrames") or 1)
    values = decode(pydicom.encaps.get_frame(elements.PixelData, index, number_of_frames=count))
    if values.shape[:2] != (elements.Rows, elements.Columns):
        values = np.moveaxis(values, 0, -1)
    bits = elements.get("BitsStored", 8 * dtype.itemsize)
    spare = 8 * dtype.itemsize - bits
    values = values.astype(dtype) << spare >> spare  # Extends the sign.
    if not colours.startswith("YBR_FULL"):
        return values
    rgb = (values - np.array([0, 1, 1]) * 2.0 ** (bits - 1)) @ _YBR_TO_RGB
    return np.rint(rgb).clip(0, 2**bits - 1).astype(dtype)


def decode_frame(source: Any, elements: Any, syntax: Any, index: int, dtype: np.dtype) -> Array:
    """Return a frame, with any colours as RGB. pydicom reads it from `source`."""
    if (values := _unpack_jpeg(elements, syntax, index, dtype)) is not None:
        return values
    pixels = need("pydicom", "DICOM").pixels
    try:
        is_available = pixels.get_decoder(syntax).is_available
    except NotImplementedError:
        is_available = False
    if not is_available:
        raise InputError(f"its compression, {syntax.name}, is unsupported")
    is_packed = syntax.is_deflated or syntax.is_compressed
    return pixels.pixel_array(elements if is_packed else source, index=index)


def _palette(elements: Any) -> Array:
    levels = np.arange(2**elements.BitsStored, dtype=f"u{elements.BitsAllocated // 8}")
    return need("pydicom", "DICOM").pixels.apply_color_lut(levels, elements)[..., :3]


def open_dicom(request: Request) -> Source:
    pydicom = need("pydicom", "DICOM")
    with warnings.catch_warnings(action="ignore"):
        elements = read_elements(request.path)
        stored, count = stored_type(elements), int(elements.get("NumberOfFrames") or 1)
        for name in ("Rows", "Columns", "PhotometricInterpretation", "SamplesPerPixel"):
            if not elements.get(name):
                raise InputError(f"it is an unsupported kind of DICOM image, with no {name}")
        space, syntax = elements.PhotometricInterpretation, elements.file_meta.TransferSyntaxUID
        if elements.SamplesPerPixel > 1 and space not in _COLOUR_SPACES:
            raise InputError(f"its colour space, {space}, is unsupported")
        indexed = space == PALETTE
        table = _palette(elements) if indexed else np.zeros((1, 1))
        colours = 3 if (table != table[..., :1]).any() else elements.SamplesPerPixel
        require_size(elements.Rows, elements.Columns, colours * stored.itemsize)

        bits = elements.get("BitsStored") if stored.kind == "u" and not indexed else None
        padding, is_negative = _padding(elements, stored), space == "MONOCHROME1"
        nodata = [] if indexed else list(padding)
        is_listed = stored.kind != "f" and np.ptp(padding or [0]) < _WIDEST_PADDING
        if nodata and is_listed:
            nodata += range(int(min(padding)), int(max(padding)))
        is_masked = bool(padding) and (indexed or (len(padding) > 1 and not is_listed))

        def read_stored(index: int) -> Array:
            with warnings.catch_warnings(action="ignore"):
                return plain_values(decode_frame(request.path, elements, syntax, index, stored))

        def read_plane(index: int) -> Plane:
            values = read_stored(index)
            if indexed:
                with warnings.catch_warnings(action="ignore"):
                    values = pydicom.pixels.apply_color_lut(values, elements)
                values = plain_values(values[..., :3] if colours == 3 else values[..., 0])
            return Plane(inverted(values, bits) if is_negative else values)

        def read_mask(index: int) -> Plane:
            values = np.atleast_3d(read_stored(index))
            within = (min(padding) <= values) & (values <= max(padding))
            return split_alpha(np.broadcast_to(within, (*values.shape[:2], colours)), False)

        dtype = plain_type(table.dtype) if indexed else stored
        # The kinds of image that may have a palette of 16 bits allow only 8 without one.
        is_narrowed = indexed and dtype.itemsize > (1 if colours == 3 else stored.itemsize)
        shift = 8 if is_narrowed and table.max() > 255 else 0  # Some hold 8 bits in their 16.
        header = Header(
            elements.Rows,
            elements.Columns,
            dtype,
            colours,
            frames=(count,) if count != 1 else (),
            frame_axes=_frame_axis(elements) if count != 1 else "",
            bits=bits if bits != 8 * stored.itemsize else None,
            nodata=tuple(dict.fromkeys(nodata)),
            masked_by="its padding range" * is_masked,
            inverted=is_negative,
            private={"narrowed": is_narrowed, "shift": shift},
            unkept_if_same=("its palette's 16 bits (the result has 8)",) * bool(shift)
            + ("which pixels are padding",) * (indexed and is_masked)
            + ("its digital signatures",) * ("DigitalSignaturesSequence" in elements),
            private_label="the DICOM elements, with the spacing, slope and intercept",
            notices=(PALETTE_NOTICE,) * (indexed and colours == 3)
            + ("YBR was converted to RGB.",) * space.startswith("YBR_FULL"),
        )
    header = replace(header, nodata=inverted_nodata(header)) if is_negative else header
    return Source(header, read_plane, read_mask if is_masked else None)
