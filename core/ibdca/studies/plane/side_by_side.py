"""Two methods' pseudocode and numbers at the same moment, for the window and for slides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ibdca.studies.plane.landscape import Landscape, point_text
from ibdca.studies.plane.parting import Parting, find_parting
from ibdca.studies.plane.paths import Path, view_step
from ibdca.studies.step_text import PseudocodeLine, iterate_name, pseudocode, sentence, step_name
from ibdca.studies.step_view import own_phase

# How many methods have their step unfolded, in the views that show steps.
UNFOLDED = {"step": 1, "algorithm": 1, "side-by-side": 2}


@dataclass(frozen=True)
class MethodColumn:
    lines: list[PseudocodeLine]
    sentence: str


@dataclass(frozen=True, eq=False)
class SideBySide:
    """Two methods' columns at the same moment.

    `summary` names the step on show, and says where the methods part.
    """

    columns: list[MethodColumn]
    parting: Parting | None
    summary: str


def _column(
    land: Landscape, path: Path, position: int, phase: int | None, marked: Sequence[int]
) -> MethodColumn:
    if not 0 < position <= len(path.steps):
        last = f"{iterate_name(len(path.steps))} = {point_text(path.points[-1], 3)}"
        ended = f"{path.method.label} stopped at {last}: {path.fault or path.stop_reason.value}."
        return MethodColumn(pseudocode(path.method, None), ended if position else "")
    view = view_step(land, path, position)
    phase = own_phase(path.method, view.record, phase)
    lines = enumerate(pseudocode(path.method, view, phase))
    return MethodColumn([replace(x, parts=n in marked) for n, x in lines], sentence(view, phase))


def side_by_side(
    land: Landscape, paths: Sequence[Path], position: int, phase: int | None
) -> SideBySide:
    """Compare two paths in the step that leads to iterate `position`."""
    parting, k = find_parting(*paths), position - 1
    marks: Sequence[Sequence[int]] = ((), ())
    if not parting:
        remark = "The two never part: they visit the same points."
    elif parting.k != k:
        verb = "parted" if parting.k < k else "will part"
        remark = f"They {verb} in step k = {parting.k}."
    elif phase is None or (parting.phase is not None and phase >= parting.phase):
        remark, marks = f"Here they part. {parting.reason}", parting.lines
    else:
        remark = "So far they agree, but they part in this step."
    columns = [
        _column(land, path, position, phase, marked)
        for path, marked in zip(paths, marks, strict=True)
    ]
    now = step_name(k) if position else "Step forward (→) to begin"
    return SideBySide(columns, parting, f"{now}. {remark}")
