"""The "Copy as Python" and "Copy as command" actions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ibdca.algorithms.plugins import plugin_files
from ibdca.errors import InputError
from ibdca.exports.snippets import Recipe, as_command, as_python
from ibdca.files.parts import science_parts
from ibdca.imaging.settings import Settings
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.theme import application


def copy_actions(
    session: Session, settings: Callable[[], Settings], tune: Callable[[Recipe], str] | None = None
) -> dict[str, Callable[[], object]]:
    def copy(write: Callable[[Recipe], str]) -> None:
        if not (loaded := session.document.loaded):
            return
        request, address_of = loaded.request, session.document.address_of
        chosen = settings()
        header, alpha = loaded.header, loaded.frame.alpha
        has_mask = bool(header.masked_by) or not (alpha is None or alpha.all() or header.frames)
        if original := loaded.header.original:  # It has the axes that the file was opened with.
            chosen = replace(chosen, axes=original.axes)
        recipe = Recipe(
            address_of(request.image) or request.image.name,
            request.image.part,
            tuple(map(int, np.unravel_index(request.frame, loaded.header.frames))),
            request.noise,
            loaded.frame.image.scale.span,
            chosen,
            loaded.result_name,
            bool(header.nodata or header.mosaic or has_mask),
            (address_of(request.mask) or request.mask.name) if request.mask else "",
            has_mask,
            loaded.header.axes,
            tuple(science_parts(loaded.header)) if session.cleans_all_parts else (),
            plugins=tuple(map(str, plugin_files([chosen.method], chosen.model))),
        )
        try:
            application().clipboard().setText(write(recipe))
        except InputError as error:
            session.told.emit(str(error), True)
            return
        caveat = (
            ""
            if address_of(request.image)
            else f" It expects the image in a file called {request.image.name}."
        )
        caveat += " It leaves out the brush strokes." * bool(request.strokes)
        caveat += " In Python, stack the neighbouring files first." * bool(
            request.around and write is as_python
        )
        session.told.emit(f"Copied to the clipboard.{caveat}", False)

    return {
        "Copy as Python": partial(copy, as_python),
        "Copy as command": partial(copy, as_command),
    } | ({"Copy Find best as command": partial(copy, tune)} if tune else {})
