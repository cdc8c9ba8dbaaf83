"""Turns the session into a lesson's step on an image, and such a step into the session."""

from typing import Any

from ibdca.files.images import SAMPLE_PREFIX, sample_at
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.stored.lessons import LessonStep
from ibdca_gui.models.session import Session


def image_step(session: Session, view: str, **fields: Any) -> LessonStep:
    """Return the session as a step, whose example is empty if the image is no sample."""
    if (request := session.document.wanted) and (sample := sample_at(request.address)):
        fields["example"] = request.address.removeprefix(SAMPLE_PREFIX)
        fields["noise"] = request.noise or (Noise(0) if sample.clean else None)
    return LessonStep(view, **fields).with_settings(session.settings.value)


def show_image_step(session: Session, step: LessonStep) -> None:
    now, wanted = session.document.wanted, (SAMPLE_PREFIX + step.sample, step.added_noise)
    # First, or the sample could be read with the axes or flags of the user's own image.
    session.settings.lend(step.image_settings())
    if session.draws != 1:  # A step's text speaks of one draw of the noise.
        session.set_draws(1)
    if not now or (now.address, now.noise) != wanted or now.reference or now.strokes or now.mask:
        session.document.open(*wanted)
