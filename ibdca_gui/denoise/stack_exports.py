"""The exports that take all of a stack's frames: its stars, its traces, and a movie."""

from dataclasses import replace
from pathlib import Path

from ibdca.exports.figure_export import save_figures
from ibdca.exports.tables import csv_text
from ibdca.files.atomic import write_text
from ibdca.studies.stacks.exporting import Movie, save_sources
from ibdca.studies.stacks.labels import AxisLabels
from ibdca_gui.denoise.saving import write_with_progress
from ibdca_gui.denoise.stack_model import StackModel
from ibdca_gui.denoise.traces_view import TracesView
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.image.viewport import Viewport
from ibdca_gui.widgets.workspace import Workspace

_CSV = {"CSV": (".csv",)}


def export_sources(workspace: Workspace) -> None:
    session, loaded = workspace.session, workspace.session.document.loaded
    if loaded and (path := workspace.ask_export_path("stars", _CSV)):
        inputs, settings = session.document.inputs(loaded.request), session.settings
        write_with_progress(
            workspace,
            session.files,
            path,
            lambda job: save_sources(path, inputs, settings, job.cancelled, job.emit),
            lambda _: session.told.emit(f"Saved {path}", False),
        )


def export_traces(workspace: Workspace, view: TracesView) -> None:
    if not ((traces := view.traces) and view.scan.is_done):
        workspace.session.told.emit("Draw a region under Traces, and let its plot fill in.", False)
        return

    def write(path: Path, job: Job) -> None:
        if path.suffix.lower() == ".csv":
            write_text(path, csv_text(*traces.table()))
        else:
            save_figures(path, [traces.figure()])

    workspace.export("traces", {**_CSV, **dialogs.FIGURE_KINDS}, write)


def export_movie(workspace: Workspace, stack: StackModel, view: Viewport) -> None:
    """Export what playback shows: its axis and speed, the channels, their levels and the zoom."""
    session, player, cache = workspace.session, stack.player, stack.cache
    if not (loaded := session.document.loaded) or cache is None or player.axis is None:
        session.told.emit("The stack must have opened first.", False)
        return
    channels = stack.group(player.frame)
    movie = Movie(
        AxisLabels(loaded.header, player.axis),
        [list(stack.group(frame).values()) for frame in player.line],
        [replace(view.levels(channel), bottom_up=view.bottom_up) for channel in channels],
        view.visible(),
        player.speed,
    )
    if path := workspace.ask_export_path("movie", {"GIF": (".gif",)}):
        thinned = f". It has one frame in {movie.stride}." * (movie.stride > 1)
        write_with_progress(
            workspace,
            session.solver,
            path,
            lambda job: movie.save(path, cache, job.cancelled),
            lambda _: session.told.emit(f"Saved {path}{thinned}", False),
        )
