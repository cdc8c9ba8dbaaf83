"""Writing DICOM. A result is a derived image with all the other elements of its original."""

import copy
import hashlib
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from ibdca.arrays import Array
from ibdca.files.atomic import scratch_beside
from ibdca.files.formats.base import Format, Header, Plane
from ibdca.files.formats.checks import need
from ibdca.files.formats.dicom_derivation import mark_derived
from ibdca.files.formats.dicom_reader import (
    FLOATS,
    PALETTE,
    decode_frame,
    open_dicom,
    read_elements,
    stored_type,
)

# These are no longer true of new pixels.
_STALE = (
    *("ExtendedOffsetTable", "ExtendedOffsetTableLengths"),
    *("SmallestPixelValueInSeries", "LargestPixelValueInSeries"),
    *("DigitalSignaturesSequence", "MACParametersSequence"),
)


def _unpack_icons(elements: Any) -> None:
    """Decompress the icons.

    An icon shares the file's compression, so it cannot stay compressed in a file that is not.
    """
    syntax, icons = elements.file_meta.TransferSyntaxUID, elements.get("IconImageSequence") or []
    for icon in icons:
        if "PixelData" in icon and icon["PixelData"].is_undefined_length:
            alone = copy.deepcopy(icon)
            alone.file_meta = elements.file_meta
            try:
                values = decode_frame(alone, alone, syntax, 0, stored_type(alone))
            except Exception:  # A damaged thumbnail must not cost the result.
                del elements.IconImageSequence
                return
            data = values.astype(values.dtype.newbyteorder("<")).tobytes()
            kind = "OW" if values.itemsize > 1 else "OB"
            icon.add_new("PixelData", kind, data + bytes(len(data) % 2))
            if values.ndim == 3:
                icon.PhotometricInterpretation, icon.PlanarConfiguration = "RGB", 0


def _within_stored_bits(pixels: Array, elements: Any, header: Header) -> Array:
    """Clip signed values, which a reader would wrap. None is clipped to the padding value."""
    if header.dtype.kind != "i":
        return pixels
    half = 2 ** (elements.get("BitsStored", 8 * header.dtype.itemsize) - 1)
    low, high = -half + (-half in header.nodata), half - 1 - (half - 1 in header.nodata)
    return np.where(np.isin(pixels, header.nodata), pixels, pixels.clip(low, high))


def _describe_pixels(elements: Any, header: Header, extremes: tuple[float, float]) -> None:
    uid = need("pydicom", "DICOM").uid
    syntax = elements.file_meta.TransferSyntaxUID
    if syntax in (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit):  # Nothing else would tell now.
        elements.LossyImageCompression = "01"
    if syntax.is_compressed:
        _unpack_icons(elements)
        elements.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    for name in _STALE:
        elements.pop(name, None)
    for name, value in zip(("Smallest", "Largest"), extremes, strict=True):
        if f"{name}ImagePixelValue" in elements:
            elements[f"{name}ImagePixelValue"].value = int(value)
    if elements.PhotometricInterpretation == PALETTE:
        elements.BitsAllocated = elements.BitsStored = 8 * header.dtype.itemsize
        elements.HighBit = elements.BitsStored - 1
        del elements[0x00281100:0x00281300]  # The tables.
        del elements[0x00280120:0x00280122]  # The padding, which is a place in them.
        elements.PhotometricInterpretation = "MONOCHROME2"
    if header.colours == 3:
        elements.PhotometricInterpretation = "RGB"
        elements.SamplesPerPixel, elements.PlanarConfiguration = 3, 0


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    assert header.original
    with scratch_beside(file) as pixels, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pydicom")
        elements = read_elements(header.original.path)
        order: Any = "<" if elements.file_meta.TransferSyntaxUID.is_little_endian else ">"
        digest, ends = hashlib.sha256(), []
        if header.private["narrowed"]:
            header = replace(header, dtype=np.dtype(np.uint8))
        for plane in planes:
            values = plane.pixels
            if header.private["narrowed"]:
                values = np.minimum(values >> header.private["shift"], 255)
            values = _within_stored_bits(values, elements, header)
            data = values.astype(header.dtype.newbyteorder(order)).tobytes()
            pixels.write(data)
            digest.update(data)
            ends += [values.min(), values.max()]
        pixels.write(bytes(pixels.tell() % 2))
        pixels.seek(0)
        _describe_pixels(elements, header, (min(ends), max(ends)))
        mark_derived(elements, header.history, digest.hexdigest())
        name = next((name for name in FLOATS if name in elements), "PixelData")
        kind = FLOATS[name][1] if name in FLOATS else "OW" if header.dtype.itemsize > 1 else "OB"
        elements.add_new(name, kind, pixels)
        elements.preamble = bytes(128)  # It may be a TIFF header that points into the old file.
        try:
            elements.save_as(file)
        except TypeError as error:  # pydicom reads some faulty elements that it cannot write.
            raise ValueError(f"{str(error).splitlines()[0]}; use TIFF") from error


DICOM = Format(
    "DICOM",
    (".dcm", ".dicom", ".ima"),
    lambda start: start[128:132] == b"DICM",
    open_dicom,
    _write,
    frozenset({"frames", "bits", "nodata", "measured_values"}),
    only_from_itself=True,
)
