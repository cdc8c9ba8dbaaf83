"""The open image: the frame that the user's work asks for, read and made ready to solve."""

import contextlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from ibdca.arrays import Array
from ibdca.batch.planning import neighbouring_files, series_of_files
from ibdca.errors import CancelCheck, InputError
from ibdca.exports.rendering import Display, fitted_display
from ibdca.files.arranging import UnnamedSpectrumError
from ibdca.files.catalogue import lossless_suffix, stem_of
from ibdca.files.formats.base import Header, Plane
from ibdca.files.frames import (
    Inputs,
    NamedFile,
    continues_in_files,
    looks_in_other_files,
    open_stack,
)
from ibdca.files.images import header_for, open_image, sample_at
from ibdca.files.saving import save_image
from ibdca.imaging.data.axes import FrameAxes
from ibdca.imaging.detect.strokes import Stroke
from ibdca.imaging.frame import Frame
from ibdca.imaging.measurement import Measurement, Statistics, estimate_statistics, measure
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.imaging.stack import frame_reader
from ibdca.imaging.together.stacks import shows_one_scene
from ibdca.remembering import remembering_last
from ibdca.stored.copies import Copies
from ibdca.stored.project import Project, StoredImage
from ibdca.stored.project_file import new_member
from ibdca_gui.models.worker import Job, Worker


@dataclass(frozen=True)
class Request:
    """The part of the user's work that the frame on show is made from.

    `reading` holds just the settings that say what the values mean.
    """

    image: StoredImage
    reference: StoredImage | None = None
    frame: int = 0
    noise: Noise | None = None
    mask: StoredImage | None = None
    around: tuple[StoredImage, ...] = ()
    strokes: tuple[Stroke, ...] = ()
    reading: Settings = field(default_factory=Settings)

    @classmethod
    def of(cls, work: Project) -> "Request":
        fields = {name: getattr(work, name) for name in cls(work.image).fields}
        return cls(**fields, reading=Settings(**work.settings.reading))

    @property
    def fields(self) -> dict[str, Any]:
        """Those that the work has under the same names."""
        return {name: value for name, value in vars(self).items() if name != "reading"}


@dataclass(frozen=True, eq=False)
class Loaded:
    """A loaded frame. `display` is the contrast to show it with.

    What is measured on it is kept, for every solve to share. Ask for that on the solver's thread.
    """

    request: Request
    header: Header
    frame: Frame
    display: Display
    noisy_psnr: float | None

    @cached_property
    def statistics(self) -> Statistics:
        return estimate_statistics(self.frame.image)

    @remembering_last
    def measure(self, *, cancelled: CancelCheck) -> Measurement:
        return measure(self.frame, self.statistics, cancelled)

    @property
    def axes(self) -> FrameAxes:
        return FrameAxes(self.header.frame_axes, self.header.frames)

    @property
    def result_name(self) -> str:
        name = self.request.image.name
        return f"{stem_of(name)}-denoised{lossless_suffix(self.header, name)}"


class Document(QObject):
    """The open image.

    Files are read from their `copies` in `store`, which only the `files` thread may change.

    `leaving` tells that the frame on show is about to go, and with it all that was made from it.
    Then `opened` tells of another image, and whether it was reached by browsing, and `changed` of
    every new frame. `requested` tells that loading has begun or failed.
    """

    leaving = Signal()
    opened = Signal(bool)
    changed = Signal()
    requested = Signal()

    def __init__(self, files: Worker, store: Path) -> None:
        super().__init__()
        self.loaded: Loaded | None = None
        self._files, self.copies = files, Copies(store)
        self._addresses: dict[str, str] = {}

    @property
    def loading(self) -> bool:
        return self._files.is_busy("document")

    @property
    def address(self) -> str:
        return self.address_of(self.loaded.request.image) if self.loaded else ""

    @property
    def has_reference(self) -> bool:
        """Whether the frame on show has a clean image to be scored against."""
        return bool(self.loaded and self.loaded.frame.reference)

    def address_of(self, image: StoredImage) -> str:
        """Return how a script would name the image: a path or a sample, or "" if it is neither."""
        return self._addresses.get(image.member, "")

    def path_of(self, image: StoredImage) -> Path:
        return self.copies.path_of(image.member)

    def inputs(self, request: Request) -> Inputs:
        def named(image: StoredImage) -> NamedFile:
            return NamedFile(image.name, self.path_of(image), image.part)

        return Inputs(
            self.path_of(request.image),
            name=request.image.name,
            part=request.image.part,
            noise=request.noise,
            reference=named(request.reference) if request.reference else None,
            mask=named(request.mask) if request.mask else None,
            neighbours=tuple(map(named, request.around)),
            strokes=request.strokes,
        )

    def start(
        self,
        lane: str,
        read: Callable[[], Any],
        done: Callable[[Any], object],
        failed: Callable[[], object] = lambda: None,
    ) -> None:
        """Read in the background, in place of whatever that lane is reading."""

        def fail(error: Exception) -> None:
            failed()
            self.requested.emit()

        def finish(value: Any) -> None:
            done(value)
            if self.copies.are_unfinished:
                self._files.submit("copying", Job(lambda job: self.copies.carry_on(), patience=1))

        self._files.submit(f"document {lane}", Job(lambda job: read(), done=finish, failed=fail))
        self.requested.emit()

    def stop(self, lane: str) -> None:
        self._files.cancel(f"document {lane}")
        self.requested.emit()

    def show(self, loaded: Loaded, is_browsed: bool = False) -> None:
        is_new = self.loaded is None or self.loaded.request.image != loaded.request.image
        self.leaving.emit()
        self.loaded = loaded
        if is_new:
            self.opened.emit(is_browsed)
        self.changed.emit()

    def load(self, request: Request) -> Loaded:
        """Read the requested frame. This is slow, so call it on a worker's thread."""
        request, reading = self._with_neighbouring_files(request), request.reading
        with open_stack(self.inputs(request), reading) as (header, stack):
            if request.frame >= header.frame_count:
                raise InputError(f"{request.image.name}: there is no frame {request.frame + 1}")
            frame = replace(frame_reader(stack, reading)(request.frame), bottom_up=header.bottom_up)
        image, reference = frame.image, frame.reference
        is_8_bit = header.dtype == np.uint8 and not reading.data_range
        display = fitted_display((reference or image).planes, image.holes.all, is_8_bit)
        noisy_psnr = reference.psnr(image.planes) if reference else None
        return Loaded(request, header, frame, display, noisy_psnr)

    def shows_one_scene(self, request: Request) -> bool:
        """Return whether the image is a movie or a volume of one scene. This reads some frames."""
        with open_stack(self.inputs(request), request.reading) as (header, stack):
            return not continues_in_files(header) and shows_one_scene(stack)

    def _with_neighbouring_files(self, request: Request) -> Request:
        """Return the request with copies of the files that its frames need as neighbours.

        A project brings its own, and has no folder to look in.
        """
        image, reading = request.image, request.reading
        if not reading.neighbours:
            return replace(request, around=())
        with open_image(self.path_of(image), image.part, image.name, reading.axes) as source:
            if not (self.address_of(image) and looks_in_other_files(source.header)):
                return request
        path, kept = Path(self.address_of(image)), {other.name: other for other in request.around}
        around = []
        for other in neighbouring_files(
            series_of_files([path])[path], path.name, reading.neighbours
        ):
            with contextlib.suppress(InputError):
                around.append(kept.get(other.name) or self.keep(str(other.path)))
        return replace(request, around=tuple(around))

    def keep(self, address: str) -> StoredImage:
        """Copy a file or a sample into the store."""
        image = self._copy(address)
        self._addresses[image.member] = address
        return image

    def _copy(self, address: str) -> StoredImage:
        path = Path(address)
        with contextlib.suppress(UnnamedSpectrumError), open_image(path) as source:
            if sample := sample_at(address):
                planes = map(source.read_plane, range(source.header.frame_count))
                return self._write(sample.title, source.header, planes)
        image = StoredImage(path.name.encode(errors="replace").decode(), new_member())
        self.copies.add(image.member, path)
        return image

    def keep_pixels(self, name: str, pixels: Array, alpha: Array | None) -> StoredImage:
        header = replace(header_for(pixels), has_alpha=alpha is not None)
        return self._write(name, header, [Plane(pixels, alpha)])

    def _write(self, name: str, header: Header, planes: Iterable[Plane]) -> StoredImage:
        image = StoredImage(name, new_member())
        is_picture = header.dtype.kind == "u" and not header.frames
        file = self.path_of(image).with_suffix(".png" if is_picture else ".tif")
        save_image(file, header, planes)
        file.rename(self.path_of(image))
        return image
