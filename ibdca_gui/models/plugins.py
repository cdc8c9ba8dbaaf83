"""Loads the user's plug-ins into the session, and says when stored work needs one that is not."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ibdca.algorithms.plugins import PROBLEMS, load_plugin
from ibdca.algorithms.registry import METHODS
from ibdca.problems.models import MODELS
from ibdca.stored.setups import PLUGIN
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job


def load_plugins(
    session: Session, paths: list[Path], then: Callable[[], object] = lambda: None
) -> None:
    """Load plug-ins, and tick their new methods. Call this only for files that the user picked."""
    known = set(METHODS)

    def with_new(methods: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*methods, *(name for name in METHODS if name not in known)]))

    def loaded(names: list[str]) -> None:
        session.plugins = list(dict.fromkeys([*session.plugins, *paths]))
        session.notify("plugins")
        plane = replace(session.plane, methods=with_new(session.plane.methods))
        session.edit("methods", methods=with_new(session.work.methods), plane=plane)
        where = " A problem is in the list of Trajectories." * any(n in PROBLEMS for n in names)
        where += " A model is in the list of Compare." * any(name in MODELS for name in names)
        session.told.emit(f"Loaded {', '.join(names)}.{where}", False)
        then()

    job = Job(
        lambda job: [name for path in paths for name in load_plugin(path)],
        done=loaded,
        failed=lambda _: then(),
        urgent=True,
    )
    session.solver.submit("plug-ins", job)


def tell_of_absent(session: Session, methods: list[str], example: str = "") -> None:
    absent = [name for name in methods if name not in METHODS]
    if example.startswith(PLUGIN) and (name := example.removeprefix(PLUGIN)) not in PROBLEMS:
        absent.append(name)
    if absent:
        text = f"This names {', '.join(absent)}, from a plug-in that is not loaded."
        session.told.emit(f"{text} Run › Load a plug-in brings it back.", True)
