"""One image with what has been measured on it, which every choice of settings shares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, never
from ibdca.imaging.data.validity import either
from ibdca.imaging.data.working import WorkingImage, to_working
from ibdca.imaging.detect.alignment import AlignedFrame, align_neighbours
from ibdca.imaging.detect.colour_dots import find_colour_dots
from ibdca.imaging.detect.crosses import find_crosses
from ibdca.imaging.detect.defects import Detector, Evidence
from ibdca.imaging.detect.detection import Detection, detect_wide, with_hot_pixels
from ibdca.imaging.detect.random_valued import find_random_values
from ibdca.imaging.detect.sources import Sources, find_sources, remaining_sources
from ibdca.imaging.detect.spikes import find_spikes
from ibdca.imaging.detect.spots import find_spots
from ibdca.imaging.detect.strokes import find_painted
from ibdca.imaging.detect.transients import find_transients
from ibdca.imaging.detect.two_level import find_specks, is_two_level_scan
from ibdca.imaging.noise.estimate import estimate_noise
from ibdca.imaging.noise.model import NoiseModel
from ibdca.imaging.noise.spectrum import Region, colour_basis, grain_spectra
from ibdca.imaging.noise.stabilise import Stabiliser
from ibdca.kernels.tiling import for_bands


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The other planes that help to detect defects in a plane.

    They are the same plane at other `times`, by name, and the adjacent `channels` of a cube. A
    plane one pixel high that `is_spectrum` needs no channels.
    """

    times: Mapping[str, Array] = field(default_factory=dict)
    channels: Sequence[Array] = ()
    is_spectrum: bool = False


class Analysis:
    """An image with its noise estimate and detections, each computed when first asked for.

    The `companions` are in the solver's planes, and `protected` and `to_repair` are
    the user's masks. An image that is part of a `whole` has the noise of that whole.
    """

    def __init__(
        self,
        image: WorkingImage,
        companions: Neighbours | None = None,
        protected: Array | None = None,
        to_repair: Array | None = None,
        whole: "Analysis | None" = None,
    ) -> None:
        self.image, self.companions = image, companions or Neighbours()
        self.protected, self.to_repair = protected, to_repair
        self._whole = whole if whole and whole.image.period == image.period else None
        self._stabilised: Array | None = None
        self._sources: Sources | None = None
        self._witnesses: tuple[AlignedFrame, ...] | None = None
        self._last_wide: tuple[object, Detection] | None = None
        self._last_grain: tuple[Region | None, Array] | None = None

    @property
    def planes(self) -> Array:
        """The data as the solver takes it: a mosaic's colours each in a plane, which is a copy."""
        return self.image.split(self.image.planes)

    def in_planes(self, mask: Array | None) -> Array | None:
        return None if mask is None else self.image.split(mask)

    @cached_property
    def holes(self) -> Array | None:
        return self.in_planes(self.image.holes.all)

    @cached_property
    def noise(self) -> NoiseModel:
        if self._whole:
            return self._whole.noise
        return estimate_noise(self.planes, self.holes, self.image.quantum)

    @cached_property
    def stabiliser(self) -> Stabiliser:
        return Stabiliser(self.noise.cores)

    def stabilised(self, cancelled: CancelCheck = never) -> Array:
        if self._stabilised is None:
            self._stabilised = self.stabiliser.forward(self.planes, cancelled)
        return self._stabilised

    @cached_property
    def colour_basis(self) -> Array:
        if self._whole:
            return self._whole.colour_basis
        return colour_basis(self.planes, self.holes, self.stabiliser)

    def grain(self, region: Region | None) -> Array:
        """Return the noise's spectra: in `region` if that fits, or else in the flattest parts."""
        if self._whole:
            return self._whole.grain(region)
        if not (last := self._last_grain) or last[0] != region:
            is_given = region is not None and region.fits(self.image)
            part = region.within(self.image) if region and is_given else np.s_[:, :, :]
            holes = None if self.holes is None else self.holes[part]
            sample = self.planes[part], holes, self.stabiliser, self.colour_basis, self.noise
            self._last_grain = last = region, grain_spectra(*sample, is_given)
        return last[1]

    def sources(self, cancelled: CancelCheck = never) -> Sources:
        if self._sources is None:
            self._sources = find_sources(
                self.image, self.stabilised(cancelled), self.noise, cancelled
            )
        return self._sources

    def witnesses(self, cancelled: CancelCheck = never) -> tuple[AlignedFrame, ...]:
        """Return the neighbouring frames, each aligned with this one or marked as unusable."""
        if self._witnesses is None:
            times = self.companions.times
            self._witnesses = (
                align_neighbours(self.planes, times, self.stabiliser, cancelled) if times else ()
            )
        return self._witnesses

    @cached_property
    def is_two_level(self) -> bool:
        if self._whole:
            return self._whole.is_two_level
        return not self.image.is_mosaic and is_two_level_scan(self.image)

    def detect(
        self, spot_size: int, strength: float, everything: bool, cancelled: CancelCheck = never
    ) -> Detection:
        """Find the defects that the user asked for, or with `everything` all that the model can."""
        around = [each.planes for each in self.witnesses(cancelled) if each.planes is not None]
        channels, is_scan = self.companions.channels, everything and self.is_two_level
        wanted: dict[Detector, object] = {
            find_specks: is_scan,
            find_random_values: everything and not (is_scan or channels),
            find_spikes: everything and channels and not is_scan,
            find_colour_dots: everything and len(self.image.planes) == 3 and not is_scan,
            find_crosses: everything and not (is_scan or channels or self.image.is_mosaic),
            find_painted: self.to_repair is not None,
            find_transients: around and not is_scan,
            find_spots: spot_size > 1 and not is_scan,
        }
        detectors = [each for each, is_wanted in wanted.items() if is_wanted]
        if not detectors:
            return Detection(planes := self.planes, planes, is_stabilised=False)
        spared = either(self.holes, self.in_planes(self.protected))
        evidence = Evidence(
            self.image,
            self.stabilised(cancelled),
            self.noise,
            self.stabiliser,
            around,
            channels,
            self.companions.is_spectrum,
            partial(self.sources, cancelled),
            self.in_planes(self.to_repair),
            spot_size,
            strength,
            cancelled,
        )
        key, last = (spot_size, strength, everything), self._last_wide
        found = last[1] if last and last[0] == key else detect_wide(evidence, detectors, spared)
        self._last_wide = key, found
        if not everything:
            return found
        sources = self.sources(cancelled)
        if found.findings.mask is not None:
            sources = remaining_sources(
                sources, self.image, found.data, found.findings.mask, self.noise
            )
        return with_hot_pixels(found, evidence, sources, spared)

    def in_levels(self, detection: Detection, cancelled: CancelCheck) -> Detection:
        """Return a detection in working levels. Values that it left alone are exact."""
        if not detection.is_stabilised or self.stabiliser.is_identity:
            return detection
        planes, before = self.planes, self.stabilised(cancelled)

        def convert(stabilised: Array) -> Array:
            levels = self.stabiliser.inverse(stabilised, cancelled)

            def band(rows: slice) -> None:
                is_same = stabilised[:, rows] == before[:, rows]
                np.copyto(levels[:, rows], planes[:, rows], where=is_same)

            for_bands(band, planes.shape, cancelled)
            return levels

        data, start = convert(detection.data), convert(detection.start)
        return replace(detection, data=data, start=start, is_stabilised=False)

    def crop(self, rows: slice, columns: slice) -> "Analysis":
        """Return an `aligned` part of the image, which keeps the noise estimate of the whole."""
        image = self.image.crop(rows, columns)

        def cropped(planes: Array) -> Array:
            return image.split(self.image.join(planes)[:, rows, columns].copy())

        companions = replace(
            self.companions,
            times={name: cropped(planes) for name, planes in self.companions.times.items()},
            channels=list(map(cropped, self.companions.channels)),
        )
        protected, to_repair = (
            None if m is None else m[:, rows, columns] for m in (self.protected, self.to_repair)
        )
        return Analysis(image, companions, protected, to_repair, self)

    def without(self, hidden: Array) -> "Analysis":
        """Return this analysis with the `hidden` values treated as missing, and filled."""
        image, old = self.image, self.image.holes
        holes = replace(old, all=either(old.all, hidden), flagged=either(old.flagged, hidden))
        rest = to_working(image.pixels, image.scale, holes, image.period)
        return Analysis(rest, self.companions, self.protected, self.to_repair, self)
