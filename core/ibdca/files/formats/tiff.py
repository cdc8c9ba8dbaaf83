"""Writing TIFF, with ImageJ and OME metadata carried over."""

from collections.abc import Iterator
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np

from ibdca.files.formats.base import Format, Header, Plane
from ibdca.files.formats.tiff_exif import ExifWriter
from ibdca.files.formats.tiff_reader import GDAL_NODATA, open_tiff

_CLASSIC_LIMIT = 2**32 - 2**25
_IMAGEJ_DERIVED = ("ImageJ", "images", "channels", "slices", "frames", "order")


def _ome_description(xml: str, series: int, planes: int) -> bytes:
    """The same document, reduced to one image whose planes follow in order in this file."""
    root = ElementTree.fromstring(xml)
    root.attrib.pop("UUID", None)
    namespace = root.tag.removesuffix("OME")
    for index, image in enumerate(root.findall(f"{namespace}Image")):
        if index != series:
            root.remove(image)
    for pixels in root.iter(f"{namespace}Pixels"):
        pixels.set("BigEndian", "false")
        for block in pixels.findall(f"{namespace}TiffData"):
            pixels.remove(block)
        block = ElementTree.Element(f"{namespace}TiffData", IFD="0", PlaneCount=str(planes))
        pixels.insert(len(pixels.findall(f"{namespace}Channel")), block)
    # Readers look for the name OME with no prefix.
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True)


def _description_options(header: Header, axes: str) -> dict[str, Any]:
    private = header.private
    if "ome" in private:
        xml, series = private["ome"]
        return {"description": _ome_description(xml, series, header.frame_count), "metadata": None}
    if "imagej" in private:
        kept = {k: v for k, v in private["imagej"].items() if k not in _IMAGEJ_DERIVED}
        return {"metadata": {**kept, "axes": axes.replace("I", "Z")}}
    described = header.frame_axes.strip("I") or private.get("shaped")
    return {
        "description": private.get("description", "").encode() or None,
        "metadata": {**private.get("shaped", {}), "axes": axes} if described else None,
    }


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    import tifffile

    private, samples = header.private, header.colours + header.has_alpha
    planar = samples > 1 and private.get("planar", False)
    shape, axes = (header.height, header.width), "YX"
    if samples > 1:
        shape, axes = ((samples, *shape), "SYX") if planar else ((*shape, samples), "YXS")  # type: ignore[assignment]
    rgb = header.colours == 3 and not private.get("bands")
    extra = [0] * (0 if rgb else header.colours - 1) + [private.get("alpha", 2)] * header.has_alpha
    resolution, unit = private.get("resolution") or (header.dpi, 2 if header.dpi else None)
    colormap = private.get("colormap")
    size = header.frame_count * (int(np.prod(shape)) * header.dtype.itemsize + 1024)
    imagej = "imagej" in private
    pages = (plane.interleaved() for plane in planes)
    if planar:
        pages = (np.ascontiguousarray(np.moveaxis(page, -1, 0)) for page in pages)
    big = size > _CLASSIC_LIMIT and not imagej
    exif = ExifWriter(None if big else header.exif)
    nodata = [(GDAL_NODATA, "s", 0, str(value), True) for value in header.nodata[:1]]
    with tifffile.TiffWriter(file, bigtiff=big, imagej=imagej, ome=False, byteorder="<") as tiff:
        tiff.write(
            pages,
            shape=header.frames + shape,
            dtype=header.dtype,
            photometric="rgb" if rgb else "minisblack" if colormap is None or imagej else "palette",
            colormap=colormap,
            planarconfig=None if samples == 1 else "separate" if planar else "contig",
            extrasamples=extra or None,
            bitspersample=header.bits,
            resolution=resolution and tuple(resolution),
            resolutionunit=unit,
            iccprofile=header.icc,
            extratags=[*private.get("tags", [*exif.text_tags, *nodata]), *exif.placeholders],
            software="IBDCA",
            **_description_options(header, header.frame_axes + axes),
        )
    exif.append_to(file)


TIFF = Format(
    "TIFF",
    (".tif", ".tiff"),
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    open_tiff,
    _write,
    frozenset({"has_alpha", "dpi", "icc", "exif", "frames", "bits", "many_colours", "nodata"}),
)
