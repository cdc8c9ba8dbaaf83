"""Reading where OME-XML puts each page, and writing the OME-XML of a result."""

import contextlib
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from xml.etree import ElementTree

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.base import Header

OME_SUFFIXES = (".ome.tif", ".ome.tiff")
OME_STEPS = {"T": "TimeIncrement", "Z": "PhysicalSizeZ", "Y": "PhysicalSizeY", "X": "PhysicalSizeX"}
_FRAMES = "ibdca/frames"
_STAND_INS = r'(<ModuloAlong. Type=")(?:angle|phase)'
_TYPES = {"float32": "float", "float64": "double"}
_LENGTHS = {"m", "cm", "mm", "µm", "nm", "pm", "Å"}
_TIMES = {"h", "min", "s", "ms", "µs", "ns"}


def _serialised(root: ElementTree.Element) -> bytes:
    """Serialise the XML with a default namespace, as readers look for OME with no prefix."""
    namespace = root.tag.removesuffix("OME")
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True)


def is_part_of_set(xml: str) -> bool:
    """Return whether the image's planes, or its description, lie in other files too."""
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError:
        return False
    owners = {element.text for element in root.iterfind(".//{*}TiffData/{*}UUID")}
    return len(owners) > 1 or root.find("{*}BinaryOnly") is not None


def companion_of(xml: str) -> str:
    """Return the name of the file that describes this one, unless that is an image itself."""
    found = re.search(r"""<(?:\w+:)?BinaryOnly\s[^>]*MetadataFile=["']([^"']*\.ome)["']""", xml)
    return found[1] if found else ""


def page_places(xml: str, count: int) -> Array:
    """Return the channel, depth and time index of each of this file's `count` pages."""
    root, places = ElementTree.fromstring(xml), np.zeros((count, 3), int)
    for pixels in root.iterfind("{*}Image/{*}Pixels"):
        order = pixels.attrib["DimensionOrder"][:1:-1]
        shape = [int(pixels.attrib[f"Size{axis}"]) for axis in order]
        for block in pixels.iterfind("{*}TiffData"):
            if block.findtext("{*}UUID", root.get("UUID")) == root.get("UUID"):
                first = [int(block.get(f"First{axis}", 0)) for axis in order]
                length = int(block.get("PlaneCount", 1 if "IFD" in block.attrib else count))
                own = places[int(block.get("IFD", 0)) :][:length]
                planes = np.ravel_multi_index(first, shape, "clip") + np.arange(len(own))
                indices = np.unravel_index(planes % np.prod(shape), shape)
                own[:] = np.column_stack([indices[order.index(axis)] for axis in "CZT"])
    return places


def renamed(xml: str, old: str, new: str) -> bytes:
    """Return the XML of one file of a set, which was called `old`. Its pages stay where they were.

    If only its suffix changes, as in a batch, then so does that of the other files.
    """
    root, (old_stem, old_suffix), (stem, suffix) = (
        ElementTree.fromstring(xml),
        *map(split, (old, new)),
    )
    before = ElementTree.tostring(root)
    references = [(each, "FileName") for each in root.iterfind(".//{*}TiffData/{*}UUID")]
    for element, key in references + [(e, "MetadataFile") for e in root.iterfind("{*}BinaryOnly")]:
        other_stem, other_suffix = split(element.get(key, ""))
        if element.text and element.text == root.get("UUID"):
            element.set(key, new)
        elif other_suffix and old_stem == stem and old_suffix != suffix:
            element.set(key, other_stem + suffix)
    return xml.encode() if ElementTree.tostring(root) == before else _serialised(root)


def split(name: str) -> tuple[str, str]:
    """Return a name's stem, and its suffix if that is one of TIFF's."""
    stem = re.sub(r"(?i)(\.ome)?\.tiff?$", "", name)
    return stem, name[len(stem) :]


def _update(pixels: ElementTree.Element, header: Header) -> None:
    """Make a Pixels element true of pages that were turned, unpacked or converted."""
    sides = [str(header.width), str(header.height)]
    if is_turned := header.private.get("orientation", 1) >= 5:
        sides.reverse()
    if [pixels.get("SizeX"), pixels.get("SizeY")] != sides:
        return
    if is_turned:
        swapped = {"X": "Y", "Y": "X"}
        pixels.attrib = {
            re.sub("(?<=Size)[XY]", lambda axis: swapped[axis[0]], key): value
            for key, value in pixels.items()
        }
    if pixels.get("Type") != (kind := _TYPES.get(header.dtype.name, header.dtype.name)):
        pixels.set("Type", kind)
        pixels.attrib.pop("SignificantBits", None)
    samples, channels = header.colours + header.has_alpha, pixels.findall("{*}Channel")
    if (before := int(channels[0].get("SamplesPerPixel", 1)) if channels else 1) > samples:
        pixels.set("SizeC", str(int(pixels.attrib["SizeC"]) // before * samples))
        for channel in channels:
            channel.set("SamplesPerPixel", str(samples))


def updated(xml: bytes, headers: Mapping[int, Header] | Header) -> bytes:
    """Return the XML made true of the images that begin on these pages, or of all like this one."""
    root = ElementTree.fromstring(xml)
    before = ElementTree.tostring(root)
    for pixels in root.iterfind("{*}Image/{*}Pixels"):
        page = int(pixels.find("{*}TiffData").get("IFD", 0)) if pixels.findall("{*}TiffData") else 0  # type: ignore[union-attr]
        if header := headers if isinstance(headers, Header) else headers.get(page):
            _update(pixels, header)
    return xml if ElementTree.tostring(root) == before else _serialised(root)


def unwritten_steps(header: Header) -> list[str]:
    """Return the axes whose steps OME has no place or no unit for."""
    return [
        axis
        for axis, step in header.calibration.steps.items()
        if axis not in OME_STEPS or step.unit not in (_TIMES if axis == "T" else _LENGTHS)
    ]


def _squeezed(frames: tuple[int, ...], letters: str) -> tuple[tuple[int, ...], str]:
    longer = [axis for axis, length in enumerate(frames) if length != 1]
    return tuple(frames[axis] for axis in longer), "".join(letters[axis] for axis in longer)


def _ome_letters(letters: str) -> str:
    """Return tifffile's letters. It allows only one other axis, so further ones get stand-ins."""
    others = itertools.chain("QAP", itertools.repeat("Q"))
    return "".join(letter if letter in "TZCER" else next(others) for letter in letters)


def declared_frames(
    xml: str, first_page: int, frames: tuple[int, ...]
) -> tuple[tuple[int, ...], str] | None:
    """Return the shape and axes that `described` noted for an image, if they fit its `frames`."""
    with contextlib.suppress(ElementTree.ParseError, LookupError, ValueError):
        root = ElementTree.fromstring(xml)
        own = f"{{*}}Image/{{*}}Pixels/{{*}}TiffData[@IFD='{first_page}']/../../{{*}}AnnotationRef"
        references = {reference.get("ID") for reference in root.iterfind(own)}
        for note in root.iterfind(f".//{{*}}MapAnnotation[@Namespace='{_FRAMES}']"):
            facts = {entry.get("K"): entry.text or "" for entry in note.iterfind(".//{*}M")}
            shape, letters = tuple(map(int, facts["lengths"].split())), facts["axes"]
            fits = len(shape) == len(letters) and _squeezed(shape, letters)[0] == frames
            if fits and note.get("ID") in references:
                return shape, letters
    return None


def described(headers: Sequence[Header]) -> bytes:
    """Return new XML for these images, whose pages follow each other."""
    import tifffile

    ome = tifffile.OmeXml(Creator="IBDCA")
    for header in headers:
        calibration, samples = header.calibration, header.colours + header.has_alpha
        facts: dict[str, object] = {"Name": header.title} if header.title else {}
        for axis in calibration.steps.keys() - unwritten_steps(header):
            facts[OME_STEPS[axis]], facts[f"{OME_STEPS[axis]}Unit"] = calibration.steps[axis]
        if len(calibration.channels) == dict(
            zip(header.frame_axes, header.frames, strict=True)
        ).get("C", 1):
            facts["Channel"] = [
                ({"Name": name} if name else {})
                | ({"Color": int.from_bytes(bytes([*colour, 255]), signed=True)} if colour else {})
                for name, colour in calibration.channels
            ]
        # OME cannot tell an axis of length 1 from none, nor keep every name.
        frames, letters = _squeezed(header.frames, header.frame_axes)
        if (letters := _ome_letters(letters)) != header.frame_axes:
            lengths = " ".join(map(str, header.frames))
            facts["MapAnnotation"] = {
                "Namespace": _FRAMES,
                "axes": header.frame_axes,
                "lengths": lengths,
            }
        plane, axes = header.interleaved_shape[len(header.frames) :], "YXS"[: 2 + (samples > 1)]
        stored = (header.frame_count, 1, 1, header.height, header.width, samples)
        if samples > 1 and header.private.get("planar"):
            plane, axes = (samples, header.height, header.width), "SYX"
            stored = (header.frame_count, samples, 1, header.height, header.width, 1)
        try:
            ome.addimage(header.dtype, frames + plane, stored, axes=letters + axes, **facts)
        except tifffile.OmeXmlError as error:
            raise InputError(
                f"{header.name}: OME-TIFF cannot hold {header.dtype} values on the axes"
                f" {header.axes} ({error}); use .tif"
            ) from error
    return re.sub(_STAND_INS, r"\1other", ome.tostring(declaration=True)).encode()


def reduced(xml: str, pages: Iterable[int]) -> bytes:
    """Return the XML for a file that holds only these pages of the original, in their order."""
    root, numbers = ElementTree.fromstring(xml), {old: n for n, old in enumerate(sorted(pages))}
    root.attrib.pop("UUID", None)
    for image in root.findall("{*}Image"):
        blocks = image.findall("{*}Pixels/{*}TiffData")
        if not any(int(block.get("IFD", 0)) in numbers for block in blocks):
            root.remove(image)
        for block in blocks:
            del block[:]  # The name and the identifier of the old file.
            if (old := int(block.get("IFD", 0))) in numbers and "IFD" in block.attrib:
                block.set("IFD", str(numbers[old]))
    kept = {image.get("ID") for image in root.iterfind("{*}Image")}
    for parent in root.findall(".//{*}ImageRef/.."):  # Plates, datasets and folders list images.
        parent[:] = [e for e in parent if not e.tag.endswith("ImageRef") or e.get("ID") in kept]
    return _serialised(root)
