"""The steps that turn the last iterate into the finished picture, in the solver's planes.

The first makes a picture in working levels, and each further one changes that picture in place.
"""

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck
from ibdca.imaging.data.working import WorkingImage
from ibdca.imaging.detect.detection import Detection
from ibdca.imaging.noise.stabilise import Stabiliser


def every_pixel(x: Array, stabiliser: Stabiliser, cancelled: CancelCheck) -> Array:
    """Return the whole iterate as a new picture."""
    return x.copy() if stabiliser.is_identity else stabiliser.inverse(x, cancelled)


def only_outliers(x: Array, stabiliser: Stabiliser, image: WorkingImage, replaced: Array) -> Array:
    """Return the image as it was given, with the iterate's values where it is `replaced`."""
    picture = np.array(image.split(image.planes))
    _put(x, image.split(replaced), stabiliser, picture)
    return picture


def keep_settled(
    picture: Array, found: Detection, image: WorkingImage, stabiliser: Stabiliser
) -> Array:
    """Put back the values that a detector declared final: the data, or its guess at a defect."""
    assert found.settled is not None and found.findings.mask is not None
    holes = image.split(image.holes.all)
    settled = found.settled if holes is None else found.settled & ~holes
    np.copyto(picture, image.split(image.planes), where=settled)
    _put(found.data, settled & found.findings.mask, stabiliser, picture)
    return picture


def keep_protected(picture: Array, image: WorkingImage, protected: Array) -> Array:
    """Put back the data that the user painted as protected."""
    np.copyto(picture, image.split(image.planes), where=image.split(protected))
    return picture


def _put(stabilised: Array, mask: Array, stabiliser: Stabiliser, picture: Array) -> None:
    """Copy the masked values into `picture`, in working levels."""
    for index, places in enumerate(map(np.flatnonzero, mask)):
        values = stabilised[index].take(places)
        picture[index].put(places, stabiliser.inverse_values(values, index, places))
