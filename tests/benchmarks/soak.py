"""Works the window at random for a long time: `python -m tests.benchmarks.soak [MOVES [SEED]]`."""

import contextlib
import gc
import json
import random
import sys
import tempfile
import threading
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
from PySide6.QtCore import QCoreApplication, QEvent
from PySide6.QtWidgets import QMessageBox

from episim_gui.studies.runs.simulation import simulate
from episim_gui.ui.shell.panels.form.value_row import ValueRow
from episim_gui.ui.state.document import same_run
from episim_gui.ui.state.jobs import THREAD_NAME, Job
from tests.ui.driving import choose, grab, let_go, pause, settle, slide, until


class Monkey:
    def __init__(self, window, folder, seed, models):
        self.window, self.folder, self.models = window, folder, models
        self.random, self.counts = random.Random(seed), Counter()

    def act(self):
        weights = {self.drag: 8, self.switch: 2, self.cancel: 1, self.history: 1, self.look: 2}
        weights |= {self.export: 1.5, self.check: 2}
        self.random.choices(list(weights), list(weights.values()))[0]()
        pause(self.random.choice([0, 0, 3, 15]))

    def drag(self):
        rows = [row for row in self.window.form.rows.values() if isinstance(row, ValueRow) and row.isVisible()]
        slider = self.random.choice(rows).slider
        grab(slider, self.random.random())
        for _ in range(self.random.randint(1, 8)):
            slide(slider, self.random.random())
            self.counts["moves"] += 1
            pause(self.random.choice([0, 2, 10]))
        let_go(slider)

    def switch(self):
        picker, document = self.window.picker, self.window.document
        choose(picker.models, self.random.choice(self.models))
        choose(picker.presets, self.random.choice(list(document.scenario.model.presets)))
        run = document.scenario.run
        document.edit("Shorten", document.scenario.with_run(paths=600, t_end=min(run.t_end, 20)))
        self.counts["switches"] += 1

    def cancel(self):
        self.window.runner.cancel()
        self.counts["cancels"] += 1

    def history(self):
        self.random.choice([self.window.document.undo, self.window.document.redo, self.window.new_seed])()

    def look(self):
        view = self.window.time_view
        self.random.choice([view.log.click, view.together.click, self.window.player.toggle])()
        self.window.views.select(self.random.choice(["time", "time", *self.window.views.ids]))

    def export(self):
        exporter, kind = self.window.exporter, self.random.choice(["png", "svg", "pdf", "csv"])
        (exporter.save_table if kind == "csv" else exporter.save_picture)(self.folder / f"soak.{kind}")
        until(lambda: not exporter.busy)
        for box in self.window.findChildren(QMessageBox):  # After a cancel, there is nothing to export.
            box.accept()
        self.counts["exports"] += 1

    def check(self):
        """Once at rest, the screen must hold what a fresh run of the document gives, or say why not."""
        window, results = self.window, self.window.results
        window.views.select("time")
        settle(window)
        window.player.seek(None)
        pause(2)
        scenario = window.document.scenario
        fresh = same_run(results.report.scenario, scenario)
        if not results.problem:
            expected = simulate(scenario)
            marks = [mark for plot in window.time_view.canvas.page.figure.plots for mark, _ in plot.marks]
            median = expected.series(expected.columns[0], "median")
            fresh &= results.final and any(np.array_equal(getattr(m, "y", ()), median, equal_nan=True) for m in marks)
        self.counts["checks"] += 1
        self.counts["stale"] += not fresh

    def census(self, scenario):
        """Taken in the same state each time, so that any difference is a leak."""
        self.window.document.reset(scenario)
        self.check()
        for job in self.window.findChildren(Job):
            job.wait(5)
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        gc.collect()
        ours = [w for w in self.window.workspace.left.findChildren(object) if w.isWidgetType()]
        threads = [thread for thread in threading.enumerate() if thread.name == THREAD_NAME]
        objects = len(gc.get_objects()) + gc.get_freeze_count()
        return {"threads": len(threads), "widgets": len(ours), "objects": objects, "megabytes": _resident_megabytes()}


def _resident_megabytes():
    """With the process that works out the theory. Libraries that both have loaded count once."""
    process, others = psutil.Process(), 0
    for child in process.children():
        with contextlib.suppress(psutil.Error):
            others += child.memory_full_info().uss
    return round((process.memory_info().rss + others) / 1e6)


def soak(window, folder, moves=5000, seed=1, models=None):
    """Growth is measured over the second half of the moves; the first half fills the caches."""
    monkey = Monkey(window, folder, seed, models or [model.id for model in window.picker.known])
    home, censuses, peaks = window.document.scenario, [], Counter()
    for goal in (moves // 2, moves):
        while monkey.counts["moves"] < goal:
            monkey.act()
            tenth = min(10 * monkey.counts["moves"] // moves, 9)
            peaks[tenth] = max(peaks[tenth], _resident_megabytes())
        censuses.append(monkey.census(home))
    before, after = censuses
    growth = {f"{key}_growth": after[key] - before[key] for key in after}
    return {"stale": 0, "exports": 0, **monkey.counts, **growth, "most_megabytes_in_each_tenth": list(peaks.values())}


def main(moves=5000, seed=1):
    from tests.benchmarks.stopwatch import running_window

    with running_window() as window, tempfile.TemporaryDirectory() as folder:
        return soak(window, Path(folder), moves, seed)


if __name__ == "__main__":
    print(json.dumps(main(*map(int, sys.argv[1:])), indent=2))
