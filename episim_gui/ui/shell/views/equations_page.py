"""The flow diagram and the equations, as a view."""

import functools
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSizeF
from PySide6.QtGui import QPainter

from episim_gui.model import names
from episim_gui.notation.latex_system import IN_ITO_FORM, Line, Silence, system
from episim_gui.notation.latex_text import plain
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.greyscale import grey_theme
from episim_gui.ui.plots.style import TYPE_SIZE, Dash, Style
from episim_gui.ui.shell.panels.equations.drawing import CAPTION_SIZE, DiagramDrawing, draw
from episim_gui.ui.shell.panels.equations.view import EquationsView
from episim_gui.ui.shell.views.view import View
from episim_gui.ui.state.document import Document
from episim_gui.ui.state.results import Results
from episim_gui.ui.widgets.controls import column
from episim_gui.ui.widgets.theme import compartment_colour
from episim_gui.ui.widgets.typeset import WrappedFormula, typeset

_GAP, _MARGIN = 7.0, 10.0
_EM = 1.2 * TYPE_SIZE  # The letters of maths are small for their size.
_LARGEST_DIAGRAM_EM = 2 * TYPE_SIZE
_OVERHANG = 1.3  # A row of the diagram may be this much wider than was asked for.
_BARB = 0.45 * np.exp(0.4j)  # In ems: it turns the last stretch of an arrow into a side of its head.


@dataclass(frozen=True)
class _Sheet:
    """The diagram over the equations, with no text below the chosen size."""

    diagram: DiagramDrawing
    least_em: float  # Of the diagram.
    blocks: list[WrappedFormula]

    @property
    def text_size(self) -> QSizeF:
        return QSizeF(max(block.width for block in self.blocks), sum(block.height + _GAP for block in self.blocks))


class EquationsPage(View):
    def __init__(self, document: Document, results: Results) -> None:
        super().__init__(document, results)
        self.equations = EquationsView()
        self.setLayout(column(self.equations, margins=(1, 0, 1, 0)))
        self._sheet = functools.lru_cache(maxsize=4)(self._lay_out)
        document.changed.connect(self._sheet.cache_clear)

    def refresh(self) -> None:
        self.equations.show_scenario(self.document.scenario, Silence.of(self.document.scenario))

    def export_size(self, size: QSizeF, style: Style) -> QSizeF:
        sheet = self._sheet(round(size.width()))
        diagram, text = sheet.diagram.bounds.size() * sheet.least_em, sheet.text_size
        width, height = max(diagram.width(), text.width()), diagram.height() + text.height()
        return size.expandedTo(QSizeF(width + 2 * _MARGIN, height + 2 * _MARGIN))

    def paint_export(self, painter: QPainter, size: QSizeF, style: Style) -> None:
        sheet, theme = self._sheet(round(size.width())), grey_theme(style.theme) if style.finish.grey else style.theme
        room, bounds = size - QSizeF(2 * _MARGIN, 2 * _MARGIN + sheet.text_size.height()), sheet.diagram.bounds
        height = min(
            max(room.height(), 1),
            _LARGEST_DIAGRAM_EM * bounds.height(),
            room.width() * bounds.height() / bounds.width(),
        )
        top = _MARGIN + (room.height() - height) / 2
        sheet.diagram.paint(painter, QRectF(_MARGIN, top, room.width(), height), theme, coloured=not style.finish.grey)
        corner = QPointF((size.width() - sheet.text_size.width()) / 2, top + height + _GAP)
        for block in sheet.blocks:
            block.paint(painter, corner, theme.text)
            corner += QPointF(0, block.height + _GAP)

    def figure(self, style: Style) -> Figure:
        """For a script, in which the formulas are plain text that can be edited."""
        figure, model = Figure(style), self.document.scenario.model
        plot, layout = figure.plot(), draw(self.document.scenario, captions=False).layout
        plot.bare, plot.x.ticks, plot.y.ticks = True, {}, {}
        for name, box in layout.boxes.items():
            colour, right, bottom = (
                compartment_colour(model, name, style.theme.dark),
                box.left + box.width,
                box.top + box.height,
            )
            plot.boxes(box.left, right, -bottom, -box.top, colour, opacity=0.25)
            plot.text(
                (box.left + right) / 2, -(box.top + bottom) / 2, names.symbol(name), style.theme.text, anchor=(0.5, 0.5)
            )
        for placed in layout.arrows:
            path, box = np.array([complex(x, -y) for x, y in placed.points]), placed.label
            back = (path[-2] - path[-1]) / abs(path[-2] - path[-1])
            path = np.append(path, [path[-1] + back * _BARB, path[-1], path[-1] + back * _BARB.conjugate()])
            dash: Dash = "dashed" if placed.arrow.delayed else "dotted" if placed.arrow.sudden else "solid"
            plot.line(path.real, path.imag, style.theme.muted, width=1.2, dash=dash, name="arrow")
            middle = box.left + box.width / 2, -box.top - box.height / 2
            plot.text(*middle, plain(placed.arrow.label), style.theme.text, anchor=(0.5, 0.5))
            plot.x.include([box.left, box.left + box.width])
            plot.y.include([-box.top, -box.top - box.height])
        figure.table = []
        for heading, lines in self._sections().items():
            figure.table += [(heading, ""), *((plain(line.left), f"= {plain(line.right)}") for line in lines)]
        return figure

    def _sections(self) -> dict[str, list[Line]]:
        """By heading."""
        scenario = self.document.scenario
        printed = system(scenario.model, scenario.equations, Silence.of(scenario))
        sections = {"Equations": [*printed.equations, *printed.where], IN_ITO_FORM: [*printed.ito]}
        return {heading: lines for heading, lines in sections.items() if lines}

    def _lay_out(self, width: int) -> _Sheet:
        """The terms are cached from being shown, so this is quick. The boxes lose their captions if room is short."""
        room, scenario = width - 2 * _MARGIN, self.document.scenario
        sources: list[str] = []
        for heading, lines in self._sections().items():
            sources += [rf"\text{{{heading}}}"] * bool(sources) + [f"{line.left} = {line.right}" for line in lines]
        blocks = [typeset(source, _EM, room) for source in sources]
        em = TYPE_SIZE / CAPTION_SIZE
        diagram = draw(scenario, room / em)
        if diagram.bounds.width() * em > room:
            em, diagram = TYPE_SIZE, draw(scenario, room / TYPE_SIZE / _OVERHANG, captions=False)
        return _Sheet(diagram, em, blocks)
