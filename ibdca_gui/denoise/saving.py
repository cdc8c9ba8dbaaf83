"""Saving the result. What is written is always whole and finished, whatever is on screen."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QProgressDialog

from ibdca.batch.tally import Report
from ibdca.batch.task import Task, run_task
from ibdca.errors import InputError
from ibdca.files.catalogue import FORMATS, stem_of
from ibdca.files.floats import float_header, holds_floats
from ibdca.files.parts import among_all_parts
from ibdca.files.saving import plan, require_room_for_parts
from ibdca.imaging.report.changes import percent, with_controls
from ibdca.imaging.report.doubts import is_smoothed
from ibdca.imaging.report.rounding import ROUNDING, loses_by_rounding
from ibdca.imaging.results import Cleaned
from ibdca_gui.models.document import Loaded
from ibdca_gui.models.worker import Job, Worker
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.workspace import Workspace


def _ask_type(workspace: Workspace, loaded: Loaded, result: Cleaned | None) -> bool | None:
    """Offer floats where rounding would cost much. Return whether to use them, or None to stop."""
    session = workspace.session
    smooths = is_smoothed(result) if result else not session.settings.outliers_only
    if not (smooths and session.noise and loses_by_rounding(loaded.frame, session.noise)):
        return False
    answers = {
        "Save as 32-bit float": True,
        f"Round to {loaded.header.dtype}": False,
        "Cancel": None,
    }
    return answers[dialogs.choose(workspace, ROUNDING, *answers)]


def _ask_where(workspace: Workspace, loaded: Loaded, as_float: bool) -> Path | None:
    if loaded.request.noise:
        warning = (
            "“Add noise” is on. The picture to be saved comes from simulated noise, and is not a"
            f" cleaned {loaded.request.image.name}."
        )
        if dialogs.choose(workspace, warning, "Save the experiment", "Cancel") == "Cancel":
            return None
    name, kinds = loaded.result_name, dialogs.kinds_for(loaded.header)
    if as_float:
        kinds = {format.name: format.suffixes for format in FORMATS if holds_floats(format)}
        name = (
            name if name.endswith(sum(map(tuple, kinds.values()), ())) else f"{stem_of(name)}.tif"
        )
    proposal = Path(workspace.preferences.folder) / name
    if not (path := dialogs.ask_target(workspace, "Save the denoised image", proposal, kinds)):
        return None
    try:
        header = loaded.header
        if workspace.session.cleans_all_parts:
            require_room_for_parts(path, header.origin)
            header = among_all_parts(header)
        losses = plan(float_header(header, path) if as_float else header, path)[1]
    except InputError as error:
        workspace.session.told.emit(str(error), True)
        return None
    question = f"{path.name} will not keep:\n" + "".join(f"\n  •  {loss}" for loss in losses)
    if losses and dialogs.choose(workspace, question, "Save anyway", "Cancel") == "Cancel":
        return None
    workspace.preferences.folder = str(path.parent)
    return path


def save_result(workspace: Workspace, result: Cleaned | None, as_float: bool = False) -> None:
    """Ask where, and save the result.

    Without a finished `result`, and for a stack, the saving itself does the solving.
    """
    session = workspace.session
    loaded = session.document.loaded
    if not loaded or session.document.loading:
        return
    floats = as_float or _ask_type(workspace, loaded, result)
    if floats is None or not (path := _ask_where(workspace, loaded, floats)):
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

    _save(workspace, loaded, result, path, "image", saved, floats)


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
    as_float: bool = False,
) -> None:
    session = workspace.session
    task = Task(
        **vars(session.document.inputs(loaded.request)),
        target=path,
        settings=session.settings,
        overwrite=True,
        saves=saves,
        all_parts=session.cleans_all_parts,
        as_float=as_float,
    )

    def work(job: Job) -> Report:
        return run_task(task, job.cancelled, job.emit, ready=result)

    write_with_progress(workspace, session.files, path, work, saved)


def write_with_progress(
    workspace: Workspace,
    worker: Worker,
    path: Path,
    work: Callable[[Job], object],
    saved: Callable[[Any], object],
) -> None:
    """Write a file in a job that reports the share that is done, and that can be cancelled."""
    lane = f"save {path}"
    dialog = QProgressDialog(
        "Denoising and saving…", "Cancel", 0, 1000, workspace, minimumDuration=300
    )
    dialog.setWindowTitle("IBDCA")
    dialog.setAutoReset(False)
    dialog.canceled.connect(lambda: worker.cancel(lane))
    dialog.canceled.connect(dialog.deleteLater)
    dialog.setValue(0)
    job = Job(
        work,
        each=lambda fraction: dialog.setValue(round(1000 * fraction)),
        done=lambda report: (dialog.deleteLater(), saved(report)),  # type: ignore[func-returns-value]
        failed=lambda error: dialog.deleteLater(),
    )
    worker.submit(lane, job)
