"""Events that a clock triggers: a state with the rate 1, which they may reset. It is a usual way to write pulses."""

from dataclasses import replace

from episim_gui.files.exchange.drafts.draft import Draft, names_in
from episim_gui.model.formulas.expr import ONE, TIME, ZERO, name, number, substitute


def time_the_clocks(draft: Draft, values: dict[str, float]) -> None:
    """Triggers read each clock as the time since it stood at 0, which is a new parameter among `values`."""
    reacting = {key for reaction in draft.reactions for key in reaction.changes}
    for clock in sorted(names_in(event.trigger for event in draft.events) & draft.drifts.keys() - reacting):
        settings = [event.assignments[clock] for event in draft.events if clock in event.assignments]
        is_set_plainly = not names_in(settings) & {"t", *draft.drifts} and all(
            event.volumes.get(clock, ONE) is ONE for event in draft.events
        )
        if draft.drifts[clock] is not ONE or draft.noises.get(clock) or not is_set_plainly:
            continue
        # A reset that waits would be dated by its trigger, and not by the time at which it acts.
        if any(clock in event.assignments and event.delay is not ZERO for event in draft.events):
            continue
        zero = draft.new_name(f"{clock}_was_0")
        values[zero] = 0.0 - values[clock]
        draft.starts[zero], draft.labels[zero] = number(values[zero]), f"When {clock} stood at 0"
        draft.notes.append(
            f"{clock} is a clock, so its events have set times. They do not follow a change to its start."
        )
        for index, event in enumerate(draft.events):
            reset = {zero: TIME - event.assignments[clock]} if clock in event.assignments else {}
            trigger = substitute(event.trigger, {clock: TIME - name(zero)})
            draft.events[index] = replace(event, trigger=trigger, assignments={**event.assignments, **reset})
