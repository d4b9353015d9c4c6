"""The first things that people ask of a run, above the time plot: how many, how high, and when."""

import math

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QLabel, QSizePolicy, QWidget

from episim_gui.model.scenario import Scenario
from episim_gui.studies.changes import moment, time_word
from episim_gui.studies.runs.burden import Burden, spread
from episim_gui.ui.features.experiments import burden_words as words
from episim_gui.ui.features.experiments.current_burden import CurrentBurden
from episim_gui.ui.plots.scales import number_text
from episim_gui.ui.shell.views.view import View
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import Choices, ElidedLabel, column, describe, label, row, show_text

_WAITING = "…"
_KEY = "Median\n(95% of paths)"
_VALUE_PIXELS, _GAP = 14, 6


class Tile(QWidget):
    """A heading over a number and its range. Where room is short, the heading is `brief` and the range below."""

    def __init__(self, brief: str) -> None:
        super().__init__()
        self.brief, self._title = brief, brief
        self.heading, self.value, self.range = ElidedLabel(role="muted"), label(), ElidedLabel(role="muted")
        font = self.value.font()
        font.setPixelSize(_VALUE_PIXELS)
        font.setBold(True)
        self.value.setFont(font)
        self._numbers = row(self.value, self.range, spacing=0)
        self.setLayout(column(self.heading, self._numbers, None, spacing=0))

    def say(self, heading: str, value: str, ends: str = "", *explanation: str) -> None:
        self._title = heading
        self.value.setText(value)
        show_text(self.range, ends and f"({ends})")
        whole = f"{heading}: {value} {self.range.text()}".strip()
        describe(self, whole, whole, *explanation)

    def needed_width(self, *, stacked: bool) -> int:
        heading = _width(self.heading, self.brief if stacked else self._title)
        value, ends = (_width(part, part.text()) for part in (self.value, self.range))
        return max(heading, value, ends) if stacked else max(heading, value + ends)

    def arrange(self, *, stacked: bool) -> None:
        self.heading.setText(self.brief if stacked else self._title)
        self._numbers.setDirection(QBoxLayout.Direction.TopToBottom if stacked else QBoxLayout.Direction.LeftToRight)
        self._numbers.setSpacing(0 if stacked else _GAP)
        self._numbers.setStretch(1, int(not stacked))


def _width(part: QLabel, text: str) -> int:
    return part.fontMetrics().horizontalAdvance(text) + _GAP


class Summary(View):
    """Numbers that are behind the form's values, as during a drag, are greyed."""

    follows = ("final", "problem")

    def __init__(self, document: Document, results: Results, burden: CurrentBurden) -> None:
        super().__init__(document, results)
        self._burden = burden
        self._shown: object = None
        self.total, self.peak, self.time = self._tiles = Tile("Total infected"), Tile("Peak"), Tile("Peak time")
        self.hosts = Choices()
        describe(self.hosts, "Kind of host", "Whose infections to count. Kinds of host are never added up.")
        self.hosts.activated.connect(self.invalidate)
        self.hosts.setMinimumContentsLength(1)
        self.hosts.setSizeAdjustPolicy(Choices.SizeAdjustPolicy.AdjustToContents)
        self.hosts.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.hosts.hide()
        self.key = label(_KEY, "muted")
        self.key.setMinimumWidth(1)
        self.key.hide()
        self._row = row(*self._tiles, self.key, spacing=_GAP)
        self.setLayout(row(self.hosts, self._row, spacing=_GAP, margins=(12, 3, 0, 0)))
        burden.changed.connect(self.invalidate)

    def refresh(self) -> None:
        self._burden.request()
        scenario, found = self.document.scenario, self._burden.last
        problem, is_current = self._burden.problem, self._burden.current is not None
        fonts = self.total.value.font(), self.total.heading.font()
        shown = found, problem, is_current, self.hosts.currentIndex(), scenario.model, fonts
        if shown == self._shown:
            return
        self._shown = shown
        self._offer_hosts(found or ())
        for tile in self._tiles:
            tile.setEnabled(is_current)
        if found and not problem:
            self._say(found[max(self.hosts.currentIndex(), 0)], scenario)
        else:
            nothing = problem or "No compartment is marked as infected." * (found == ())
            for tile in self._tiles:
                tile.say(tile.brief, "–" if nothing else _WAITING, "", nothing)
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        """Ranges go under their numbers where there is no room beside them. The key shows if there is room left."""
        room = (
            self.width() - (len(self._tiles) + 2) * _GAP - self.hosts.sizeHint().width() * (not self.hosts.isHidden())
        )
        stacked = sum(tile.needed_width(stacked=False) for tile in self._tiles) > room
        for index, tile in enumerate(self._tiles):
            tile.arrange(stacked=stacked)
            self._row.setStretch(index, tile.needed_width(stacked=stacked))
        spare = room - sum(tile.needed_width(stacked=stacked) for tile in self._tiles)
        self.key.setVisible(any(tile.range.text() for tile in self._tiles) and spare > self.key.sizeHint().width())

    def _offer_hosts(self, found: tuple[Burden, ...]) -> None:
        names = [burden.hosts.name for burden in found]
        if names != [self.hosts.itemText(index) for index in range(self.hosts.count())]:
            self.hosts.clear()
            self.hosts.addItems(names)
        self.hosts.setVisible(len(names) > 1)

    def _say(self, burden: Burden, scenario: Scenario) -> None:
        unit, paths, total = scenario.model.time_unit, words.which_paths(burden), spread(burden.total)
        counted, share = words.what_is_counted(burden.hosts, scenario), ""
        if burden.population > 0 and burden.hosts.compartments != burden.hosts.infected and math.isfinite(total.value):
            share = f"That is {number_text(100 * total.value / burden.population, 3)} for every 100 there at the start."
        self.total.brief = words.total_title(burden.hosts)
        title = f"{self.total.brief} by {moment(burden.t_end, unit)}" + ", repeats too" * burden.hosts.reinfected
        self.total.say(title, *words.value_and_range(total), counted, share, words.backflow(burden), paths)
        peak = words.value_and_range(spread(burden.peak))
        self.peak.say(f"Peak of {burden.hosts.name}", *peak, words.what_peaks(burden), paths)
        word = time_word(unit)
        heading = f"{word.capitalize() if word.isalpha() else 'Time'} of the peak"
        self.time.say(heading, *words.peak_time_texts(burden), "“Not yet” means highest at the end of the run.", paths)
