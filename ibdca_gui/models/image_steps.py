"""Turns the session into a lesson's step on an image, and such a step into the session."""

from dataclasses import replace
from typing import Any

from ibdca.files.images import SAMPLE_PREFIX, sample_at
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.stored.lessons import LessonStep
from ibdca_gui.models.document import Loaded, Request
from ibdca_gui.models.session import Session


def image_step(session: Session, view: str, **fields: Any) -> LessonStep:
    """Return the session as a step, whose example is empty if the image is no sample."""
    if sample := sample_at(address := session.document.address):
        fields["example"] = address.removeprefix(SAMPLE_PREFIX)
        fields["noise"] = session.work.noise or (Noise(0) if sample.clean else None)
    return LessonStep(view, **fields).with_settings(session.settings)


def show_image_step(session: Session, step: LessonStep) -> None:
    document, settings = session.document, step.image_settings()
    address, noise = SAMPLE_PREFIX + step.sample, step.added_noise
    document.stop("opening")
    session.amend(draws=1)  # A step's text speaks of one draw of the noise.
    if document.address == address:
        plain = Request(session.work.image, noise=noise)
        session.amend(**plain.fields, settings=settings)
        return

    def load() -> Loaded:
        reading = Settings(**settings.reading)
        return document.load(Request(document.keep(address), noise=noise, reading=reading))

    def show(loaded: Loaded) -> None:
        session.history.amend(replace(session.work, settings=settings))
        session.take_image(loaded, settings, None)

    document.start("opening", load, show)
