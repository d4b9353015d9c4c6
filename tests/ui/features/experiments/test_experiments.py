import csv
from collections import Counter

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from episim_gui.model.frozen import Frozen
from episim_gui.model.model import Preset
from episim_gui.model.run import Intervention
from episim_gui.studies.runs import pins
from episim_gui.ui.features.experiments.feature import INTERVENTIONS, PINS, REGIMES, Experiments
from episim_gui.ui.plots.marks import Boxes, Lines
from episim_gui.ui.plots.pin_overlay import pin_colour
from episim_gui.ui.plots.time_plot import regime_colour
from tests.builders import shipped, written
from tests.studies.test_changes import TIMED
from tests.ui.driving import LEFT, choose, coloured, grab, let_go, message, settle, slide, small, type_into, until

BETA = Frozen({"beta": 0.2})


def short(**values):
    return small("sir-reinfection", "example-5-2", **values).with_run(paths=64)


@pytest.fixture
def start(open_window):
    def start_(scenario=None):
        window = open_window(scenario or short())
        return window, window.findChild(Experiments)

    return start_


@pytest.fixture
def simulated(monkeypatch):
    """The pins that have been run, in order."""
    calls, real = [], pins.simulate_pinned
    monkeypatch.setattr(pins, "simulate_pinned", lambda kept, *a, **k: calls.append(kept) or real(kept, *a, **k))
    return calls


def words(widget):
    return "\n".join(label.text() for label in widget.findChildren(QLabel) if label.isVisible())


def figure(window):
    window.time_view.refresh_now()
    return window.time_view.canvas.page.figure


def keys(window):
    return [key.label for key in figure(window).keys]


def dotted(window):
    """(start, end, level) of each equilibrium line in the plot of I."""
    marks = (mark for mark, _ in figure(window).plots[1].marks if isinstance(mark, Lines) and mark.dash == "dotted")
    return [(*mark.x, mark.y[0]) for mark in marks]


def table_of(window):
    view = window.views.current
    view.refresh_now()
    grid, columns = view.grid, range(view.grid.columnCount())
    return {
        grid.verticalHeaderItem(r).text(): [grid.item(r, c).text() for c in columns] for r in range(grid.rowCount())
    }


def unfolded(window):
    return {title for title in (INTERVENTIONS, REGIMES, PINS) if window.form.sections[title].heading.isChecked()}


def test_sections_stay_folded_until_in_use_and_shortcuts_are_unambiguous(start):
    window, experiments = start()
    assert unfolded(window) == set()
    taken = Counter(key.toString() for action in window.findChildren(QAction) for key in action.shortcuts())
    assert {taken[action.shortcut().toString()] for action in experiments.menu.actions() if action.shortcuts()} == {1}
    experiments.intervene.trigger()
    assert unfolded(window) == {INTERVENTIONS}
    window.document.choose_preset("example-5-1")
    assert unfolded(window) == set()


def test_a_pin_is_run_on_opening_and_for_a_new_seed_but_not_for_a_slider(start, simulated):
    window, experiments = start(short().with_pins([Preset("more", settings=short(beta=0.6).settings)]))
    (run,) = experiments.runs.runs
    assert len(simulated) == 1 and "Pin: more" in keys(window)
    assert coloured(window.time_view.canvas.grab().toImage(), pin_colour(0, False)).sum() > 300
    slider = window.form.rows["delta"].slider
    grab(slider, 0.55)
    slide(slider, 0.6)
    let_go(slider)
    type_into(experiments.editor(PINS).cards[0].name, "<b>new")
    settle(window)
    assert len(simulated) == 1 and "Pin: <b>new" in keys(window)
    window.new_seed()
    settle(window)
    kept, current = run.outcomes.ensemble, window.results.ensemble
    assert (len(simulated), kept.scenario.run.seed, kept.dt) == (2, current.scenario.run.seed, current.dt)


def test_pinning_renaming_going_back_and_removing_are_each_one_undo_step(start):
    window, experiments = start()
    document = window.document
    document.set_values({"beta": 0.7})
    experiments.pin.trigger()
    experiments.pin.trigger()
    assert "pinned already" in message(window)
    document.set_values({"beta": 0.3})
    card = experiments.editor(PINS).cards[0]
    type_into(card.name, "")
    assert "needs a name" in card.name.reason.text()
    type_into(card.name, "high")
    card.back.click()
    assert document.scenario.values["beta"] == 0.7
    card.remove.click()
    labels = []
    while document.undo_label:
        labels.append(document.undo_label.split()[0])
        document.undo()
    assert labels == ["Remove", "Go", "Rename", "Change", "Pin", "Change"]


def test_a_pin_that_cannot_share_the_noise_or_be_run_says_so(start):
    endless = short().with_run(dt=1e-12)
    kept = [Preset("noisy", settings=short(sigma=3).settings), Preset("endless", settings=endless.settings)]
    window, experiments = start(short().with_pins(kept))
    assert {"Pin: noisy (other noise)", "Pin: endless (cannot be run)"} <= set(keys(window))
    assert "its time step is" in words(experiments.editor(PINS))


def test_the_comparison_exports_its_table_and_its_picture(start, tmp_path):
    window, experiments = start()
    experiments.pin.trigger()
    experiments.compare.trigger()
    window.document.set_values({"beta": 0.3})
    for save, name in ((window.exporter.save_table, "runs.csv"), (window.exporter.save_picture, "runs.png")):
        save(tmp_path / name)
        until(lambda: not window.exporter.busy)
    current, kept = csv.DictReader((tmp_path / "runs.csv").read_text("utf-8-sig").splitlines())
    for row, beta, verdict in ((current, 0.3, "extinction"), (kept, 0.52, "persistence")):
        assert (float(row["beta"]), row["verdict"], "mu" in row) == (beta, verdict, False)
        assert (float(row["R0"]), float(row["exponent"])) == pytest.approx((beta / 0.33, beta - 0.33 - 0.18))
    assert float(current["mean"]) == pytest.approx(window.results.ensemble.samples[51:, 1].mean())
    assert float(kept["mean"]) > float(current["mean"])
    assert coloured(QImage(str(tmp_path / "runs.png")), pin_colour(0, False)).sum() > 300
    assert table_of(window)["Transmission, β"] == ["0.3", "0.52"]
    assert float(current["averted"]) == pytest.approx(float(kept["total_infected"]) - float(current["total_infected"]))


def test_each_phase_has_its_own_thresholds_and_equilibria(start):
    window, _ = start(short().with_interventions([Intervention(8, BETA, "Lockdown"), Intervention(30, Frozen())]))
    shown = words(window.theory.panel.phases)
    for expected in ("t = 0: persistence", "R₀ 1.576,  exponent +0.01", "R₀ 0.6061,  exponent −0.31", "Lockdown: β"):
        assert expected in shown
    assert "The run ends before this" in shown and window.theory.panel.scope.text() == "For the phase from t = 0 to 8"
    assert [(begin, end) for begin, end, level in dotted(window) if level > 0] == [(0, 8)]
    assert "0.2 from t = 8" in words(window.form.rows["beta"])


def test_a_mark_is_dragged_past_another_in_one_undo_step(start):
    changes = [Intervention(4, BETA, "first"), Intervention(10, Frozen({"mu": 0.1}), "second")]
    window, _ = start(short().with_interventions(changes))
    canvas = window.time_view.canvas
    frame = canvas.page.placed[1].frame
    grip, *way = (QPoint(round(frame.x.pixel(t)), round(frame.rect.center().y())) for t in (4, 8, 12, 15))
    QTest.mouseClick(canvas.viewport(), LEFT, pos=grip + QPoint(3, 0))
    assert window.document.undo_label == ""
    QTest.mousePress(canvas.viewport(), LEFT, pos=grip)
    for point in way:
        QTest.mouseMove(canvas.viewport(), point)
    QTest.mouseRelease(canvas.viewport(), LEFT, pos=way[-1])
    times = {change.label: change.time for change in window.document.scenario.interventions}
    assert times == {"second": 10, "first": pytest.approx(15, abs=0.05)} and not window.document.dragging
    window.document.undo()
    assert (list(window.document.scenario.interventions), window.document.undo_label) == (changes, "")


def test_an_intervention_keeps_its_card_while_it_is_edited(start):
    window, experiments = start()
    document, editor = window.document, experiments.editor(INTERVENTIONS)
    experiments.intervene.trigger()
    experiments.intervene.trigger()
    assert [(c.times, c.scale) for c in editor.items()] == [((2, 8), {"beta": 0.5}), ((10, 16), {"beta": 0.5})]
    card = editor.cards[0]
    type_into(card.time, "30/2")
    assert [each.time.text() for each in editor.cards] == ["10", "30/2"] and editor.cards[1] is card
    type_into(card.until, "3")
    assert "after it begins" in card.until.reason.text() and editor.items()[1].times == (15, 21)
    card.entries.more.click()
    row = card.entries.rows[1]
    choose(row.choices, "delta")
    choose(row.verb, "set")
    assert editor.items()[1].values == {"delta": 0.25}
    type_into(row.field, "2")
    assert "1 or less" in row.field.reason.text()
    type_into(row.field, "0.1")
    assert (editor.items()[1].values, document.undo_label) == ({"delta": 0.1}, "Change δ at t = 15")
    choose(row.verb, "raise")
    type_into(row.field, "150")
    assert "scales delta to 1.25" in row.field.reason.text() and editor.items()[1].scale == {"beta": 0.5, "delta": 1.5}
    settle(window)
    card.time.setFocus()
    QTest.keyClick(card.time, Qt.Key.Key_Tab)
    assert window.focusWidget() is card.until
    editor.cards[0].remove.click()
    assert [each.time.text() for each in editor.cards] == ["15"]


@pytest.mark.parametrize(("factor", "R0"), [("1 + a*sin(t)", "1.667"), ("1 + exp(-t/9)", "1.667")])
def test_rates_that_use_t_show_no_constant_threshold_or_equilibrium(start, factor, R0):
    window, _ = start(written(TIMED % factor).with_run(paths=8, t_end=20))
    panel = window.theory.panel
    assert not dotted(window) and "Equilibria" not in keys(window)
    assert panel.R0.reading == R0 and "without noise" not in panel.R0.accessibleName()
    assert "change with t" in panel.scope.text()


def test_regimes_are_edited_and_shaded_behind_their_own_path(start):
    window, experiments = start()
    experiments.switching.trigger()
    editor, beta = experiments.editor(REGIMES), window.form.rows["beta"]
    high, low = editor.cards
    type_into(high.name, "low")
    assert "Another regime" in high.name.reason.text()
    type_into(high.name, "wet")
    type_into(low.switches.rows[0].field, "1.5")
    settle(window)
    assert window.results.report.exponent == pytest.approx(0.75 * 0.78 + 0.25 * 0.26 - 0.33 - 0.18)
    assert not beta.field.isEnabled() and "0.78 in wet, 0.26 in low" in words(beta)
    assert {"Regime: wet", "Regime: low"} <= set(keys(window)) and not dotted(window)
    ensemble, marks = window.results.ensemble, [mark for mark, _ in figure(window).plots[1].marks]
    (shade,) = (mark for mark in marks if isinstance(mark, Boxes) and mark.colour == regime_colour(1))
    inside = ((shade.edges[0, :, None] <= ensemble.times) & (ensemble.times <= shade.edges[1, :, None])).any(axis=0)
    assert inside.any() and np.array_equal(inside, ensemble.sample_regimes[:, 0] == 1)
    (path,) = (mark for mark in marks if isinstance(mark, Lines) and mark.y.ndim == 2)
    assert np.array_equal(path.y, ensemble.samples[:, 1, :1])
    editor.add_button.click()
    low.remove.click()
    assert [(regime.name, dict(regime.switches)) for regime in editor.items()] == [("wet", {}), ("regime 3", {})]
    high.remove.click()
    assert (editor.items(), window.document.undo_label, beta.field.isEnabled()) == ((), "Stop switching", True)


def test_counting_individuals_sets_aside_the_scheme_and_the_step_but_not_the_noise(start):
    window, experiments = start()
    rows = window.form.rows
    choose(rows["run.individuals"].choices, True)
    type_into(rows["run.individuals"].field, "200")
    settle(window)
    unused = (rows["run.dt"].field, rows["run.scheme"].choices)
    assert not any(control.isEnabled() for control in unused) and rows["sigma"].field.isEnabled()
    assert "set σ to 0" in words(rows["run.individuals"])
    status = window.statusBar().summary.text()
    assert "200 individuals at the start" in status and "Milstein" not in status
    experiments.individuals.trigger()
    assert all(control.isEnabled() for control in unused) and rows["run.scheme"].choices.currentText() == "Milstein"
    window.document.reset(shipped("seiri-delay"))
    choose(rows["run.individuals"].choices, True)
    assert window.document.scenario.run.individuals == 1000


def test_the_panel_stops_waiting_for_a_run_that_was_refused_or_cancelled(start):
    window, _ = start()
    window.document.edit("Too long", short().with_run(dt=1e-12))
    settle(window)
    assert window.results.problem and "Waiting" not in words(window.theory)
    window.document.undo()
    assert "Waiting" in words(window.theory)
    window.runner.cancel()
    settle(window)
    assert "Waiting" not in words(window.theory) and "No finished run" in words(window.theory)
