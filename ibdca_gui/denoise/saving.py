"""Saving the result. What is written is always whole and finished, whatever is on screen."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QProgressDialog

from ibdca.batch.tally import Report
from ibdca.batch.task import Task, run_task
from ibdca.errors import InputError
from ibdca.files.catalogue import stem_of
from ibdca.files.parts import among_all_parts
from ibdca.files.saving import plan, require_room_for_parts
from ibdca.imaging.report.changes import percent, with_controls
from ibdca.imaging.results import Cleaned
from ibdca_gui.models.document import Loaded
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.workspace import Workspace


def _ask_where(workspace: Workspace, loaded: Loaded) -> Path | None:
    if loaded.request.noise:
        warning = (
            "“Add noise” is on. The picture to be saved comes from simulated noise, and is not a"
            f" cleaned {loaded.request.image.name}."
        )
        if dialogs.choose(workspace, warning, "Save the experiment", "Cancel") == "Cancel":
            return None
    proposal = Path(workspace.preferences.folder) / loaded.result_name
    if not (
        path := dialogs.ask_target(
            workspace, "Save the denoised image", proposal, dialogs.kinds_for(loaded.header)
        )
    ):
        return None
    try:
        header = loaded.header
        if workspace.session.cleans_all_parts:
            require_room_for_parts(path, header.origin)
            header = among_all_parts(header)
        losses = plan(header, path)[1]
    except InputError as error:
        workspace.session.told.emit(str(error), True)
        return None
    question = f"{path.name} will not keep:\n" + "".join(f"\n  •  {loss}" for loss in losses)
    if losses and dialogs.choose(workspace, question, "Save anyway", "Cancel") == "Cancel":
        return None
    workspace.preferences.folder = str(path.parent)
    return path


def save_result(workspace: Workspace, result: Cleaned | None) -> None:
    """Ask where, and save the result.

    Without a finished `result`, and for a stack, the saving itself does the solving.
    """
    session = workspace.session
    loaded = session.document.loaded
    if not loaded or session.document.loading or not (path := _ask_where(workspace, loaded)):
        return

    def saved(report: Report) -> None:
        session.image_saved.emit()
        text = f"Saved {path}"
        if report.frames > 1:
            changed, signal = report.replaced_share or 0, report.signal_change or 0
            text += (
                f". Over all frames, {percent(changed)} of the values changed, and the total signal"
                f" by {percent(signal, True)}. {with_controls(report.notes)}"
            )
        if report.frames > 1 and report.notes:  # The panel knows only the frame on show.
            session.warned.emit(text)
        else:
            session.told.emit(text, False)

    _save(workspace, loaded, result, path, "image", saved)


def save_mask(workspace: Workspace, result: Cleaned | None) -> None:
    session = workspace.session
    if not (loaded := session.document.loaded) or session.document.loading:
        return
    proposal = Path(workspace.preferences.folder) / f"{stem_of(loaded.request.image.name)}-mask.tif"
    if path := dialogs.ask_target(workspace, "Save the mask", proposal, dialogs.MASK_KINDS):
        told = session.told.emit
        _save(workspace, loaded, result, path, "mask", lambda _: told(f"Saved {path}", False))


def _save(
    workspace: Workspace,
    loaded: Loaded,
    result: Cleaned | None,
    path: Path,
    saves: str,
    saved: Callable[[Report], object],
) -> None:
    session, lane = workspace.session, f"save {path}"
    task = Task(
        **vars(session.document.inputs(loaded.request)),
        target=path,
        settings=session.settings,
        overwrite=True,
        saves=saves,
        all_parts=session.cleans_all_parts,
    )
    dialog = QProgressDialog(
        "Denoising and saving…", "Cancel", 0, 1000, workspace, minimumDuration=300
    )
    dialog.setWindowTitle("IBDCA")
    dialog.setAutoReset(False)
    dialog.canceled.connect(lambda: session.files.cancel(lane))
    dialog.canceled.connect(dialog.deleteLater)
    dialog.setValue(0)
    job = Job(
        lambda job: run_task(task, job.cancelled, job.emit, ready=result),
        each=lambda fraction: dialog.setValue(round(1000 * fraction)),
        done=lambda report: (dialog.deleteLater(), saved(report)),  # type: ignore[func-returns-value]
        failed=lambda error: dialog.deleteLater(),
    )
    session.files.submit(lane, job)
