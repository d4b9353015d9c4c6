"""The values that were estimated: each beside its prior, in pairs, and against the threshold."""

import math
from collections.abc import Sequence

import numpy as np

from episim_gui.model.observations import Estimate
from episim_gui.model.posterior import Posterior
from episim_gui.studies.inference.results import Derived, Threshold
from episim_gui.ui.features.data.stochastic.figures.grid import panels
from episim_gui.ui.features.data.stochastic.figures.shapes import Bars, Shape, Span
from episim_gui.ui.plots.figure import Figure
from episim_gui.ui.plots.plot import Plot
from episim_gui.ui.plots.scales import number_text

UNFINISHED = "Unfinished: the chains have not converged yet, so these are not estimates."
_MOST_PAIRS = 3
_ROOMY = 2  # Panels.
_MOST_DOTS = 600
_TRADING = 0.3  # A weaker rank correlation is hardly to be seen.
_LOG_TICKS = 3
_HEADROOM = 1.12


def draw_priors(figure: Figure, shapes: Sequence[Shape]) -> None:
    for plot, shape in zip(_panels(figure, shapes), shapes, strict=True):
        x, heights = shape.prior
        _frame(plot, shape.span, float(np.quantile(heights, 0.98)))  # A density may shoot up at a limit.
        plot.band(x, 0, heights, figure.theme.muted, opacity=0.15, name="Prior")
        plot.line(x, heights, figure.theme.text, width=1.5, dash="dashed", label="Prior: before the counts")
        _mark(figure, plot, shape.estimate, figure.theme.muted, f"{shape.title} =")


def draw_estimates(figure: Figure, shapes: Sequence[Shape], *, finished: bool = True) -> None:
    theme = figure.theme
    colour, name = (theme.accent, "Given the counts") if finished else (theme.warning, "Draws so far (unfinished)")
    for plot, shape in zip(_panels(figure, shapes), shapes, strict=True):
        assert shape.bars
        edges, heights = shape.bars.edges, shape.bars.heights
        _frame(plot, shape.span, float(heights.max()))
        plot.boxes(edges[:-1], edges[1:], 0, heights, colour, opacity=0.7 if finished else 0.45, label=name)
        plot.line(*shape.prior, theme.text, width=1.5, dash="dashed", label="Prior")
        _mark(figure, plot, shape.estimate, colour, f"{shape.title} =")
    if not finished:
        figure.add_caution(UNFINISHED)


def draw_pairs(
    figure: Figure, posterior: Posterior, shapes: Sequence[Shape], pairs: Sequence[tuple[str, str, float]]
) -> None:
    if not pairs:
        figure.message = "Only one value was estimated, so there is no pair."
        return
    shown = [pair for pair in pairs if abs(pair[2]) >= _TRADING][:_MOST_PAIRS] or pairs[:1]
    by_name, draws = {shape.name: shape for shape in shapes}, posterior.draws(_MOST_DOTS)
    titles = [f"Correlation {number_text(round(rank, 2))}" for _, _, rank in shown]
    for plot, (first, second, _) in zip(panels(figure, titles), shown, strict=True):
        for axis, shape in ((plot.x, by_name[first]), (plot.y, by_name[second])):
            axis.label = shape.brief if figure.style.live else shape.title
            axis.log, axis.range = shape.span.log, (shape.span.low, shape.span.high)
        x, y = ([draw[name] for draw in draws] for name in (first, second))
        plot.points(x, y, figure.theme.accent, size=3.5, opacity=0.5)
    figure.caption = "Each dot is one draw. " + (
        "Along a slanted cloud, a change in one value makes up for a change in the other."
        if abs(shown[0][2]) >= _TRADING
        else "No two values trade off much; this pair does so most."
    )


def draw_threshold(figure: Figure, threshold: Threshold) -> None:
    """R₀ ignores the noise, so only an exponent is coloured by what it means for a rare infection."""
    theme = figure.theme
    first = "Invasion exponent" + (" at first" if threshold.final_exponent else "")
    offered = {"R₀": threshold.R0, first: threshold.exponent, "After the interventions": threshold.final_exponent}
    shown = {title: derived for title, derived in offered.items() if derived}
    if not shown:
        figure.message = "Neither R₀ nor the invasion exponent is defined for all of these values."
        return
    for plot, derived in zip(panels(figure, list(shown)), shown.values(), strict=True):
        line = 1.0 if derived is threshold.R0 else 0.0
        edges, heights = _split_at(line, derived)
        _frame(plot, Span(min(edges[0], line), max(edges[-1], line), False).widened(), float(heights.max()))
        left, right, below = edges[:-1], edges[1:], edges[1:] <= line
        sides = [(below, theme.good, "A rare infection fades"), (~below, theme.bad, "A rare infection grows")]
        for side, colour, name in [(below | ~below, theme.accent, "")] if derived is threshold.R0 else sides:
            if side.any():
                plot.boxes(left[side], right[side], 0, heights[side], colour, opacity=0.7, label=name)
        plot.vertical(line, theme.text, label="Threshold")
        _mark(figure, plot, derived.estimate, theme.muted)


def _panels(figure: Figure, shapes: Sequence[Shape]) -> list[Plot]:
    """The screen cuts a long title short, where a picture file wraps it."""
    is_crowded = figure.style.live and len(shapes) > _ROOMY
    return panels(figure, [shape.brief if is_crowded else shape.title for shape in shapes])


def _split_at(line: float, derived: Derived) -> tuple[np.ndarray, np.ndarray]:
    """The edges and heights of bars, none of which lies on both sides of the line."""
    span = Span.of(derived.draws)
    width = float(np.diff(Bars.of(derived.draws, Span(span.low, span.high, False)).edges[:2])[0])
    edges = line + width * np.arange(np.floor((span.low - line) / width), np.floor((span.high - line) / width) + 2)
    return edges, np.histogram(derived.draws, edges)[0] / width / len(derived.draws)


def _frame(plot: Plot, span: Span, top: float) -> None:
    """A density's height means nothing to a reader, so it has no scale."""
    plot.x.log, plot.x.range = span.log, (span.low, span.high)
    if span.log:  # Left to itself, a narrow panel may have one tick, which gives no scale.
        powers = range(math.ceil(math.log10(span.low)), math.floor(math.log10(span.high)) + 1)
        plot.x.ticks = {10.0**n: number_text(10.0**n) for n in powers[:: max(1, math.ceil(len(powers) / _LOG_TICKS))]}
    plot.y.range, plot.y.ticks = (0.0, _HEADROOM * top or 1.0), {}


def _mark(figure: Figure, plot: Plot, estimate: Estimate | None, colour: str, title: str = "At") -> None:
    if estimate is None or estimate.low is None or estimate.high is None:
        return
    ink = figure.theme.text
    plot.vertical(estimate.value, ink, dash="solid", label="Median")
    plot.spans(estimate.low, estimate.high, colour, label="95% interval")
    median, low, high = map(number_text, (estimate.value, estimate.low, estimate.high))
    plot.readout = lambda x, _: [(f"{title} {number_text(x)}", ink), (f"Median {median} ({low} to {high})", colour)]
