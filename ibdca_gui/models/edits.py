"""The changes to the settings that take more than setting one field."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ibdca.files.images import sample_at
from ibdca.imaging.noise.spectrum import Region
from ibdca.imaging.restore.blur import Blur
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.problems.models import FORMULA
from ibdca_gui.models.session import Session


def sharpen(session: Session, blur: Blur | None) -> None:
    session.adjust("sharpening", lambda settings: _sharpening(session, blur))


def _sharpening(session: Session, blur: Blur | None) -> Settings:
    """Return the settings that remove this blur. Outliers only is off until it is gone again."""
    settings = session.settings
    if settings.outliers_only and blur:
        text = "Sharpening changes every pixel, so “Outliers only” is off meanwhile."
        session.told.emit(text, False)
    was_only = settings.outliers_only or (session.was_outliers_only and bool(settings.blur))
    session.was_outliers_only = was_only
    return replace(settings, blur=blur, outliers_only=was_only and not blur)


def add_noise(session: Session, noise: Noise | None) -> None:
    """Set the simulated noise. Sharpening follows its blur, unless the user has set another."""
    sample, settings = sample_at(session.document.address), session.settings
    before, after = (
        (each and each.blur) or (sample.blur if sample else None)
        for each in (session.work.noise, noise)
    )
    if after != before and settings.is_cauchy and settings.blur in (None, before):
        settings = _sharpening(session, after)
    session.edit("simulated noise", noise=noise, settings=settings)


def use_model(session: Session, name: str, values: Mapping[str, Any]) -> None:
    """Choose an image model. Simulated noise becomes the damage that the model is for."""
    settings, noise = session.settings.with_model(name).with_overrides(**values), session.work.noise
    kind = settings.image_model.damage or Noise.kind * name.startswith(FORMULA)
    session.edit("model", settings=settings, noise=noise and noise.of_kind(kind))


def remove_grain(session: Session, on: bool, region: Region | None = None) -> None:
    session.change("removing grain" if on else "keeping grain", grain=on, noise_region=region)


def use_preset(session: Session, preset: Settings, what: str) -> None:
    """Apply only a preset's tuning. What the user said of the image and its defects stays."""
    tuning = ("method", "preset", "strength", "overrides", "per_method", "data_range", "model")
    session.change(what, **{name: getattr(preset, name) for name in tuning})


def locked_settings(session: Session) -> Settings:
    """Return the settings in force, fixed at their values for the frame on show."""
    loaded = session.document.loaded
    return session.settings.locked_to(loaded.statistics) if loaded else session.settings


def lock(session: Session, on: bool) -> None:
    session.adjust("lock", lambda settings: locked_settings(session) if on else settings.unlocked())
