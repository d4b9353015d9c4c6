"""Walks every view, dialog and page of the editor as a keyboard and a screen reader meet them."""

import html
import re

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAccessible, QAction, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QMenu,
    QPlainTextEdit,
    QTextEdit,
    QWidget,
)

from episim_gui.files.models.library import shipped_ids, shipped_model
from episim_gui.model.scenario import Scenario
from episim_gui.model.theorems import SPARE
from episim_gui.resources import resource
from episim_gui.ui.features.editor.user_models import ModelManager
from episim_gui.ui.features.lessons.feature import Lessons
from episim_gui.ui.features.support.fault_dialog import FaultDialog
from episim_gui.ui.plots.screen.canvas import Canvas
from episim_gui.ui.shell.export.dialog import PictureDialog
from episim_gui.ui.shell.panels.form.value_row import ValueRow
from episim_gui.ui.shell.panels.thresholds.parts import ThresholdSection
from episim_gui.ui.widgets import glossary
from episim_gui.ui.widgets.typeset import Formula
from tests.builders import written
from tests.ui.driving import pause, rearranged, settle, until

TYPED = (QLineEdit, QPlainTextEdit, QTextEdit, QAbstractSpinBox)
CONTROLS = (QAbstractButton, QAbstractSlider, QComboBox, QAbstractItemView, Canvas, *TYPED)
TRIMMINGS = ("QScrollBar", "QHeaderView", "QTableCornerButton")


def controls(top):
    """Scroll bars and the headers of tables are worked through the control that they belong to."""
    shown = [part for part in top.findChildren(QWidget) if part.isVisible() and part.window() is top]
    return [part for part in shown if isinstance(part, CONTROLS) and not any(map(part.inherits, TRIMMINGS))]


def name_of(control):
    """A list of choices would be announced by its present choice, which does not say what it is for."""
    if isinstance(control, QComboBox):
        return control.accessibleName()
    return QAccessible.queryAccessibleInterface(control).text(QAccessible.Text.Name)


def reached_by_tab(top):
    """The arrow keys go on from one button of a group to the others."""
    top.activateWindow()
    until(top.isActiveWindow, 10)
    reached = set()
    for _ in range(2 * len(controls(top)) + 100):  # Tab also walks through the cells of a table.
        QTest.keyClick(top.focusWidget() or top, Qt.Key.Key_Tab)
        reached.add(top.focusWidget())
    groups = [part.group() for part in reached if isinstance(part, QAbstractButton) and part.group()]
    return reached.union(*(group.buttons() for group in groups))


def tooltip_at(widget):
    """Qt shows that of the nearest ancestor that has one."""
    while widget and not widget.toolTip():
        widget = widget.parentWidget()
    return html.unescape(re.sub("<[^>]*>", "", widget.toolTip())) if widget else ""


def faults_in(top):
    pause(1)
    found, reached = controls(top), reached_by_tab(top)
    assert found
    for control in found:
        what = f"{type(control).__name__} {name_of(control)!r} in {type(control.parentWidget()).__name__}"
        if not re.search(r"\w", name_of(control)):
            yield f"{what} has no accessible name"
        if control.isEnabled() and control not in reached:
            yield f"{what} is out of the keyboard's reach"
    for formula in top.findChildren(Formula):
        if formula.isVisible() and not tooltip_at(formula):
            yield f"{formula.latex} has no tooltip"
    for row in top.findChildren(ValueRow):
        if row.isVisible() and row._words not in tooltip_at(row._symbol):
            yield f"{row.name} has no tooltip in words"


def command(window, text):
    next(a for a in window.findChildren(QAction) if a.text().replace("&", "").startswith(text)).trigger()
    pause(1)


def other_window(window):
    def others():
        return [top for top in QApplication.topLevelWidgets() if top.isVisible() and top is not window]

    until(others, 20)
    return others()[-1]


def views(window, folder):
    for text in ("Pin this run", "Add an intervention"):
        command(window, text)
    settle(window)
    for section in (*window.form.sections.values(), *window.findChildren(ThresholdSection)):
        section.heading.setChecked(True)
    for view in window.views.ids:
        window.views.select(view)
        yield window
    window.views.select("time")
    for text in ("Switch between regimes", "Count individuals"):
        command(window, text)
        yield window
        window.document.undo()


def data(window, folder):
    (file := folder / "cases.csv").write_text("day,cases\n1,1\n2,2\n3,2\n4,1\n5,1\n")
    window.open_path(file)
    settle(window)
    yield (dialog := other_window(window))
    dialog.accept()
    settle(window)  # Else the Cancel button of the new run may come and go in mid-walk.
    for page in ("match", "choose", "result", "compare"):
        window.views.view("fit").set_options(page=page)
        yield window


def dialogs(window, folder):
    for text in ("Choose the projector's sliders", "Manual", "About this model"):
        command(window, text)
        yield (dialog := other_window(window))
        dialog.close()
    for dialog in (
        PictureDialog(window.time_view, window.exporter.setup, "png", window),
        FaultDialog(window),
    ):
        dialog.show()
        yield dialog
        dialog.close()


def editor(window, folder):
    command(window, "Edit a copy")
    manager = window.findChild(ModelManager)
    until(lambda: manager.editors and manager.editors[-1].settled, 20)
    for tab in (opened := manager.editors[-1]).pages.tabs.buttons():
        tab.click()
        yield opened
    opened.leave()


def teaching(window, folder):
    lessons = window.findChild(Lessons)
    command(window, "Projector mode")
    rearranged(window)
    yield window
    lessons.open(resource("lessons", "3-noise.toml"), 2)
    until(lambda: lessons.session.place)
    for _ in ("on the projector", "in the window"):
        for turn in (1, -1):
            yield window
            lessons.session.turn(turn)
        command(window, "Projector mode")
        rearranged(window)


@pytest.mark.parametrize("walk", [views, data, dialogs, editor, teaching])
def test_every_control_has_a_name_and_a_tab_stop_and_every_formula_a_tooltip(window, tmp_path, walk):
    faults = {fault for top in walk(window, tmp_path) for fault in faults_in(top)}
    assert not faults, "\n".join(sorted(faults))


def test_the_walk_finds_a_nameless_field_that_tab_skips_and_a_bare_formula(window):
    window.views.corner.addWidget(QLineEdit(focusPolicy=Qt.FocusPolicy.ClickFocus))
    window.views.corner.addWidget(Formula("x"))
    assert [fault.split()[-1] for fault in faults_in(window)] == ["name", "reach", "tooltip"]


def test_no_two_commands_share_a_shortcut_nor_two_of_one_menu_a_letter(window):
    keys = [key.toString() for action in window.actions() for key in action.shortcuts()]
    assert sorted(keys) == sorted(set(keys))
    for menu in (window.menuBar(), *window.findChildren(QMenu)):
        letters = [QKeySequence.mnemonic(action.text()).toString() for action in menu.actions()]
        assert sorted(filter(None, letters)) == sorted(set(letters) - {""}), [a.text() for a in menu.actions()]


@pytest.mark.parametrize("model_id", shipped_ids())
def test_every_symbol_of_a_shipped_model_and_of_its_theorems_is_put_in_words(model_id):
    model = shipped_model(model_id)
    assert all(entry.label for entry in (*model.compartments.values(), *model.parameters.values()))
    scenario = Scenario.of(model)
    keys = [(glossary.model_key(scenario), {*model.compartments, *scenario.equations.parameters, *model.defined})]
    for theorem in model.theory.theorems:
        used = {name for comparison in theorem.comparisons for name in comparison.names}
        keys.append((glossary.theorem_key(model, theorem.name), used - {SPARE}))
    assert not [name for key, names in keys for name in names if f"<b>{glossary.symbol_html(name)}</b>: " not in key]


def test_a_tooltip_sets_a_symbol_as_its_formula_does():
    shown = [glossary.symbol_html(name) for name in ("mu0", "R_eff", "R0_s")]
    assert shown == ["μ₀", "R<sub>eff</sub>", "R₀<sup>s</sup>"]


def test_a_label_stays_text_in_a_tooltip():
    scenario = written(
        'name = "M"\ncompartments = { I = { initial = 1, label = "<i>ill" } }\nflows = [{ from = "I", rate = "I" }]'
    )
    assert "<b>I</b>: &lt;i&gt;ill" in glossary.model_key(scenario)
