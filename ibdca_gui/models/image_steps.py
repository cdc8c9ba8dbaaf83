"""Turns the session into a lesson's step on an image, and such a step into the session."""

import base64
import hashlib
from dataclasses import replace
from typing import Any

from ibdca.errors import InputError
from ibdca.files.images import SAMPLE_PREFIX, sample_at
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.stored.lessons import LARGEST_IMAGE, LessonImage, LessonStep
from ibdca.stored.project import StoredImage
from ibdca_gui.models.document import Loaded, Request
from ibdca_gui.models.session import Session


def image_step(session: Session, view: str, **fields: Any) -> LessonStep:
    """Return the session as a step, whose example is empty if the image is no sample."""
    if sample := sample_at(address := session.document.address):
        fields["example"] = address.removeprefix(SAMPLE_PREFIX)
    fields["noise"] = session.work.noise or (Noise(0) if sample and sample.clean else None)
    return LessonStep(view, **fields).with_settings(session.settings)


def with_own_image(session: Session, step: LessonStep) -> LessonStep:
    """Return the step with a copy of the open image."""
    if not session.document.loaded:
        raise InputError("Open an image first.")
    work, path = session.work, session.document.path_of(session.work.image)
    if path.is_dir() or path.stat().st_size > LARGEST_IMAGE:
        raise InputError(f"A lesson holds images of up to {LARGEST_IMAGE >> 20} MB. Use a crop.")
    if work.reference or work.mask or work.strokes or work.around:
        session.warned.emit("The step has the image, but no reference, mask, stroke or other file.")
    data = base64.b64encode(path.read_bytes()).decode()
    return replace(
        step, image=LessonImage(work.image.name, data, work.image.part), frame=work.frame
    )


def show_image_step(session: Session, step: LessonStep) -> None:
    document, settings = session.document, step.image_settings()
    address, noise = SAMPLE_PREFIX + step.sample, step.added_noise
    document.stop("opening")
    session.amend(draws=1)  # A step's text speaks of one draw of the noise.
    own = None
    if image := step.image:
        own = StoredImage(
            image.name, hashlib.sha256(image.data.encode()).hexdigest()[:16], image.part
        )
    if session.work.image == own if own else document.address == address:
        plain = Request(session.work.image, frame=step.frame, noise=noise)
        session.amend(**plain.fields, settings=settings)
        return

    def load() -> Loaded:
        reading = Settings(**settings.reading)
        if own and image and not document.path_of(own).exists():
            document.path_of(own).write_bytes(image.contents)
        kept = own or document.keep(address)
        return document.load(Request(kept, frame=step.frame, noise=noise, reading=reading))

    def show(loaded: Loaded) -> None:
        session.history.amend(replace(session.work, settings=settings))
        session.take_image(loaded, settings, None)

    document.start("opening", load, show)
