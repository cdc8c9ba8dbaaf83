"""Whether storing a smoothed result in whole numbers would undo much of the gain."""

from ibdca.imaging.frame import Frame
from ibdca.imaging.noise.model import NoiseModel
from ibdca.imaging.report.noise_summary import summarise

ROUNDING = "The noise is only a count or two, so rounding to whole numbers loses much of the gain."
# Rounding adds a variance of 1/12. Smoothing leaves under a tenth of the noise's, so at this
# variance, in counts squared, rounding costs about 1 dB.
_LARGEST_VARIANCE = 5.0


def loses_by_rounding(frame: Frame, noise: NoiseModel) -> bool:
    """A spectrum never does, as it is not smoothed, nor does an 8-bit colour picture."""
    dtype, image = frame.dtype, frame.image
    if dtype is None or dtype.kind == "f" or (dtype.itemsize == 1 and len(image.planes) > 1):
        return False
    return (
        not frame.neighbours.is_spectrum
        and 0 < summarise(noise, image.scale).variance < _LARGEST_VARIANCE
    )
