"""Projector mode: the same window, full screen, with large type and little else."""

from collections.abc import Iterator

from PySide6.QtCore import QObject, Signal

from episim_gui.ui.features.teaching.controls_dialog import ControlsDialog
from episim_gui.ui.features.teaching.large_type import ALONE, BESIDE_A_LESSON, LargeType, TypeSizes
from episim_gui.ui.features.teaching.projector_controls import controls_for
from episim_gui.ui.features.teaching.projector_panel import ProjectorPanel
from episim_gui.ui.shell.context import Context
from episim_gui.ui.widgets.in_turns import InTurns, unseen


class Projector(QObject):
    toggled = Signal(bool)

    def __init__(self, context: Context) -> None:
        super().__init__(context.parent)
        self._context, self._lesson = context, context.lesson
        self._fonts: LargeType | None = None  # Only while projecting.
        self._turns = InTurns(self)
        self._look: tuple[TypeSizes, float] | None = None
        self._chosen: tuple[object, tuple[str, ...]] = (None, ())
        self.side_panel = ProjectorPanel(context.document, context.results)
        self.side_panel.hide()
        self.side_panel.choose.clicked.connect(self.choose_sliders)
        self.side_panel.leave.clicked.connect(self.leave)
        if self._lesson.menu:
            self.side_panel.lessons.setMenu(self._lesson.menu)
        context.layout.add_side_panel(self.side_panel)
        context.full_screen.escaped.connect(self.leave)
        context.full_screen.resized.connect(self._fit_screen)
        context.closing.connect(self._turns.finish)
        context.document.changed.connect(self._follow)
        self._lesson.changed.connect(self._follow)

    @property
    def active(self) -> bool:
        return self._fonts is not None

    def toggle(self) -> None:
        self._turns.finish()
        (self.leave if self.active else self.enter)()

    def enter(self) -> None:
        self._turns.finish()
        if not self.active:
            self._change(self._entering())

    def leave(self) -> None:
        self._turns.finish()
        fonts, self._fonts = self._fonts, None
        if fonts:
            self._change(self._leaving(fonts))

    def choose_sliders(self) -> None:
        dialog = ControlsDialog(self._context.document.scenario, self._context.parent)
        dialog.changed.connect(self._take_choice)
        dialog.open()

    def _change(self, work: Iterator[None]) -> None:
        self._turns.start(unseen(self._context.parent.window(), work))

    def _entering(self) -> Iterator[None]:
        context = self._context
        context.full_screen.make_room()
        context.layout.plots.setMinimumSize(1, 1)  # The screen cannot grow, so no view may ask it to.
        fonts = LargeType(context.layout.centre, context.views.current.parentWidget() or context.layout.centre)
        yield
        yield from self._enlarging(fonts)
        self._fonts = fonts
        self._follow()
        yield
        context.full_screen.enter()
        self.toggled.emit(True)

    def _leaving(self, fonts: LargeType) -> Iterator[None]:
        self.side_panel.rest()
        self._look = None
        yield from fonts.removing()
        self._context.layout.plots.setMinimumSize(0, 0)
        self._scale_plots()
        yield
        self._context.full_screen.leave()
        self.toggled.emit(False)

    def _take_choice(self) -> None:
        self._chosen = (None, ())
        self._follow()

    def _follow(self) -> None:
        if not self.active:
            return
        step, model = self._lesson.step, self._context.document.scenario.model
        self._fit_screen()
        for part in (self.side_panel.picker, self.side_panel.choose, self.side_panel.lessons):
            part.setVisible(step is None)
        self.side_panel.name.setVisible(step is not None)
        for heading, models in self._context.model_list.groups.items() if not self._context.document.dragging else ():
            self.side_panel.picker.set_models(heading, models)
        if not self._lesson.wants_projector_panel:
            self.side_panel.rest()
        elif step is None:
            self.side_panel.present(self._controls())
        else:
            self.side_panel.present(step.controls, step.scenario if step.scenario.model == model else None)

    def _controls(self) -> tuple[str, ...]:
        """Kept from one move of a slider to the next."""
        scenario = self._context.document.scenario
        subject = (scenario.model, scenario.options, scenario.run.individuals is None)
        if subject != self._chosen[0]:
            self._chosen = (subject, controls_for(scenario))
        return self._chosen[1]

    def _fit_screen(self) -> None:
        for _ in self._enlarging(self._fonts) if self._fonts else ():
            pass

    def _enlarging(self, fonts: LargeType) -> Iterator[None]:
        zoom, sizes = self._context.full_screen.zoom, ALONE if self._lesson.step is None else BESIDE_A_LESSON
        if (sizes, zoom) != self._look:
            self._look = (sizes, zoom)
            self.side_panel.setFixedWidth(round(sizes.panel_width * zoom))
            yield from fonts.applying(sizes, zoom)
            self.side_panel.fit_headline()
            self._scale_plots(sizes.plot_text * zoom, sizes.plot_lines * zoom, round(8 * zoom))
            yield

    def _scale_plots(self, text: float = 1.0, lines: float = 1.0, margin: int = 0) -> None:
        self._context.layout.centre.setContentsMargins(margin, margin // 2, margin, 0)
        self._context.views.set_scale(text, lines)
