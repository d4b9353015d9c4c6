"""The window while the engine is missing, with a compiler that finishes when the test says so."""

import threading
from types import SimpleNamespace

import pytest
from PySide6.QtWidgets import QProgressDialog

from episim_gui.engine.first_use import background, paths
from episim_gui.engine.first_use.background import NotCompiled
from episim_gui.studies.runs import first_use
from episim_gui.studies.runs.simulation import simulate
from episim_gui.studies.sweeps.workers import Threads
from episim_gui.ui.state.jobs import Job
from tests.ui.driving import grab, let_go, pause, settle, slide, small, until


@pytest.fixture
def compiled(monkeypatch):
    ready = threading.Event()

    def once_compiled(scenario, **options):
        if not ready.is_set():
            raise NotCompiled(ready)
        return simulate(scenario, **options)

    monkeypatch.setattr(first_use, "simulate", once_compiled)
    return ready


def shows_preview(window):
    ensemble = window.results.ensemble
    return ensemble and ensemble.is_preview and ensemble.scenario.values == window.document.scenario.values


def test_a_marked_preview_follows_the_slider_and_the_real_run_replaces_it(open_window, compiled):
    window = open_window(wait=False)
    until(lambda: shows_preview(window))
    status = window.statusBar().summary
    until(lambda: "Compiling" in status.toolTip() and "a preview of 128 paths" in status.toolTip())
    before = window.document.scenario.values["beta"]
    grab(slider := window.form.rows["beta"].slider, 0.3)
    slide(slider, 0.6)
    until(lambda: shows_preview(window))
    let_go(slider)
    until(lambda: window.results.report and not window.results.report.pending)
    pause(20)
    results, scenario = window.results, window.document.scenario
    assert scenario.values["beta"] != before and window.time_view.canvas._badge == "Preview"
    assert (results.busy, results.final, results.agreement, scenario.run.held_dt) == (True, False, None, None)
    compiled.set()
    settle(window)
    assert results.final and not results.ensemble.is_preview and not window.time_view.canvas._badge


def test_an_export_waits_for_the_engine(open_window, compiled, tmp_path):
    window = open_window(wait=False)
    until(lambda: shows_preview(window))
    window.exporter.save_paths(file := tmp_path / "paths.csv")
    pause(150)
    assert window.findChild(QProgressDialog).isVisible() and not file.exists()
    compiled.set()
    until(lambda: not window.exporter.busy)
    settle(window)
    window.exporter.save_paths(again := tmp_path / "again.csv")
    until(lambda: not window.exporter.busy)
    assert file.read_bytes() == again.read_bytes()


@pytest.mark.parametrize("cut_short", [False, True])
def test_every_view_can_show_a_preview(open_window, compiled, cut_short, monkeypatch):
    if cut_short:
        monkeypatch.setattr(paths, "MAX_EFFORT", 10_000)
    window = open_window(small("sir", "noisy").with_run(individuals=200), wait=False)
    until(lambda: shows_preview(window))
    for view in ("phase", "distribution", "extinction", "outbreaks", "compare", "time"):
        window.views.select(view)
        until(lambda: not window.views.current.stale)
        pause(50)
        assert window.views.current_id == view and not window.grab().isNull()
        assert view == "compare" or window.views.current.canvas._badge == "Preview"
    until(lambda: window.results.ensemble.complete != cut_short)


def test_without_a_preview_it_says_what_it_waits_for_and_can_be_stopped(open_window, compiled, monkeypatch):
    monkeypatch.setattr(paths, "MAX_EFFORT", 10)
    window = open_window(wait=False)
    until(lambda: window.time_view.canvas.page.figure.message == f"{first_use.COMPILING}…")
    window.runner.cancel()
    settle(window)
    assert window.results.ensemble is None and "stopped" in window.results.problem


@pytest.mark.parametrize("on_threads", [False, True])
def test_any_work_that_waits_for_the_compiler_can_be_cancelled(qapp, monkeypatch, on_threads):
    waiting, never = [], threading.Event()

    def order(name, task, rehearsal):
        waiting.append(threading.current_thread())
        return never, True

    def needs_code(*_, **__):
        background.obtain("name", int)

    def sweep(ticket):
        Threads(1, ticket.cancelled).run(needs_code, [0], print)

    monkeypatch.setattr(background, "_process", SimpleNamespace(order=order))
    (job := Job()).start(sweep if on_threads else needs_code)
    until(lambda: waiting)
    assert job.close(30) and not waiting[0].is_alive()
