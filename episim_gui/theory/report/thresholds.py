"""Puts together everything that theory says about one scenario."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from episim_gui.model.names import symbol
from episim_gui.model.scenario import Scenario
from episim_gui.theory.arrays import Poll, poll
from episim_gui.theory.changing.motion import hops
from episim_gui.theory.conventions import conventions
from episim_gui.theory.equilibria.disease_free import without_infection
from episim_gui.theory.equilibria.stability import equilibria_of
from episim_gui.theory.exponents.methods import growth
from episim_gui.theory.flips import flips
from episim_gui.theory.invasion import Invasion
from episim_gui.theory.linear.linearise import linearise
from episim_gui.theory.outcome.bistability import (
    large_infection_keeps_its_share,
    large_infection_stays,
    sustains_itself_below_threshold,
)
from episim_gui.theory.outcome.fate import fate
from episim_gui.theory.outcome.start import effective_growth, effective_reproduction, flows_per_case
from episim_gui.theory.outcome.transient import (
    breaks_out_later,
    favoured_by_a_pulse,
    last_phase_as_reached,
    stranded_variables,
)
from episim_gui.theory.points import Points
from episim_gui.theory.population import returns
from episim_gui.theory.report import remarks
from episim_gui.theory.report.contents import (
    EXPONENT,
    HEADLINES,
    NO_INFECTION,
    Equilibrium,
    Prediction,
    Quantity,
    Report,
    Start,
)
from episim_gui.theory.report.phases import with_phases
from episim_gui.theory.report.r0_formula import r0_formula
from episim_gui.theory.report.verdict import (
    NOTHING_HAPPENS,
    Judgement,
    Outlook,
    continued,
    judgement,
)
from episim_gui.theory.theorems.conditions import conditions, coverage, quantities
from episim_gui.theory.theorems.decisions import Theorems
from episim_gui.theory.theorems.notation import number_or_none

_NO_TRANSMISSION = 1e-9  # A reproduction number.
_LATER_PULSE = (
    "The infection cannot take off at first, but a later pulse changes the population for good, in its favour. "
    "Start the scenario after that pulse to get a verdict."
)
_OVERSHOOTS = (
    "R₀ is below 1, but a lag in what leaves the infected makes them swing through 0 ever more widely, "
    "so the equations do not describe an epidemic. Shorten the lag, or use a delayed flow."
)
_TOO_SLOW = "The theorems are about times so long that even the slowest flows matter; the verdict is not."


@np.errstate(all="ignore")
def thresholds(scenario: Scenario, *, quick: bool = False, cancelled: Poll = None) -> Report:
    """`quick` leaves out the slow parts, names them in `pending`, and loads neither numba nor sympy."""
    report, last = _over_phases(scenario, quick, cancelled)
    if quick:
        return report
    found = flips(scenario, cancelled)
    poll(cancelled)
    formula = r0_formula(last.analysis) if last.constant else ""
    return replace(report, R0_formula=formula, flips=found.values, notes=(*report.notes, *remarks.on_flips(found)))


@np.errstate(all="ignore")
def verdict_on(scenario: Scenario, cancelled: Poll = None) -> Report:
    """The thorough report, without the flips and the formula for R₀."""
    return _over_phases(scenario, False, cancelled)[0]


def _over_phases(scenario: Scenario, quick: bool, cancelled: Poll) -> tuple[Report, Invasion]:
    """With the analysis of the last phase."""
    stretches, effort = [phase for _, phase in scenario.phases()], 0.0 if quick else 1.0
    stranded = stranded_variables(scenario) if len(stretches) > 1 else []
    invasions = [Invasion(phase, effort=effort, cancelled=cancelled) for phase in stretches]
    if stranded and not quick and (reached := last_phase_as_reached(scenario, stranded, cancelled)):
        invasions[-1] = Invasion(reached, effort=effort, cancelled=cancelled, resumed=stranded)
    reports = [_report(invasion, phased=len(stretches) > 1, thorough=not quick) for invasion in invasions]
    report = replace(reports[-1], scenario=scenario)
    if len(stretches) > 1:
        report = with_phases(report, invasions, reports, thorough=not quick)
    if quick:
        slow = {*(part for phase in (report, *reports) for part in phase.pending), "equilibria", "formula", "flips"}
        report = replace(report, pending=tuple(sorted(slow.union(["exponent", "verdict"] if stranded else []))))
    return report, invasions[-1]


def _report(invasion: Invasion, *, phased: bool, thorough: bool) -> Report:
    """As if these rates held for ever."""
    poll(invasion.cancelled)
    whole = (
        Invasion(invasion.scenario, cancelled=invasion.cancelled, every_flow=True, resumed=invasion.resumed)
        if invasion.points.system.stopped
        else invasion
    )
    found, states = invasion.growth, equilibria_of(whole, thorough=thorough, quick=not thorough)
    judged_states = states if whole is invasion else equilibria_of(invasion, thorough=thorough, quick=not thorough)
    outlook, undecided = _outlook(invasion, judged_states, thorough)
    judged = judgement(invasion, outlook)
    notes = [*remarks.on_numbers(invasion), *remarks.on_model(invasion, states), *remarks.on_extensions(invasion)]
    if not invasion.seeds.any() and invasion.has_exponent[0]:
        judged = Judgement(
            judged.verdict, f"{NOTHING_HAPPENS} With one case, {continued(judged.sentence)}", NO_INFECTION
        )
        notes.insert(0, NOTHING_HAPPENS)
    theorems = Theorems(whole, from_start=not phased or returns(invasion.analysis))
    decided, local = conditions(theorems), _local_exponent(invasion)
    counts, convention_notes = _conventions(invasion)
    exact = math.isfinite(found.value[0]) and not invasion.always_imported[0]
    waiting = not thorough and (
        found.simulated[0] or invasion.long_run_R0.is_simulated or any(quantity.value is None for quantity in local)
    )
    undecided |= bool(waiting) and judged.verdict == "unknown"
    return Report(
        scenario=invasion.scenario,
        verdict=judged.verdict,
        sentence=judged.sentence,
        headline=judged.headline or HEADLINES[judged.verdict],
        R0=None if invasion.always_imported[0] else number_or_none(invasion.R0[0]),
        R0_basis=remarks.R0_basis(invasion),
        at_start=outlook.start,
        from_start=bool(invasion.reference.reason[0]),
        host_growth=outlook.fate.host_growth if outlook.fate else 0.0,
        exponent=float(found.value[0]) + 0.0 if exact else None,
        exponent_error=float(found.error[0]) if exact else None,
        exponent_method=remarks.method(invasion) if exact or found.simulated[0] else "",
        quantities=(
            *counts,
            *_without_imports(invasion),
            *quantities(theorems),
            *_noiseless_exponent(invasion),
            *_late_exponent(invasion),
            *local,
        ),
        equilibria=states,
        conditions=decided,
        coverage=coverage(decided, judged.verdict) if whole is invasion or not decided else _TOO_SLOW,
        predictions=_without_repeats(
            [*_decay(invasion, states, outlook), *(p for c in decided for p in c.predictions)]
        ),
        notes=tuple(dict.fromkeys([*convention_notes, *notes])),
        pending=(*["exponent"] * bool(waiting), *["verdict"] * undecided),
        bistable=outlook.bistable and judged.verdict in ("extinction", "critical") and bool(invasion.seeds.any()),
    )


def _outlook(invasion: Invasion, states: tuple[Equilibrium, ...], thorough: bool) -> tuple[Outlook, bool]:
    """Also whether the verdict has to wait for a thorough look."""
    stable = [e.state for e in states if e.kind == "endemic" and e.stability == "stable"]
    stable = [state for state in stable if _is_within_reach(invasion, state)]
    start, rare_grows = _start(invasion)
    if invasion.scenario.equations.extensions and (doubt := _doubt(invasion)):
        return Outlook(start, False, None, rare_grows, doubt=doubt), False
    if invasion.side[0] > 0 or (invasion.side[0] <= 0 and invasion.always_imported[0]):
        end = fate(invasion, has_endemic_state=bool(stable), thorough=thorough)
        return Outlook(start, False, end, rare_grows), end.kind == "pending"
    if invasion.left_to_chance[0] and start.takes_off:  # Only an end that the flows alone settle holds for every path.
        return Outlook(start, False, fate(invasion, has_endemic_state=False, thorough=False), rare_grows), False
    later = invasion.side[0] < 0 and not start.takes_off and breaks_out_later(invasion, thorough=thorough)
    if invasion.environment.kind in ("seasonal", "switching") and invasion.side[0] <= 0:
        stays = large_infection_stays(invasion, thorough=thorough)
    else:
        stays = bool(stable and invasion.without_noise.value[0] <= invasion.without_noise.rounding[0])
        # That state may hold only at another level of a variable, which the noise will not leave it at.
        analysis = invasion.analysis
        stays = stays and not hops(analysis.anchored, analysis.free.state, analysis.wandering[0])
    if thorough and not stays and invasion.side[0] < 0:
        stays = large_infection_keeps_its_share(invasion)
    return Outlook(start, bool(stays), None, rare_grows, bool(later)), stays is None or later is None


def _doubt(invasion: Invasion) -> str:
    if invasion.side[0] <= 0 and favoured_by_a_pulse(invasion):
        return _LATER_PULSE
    if invasion.side[0] > 0 and any((past.drift < 0).any() for past in invasion.linear.pasts):
        return _OVERSHOOTS if invasion.R0[0] < 1 and invasion.without_noise.value[0] > 0 else ""
    return ""


def _start(invasion: Invasion) -> tuple[Start, bool]:
    """Also whether a few cases would grow at t = 0."""
    if not invasion.points.system.infected.any() or invasion.limit.unmarked.any():
        return Start(), False
    scenario = invasion.scenario
    first = Points.of(scenario.in_regimes()[0], resumed=invasion.resumed) if scenario.regimes else invasion.points
    noise = bool(invasion.has_exponent[0]) and not scenario.equations.anchored

    def growth_in(state: np.ndarray, per_case: np.ndarray | None = None) -> float:
        for noisy in dict.fromkeys((noise, False)):
            value = effective_growth(
                first, state, invasion.reached, noise=noisy, cancelled=invasion.cancelled, per_case=per_case
            )[0]
            if not math.isnan(value):
                break
        return float(value)

    at_start = first.start, flows_per_case(first, first.start)
    start = Start(number_or_none(effective_reproduction(first, *at_start)[0]), number_or_none(growth_in(*at_start)))
    return start, start.takes_off or (invasion.side[0] > 0 and growth_in(without_infection(first)) > 0)


def _conventions(invasion: Invasion) -> tuple[tuple[Quantity, ...], tuple[str, ...]]:
    """R₀ under each convention, with a note that names them."""
    if invasion.environment.kind not in ("constant", "settling") or not 0 < invasion.R0[0] < math.inf:
        return (), ()
    found = conventions(invasion.points, invasion.analysis.naive.state)
    if found is None or not any(math.isclose(n, invasion.R0[0]) for n in (found.every_passage, found.host_to_host)):
        return (), ()
    through = ", ".join(map(symbol, found.intermediates))
    counts = (
        Quantity("R0_every_passage", f"R₀ with each passage through {through} as a generation", found.every_passage),
        Quantity(
            "R0_host_to_host", "R₀ from host to host (the type-reproduction number)", number_or_none(found.host_to_host)
        ),
    )
    return counts, (remarks.on_conventions(invasion, found),)


def _without_imports(invasion: Invasion) -> tuple[Quantity, ...]:
    if not invasion.always_imported[0]:
        return ()
    return (
        Quantity("R0_without_imports", "R₀ without the imports", number_or_none(invasion.R0[0])),
        Quantity(
            "exponent_without_imports",
            "Invasion exponent without the imports",
            number_or_none(invasion.growth.value[0]),
        ),
    )


def _late_exponent(invasion: Invasion) -> tuple[Quantity, ...]:
    """Where transmission stops for good, every path ends up falling at the same rate."""
    limit = invasion.limit
    if (
        invasion.reference.reason[0] not in ("drained", "fading")
        or not invasion.has_exponent[0]
        or limit.never_free.any()
        or invasion.environment.cut_short
    ):
        return ()
    linear = linearise(limit.anchored, limit.system.invasion, limit.free.state).part(np.flatnonzero(invasion.reached))
    value = growth(linear, invasion.environment).value[0]
    value = math.nan if (limit.wandering & limit.system.signed).any() else value  # It would be that at their mean.
    if not (limit.R0 < _NO_TRANSMISSION).all() or not math.isfinite(value):
        return ()
    return (Quantity("late_exponent", "Growth rate once transmission has stopped", float(value), r"r_{\infty}"),)


def _is_within_reach(invasion: Invasion, state: Mapping[str, float]) -> bool:
    return any(state[c] > 0 for c in itertools.compress(invasion.scenario.equations.infected, invasion.reached))


def _decay(invasion: Invasion, states: tuple[Equilibrium, ...], outlook: Outlook) -> tuple[Prediction, ...]:
    """Infection decays at the exponent only if it really ends, at the very state that was linearised."""
    found, analysis, equations = invasion.growth, invasion.analysis, invasion.scenario.equations
    dies_out = invasion.side[0] < 0 and found.value[0] < 0 and invasion.seeds.any() and not outlook.bistable
    if (
        not dies_out
        or invasion.scenario.run.individuals
        or not invasion.linear.keeps_sign.all()
        or not returns(analysis)
    ):
        return ()
    if sum(state.kind == "disease-free" for state in states) > 1 or (equations.delays and not analysis.R0.any()):
        return ()
    if invasion.imported.any() or (len(analysis.points) > 1 and sustains_itself_below_threshold(analysis)):
        return ()
    value, error = float(found.value[0]), float(found.error[0])
    return tuple(Prediction("growth", c, "==", value, EXPONENT, error) for c in _most_infectious(invasion)[:1])


def _most_infectious(invasion: Invasion) -> list[str]:
    """The compartments of the fastest block that hold no delay: I before E or R."""
    analysis, equations = invasion.analysis, invasion.scenario.equations
    infecting = analysis.generations[0].sum(axis=(0, 1))
    block = np.flatnonzero(invasion.reached)[invasion.linear.blocks()[invasion.growth.block[0]]]
    names = (equations.infected[i] for i in sorted(block, key=lambda i: -infecting[i]))
    return [name for name in names if all(delay.source != name for delay in analysis.system.equations.delays)]


def _without_repeats(predictions: list[Prediction]) -> tuple[Prediction, ...]:
    first: dict[tuple[object, ...], Prediction] = {}
    for prediction in predictions:
        first.setdefault(
            (prediction.measure, prediction.compartment, prediction.relation, prediction.value), prediction
        )
    return tuple(first.values())


def _noiseless_exponent(invasion: Invasion) -> tuple[Quantity, ...]:
    value = invasion.without_noise.value[0]
    if not math.isfinite(value) or invasion.analysis.noiseless.all():
        return ()
    return (Quantity("exponent_without_noise", "Invasion exponent without noise", float(value), r"r_{\mathrm{det}}"),)


def _local_exponent(invasion: Invasion) -> tuple[Quantity, ...]:
    """For noise that is centred on an equilibrium: how fast a small departure from it grows."""
    analysis = invasion.analysis
    if not (invasion.constant and analysis.system.equations.anchored) or analysis.noiseless[0]:
        return ()
    if not np.isfinite(analysis.centre).all() or analysis.noise_at(analysis.centre).any():
        return ()
    linear = linearise(analysis.anchored, analysis.system.whole, analysis.centre)
    found = growth(linear.part(np.flatnonzero(analysis.structure.dynamic)), None, invasion.effort, invasion.cancelled)
    if not math.isfinite(found.value[0]) and (invasion.effort or not found.simulated[0]):
        return ()
    label = f"Exponent of the linearisation at the {'endemic' if analysis.about_endemic[0] else 'disease-free'} state"
    error = float(found.error[0]) or None
    return (Quantity("local_exponent", label, number_or_none(found.value[0]), r"r_{\mathrm{lin}}", error=error),)
