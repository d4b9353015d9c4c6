"""Lists the models, with their presets and options."""

import argparse

from episim_gui.cli.arguments import Parser
from episim_gui.cli.console import say, show
from episim_gui.files.models.library import shipped_ids, shipped_model, user_folder, user_models, user_path
from episim_gui.model.model import Model
from episim_gui.model.noise_options import noise_options


def configure(parser: Parser) -> None:
    """It takes no arguments."""


def execute(arguments: argparse.Namespace) -> int:
    shipped, own = shipped_ids(), user_models()
    listings = [_listing(shipped_model(model_id), model_id) for model_id in shipped]
    if own.good:
        listings.append(f"Your models, in {user_folder()}")
    # A shipped model's id means that model, so a file of the user's with the same stem goes by its path.
    listings += [_listing(model, str(user_path(model.id)) if model.id in shipped else model.id) for model in own.good]
    show("\n\n".join(listings))
    for error in own.broken.values():
        say(f"Left out: {error}")
    return 0


def _listing(model: Model, target: str) -> str:
    lines = [f"{target}: {model.name}"]
    lines += [f"  --preset {preset.name:<20} {preset.label}".rstrip() for preset in model.presets.values()]
    noisy = model.noises or any(p.noise for p in model.parameters.values()) or model.variables
    for option in (*model.options.values(), *(noise_options(model).values() if noisy else ())):
        lines.append(f"  --set {option.name}={'|'.join([*option.choices, *['FORMULA'] * bool(option.own)])}")
    return "\n".join(lines)
