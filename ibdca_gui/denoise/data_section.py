"""The folded controls that say which values are data, and whether they are a colour mosaic."""

from PySide6.QtWidgets import QLineEdit

from ibdca.imaging.data.mosaic import MOSAIC_CHOICES
from ibdca_gui.denoise.bad_pixel_dialog import BadPixelDialog
from ibdca_gui.models.opening import open_beside
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.basics import (
    ElidedLabel,
    Picker,
    Section,
    button,
    check_box,
    column,
    explain,
    growing,
    label,
    row,
    tool,
)
from ibdca_gui.widgets.base.numbers import parse_numbers

_MISSING = {"auto": "Keep, but fill NaN", "keep": "Keep all", "fill": "Fill all"}
_MOSAICS = {name: name for name in MOSAIC_CHOICES} | {"auto": "Automatic", "none": "None"}


class DataSection(Section):
    def __init__(self, session: Session, preferences: Preferences) -> None:
        self._session, self._preferences = session, preferences
        self.detect = check_box(
            "Find flags and nodata",
            lambda on: session.change("finding flags", detect_invalid=on),
            "The value that the file declares, and those that detectors write in their gaps.",
        )
        self.values = QLineEdit(placeholderText="such as 0; -9999")
        explain(self.values, "Values that are not data", "Separate them with spaces or semicolons.")
        self.values.editingFinished.connect(self._read_values)
        self.mask_name = ElidedLabel("muted")
        self.choose_mask = button(
            "Choose…",
            self._ask_mask,
            "An image that is not 0 at bad pixels, such as a bad-pixel map",
        )
        self.clear_mask = tool(
            "Use no mask", "close", lambda: session.edit("removing the mask", mask=None)
        )
        self.find_bad = button(
            "Find bad pixels…",
            self._find_bad_pixels,
            "Choose darks, or frames of a moving scene. You see the map of their bad pixels, which"
            " can then become the mask and be filled.",
        )
        self.missing = Picker(
            "What becomes of values that are not data",
            _MISSING,
            lambda mode: session.change("keep or fill", missing=mode),
            "Kept values are saved bit for bit. Filled ones are taken from the data around them.",
        )
        self.mosaic = Picker(
            "Colour mosaic",
            _MOSAICS,
            lambda pattern: session.change("mosaic", mosaic=pattern),
            "For a colour camera's raw frame. Each colour is then denoised by itself.",
        )
        super().__init__(
            "Flags, mask and mosaic",
            column(
                self.detect,
                row(label("Not data"), growing(self.values)),
                row(label("Mask"), growing(self.mask_name), self.clear_mask, self.choose_mask),
                self.find_bad,
                row(label("On saving"), growing(self.missing)),
                row(label("Mosaic"), growing(self.mosaic)),
            ),
        )
        session.watch(self._refresh, "settings")
        session.document.changed.connect(self._refresh)
        self._refresh()

    def _read_values(self) -> None:
        if (values := parse_numbers(self.values.text())) is None:
            text = f"“{self.values.text()}” is not a list of numbers, such as 0; -9999."
            self._session.told.emit(text, True)
        else:
            self._session.change("values that are not data", invalid=values)
        self._refresh()

    def _ask_mask(self) -> None:
        folder = self._preferences.folder
        for path in dialogs.ask_files(self, "Open a mask", folder, dialogs.ANY_IMAGE):
            open_beside(self._session, "mask", str(path))

    def _find_bad_pixels(self) -> None:
        title, folder = "Dark frames, or frames of a moving scene", self._preferences.folder
        if sources := dialogs.ask_files(self, title, folder, dialogs.ANY_IMAGE, True):
            BadPixelDialog(self, self._session, sources).open()

    def _refresh(self) -> None:
        settings, loaded = self._session.settings, self._session.document.loaded
        mask = loaded.request.mask if loaded else None
        self.detect.setChecked(settings.detect_invalid)
        self.values.setText("; ".join(repr(value).removesuffix(".0") for value in settings.invalid))
        self.mask_name.show_text(mask.name if mask else "none")
        self.clear_mask.setVisible(mask is not None)
        self.missing.show_value(settings.missing)
        self.mosaic.show_value(settings.mosaic)
        self.mosaic.setEnabled(loaded is not None and loaded.header.colours == 1)
