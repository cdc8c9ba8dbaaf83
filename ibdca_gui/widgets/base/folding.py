"""The button that folds a sidebar away."""

from PySide6.QtWidgets import QToolButton

from ibdca_gui.widgets.base.basics import explain
from ibdca_gui.widgets.base.theme import set_icon, theme


class ControlsToggle(QToolButton):
    """A button that folds the sidebar away.

    Presenting folds it too, as on a projector the picture needs the room.
    """

    def __init__(self) -> None:
        super().__init__()
        explain(self, "Controls", "Show or hide the controls")
        set_icon(self, "tune")
        self.setCheckable(True)
        self._presenting: bool | None = None
        theme().changed.connect(self._follow_theme)
        self._follow_theme()

    def _follow_theme(self) -> None:
        if self._presenting != theme().presenting:
            self._presenting = theme().presenting
            self.setChecked(not self._presenting)
