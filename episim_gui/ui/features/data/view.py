"""The fit view: the figure above, and below it pages to match, to choose, to read the result and to compare fits."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QCheckBox, QSplitter, QStackedWidget, QWidget

from episim_gui.model import names
from episim_gui.model.errors import InputError
from episim_gui.model.model import Model
from episim_gui.model.scenario import Scenario
from episim_gui.studies.fitting.advice.mistakes import before_fitting
from episim_gui.studies.fitting.summary import estimate_rows, headline
from episim_gui.studies.fitting.unknowns import NOISE_NOTE, applied, data_of, symbol, with_plan
from episim_gui.studies.inference import saving
from episim_gui.ui.features.data.advice_box import AdviceList
from episim_gui.ui.features.data.compare_page import ComparePage
from episim_gui.ui.features.data.drawing import draw_fit
from episim_gui.ui.features.data.fitter import Fitter
from episim_gui.ui.features.data.match_page import MatchPage
from episim_gui.ui.features.data.page import push_button
from episim_gui.ui.features.data.plan_page import PlanPage
from episim_gui.ui.features.data.result_page import ResultPage
from episim_gui.ui.features.data.status_line import StatusLine
from episim_gui.ui.features.data.stochastic.choice import is_stochastic, with_noise_fitted, without_noise_fitted
from episim_gui.ui.features.data.stochastic.part import FIGURES, StochasticPart
from episim_gui.ui.features.data.stochastic.sampler import Sampler
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.shell.views.stack import rule
from episim_gui.ui.shell.views.view import CsvTable, PlotView, Settings, known_settings
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import Button, column, describe, label, row, show_text
from episim_gui.ui.widgets.dialogs import tell
from episim_gui.ui.widgets.in_turns import InTurns

if TYPE_CHECKING:
    from episim_gui.studies.fitting.curves import Curve

PAGES = {
    "match": ("Columns", "Say what each column measures"),
    "choose": ("What to fit", "Choose the values to fit, their limits and the method"),
    "priors": ("Priors", "What you believe of each value before you see the counts"),
    "result": ("Result", "The estimates, their intervals and any warnings"),
    "forecast": ("Forecast", "Look beyond the last count, try interventions, and test the forecast"),
    "compare": ("Compare", "Fit another model to the same counts, and set the fits side by side"),
}
# The pages that only one kind of fit has, each with the page that the other kind shows instead.
_ONLY_WITH_NOISE = {"priors": "choose", "forecast": "result"}
_ONLY_WITHOUT = {"compare": "result"}
_NOISE_TIP = (
    "Fit the model with its chance, and the strength of its noise too. The intervals then allow for luck in the"
    " epidemic, and you get a forecast and the probability that the disease dies out. It takes longer."
)
_NARROW = 560  # Pixels.
_NO_DATA = "Drop a table of case counts on the window, or paste cells from a spreadsheet."


class FitView(PlotView):
    load_wanted = Signal()
    applied = Signal()

    def __init__(self, document: Document, results: Results) -> None:
        super().__init__(document, results)
        self.fitter, self.stochastic = Fitter(document, self), StochasticPart(document, self, self._refit)
        self._turns, self._page, self._shown_page = InTurns(self), "match", ""
        self.fitter.changed.connect(self.invalidate)
        self.stochastic.changed.connect(self.invalidate)
        self.stochastic.findings.progressed.connect(self._show_progress)
        self.fitter.finished.connect(self._show_result)
        self.stochastic.sampler.finished.connect(self._show_result)
        self._add_controls()
        self._add_panel()
        # Until the first refresh, all the controls together would push the side columns of a small window aside.
        self._show_controls(document.scenario.observations is not None)
        self.panel.setVisible(document.scenario.observations is not None)

    @property
    def with_noise(self) -> bool:
        return is_stochastic(self.document.scenario)

    @property
    def page(self) -> str:
        return self._absent_pages.get(self._page, self._page)

    def settings(self) -> Settings:
        return {"page": self.page, "figure": self.stochastic.figure_name, "until": self.stochastic.until or 0.0}

    def default_settings(self, given: Mapping[str, object]) -> Settings:
        return {"page": "match", "figure": "estimates", "until": 0.0}

    def set_options(
        self,
        *,
        page: str | None = None,
        figure: str | None = None,
        until: float | None = None,
        free: Sequence[str] | None = None,
        method: str | None = None,
        start: bool = False,
        **others: object,
    ) -> None:
        """`page` is one of PAGES. `free` and `method` edit the document; `start` begins a fit. Raises InputError.

        With noise, `figure` is one of FIGURES, and `until` ends the forecast; 0 gives it the usual length.
        """
        known_settings(others, "page", "figure", "until", "free", "method", "start")
        changes = {"free": None if free is None else tuple(free), "method": method}
        if changes := {key: value for key, value in changes.items() if value is not None}:
            self.document.edit("Choose what to fit", with_plan(self.document.scenario, **changes))
        if page is not None:
            self._page = names.resolve(page, PAGES, "page")
        if figure is not None:
            self.stochastic.figure_name = names.resolve(figure, FIGURES, "figure")
        if until is not None:
            self.stochastic.until = until or None
        if start:
            self._worker.start()
        self.invalidate()

    def apply(self) -> None:
        """Puts the estimates in the form and the fit in the scenario, as one undo step."""
        self._catch_up()
        if posterior := self.stochastic.posterior:
            self.document.edit("Apply the fit", saving.applied(self.document.scenario, posterior))
        elif self.fitter.fit:
            self.document.edit("Apply the fit", applied(self.document.scenario, self.fitter.fit))
        else:
            return
        self.applied.emit()

    def refresh(self) -> None:
        """Another page and its figure are too much for one turn, and so are a posterior's."""
        self._turns.start(self._show_page_and_figure())  # This comes first, since it makes new work wait.
        self._catch_up()
        has_data = self.document.scenario.observations is not None
        self._show_controls(has_data)
        self.panel.setVisible(has_data)
        if (
            self.page == self._shown_page and (self.document.dragging or not self.stochastic.posterior)
        ) or not has_data:
            self._turns.finish()

    def draw(self, figure: Figure) -> None:
        fitter, data = self.fitter, self.document.scenario.observations
        self._catch_up()
        if data and data.matched and self.with_noise and self.stochastic.draw(figure, self.page):
            return
        curves, name = self._curves()
        if data is None or not data.matched:
            figure.message = "Choose below what each column measures." if data else _NO_DATA
        elif not curves or fitter.drawing is None:
            figure.message = "Working out the curve…" if fitter.busy else "There is no count to show after t = 0."
        else:
            apart = name != "Present values" and not (fitter.is_applied and not fitter.running)
            draw_fit(figure, fitter.drawing.scenario, curves, name, fitter.drawing.present if apart else ())
            if name == "Fit" and not figure.style.live:
                figure.caption = self._caption()
                figure.caution = " ".join(fitter.fit.warnings if fitter.fit else ())

    def table(self) -> CsvTable | None:
        self._catch_up()
        if self.stochastic.posterior and self.page in ("result", "forecast"):
            return self.stochastic.table(self.stochastic.posterior, self.page)
        curves, name = self._curves()
        rows = [
            (time, curve.counts.series.name, curve.counts.series.quantity, count, mean, count - mean)
            for curve in curves
            for time, count, mean in zip(
                curve.counts.times.tolist(), curve.counts.values.tolist(), curve.means.tolist(), strict=True
            )
        ]
        header = ["t", "column", "quantity", "observed", "fitted" if name == "Fit" else "model", "residual"]
        return CsvTable.of(header, rows) if rows else None

    def unfinished(self) -> bool:
        self._catch_up()
        return self.fitter.busy or self.stochastic.busy

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.fitter.running:  # A stray key must not end a long fit with noise.
            self.fitter.cancel()
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """In a narrow view the status has a line of its own, where it can be read."""
        wanted = self._under if self.width() < _NARROW else self._beside
        if wanted.indexOf(self.status) < 0:
            (self._beside if wanted is self._under else self._under).removeWidget(self.status)
            wanted.addWidget(self.status)

    @property
    def _worker(self) -> Fitter | Sampler:
        return self.stochastic.sampler if self.with_noise else self.fitter

    @property
    def _absent_pages(self) -> dict[str, str]:
        return _ONLY_WITHOUT if self.with_noise else _ONLY_WITH_NOISE

    def _catch_up(self) -> None:
        self.fitter.catch_up()
        self.stochastic.catch_up(self.page)

    def _show_result(self) -> None:
        self.set_options(page=self.page if self.page in ("compare", "forecast") else "result")

    def _curves(self) -> "tuple[list[Curve], str]":
        fitter, drawing = self.fitter, self.fitter.drawing
        if fitter.running and fitter.moving:
            return fitter.moving, "Best so far"
        if drawing and drawing.fit and drawing.fit == fitter.fit:
            return drawing.fitted, "Fit"
        return drawing.present if drawing else [], "Present values"

    def _caption(self) -> str:
        """A picture travels without the panel, so it can carry the estimates."""
        fit, scenario = self.fitter.fit, self.document.scenario
        if fit is None:
            return ""
        estimates = "; ".join(f"{name} = {value} ({span})" for name, value, span in estimate_rows(fit, scenario))
        source = data_of(scenario).source.removesuffix(".")
        parts = [f"Estimates (95% intervals): {estimates}.", headline(fit, scenario), NOISE_NOTE]
        return " ".join(parts + [f"Data: {source}."] * bool(source))

    def _add_controls(self) -> None:
        self.load = push_button("Load case counts…", "Read a CSV, TSV or Excel table", self.load_wanted.emit)
        self.run = push_button("Fit", "Search for the values that bring the curve closest to the data", self._run)
        self.use = push_button(
            "Apply", "Put the estimates in the form, and play the epidemics over the data", self.apply
        )
        self.run.setMinimumWidth(76)
        self.status = StatusLine(self._pause)
        self.noise = QCheckBox("Fit the noise too")
        describe(self.noise, self.noise.text(), _NOISE_TIP)
        self.noise.clicked.connect(self._choose_noise)
        self._beside, self._under = row(self.status), row()
        line = row(self.load, self.run, self.use, self.noise, self._beside, None, spacing=8)
        line.setStretch(4, 1000)  # The stretch after it counts only while it is empty.
        self.controls.addLayout(column(line, self._under, spacing=2))

    def _add_panel(self) -> None:
        self.match, self.plan, self.result = MatchPage(self.document), PlanPage(self.document), ResultPage(self._refit)
        self.compare, self.advice = ComparePage(self.document, self._fit_model), AdviceList(self._refit)
        self._pages, self.tabs = QStackedWidget(), {}
        for name, (title, tip) in PAGES.items():
            self.tabs[name] = Button(title, tip, functools.partial(self.set_options, page=name), role="tab")
            self.tabs[name].setCheckable(True)
        part = self.stochastic
        for page in (self.match, self.plan, part.priors, self.result, part.result, part.forecast, self.compare):
            self._pages.addWidget(page)
        self.refusal, self.panel = label(role="problem", wrap=True), QWidget()
        tabs, refusal = (
            row(*self.tabs.values(), None, spacing=2, margins=(7, 0, 7, 0)),
            column(self.refusal, part.notices, self.advice),
        )
        refusal.setContentsMargins(12, 0, 12, 0)
        self.panel.setLayout(column(rule(), tabs, refusal, self._pages, spacing=4))
        self.panel.setMinimumHeight(130)
        split = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        split.addWidget(self.canvas)
        split.addWidget(self.panel)
        split.setSizes([3000, 2200])
        self.layout().addWidget(part.chooser)  # type: ignore[union-attr]
        self.layout().addWidget(split, 1)  # type: ignore[union-attr, call-arg]
        order: list[QWidget] = [
            self.load,
            self.run,
            self.use,
            self.noise,
            self.status.pause,
            self.unzoom,
            *part.tabs.values(),
        ]
        order.append(self.canvas)
        for first, second in itertools.pairwise(order):
            self.setTabOrder(first, second)

    def _refit(self, step: str, scenario: Scenario) -> None:
        self.document.edit(step, scenario)
        self.set_options(start=True)

    def _fit_model(self, model: Model) -> None:
        try:
            self.document.switch_model(model, comparing=True)
        except InputError as error:
            tell(self, "The counts cannot be taken to that model", error)
        else:
            self.set_options(start=True)

    def _run(self) -> None:
        if self._worker.running:
            self._worker.cancel()
        else:
            self._worker.start()
            if self.with_noise:
                self._show_result()

    def _pause(self) -> None:
        findings = self.stochastic.findings
        (findings.stop if findings.progress else findings.resume)()

    def _choose_noise(self, wanted: bool) -> None:
        scenario = (with_noise_fitted if wanted else without_noise_fitted)(self.document.scenario)
        self.document.edit("Fit the noise too" if wanted else "Fit without noise", scenario)
        self._catch_up()
        if wanted:
            self.set_options(page="result" if self.stochastic.posterior else "choose")

    def _show_controls(self, has_data: bool) -> None:
        fitter = self._worker
        ready = fitter.fit is not None and not fitter.running and not fitter.is_applied
        self.load.setVisible(not has_data)
        for button, primary in ((self.run, not fitter.running and fitter.fit is None), (self.use, ready)):
            button.setVisible(has_data)
            if (button.property("role") == "primary") != primary:
                button.setProperty("role", "primary" if primary else "")
                button.style().polish(button)
        self.run.setText("Cancel" if fitter.running else "Fit")
        self.run.setAccessibleName(self.run.text())
        self.use.setEnabled(ready)
        self.use.setVisible(has_data and not fitter.running)
        self.noise.setVisible(has_data and not fitter.running)
        self.noise.setChecked(self.with_noise)
        for name, tab in self.tabs.items():
            tab.setChecked(name == self.page)
            tab.setVisible(name not in self._absent_pages)
        self.stochastic.show_controls(self.page if self.with_noise else "")
        self._show_progress()
        show_text(self.refusal, fitter.problem or self.fitter.problem)

    def _show_progress(self) -> None:
        """Of the fit, or else of what follows from it. A drag would make that flicker."""
        fitter, findings = self._worker, self.stochastic.findings
        if fitter.running:
            fraction = fitter.status.fraction if fitter.status else 0.0
            self.status.show_status(self._status(), busy=True, fraction=fraction, button="")
        elif (later := findings.progress) and not self.document.dragging:
            self.status.show_status(f"{later.message}…", busy=True, fraction=later.fraction, button="Cancel")
        else:
            text = self._status() if self.document.scenario.observations else ""
            self.status.show_status(text, busy=False, fraction=0.0, button="Resume" * findings.stopped)

    def _status(self) -> str:
        fitter, scenario = self._worker, self.document.scenario
        if self.with_noise and not self.stochastic.posterior:
            return self.stochastic.status()
        if fitter.running:
            return f"{fitter.status.message if fitter.status else 'Starting'}…"
        if fitter.fit:
            count = len(fitter.fit.warnings)
            doubts = f" It has {count} warning{'s' * (count > 1)}." if count else ""
            return ("The fit is applied." if fitter.is_applied else "The fit is not applied yet.") + doubts
        free = ", ".join(symbol(name, scenario) for name in data_of(scenario).plan.free)
        return "The last fit is out of date. " * fitter.outdated + f"To be fitted: {free or 'nothing yet'}."

    def _show_page_and_figure(self) -> Iterator[None]:
        """If anything has changed meanwhile, the refresh that is due begins this again."""
        if self.document.scenario.observations is not None and not self.stale:
            self._show_page()
            yield
        super().refresh()
        self.canvas.show_badge(self.stochastic.badge(self.page), veil=not self.document.dragging)
        self._shown_page = self.page

    def _show_page(self) -> None:
        fitter, scenario = self._worker, self.document.scenario
        in_result = fitter.running or (self.page in ("result", "forecast", "compare") and fitter.fit is not None)
        self.advice.show_advice([] if in_result else before_fitting(scenario)[:1], scenario)
        self._pages.setCurrentWidget(self._refreshed_page())

    def _refreshed_page(self) -> QWidget:
        fitter, scenario = self.fitter, self.document.scenario
        if self.page in ("match", "choose"):
            (page := self.match if self.page == "match" else self.plan).refresh()
            return page
        if self.with_noise:
            return self.stochastic.shown_page(self.page)
        if self.page == "result":
            self.result.refresh(fitter.fit, scenario, outdated=fitter.outdated, running=fitter.running)
            return self.result
        self.compare.refresh(fitter.made, fitter.fit)
        return self.compare
