"""Refuses a run in individuals that cannot start or finish, and finds the reasons to distrust one that can."""

import numpy as np

from episim_gui.engine.compiled_scenario import CompiledScenario
from episim_gui.engine.extensions import lags
from episim_gui.engine.individuals.channels import ChannelList, Group
from episim_gui.engine.native.individuals.leaps import LEAP_SHARE
from episim_gui.engine.native.individuals.records import LARGEST_COUNT, Timetable
from episim_gui.engine.survey import Survey
from episim_gui.model.errors import InputError
from episim_gui.model.formulas.evaluate import Program

_MAX_EVENTS = 1e10  # Events and leaps over all paths: some minutes.
_MAX_COUNT = 1e14  # In a compartment at the start. It leaves room to grow below LARGEST_COUNT.
_EVENTS_PER_LEAPING_FLOW = 10  # A generous price for one flow in one leap, when estimating the work.
_ROUNDING_WORTH_A_WARNING = 0.01  # As a share of the starting value.


def check_start(exact: np.ndarray, scale: float) -> None:
    """`exact` is each compartment's number of individuals, before rounding."""
    if exact.any() and not 0.5 <= exact.max() < _MAX_COUNT:
        cause = (
            f"With individuals = {scale:g}, the largest compartment would start with {exact.max():.3g} individuals. "
            f"It needs between 1 and {_MAX_COUNT:g}."
        )
        raise InputError(cause, "Use 1 if the model counts people, or the population's size if it uses shares.")


def rounding_warnings(exact: np.ndarray, names: tuple[str, ...]) -> tuple[str, ...]:
    whole = np.rint(exact)
    moved = np.flatnonzero(np.abs(whole - exact) > _ROUNDING_WORTH_A_WARNING * exact)
    changes = ", ".join(f"{names[i]} from {exact[i]:.3g} to {whole[i]:.0f}" for i in moved)
    return (f"The starting values were rounded to whole individuals: {changes}.",) if changes else ()


def noise_warnings(compiled: CompiledScenario, channels: ChannelList) -> tuple[str, ...]:
    """Where the equations can go negative, no population can follow them."""
    if not channels.noises or compiled.positive or not compiled.positive_without_noise:
        return ()
    return (
        "This model's noise can take more from a compartment than it holds. Among individuals it is held back there, "
        "so even a large population can differ from the continuous run.",
    )


def lag_warnings(compiled: CompiledScenario) -> tuple[str, ...]:
    """A lag copies an earlier rate, and knows nothing of who entered by chance."""
    drained = [x for x in compiled.equations.compartments if x in lags.drained(compiled.equations)]
    return tuple(
        f"A lagged flow empties {x} at random times of its own, not as each individual's wait ends, so some stay in "
        f"{x} for too long and others leave too soon. Give that flow a `delay` instead."
        for x in drained
    )


def check_work(compiled: CompiledScenario, channels: ChannelList, timetable: Timetable, survey: Survey) -> None:
    """Estimates the events from the rates along the deterministic solution, or the leaps if those are cheaper."""
    equations, run, solution = compiled.equations, compiled.scenario.run, survey.even_values
    scale, states = run.individuals or 1, dict(zip(equations.states, solution.T, strict=False))
    setting = compiled.values[0][0] | states | {lag.symbol: states[lag.state] for lag in equations.lags}
    setting["t"] = np.linspace(0, run.t_end, len(solution))
    is_countable = np.abs(solution[:, : len(equations.compartments)]).max(axis=1) * scale < LARGEST_COUNT

    def summed(group: Group) -> np.ndarray:
        """At each time. A path that has diverged takes no more events."""
        sizes = Program(move.formula for move in group).array(setting, (len(solution),))
        return np.where(is_countable & np.isfinite(sizes), np.abs(sizes), 0).sum(axis=0)

    leaps = _EVENTS_PER_LEAPING_FLOW * len(channels.flows) * survey.fastest_rates.drift / LEAP_SHARE
    rate = np.minimum(summed(channels.plain_flows) * scale, leaps) + summed(tuple(jump[0] for jump in channels.jumps))
    rate += summed(channels.delay_flows) * scale * 2  # Each is taken singly, and so is its release.
    rate += sum(np.minimum(summed(noise) * scale, 1 / timetable.grain) ** 2 for noise in channels.noises)
    work = rate.mean() * run.t_end + np.count_nonzero(timetable.outputs < 0)
    if work * run.paths > _MAX_EVENTS:
        cause = f"Each of {run.paths:,} paths would take about {work:.2g} events: too many to finish."
        raise InputError(cause, "Shorten the run, or use fewer paths or individuals.")
