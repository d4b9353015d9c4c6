"""The text that a new model begins with. What was proved or published for other equations stays behind."""

import itertools
from collections.abc import Collection, Iterable
from dataclasses import replace

from episim_gui.files.models.library import shipped_ids, shipped_model
from episim_gui.files.models.model_text import ModelText
from episim_gui.files.toml.formats import with_right_format
from episim_gui.files.toml.strings import string
from episim_gui.model.errors import quoted
from episim_gui.model.model import Model
from episim_gui.model.scenario import Scenario

_TEMPLATE = """format = 1
name = {name}
run.t_end = 100

[compartments]  # Each with its starting value.
S = {{ initial = 0.99, label = "Susceptible" }}
I = {{ initial = 0.01, label = "Infectious", infected = true }}

[parameters]  # With `noise`, beta becomes beta + sigma dB/dt.
beta = {{ value = 0.5, label = "Transmission", noise = "sigma" }}
gamma = {{ value = 0.2, label = "Recovery" }}
sigma = {{ value = 0.1, label = "Noise on transmission" }}

[[flows]]  # Without `from` a flow is a birth; without `to`, a death.
from = "S"
to = "I"
rate = "beta*S*I"

[[flows]]
from = "I"
to = "S"
rate = "gamma*I"
"""


def template(taken: Collection[str] = ()) -> str:
    """A small working model, whose name is not among those `taken`."""
    return _TEMPLATE.format(name=string(_unused("My model", taken)))


def is_published(model: Model) -> bool:
    """Whether it repeats the citation or the theory of a shipped model."""
    return any(_claims(model) & _claims(shipped_model(model_id)) for model_id in shipped_ids())


def copy_of(model: Model, taken: Collection[str] = ()) -> str:
    text = ModelText(without_claims(model, model) if is_published(model) else model.source)
    text.set(("name",), string(_unused(f"{model.name} (copy)", taken)))
    return with_right_format(str(text))


def without_claims(model: Model, original: Model) -> str:
    """The text without its citation, its theory, and what `original` says of itself and of its presets' outcomes.

    A preset's counts are facts, so they stay, with their source; the result of a fit to them does not.
    """
    text = ModelText(model.source)
    text.remove_section("theory")
    text.set(("citation",), None)
    if model.description == original.description:
        text.set(("description",), None)
    for number, (name, preset) in enumerate(model.presets.items(), 1):
        text.set(("presets", name, "data", "fit", "result"), None)
        if name in original.presets and preset.label == original.presets[name].label:
            if preset.settings.observations is None:  # Otherwise it names the outbreak that was counted.
                text.set(("presets", name, "label"), string(f"Example values {number}"))
            text.remove(
                [("presets", name, key) for key in ("description", "notes") if text.get(("presets", name, key))]
            )
    _free_first_preset(text, model)
    credit = quoted(original.name, 200) + (f" of {quoted(original.citation, 400)}" if original.citation else "")
    return f"# Adapted from {credit}.\n{text}"


def borrowed_from(model: Model, originals: Iterable[Model]) -> Model | None:
    """An original whose theory or citation `model` repeats, unless one of those has the very same equations."""
    sources = [o for o in originals if _claims(o) & _claims(model)]
    return sources[0] if sources and all(_equations(o) != _equations(model) for o in sources) else None


def _claims(model: Model) -> set[object]:
    shown = (term for term in model.theory.quantities.values() if term.label)
    return {*model.theory.theorems, *shown, *[model.citation] * bool(model.citation)}


def _equations(model: Model) -> object:
    """All that a theorem can depend on. Values, labels and the order of flows are not among it."""
    model = model.as_stated
    choices = [(o.name, c) for o in model.options.values() for c in o.choices.values()]
    return (
        {c.name: c.infected for c in model.compartments.values()},
        {p.name: (p.noise, p.process) for p in model.parameters.values() if p.noise is not None},
        {v.name: (v.drift, v.noise) for v in model.variables.values()},
        [replace(event, name="", label="") for event in model.events],
        sorted(repr((flow.source, flow.target, flow.rate, flow.delay)) for flow in model.flows),
        {(option, c.name): (c.definitions, c.delays, c.noise_about) for option, c in choices},
        (model.definitions, model.noises, model.noise_about, model.calculus),
    )


def _free_first_preset(text: ModelText, model: Model) -> None:
    """A model opens on its first preset. If that only repeats the model's values, it would hide each edit to them."""
    for first in list(model.presets)[:1]:
        own, preset = Scenario.of(model), Scenario.of(model, first)
        if own.values == preset.values:
            text.set(("presets", first, "values"), None)
        if own.run == preset.run:
            text.set(("presets", first, "run"), None)


def _unused(name: str, taken: Collection[str]) -> str:
    return next(n for n in itertools.chain([name], (f"{name} {i}" for i in itertools.count(2))) if n not in taken)
