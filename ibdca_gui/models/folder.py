"""The images in the open image's folder, and stepping from one to the next."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ibdca.batch.planning import images_in
from ibdca.files.images import is_sample
from ibdca_gui.models.document import Document
from ibdca_gui.models.worker import Job, Worker

Proceed = Callable[[], object]


class Folder(QObject):
    """The list of images in the open image's folder.

    `place` is the index in `files` of the image asked for last. It moves on past a damaged file
    too, so that one cannot block the way. `confirm` is called before an image is left, and then
    `chosen` gives the path of the next.
    """

    changed = Signal()
    chosen = Signal(str)

    def __init__(self, document: Document, files: Worker) -> None:
        super().__init__()
        self._document, self._worker = document, files
        self.files: list[Path] = []
        self.place = 0
        self.confirm: Callable[[Proceed], object] = lambda proceed: proceed()
        document.opened.connect(self._list)

    def can_step(self, way: int) -> bool:
        return 0 <= self.place + way < len(self.files)

    def step(self, way: int) -> None:
        def proceed() -> None:
            if self.can_step(way):
                self._show(self.files, self.place + way)
                self.chosen.emit(str(self.files[self.place]))

        if self.can_step(way):
            self.confirm(proceed)

    def _show(self, files: list[Path], place: int) -> None:
        self.files, self.place = files, place
        self.changed.emit()

    def _list(self) -> None:
        """List the folder anew for each image, as a camera may still be adding to it."""
        address = self._document.address
        path = Path(address)
        self._show(*((self.files, self.files.index(path)) if path in self.files else ([], 0)))

        def listed(job: Job) -> list[Path]:
            try:
                return images_in(path.parent) if address and not is_sample(path) else []
            except OSError:
                return []

        def show(files: list[Path]) -> None:
            current = self.files[self.place] if self.files else path
            if current in files:
                self._show(files, files.index(current))

        self._worker.submit("folder", Job(listed, done=show))
