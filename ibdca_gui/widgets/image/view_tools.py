"""The buttons and the pixel read-out that go with image panes."""

from collections.abc import Mapping

from PySide6.QtWidgets import QHBoxLayout

from ibdca.arrays import Array
from ibdca.imaging.data.working import Scale, WorkingImage
from ibdca_gui.models.document import Document
from ibdca_gui.widgets.base.basics import row, toggle, tool
from ibdca_gui.widgets.base.numbers import number_text
from ibdca_gui.widgets.image.levels import LevelsBar
from ibdca_gui.widgets.image.mosaic_colours import mosaic_colours
from ibdca_gui.widgets.image.viewport import Viewport


def view_tools(view: Viewport, levels: LevelsBar) -> QHBoxLayout:
    colour_tip = "Show the raw mosaic in colour. The saved image stays a mosaic."
    colour = toggle("In colour", "palette-outline", view.set_in_colour, colour_tip)

    def offer_colour() -> None:
        colour.setHidden(view.mosaic is None)

    tools = row(
        colour,
        levels.toggle,
        toggle("Magnifier", "magnify", view.set_magnifying, "Magnify around the pointer"),
        tool("Actual size", "numeric-1-box-outline", lambda: view.zoom_by(1 / view.scale)),
        tool(
            "Fit",
            "fit-to-screen-outline",
            view.show_whole,
            "Show the whole image. Scroll to zoom, drag to pan.",
        ),
        spacing=2,
    )
    view.changed.connect(offer_colour)
    if view.mosaic is None:
        colour.hide()
    return tools


def read_out(view: Viewport, image: WorkingImage, planes: Mapping[str, Array]) -> str:
    """Return the values under the pointer, in the data's units."""
    if (pixel := view.pixel()) is None:
        return ""
    row, column = pixel
    if image.holes.kept is not None and image.holes.kept[:, row, column].all():
        return f"x {column}  y {row}     not data ({image.pixels[row, column]})"
    values = (f"{name} {pixel_text(each, pixel, image.scale)}" for name, each in planes.items())
    return "   ".join([f" x {column}  y {row}", *values])


def pixel_text(planes: Array, pixel: tuple[int, int], scale: Scale) -> str:
    data = planes[:4, *pixel].astype(float) * scale.unit + scale.low
    digits = 0 if len(planes) > 1 else 1
    return " / ".join(number_text(round(v, digits) if scale.unit >= 1 else v) for v in data)


def linked_viewport(document: Document) -> Viewport:
    """Return a viewport that follows the open image."""
    view = Viewport(lambda shown: not document.loaded or shown is document.loaded.frame.image)

    def follow() -> None:
        if loaded := document.loaded:
            image, header = loaded.frame.image, loaded.header
            rules = loaded.request.reading.data_rules(mosaic=header.mosaic)
            mosaic = mosaic_colours(image, rules.mosaic)
            view.show_image(
                image, loaded.display, header.bottom_up, mosaic, loaded.frame.channel[0]
            )

    document.changed.connect(follow)
    document.opened.connect(lambda is_browsed: None if is_browsed else view.start_afresh())
    follow()
    return view
