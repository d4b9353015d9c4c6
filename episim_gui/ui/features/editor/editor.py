"""The editor's window: the tables, the text or pasted equations on the left, and what they mean on the right."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QButtonGroup, QLineEdit, QSplitter, QStackedWidget, QWidget

from episim_gui.files.models.model_copy import without_claims
from episim_gui.files.toml.strings import string
from episim_gui.model.errors import InputError
from episim_gui.model.model import Model
from episim_gui.ui.features.editor import model_storage
from episim_gui.ui.features.editor.check import Checked, check, remark
from episim_gui.ui.features.editor.equations.page import EquationsPage
from episim_gui.ui.features.editor.model_drafts import MODEL_DRAFTS, ModelDraft
from episim_gui.ui.features.editor.pages import TEXT, Pages, page_key
from episim_gui.ui.features.editor.preview import Preview
from episim_gui.ui.features.editor.problem_line import ProblemLine, button
from episim_gui.ui.features.editor.questions import ask
from episim_gui.ui.state.drafts import Drafts
from episim_gui.ui.state.jobs import Job
from episim_gui.ui.widgets.controls import Button, ElidedLabel, column, describe, label, row, show_text
from episim_gui.ui.widgets.dialogs import tell

SIZE = QSize(1180, 660)
PAUSE = 200  # Milliseconds from a keystroke until the text is checked and kept on disk.
TABLES, EQUATIONS = range(2)  # The two ways to write a model.


class Editor(QWidget):
    saved = Signal()
    used = Signal(object)  # The saved Model, which the window should now run.
    closed = Signal()

    def __init__(
        self,
        parent: QWidget,
        work: ModelDraft,
        note: str = "",
        draft: Drafts[ModelDraft] | None = None,
        pages: Pages | None = None,
    ) -> None:
        """`pages` may be made beforehand, of the same text. `placing_pages` must then follow."""
        super().__init__(parent, Qt.WindowType.Window)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.model_id, self._saved_text, self._draft = work.model_id, work.saved, draft or Drafts(MODEL_DRAFTS)
        self.checked: Checked | None = None
        self.pages, self.preview, self.name = pages or Pages(work.text), Preview(), QLineEdit()
        self.report = ProblemLine(self._go_to_error, self.pages.resolve)
        self.note = label(note, "warning", wrap=True)
        self.save_button = button("Save", "Keep it among your models, and go on editing (Ctrl+S).", self.save)
        self.use_button = button("Save and run", "Keep it among your models, and simulate it (Ctrl+Enter).", self.use)
        self._status = ElidedLabel(role="muted")
        self._checking, self._keeping, self._saving = Job(self), Job(self), Job(self)
        self._pause = QTimer(self, singleShot=True, interval=PAUSE)
        self._leaving = False
        self.modes, self._sides = QButtonGroup(self), QStackedWidget()
        self._equations: EquationsPage | None = None
        self._has_new_equations = self._is_from_equations = False
        self.unprotected = False  # The draft cannot be written, so quitting would lose the text.
        self._lay_out()
        self._connect()
        self._add_shortcuts()
        self.pages.select(0 if self.pages.read() else TEXT)
        self._look_again()
        if pages is None:
            for _ in self.placing_pages():
                pass

    def placing_pages(self) -> Iterator[None]:
        """In pieces, since Qt restyles every table as it joins the window."""
        return self.pages.joining(self._tables, tab_after=self.modes.button(EQUATIONS))

    @property
    def equations(self) -> EquationsPage:
        """Made when it is first wanted."""
        if self._equations is None:
            self._equations = EquationsPage(self.name.text)
            self._equations.changed.connect(self._follow_equations)
            self._equations.was_read.connect(self._show_equations)
            self._sides.addWidget(self._equations)
        return self._equations

    @property
    def in_equations(self) -> bool:
        return self.modes.checkedId() == EQUATIONS

    @property
    def work(self) -> ModelDraft:
        equations = self.equations.draft if self._has_new_equations else ""
        return ModelDraft(self.pages.draft, self._saved_text, self.model_id, equations)

    @property
    def modified(self) -> bool:
        return self.pages.draft != self._saved_text or self._has_new_equations

    @property
    def settled(self) -> bool:
        is_busy = self._pause.isActive() or self._checking.busy or self._keeping.busy or self._saving.busy
        return not is_busy and (self._equations is None or self._equations.settled)

    def take_equations(self, text: str, name: str) -> None:
        """Turns to the Equations tab, with this text in it."""
        self.name.setText(name)
        self._set_mode(EQUATIONS)
        self.equations.pane.setPlainText(text)
        self.equations.read_now()

    def save(self) -> None:
        """Even text with an error in it: the picker then offers it to be fixed."""
        self._store("stay")

    def use(self) -> None:
        self._store("use")

    def leave(self) -> None:
        """Closes without a question. Unsaved text stays on disk, and comes back at the next start."""
        self._finish_typing()
        self._saving.wait(5)
        self._close(self.work if self.modified else None)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._leaving:
            return
        event.ignore()
        self._finish_typing()
        if self.modified:
            question = f"Save the changes to {self.name.text() or 'this model'}?"
            ask(self, question, {"Save": lambda: self._store("close"), "Discard": self._close})
        else:
            self._close()
            event.accept()

    def _close(self, kept: ModelDraft | None = None) -> None:
        self._leaving = True
        self._pause.stop()
        if self._equations:
            self._equations.stop()
        for job in self.findChildren(Job):
            job.cancel()
        self._draft.items = [kept] if kept else []
        with contextlib.suppress(InputError):  # The status line has said that drafts cannot be kept.
            self._draft.write()
        self._draft.release()
        self.closed.emit()
        self.close()

    def _lay_out(self) -> None:
        describe(self.name, "Name of the model", "As the list of models shows it.")
        self.name.setMaxLength(200)
        self.note.setVisible(bool(self.note.text()))
        self.use_button.setProperty("role", "primary")
        left, tables, halves = QWidget(), QWidget(), QSplitter(childrenCollapsible=False)
        self._tables = column(self.report)
        tables.setLayout(self._tables)
        self._sides.addWidget(tables)
        for mode, title, tip in (
            (TABLES, "Tables", "Edit the model's compartments, flows and values, or its file (Ctrl+1)."),
            (EQUATIONS, "Equations", "Make a new model from equations that you type or paste (Ctrl+E)."),
        ):
            self.modes.addButton(tab := Button(title, tip, role="outlined"), mode)
            tab.setCheckable(True)
            tab.setChecked(mode == TABLES)
        left.setLayout(column(row(label("Name"), self.name, *self.modes.buttons()), self.note, self._sides))
        left.layout().setStretch(2, 1)  # type: ignore[union-attr]
        halves.addWidget(left)
        halves.addWidget(self.preview)
        halves.setSizes([640, 520])
        self.preview.setMinimumWidth(260)
        buttons = row(self._status, button("Close", "Close the editor (Ctrl+W).", self.close))
        buttons.setStretch(0, 1)
        buttons.addWidget(self.save_button)
        buttons.addWidget(self.use_button)
        self.setLayout(layout := column(halves, buttons, margins=(12, 12, 12, 10)))
        layout.setStretch(0, 1)
        self.resize(SIZE.boundedTo(self.screen().availableSize() - QSize(20, 50)))

    def _connect(self) -> None:
        self.pages.changed.connect(self._follow_edit)
        self.pages.refused.connect(self._refuse)
        self.pages.tabs.idClicked.connect(self._report)
        self.modes.idClicked.connect(self._change_mode)
        self.name.editingFinished.connect(self._rename)
        self._pause.timeout.connect(self._look_again)
        self._checking.finished.connect(self._show)
        self._keeping.finished.connect(self._note_protection)
        self._keeping.failed.connect(self._note_protection)
        self._saving.finished.connect(lambda then: then())
        self._saving.failed.connect(lambda error: tell(self, "The model was not saved", error))

    def _add_shortcuts(self) -> None:
        keys = QKeySequence.StandardKey
        commands: dict[str | QKeySequence.StandardKey, Callable[[], object]] = {
            keys.Undo: self.pages.undo,
            keys.Redo: self.pages.redo,
            "Ctrl+-": self.pages.remove_rows,
            "Ctrl+D": self.report.take_first_offer,
            "Ctrl+Shift+D": self.report.declare_all.click,
            "Alt+Up": functools.partial(self.pages.move_row, -1),
            "Alt+Down": functools.partial(self.pages.move_row, 1),
            keys.NextChild: functools.partial(self._turn_by, 1),
            keys.PreviousChild: functools.partial(self._turn_by, -1),
        }
        commands = {key: functools.partial(self._in_tables, command) for key, command in commands.items()}
        commands |= {keys.Save: self.save, "Ctrl+W": self.close, "Ctrl+Return": self.use, "F8": self._go_to_error}
        commands["Ctrl+E"] = self.modes.button(EQUATIONS).click
        commands |= {page_key(page): functools.partial(self._turn_to, page) for page in range(TEXT + 1)}
        for key, command in commands.items():
            shortcut = QShortcut(self)
            shortcut.activated.connect(command)
            shortcut.setKeys([QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key))

    def _in_tables(self, command: Callable[[], object]) -> None:
        if not self.in_equations:
            command()

    def _change_mode(self, mode: int) -> None:
        self._finish_typing()
        if mode == TABLES and self._has_new_equations:
            self.modes.button(EQUATIONS).setChecked(True)
            self.equations.read_now(self._leave_equations)
        else:
            self._set_mode(mode)

    def _set_mode(self, mode: int) -> None:
        self.modes.button(mode).setChecked(True)
        self._sides.setCurrentIndex(self._sides.indexOf(self.equations) if mode == EQUATIONS else TABLES)
        self._status.clear()
        if mode == EQUATIONS:
            self.name.setReadOnly(False)
            self.equations.pane.setFocus()
            self._show_equations()
        else:
            self._look_again()

    def _follow_equations(self) -> None:
        self._has_new_equations = bool(self.equations.draft)
        self._follow_edit()

    def _show_equations(self) -> None:
        if self.in_equations:
            page = self.equations
            self.preview.show_scenario(page.scenario, is_blank=page.reading is None)
            self._status.setText(page.next_step[0] if page.next_step else "The model is ready to run.")
            self._show_title()

    def _leave_equations(self) -> None:
        """For the tables, which can do with trial values."""
        if self._adopt_equations():
            lacking = self.equations.lacking
            show_text(self.note, lacking and f"Trial values, which mean nothing, stand in for {lacking}.")
        self._set_mode(TABLES)

    def _adopt_equations(self) -> bool:
        """They make a new model, so saving never writes them over the file that the editor began with."""
        if scenario := self.equations.scenario:
            self.model_id = self.model_id if self._is_from_equations else ""
            self._has_new_equations, self._is_from_equations = False, True
            self.pages.pane.change_to(scenario.model.source)
        return scenario is not None

    def _store_equations(self, then: str) -> None:
        if self.equations.next_step:
            self.equations.go_to_next_step()
        elif self._adopt_equations():
            self._store(then)

    def _turn_to(self, page: int) -> None:
        if self.in_equations:
            self.modes.button(TABLES).click()
        self.pages.tabs.button(page).click()
        self.pages.take_focus()

    def _turn_by(self, pages: int) -> None:
        self._turn_to((self.pages.tabs.checkedId() + pages) % (TEXT + 1))

    def _follow_edit(self) -> None:
        self.setWindowModified(self.modified)
        self._status.clear()
        if not self._pause.isActive():  # Not restarted, or a fast typist would see nothing and have nothing kept.
            self._pause.start()

    def _look_again(self) -> None:
        work, draft = self.work, self._draft
        self._checking.start(lambda ticket: check(work.text), interrupt=False)
        draft.items = [work] if self.modified else []
        self._keeping.start(lambda ticket: draft.write(), interrupt=False)

    def _note_protection(self, error: InputError | None) -> None:
        self.unprotected = error is not None
        if error:
            self._status.setText(f"No recovery copy of your changes could be written. {error.cause}")

    def _show(self, checked: Checked) -> None:
        self.checked = checked
        if self.in_equations:
            return
        if checked.name is not None and not self.name.isModified():
            self.name.setText(checked.name)
        self.name.setReadOnly(checked.name is None)
        self._show_title()
        self.preview.show_scenario(checked.scenario)
        self._report()

    def _show_title(self) -> None:
        self.setWindowTitle(f"{self.name.text().replace('[*]', '')}[*] – Model editor")
        self.setWindowModified(self.modified)

    def _report(self) -> None:
        if (checked := self.checked) is None:
            return
        place = self.pages.mark(checked.error)
        if checked.error:
            self.report.say(f"{place}: " * bool(place) + checked.error.advice, "problem", has_place=bool(place))
            self.report.offer(checked.undeclared)
        elif checked.scenario:
            doubt = remark(checked.scenario)
            self.report.say(doubt or "The model is ready to run.", "warning" if doubt else "muted")

    def _refuse(self, error: InputError) -> None:
        self.report.say(f"Nothing was changed. {error.advice}", "problem")

    def _go_to_error(self) -> None:
        if self.in_equations:
            self.equations.go_to_next_step()
        elif self.checked and self.checked.error:
            self.pages.go_to(self.checked.error)
            self._report()

    def _rename(self) -> None:
        if self.name.isModified() and (text := self.pages.read()):
            text.set(("name",), string(self.name.text().strip()))
            self.pages.pane.change_to(str(text))
        if self.name.isModified() and self.in_equations:
            self.equations.read_now()
        self.name.setModified(False)

    def _finish_typing(self) -> None:
        self.pages.finish_typing()
        self._rename()

    def _store(self, then: str, *, vouched: bool = False) -> None:
        """`then` is "stay", "close" or "use". Only text without an error can be used."""
        self._finish_typing()
        if self.in_equations and (self._has_new_equations or not self._is_from_equations):
            self.equations.read_now(functools.partial(self._store_equations, then))
            return
        work, name = self.work, self.name.text()

        def store(ticket: object) -> functools.partial[None]:
            checked = check(work.text)
            model = checked.scenario.model if checked.scenario else None
            if model is None and then == "use":
                return functools.partial(self._decline, checked)
            if model and not vouched and (claims := model_storage.borrowed(model, work)):
                return functools.partial(self._question_claims, model, claims, then)
            model_id = model_storage.save(work, checked.name or name)
            return functools.partial(self._stored, work, model_id, model, then)

        if not self._saving.busy:
            self._saving.start(store)

    def _decline(self, checked: Checked) -> None:
        self._show(checked)
        self._go_to_error()
        self._status.setText("The model cannot run until this error is fixed. You can still save it.")

    def _question_claims(self, model: Model, claims: model_storage.Borrowed, then: str) -> None:
        def remove() -> None:
            self.pages.pane.change_to(without_claims(model, claims.original))
            self._store(then)

        answers = {"Remove them and save": remove}
        if not claims.published:
            answers["They still hold"] = lambda: self._store(then, vouched=True)
        question = f"The equations are no longer those of {claims.original.name}, so its theorems and citation"
        ask(self, f"{question} may not apply. EpiSim checks a theorem's conditions, never its proof.", answers)

    def _stored(self, work: ModelDraft, model_id: str, model: Model | None, then: str) -> None:
        self.model_id, self._saved_text = model_id, work.text
        self.note.hide()
        self._status.setText(f"Saved among your models as {model_id}.")
        self.saved.emit()
        if work.model_id not in ("", model_id):
            detail = f"The file of {work.model_id} had been changed or removed meanwhile, and was left as it is."
            tell(self.parentWidget() or self, f"Your version was saved as {model_id}", detail)
        if model and then == "use":
            self.used.emit(replace(model, id=model_id))
        if then == "stay" or self.modified:
            self._look_again()
        else:
            self._close()
