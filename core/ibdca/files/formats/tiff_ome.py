"""The OME-XML of a result."""

from xml.etree import ElementTree


def _serialised(root: ElementTree.Element) -> bytes:
    """Readers look for the name OME with no prefix."""
    namespace = root.tag.removesuffix("OME")
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True)


def is_part_of_set(xml: str) -> bool:
    """Whether its planes, or its description, lie in other files too."""
    root = ElementTree.fromstring(xml)
    owners = {element.text for element in root.iterfind(".//{*}TiffData/{*}UUID")}
    return len(owners) > 1 or root.find("{*}BinaryOnly") is not None


def renamed(xml: str, name: str) -> bytes:
    """For one file of a set, whose pages stay where they were."""
    root = ElementTree.fromstring(xml)
    own = [e for e in root.iterfind(".//{*}TiffData/{*}UUID") if e.text == root.get("UUID")]
    if all(element.get("FileName") == name for element in own):
        return xml.encode()
    for element in own:
        element.set("FileName", name)
    return _serialised(root)


def reduced(xml: str, series: int, planes: int) -> bytes:
    """To one image, whose planes follow in order in this file."""
    root = ElementTree.fromstring(xml)
    root.attrib.pop("UUID", None)
    namespace = root.tag.removesuffix("OME")
    for index, image in enumerate(root.findall(f"{namespace}Image")):
        if index != series:
            root.remove(image)
    for pixels in root.iter(f"{namespace}Pixels"):
        for block in pixels.findall(f"{namespace}TiffData"):
            pixels.remove(block)
        block = ElementTree.Element(f"{namespace}TiffData", IFD="0", PlaneCount=str(planes))
        pixels.insert(len(pixels.findall(f"{namespace}Channel")), block)
    return _serialised(root)
