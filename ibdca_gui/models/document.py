"""The open image: which file and frame, with what noise and reference, made ready to solve."""

import contextlib
import shutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal

from ibdca.arrays import Array
from ibdca.batch.planning import files_around
from ibdca.errors import InputError
from ibdca.exports.rendering import Display, fitted_display
from ibdca.files.arranging import UnnamedSpectrumError
from ibdca.files.atomic import describe
from ibdca.files.catalogue import lossless_suffix, stem_of
from ibdca.files.formats.base import Header, Plane
from ibdca.files.frames import Frames, NamedFile, looks_in_other_files
from ibdca.files.images import (
    data_rules,
    header_for,
    open_image,
    read_mask,
    sample_at,
)
from ibdca.files.saving import save_image
from ibdca.imaging.data.axes import FrameAxes
from ibdca.imaging.detect.strokes import Stroke
from ibdca.imaging.frame import Frame, make_frame
from ibdca.imaging.restore.blur import Blur
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.stored.project import StoredImage
from ibdca.stored.project_file import LARGEST_CONTENTS, new_member
from ibdca_gui.models.worker import Job, Worker


@dataclass(frozen=True)
class Request:
    """A description of the image to load.

    `address` is how a script would name the image: a path or a sample. Empty if neither. `reading`
    holds the settings that say what the values mean.
    """

    image: StoredImage
    address: str = ""
    reference: StoredImage | None = None
    frame: int = 0
    noise: Noise | None = None
    reading: Settings = field(default_factory=Settings)
    mask: StoredImage | None = None
    mask_address: str = ""
    around: tuple[StoredImage, ...] = ()
    strokes: tuple[Stroke, ...] = ()
    # It was reached by stepping through its folder.
    is_browsed: bool = field(default=False, compare=False)

    @property
    def known_blur(self) -> Blur | None:
        sample = sample_at(self.address)
        return (self.noise.blur if self.noise else None) or (sample.blur if sample else None)


@dataclass(frozen=True, eq=False)
class Loaded:
    """A loaded image, ready to solve.

    `display` is the contrast to show it with, and `span` its working scale.
    """

    request: Request
    header: Header
    frame: Frame
    alpha: Array | None
    display: Display
    noisy_psnr: float | None

    @property
    def span(self) -> float:
        return self.frame.image.scale.span

    @property
    def result_name(self) -> str:
        name = self.request.image.name
        return f"{stem_of(name)}-denoised{lossless_suffix(self.header, name)}"


class Document(QObject):
    """The open image.

    Files are read from copies in `store`, so that the work outlives changes to the originals. A
    request that fails leaves the image as it was. `opened` tells of a new image, and `changed` of
    every new scene.
    """

    changed = Signal()
    opened = Signal()
    requested = Signal()

    def __init__(self, files: Worker, store: Path) -> None:
        super().__init__()
        self.loaded: Loaded | None = None
        self.wanted: Request | None = None
        self._files, self._store = files, store
        self._reading = Settings()

    @property
    def loading(self) -> bool:
        return self._files.is_busy("document")

    def path_of(self, image: StoredImage) -> Path:
        return self._store / image.member

    def files_around(self, request: Request) -> tuple[NamedFile, ...]:
        return tuple(NamedFile(other.name, self.path_of(other)) for other in request.around)

    def open(
        self, address: str, noise: Noise | None = None, afresh: Callable[[], object] | None = None
    ) -> None:
        """Open an image.

        With `afresh`, it is read with the default settings, and `afresh` is called once it is on
        show. Otherwise it is read as the last one was.
        """
        self._open(lambda: Request(self._keep(address), address, noise=noise), afresh)

    def open_sibling(self, address: str) -> None:
        """Open another file of a series, at the same part and frame and with the same mask."""
        if not self.loaded:
            return
        before, header = self.loaded.request, self.loaded.header

        def request() -> Request:
            image = self._keep(address)
            with open_image(self.path_of(image), 0, image.name, self._reading.axes) as source:
                part = before.image.part if source.header.parts == header.parts else 0
            with open_image(self.path_of(image), part, image.name, self._reading.axes) as source:
                own = source.header
            sibling = Request(replace(image, part=part), address, is_browsed=True)
            if (own.frames, own.plane_shape) != (header.frames, header.plane_shape):
                return sibling
            return replace(
                sibling, frame=before.frame, mask=before.mask, mask_address=before.mask_address
            )

        self._open(request, None)

    def open_pixels(
        self,
        name: str,
        read: Callable[[], tuple[Array, Array | None]],
        afresh: Callable[[], object],
    ) -> None:
        self._open(lambda: Request(self._keep_pixels(name, *read())), afresh)

    def _open(self, request: Callable[[], Request], afresh: Callable[[], object] | None) -> None:
        def show(loaded: Loaded) -> None:
            self.show(loaded)
            if afresh:
                afresh()

        def load(job: Job) -> Loaded:
            wanted = replace(request(), reading=Settings() if afresh else self._reading)
            try:
                return self.load(wanted)
            except UnnamedSpectrumError:  # Axes can only be chosen once a file is open.
                if not afresh:
                    raise
                return self.load(replace(wanted, reading=Settings(axes="E")))

        self.wanted = None
        self.start(Job(load, done=show))

    def read_as(self, reading: Settings) -> None:
        self._reading = reading
        if self.wanted and self.wanted.reading.axes != reading.axes:  # The frames are other ones.
            self.revise(reading=reading, frame=0)
        self.revise(reading=reading)

    def open_mask(self, address: str) -> None:
        if request := self.wanted:
            self._request(
                lambda: self.load(replace(request, mask=self._keep(address), mask_address=address))
            )

    def open_reference(self, address: str) -> None:
        if request := self.wanted:
            self._request(lambda: self.load(replace(request, reference=self._keep(address))))

    def revise(self, **changes: object) -> None:
        if self.wanted and (request := replace(self.wanted, **changes)) != self.wanted:  # type: ignore[arg-type]
            self.wanted = request
            self._request(lambda: self.load(request))

    def _request(self, load: Callable[[], Loaded]) -> None:
        self.start(Job(lambda job: load(), done=self.show))

    def start(self, job: Job) -> None:
        job.failed = self._revert
        self._files.submit("document", job)
        self.requested.emit()

    def show(self, loaded: Loaded) -> None:
        is_new = self.loaded is None or self.loaded.request.image != loaded.request.image
        self.loaded, self.wanted = loaded, loaded.request
        if is_new:
            self.opened.emit()
        self.changed.emit()

    def _revert(self, error: Exception) -> None:
        self.wanted = self.loaded.request if self.loaded else None
        self.requested.emit()

    def load(self, request: Request) -> Loaded:
        """Read the requested image. This is slow, so call it on the worker's thread."""
        (loaded,) = self.load_each(request, [request.frame])
        return loaded

    def load_each(self, request: Request, indices: Iterable[int]) -> Iterator[Loaded]:
        """Yield the request at each of those frames, from one opening of the file."""
        image, reading = request.image, request.reading
        with open_image(self.path_of(image), image.part, image.name, reading.axes) as source:
            header = source.header
            if looks_in_other_files(FrameAxes(header.frame_axes, header.frames)):
                request = self._with_files_around(request)
            frames = Frames(source, reading, self.files_around(request))
            for index in indices:
                if index >= header.frame_count:
                    raise InputError(f"{image.name}: there is no frame {index + 1}")
                yield self._load_frame(replace(request, frame=index), header, frames)

    def _load_frame(self, request: Request, header: Header, frames: Frames) -> Loaded:
        image, reference = request.image, None
        (pixels, alpha), others = frames.plane(request.frame), frames.companions(request.frame)
        if clean := request.reference:
            with open_image(
                self.path_of(clean), clean.part, clean.name, request.reading.axes
            ) as source:
                if source.header.frame_count != header.frame_count:
                    raise InputError(f"{clean.name}: its number of frames is not the image's")
                reference = source.read_plane(request.frame).pixels
        mask = None
        if named := request.mask:
            mask = read_mask(self.path_of(named), header, request.frame, named.name)
        data_range = request.reading.data_range
        rules = data_rules(header, request.reading, mask)
        try:
            scene = make_frame(
                pixels, data_range, request.noise, reference, rules, others, request.strokes
            )
        except InputError as error:
            raise InputError(f"{image.name}: {error}") from error
        shown = scene.reference.planes if scene.reference else scene.image.planes
        display = fitted_display(
            shown, scene.image.holes.all, header.dtype == np.uint8 and not data_range
        )
        return Loaded(
            request,
            header,
            scene,
            alpha,
            display,
            scene.reference.psnr(scene.image.planes) if scene.reference else None,
        )

    def _with_files_around(self, request: Request) -> Request:
        """Return the request with its neighbouring files.

        A project brings its own, and has no folder to look in.
        """
        if not request.address:
            return request if request.reading.neighbours else replace(request, around=())
        path, kept = Path(request.address), {other.name: other for other in request.around}
        around = []
        for name, file in files_around([path], request.reading.neighbours)[path]:
            with contextlib.suppress(InputError):
                around.append(kept.get(name) or self._keep(str(file)))
        return replace(request, around=tuple(around))

    def _keep(self, address: str) -> StoredImage:
        path = Path(address)
        with contextlib.suppress(UnnamedSpectrumError), open_image(path) as source:
            if sample := sample_at(address):
                return self._keep_pixels(sample.title, *source.read_plane(0))
        image = StoredImage(path.name.encode(errors="replace").decode(), new_member())
        try:
            if path.stat().st_size > LARGEST_CONTENTS:  # No project could hold it anyway.
                for link in (self.path_of(image).hardlink_to, self.path_of(image).symlink_to):
                    with contextlib.suppress(OSError):
                        link(path.resolve())
                        return image
            shutil.copyfile(path, self.path_of(image))
        except OSError as error:
            self.path_of(image).unlink(missing_ok=True)
            raise InputError(
                f"{path}: cannot keep a copy in {self._store}: {describe(error)}"
            ) from error
        return image

    def _keep_pixels(self, name: str, pixels: Array, alpha: Array | None) -> StoredImage:
        image = StoredImage(name, new_member())
        file = self.path_of(image).with_suffix(".png" if pixels.dtype.kind == "u" else ".tif")
        save_image(
            file, replace(header_for(pixels), has_alpha=alpha is not None), [Plane(pixels, alpha)]
        )
        file.rename(self.path_of(image))
        return image
