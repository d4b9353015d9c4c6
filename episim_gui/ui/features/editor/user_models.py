"""The user's models in the window: their place in the picker, their commands, and the editors that are open.

The editor's modules are imported on first use, so that a launch does not pay for them.
"""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtCore import QFileSystemWatcher, QObject, QTimer, QUrl
from PySide6.QtGui import QDesktopServices, QGuiApplication

from episim_gui.files.exchange.equations.plain_text import looks_like_equations
from episim_gui.files.models import library
from episim_gui.files.text import write_text
from episim_gui.model.errors import InputError
from episim_gui.model.model import Model
from episim_gui.model.scenario import Scenario
from episim_gui.ui.features.editor.model_drafts import ModelDraft, abandoned
from episim_gui.ui.features.editor.questions import ask
from episim_gui.ui.shell.context import Context
from episim_gui.ui.shell.panels.picker import Command
from episim_gui.ui.state.drafts import Drafts
from episim_gui.ui.state.jobs import Job
from episim_gui.ui.widgets.dialogs import ask_save_path, tell
from episim_gui.ui.widgets.in_turns import InTurns

if TYPE_CHECKING:
    from episim_gui.ui.features.editor.editor import Editor

HEADING = "Your models"
_LEFT_BEHIND = "This copy leaves out the original's citation, theorems and notes, which are about its own equations."
_RECOVERED = "This model was not saved when EpiSim last stopped. Here it is as you left it."
_PASTED = "Pasted model"


class _Pasted(NamedTuple):
    text: str
    name: str


class ModelManager(QObject):
    def __init__(self, context: Context) -> None:
        super().__init__(context.parent)
        self._context, self._document = context, context.document
        self.models = library.UserModels([], {})
        self.editors: list[Editor] = []
        self._listing, self._recovering, self._preparing = Job(self), Job(self), Job(self)
        self._turns = InTurns(self)
        self._watcher, self._soon = QFileSystemWatcher(self), QTimer(self, singleShot=True, interval=300)
        self._add_commands()
        self._connect()
        self.refresh()
        self._recovering.start(lambda ticket: abandoned())

    def refresh(self) -> None:
        self._listing.start(lambda ticket: library.user_models())

    def new(self) -> None:
        self._begin(None)

    def from_equations(self, text: str = "", name: str = "") -> None:
        self._begin(None, _Pasted(text, name or _PASTED))

    def paste_equations(self) -> None:
        """With the clipboard's text, if that looks like equations."""
        text = QGuiApplication.clipboard().text()
        self.from_equations(text if looks_like_equations(text) else "")

    def edit(self) -> None:
        """The user's own model in its file; any other as a copy."""
        model = self._document.scenario.model
        if model in self.models.good:
            self.edit_file(library.user_path(model.id))
        else:
            self.copy()

    def copy(self) -> None:
        self._begin(self._document.scenario.model)

    def edit_file(self, path: Path) -> None:
        from episim_gui.ui.features.editor.model_storage import text_of

        self._turns.finish()
        for editor in self.editors:
            if editor.model_id == path.stem:
                editor.showNormal()
                editor.raise_()
                editor.activateWindow()
                return
        with self._telling("The model cannot be opened"):
            text = text_of(path)
            self._open_soon(ModelDraft(text, text, path.stem))

    def open(
        self, work: ModelDraft, note: str = "", origin: str = "", draft: Drafts[ModelDraft] | None = None
    ) -> "Editor":
        """`origin` is the id of the model that it is a copy of."""
        for _ in self._opening(work, note, origin, draft):
            pass
        return self.editors[-1]

    def _open_soon(self, work: ModelDraft, note: str = "", origin: str = "", pasted: _Pasted | None = None) -> None:
        self._turns.finish()
        self._turns.start(self._opening(work, note, origin, pasted=pasted))

    def _opening(
        self,
        work: ModelDraft,
        note: str,
        origin: str,
        draft: Drafts[ModelDraft] | None = None,
        pasted: _Pasted | None = None,
    ) -> Iterator[None]:
        from episim_gui.ui.features.editor.editor import Editor
        from episim_gui.ui.features.editor.pages import Pages
        from episim_gui.ui.features.editor.table import ModelTable
        from episim_gui.ui.features.editor.table_specs import TABLE_SPECS

        tables = []
        for spec in TABLE_SPECS:
            tables.append(ModelTable(spec))
            yield
        pages = Pages(work.text, tables)
        yield
        editor = Editor(self._context.parent, work, note, draft, pages)
        yield
        yield from editor.placing_pages()
        yield
        if pasted or work.equations:
            editor.take_equations(*(pasted or _Pasted(work.equations, _PASTED)))
            yield
        editor.ensurePolished()
        yield
        editor.winId()  # Makes the system's window, which `show` would otherwise have to do too.
        yield
        self.editors.append(editor)
        editor.saved.connect(self.refresh)
        editor.used.connect(lambda model: self._use(model, (origin, work.model_id, model.id)))
        editor.closed.connect(lambda: self.editors.remove(editor))
        editor.show()
        (editor.equations.pane.setFocus if editor.in_equations else editor.pages.take_focus)()

    def export(self) -> None:
        model = self._document.scenario.model
        if chosen := ask_save_path(
            self._context.parent, "Export the model", f"{model.id}.toml", ["Model file (*.toml)"]
        ):
            with self._telling("The model was not exported"):
                write_text(chosen[0], model.source)
                self._context.show_status(f"Saved {chosen[0]}", 6000)

    def reveal(self) -> None:
        folder = library.user_folder()
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        self.refresh()
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(folder)):
            tell(self._context.parent, "The folder cannot be shown", f"Your models are in {folder}.")

    def remove(self, model_id: str, name: str) -> None:
        def remove() -> None:
            with self._telling("The model was not removed"):
                self._context.show_status(f"Moved to {library.remove_user_model(model_id)}", 10_000)
            self.refresh()

        question = (
            f"Remove {name} from your models?\n\nIts file is kept in the folder 'removed', inside your models folder."
        )
        ask(self._context.parent, question, {"Remove": remove})

    def _begin(self, model: Model | None, pasted: _Pasted | None = None) -> None:
        taken = [own.name for own in self.models.good]

        def prepare(ticket: object) -> functools.partial[None]:
            from episim_gui.files.models.model_copy import copy_of, is_published, template

            text = copy_of(model, taken) if model else template(taken)
            note = _LEFT_BEHIND if model and is_published(model) else ""
            return functools.partial(self._open_soon, ModelDraft(text, text), note, model.id if model else "", pasted)

        self._preparing.start(prepare)

    def _use(self, model: Model, earlier_ids: tuple[str, ...]) -> None:
        from episim_gui.model.carry_over import carry_over

        old = self._document.scenario
        if old.model.id in earlier_ids:
            scenario, dropped = carry_over(old, model)
        else:
            scenario, dropped = Scenario.of(model, next(iter(model.presets), "")), []
        self._document.edit(f"Use {model.name}", scenario)
        self._context.parent.activateWindow()
        if dropped:
            detail = f"Left out: {'; '.join(dropped)}. Undo brings back the earlier model with all of them."
            tell(self._context.parent, "Some settings do not fit the edited model", detail)

    def _add_commands(self) -> None:
        add, menus = functools.partial(self._context.menus.add, "Model/edit"), self._context.menus
        add("&New model…", self.new, "Ctrl+Shift+N", name="new model")
        add("&Paste or type equations…", self.paste_equations, "Ctrl+Shift+V", name="paste equations")
        self._edit = add("&Edit this model…", self.edit, "Ctrl+Shift+M")
        self._copy = add("Edit a &copy of this model…", self.copy)
        add("E&xport the model's file…", self.export)
        add("&Show the folder of my models", self.reveal)
        self._removable = menus.add_menu("Model/edit", "&Remove one of my models")

    def _connect(self) -> None:
        self._listing.finished.connect(self._list)
        self._recovering.finished.connect(self._recover)
        self._preparing.finished.connect(lambda open_editor: open_editor())
        self._preparing.failed.connect(lambda error: tell(self._context.parent, "The model cannot be copied", error))
        self._watcher.directoryChanged.connect(lambda: self._soon.start())
        self._watcher.fileChanged.connect(lambda: self._soon.start())
        self._soon.timeout.connect(self.refresh)
        self._document.changed.connect(self._follow)
        self._context.files.equations_found.connect(self.from_equations)
        self._context.closing.connect(self._leave)
        self._context.unsaved_work.guards.append(self._may_leave)

    def _list(self, models: library.UserModels) -> None:
        self.models, picker = models, self._context.model_list
        fixes = [
            Command(f"Fix {path.name}…", error.advice, functools.partial(self.edit_file, path))
            for path, error in models.broken.items()
        ]
        new = Command("New model…", "Type in a model of your own.", self.new)
        edit = Command("Edit the model in use…", "A model that is not yours is edited as a copy.", self.edit)
        paste = Command("From a paper's equations…", "Paste or type them, as text or as LaTeX.", self.paste_equations)
        picker.set_models(HEADING, models.good, commands=[*fixes, new, paste, edit])
        entries = {**{m.id: f"{m.name} ({m.id})" for m in models.good}, **{p.stem: p.name for p in models.broken}}
        self._removable.clear()
        self._removable.setEnabled(bool(entries))
        for model_id, name in entries.items():
            self._removable.addAction(name[:80].replace("&", "&&"), functools.partial(self.remove, model_id, name))
        if library.user_folder().is_dir():
            self._watcher.addPaths([str(path) for path in (library.user_folder(), *map(library.user_path, entries))])
        self._follow()

    def _follow(self) -> None:
        own = self._document.scenario.model in self.models.good
        self._edit.setText("&Edit this model…" if own else "&Edit a copy of this model…")
        self._copy.setVisible(own)

    def _recover(self, drafts: list[Drafts[ModelDraft]]) -> None:
        for draft in drafts:
            for work in draft.items:
                self.open(work, _RECOVERED, draft=draft)

    def _may_leave(self) -> bool:
        """Drafts outlive the window, so only an editor whose draft cannot be written has to ask."""
        return all(editor.close() for editor in list(self.editors) if editor.unprotected)

    def _leave(self) -> None:
        self._watcher.blockSignals(True)
        for editor in list(self.editors):
            editor.leave()

    @contextlib.contextmanager
    def _telling(self, headline: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            tell(self._context.parent, headline, error)
