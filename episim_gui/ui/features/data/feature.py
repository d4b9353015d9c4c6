"""The Data menu, and the ways that case counts enter the window. All else is imported on first use."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QFileDialog

from episim_gui.files.exchange.equations.plain_text import looks_like_equations
from episim_gui.model.errors import InputError
from episim_gui.ui.features.data.importing import SUFFIXES
from episim_gui.ui.plots.time_plot import TimePlot
from episim_gui.ui.shell.context import Context
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.results import Results
from episim_gui.ui.state.settings import settings
from episim_gui.ui.widgets.dialogs import tell

if TYPE_CHECKING:
    from episim_gui.files.cases.table import CaseTable
    from episim_gui.ui.plots.data_overlay import DataOverlay
    from episim_gui.ui.shell.views.view import View

_REFUSED = "The case counts cannot be used"


def install(context: Context) -> None:
    DataCommands(context)


class DataCommands(QObject):
    def __init__(self, context: Context) -> None:
        super().__init__(context.parent)
        self._context, self._document = context, context.document
        self._overlay: DataOverlay | None = None
        self._new_cases: set[str] = set()  # Flows whose new cases the user asked to see.
        self._subject: object = None
        self._to_play: object = None  # The values of a fit that was applied and whose ensemble is on its way.
        context.views.add("fit", "Fit to data", self._make_view, tip="Match case counts to the model, and fit it")
        context.files.openers |= dict.fromkeys(SUFFIXES, self.read)
        context.time_course.add_overlay(self._draw)
        self._add_menu()
        context.document.changed.connect(self._follow)
        context.results.subscribe(self._play_if_due, "final")
        self._follow()

    def ask_file(self) -> None:
        kinds = f"Tables ({' '.join('*' + suffix for suffix in SUFFIXES)});;All files (*)"
        folder = str(settings().value("folder", str(Path.home())))
        if name := QFileDialog.getOpenFileName(self._context.parent, "Load case counts", folder, kinds)[0]:
            settings().setValue("folder", str(Path(name).parent))
            self.read(Path(name))

    def paste(self) -> None:
        content = QGuiApplication.clipboard().mimeData()
        files = [Path(url.toLocalFile()) for url in content.urls() if url.isLocalFile()] if content else []
        if files:
            self._context.files.open_path(files[0])
        elif content and looks_like_equations(content.text()):
            self._context.files.equations_found.emit(content.text(), "")
        elif content and content.text().strip():
            self.read(content.text())
        else:
            tell(
                self._context.parent,
                "There is nothing to paste",
                "Copy cells and their headings from a spreadsheet, or equations.",
            )

    def read(self, source: Path | str) -> None:
        from episim_gui.ui.features.data.importing.dialog import ask_table

        try:
            ask_table(self._context.parent, source, self.take)
        except InputError as error:
            tell(self._context.parent, _REFUSED, error)

    def take(self, table: "CaseTable") -> None:
        """One undo step. The fit view then opens on the guesses, so that none goes unseen."""
        from episim_gui.files.cases.observed import observations_of
        from episim_gui.studies.fitting.guesses import with_guesses
        from episim_gui.studies.fitting.matching import with_data

        scenario = self._document.scenario
        try:
            data = with_guesses(observations_of(table, scenario.model.time_unit), scenario, table.cumulative)
            self._document.edit("Load case counts", with_data(scenario, data))
        except InputError as error:
            tell(self._context.parent, _REFUSED, error)
        else:
            self._context.views.select("fit")
            self._context.views.current.set_options(page="match")

    def remove(self) -> None:
        from episim_gui.studies.fitting.matching import with_data

        self._document.edit("Remove case counts", with_data(self._document.scenario, None))

    def show_new_cases(self, flow: str, shown: bool = True) -> None:
        scenario = self._document.scenario
        (self._new_cases.add if shown else self._new_cases.discard)(flow)
        counted = [*scenario.counted, flow] if shown else [name for name in scenario.counted if name != flow]
        if shown or flow not in self._matched_flows():
            self._document.edit(f"{'Show' if shown else 'Hide'} new cases", scenario.with_counted(counted))
        self._follow()

    def _add_menu(self) -> None:
        context = self._context
        self.menu = context.menus.add_to_bar("&Data", before="Run")
        load = context.menus.add("File/data", "&Load case counts…", self.ask_file, "Ctrl+I", name="load case counts")
        paste = QAction("&Paste case counts", self)
        paste.setShortcut(QKeySequence.StandardKey.Paste)
        paste.triggered.connect(self.paste)
        context.menus.keep_shortcut(paste)
        self.menu.addActions([load, paste])
        self._remove = self.menu.addAction("&Remove case counts", self.remove)
        self.menu.addSeparator()
        self.menu.addAction("Match and &fit", lambda: context.views.select("fit"))
        self.flow_menu = self.menu.addMenu("Show &new cases")
        self.flow_menu.aboutToShow.connect(self._list_flows)
        context.time_course.menu.insertMenu(context.time_course.menu.actions()[0], self.flow_menu)

    def _list_flows(self) -> None:
        from episim_gui.studies.fitting.matching import flow_title

        scenario, matched = self._document.scenario, self._matched_flows("new", "rise")
        self.flow_menu.clear()
        for flow in scenario.model.flows:
            action = self.flow_menu.addAction(flow_title(scenario.model, flow.name).replace("&", "&&"))
            action.setCheckable(True)
            action.setChecked(flow.name in matched or flow.name in self._new_cases & set(scenario.counted))
            action.setEnabled(flow.name not in matched)
            action.triggered.connect(lambda shown, name=flow.name: self._choose_flow(name, shown))

    def _choose_flow(self, flow: str, shown: bool) -> None:
        self.show_new_cases(flow, shown)
        self._context.views.select("time")

    def _matched_flows(self, *kinds: str) -> set[str]:
        data = self._document.scenario.observations
        return {flow for s in data.matched if s.kind in (kinds or [s.kind]) for flow in s.flows} if data else set()

    def _make_view(self, document: Document, results: Results) -> "View":
        from episim_gui.ui.features.data.view import FitView

        view = FitView(document, results)
        view.load_wanted.connect(self.ask_file)
        view.applied.connect(self._show_applied)
        return view

    def _show_applied(self) -> None:
        self._context.views.select("time")
        self._to_play = self._document.scenario.values
        self._play_if_due()

    def _play_if_due(self) -> None:
        if self._to_play is not None and self._context.results.final:
            due, self._to_play = self._to_play == self._document.scenario.values, None
            if due:
                self._context.player.seek(0.0)
                self._context.player.play()

    def _follow(self) -> None:
        scenario, view = self._document.scenario, self._context.time_course
        data, asked = scenario.observations, self._new_cases & set(scenario.counted)
        self._remove.setEnabled(data is not None)
        if data or asked or self._overlay:
            view.invalidate()
        subject = scenario.model, scenario.counted, data and [series.quantity for series in data.matched], asked
        if subject != self._subject and (data or asked):
            from episim_gui.ui.plots.data_overlay import columns_for

            view.set_options(columns=columns_for(scenario, view.options.columns, asked))
        self._subject = subject

    def _draw(self, drawn: TimePlot) -> None:
        scenario = self._document.scenario
        asked = [flow for flow in scenario.counted if flow in self._new_cases]
        if scenario.observations or asked:
            from episim_gui.ui.plots.data_overlay import DataOverlay

            self._overlay = self._overlay or DataOverlay()
            self._overlay.draw(drawn, scenario.observations, asked, drawn.pinned)
