"""The modal dialogs: questions that wait for the user's answer."""

import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

from ibdca.files.catalogue import FORMATS, SUFFIXES, split_name
from ibdca.files.folders import GROUP_FILES
from ibdca.files.formats.base import Header
from ibdca.stored.project_file import SUFFIX
from ibdca_gui.widgets.base.theme import application

Kinds = Mapping[str, Sequence[str]]

PROJECT_KIND: Kinds = {"IBDCA project": (SUFFIX,)}
MASK_KINDS: Kinds = {"TIFF": (".tif", ".tiff"), "FITS": (".fits",), "PNG": (".png",)}
FIGURE_KINDS: Kinds = {"PDF": (".pdf",), "SVG": (".svg",), "PNG": (".png",)}
ANY_IMAGE: Kinds = {"Images": SUFFIXES, "All files": ("",)}
OPENABLE: Kinds = {
    "Images, projects and lessons": (*SUFFIXES, SUFFIX, ".toml", *GROUP_FILES),
    "All files": ("",),
}


def kinds_for(header: Header) -> Kinds:
    """Return the formats that this image can be saved in."""
    able = (f for f in FORMATS if f.write and (f.name == header.origin or not f.only_from_itself))
    return {format.name: format.suffixes for format in able}


def _filters(kinds: Kinds) -> str:
    return ";;".join(f"{name} (*{' *'.join(suffixes)})" for name, suffixes in kinds.items())


def ask_files(
    parent: QWidget, title: str, folder: str, kinds: Kinds, several: bool = False
) -> list[Path]:
    question = parent, title, folder, _filters(kinds)
    if several:
        return [Path(name) for name in QFileDialog.getOpenFileNames(*question)[0]]
    name, _ = QFileDialog.getOpenFileName(*question)
    return [Path(name)] if name else []


def ask_folder(parent: QWidget, title: str, folder: str) -> Path | None:
    chosen = QFileDialog.getExistingDirectory(parent, title, folder)
    return Path(chosen) if chosen else None


def ask_target(parent: QWidget, title: str, proposal: Path, kinds: Kinds) -> Path | None:
    """Ask where to save. The dialog itself asks before it replaces a file."""
    dialog = QFileDialog(parent, title, str(proposal.parent), _filters(kinds))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    suffixes = dict(zip(dialog.nameFilters(), kinds.values(), strict=True))
    suffix = split_name(proposal.name)[1] or proposal.suffix
    dialog.selectNameFilter(next((name for name, own in suffixes.items() if suffix in own), ""))
    dialog.setDefaultSuffix(suffix)
    dialog.filterSelected.connect(lambda name: dialog.setDefaultSuffix(suffixes[name][0]))
    dialog.selectFile(proposal.name)
    chosen = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    return chosen


def ask_name(parent: QWidget, title: str, prompt: str, proposal: str = "") -> str:
    name, accepted = QInputDialog.getText(parent, title, prompt, text=proposal)
    return name.strip() if accepted else ""


def ask_number(parent: QWidget, title: str, prompt: str, value: int, most: int) -> int:
    number, accepted = QInputDialog.getInt(parent, title, prompt, value, 0, most)
    return number if accepted else value


def _message_box(parent: QWidget | None, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "IBDCA", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


def choose(parent: QWidget, question: str, *answers: str, default: int = 0) -> str:
    """Ask a question, and return the chosen answer.

    The Return key gives the one at `default`, and Escape the last.
    """
    box = _message_box(parent, QMessageBox.Icon.Question, question)
    role = QMessageBox.ButtonRole
    roles = [role.AcceptRole, *[role.DestructiveRole] * (len(answers) - 2), role.RejectRole]
    buttons = [box.addButton(answer, role) for answer, role in zip(answers, roles, strict=True)]
    box.setDefaultButton(buttons[default])
    box.setEscapeButton(buttons[-1])
    box.exec()
    box.deleteLater()
    clicked = box.clickedButton()
    return next((a for a, b in zip(answers, buttons, strict=True) if b is clicked), answers[-1])


def show_failure(parent: QWidget | None, error: BaseException) -> QMessageBox:
    """Show an unexpected error.

    The box does not block, as the error may be raised from anywhere.
    """
    details = "".join(traceback.format_exception(error))
    summary = f"{type(error).__name__}: {error}"[:300]
    text = f"Something went wrong, but your work is still here.\n\n{summary}"
    box = _message_box(parent, QMessageBox.Icon.Critical, text)
    box.setDetailedText(details)
    copy = box.addButton("Copy details", QMessageBox.ButtonRole.ActionRole)
    copy.clicked.connect(lambda: application().clipboard().setText(details))
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Close))
    box.setModal(False)
    box.show()
    return box
