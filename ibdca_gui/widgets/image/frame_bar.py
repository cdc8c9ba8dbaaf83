"""The strip that chooses the file of a folder, the part of a file, and the frame of a stack."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame

from ibdca.files.parts import science_parts
from ibdca_gui.models import edits
from ibdca_gui.models.player import Player
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import (
    STRETCH,
    Picker,
    check_box,
    frame,
    growing,
    label,
    row,
    tool,
)
from ibdca_gui.widgets.image.axis_sliders import AxisSliders

_SPEEDS = (2, 5, 10, 25, 50, 100)


class FrameBar(QFrame):
    def __init__(self, session: Session, player: Player | None = None) -> None:
        super().__init__()
        self._document = document = session.document
        self._folder = folder = session.folder
        tip = "The {} image of the folder, with the same settings and view (Page {})"
        self.previous = tool(
            "Previous image", "chevron-left", lambda: folder.step(-1), tip.format("previous", "Up")
        )
        self.next = tool(
            "Next image", "chevron-right", lambda: folder.step(1), tip.format("next", "Down")
        )
        self.place = label()
        self.place.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._browsing = frame(row(self.previous, self.place, self.next, spacing=2))
        self.all_parts = check_box(
            "Clean all parts",
            lambda on: session.edit("cleaning all parts", all_parts=on),
            "Saving and batches clean every science image of a file into one result. Errors,"
            " variances and quality flags stay as they are.",
        )
        self.axes = AxisSliders(session, player)
        self.speed = Picker(
            "Playback speed",
            {speed: f"{speed} / s" for speed in _SPEEDS},
            player.set_speed if player else lambda speed: None,
            "Frames a second. Those that are not cleaned in time are skipped.",
        )
        self.speed.show_value(player and player.speed)
        self.parts = Picker("Image within the file", {}, self._choose_part)
        self.lock = check_box(
            "Lock for all frames",
            lambda on: edits.lock(session, on),
            "Use this frame's parameters and working scale for every frame, not each one's own.",
        )
        files = (self._browsing, self.parts, self.all_parts)
        frames = (growing(self.axes, 1000), self.speed, self.lock)
        self.setLayout(row(*files, *frames, STRETCH, margin=(10, 4, 10, 4), spacing=10))
        self._session, self._player = session, player
        for signal in (document.changed, folder.changed):
            signal.connect(self._refresh)
        session.watch(self._refresh, "settings", "all_parts")
        self._refresh()

    def _choose_part(self, part: int) -> None:
        work = self._session.work
        # These were all given for another array.
        self._session.edit(
            f"choosing part {part}",
            image=replace(work.image, part=part),
            settings=replace(work.settings, axes=None),
            reference=None,
            mask=None,
            strokes=(),
        )

    def _show_place(self) -> None:
        folder, count = self._folder, len(self._folder.files)
        self._browsing.setVisible(count > 1)
        self.previous.setEnabled(folder.can_step(-1))
        self.next.setEnabled(folder.can_step(1))
        self.place.setText(f"File {folder.place + 1} of {count}")
        # A label that changed width would move the button under the pointer.
        longest = f"File {count} of {count} "
        self.place.setMinimumWidth(self.fontMetrics().horizontalAdvance(longest))

    def _refresh(self) -> None:
        if not (loaded := self._document.loaded):
            self.hide()
            return
        header = loaded.header
        self.setVisible(max(header.frame_count, len(header.parts), len(self._folder.files)) > 1)
        self._show_place()
        self.lock.setChecked(self._session.settings.is_locked)
        self.all_parts.setChecked(self._session.work.all_parts)
        self.all_parts.setVisible(len(science_parts(header)) > 1)
        self.parts.setVisible(len(header.parts) > 1)
        # They count from 0, as in the notes and for --part.
        names = (f": {name[-40:]}" if name else "" for name in header.parts)
        self.parts.set_options({part: f"Part {part}{name}" for part, name in enumerate(names)})
        self.parts.show_value(loaded.request.image.part)
        for widget in (self.axes, self.lock):
            widget.setVisible(header.frame_count > 1)
        self.speed.setVisible(bool(self._player and loaded.axes.sequences))
