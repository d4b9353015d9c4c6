"""Reads SBML Levels 2 and 3. Every species becomes an amount; where the file means its concentration, that is divided
by the size of its compartment."""

import collections
import functools
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import libsbml

from episim_gui.files.exchange.drafts.draft import Draft, TriggeredEvent, listed, names_in
from episim_gui.files.exchange.drafts.finishing import finish
from episim_gui.files.exchange.drafts.operations import truth_of
from episim_gui.files.exchange.recovery.naming import usable_names
from episim_gui.files.exchange.recovery.system import ImportedSystem, Reaction, check_count
from episim_gui.files.exchange.sbml import texts
from episim_gui.files.exchange.sbml.document import CORRECT_IT, parse_document
from episim_gui.files.exchange.sbml.mathml import RATE_MARK, MathReader, finite, rate_of
from episim_gui.files.models.model_file import MAX_ENTRIES
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.expr import ONE, ZERO, Expr, name, total
from episim_gui.model.run import Run

MAX_IDS = 2000
MAX_EVENTS = 200
_COPASI_COPY = re.compile(r"(ModelValue|Metabolite|Compartment)_\d+")  # Its name for another value's start.
_BEYOND_THE_EVENTS = 1.5  # SBML states no length of run. The usual one is stretched to this many times the last event.
_LONGEST_HORIZON = 10_000  # A later event is one that its author put out of the way.
_HIGHEST_RATE = 3  # Of rates of rates.


def read_sbml(text: str) -> ImportedSystem:
    document, packages = parse_document(text)
    model = document.getModel()
    check_count(model.getNumReactions(), "reactions", MAX_ENTRIES["flows"])
    check_count(model.getNumEvents(), "events", MAX_EVENTS)
    draft = _Reader(model).draft
    if packages:
        draft.notes.append(f"These optional SBML packages are left out: {listed(packages)}.")
    if model.getNumConstraints():
        draft.notes.append("The file's constraints are not checked. They do not change the result.")
    system = finish(draft)
    times = [*(one.time for one in system.interventions), *(at.value for one in system.events for at in one.at)]
    horizon = float(f"{_BEYOND_THE_EVENTS * max(times, default=0):.2g}")
    return replace(
        system,
        run={"t_end": horizon} if Run().t_end < horizon <= _LONGEST_HORIZON else {},
        name=texts.label_of(model) or model.getId(),
        description=texts.notes_of(model),
        citation=texts.citation_of(model),
        time_unit=texts.time_unit_of(model),
        unit=texts.unit_of(model),
    )


def _references(reaction: libsbml.Reaction) -> list[tuple[libsbml.SpeciesReference, Expr]]:
    """Each reactant and product, with the sign of its change."""
    reactants, products = reaction.getListOfReactants(), reaction.getListOfProducts()
    return [*((one, -ONE) for one in reactants), *((one, ONE) for one in products)]


def _check_once(keys: Iterable[str], thing: str) -> None:
    if twice := [key for key, count in collections.Counter(keys).items() if count > 1]:
        raise InputError(f"The {thing} {quoted(twice[0])} occurs twice.", CORRECT_IT)


def _local_parameters(reaction: libsbml.Reaction) -> list[libsbml.Parameter]:
    law = reaction.getKineticLaw()
    return [law.getParameter(index) for index in range(law.getNumParameters())] if law else []


class _Reader:
    def __init__(self, model: libsbml.Model) -> None:
        self._model, self._math, self.draft = model, MathReader(model), Draft()
        self._reactions = list(model.getListOfReactions())
        self._species = {species.getId(): species for species in model.getListOfSpecies()}
        self._name_everything()
        self._volumes = {key: self._volume(species) for key, species in self._species.items()}
        self._symbols = {key: name(own) / self._volumes.get(key, ONE) for key, own in self._names.items()}
        self._read_values()
        self._read_initial_assignments()
        self._read_rules()
        self._read_reactions()
        self._read_events()
        self._read_algebraic_rules()
        self._define_rates()
        self._hide_bookkeeping()

    def _name_everything(self) -> None:
        """A local parameter keeps its id if no other has it, and otherwise gains its reaction's."""
        model = self._model
        self._references = [one for reaction in self._reactions for one, _ in _references(reaction) if one.isSetId()]
        elements = [*self._species.values(), *model.getListOfParameters(), *model.getListOfCompartments()]
        ids = [element.getId() for element in (*elements, *self._references, *self._reactions) if element.isSetId()]
        local = [(index, one.getId()) for index, each in enumerate(self._reactions) for one in _local_parameters(each)]
        check_count(len(ids) + len(local), "species, parameters and reactions", MAX_IDS)
        _check_once([*(one.getId() for one in model.getListOfSpecies()), *ids[len(self._species) :]], "id")
        counts, wanted = collections.Counter([*ids, *(key for _, key in local)]), {}
        for index, key in local:
            own = key if counts[key] == 1 else f"{key}_{self._reactions[index].getId()}"
            while own != key and counts[own]:
                own += "_"
            counts[own], wanted[index, key] = 1, own
        names = usable_names([*ids, *wanted.values()])
        self._names = {key: names[key] for key in ids}
        self._local_names = {place: names[own] for place, own in wanted.items()}
        for element in elements:
            key, own = element.getId(), names[element.getId()]
            unit = element.getSubstanceUnits() if key in self._species else element.getUnits()
            self.draft.labels[own] = texts.label_of(element) or ("" if own == key else key)
            self.draft.helps[own] = texts.help_of(element, unit)
        if renamed := [key for key in self._species if names[key] != key]:
            self.draft.notes.append(
                f"Model files do not allow {listed(renamed)}, so these are {listed(names[key] for key in renamed)}."
            )

    def _size(self, species: libsbml.Species) -> Expr:
        compartment = self._model.getCompartment(species.getCompartment())
        if compartment is None:
            raise InputError(f"The species {quoted(species.getId())} is in no compartment of the file.", CORRECT_IT)
        return ONE if compartment.getSpatialDimensionsAsDouble() == 0 else name(self._names[compartment.getId()])

    def _volume(self, species: libsbml.Species) -> Expr:
        """What its amount is divided by, wherever its id stands."""
        return ONE if species.getHasOnlySubstanceUnits() else self._size(species)

    def _formula(self, place: str, tree: libsbml.ASTNode | None, local: Mapping[str, Expr] | None = None) -> Expr:
        return self.draft.attempt(place, lambda: self._math.read(tree, {**self._symbols, **(local or {})}))

    def _value(self, element: libsbml.SBase, is_set: bool, value: float) -> Expr:
        if not is_set:
            return self.draft.fault(InputError(f"The file gives {quoted(element.getId())} no value.", "Give it one."))
        return self.draft.attempt(quoted(element.getId()), lambda: finite(value))

    def _target(self, key: str, place: str) -> str:
        if key not in self._names or self._model.getReaction(key):
            raise InputError(f"It sets {quoted(key)}, which is no species, parameter or size.", CORRECT_IT, place)
        return self._names[key]

    def _read_values(self) -> None:
        draft, model = self.draft, self._model
        for key, species in self._species.items():
            own = self._names[key]
            draft.starts[own] = self._value(species, species.isSetInitialAmount(), species.getInitialAmount())
            if species.isSetInitialConcentration():
                if species.isSetInitialAmount():
                    raise InputError(f"{quoted(key)} has both an initial amount and a concentration.", CORRECT_IT)
                draft.starts[own] = self._value(species, True, species.getInitialConcentration()) * self._size(species)
            draft.drifts[own] = ZERO
        for parameter in model.getListOfParameters():
            draft.starts[self._names[parameter.getId()]] = self._value(
                parameter, parameter.isSetValue(), parameter.getValue()
            )
        for compartment in model.getListOfCompartments():
            key, own = compartment.getId(), self._names[compartment.getId()]
            draft.starts[own] = (
                self._value(compartment, True, compartment.getSize()) if compartment.isSetSize() else ONE
            )
            draft.is_population[own] = False
            is_given = compartment.isSetSize() or model.getInitialAssignment(key) or model.getAssignmentRule(key)
            if not is_given and name(own) in self._volumes.values():
                draft.notes.append(f"The file gives the compartment {quoted(key)} no size, so it is taken as 1.")
        for reference in self._references:
            draft.starts[self._names[reference.getId()]] = self._stated_stoichiometry(reference)
            draft.is_population[self._names[reference.getId()]] = False

    def _stated_stoichiometry(self, reference: libsbml.SpeciesReference) -> Expr:
        place = f"the stoichiometry of {quoted(reference.getSpecies())}"
        if reference.getLevel() > 2 and not reference.isSetStoichiometry():
            if reference.isSetId():  # A rule or an initial assignment is meant to give it.
                return self.draft.fault(InputError("The file does not give it.", "Give it a number.", place))
            self.draft.notes.append("Where the file gives a reaction no stoichiometry, it is taken as 1.")
            return ONE
        return self.draft.attempt(place, lambda: finite(reference.getStoichiometry() / reference.getDenominator()))

    def _read_initial_assignments(self) -> None:
        assignments = [one for one in self._model.getListOfInitialAssignments() if one.isSetMath()]
        _check_once((one.getSymbol() for one in assignments), "initial assignment to")
        for assignment in assignments:
            key = assignment.getSymbol()
            place = f"the initial assignment to {quoted(key)}"
            value = self._formula(place, assignment.getMath())
            self.draft.starts[self._target(key, place)] = value * self._volumes.get(key, ONE)

    def _read_rules(self) -> None:
        draft = self.draft
        rules = [rule for rule in self._model.getListOfRules() if rule.isSetMath() and not rule.isAlgebraic()]
        _check_once((rule.getVariable() for rule in rules), "rule for")
        self._ruled = {rule.getVariable() for rule in rules}
        for rule in rules:
            key, place = rule.getVariable(), f"the rule for {quoted(rule.getVariable())}"
            own, volume = self._target(key, place), self._volumes.get(key, ONE)
            value = self._formula(place, rule.getMath()) * volume
            if rule.isRate():  # A concentration's rule holds while its compartment grows.
                draft.drifts[own] = value + self._symbols[key] * rate_of(volume)
            elif value.names or key in self._species:
                self._define(own, value)
            else:
                draft.starts[own] = value

        if ruled := [key for key in self._species if self._names[key] in draft.definitions]:
            draft.notes.append(
                f"These species are set by rules, so only the table of `episim run` has them: {listed(ruled)}."
            )

    def _define(self, own: str, value: Expr) -> None:
        self.draft.definitions[own] = value
        self.draft.starts.pop(own, None)
        self.draft.drifts.pop(own, None)

    def _read_reactions(self) -> None:
        draft = self.draft
        for index, reaction in enumerate(self._reactions):
            place, local = f"reaction {quoted(reaction.getId())}", {}
            if reaction.isSetFast() and reaction.getFast():
                cause = "It is a fast reaction, one that is always in equilibrium, and those cannot be simulated."
                raise InputError(cause, 'Give it a high rate, and fast="false".', place)
            _check_once((one.getId() for one in _local_parameters(reaction)), f"parameter of {place}")
            for parameter in _local_parameters(reaction):
                own = self._local_names[index, parameter.getId()]
                local[parameter.getId()] = name(own)
                draft.starts[own] = self._value(parameter, parameter.isSetValue(), parameter.getValue())
                draft.labels[own], draft.helps[own] = (
                    texts.label_of(parameter),
                    texts.help_of(parameter, parameter.getUnits()),
                )
            law = reaction.getKineticLaw()
            rate = self._formula(f"the kinetic law of {place}", law and law.getMath(), local)
            if reaction.isSetId():
                draft.definitions[self._names[reaction.getId()]] = rate
                draft.unnamed.add(self._names[reaction.getId()])
            if changes := self._changes(reaction, place):
                draft.reactions.append(Reaction(rate, changes, texts.label_of(reaction) or reaction.getId()))

    def _changes(self, reaction: libsbml.Reaction, place: str) -> dict[str, Expr]:
        changes: dict[str, Expr] = collections.defaultdict(lambda: ZERO)
        for reference, sign in _references(reaction):
            key = reference.getSpecies()
            if key not in self._species:
                raise InputError(f"It changes {quoted(key)}, which is no species of the file.", CORRECT_IT, place)
            species = self._species[key]
            if species.getBoundaryCondition():
                continue
            if species.getConstant() or key in self._ruled:
                cause = f"It changes {quoted(key)}, which is constant or has a rule."
                raise InputError(cause, "Make that species a boundary condition.", place)
            if reference.isSetStoichiometryMath():
                amount = self._formula(place, reference.getStoichiometryMath().getMath())
            else:
                amount = (
                    self._symbols[reference.getId()] if reference.isSetId() else self._stated_stoichiometry(reference)
                )
            factor = species.getConversionFactor() or self._model.getConversionFactor()
            changes[self._names[key]] += sign * amount * (name(self._target(factor, place)) if factor else ONE)
        return {key: change for key, change in changes.items() if change is not ZERO}

    def _read_events(self) -> None:
        for number, event in enumerate(self._model.getListOfEvents(), 1):
            label = texts.label_of(event) or event.getId() or f"Event {number}"
            place, trigger = f"event {quoted(label)}", event.getTrigger()
            if trigger is None or not trigger.isSetMath():
                continue
            assignments, volumes = {}, {}
            for assignment in (one for one in event.getListOfEventAssignments() if one.isSetMath()):
                key = assignment.getVariable()
                own = self._target(key, place)
                if key in self._ruled and own not in self.draft.drifts:
                    raise InputError(f"It sets {quoted(key)}, which has an assignment rule.", CORRECT_IT, place)
                assignments[own], volumes[own] = self._formula(place, assignment.getMath()), self._volumes.get(key, ONE)
            delay, priority = (
                self._formula(place, part.getMath()) if part is not None and part.isSetMath() else None
                for part in (event.getDelay(), event.getPriority())
            )
            is_level_2 = event.getLevel() == 2
            self.draft.events.append(
                TriggeredEvent(
                    label,
                    truth_of(self._formula(place, trigger.getMath())),
                    assignments,
                    volumes,
                    delay or ZERO,
                    priority,
                    uses_values_at_trigger=event.getUseValuesFromTriggerTime(),
                    was_true=is_level_2 or trigger.getInitialValue(),
                    persistent=is_level_2 or trigger.getPersistent(),
                )
            )

    def _read_algebraic_rules(self) -> None:
        """Anything that such a rule might determine is unknown, which matters only if an equation uses it."""
        error = InputError(
            "The model has an algebraic rule, and those cannot be simulated.",
            "Solve it for its unknown, and write that as an assignment rule.",
        )
        reacting = {key for reaction in self.draft.reactions for key in reaction.changes}
        for rule in (rule for rule in self._model.getListOfRules() if rule.isAlgebraic() and rule.isSetMath()):
            ids = set(re.findall(r"\w+", libsbml.formulaToL3String(rule.getMath()))) & self._names.keys()
            free = [key for key in sorted(ids - self._ruled) if self._varies(key) and self._names[key] not in reacting]
            if not free:  # It then constrains the others.
                raise error
            for key in free:
                self.draft.starts[self._names[key]] = self.draft.fault(error)
            self.draft.notes.append("An algebraic rule is left out, since no equation uses what it determines.")

    def _varies(self, key: str) -> bool:
        model = self._model
        element = model.getSpecies(key) or model.getParameter(key) or model.getCompartment(key)
        element = element or next((one for one in self._references if one.getId() == key), None)
        return element is not None and not element.getConstant()

    def _define_rates(self) -> None:
        """Gives a meaning to each name that `rate_of` made."""
        draft = self.draft
        used = names_in([*draft.dynamics, *draft.starts.values(), *draft.definitions.values(), *draft.event_formulas])
        while missing := sorted(key for key in used - draft.definitions.keys() if key.startswith(RATE_MARK)):
            for key in missing:
                draft.definitions[key] = draft.attempt("rateOf", functools.partial(self._rate, key[1:]))
                draft.unnamed.add(key)
            used = names_in(draft.definitions.values())

    def _rate(self, own: str) -> Expr:
        draft = self.draft
        if own.count(RATE_MARK) >= _HIGHEST_RATE:
            raise InputError("A rate of change depends on itself.", CORRECT_IT)
        if own in draft.faults:
            return name(own)
        if own in draft.definitions:
            return rate_of(draft.definitions[own])
        reactions = (one.changes[own] * one.rate for one in draft.reactions if own in one.changes)
        is_unknown = draft.starts.get(own, ZERO).name in draft.faults
        return draft.starts[own] if is_unknown else draft.drifts.get(own, ZERO) + total(reactions)

    def _hide_bookkeeping(self) -> None:
        """Sizes of 1, fixed stoichiometries and COPASI's copies would only clutter the formulas."""
        draft = self.draft
        changing = {*draft.drifts, *(key for event in draft.events for key in event.assignments)}
        sizes = [self._names[compartment.getId()] for compartment in self._model.getListOfCompartments()]
        numbers = [self._names[reference.getId()] for reference in self._references]
        for own in [*(size for size in sizes if draft.starts.get(size) is ONE), *numbers]:
            if own in draft.starts and own not in changing and draft.starts[own].op == "number":
                self._define(own, draft.starts[own])
                draft.unnamed.add(own)
        draft.unnamed.update(own for own, start in draft.starts.items() if _COPASI_COPY.fullmatch(own) and start.name)
