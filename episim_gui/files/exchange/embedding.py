"""An export carries its whole scenario in a remark, so that it reads back with its noise, labels and presets.

The remark holds a checksum of the rest of the file. Once someone has edited that, the file's own equations count.
"""

import base64
import binascii
import hashlib
import re
import zlib
from dataclasses import replace
from typing import NamedTuple

from episim_gui.files.scenarios import scenario_file
from episim_gui.model.errors import InputError
from episim_gui.model.scenario import Scenario

PLACE = "episim-scenario:"  # A writer puts this where its format allows a remark. `embed` adds the rest.
_CHECKSUM_LENGTH = 16
_REMARK = re.compile(rf"{PLACE}([0-9a-f]{{{_CHECKSUM_LENGTH}}}):((?:[A-Za-z0-9+/=]|\s*#\|)*)")
_LINE_LENGTH = 100


class Embedded(NamedTuple):
    scenario: Scenario
    is_current: bool  # Whether the file is still as it was written.


def embed(text: str, scenario: Scenario) -> str:
    """Case counts and pinned runs stay behind: someone who shares a model may not mean to share those."""
    own = scenario_file.scenario_text(replace(scenario, observations=None, pins=()))
    code = base64.b64encode(zlib.compress(own.encode())).decode()
    lines = "".join(f"\n#|{code[start : start + _LINE_LENGTH]}" for start in range(0, len(code), _LINE_LENGTH))
    before, _, after = text.rpartition(PLACE)
    return f"{before}{PLACE}{_checksum(before + after)}:{lines}{after}"


def embedded(text: str) -> Embedded | None:
    """None if there is no remark, or none that this release can read."""
    match = _REMARK.match(text, max(text.rfind(PLACE), 0))
    if match is None:
        return None
    try:
        packed = base64.b64decode(re.sub(r"\s*#\|", "", match[2]))
        unpacker = zlib.decompressobj()
        scenario = scenario_file.parse_scenario(unpacker.decompress(packed, scenario_file.MAX_BYTES).decode())
    except (binascii.Error, zlib.error, UnicodeDecodeError, InputError):
        return None
    is_current = unpacker.eof and match[1] == _checksum(text[: match.start()] + text[match.end() :])
    return Embedded(scenario, is_current)


def _checksum(text: str) -> str:
    """Indentation, blank lines and the XML declaration, which names the encoding, are no edits."""
    lines = (line.strip() for line in text.split("\n"))
    kept = "\n".join(line for line in lines if line and not line.startswith("<?xml"))
    return hashlib.sha256(kept.encode(errors="replace")).hexdigest()[:_CHECKSUM_LENGTH]
