"""Opens images from a dialog, an argument, a sample, a drop or a paste."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QMimeData
from PySide6.QtGui import QImage

from ibdca.arrays import Array
from ibdca.files.folders import GROUP_FILES, is_plain_folder
from ibdca.files.images import SAMPLE_PREFIX
from ibdca.imaging.data.validity import count
from ibdca.stored.lesson_file import LESSON_SUFFIX
from ibdca.stored.project_file import SUFFIX
from ibdca_gui.models.opening import open_address, open_beside, open_pixels, open_sibling
from ibdca_gui.shell.workspace_window import WorkspaceWindow
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.theme import application


class Opener:
    def __init__(self, window: WorkspaceWindow) -> None:
        self._window, self._session, self._preferences = window, window.session, window.preferences
        self._session.document.opened.connect(self._opened)
        self._session.folder.confirm = partial(window.projects.after_confirming, new_image=True)
        self._session.folder.chosen.connect(partial(open_sibling, self._session))

    def ask(self) -> None:
        for path in dialogs.ask_files(
            self._window, "Open", self._preferences.folder, dialogs.OPENABLE
        ):
            self.open(str(path))

    def ask_reference(self) -> None:
        for path in dialogs.ask_files(
            self._window, "Open the clean image", self._preferences.folder, dialogs.ANY_IMAGE
        ):
            open_beside(self._session, "reference", str(path))

    def open(self, address: str) -> None:
        if self._session.document.loaded:  # At the start it may tell of a plug-in.
            self._window.banner.hide()
        path = Path(address).absolute()
        if path.name in GROUP_FILES:  # A dialog for files cannot choose the folder itself.
            path = path.parent
        if path.suffix.lower() == LESSON_SUFFIX:
            self._window.course.open(path)
        elif path.suffix.lower() == SUFFIX:
            self._window.course.give_back()
            self._window.projects.open(path)
        elif is_plain_folder(path):
            self._window.show_batch([path])
        else:
            address = address if address.startswith(SAMPLE_PREFIX) else str(path)
            self._replace_image(lambda: open_address(self._session, address, self._remember))

    def _remember(self) -> None:
        if not (address := self._session.document.address).startswith(SAMPLE_PREFIX):
            self._preferences.remember(address)
            self._preferences.folder = str(Path(address).parent)

    def _replace_image(self, open_image: Callable[[], None]) -> None:
        def proceed() -> None:
            self._window.course.give_back()
            open_image()
            if self._window.tabs.value == "trajectories":
                self._window.show_workspace("denoise")

        self._window.projects.after_confirming(proceed, new_image=True)

    def paste(self) -> None:
        if not self.take(application().clipboard().mimeData()):
            self._session.told.emit("The clipboard holds no image.", True)

    @staticmethod
    def can_take(data: QMimeData | None) -> bool:
        return data is not None and (
            data.hasImage() or any(url.isLocalFile() for url in data.urls())
        )

    def take(self, data: QMimeData | None) -> bool:
        if data is None or not self.can_take(data):
            return False
        paths = [url.toLocalFile() for url in data.urls() if url.isLocalFile()]
        if len(paths) > 1:
            self._window.show_batch([Path(path) for path in paths])
        elif paths:
            self.open(paths[0])
        elif (image := QImage(data.imageData())).isNull():
            return False
        else:
            read = partial(_pixels_of, image)
            self._replace_image(lambda: open_pixels(self._session, "Pasted.png", read))
        return True

    def _opened(self) -> None:
        loaded = self._session.document.loaded
        assert loaded
        notices = list(loaded.header.notices)
        if missing := count(loaded.frame.image.holes.filled):
            notices.append(f"{missing:,} NaN or infinite values, or flags, were filled.")
        self._window.image_opened(" ".join(notices))


def _pixels_of(image: QImage) -> tuple[Array, Array | None]:
    deep = image.depth() >= 64 or image.format() == QImage.Format.Format_Grayscale16
    converted = image.convertToFormat(
        QImage.Format.Format_RGBA64 if deep else QImage.Format.Format_RGBA8888
    )
    samples = np.frombuffer(converted.constBits(), np.uint16 if deep else np.uint8)
    rgba = samples.reshape(image.height(), image.width(), 4).copy()
    opaque = rgba[..., 3].min() == (65535 if deep else 255)
    grey = (rgba[..., 1:3] == rgba[..., :1]).all()
    return rgba[..., 0] if grey else rgba[..., :3], None if opaque else rgba[..., 3]
