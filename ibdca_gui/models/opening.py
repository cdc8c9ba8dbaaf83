"""Brings images into the session: a new one, the next of a folder, a mask or a reference."""

from collections.abc import Callable
from dataclasses import replace

from ibdca.arrays import Array
from ibdca.files.arranging import UnnamedSpectrumError
from ibdca.files.formats.base import Header
from ibdca.files.frames import open_stack
from ibdca.files.images import sample_at
from ibdca.imaging.restore.blur import Blur
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.stored.project import StoredImage
from ibdca_gui.models.document import Loaded, Request
from ibdca_gui.models.session import Session


def open_address(session: Session, address: str, then: Callable[[], object]) -> None:
    """Open a file or a sample. A clean sample gets noise, so that there is something to remove."""
    sample, keep = sample_at(address), session.document.keep
    noise = Noise() if sample and sample.clean else None
    blur = sample.blur if sample else None
    _open_afresh(session, lambda: Request(keep(address), noise=noise), blur, then)


def open_pixels(
    session: Session, name: str, read: Callable[[], tuple[Array, Array | None]]
) -> None:
    _open_afresh(session, lambda: Request(session.document.keep_pixels(name, *read())))


def _open_afresh(
    session: Session,
    request: Callable[[], Request],
    known_blur: Blur | None = None,
    then: Callable[[], object] = lambda: None,
) -> None:
    """Open an image with the default settings, as what suited the last one can destroy it.

    The choice of Outliers only stays, and the rest is offered as `previous_settings`.
    """

    def load() -> tuple[Loaded, bool]:
        wanted, document = request(), session.document
        try:
            return document.load(wanted), document.shows_one_scene(wanted)
        except UnnamedSpectrumError:  # Axes can only be chosen once a file is open.
            return document.load(replace(wanted, reading=Settings(axes="E"))), False

    def show(found: tuple[Loaded, bool]) -> None:
        loaded, is_one_scene = found
        own, axes = session.history.work.settings, loaded.request.reading.axes
        is_only = own.outliers_only or (session.was_outliers_only and own.blur is not None)
        fresh = Settings(outliers_only=is_only, axes=axes)
        if (previous := replace(own, noise_region=None, axes=axes, together=False)) != fresh:
            session.previous_settings = replace(previous, together=is_one_scene)
        suited = Settings(blur=known_blur) if known_blur else replace(fresh, together=is_one_scene)
        session.take_image(loaded, fresh, None if suited == fresh else suited)
        then()

    session.document.start("opening", load, show)


def use_previous_settings(session: Session) -> None:
    if previous := session.previous_settings:
        session.previous_settings = None
        session.adjust("previous settings", lambda settings: previous)
        session.notify("previous")


def open_sibling(session: Session, address: str, settings: Settings | None = None) -> None:
    """Open another file of a series, with the same part, frame and mask, and these settings."""
    document = session.document
    if not document.loaded:
        return
    work = replace(session.work, settings=settings or session.settings)
    before, header = Request.of(work), document.loaded.header

    def header_of(image: StoredImage) -> Header:
        with open_stack(document.inputs(Request(image)), before.reading) as (header, _):
            return header

    def load() -> Loaded:
        image = document.keep(address)
        if header_of(image).parts == header.parts:
            image = replace(image, part=before.image.part)
        own, sibling = header_of(image), Request(image, reading=before.reading)
        if (own.frames, own.plane_shape) == (header.frames, header.plane_shape):
            sibling = replace(sibling, frame=before.frame, mask=before.mask)
        return document.load(sibling)

    def show(loaded: Loaded) -> None:
        own, loan = (settings, None) if settings else (session.history.work.settings, session.loan)
        session.take_image(loaded, own, loan, is_browsed=True)

    document.start("opening", load, show)


def open_beside(session: Session, role: str, address: str) -> None:
    """Open the image's "mask" or its clean "reference"."""
    session.document.start(
        role,
        lambda: session.document.keep(address),
        lambda image: session.edit(f"opening a {role}", **{role: image}),
    )
