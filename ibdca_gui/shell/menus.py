"""The menu bar, with the desktop's usual names and shortcuts."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMenu

from ibdca.files.images import SAMPLE_PREFIX
from ibdca.imaging.simulate.samples import SAMPLES
from ibdca.stored.lesson_file import built_in_lessons
from ibdca.stored.project import WORKSPACES
from ibdca_gui.models.history import REDO, UNDO
from ibdca_gui.models.preferences import SCHEMES
from ibdca_gui.shell.opening import Opener
from ibdca_gui.shell.workspace_window import WorkspaceWindow
from ibdca_gui.widgets.base.actions import Key, add
from ibdca_gui.widgets.base.theme import theme


class Menus:
    def __init__(self, window: WorkspaceWindow, opener: Opener) -> None:
        self._window, self._opener = window, opener
        window.workspace_changed.connect(self.follow_workspace)
        self.samples, self.export = QMenu("Open sa&mple", window), QMenu("&Export", window)
        self._recent = QMenu("Open &recent", window)
        self._recent.aboutToShow.connect(self._list_recent)
        for title, fill in {
            "&File": self._fill_file,
            "&Edit": self._fill_edit,
            "&View": self._fill_view,
            "&Run": self._fill_run,
            "&Lessons": self._fill_lessons,
            "&Help": self._fill_help,
        }.items():
            menu = QMenu(title, window)
            window.menuBar().addMenu(menu)
            fill(menu)

    def follow_workspace(self) -> None:
        workspace = self._window.workspace
        self.export.clear()
        for text, act in workspace.exports().items():
            add(self.export, text, act)
        for action in self._checking:
            action.setEnabled(self._window.tabs.value == "denoise")
        for action in self._playback:
            action.setEnabled(workspace.timeline is not None)

    def _fill_file(self, menu: QMenu) -> None:
        window, opener = self._window, self._opener
        add(menu, "&Open…", opener.ask, Key.Open)
        menu.addMenu(self._recent)
        menu.addMenu(self.samples)
        for name, sample in SAMPLES.items():
            add(self.samples, sample.title, partial(opener.open, SAMPLE_PREFIX + name))
        self._add_browsing(menu)
        add(menu, "Open a clean re&ference…", opener.ask_reference)
        add(
            menu,
            "Remove the reference",
            lambda: window.session.edit("removing the reference", reference=None),
        )
        menu.addSeparator()
        add(menu, "&Save image…", window.save_image, Key.Save)
        add(menu, "Save as 32-bit f&loat…", partial(window.save_image, as_float=True))
        add(menu, "Save the mas&k of replaced pixels…", lambda: window.denoising().save_mask())
        add(menu, "&Batch denoise…", window.show_batch, "Ctrl+B")
        menu.addMenu(self.export)
        menu.addSeparator()
        add(menu, "Save &project", window.projects.save, "Ctrl+Shift+S")
        add(menu, "Save project &as…", lambda: window.projects.save(ask=True))
        menu.addSeparator()
        add(menu, "&Quit", window.close, "Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)

    def _add_browsing(self, menu: QMenu) -> None:
        window, folder = self._window, self._window.session.folder
        actions = {
            1: add(menu, "&Next image of the folder", lambda: folder.step(1), "PgDown"),
            -1: add(menu, "Pre&vious image of the folder", lambda: folder.step(-1), "PgUp"),
        }

        def refresh() -> None:
            # In a lesson the same keys turn its steps.
            is_free = not window.course.step and window.tabs.value != "trajectories"
            for way, action in actions.items():
                action.setEnabled(is_free and folder.can_step(way))

        for signal in (folder.changed, window.course.changed, window.workspace_changed):
            signal.connect(refresh)
        refresh()

    def _list_recent(self) -> None:
        self._recent.clear()
        for path in self._window.preferences.recent:
            add(self._recent, path.replace("&", "&&"), partial(self._opener.open, path))
        if self._recent.isEmpty():
            self._recent.addAction("Nothing yet").setEnabled(False)

    def _fill_edit(self, menu: QMenu) -> None:
        window = self._window
        steps = {UNDO: ("&Undo", Key.Undo), REDO: ("&Redo", Key.Redo)}
        actions = {
            way: add(menu, text, partial(window.step, way), key)
            for way, (text, key) in steps.items()
        }

        def refresh() -> None:
            for way, action in actions.items():
                what = window.session.history.name_of_step(way)
                action.setText(f"{steps[way][0]} {what.replace('&', '&&')}".strip())
                action.setEnabled(bool(what))

        window.session.changed.connect(refresh)
        refresh()
        menu.addSeparator()
        add(menu, "&Paste image", self._opener.paste, Key.Paste)
        menu.addSeparator()
        add(menu, "&History memory…", window.ask_history_budget)

    def _fill_view(self, menu: QMenu) -> None:
        window = self._window
        for number, name in enumerate(WORKSPACES, 1):
            add(
                menu,
                f"&{name.capitalize()}",
                partial(window.show_workspace, name),
                f"Ctrl+{number}",
            )
        menu.addSeparator()
        add(menu, "Zoom &in", lambda: window.workspace.zoom(1.5), Key.ZoomIn, "Ctrl+=")
        add(menu, "Zoom &out", lambda: window.workspace.zoom(1 / 1.5), Key.ZoomOut)
        add(menu, "&Fit", lambda: window.workspace.zoom(None), "Ctrl+0")
        add(menu, "&Enlarge a pane or a plot", window.enlarge, "E")
        add(menu, "Flip bet&ween two methods", lambda: window.workspace.flip(), "F")
        menu.addSeparator()
        self._checking = [
            add(menu, "&Blink", lambda: window.denoising().blink(), "B"),
            add(menu, "Next lar&gest change", lambda: window.denoising().go_to_change(1), "N"),
            add(menu, "Previous change", lambda: window.denoising().go_to_change(-1), "Shift+N"),
        ]
        menu.addSeparator()
        schemes = QActionGroup(menu)
        for scheme, text in zip(SCHEMES, ("&System", "&Light", "Dar&k"), strict=True):
            action = add(menu, f"{text} theme", partial(window.set_scheme, scheme))
            action.setCheckable(True)
            action.setChecked(scheme == theme().scheme)
            schemes.addAction(action)
        menu.addSeparator()
        self.presenting = add(
            menu,
            "&Presentation mode",
            lambda: theme().apply(presenting=not theme().presenting),
            "F5",
        )
        self.presenting.setCheckable(True)
        menu.aboutToShow.connect(lambda: self.presenting.setChecked(theme().presenting))
        add(menu, "Full scree&n", window.toggle_full_screen, "F11")

    def _fill_run(self, menu: QMenu) -> None:
        window = self._window

        def on_timeline(method: str, *arguments: object) -> Callable[[], object]:
            return lambda: getattr(window.workspace.timeline, method)(*arguments)

        self._playback = [
            add(menu, "&Play or pause", on_timeline("toggle_playing"), "Space"),
            add(menu, "Step &forward", on_timeline("step_forward"), "Right"),
            add(menu, "Step &back", on_timeline("step_back"), "Left"),
            add(menu, "Go to the &start", on_timeline("seek", 0), "Home"),
            add(menu, "Go to the &end", on_timeline("seek", None), "End"),
        ]
        menu.addSeparator()
        add(menu, "&Cancel", window.escape, "Esc")
        menu.addSeparator()
        add(menu, "The paper's e&xperiment…", window.show_experiment)
        add(menu, "&Make an experiment of this race…", partial(window.show_experiment, True))
        menu.addSeparator()
        add(menu, "&Load a plug-in…", window.ask_plugin)
        add(menu, "&Reload the plug-ins", window.reload_plugins, "Ctrl+R")
        add(menu, "Load the example plug-in", window.load_example_plugin)

    def _fill_lessons(self, menu: QMenu) -> None:
        self.lessons, course = menu, self._window.course
        menu.addSeparator()
        add(menu, "&Open a lesson…", course.ask_to_open)
        add(menu, "&New lecture", course.new_lecture)
        add(menu, "&Add this view as a step", course.add_view, "Ctrl+L")
        of_one = [
            add(menu, "&Edit this lesson", lambda: course.set_editing(True)),
            add(menu, "&Save this lesson…", course.save),
            add(menu, "Export this lesson as s&lides…", course.export_slides),
            add(menu, "Export as &Beamer source…", partial(course.export_slides, True)),
        ]

        def refresh() -> None:
            for action in of_one:
                action.setEnabled(bool(course.step))

        def list_built_in() -> None:
            """List the built-in lessons when the menu first opens, as reading them slows the
            launch.
            """
            menu.aboutToShow.disconnect(list_built_in)
            first = menu.actions()[0]
            for number, lesson in enumerate(built_in_lessons(), 1):
                menu.insertAction(
                    first, add(menu, f"&{number}  {lesson.title}", partial(course.begin, lesson))
                )

        menu.aboutToShow.connect(list_built_in)
        course.changed.connect(refresh)
        refresh()

    def _fill_help(self, menu: QMenu) -> None:
        add(menu, "&Manual", self._window.show_manual, Key.HelpContents)
        add(menu, "&About IBDCA", self._window.show_about).setMenuRole(QAction.MenuRole.AboutRole)
