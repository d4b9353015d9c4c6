"""What a reader should know about how one scenario's numbers came about."""

import math
from collections.abc import Iterator

import numpy as np

from episim_gui.model.equations import Equations
from episim_gui.model.events import Jump, Pulse
from episim_gui.model.formulas.expr import ZERO, name, substitute
from episim_gui.model.names import symbol
from episim_gui.theory.arrays import off_diagonal
from episim_gui.theory.changing.pulses import one_off_pulses
from episim_gui.theory.conventions import Conventions
from episim_gui.theory.equilibria.stability import lags_hold_people
from episim_gui.theory.flips import Flips
from episim_gui.theory.invasion import IMPORTED, Invasion
from episim_gui.theory.linear.linearise import linearise
from episim_gui.theory.report.contents import Equilibrium
from episim_gui.theory.report.verdict import beyond_exponential, why_unknown
from episim_gui.theory.theorems.notation import figure

_CHANGING = {
    "settling": "The rates depend on t. R₀, the exponent and the equilibria are for the rates that they settle to.",
    "seasonal": "The rates repeat in time, so the exponent is a long-run average over one period.",
    "switching": "The rates switch between regimes, so the exponent is a long-run average over them.",
}
_PULSED = "With pulses an infection that stays follows a cycle, and the exponent is an average over one period."
_LONG_RUN_R0 = "R₀ is the factor by which new infections must be divided for the exponent without noise to be 0."
_PERIODIC_R0 = " That is the periodic R₀ of Bacaër, and of Wang and Zhao."
_SIMULATED_R0 = " It comes from simulation, and its last digit is uncertain."
_HELD = {
    "drained": "Even without the disease, the susceptibles drain away for good.",
    "closed": "Susceptibles are never replaced.",
    "fading": "Transmission fades to nothing.",
    "growing": "Without the disease the population grows without end, and transmission changes with it.",
}


def R0_basis(invasion: Invasion) -> str:
    kind = invasion.environment.kind
    if (kind in ("seasonal", "switching") and not invasion.frozen[0]) or invasion.on_cycle:
        return {"seasonal": "periodic", "switching": "over the regimes"}.get(kind, "over the population's cycle")
    if not invasion.reference.reason[0]:
        return "of the final rates" if kind == "settling" else ""
    begins_later = invasion.frozen[0] and (kind != "settling" or invasion.R0[0] == invasion.analysis.R0[0])
    return f"at t = {_about(invasion.reference.time[0]) if begins_later else 0}"


def method(invasion: Invasion) -> str:
    """The methods' names speak of Itô's equations, whose growth rate already has Stratonovich's correction."""
    corrected = invasion.scenario.equations.calculus == "stratonovich" and invasion.linear.calm is not None
    return str(invasion.growth.method[0]) + ", in Itô's form" * corrected


def _about(time: float) -> str:
    """To two digits, and 200 rather than 2e+02."""
    return figure(float(f"{time:.2g}"), 6)


def on_conventions(invasion: Invasion, found: Conventions) -> str:
    through = ", ".join(map(symbol, found.intermediates))
    if math.isnan(found.host_to_host):
        return f"R₀ counts what enters {through} as a generation. The infection sustains itself there without any host."
    counted = math.isclose(found.every_passage, invasion.R0[0])
    advice = f" To show that one as R₀, set “new_infection = false” on the flows into {through}." * counted
    return (
        f"R₀ has two conventions here, with the same threshold at 1. It is {figure(found.every_passage, 4)} if what "
        f"enters {through} counts as a generation, and {figure(found.host_to_host, 4)} from host to host.{advice}"
    )


def on_numbers(invasion: Invasion) -> Iterator[str]:
    """Every number that is missing or infinite gets its reason."""
    R0, exponent, kind = invasion.R0[0], invasion.growth.value[0], invasion.environment.kind
    if invasion.scenario.run.individuals:
        noise = (
            "" if invasion.analysis.noiseless.all() else " The model's noise acts on them too, unless you set it to 0."
        )
        yield (
            f"This run counts individuals.{noise} The thresholds are those of a very large population: "
            "chance can end an infection in a finite one whatever they say."
        )
    if held := _HELD.get(invasion.reference.reason[0]):
        later = invasion.reference.time[0]
        yield f"{held} R₀ and the exponent are therefore taken at the start, and not in the limit of long times."
        if later:
            yield f"The infection can take off only later, so the exponent is for about t = {_about(later)}."
    yield from _on_changes(invasion)
    if kind in ("switching", "irregular") or (kind == "seasonal" and not invasion.frozen[0]) or invasion.on_cycle:
        if not math.isnan(R0):
            yield _LONG_RUN_R0 + (
                _SIMULATED_R0 * invasion.long_run_R0.is_simulated if kind == "switching" else _PERIODIC_R0
            )
        elif invasion.effort:
            yield "R₀ is not given, as no sound value was found for these changing rates."
    elif math.isinf(R0):
        yield _why_infinite(invasion)
    elif math.isnan(R0) and not invasion.analysis.no_threshold[0]:
        yield "R₀ is undefined: cases neither infect nor end, or the flows cannot be split into infections and losses."
    if exponent == -math.inf and invasion.linear.events:
        yield "The invasion exponent is minus infinity: an event removes every case."
    elif math.isinf(exponent):
        yield f"The invasion exponent is infinite: a rare infection {beyond_exponential(exponent)}."
    elif math.isnan(exponent) and (invasion.effort or not invasion.growth.simulated[0]):
        yield why_unknown(invasion)


def _on_changes(invasion: Invasion) -> Iterator[str]:
    kind = invasion.environment.kind
    if not invasion.has_exponent[0]:
        return
    if kind in _CHANGING and (kind == "switching" or not invasion.frozen[0]):
        yield _PULSED if invasion.environment.pulsed and kind == "seasonal" else _CHANGING[kind]
    if invasion.environment.misfit:
        yield (
            "The seasons are stretched a little, to hold a whole number of pulses. So R₀ is approximate, "
            "and the exponent's error allows for that."
        )
    if invasion.on_cycle:
        yield "Without the disease the population cycles, so the exponent is an average over one turn."
    if invasion.moved[0]:
        cause = "pulses" if invasion.environment.pulsed else "rates"
        yield f"The population without the disease moves with the {cause}, and the exponent and R₀ follow it."
    if invasion.environment.late and not invasion.frozen[0]:
        yield "The rates also change for good. The thresholds are for the time after that."


def _why_infinite(invasion: Invasion) -> str:
    system = invasion.points.system
    undrained = [c for c in system.equations.infected if all(flow.source != c for flow in system.flows)]
    if not undrained:
        return "R₀ is infinite: a case infects for ever, or rare cases infect at an unbounded rate each."
    return (
        f"R₀ is infinite because no flow leaves {', '.join(map(symbol, undrained))}. If one rate holds a whole "
        "equation, write its infections and its losses as separate flows. The exponent is right either way."
    )


def on_model(invasion: Invasion, found: tuple[Equilibrium, ...]) -> Iterator[str]:
    analysis, system = invasion.analysis, invasion.points.system
    if sum(equilibrium.kind == "disease-free" for equilibrium in found) > 1:
        yield "There are several disease-free states. The thresholds are for the one that the start leads to."
    if not invasion.has_exponent[0]:
        return
    if invasion.always_imported[0]:
        yield f"{IMPORTED} R₀ and the exponent without the imports are listed with the other quantities."
    elif invasion.imported.any():
        yield "Cases are imported for a while. R₀ and the exponent are those of the spread within the population."
    if system.stopped:
        slow = ", ".join(dict.fromkeys(system.flows[i].name for i in sorted(system.stopped)))
        yield f"The verdict and its numbers leave out flows that are far too slow to matter: {slow}."
    if (
        invasion.needs_population_paths[0]
        and (invasion.analysis.shaken & ~system.signed).any()
        and math.isfinite(invasion.growth.value[0])
    ):
        yield "Noise keeps the uninfected compartments moving. The exponent allows for that; R₀ does not."
    if not np.allclose(analysis.naive.state, analysis.free.state, rtol=1e-6, atol=1e-9 * analysis.scale.min()):
        yield "R₀ is for a population in which everyone is susceptible; the exponent counts those immune at the start."
    if not invasion.reachable.all() and len(invasion.linear.blocks()) < len(analysis.linear.blocks()):
        # A second infection needs people who have had the first, and so is reached later.
        anyone = linearise(analysis.anchored, system.invasion, analysis.scale * ~system.infected, noise=False)
        never = ~anyone.reached_from(invasion.reachable)[0]
        if absent := ", ".join(map(symbol, np.array(invasion.scenario.equations.infected)[never])):
            yield f"The starting infection never reaches {absent}. The exponent leaves that out; R₀ does not."
    if off_diagonal(invasion.linear.noise).any():
        yield "This noise can push an infected compartment below zero. The exponent is for the equations as written."


def on_extensions(invasion: Invasion) -> Iterator[str]:
    """How coloured noise, Stratonovich's, events and lags are counted."""
    system = invasion.points.system
    equations = system.equations
    yield from _on_new_values(invasion.scenario.equations)
    if not (system.stated.extensions and invasion.has_exponent[0]):
        return
    if (invasion.analysis.wandering & system.signed).any() and not math.isnan(invasion.growth.value[0]):
        yield "R₀ is for the rates without noise. The exponent is an average over their long-run wandering."
    if invasion.linear.calm is not None and invasion.linear.noisy.any():
        yield "The noise is Stratonovich's, so the exponent includes its correction to the drift; R₀ does not."
    if invasion.linear.jumping.any():
        mean = "leaves them out" if all(jump.compensated for jump in equations.jumps) else "counts their mean effect"
        yield f"The exponent allows for the jumps. R₀ {mean}."
    if one_off_pulses(invasion.points):
        yield "Pulses at listed times after t = 0 happen only once, so R₀ and the exponent leave them out."
    if any((past.drift < 0).any() for past in invasion.linear.pasts):
        yield "A lag can push an infected compartment below zero. The exponent is for the equations as written."
    for delay in (delay for delay in equations.delays if delay.source in system.lagged_holders):
        if not np.any(delay.latency(invasion.points.values).death):
            yield (
                f"The lagged flow out of {symbol(delay.source)} is read as a fixed wait. If the start has more or "
                "fewer there than entered during the lag, a run keeps that difference for good; the theory does not."
            )
    if invasion.constant and lags_hold_people(invasion.limit):
        yield "No endemic state is given: a lag holds people who are in no compartment, so their total is not known."


def _on_new_values(equations: Equations) -> Iterator[str]:
    """Papers write S(t⁺) = (1 − p)S, and an event takes −pS. The first is S itself once its parameters are 0."""
    zeros = dict.fromkeys(equations.parameters, ZERO)
    events: tuple[Jump | Pulse, ...] = (*equations.jumps, *equations.pulses)
    for event in events:
        for state, amount in event.changes.items():
            if amount is not name(state) and substitute(amount, zeros) is name(state):
                yield (
                    f"An event's changes are amounts to add, but one in “{event.name}” reads like the new value of "
                    f"{symbol(state)}. If it is, subtract {symbol(state)} from it."
                )


def on_flips(found: Flips) -> Iterator[str]:
    if found.approximate:
        yield "Some of the values at which the verdict flips come from simulation, and are approximate."
    if found.skipped:
        listed = ", ".join(map(symbol, found.skipped[:8])) + (" and more" if len(found.skipped) > 8 else "")
        yield f"Flips of the verdict were not sought for {listed}: it would take too long."
