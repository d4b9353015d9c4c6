"""The editor's tabs: the tables, and the text that they are all views of."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import cast

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QBoxLayout, QButtonGroup, QFrame, QStackedWidget, QWidget

from episim_gui.files.models.model_text import ModelText
from episim_gui.model.errors import InputError
from episim_gui.ui.features.editor.remedies import Remedy, Unknown
from episim_gui.ui.features.editor.table import ModelTable
from episim_gui.ui.features.editor.table_specs import TABLE_SPECS
from episim_gui.ui.features.editor.text_pane import TextPane
from episim_gui.ui.widgets.controls import Button, column, discard, label, row

MAX_IN_TABLES = 60_000  # Characters. The tables read the text on the GUI thread, which for more would stall it.
TEXT = len(TABLE_SPECS)
_TEXT_HINT = "The whole file. It stays in step with the tables, and your comments after # are kept."
_NO_TABLES = "The tables are locked until the text can be read again. Fix it in the Text tab, or undo."
_TOO_LONG = f"This model has over {MAX_IN_TABLES:,} characters, so it can be edited only in the Text tab."


def page_key(page: int) -> str:
    """The digits in the keyboard's order, so that the tenth is 0."""
    return f"Ctrl+{(page + 1) % 10}"


class Pages(QFrame):
    changed = Signal()  # `draft` is new.
    refused = Signal(object)  # An InputError, for an edit that was not made.

    def __init__(self, text: str, tables: Sequence[ModelTable] = ()) -> None:
        """`tables` may be made beforehand, one for each of TABLE_SPECS. `joining` puts them in their places."""
        super().__init__()
        self.setProperty("role", "card")
        self.pane, self.tables = TextPane(text), list(tables or map(ModelTable, TABLE_SPECS))
        self.stack, self.tabs, self._hint = QStackedWidget(), QButtonGroup(self), label(role="muted", wrap=True)
        self.add_button = Button("Add", "Begin a new row", self._add)
        self.remove_button = Button("Remove", "Remove the selected rows", self.remove_rows)
        self.up_button = Button("Move up", "Move this row up (Alt+Up)", lambda: self.move_row(-1))
        self.down_button = Button("Move down", "Move this row down (Alt+Down)", lambda: self.move_row(1))
        self.undo_button = Button("Undo", "Undo the last change, in a table or in the text", self.undo)
        self.redo_button = Button("Redo", "Redo what was undone", self.redo)
        self._seen, self._in_cell = self.pane.text, ""
        self._error: InputError | None = None
        self._lay_out()
        self._connect()

    @property
    def draft(self) -> str:
        """The text, with whatever is half typed in a cell."""
        return self._in_cell or self.pane.text

    @property
    def table(self) -> ModelTable | None:
        return self.tables[self.stack.currentIndex()] if self.stack.currentIndex() < TEXT else None

    def select(self, page: int) -> None:
        self.finish_typing()
        self.tabs.button(page).setChecked(True)
        self.stack.setCurrentIndex(page)
        self._fill()

    def joining(self, layout: QBoxLayout, *, tab_after: QWidget) -> Iterator[None]:
        """Takes the first place in a finished window, where Tab would otherwise reach it last.

        Qt restyles a table whenever it or a parent of it is moved, so the tables come last, and one at a time.
        """
        layout.insertWidget(0, self, stretch=1)
        for page, table in enumerate(self.tables):
            yield
            current, blank = self.stack.currentIndex(), cast(QWidget, self.stack.widget(page))
            self.stack.insertWidget(page, table)
            self.stack.removeWidget(blank)
            self.stack.setCurrentIndex(current)
            discard(blank)
        stops = (tab_after, *self.tabs.buttons(), *self.tables, self.pane, *self._tools)
        for one, following in itertools.pairwise(stops):
            QWidget.setTabOrder(one, following)

    def take_focus(self) -> None:
        (self.table or self.pane).setFocus()

    def finish_typing(self) -> None:
        if self.table:
            self.table.finish_typing()

    def read(self) -> ModelText | None:
        """None while the text is not TOML, or is too long."""
        try:
            return ModelText(self._seen) if len(self._seen) <= MAX_IN_TABLES else None
        except InputError:
            return None

    def undo(self) -> None:
        self.finish_typing()
        self.pane.undo()

    def redo(self) -> None:
        self.finish_typing()
        self.pane.redo()

    def remove_rows(self) -> None:
        self.finish_typing()
        if self.table and self.table.chosen and (text := self.read()):
            text.remove(self.table.chosen)
            self._adopt(str(text))

    def move_row(self, by: int) -> None:
        """Up, or down. The order is that of the form, the plots and the equations."""
        self.finish_typing()
        if (table := self.table) and table.can_move(by) and (text := self.read()):
            row, column = table.currentIndex().row(), table.currentIndex().column()
            one, other = (str(table.cells.entries[each][1]) for each in (row, row + by))
            try:
                text.swap(table.spec.section, one, other)
            except InputError as error:
                self.refused.emit(error)
                return
            self._adopt(str(text))
            table.go_to(row + by, column)

    def resolve(self, unknowns: Sequence[Unknown], remedy: Remedy) -> None:
        """Then, in the tables, goes on to the value of the first that was declared."""
        self.finish_typing()
        if not (unknowns and (text := self.read())):
            return
        section = unknowns[0].section
        new = [one for one in unknowns if one.name in text.undeclared(section)]
        try:
            for one in new:
                remedy(text, one)
        except InputError as error:
            self.refused.emit(error)
            return
        if self._adopt(str(text)) and self.table:
            page = next(page for page, spec in enumerate(TABLE_SPECS) if spec.section == section)
            entries = self.tables[page].cells.entries
            if rows := [entries.index((section, one.name)) for one in new if (section, one.name) in entries]:
                self.select(page)
                self.table.go_to(rows[0], 1, edit=True)

    def mark(self, error: InputError | None) -> str:
        """Marks its line and its cell, and says where it is."""
        self._error = error
        self.pane.mark(error.line if error else None)
        self._mark_cell()
        if error and self.table and (found := self._find(error)):
            return f"{TABLE_SPECS[found[0]].title}, row {found[1] + 1}"
        return f"Line {error.line}" if error and error.line else ""

    def go_to(self, error: InputError) -> None:
        if self.table and (found := self._find(error)):
            self.select(found[0])
            self.tables[found[0]].go_to(*found[1:])
        else:
            self.select(TEXT)
            self.pane.go_to(error.line or 1)

    def _find(self, error: InputError) -> tuple[int, int, int] | None:
        for page, table in enumerate(self.tables):
            if table.isEnabled() and (place := table.cells.place_of(error)):
                return page, *place
        return None

    def _mark_cell(self) -> None:
        found = self._find(self._error) if self._error else None
        for page, table in enumerate(self.tables):
            is_here = found and found[0] == page
            table.cells.fault = (*found[1:], self._error.advice) if found and self._error and is_here else None
            table.viewport().update()

    def _lay_out(self) -> None:
        titles = [*((spec.title, spec.hint) for spec in TABLE_SPECS), ("Text", _TEXT_HINT)]
        for page, (title, hint) in enumerate(titles):
            tab = Button(title, f"{hint} ({page_key(page)})", role="tab")
            tab.setCheckable(True)
            self.tabs.addButton(tab, page)
            self.stack.addWidget(self.pane if page == TEXT else QWidget())
        *tabs, last = self.tabs.buttons()
        self._hint.setContentsMargins(5, 0, 5, 2)
        for_rows = (self.add_button, self.remove_button, self.up_button, self.down_button)
        self._tools = (*for_rows, self.undo_button, self.redo_button)
        tools = row(*for_rows, None, self.undo_button, self.redo_button, spacing=2)
        self.setLayout(column(row(*tabs, None, last, spacing=0), self._hint, self.stack, tools, margins=(8, 8, 8, 5)))

    def _connect(self) -> None:
        self.tabs.idClicked.connect(self.select)
        self.pane.textChanged.connect(self._follow_text)
        for button, available in (
            (self.undo_button, self.pane.undoAvailable),
            (self.redo_button, self.pane.redoAvailable),
        ):
            button.setEnabled(False)
            available.connect(button.setEnabled)
        for table in self.tables:
            table.cells.typed.connect(functools.partial(self._enter, table))
            table.typing.connect(functools.partial(self._try_out, table))
            table.typing_ended.connect(self._end_trial)
            table.selectionModel().selectionChanged.connect(self._offer_tools)

    def _follow_text(self) -> None:
        if self.pane.text != self._seen:  # Highlighting counts as a change too.
            self._seen, self._in_cell = self.pane.text, ""
            self._fill()
            self.changed.emit()

    def _fill(self) -> None:
        """Typing in the text leaves the tables alone until one is looked at."""
        text = self.read() if self.table else None
        for table in self.tables if self.table else ():
            table.setEnabled(text is not None)
            if text:
                table.cells.show(text)
        locked = _TOO_LONG if len(self._seen) > MAX_IN_TABLES else _NO_TABLES
        self._hint.setText(_TEXT_HINT if not self.table else self.table.spec.hint if text else locked)
        self._mark_cell()
        self._offer_tools()

    def _offer_tools(self) -> None:
        table = self.table
        noun = table.spec.noun if table and table.isEnabled() else ""
        self.add_button.setText(f"Add {'an' if noun.startswith('e') else 'a'} {noun}")
        self.add_button.setVisible(bool(noun))
        self.remove_button.setVisible(bool(noun))
        self.remove_button.setEnabled(bool(table and table.chosen))
        for button, by in ((self.up_button, -1), (self.down_button, 1)):
            button.setVisible(bool(noun and table and table.spec.is_named))
            button.setEnabled(bool(table and table.can_move(by)))

    def _add(self) -> None:
        self.finish_typing()
        if self.table:
            self.table.go_to(len(self.table.cells.entries), 0, edit=True)

    def _with_cell(self, table: ModelTable, row: int, column: int, typed: str) -> str:
        return table.spec.typed(self._seen, table.cells.entry(row), table.spec.columns[column], typed)

    def _enter(self, table: ModelTable, row: int, column: int, typed: str) -> None:
        try:
            self._adopt(self._with_cell(table, row, column, typed))
        except InputError as error:
            self.refused.emit(error)

    def _adopt(self, text: str) -> bool:
        """A file so oddly laid out that the edit would break it is left as it is."""
        try:
            ModelText(text)
        except InputError:
            self.refused.emit(InputError("The tables cannot make this change here.", "Make it in the Text tab."))
            return False
        self.pane.change_to(text)
        return True

    def _try_out(self, table: ModelTable, row: int, column: int, typed: str) -> None:
        try:
            self._in_cell = self._with_cell(table, row, column, typed)
        except InputError:
            self._in_cell = ""
        self.changed.emit()

    def _end_trial(self) -> None:
        if self._in_cell:
            self._in_cell = ""
            self.changed.emit()
