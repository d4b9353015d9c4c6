"""Turns another program's identifiers into names that a model file allows."""

import itertools
import re
from collections.abc import Iterable

from episim_gui.files.models.model_file import MAX_NAME, check_name
from episim_gui.model.errors import InputError
from episim_gui.model.names import spelled

_ROOM_FOR_A_NUMBER = 4  # Characters.


def usable_names(identifiers: Iterable[str]) -> dict[str, str]:
    """Each keeps its own name if it can. One that is too long, reserved or spelled like another gets a near one."""
    wanted, taken, chosen = list(dict.fromkeys(identifiers)), set[str](), {}
    for identifier in wanted:
        if _is_free(identifier, taken):
            chosen[identifier] = identifier
            taken.add(spelled(identifier))
    for identifier in (each for each in wanted if each not in chosen):
        stem = re.sub(r"^(?=\d|$)", "x", re.sub(r"\W", "_", spelled(identifier), flags=re.ASCII))
        numbered = (f"{stem[: MAX_NAME - _ROOM_FOR_A_NUMBER]}_{n}" for n in itertools.count(2))
        chosen[identifier] = next(n for n in itertools.chain([stem[:MAX_NAME]], numbered) if _is_free(n, taken))
        taken.add(spelled(chosen[identifier]))
    return {identifier: chosen[identifier] for identifier in wanted}


def _is_free(name: str, taken: set[str]) -> bool:
    try:
        check_name(name)
    except InputError:
        return False
    return spelled(name) not in taken
