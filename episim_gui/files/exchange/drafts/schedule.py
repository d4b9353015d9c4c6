"""Turns triggered events into interventions and pulses, by playing them through in advance.

That is possible when the triggers depend on time and parameters alone. The rules of play are those of section 4.12 of
the specification of SBML Level 3 Version 2. What events do to parameters is worked out in numbers; what they do to
states stays a formula in the state before.
"""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from episim_gui.files.exchange.drafts.clocks import time_the_clocks
from episim_gui.files.exchange.drafts.draft import Draft, TriggeredEvent, check_size, listed, names_in, written_out
from episim_gui.files.exchange.drafts.operations import ARITHMETIC
from episim_gui.files.exchange.drafts.triggers import NEVER, Moment, look_at
from episim_gui.files.exchange.recovery.system import Event
from episim_gui.model.errors import InputError, blame, quoted
from episim_gui.model.formulas.derivatives import derivative
from episim_gui.model.formulas.evaluate import evaluate
from episim_gui.model.formulas.expr import ONE, ZERO, Expr, name, number, substitute, walk
from episim_gui.model.frozen import Frozen
from episim_gui.model.run import Intervention

MAX_FIRINGS = 1000
JUST_AFTER = 1e-9  # A pulse at `t > 5` comes this share later than 5, so that the value at 5 is the one before it.
_COMPARED_PULSES = 1000  # Of a series, to see whether another event ever falls on one.


def schedule(draft: Draft, values: dict[str, float]) -> tuple[tuple[Event, ...], tuple[Intervention, ...]]:
    """`values` are those at t = 0. Changes the draft where an event acts at the start, or needs a new state."""
    meanings = written_out(draft.definitions)
    draft.events = [event.changed(lambda formula: check_size(substitute(formula, meanings))) for event in draft.events]
    time_the_clocks(draft, values)
    _promote_parameters(draft, meanings)
    for event in draft.events:
        with blame(f"event {quoted(event.label)}"):
            _check_is_timed(event, draft)
    series = {index: pulse for index, event in enumerate(draft.events) if (pulse := _series(event, draft, values))}
    play = _Play(draft, [event for index, event in enumerate(draft.events) if index not in series], values)
    play.run()
    changes = [
        Event(dict.fromkeys(one.values, ZERO), (number(one.time),), label=one.label) for one in play.interventions
    ]
    _check_apart([*series.values()], [*play.pulses, *changes], values)
    if fixed := sorted(play.used - {"t"} - play.held):
        draft.notes.append(f"The events were worked out once, and do not follow a change to {listed(fixed)}.")
    draft.unreported |= {key for index in series for key in draft.events[index].assignments if key not in draft.drifts}
    draft.events = []
    return (*series.values(), *play.pulses), tuple(play.interventions)


def _promote_parameters(draft: Draft, meanings: Mapping[str, Expr]) -> None:
    """A parameter that is set from the state, or whose past is asked for, has to be a state itself."""
    lags = (node for node in walk([*draft.dynamics, *meanings.values()]) if node.op == "lag")
    looked_back = names_in(substitute(node.args[0], meanings) for node in lags)
    assignments = [pair for event in draft.events for pair in event.assignments.items()]
    while found := [
        key
        for key, value in assignments
        if key not in draft.drifts and (key in looked_back or value.names & draft.drifts.keys())
    ]:
        draft.drifts |= dict.fromkeys(found, ZERO)
        draft.is_population |= dict.fromkeys(found, False)


def _check_is_timed(event: TriggeredEvent, draft: Draft) -> None:
    for part, formula in zip(("trigger", "delay", "priority"), event.timing, strict=True):
        if states := sorted(formula.names & draft.drifts.keys()):
            cause = (
                f"Its {part} depends on the state ({listed(states)}), and only events at set times can be simulated."
            )
            raise InputError(cause, "Trigger it by time, or write the switch into a rate.")
    if any(node.op == "lag" for node in walk([*event.timing, *event.assignments.values()])):
        raise InputError("It uses the function delay, which an event cannot.", "Write it without.")
    if resized := sorted(names_in(event.volumes.values()) & event.assignments.keys()):
        cause = f"It sets both {listed(resized)} and a concentration that depends on it, so the amount is in doubt."
        raise InputError(cause, "Use two events.")


def _series(event: TriggeredEvent, draft: Draft, values: Mapping[str, float]) -> Event | None:
    """The pulses of an event that books its own next turn, as `t >= next` does with `next = next + T`."""
    counters = [key for key in event.assignments if key not in draft.drifts]
    is_strict = event.trigger.op == "-" and event.trigger.args[0] is ONE
    comparison = event.trigger.args[1] if is_strict else event.trigger
    if len(counters) != 1 or comparison.op != "step" or event.delay is not ZERO:
        return None
    counter, margin = counters[0], -comparison.args[0] if is_strict else comparison.args[0]
    changes = {key: _change(key, _amount(event, key)) for key in event.assignments if key != counter}
    others = [other for other in draft.events if other is not event]
    set_by_events = {key for other in draft.events for key in other.assignments} - draft.drifts.keys()
    elsewhere = [*draft.dynamics, *draft.definitions.values(), *changes.values()]
    elsewhere += [formula for other in others for formula in (*other.timing, *other.assignments.values())]
    rise, shift = derivative(margin, "t"), derivative(margin, counter)
    first, advance = -substitute(margin, {"t": ZERO}) / rise, _change(counter, event.assignments[counter])
    if "t" in advance.names:  # As in `t - last >= T` with `last = t`.
        booked = substitute(event.assignments[counter], {"t": first})
        slope = derivative(booked, counter)
        if not slope.names and evaluate(slope, {}) == 1 and _is_arithmetic(booked):
            advance = substitute(booked, {counter: ZERO})
    is_steady = not names_in([rise, shift, advance]) & {"t", *set_by_events}
    is_regular = is_steady and margin.names & set_by_events == {counter}
    is_its_own = counter not in names_in(elsewhere) and not any(counter in other.assignments for other in others)
    if not (is_regular and _is_arithmetic(margin) and is_its_own and changes):
        return None
    every = -shift * advance / rise
    speed, start, period = (float(evaluate(formula, values)) for formula in (rise, first, every))
    if not (speed > 0 and period > 0 and (start > 0 or (start == 0 and (is_strict or not event.was_true)))):
        return None
    return Event(changes, every=every, first=first + number(JUST_AFTER * period * is_strict), label=event.label)


def _is_arithmetic(formula: Expr) -> bool:
    return all(node.op in ARITHMETIC for node in walk([formula]))


def _amount(event: TriggeredEvent, key: str) -> Expr:
    return event.assignments[key] * event.volumes.get(key, ONE)


def _change(key: str, value: Expr) -> Expr:
    """value − key, without the detour where the value is key plus something."""
    own = name(key)
    if value.op in ("+", "-") and value.args[0] is own:
        return value.args[1] if value.op == "+" else -value.args[1]
    return value.args[0] if value.op == "+" and value.args[1] is own else value - own


def _check_apart(series: list[Event], single: list[Event], values: Mapping[str, float]) -> None:
    """A series was not played through with the other events, so it must not meet one whose order could matter."""

    def times(pulse: Event) -> set[str]:
        first, every = (float(evaluate(formula or ZERO, values)) for formula in (pulse.first, pulse.every))
        found = [at.value for at in pulse.at] or [first + every * count for count in range(_COMPARED_PULSES)]
        return {f"{time:.7g}" for time in found}

    for one, other in [*itertools.combinations(series, 2), *itertools.product(series, single)]:
        is_shared = any(a.changes.keys() & names_in(b.changes.values()) for a, b in ((one, other), (other, one)))
        if is_shared and times(one) & times(other):
            cause = f"The events {listed([one.label, other.label])} coincide, and one uses what the other sets."
            raise InputError(cause, "Join them, or move one of them a little.")


@dataclass(eq=False)
class _Firing:
    event: TriggeredEvent
    due: Moment
    values: dict[str, Expr] | None  # As they were at the trigger, if the event wants those.


class _Play:
    def __init__(self, draft: Draft, events: list[TriggeredEvent], values: Mapping[str, float]) -> None:
        self._draft, self._events, self._values, self._now = draft, events, dict(values), Moment(0.0)
        self._is_true = [event.was_true for event in events]
        self._waiting: list[_Firing] = []
        self._firings = 0
        self._states: dict[str, Expr] = {}  # Those changed at this moment, in terms of the state before it.
        self.held = {key for event in events for key in event.assignments} - draft.drifts.keys()
        self.used: set[str] = set()  # Parameters whose values went into the times and the interventions.
        self.pulses: list[Event] = []
        self.interventions: list[Intervention] = []

    def run(self) -> None:
        while self._now < NEVER:
            before, labels = dict(self._values), []
            upcoming = self._watch_triggers()
            while firing := self._next_due():
                self._execute(firing)
                labels.append(firing.event.label)
                upcoming = self._watch_triggers()
            label = ", ".join(dict.fromkeys(labels or [firing.event.label for firing in self._waiting]))
            self._keep_values_for_later()
            self._record_intervention({key: v for key, v in self._values.items() if v != before[key]}, label)
            self._record_pulse(label)
            self._now = min([upcoming, *(firing.due for firing in self._waiting)])

    def _watch_triggers(self) -> Moment:
        """Queues the events whose triggers have just turned true. Gives the next moment at which one could turn."""
        turns = [NEVER]
        for index, event in enumerate(self._events):
            with blame(f"event {quoted(event.label)}"):
                is_true, turn = look_at(event.trigger, self._values, self._now)
                if is_true and not self._is_true[index]:
                    self._queue(event)
            if not is_true and not event.persistent:
                self._waiting = [firing for firing in self._waiting if firing.event is not event]
            self._is_true[index] = is_true
            self.used |= event.trigger.names
            turns.append(turn)
        return min(turns)

    def _queue(self, event: TriggeredEvent) -> None:
        self._firings += 1
        if self._firings > MAX_FIRINGS:
            cause = f"The events fire over {MAX_FIRINGS:,} times, and not as one regular series of pulses."
            raise InputError(cause, "Give the trigger a last time, or write the change into a rate.")
        delay = self._number(event.delay)
        if delay < 0:
            raise InputError(f"Its delay is {delay:g}.", "Make it 0 or more.")
        values = self._worked_out(event) if event.uses_values_at_trigger else None
        self._waiting.append(_Firing(event, self._now._replace(time=self._now.time + delay), values))

    def _next_due(self) -> _Firing | None:
        due = [firing for firing in self._waiting if firing.due <= self._now]
        ranks = [self._number(firing.event.priority) if firing.event.priority else -math.inf for firing in due]
        rivals = [firing.event for firing, rank in zip(due, ranks, strict=True) if rank == max(ranks)]
        if clashing := [other for other in rivals[1:] if other is not rivals[0] and _clash(rivals[0], other)]:
            both = f"The events {listed([rivals[0].label, clashing[0].label])} both happen at t = {self._now.time:g}"
            if rivals[0].priority:
                cause = f"{both} with the same priority, so their order is random, and it matters."
                raise InputError(cause, "Give them different priorities.")
            self._draft.notes.append(f"{both}, and the file gives them no order. They are taken as they are listed.")
        return due[ranks.index(max(ranks))] if due else None

    def _execute(self, firing: _Firing) -> None:
        self._waiting.remove(firing)
        event = firing.event
        volumes = {key: self._present(volume) for key, volume in event.volumes.items()}
        for key, value in (firing.values or self._worked_out(event)).items():
            if key in self.held:
                with blame(f"event {quoted(event.label)}"):
                    self._values[key] = self._number(value)
            else:
                self._states[key] = check_size(value * volumes.get(key, ONE))

    def _worked_out(self, event: TriggeredEvent) -> dict[str, Expr]:
        return {key: self._present(value) for key, value in event.assignments.items()}

    def _present(self, formula: Expr) -> Expr:
        held = {key: number(self._values[key]) for key in formula.names & self.held}
        return substitute(formula, {**held, **self._states, "t": number(self._now.time)})

    def _number(self, formula: Expr) -> float:
        self.used |= formula.names
        value = float(evaluate(formula, {**self._values, "t": self._now.time}))
        if not math.isfinite(value):
            raise InputError(f"At t = {self._now.time:g}, one of its formulas is {value}.", "Correct that formula.")
        return value

    def _keep_values_for_later(self) -> None:
        """A value that was taken from the state and is set only after a delay waits in a state of its own."""
        draft = self._draft
        for values in (firing.values for firing in self._waiting if firing.values):
            for key, value in values.items():
                if value.names & draft.drifts.keys() and value.name not in draft.unnamed:
                    store = draft.new_name(f"{key}_due")
                    draft.starts[store], draft.drifts[store], draft.is_population[store] = ZERO, ZERO, False
                    draft.labels[store] = f"The value that an event will give to {key}"
                    draft.unnamed.add(store)
                    self._states[store], values[key] = value, name(store)

    def _record_intervention(self, changed: dict[str, float], label: str) -> None:
        if changed:
            self.interventions.append(Intervention(self._now.time, Frozen(changed), label))

    def _record_pulse(self, label: str) -> None:
        states, self._states = self._states, {}
        if self._now == Moment(0.0):
            self._start_from(states)
        elif changes := {key: change for key, value in states.items() if (change := _change(key, value)) is not ZERO}:
            time = self._now.time
            at = number(time + JUST_AFTER * (time or 1.0) * self._now.is_just_after)
            if self.pulses and (self.pulses[-1].changes, self.pulses[-1].label) == (changes, label):
                self.pulses[-1] = Event(changes, at=(*self.pulses[-1].at, at), label=label)
            else:
                self.pulses.append(Event(changes, at=(at,), label=label))

    def _start_from(self, states: Mapping[str, Expr]) -> None:
        """An event at t = 0 gives new starting values. Those of other states must not follow it."""
        draft, old = self._draft, {key: number(self._values.get(key, 0.0)) for key in self._draft.drifts}
        for key in draft.drifts if states else ():
            draft.starts[key] = number(evaluate(substitute(states.get(key, name(key)), old), self._values))
            if key in states:
                draft.pasts.setdefault(key, old[key])


def _clash(one: TriggeredEvent, other: TriggeredEvent) -> bool:
    """Whether their order could matter."""

    def reads(event: TriggeredEvent) -> Iterable[str]:
        late = () if event.uses_values_at_trigger else event.assignments.values()
        return names_in([*late, *event.volumes.values(), *[event.trigger] * (not event.persistent)])

    differ = any(value is not other.assignments.get(key, value) for key, value in one.assignments.items())
    return differ or bool(one.assignments.keys() & reads(other) or other.assignments.keys() & reads(one))
