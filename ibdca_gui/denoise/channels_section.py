"""The folded controls for channels: which are shown, and how strongly each is cleaned."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from ibdca.files.arranging import axes_with_colours_as
from ibdca.studies.stacks.labels import channel_name
from ibdca_gui.denoise.stack_model import StackModel
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import (
    STRETCH,
    Picker,
    Section,
    button,
    check_box,
    column,
    frame,
    growing,
    label,
    row,
    toggle,
)
from ibdca_gui.widgets.base.numbers import NumberSlider, Span

_COLOURS = {"S": "one picture", "C": "separate channels"}


class _ChannelRow(QWidget):
    def __init__(self, show: Callable[[bool], None], set_strength: Callable[[float], None]) -> None:
        super().__init__()
        self.shown = toggle("", "eye-outline", show, "Show it in the composite")
        self.cleaned = check_box(
            "", lambda on: set_strength(float(on)), "Clean it. Otherwise it is saved bit for bit."
        )
        self.strength = NumberSlider(
            "", Span(0.25, 4), "This channel's own factor on Strength", one_line=True
        )
        self.strength.title.hide()
        self.strength.box.setFixedWidth(self.fontMetrics().horizontalAdvance("0.000") + 12)
        self.strength.edited.connect(set_strength)
        self.cleaned.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 12))
        self.setLayout(row(self.cleaned, growing(self.strength), self.shown, spacing=4))

    def show_channel(self, name: str, strength: float) -> None:
        room = self.fontMetrics().horizontalAdvance("0" * 9)
        text = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, room)
        self.cleaned.setText(text.replace("&", "&&"))
        self.cleaned.setAccessibleName(f"Clean {name}")
        self.shown.setAccessibleName(f"Show {name}")
        for control in (self.strength.box, self.strength.slider):
            control.setAccessibleName(f"Strength of {name}")
        self.cleaned.setChecked(strength > 0)
        self.strength.setEnabled(strength > 0)
        self.strength.show_value(strength)


class ChannelsSection(Section):
    """It is hidden for a grey image without channels."""

    def __init__(self, session: Session, stack: StackModel) -> None:
        self._session, self._stack, self._count = session, stack, 1
        self.colours = Picker(
            "What the colours are",
            _COLOURS,
            self._choose_colours,
            "A picture's colours help to clean each other. Separate measurements, such as"
            " fluorescence channels, must not.",
        )
        self._colours = frame(row(label("Colours are"), growing(self.colours)))
        self.composite = check_box(
            "Show as a composite",
            lambda on: stack.show_channels(on, stack.hidden),
            "Levels sets the colour and the contrast of the channel that the slider is on.",
        )
        self.reset = button(
            "Reset",
            lambda: session.change("the channels' strengths", channel_strengths=()),
            "Clean all channels alike",
        )
        self.rows: list[_ChannelRow] = []
        self._rows = column(spacing=0)
        controls = row(self.composite, STRETCH, self.reset)
        super().__init__("Channels", column(self._colours, self._rows, controls, spacing=2))
        session.watch(self._refresh, "settings", "parameters")
        session.document.changed.connect(self._refresh)
        stack.changed.connect(self._show_composite)
        self.hide()

    def _choose_colours(self, letter: str) -> None:
        if loaded := self._session.document.loaded:
            axes = axes_with_colours_as(letter, loaded.header)
            self._session.change("what the colours are", axes=axes, channel_strengths=())

    def _strengths(self) -> list[float]:
        own = list(self._session.settings.channel_strengths)
        return own if len(own) == self._count else [1.0] * self._count

    def _set_strength(self, channel: int, strength: float) -> None:
        strengths = self._strengths()
        strengths[channel] = strength
        own = () if set(strengths) == {1} else tuple(strengths)
        self._session.change(f"the strength of channel {channel + 1}", channel_strengths=own)

    def _show_channel(self, channel: int, on: bool) -> None:
        hidden = self._stack.hidden
        self._stack.show_channels(True, hidden - {channel} if on else hidden | {channel})

    def _refresh(self) -> None:
        if not (loaded := self._session.document.loaded):
            return
        header, count = loaded.header, loaded.frame.channel[1]
        has_strengths = bool(self._session.settings.channel_strengths)
        if count != self._count and (count > 1 or has_strengths):
            self.set_open(True)
        self._count, has_colours = count, bool(axes_with_colours_as("C", header))
        self.setVisible(count > 1 or has_colours or has_strengths)
        self._colours.setVisible(has_colours)
        self.colours.show_value("S" if header.colours > 1 else "C")
        self.composite.setVisible(count > 1)
        self.reset.setVisible(has_strengths)
        strengths = self._strengths() if count > 1 else []
        for n in range(len(self.rows), len(strengths)):
            changes = partial(self._show_channel, n), partial(self._set_strength, n)
            self.rows.append(_ChannelRow(*changes))
            self._rows.addWidget(self.rows[n])
        for channel, each in enumerate(self.rows):
            each.setVisible(channel < len(strengths))
            if channel < len(strengths):
                each.show_channel(channel_name(header, channel), strengths[channel])
        self._show_composite()

    def _show_composite(self) -> None:
        self.composite.setChecked(self._stack.composite)
        for channel, each in enumerate(self.rows):
            each.shown.setVisible(self._stack.composite)
            each.shown.setChecked(channel not in self._stack.hidden)
