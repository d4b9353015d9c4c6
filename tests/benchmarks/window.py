"""How quickly the window answers, beside the release: `python -m tests.benchmarks.window [MODEL[/PRESET] ...]`.

Use a real display or Xvfb. Each version has a process of its own, and the two take turns at every measure.
"""

import compileall
import contextlib
import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

from episim_gui.ui.shell.shipped_models import shipped_groups
from tests.benchmarks.releases import RELEASE, ROOT, released_tree

LATENCY_RATIO, LONGEST_STALL_MS = 0.5, 50  # The targets.
ROUNDS = 2

PROJECTOR = ("command", "Projector mode")
MODES = {
    "pin a run": ("command", "Pin this run"),
    "remove the pin": ("command", "Remove all pins"),
    "individuals": ("command", "Count individuals"),
    "back to continuous": ("command", "Count individuals"),
    "dark theme": ("command", "Dark"),
    "light theme": ("command", "Light"),
    "open the editor": ("command", "New model"),
    "close the editor": ("close_editor",),
    "begin a lesson": ("lesson",),
    "end the lesson": ("command", "End the lesson"),
    "projector": PROJECTOR,
    "leave the projector": PROJECTOR,
}


@contextlib.contextmanager
def stopwatch(tree):
    """A function that calls a method of `Stopwatch` on the EpiSim in that folder."""
    compileall.compile_dir(Path(tree) / "episim_gui", quiet=1)  # As any installed copy is.
    command = [sys.executable, "-P", Path(__file__).with_name("stopwatch.py")]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:

        def ask(*request):
            print(json.dumps(request), file=child.stdin, flush=True)
            return json.loads(child.stdout.readline())

        ask("resume")
        yield ask


class Table:
    """Prints each row as it is measured. `judged` gives the figure that `limit` applies to."""

    def __init__(self, title, judged, limit):
        self.judged, self.limit, self.figures = judged, limit, {}
        print(f"\n{title}\nIn ms, with the GUI thread's processor time in brackets.")
        print(f"{'':40}{RELEASE:>14}{'now':>14}{'ratio':>8}")

    def add(self, name, then, now):
        figure = self.judged(then, now)
        if figure is not None:
            self.figures[name] = figure
        outcome = "not in the release" if figure is None else "pass" if figure <= self.limit else "MISS"
        cells = "".join(f"{f'{times[0]:.1f} ({times[1]:.0f})' if times else '':>14}" for times in (then, now))
        ratio = f"{now[0] / then[0]:.2f}" if then else ""
        print(f"{name:40}{cells}{ratio:>8}  {outcome}", flush=True)

    def summary(self):
        worst = max(self.figures, key=self.figures.get, default=None)
        misses = sum(figure > self.limit for figure in self.figures.values())
        return {"measured": len(self.figures), "missed": misses, "worst": self.figures.get(worst), "worst_at": worst}


def _stall_table(title):
    return Table(f"{title}. Target: under {LONGEST_STALL_MS} ms.", lambda then, now: now[0], LONGEST_STALL_MS)


def switches(then, now, presets):
    """These come first, so that each is also the first use of what it opens."""
    views, models = now("views"), dict.fromkeys(model for model, _ in presets)
    requests = {f"view: {view}": ("view", view) for view in views[1:]}
    requests |= MODES | {f"model: {model}": ("model", model) for model in models}
    table = _stall_table("Longest stall on a switch")
    for name, request in requests.items():
        table.add(name, then(*request), now(*request))
    return table.summary()


def drags(now, presets):
    table = _stall_table("Longest stall in a drag and in the full run after it")
    for preset in presets:
        table.add("/".join(preset), None, now("drag", *preset))
    return table.summary()


def latencies(then, now, presets, place):
    title = f"Slider to screen {place}, median. Target: a ratio of at most {LATENCY_RATIO}."
    table = Table(title, lambda then, now: now[0] / then[0] if then else None, LATENCY_RATIO)
    for preset in presets:
        moves = {then: [], now: []}
        for version in (then, now, now, then) * ROUNDS:  # So a change in the machine's speed falls on both alike.
            moves[version] += version("latency", *preset)
        medians = ([statistics.median(clock) for clock in zip(*times, strict=True)] for times in moves.values())
        table.add("/".join(preset), *medians)
    return table.summary()


def chosen_presets(names):
    models = [model for group in shipped_groups().values() for model in group]
    every = [(model.id, preset) for model in models for preset in model.presets]
    if unknown := set(names) - {name for preset in every for name in (preset[0], "/".join(preset))}:
        sys.exit(f"Not a shipped model or preset: {', '.join(sorted(unknown))}\n{__doc__}")
    return [preset for preset in every if not names or {preset[0], "/".join(preset)} & set(names)]


def main(*names):
    presets = chosen_presets(names)
    with released_tree() as release, stopwatch(release) as then, stopwatch(ROOT) as now:
        figures = {"switch_stall_ms": switches(then, now, presets), "drag_stall_ms": drags(now, presets)}
        figures["latency_ratio"] = latencies(then, now, presets, "in the window")
        for version in (then, now):
            version("resume")
            version(*PROJECTOR)
        figures["projector_latency_ratio"] = latencies(then, now, presets, "on the projector")
    return figures


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:]), indent=2))
