"""Files through the reader and the writer, with no denoising between."""

import functools
import importlib.resources

import numpy as np
import tifffile

from ibdca.files.catalogue import split_name
from ibdca.files.images import open_image
from ibdca.files.saving import plan, save_image


def noise(*shape, dtype=np.uint8, top=None):
    return np.random.default_rng(0).integers(0, top or np.iinfo(dtype).max, shape).astype(dtype)


def resave(path, suffix=None, part=0, change=lambda pixels: pixels):
    target = path.with_name(f"copy{suffix or split_name(path.name)[1]}")
    with open_image(path, part) as source:
        planes = map(source.read_plane, range(source.header.frame_count))
        changed = (plane._replace(pixels=change(plane.pixels)) for plane in planes)
        save_image(target, source.header, changed)
    return target


def valid_ome(path):
    """The file's OME-XML, checked against the schema and read by ome-types."""
    import ome_types

    xml = tifffile.tiffcomment(path)
    _ome_schema().validate(xml)
    return ome_types.from_xml(xml)


@functools.cache
def _ome_schema():
    import xmlschema

    schema = importlib.resources.files("ome_types") / "ome-2016-06.xsd"
    return xmlschema.XMLSchema(str(schema), allow="local")


def losses(path, suffix):
    with open_image(path) as source:
        return "; ".join(plan(source.header, path.with_suffix(suffix))[1])
