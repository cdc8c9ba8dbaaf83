"""The manual, from the same Markdown files as `docs/`, with no need of a network."""

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QDialog, QListWidget, QTextBrowser, QWidget

import ibdca_resources
from ibdca_gui.widgets.base.basics import growing, row

PAGES = {
    "tutorial.md": "Your first five minutes",
    "denoising.md": "Denoising",
    "stacks.md": "Movies, volumes and channels",
    "comparing.md": "Comparing and tuning",
    "models.md": "Image models and experiments",
    "teaching.md": "Teaching",
    "scripting.md": "Command line and Python",
    "api.md": "Python reference",
    "files.md": "Files and limits",
    "method.md": "The method",
    "measurements.md": "Measurements",
    "architecture.md": "Architecture",
}
_PICTURE_WIDTH = 700


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> object:
        if kind != QTextDocument.ResourceType.ImageResource:
            return super().loadResource(kind, name)
        image = QImage(str(ibdca_resources.manual_folder() / "images" / QUrl(name).fileName()))
        ratio = self.devicePixelRatioF()
        image = image.scaledToWidth(
            round(_PICTURE_WIDTH * ratio), Qt.TransformationMode.SmoothTransformation
        )
        image.setDevicePixelRatio(ratio)
        return image


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("IBDCA manual")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.contents, self.browser = QListWidget(), _Browser()
        self.contents.setAccessibleName("Pages")
        self.browser.setAccessibleName("The page")
        self.contents.addItems(list(PAGES.values()))
        self.contents.setSpacing(3)
        self.contents.setFixedWidth(self.contents.sizeHintForColumn(0) + 24)
        self.browser.setOpenExternalLinks(True)
        self.browser.document().setDocumentMargin(18)
        self.setLayout(row(self.contents, growing(self.browser), margin=8))
        self.contents.currentRowChanged.connect(self._turn_to)
        self.browser.sourceChanged.connect(self._follow_link)
        self.contents.setCurrentRow(0)
        self.resize(1020, 660)

    def _turn_to(self, index: int) -> None:
        if (name := list(PAGES)[index]) != self.browser.source().fileName():
            self.browser.setSource(QUrl.fromLocalFile(ibdca_resources.manual_folder() / name))

    def _follow_link(self, url: QUrl) -> None:
        if url.fileName() in PAGES:
            self.contents.setCurrentRow(list(PAGES).index(url.fileName()))
