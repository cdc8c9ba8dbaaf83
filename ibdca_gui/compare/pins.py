"""The pinned runs, each with how it differs from the settings in force."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QLabel, QWidget

from ibdca.algorithms.parameters import short_name
from ibdca.algorithms.registry import OWN_PARAMETERS, is_plugin_key, method_or_placeholder
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.problems.models import model_or_placeholder
from ibdca.stored.project import Pin
from ibdca_gui.compare.model import RaceModel
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.basics import (
    ElidedLabel,
    button,
    column,
    frame,
    growing,
    label,
    row,
    tool,
)
from ibdca_gui.widgets.base.numbers import number_text


class PinList(QWidget):
    def __init__(self, session: Session, model: RaceModel) -> None:
        super().__init__()
        self._session, self._model = session, model
        tip = (
            "Keep this run's curves and picture, to compare with later ones. Click a pane's"
            " title to choose the method."
        )
        self.pin = button("Pin", self._ask_name, tip, "pin-outline")
        self.differences: list[QLabel] = []
        self._list = frame(column())
        self._layout = column(self.pin, self._list)
        self.setLayout(self._layout)
        session.watch(self._rebuild, "pins")
        for signal in (model.numbers_changed, model.snapshot_changed):
            signal.connect(self._refresh)
        self._rebuild()

    def _ask_name(self) -> None:
        method = method_or_placeholder(self._model.inspected)
        proposal = f"{method.label} {len(self._session.work.pins) + 1}"
        if name := dialogs.ask_name(self, "Pin this run", "A name for it:", proposal):
            self._model.pin(name[:60])

    def _adopt(self, pin: Pin) -> None:
        # A method's own default would hold for the others too.
        own = method_or_placeholder(pin.method).defaults
        overrides = {
            k: v for k, v in pin.parameters.items() if is_plugin_key(k) or (k, v) not in own.items()
        }
        fields: dict[str, Any] = {
            "overrides": overrides,
            "per_method": {},
            "strength": 1.0,
            "blur": pin.blur,
        }
        self._session.adjust(
            "pinned settings", lambda now: replace(now.with_model(pin.model), **fields)
        )

    def _remove(self, pin: Pin) -> None:
        others = tuple(other for other in self._session.work.pins if other is not pin)
        self._session.edit(f"removing {pin.name}", pins=others)

    def _rebuild(self) -> None:
        entries, self.differences = [], []
        for pin in self._session.work.pins:
            name = ElidedLabel("heading")
            name.show_text(pin.name)
            self.differences.append(label(role="muted", wrap=True))
            use = tool("Use its settings", "tune", partial(self._adopt, pin))
            remove = tool("Remove", "close", partial(self._remove, pin))
            entries.append(
                column(row(growing(name), use, remove, spacing=0), self.differences[-1], spacing=0)
            )
        old, self._list = self._list, frame(column(*entries))
        self._layout.replaceWidget(old, self._list)
        old.hide()
        old.deleteLater()
        self._refresh()

    def _refresh(self) -> None:
        session = self._session
        self.pin.setText(f"Pin this {method_or_placeholder(self._model.inspected).label} run…")
        work, runs = session.work, self._model.results() if session.work.pins else []
        live = {run.energy_key for run in runs if run.method}
        pinned = (run for run in runs if not run.method)
        for pin, run, text in zip(work.pins, pinned, self.differences, strict=False):
            if not (now := session.parameters(replace(work.settings, method=pin.method))):
                return
            parts = differences(_relevant(pin), now.values)
            if pin.model != work.settings.model:
                parts = [f"model {pin.model}"]
            if pin.noise != work.noise:
                noise = pin.noise
                kind = "noise" if not noise or noise.kind == Noise.kind else noise.kind
                parts.append(
                    f"{kind} {noise.scale:g}, seed {noise.seed}" if noise else "no added noise"
                )
            parts += [f"blur {pin.blur or 'none'}"] * (pin.blur != work.settings.blur)
            parts += [f"frame {pin.frame + 1}"] * (pin.frame != work.frame)
            if live and run.energy_key not in live:
                parts.append("another energy, so its cost is not compared")
            method = method_or_placeholder(pin.method).label
            text.setText(f"{method}, {', '.join(parts) or 'the same settings'}")


def _relevant(pin: Pin) -> dict[str, Any]:
    """Return the pin's parameters without those of other methods and models."""
    own = {each.name for each in method_or_placeholder(pin.method).parameters}
    own |= set(model_or_placeholder(pin.model).names)
    return {
        name: value
        for name, value in pin.parameters.items()
        if name in own or not (name in OWN_PARAMETERS or is_plugin_key(name))
    }


def differences(pinned: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    return [
        f"{short_name(name)} = {number_text(value, 3) if isinstance(value, float) else value}"
        for name, value in pinned.items()
        if value != now.get(name)
    ]
