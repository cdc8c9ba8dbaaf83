"""Runs the detectors in turn, and joins what they find into one mask."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.neighbourhoods import surroundings
from ibdca.imaging.data.validity import either
from ibdca.imaging.data.working import WorkingImage, require_room
from ibdca.imaging.detect.defects import Defects, Detector, Doubt, Evidence
from ibdca.imaging.detect.hot_pixels import find_hot_pixels
from ibdca.imaging.detect.prediction import predict
from ibdca.imaging.detect.sources import Sources
from ibdca.kernels.tiling import for_bands


@dataclass(frozen=True, eq=False)
class Findings:
    """The combined findings of the detectors.

    `mask` marks every defect, in the solver's planes. `sources` are the stars and the like that
    were spared, if hot pixels were looked for. `notes` say what could not be settled. `sigma` is
    the noise's deviation, if the defects had made the estimate too high.
    """

    mask: Array | None = None
    sources: Sources | None = None
    notes: tuple[str, ...] = ()
    sigma: float | None = None

    def trusted(self, image: WorkingImage) -> Array | None:
        """Return a mask of the sources' cores, less the defects in them."""
        if not (self.sources and self.sources.count) or self.mask is None:
            return None
        return image.split(surroundings(image.planes.shape, self.sources.places, 2)) & ~self.mask


@dataclass(frozen=True, eq=False)
class Detection:
    """The stabilised data and start that the solve and the filter work from.

    `data` has a guess in place of each wide defect, and `start` in place of each hot pixel too.
    `absent` marks the values that are to be filled from around. In a heavy tail nothing parts the
    hot pixels from the core, so there they stay data, which the solve and the filter weigh.
    `settled` and `is_complete` are as in `Defects`.
    """

    data: Array
    start: Array
    absent: Array | None = None
    findings: Findings = field(default_factory=Findings)
    settled: Array | None = None
    is_complete: bool = False


def detect_wide(
    evidence: Evidence, detectors: Sequence[Detector], spared: Array | None
) -> Detection:
    """Run `detectors`, each on what the last has left. Values in `spared` stay as they are."""
    data, mask, absent, sigma, notes = evidence.planes, None, None, None, list[str]()
    settled, is_complete = None, False
    for detector in detectors:
        match detector(replace(evidence, planes=data)):
            case Doubt(note):
                notes.append(note)
            case Defects(found, guess, is_data, true_sigma) as defects:
                settled = either(settled, defects.settled)
                is_complete |= defects.is_complete
                sigma = true_sigma or sigma
                require_room(found.size, "mending this image")
                data = data.copy()
                data[found] = guess
                if spared is not None:
                    np.copyto(data, evidence.planes, where=spared)
                    found = found & ~spared
                mask, absent = either(mask, found), absent if is_data else either(absent, found)
    if settled is not None and absent is not None:
        settled = settled & ~absent
    findings = Findings(mask, None, tuple(notes), sigma)
    return Detection(data, data, absent, findings, settled, is_complete)


def with_hot_pixels(
    wide: Detection, evidence: Evidence, sources: Sources, spared: Array | None
) -> Detection:
    """Add the outliers of a pixel or two, found against a prediction from their neighbours."""
    data, known, density = wide.data, wide.findings, evidence.noise.density
    if wide.is_complete:
        return replace(wide, findings=replace(known, sources=sources))
    start = predict(data, evidence.noise, evidence.strength, evidence.cancelled)
    is_asked = evidence.spot_size > 1 or bool(evidence.times) or evidence.painted is not None
    is_mended = known.mask is not None and (is_asked or known.sigma is not None)
    mask, sources, notes = find_hot_pixels(
        replace(evidence, planes=data), start, sources, is_mended
    )
    if spared is not None:
        mask &= ~spared
    findings = Findings(either(known.mask, mask), sources, known.notes + notes, known.sigma)
    if density == 1:
        return Detection(data, start, wide.absent, findings)

    def keep_the_rest(rows: slice) -> None:
        rest = data[:, rows] + density * (start[:, rows] - data[:, rows])
        np.copyto(start[:, rows], rest, where=~mask[:, rows])

    for_bands(keep_the_rest, data.shape, evidence.cancelled)
    return Detection(data, start, either(wide.absent, mask if mask.any() else None), findings)
