"""One report on a scenario with interventions, from the reports on its phases."""

import math
from dataclasses import replace

from episim_gui.theory.invasion import Invasion
from episim_gui.theory.outcome.transient import keeps_earlier_changes, last_phase_as_reached
from episim_gui.theory.population import returns
from episim_gui.theory.report.contents import (
    BISTABLE,
    EXPONENT,
    FALLS_THEN_OUTBREAK,
    FALLS_THEN_PERSISTS,
    HEADLINES,
    OUTBREAK_THEN_EXTINCTION,
    Report,
)
from episim_gui.theory.report.verdict import NOTHING_HAPPENS, continued
from episim_gui.theory.theorems.conditions import conditions, coverage
from episim_gui.theory.theorems.decisions import Theorems
from episim_gui.theory.theorems.notation import figure

_LATER_IMMUNITY = (
    "This counts only the immunity present at t = 0; what builds up before this phase slows the infection."
)


def with_phases(last: Report, invasions: list[Invasion], reports: list[Report], *, thorough: bool) -> Report:
    """The verdict and its numbers are the last phase's. The sentence and the headline begin with the first.

    Theorems assume constant rates, so only each phase's own report has them.
    """
    times = [time for time, _ in last.scenario.phases()]
    lasting = keeps_earlier_changes(invasions)
    for i, invasion in enumerate(invasions):
        if i and invasion.has_exponent[0] and (lasting or not returns(invasion.analysis)):
            reports[i] = replace(reports[i], notes=(*reports[i].notes, _LATER_IMMUNITY))
    seeded = [i for i, invasion in enumerate(invasions) if invasion.seeds.any()]
    if lasting and last.verdict == "persistence" and not invasions[-1].always_imported[0]:
        last = _after_lasting_changes(last, invasions[-1]) if thorough else replace(last, pending=("verdict",))
    if seeded:
        last = _told_from_the_start(last, times[seeded[0] :], reports[seeded[0] :])
    decided = conditions(Theorems(invasions[-1], changing=True))
    reached = times[-1] < last.scenario.run.t_end
    is_outdated = {NOTHING_HAPPENS: bool(seeded), _LATER_IMMUNITY: last.verdict != reports[-1].verdict}
    notes = (note for note in reports[-1].notes if not is_outdated.get(note))
    return replace(
        last,
        at_start=reports[0].at_start,
        conditions=decided,
        coverage=coverage(decided, last.verdict),
        predictions=tuple(p for p in last.predictions if p.source == EXPONENT and reached),
        phases=tuple(zip(times, reports, strict=True)),
        notes=(*notes, *(() if reached else ["The run ends before the last intervention."])),
    )


def _after_lasting_changes(last: Report, invasion: Invasion) -> Report:
    """The infection would persist under the last rates, unless too few susceptibles are left for it by then."""
    reached = last_phase_as_reached(last.scenario, last.scenario.model.states, invasion.cancelled)
    if reached is None:
        return last
    then = Invasion(reached, effort=invasion.effort, cancelled=invasion.cancelled, resumed=reached.model.states)
    if not then.side[0] < 0 or not math.isfinite(exponent := float(then.growth.value[0])):
        return last
    sentence = (
        "The disease dies out, as too few susceptibles are left by then: "
        f"the invasion exponent, {figure(exponent)}, is below 0."
    )
    return replace(
        last, verdict="extinction", sentence=sentence, exponent=exponent, exponent_error=float(then.growth.error[0])
    )


def _told_from_the_start(last: Report, times: list[float], reports: list[Report]) -> Report:
    """`reports` begin with the first phase that has any infection."""
    ending = last.sentence.removeprefix(f"{NOTHING_HAPPENS} With one case, ")
    if _LATER_IMMUNITY in reports[-1].notes and last.verdict == "outbreak":
        ending = "It grows only while enough people are still susceptible, and then burns out."
    elif last.headline == OUTBREAK_THEN_EXTINCTION:  # That was about the last phase's rates in the starting state.
        ending = f"It cannot stay:{ending.partition(':')[2]}"
    sentence = f"After the last intervention, at t = {figure(times[-1], 6)}, {continued(ending)}"
    grows = [time for time, phase in zip(times, reports[:-1], strict=False) if phase.at_start.takes_off]
    headline = BISTABLE if last.bistable else HEADLINES[last.verdict]
    if grows:
        sentence = f"The infection grows {f'from t = {figure(grows[0], 6)}' if grows[0] else 'at first'}. {sentence}"
        headline = OUTBREAK_THEN_EXTINCTION if headline == HEADLINES["extinction"] else headline
    elif reports[0].verdict == "extinction" and not reports[0].bistable:
        sentence = f"The infection falls at first. {sentence}"
        headline = {"persistence": FALLS_THEN_PERSISTS, "outbreak": FALLS_THEN_OUTBREAK}.get(last.verdict, headline)
    return replace(last, sentence=sentence, headline=headline)
