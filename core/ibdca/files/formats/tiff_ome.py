"""Reading where OME-XML puts each page, and writing the OME-XML of a result."""

from collections.abc import Collection, Iterable
from xml.etree import ElementTree

import numpy as np

from ibdca.arrays import Array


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


def renamed(xml: str, name: str) -> bytes:
    """Return the XML with this file's new `name`, for one file of a set.

    Its pages stay where they were.
    """
    root = ElementTree.fromstring(xml)
    own = [e for e in root.iterfind(".//{*}TiffData/{*}UUID") if e.text == root.get("UUID")]
    if all(element.get("FileName") == name for element in own):
        return xml.encode()
    for element in own:
        element.set("FileName", name)
    return _serialised(root)


def with_floats(xml: bytes, pages: Collection[int] | None) -> bytes:
    """Return the XML with the type float for the images on these pages, or with None for all."""
    root = ElementTree.fromstring(xml)
    stale = [
        pixels
        for pixels in root.iterfind("{*}Image/{*}Pixels")
        if pixels.get("Type") != "float"
        if pages is None
        or any(int(b.get("IFD", 0)) in pages for b in pixels.iterfind("{*}TiffData"))
    ]
    for pixels in stale:
        pixels.set("Type", "float")
        pixels.attrib.pop("SignificantBits", None)
    return _serialised(root) if stale else xml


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
    return _serialised(root)
