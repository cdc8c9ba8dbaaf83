"""Chooses the detectors that suit a frame and the user's settings, and runs them."""

from dataclasses import replace

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, never
from ibdca.imaging.data.validity import either
from ibdca.imaging.detect.colour_dots import find_colour_dots
from ibdca.imaging.detect.crosses import find_crosses
from ibdca.imaging.detect.defects import Detector, Evidence
from ibdca.imaging.detect.detection import Detection, detect_wide, with_hot_pixels
from ibdca.imaging.detect.random_valued import find_random_values
from ibdca.imaging.detect.sources import remaining_sources
from ibdca.imaging.detect.spikes import find_spikes
from ibdca.imaging.detect.spots import find_spots
from ibdca.imaging.detect.strokes import find_painted
from ibdca.imaging.detect.transients import find_transients
from ibdca.imaging.detect.two_level import find_specks
from ibdca.imaging.measurement import Measurement
from ibdca.kernels.tiling import for_bands
from ibdca.remembering import remembering_last


def detect(
    measurement: Measurement,
    spot_size: int,
    strength: float,
    everything: bool,
    cancelled: CancelCheck = never,
) -> Detection:
    """Find the defects that the user asked for, or with `everything` all that can be found."""
    frame, image, noise = measurement.frame, measurement.image, measurement.noise
    evidence = Evidence(
        image,
        measurement.stabilised,
        noise,
        measurement.statistics.stabiliser,
        [each.planes for each in measurement.neighbours if each.planes is not None],
        frame.neighbours.channels,
        frame.neighbours.is_spectrum,
        measurement.sources,
        image.split(frame.to_repair),
        spot_size,
        strength,
        cancelled,
    )
    spared = image.split(either(image.holes.all, frame.protected))
    detectors = _detectors(evidence, everything, measurement.statistics.is_two_level)
    key = detectors, spot_size, strength
    found = _wide_defects(measurement, key, evidence=evidence, spared=spared)
    if not everything:
        return found
    sources = measurement.sources
    if found.findings.mask is not None:
        sources = remaining_sources(sources, image, found.data, found.findings.mask, noise)
    return with_hot_pixels(found, evidence, sources, spared)


def _detectors(evidence: Evidence, everything: bool, is_two_level: bool) -> list[Detector]:
    """Return the detectors of all but single hot pixels, in the order in which they run."""
    image, channels, is_scan = evidence.image, evidence.channels, everything and is_two_level
    wanted: dict[Detector, object] = {
        find_specks: is_scan,
        find_random_values: everything and not (is_scan or channels),
        find_spikes: everything and channels and not is_scan,
        find_colour_dots: everything and len(image.planes) == 3 and not is_scan,
        find_crosses: everything and not (is_scan or channels or image.is_mosaic),
        find_painted: evidence.painted is not None,
        find_transients: evidence.times and not is_scan,
        find_spots: evidence.spot_size > 1 and not is_scan,
    }
    return [detector for detector, is_wanted in wanted.items() if is_wanted]


@remembering_last
def _wide_defects(
    measurement: Measurement,
    key: tuple[list[Detector], int, float],
    *,
    evidence: Evidence,
    spared: Array | None,
) -> Detection:
    """Run the detectors. They are slow, and a race or a slider needs the same answer many times."""
    return detect_wide(evidence, key[0], spared)


def in_levels(detection: Detection, measurement: Measurement, cancelled: CancelCheck) -> Detection:
    """Return a detection in working levels. Values that it left alone are exact."""
    image, before = measurement.image, measurement.stabilised
    planes, stabiliser = image.split(image.planes), measurement.statistics.stabiliser

    def convert(stabilised: Array) -> Array:
        if stabilised is before:
            return planes
        levels = stabiliser.inverse(stabilised, cancelled)

        def band(rows: slice) -> None:
            is_same = stabilised[:, rows] == before[:, rows]
            np.copyto(levels[:, rows], planes[:, rows], where=is_same)

        for_bands(band, planes.shape, cancelled)
        return levels

    if stabiliser.is_identity:
        return detection
    return replace(detection, data=convert(detection.data), start=convert(detection.start))
