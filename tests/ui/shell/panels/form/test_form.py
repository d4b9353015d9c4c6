import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from episim_gui import load
from episim_gui.files.models.library import shipped_ids, shipped_model
from episim_gui.model.frozen import Frozen
from episim_gui.theory.report.contents import Report
from episim_gui.ui.shell.panels.form.form import Form
from episim_gui.ui.shell.panels.form.value_row import usual_span
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.results import Results
from episim_gui.ui.state.settings import settings
from episim_gui.ui.widgets.controls import TwoLineLabel
from episim_gui.ui.widgets.slider import Span
from tests.builders import NOISE_KINDS, shipped, written
from tests.ui.driving import choose, grab, let_go, slide, type_into


@pytest.fixture
def open_form(qtbot):
    def open_(scenario):
        document, results = Document(scenario), Results()
        form = Form(document, results)
        qtbot.addWidget(form)
        form.resize(280, 1600)
        form.show()
        return form, document, results

    return open_


def shown(form):
    return {name for name, row in form.rows.items() if row.isVisible()}


@pytest.mark.parametrize("locale", ["en_GB", "de_DE"])
def test_fields_keep_exactly_what_is_typed(open_form, locale):
    QLocale.setDefault(QLocale(locale))
    try:
        form, document, _ = open_form(shipped("siri", "endemic"))
        for text, value in {"0.12345": 0.12345, "1e-5": 1e-5, "0,5": 0.5, "1/7": 1 / 7, "250": 250}.items():
            type_into(form.rows["beta"].field, text)
            document.set_values({"mu": value})
            assert (document.scenario.values["beta"], form.rows["beta"].field.text()) == (value, text)
    finally:
        QLocale.setDefault(QLocale.system())


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("beta", "-1", "0 or more"),
        ("beta", "", "not a finite number"),
        ("beta", "<b>x", "<b>x"),
        ("delta", "1.5", "1 or less"),
        ("run.paths", "2.5", "whole number"),
    ],
)
def test_an_invalid_value_is_marked_in_place_until_escape(open_form, name, text, reason):
    form, document, _ = open_form(shipped("sir-reinfection"))
    before, field = document.scenario, form.rows[name].field
    good = field.text()
    type_into(field, text)
    assert (document.scenario, field.text(), field.property("invalid")) == (before, text, True)
    assert field.reason.isVisible() and reason in field.reason.text()
    QTest.keyClick(field, Qt.Key.Key_Escape)
    assert (field.text(), field.reason.isVisible()) == (good, False)


def test_a_drag_moves_the_value_and_is_undone_at_once(open_form):
    form, document, _ = open_form(shipped("sir-reinfection"))
    row = form.rows["beta"]
    grab(row.slider, 0.6)
    slide(row.slider, 1.0)
    assert document.dragging
    let_go(row.slider)
    assert (document.scenario.values["beta"], document.dragging) == (row.slider.span.high, False)
    document.undo()
    assert (row.field.text(), document.undo_label) == ("0.49", "")


def test_the_keyboard_moves_a_slider_and_reset_puts_it_back(open_form):
    form, document, _ = open_form(shipped("sir-reinfection"))
    row = form.rows["beta"]
    assert not row.reset.isVisible()
    QTest.keyClick(row.slider, Qt.Key.Key_Right)
    assert document.scenario.values["beta"] > 0.49 and not document.dragging
    row.reset.click()
    assert document.scenario.values["beta"] == 0.49


def test_a_long_number_is_never_cut_off(open_form):
    form, document, _ = open_form(shipped("sir"))
    field = form.rows["S"].field
    for value in (1e9, 1e-7 / 7):
        document.set_values({"S": value})
        assert field.width() > field.fontMetrics().horizontalAdvance(field.text()) + 8


def test_a_range_is_no_limit(open_form):
    form, _, _ = open_form(shipped("sir-reinfection"))
    row, usual = form.rows["beta"], form.rows["beta"].slider.span
    type_into(row.field, "40")
    assert row.slider.span.high > 40
    type_into(row.field, "0.2")
    assert row.slider.span == usual


def test_a_stretched_slider_keeps_its_ends_in_a_drag_and_then_shrinks_back(open_form):
    form, document, _ = open_form(shipped("sis", beta=20))
    slider = form.rows["beta"].slider
    grab(slider, 0.2)
    slide(slider, 0.02)
    assert slider.span == Span(0, 50) and document.scenario.values["beta"] < 2
    let_go(slider)
    assert slider.span == Span(0, 2)


def test_the_user_sets_a_sliders_ends_and_they_are_remembered(open_form, qtbot):
    form, document, _ = open_form(shipped("sis"))
    row = form.rows["beta"]
    form.activateWindow()
    row.slider.setFocus()
    qtbot.waitUntil(row.slider.hasFocus)
    QTest.keyClick(row.slider, Qt.Key.Key_Return)
    type_into(row.ends.high, "0.6")
    for refused, reason in (("0.7", "cannot run from 0.7 to 0.6"), ("-1", "0 or more")):
        type_into(row.ends.low, refused)
        assert reason in row.ends.low.reason.text()
    type_into(row.ends.low, "0.4")
    assert row.slider.span == open_form(shipped("sis"))[0].rows["beta"].slider.span == Span(0.4, 0.6)
    assert open_form(shipped("sir"))[0].rows["beta"].slider.span == Span(0, 2) and not document.undo_label
    row.ends.reset.click()
    assert row.slider.span == Span(0, 2)


@pytest.mark.parametrize(
    "stored", ["[", "7", '{"sis/beta": [2.0, 1.0]}', '{"sis/beta": [NaN, 1.0]}', '{"sis/beta": 1}']
)
def test_damaged_ends_are_ignored(open_form, stored):
    settings().setValue("slider_ends", stored)
    assert open_form(shipped("sis"))[0].rows["beta"].slider.span == Span(0, 2)


def test_a_long_value_is_shown_short_and_kept_whole(open_form):
    form, document, _ = open_form(shipped("sis", gamma=1 / 7))
    field = form.rows["gamma"].field
    assert field.text() == "1/7"
    type_into(field, "0.123456789012")
    QTest.keyClick(field, Qt.Key.Key_Return)
    assert (field.text(), document.scenario.values["gamma"]) == ("≈0.1235", 0.123456789012)
    assert "0.123456789012" in field.toolTip()


def test_every_slider_of_every_preset_gives_only_allowed_values():
    for model in map(shipped_model, shipped_ids()):
        for preset in model.presets:
            scenario = shipped(model.id, preset)
            for name in scenario.equations.parameters:
                span = usual_span(scenario, name)
                assert span.low < span.high
                for share in (0, 0.001, 0.5, 1):
                    assert model.parameters[name].limits.check(span.at(share)) == span.at(share)


def test_only_the_parameters_of_the_chosen_options_show(open_form):
    form, _, _ = open_form(shipped("seiri-delay", "figure-1"))
    form.sections["Options"].heading.click()
    assert {"epsilon", "h"} <= shown(form) and "tau" not in shown(form)
    choose(form.rows["latency"].choices, "fixed")
    assert "tau" in shown(form) and not {"epsilon", "h"} & shown(form)


def test_your_own_formula_is_checked_and_then_used(open_form):
    form, document, _ = open_form(shipped("sis-nonlinear", "saturated"))
    row = form.rows["incidence"]
    choose(row.choices, "")
    type_into(row.formula, "I/(1 + aa*I)")
    assert "not known" in row.formula.reason.text()
    type_into(row.formula, "I/(1 + I^2)")
    assert document.scenario.options["incidence"] == "I/(1 + I^2)" and "a" not in shown(form)
    document.undo()
    assert (row.choices.currentData(), row.formula.isVisible()) == ("saturated", False)


def test_an_automatic_start_follows_the_model_until_it_is_set(open_form):
    form, document, _ = open_form(shipped("seiri-delay", "figure-1"))
    field = form.rows["E"].field
    document.set_values({"I": 0.02})
    assert field.text() == "" and float(field.placeholderText()) == pytest.approx(document.scenario.start["E"], 0.01)
    type_into(field, "0.03")
    assert document.scenario.start["E"] == 0.03
    type_into(field, "")
    assert "E" not in document.scenario.values


def test_flips_are_marked_on_their_sliders(open_form):
    form, document, results = open_form(shipped("siri", "noise-extinction"))
    results.update(report=Report(document.scenario, "extinction", "", 1, 0, 0, flips=Frozen({"sigma": (0.503046,)})))
    assert (form.rows["sigma"].slider.marks, form.rows["mu"].slider.marks) == ((0.503046,), ())
    assert "σ = 0.503" in form.rows["sigma"].slider.toolTip()


def test_an_added_section_shows_with_all_the_rows(open_form):
    form, _, _ = open_form(shipped("siri"))
    everything = shown(form)
    extra = form.add_section("Pins", QLabel("here"))
    assert (shown(form), extra.isVisible()) == (everything, True)


def test_a_models_text_is_never_taken_for_markup(open_form):
    text = 'name = "x"\n[compartments]\nS = 1\n[parameters]\na = { value = 1, label = "<img src=x>" }\n'
    form, _, _ = open_form(written(text + '[[flows]]\nfrom = "S"\nrate = "a*S"'))
    assert "<img" not in form.rows["a"].toolTip() and "&lt;img" in form.rows["a"].toolTip()


def test_a_long_section_is_built_a_portion_at_a_time(open_form):
    form, *_ = open_form(written("[compartments]\n" + "".join(f"X{i} = 1\n" for i in range(45))))
    more = form.sections["Starting values"].more
    assert ("X19" in form.rows, "X20" in form.rows, more.text()) == (True, False, "Show more (25 left)")
    more.click()
    more.click()
    assert form.rows["X44"].isVisible()
    assert not more.isVisible()


def test_a_long_label_takes_a_second_line(open_form):
    words = "Transmission at funerals"
    text = f'[compartments]\nS = 1\n[parameters]\nb = {{ value = 1, label = "{words}" }}\n'
    form, _, _ = open_form(written(text + '[[flows]]\nfrom = "S"\nrate = "b*S"'))
    label = form.rows["b"].findChild(TwoLineLabel)
    assert label.lines(label.fontMetrics().horizontalAdvance(words) - 5) == ["Transmission at", "funerals"]
    assert label.lines(1000) == [words]
    assert label.height() >= label.heightForWidth(label.width())


def test_a_process_brings_a_slider_for_its_rate_and_undo_takes_it_away(open_form):
    form, document, _ = open_form(plain := shipped("sis", "noisy"))
    assert {"beta.process", "calculus"} <= shown(form) and "theta_beta" not in shown(form)
    choose(form.rows["beta.process"].choices, "log-ou")
    assert document.undo_label == "Change noise on β" and form.rows["beta"].slider.span.low > 0
    type_into(form.rows["theta_beta"].field, "0.25")
    choose(form.rows["beta.process"].choices, "white")
    assert document.scenario == plain and "theta_beta" not in shown(form)
    choose(form.rows["beta.process"].choices, "ou")
    assert document.scenario.values["theta_beta"] == 0.25 and "theta_beta" in shown(form)
    form.rows["theta_beta"].reset.click()
    assert document.scenario.values["theta_beta"] == 1
    while document.undo_label:
        document.undo()
    assert form.rows["beta.process"].choices.currentData() == "white" and form.rows["beta"].slider.span.low == 0


def test_a_process_that_the_model_cannot_have_is_refused_in_place(open_form):
    form, document, _ = open_form(before := shipped("sis", beta=0))
    choose(form.rows["beta.process"].choices, "log-ou")
    row = form.rows["beta.process"]
    assert document.scenario == before and row.choices.currentData() == "white"
    assert row.formula.reason.isVisible() and "must be above 0" in row.formula.reason.text()


def test_a_variables_start_has_a_slider_through_zero(open_form):
    form, document, _ = open_form(load(NOISE_KINDS))
    type_into(form.rows["x"].field, "-2")
    assert document.scenario.start["x"] == -2 and form.rows["x"].slider.span == Span(-5, 5)
