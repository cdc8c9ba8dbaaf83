"""Saving the result. What is written is always whole and finished, whatever is on screen."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QProgressDialog

from ibdca.batch.tally import Report
from ibdca.batch.task import Task, run_task
from ibdca.errors import InputError
from ibdca.files.catalogue import stem_of
from ibdca.files.formats.base import Plane
from ibdca.files.parts import among_all_parts
from ibdca.files.saving import plan, require_room_for_parts, save_image
from ibdca.imaging.output import to_data
from ibdca.imaging.report.changes import percent
from ibdca.imaging.report.provenance import history_line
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


def _over_all_frames(report: Report | None) -> str:
    if report is None or report.frames == 1:
        return ""
    replaced, signal = report.replaced_share or 0, report.signal_change or 0
    return (
        f". Over all frames, {percent(replaced)} of the values changed, and the total signal by"
        f" {percent(signal, True)}. {report.notes}"
    )


def save_result(workspace: Workspace, result: Cleaned | None) -> None:
    """Ask where, and save the result.

    Without a finished `result`, and for a stack, the saving itself does the solving.
    """
    session = workspace.session
    loaded = session.document.loaded
    if not loaded or session.document.loading or not (path := _ask_where(workspace, loaded)):
        return

    def saved(report: Report | None) -> None:
        session.image_saved.emit()
        text = f"Saved {path}{_over_all_frames(report)}"
        if report and report.frames > 1 and report.notes:  # The panel knows only the frame on show.
            session.warned.emit(text)
        else:
            session.told.emit(text, False)

    if result and loaded.header.frame_count == 1 and not session.cleans_all_parts:

        def write(job: Job) -> None:
            pixels = to_data(result, loaded.header.dtype)
            header = replace(loaded.header, history=history_line(result))
            save_image(path, header, [Plane(pixels, loaded.alpha)], overwrite=True)

        session.told.emit(f"Writing {path.name}…", False)
        session.files.submit(f"save {path}", Job(write, done=saved))
    else:
        _solve_and_save(workspace, loaded, path, "image", saved)


def save_mask(workspace: Workspace) -> None:
    session = workspace.session
    if not (loaded := session.document.loaded) or session.document.loading:
        return
    proposal = Path(workspace.preferences.folder) / f"{stem_of(loaded.request.image.name)}-mask.tif"
    if path := dialogs.ask_target(workspace, "Save the mask", proposal, dialogs.MASK_KINDS):
        _solve_and_save(
            workspace, loaded, path, "mask", lambda _: session.told.emit(f"Saved {path}", False)
        )


def _solve_and_save(
    workspace: Workspace, loaded: Loaded, path: Path, saves: str, saved: Callable[[Report], object]
) -> None:
    session, request, lane = workspace.session, loaded.request, f"save {path}"
    image, path_of = request.image, session.document.path_of
    task = Task(
        path_of(image),
        path,
        session.settings.value,
        overwrite=True,
        part=image.part,
        noise=request.noise,
        name=image.name,
        mask=path_of(request.mask) if request.mask else None,
        around=session.document.files_around(request),
        strokes=request.strokes,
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
        lambda job: run_task(task, job.cancelled, job.emit),
        each=lambda fraction: dialog.setValue(round(1000 * fraction)),
        done=lambda report: (dialog.deleteLater(), saved(report)),  # type: ignore[func-returns-value]
        failed=lambda error: dialog.deleteLater(),
    )
    session.files.submit(lane, job)
