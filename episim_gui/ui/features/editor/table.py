"""One of the editor's tables. It holds no state of its own: each edit is announced, and comes back as new text."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QEvent, QModelIndex, QObject, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QPalette
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QApplication,
    QComboBox,
    QFrame,
    QHeaderView,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from episim_gui.files.models.model_text import ModelText
from episim_gui.files.toml.lines import shared_length
from episim_gui.model.errors import InputError, Key
from episim_gui.ui.features.editor.table_cells import Cell, TableSpec
from episim_gui.ui.widgets.controls import tooltip
from episim_gui.ui.widgets.theme import mixed, theme

Index = QModelIndex | QPersistentModelIndex
_ROLE, _FLAG, _KEY = Qt.ItemDataRole, Qt.ItemFlag, Qt.Key
_TOP = QModelIndex()
_STYLE = """
QTableView { gridline-color: palette(mid); }
QHeaderView { background: palette(base); font-weight: bold; }
QHeaderView::section { background: palette(window); border: none; padding: 5px 3px; }
"""


class TableCells(QAbstractTableModel):
    """A row for each entry, and an empty last one in which typing makes a new entry."""

    typed = Signal(int, int, str)

    def __init__(self, spec: TableSpec, parent: QObject) -> None:
        super().__init__(parent)
        self.spec = spec
        self.entries: list[Key] = []
        self.compartments: list[str] = []
        self.fault: tuple[int, int, str] | None = None  # Row, column and advice.
        self._rows: list[tuple[Cell, ...]] = []

    def show(self, text: ModelText) -> None:
        """Not by a reset, which would lose the cursor. New rows go after the empty one, so the cursor stays too."""
        entries, old = self.spec.entries(text), self.rowCount()
        new = len(entries) + bool(self.spec.noun)
        if new != old:
            (self.beginInsertRows if new > old else self.beginRemoveRows)(_TOP, min(old, new), max(old, new) - 1)
        self.entries, self._rows = entries, [self.spec.row(text, entry) for entry in entries]
        self.compartments = text.names_in("compartments")
        self.compartments += text.names_in("variables") if self.spec.section == "noise" else []
        if new != old:
            (self.endInsertRows if new > old else self.endRemoveRows)()
        self.dataChanged.emit(self.index(0, 0), self.index(new - 1, self.columnCount() - 1))

    def entry(self, row: int) -> Key | None:
        return self.entries[row] if row < len(self.entries) else None

    def place_of(self, error: InputError) -> tuple[int, int] | None:
        """The cell nearest to the error's key, if it is in a row of this table."""
        row = next((i for i, entry in enumerate(self.entries) if error.key[: len(entry)] == entry), None)
        if row is None:
            return None

        def nearness(column: int) -> tuple[int, bool, bool]:
            key = self._rows[row][column].key or ()
            named = bool(key) and f"`{key[-1]}`" in error.cause
            return shared_length(key, error.key), named, key == error.key and column > 0

        return row, max(range(self.columnCount()), key=nearness)

    def rowCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self._rows) + bool(self.spec.noun)

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(self.spec.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _ROLE.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or role not in (_ROLE.DisplayRole, _ROLE.ToolTipRole):
            return None
        column = self.spec.columns[section]
        return column.title if role == _ROLE.DisplayRole else tooltip(column.tip)

    def flags(self, index: Index) -> Qt.ItemFlag:
        plain = _FLAG.ItemIsEnabled | _FLAG.ItemIsSelectable
        if not index.isValid() or self._cell(index).key is None:
            return plain
        return plain | (_FLAG.ItemIsUserCheckable if self._kind(index) == "flag" else _FLAG.ItemIsEditable)

    def data(self, index: Index, role: int = _ROLE.DisplayRole) -> Any:
        if role in (_ROLE.DisplayRole, _ROLE.EditRole, _ROLE.CheckStateRole):
            return self._content(index, role)
        if role == _ROLE.ForegroundRole and not self._cell(index).text:
            return QColor(mixed(theme().muted, theme().surface, 0.8))
        if role == _ROLE.ToolTipRole:
            advice = self.fault[2] if self.fault and self.is_at_fault(index) else ""
            return tooltip(advice or self._cell(index).text[:600], self.spec.columns[index.column()].tip)
        return None

    def setData(self, index: Index, value: Any, role: int = _ROLE.EditRole) -> bool:
        if role == _ROLE.CheckStateRole:
            value = "true" if Qt.CheckState(value) == Qt.CheckState.Checked else ""
        if value.strip() != self._cell(index).text:
            self.typed.emit(index.row(), index.column(), value.strip())
        return True

    def choices(self, index: Index) -> list[str]:
        """What the cell offers in a list; nothing if it is only typed in."""
        if self._kind(index) == "end":
            return [*self.compartments, ""]
        return list(self._cell(index).choices or self.spec.columns[index.column()].choices)

    def is_at_fault(self, index: Index) -> bool:
        return self.fault is not None and self.fault[:2] == (index.row(), index.column())

    def _content(self, index: Index, role: int) -> Any:
        cell, is_new = self._cell(index), self.entry(index.row()) is None
        if (self._kind(index) == "flag") != (role == _ROLE.CheckStateRole):
            return None
        if role == _ROLE.CheckStateRole:
            return None if is_new else Qt.CheckState.Checked if cell.text else Qt.CheckState.Unchecked
        if role == _ROLE.EditRole:
            return cell.text
        if is_new:
            return "" if index.column() else "Add…"
        return cell.prefix + (cell.text[:300] or cell.blank or self.spec.columns[index.column()].blank)

    def _kind(self, index: Index) -> str:
        return self.spec.columns[index.column()].kind

    def _cell(self, index: Index) -> Cell:
        if index.row() < len(self._rows):
            return self._rows[index.row()][index.column()]
        return Cell(None if self._kind(index) in ("flag", "argument") else ())


class _Delegate(QStyledItemDelegate):
    def __init__(self, cells: TableCells, typing: Callable[[int, int, str], None], parent: QWidget) -> None:
        super().__init__(parent)
        self._cells, self._typing = cells, typing

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        column, place = self._cells.spec.columns[index.column()], (index.row(), index.column())
        field = QLineEdit(parent)
        field.setAccessibleName(column.title)
        field.setPlaceholderText(column.blank)
        if not (choices := self._cells.choices(index)):
            if column.kind != "name":
                field.textEdited.connect(lambda text: self._typing(*place, text.strip()))
            return field
        box = QComboBox(parent)
        box.setLineEdit(field)
        box.setAccessibleName(column.title)
        box.addItems(choices)
        if column.kind == "end":
            box.setCompleter(None)  # type: ignore[arg-type]  # It would turn a new S into an existing Sv.
        box.view().pressed.connect(lambda chosen: self._cells.setData(self._cells.index(*place), chosen.data()))
        return box

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        if field := editor.lineEdit() if isinstance(editor, QComboBox) else editor:
            field.setProperty("text", index.data(_ROLE.EditRole))
            if isinstance(field, QLineEdit):
                field.selectAll()

    def setModelData(self, editor: QWidget, model: Any, index: Index) -> None:
        model.setData(index, editor.currentText() if isinstance(editor, QComboBox) else editor.property("text"))

    def initStyleOption(self, option: Any, index: Index) -> None:
        super().initStyleOption(option, index)
        colours, at_fault = theme(), self._cells.is_at_fault(index)
        chosen = mixed(colours.bad, colours.surface, 0.32) if at_fault else mixed(colours.accent, colours.surface, 0.16)
        option.palette.setColor(QPalette.ColorRole.Highlight, QColor(chosen))
        option.palette.setColor(QPalette.ColorRole.HighlightedText, option.palette.text().color())
        option.palette.setColor(QPalette.ColorRole.Window, QColor(colours.muted))  # It outlines a check box.
        if at_fault:
            option.backgroundBrush = QColor(mixed(colours.bad, colours.surface, 0.22))

    def eventFilter(self, editor: QObject, event: QEvent) -> bool:
        """Enter moves on as Tab does, so that a row can be typed straight through."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and _is_enter(event):
            self.commitData.emit(editor)
            self.closeEditor.emit(editor, QAbstractItemDelegate.EndEditHint.EditNextItem)
            return True
        return super().eventFilter(editor, event)


class ModelTable(QTableView):
    typing = Signal(int, int, str)  # Row, column and a cell's text, before it is entered.
    typing_ended = Signal()

    def __init__(self, spec: TableSpec) -> None:
        super().__init__()
        self.spec, self.cells = spec, TableCells(spec, self)
        self.setModel(self.cells)
        self.setItemDelegate(_Delegate(self.cells, self.typing.emit, self))
        self.itemDelegate().closeEditor.connect(self.typing_ended)
        self.setAccessibleName(spec.title)
        self.setAccessibleDescription(spec.hint)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWordWrap(False)
        self.setStyleSheet(_STYLE)
        triggers = QTableView.EditTrigger
        self.setEditTriggers(triggers.DoubleClicked | triggers.AnyKeyPressed | triggers.EditKeyPressed)
        self.clicked.connect(self._open_cell)
        self._size_columns()

    @property
    def chosen(self) -> list[Key]:
        """The entries of the selected rows."""
        rows = sorted({index.row() for index in self.selectedIndexes()})
        return [entry for row in rows if self.spec.noun and (entry := self.cells.entry(row))]

    def can_move(self, by: int) -> bool:
        """Whether the current row can change places with the one that many below it."""
        row, rows = self.currentIndex().row(), range(len(self.cells.entries))
        return self.spec.is_named and row in rows and row + by in rows

    def go_to(self, row: int, column: int, *, edit: bool = False) -> None:
        self.setFocus()
        self.setCurrentIndex(self.cells.index(row, column))
        if edit:
            self._open_cell(self.currentIndex())

    def finish_typing(self) -> None:
        if editor := self.indexWidget(self.currentIndex()):
            self.commitData(editor)
            self.closeEditor(editor, QAbstractItemDelegate.EndEditHint.NoHint)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        index = self.currentIndex()
        if _is_enter(event) and event.modifiers() != Qt.KeyboardModifier.ControlModifier:
            self._open_cell(index)
        elif event.key() in (_KEY.Key_Delete, _KEY.Key_Backspace) and index.flags() & _FLAG.ItemIsEditable:
            self.cells.setData(index, "")
        else:
            super().keyPressEvent(event)

    def focusNextPrevChild(self, forward: bool) -> bool:
        """Tab walks the cells and, unlike Qt's, leaves the table at either end."""
        end = (self.cells.rowCount() - 1, self.cells.columnCount() - 1) if forward else (0, 0)
        if (self.currentIndex().row(), self.currentIndex().column()) == end:
            return QWidget.focusNextPrevChild(self, forward)
        return super().focusNextPrevChild(forward)

    def _open_cell(self, index: QModelIndex) -> None:
        selecting = QApplication.keyboardModifiers() & ~Qt.KeyboardModifier.KeypadModifier
        if index.flags() & _FLAG.ItemIsEditable and not selecting and not self.indexWidget(index):
            self.edit(index)

    def _size_columns(self) -> None:
        header, metrics = self.horizontalHeader(), self.fontMetrics()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setHighlightSections(False)
        for number, column in enumerate(self.spec.columns):
            header.resizeSection(number, column.width * metrics.horizontalAdvance("0") + 4)
            if not column.width:
                header.setSectionResizeMode(number, QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(metrics.height() + 13)


def _is_enter(event: QKeyEvent) -> bool:
    return event.key() in (_KEY.Key_Return, _KEY.Key_Enter)
