"""Files through the reader and the writer, with no denoising between."""

import numpy as np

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


def losses(path, suffix):
    with open_image(path) as source:
        return "; ".join(plan(source.header, path.with_suffix(suffix))[1])
