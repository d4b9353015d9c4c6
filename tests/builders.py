"""Short ways to make scenarios in tests."""

from pathlib import Path

from episim_gui import load
from episim_gui.files.models.library import shipped_model
from episim_gui.files.models.model_file import parse_model
from episim_gui.model.scenario import Scenario

NOISE_KINDS = Path(__file__).parent / "files" / "format-2" / "noise-kinds.toml"  # It uses every kind at once.


def shipped(model, preset="", **values):
    return Scenario.of(shipped_model(model), preset).with_values(values)


def written(text, **values):
    """A scenario of the model in `text`, which needs no format line."""
    return Scenario.of(parse_model("format = 1\n" + text, "test")).with_values(values)


def calm(scenario):
    """With its noise set to 0."""
    return scenario.with_values(dict.fromkeys(scenario.equations.noise_parameters, 0))


def hard_model(name, **values):
    """One of the files in tests/hard-models, each of which stands for a kind of model that is easy to get wrong."""
    return load(next((Path(__file__).parent / "hard-models").glob(f"{name}.*")), values=values)
