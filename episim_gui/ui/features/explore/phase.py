"""One compartment against another."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QApplication

from episim_gui.model import names
from episim_gui.model.errors import InputError
from episim_gui.model.scenario import Scenario
from episim_gui.studies.runs.extinction import is_random
from episim_gui.studies.runs.phase_plane import kept_totals, planar_flow, start_at
from episim_gui.theory.reduction import Total
from episim_gui.theory.report.contents import Equilibrium
from episim_gui.ui.features.explore.arrows import Arrows
from episim_gui.ui.features.explore.run_view import CompartmentChoices, Finding, Message, RunView, Snapshot
from episim_gui.ui.features.explore.wording import axis_label, counted, main_compartment, sentences
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.marks import MAX_SYMBOLS, Shape
from episim_gui.ui.plots.plot import Plot
from episim_gui.ui.plots.scales import number_text
from episim_gui.ui.shell.views.view import CsvTable
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import label, row
from episim_gui.ui.widgets.dialogs import tell
from episim_gui.ui.widgets.theme import compartment_colour

SAMPLE_PATHS = 3
_MOST_VERTICES = 2000
_HEADROOM = 1.2
_MOST_NAMED = 6  # The members of a total that a caption lists.
_EQUILIBRIA: dict[str, tuple[str, Shape]] = {
    "stable": ("Stable equilibrium", "circle"),
    "unstable": ("Unstable equilibrium", "circle"),
    "neutral": ("Neutral equilibrium", "diamond"),
    "unknown": ("Equilibrium, stability unknown", "square"),
}


@dataclass(frozen=True)
class PhaseOptions:
    x: str | None = None  # None chooses.
    y: str | None = None
    flow: bool = True

    def pair(self, scenario: Scenario) -> tuple[str, str]:
        up = main_compartment(scenario, self.y)
        others = [name for name in scenario.equations.reported if name != up] or [up]
        if self.x == up and self.y != up:
            return up, others[0]
        return self.x if self.x and self.x in others else others[0], up


class Portrait:
    def __init__(self, snapshot: Snapshot, options: PhaseOptions) -> None:
        self.snapshot, self.options, ensemble = snapshot, options, snapshot.ensemble
        self.model, self.time = ensemble.scenario.model, float(ensemble.times[snapshot.row])
        self.pair = options.pair(ensemble.scenario)
        self.flow = planar_flow(ensemble.scenario, self.pair, self.time)
        self.totals = kept_totals(ensemble.scenario, self.pair)
        self.random = is_random(ensemble)
        self._columns = [ensemble.index(name) for name in self.pair]
        self._stride = 1 + len(ensemble.times) // _MOST_VERTICES
        self._rows = np.append(np.arange(0, snapshot.row, self._stride), snapshot.row)
        cloud = ensemble.samples[snapshot.row, self._columns]
        self._cloud, self._alive = cloud, int(np.isfinite(cloud).all(axis=0).sum())

    def draw(self, figure: Figure) -> None:
        plot = figure.plot(*(axis_label(self.model, name) for name in self.pair))
        self._fit(plot)
        if self.options.flow and not isinstance(self.flow, str):
            plot.add(Arrows(self.flow, figure.theme.muted))
        for total in self.totals:
            if set(self.pair) <= set(total.members):
                plot.line([0, total.level], [total.level, 0], figure.theme.muted, width=1, dash="dotted", fit=False)
        self._draw_paths(plot, figure)
        self._draw_equilibria(plot, figure)
        x, y = self.snapshot.ensemble.deterministic[0, self._columns]
        plot.points(x, y, self._colour(figure), size=8, shape="square", label="Start")
        figure.caption, figure.advice = self._about_flow(), self._about_clicks()

    def table(self) -> CsvTable:
        return CsvTable.of(["series", "path", "t", *self.pair], self._table_rows())

    def equilibria(self) -> list[tuple[Equilibrium, float, float]]:
        """Those of the phase at the cursor."""
        report = self.snapshot.report
        if report is None:
            return []
        current = [phase for start, phase in report.phases or ((0.0, report),) if start <= self.time][-1]
        placed = (
            (each, each.state.get(self.pair[0], math.nan), each.state.get(self.pair[1], math.nan))
            for each in current.equilibria
        )
        return [(each, x, y) for each, x, y in placed if math.isfinite(x + y)]

    def _fit(self, plot: Plot) -> None:
        """To the whole run, so that the axes hold still during play; not to paths that may be diverging."""
        ensemble = self.snapshot.ensemble
        bands = ("q25", "q75") if ensemble.negative else ("q025", "q975")
        for axis, name in zip((plot.x, plot.y), self.pair, strict=True):
            whole = next((total.level for total in self.totals if name in total.members), math.inf)
            if name in self.model.compartments:
                axis.include(0)
            for statistic in ("det", *bands):
                values = ensemble.series(name, statistic)[:: self._stride]
                axis.include([values, np.minimum(_HEADROOM * values, whole)])

    def _colour(self, figure: Figure) -> str:
        return compartment_colour(self.model, self.pair[1], figure.theme.dark)

    def _draw_paths(self, plot: Plot, figure: Figure) -> None:
        ensemble, theme, colour = self.snapshot.ensemble, figure.theme, self._colour(figure)
        curve = ensemble.deterministic[self._rows][:, self._columns].T
        if self.random:
            x, y = (ensemble.samples[self._rows, column, :SAMPLE_PATHS] for column in self._columns)
            plot.line(x, y, colour, width=0.9, opacity=0.45, label="Sample paths", fit=False)
        now = f"{counted(self._alive, 'path') if self.random else 'State'} at t = {number_text(self.time)}"
        across, up = self._cloud if self.random else self._cloud[:, :1]
        size, opacity = (2.6, 0.6) if len(across) > MAX_SYMBOLS else (3.5, 0.7) if self.random else (9, 1)
        plot.points(across, up, theme.accent, size=size, opacity=opacity, label=now, fit=False)
        plot.line(curve[0], curve[1], theme.text, width=1.6, dash="dashed", label="Deterministic", fit=False)

    def _draw_equilibria(self, plot: Plot, figure: Figure) -> None:
        for equilibrium, x, y in self.equilibria():
            plot.text(x, y, equilibrium.kind, figure.theme.text, anchor=(0.5, 1.7))
        for equilibrium, x, y in self.equilibria():
            title, shape = _EQUILIBRIA[equilibrium.stability]
            hollow = equilibrium.stability != "stable"
            plot.points(x, y, figure.theme.text, size=10, shape=shape, hollow=hollow, label=title)

    def _about_flow(self) -> str:
        if isinstance(self.flow, str) or not self.options.flow:
            return sentences(
                "Stability is that of the model without noise.", str(self.flow) if self.options.flow else ""
            )
        when = (
            f", at the rates of t = {number_text(self.time)}" if self.snapshot.ensemble.scenario.interventions else ""
        )
        return f"Arrows and stability are those of the model without noise{when}."

    def _about_clicks(self) -> str:
        kept = " and ".join(map(_total_text, self.totals))
        return f"Click to set the start, keeping {kept}." if kept else "Click to set the start."

    def _table_rows(self) -> Iterator[list[object]]:
        ensemble, rows = self.snapshot.ensemble, slice(self.snapshot.row + 1)
        paths = ensemble.samples[rows, :, : SAMPLE_PATHS if self.random else 0].transpose(2, 0, 1)
        curves = [("deterministic", None, ensemble.deterministic[rows])]
        for series, number, curve in [*curves, *(("sample", i, path) for i, path in enumerate(paths, 1))]:
            for time, point in zip(ensemble.times.tolist(), curve[:, self._columns].tolist(), strict=False):
                yield [series, number, float(f"{time:.14g}"), *point]
        for number, point in enumerate(self._cloud.T.tolist() if self.random else (), 1):
            yield ["cloud", number, float(f"{self.time:.14g}"), *point]
        for equilibrium, x, y in self.equilibria():
            yield [f"{equilibrium.kind} equilibrium ({equilibrium.stability})", None, None, x, y]


def _total_text(total: Total) -> str:
    members = " + ".join(map(names.symbol, total.members)) if len(total.members) <= _MOST_NAMED else "the total"
    return f"{members} = {number_text(total.level, 6)}"


def _study(snapshot: Snapshot, options: PhaseOptions) -> Finding:
    if len(snapshot.ensemble.scenario.equations.states) < 2:
        return Message("A phase plane needs two compartments, and this model has one.")
    return Portrait(snapshot, options)


class PhaseView(RunView[PhaseOptions]):
    follows = ("ensemble", "report", "cursor", "problem")
    follows_document = False

    def __init__(self, document: Document, results: Results) -> None:
        super().__init__(document, results, PhaseOptions(), _study)
        self.across = CompartmentChoices("x axis", "The compartment on the horizontal axis", self._choose_x)
        self.up = CompartmentChoices("y axis", "The compartment on the vertical axis", self._choose_y)
        self.arrows = self.switch("flow", "Arrows", "Arrows that show where the state moves without noise")
        self.controls.addLayout(row(self.up, label("against"), self.across, None, self.arrows))
        self._point, self._doubled = (0.0, 0.0), False
        self._single_click = QTimer(self, singleShot=True)
        self._single_click.timeout.connect(self._set_start)
        self.canvas.viewport().installEventFilter(self)

    def show_controls(self) -> None:
        super().show_controls()
        scenario = self.document.scenario
        for choices, name in zip((self.across, self.up), self.options.pair(scenario), strict=True):
            choices.show_choice(scenario, name)

    def draw(self, figure: Figure) -> None:
        super().draw(figure)
        for plot in figure.plots:
            plot.on_click = self._clicked

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick):
            self._doubled = event.type() == QEvent.Type.MouseButtonDblClick
            self._single_click.stop()
        return False

    def _choose_x(self, name: str) -> None:
        x, y = self.options.pair(self.document.scenario)
        self.set_options(x=name, y=x if name == y else y)

    def _choose_y(self, name: str) -> None:
        x, y = self.options.pair(self.document.scenario)
        self.set_options(x=y if name == x else x, y=name)

    def _clicked(self, x: float, y: float) -> None:
        """A double click resets a zoom, and must not move the start as well."""
        self._point = x, y
        if self._doubled:
            return
        if self.canvas.zooms:
            self._single_click.start(QApplication.doubleClickInterval())
        else:
            self._set_start()

    def _set_start(self) -> None:
        portrait, scenario = self.finding, self.document.scenario
        if not isinstance(portrait, Portrait) or portrait.model != scenario.model:
            return
        point = dict(zip(portrait.pair, self._point, strict=True))
        try:
            values = start_at(scenario, point, kept_totals(scenario, portrait.pair))
            self.document.edit("Move the start", scenario.with_values(values))
        except InputError as error:
            tell(self, "The start was not moved", error)
