"""A slider for each axis of a stack's frames."""

from functools import partial

from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QToolButton

from ibdca.studies.stacks.labels import AxisLabels
from ibdca_gui.models.player import Player
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import label, tool
from ibdca_gui.widgets.base.numbers import Slider
from ibdca_gui.widgets.base.theme import set_icon


class AxisSliders(QFrame):
    """The sliders, each with its text. With a `player`, those of time and depth can play."""

    def __init__(self, session: Session, player: Player | None) -> None:
        super().__init__()
        self._session, self._player = session, player
        self._axes: list[AxisLabels] = []
        self.buttons: list[QToolButton] = []
        self.texts: list[QLabel] = []
        self.sliders: list[Slider] = []
        self._grid = QGridLayout(self)
        self._grid.setVerticalSpacing(0)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setColumnStretch(2, 1)
        session.document.changed.connect(self._arrange)
        session.watch(self._refresh, "frame")
        if player:
            player.changed.connect(self._refresh)
        self._arrange()

    def _add_row(self, row: int) -> None:
        self.buttons.append(tool("Play", "play", partial(self._play, row), "Play or pause (Space)"))
        self.texts.append(label())
        self.sliders.append(
            Slider("", "Tune on any frame. Saving applies the settings to them all.")
        )
        self.sliders[row].moved.connect(partial(self._move, row))
        self.sliders[row].setMinimumSize(60, self.fontMetrics().height() + 6)
        for column, widget in enumerate((self.buttons[row], self.texts[row], self.sliders[row])):
            self._grid.addWidget(widget, row, column)

    def _arrange(self) -> None:
        if not (loaded := self._session.document.loaded):
            return
        lengths = enumerate(loaded.header.frames)
        self._axes = [AxisLabels(loaded.header, axis) for axis, length in lengths if length > 1]
        for row in range(len(self.sliders), len(self._axes)):
            self._add_row(row)
        for row, slider in enumerate(self.sliders):
            labels = self._axes[row] if row < len(self._axes) else None
            slider.setVisible(bool(labels))
            self.texts[row].setVisible(bool(labels))
            plays = self._player and labels and labels.axis in loaded.axes.sequences
            self.buttons[row].setVisible(bool(plays))
            if labels:
                slider.setAccessibleName(labels.name)
                self.buttons[row].setAccessibleName(f"Play along {labels.name.lower()}")
                # A label that changed width would move the slider under the pointer.
                texts = (f"{labels.text(at)}0" for at in range(labels.length)[-40:])
                width = max(map(self.fontMetrics().horizontalAdvance, texts))
                self.texts[row].setFixedWidth(width)
        self._refresh()

    def _play(self, row: int) -> None:
        if player := self._player:
            if player.axis != self._axes[row].axis:
                player.pause()
                player.choose_axis(self._axes[row].axis)
            player.toggle_playing()

    def _move(self, row: int, place: int) -> None:
        session, player, axis = self._session, self._player, self._axes[row].axis
        assert session.document.loaded
        axes = session.document.loaded.axes
        # The keys go on along the axis that was moved last. A movie plays on at another depth.
        if player and axis in axes.sequences and (axis == player.axis or not player.playing):
            player.choose_axis(axis)
        session.amend(frame=axes.along(session.frame, axis)[place])

    def _refresh(self) -> None:
        loaded, player = self._session.document.loaded, self._player
        for row, labels in enumerate(self._axes):
            if loaded and labels.header is loaded.header:  # Or else `_arrange` is about to follow.
                place = loaded.axes.place((player or self._session).frame, labels.axis)
                self.sliders[row].show_position(place, labels.length - 1)
                self.texts[row].setText(labels.text(place))
                icon = (
                    "pause" if player and player.playing and player.axis == labels.axis else "play"
                )
                if self.buttons[row].property("icon_name") != icon:
                    set_icon(self.buttons[row], icon)
