"""The text in a model editor, and how it is kept as a draft while it is unsaved."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from episim_gui.model.errors import InputError
from episim_gui.ui.state.drafts import DraftKind, Drafts, claim_abandoned


@dataclass(frozen=True)
class ModelDraft:
    text: str
    saved: str  # The text as it was opened or last saved.
    model_id: str = ""  # Of the user's model that it is saved as; empty for a new one.
    equations: str = ""  # Those in the Equations tab, while they have not yet become the text.


def _read(path: Path) -> ModelDraft:
    try:
        stored = json.loads(path.read_bytes())
        text, saved, model_id = (str(stored[key]) for key in ("text", "saved", "model_id"))
        return ModelDraft(text, saved, model_id, str(stored.get("equations", "")))
    except (OSError, ValueError, TypeError, KeyError, RecursionError) as error:
        raise InputError(f"The draft {path} cannot be read.", "Delete it.") from error


MODEL_DRAFTS = DraftKind("model-drafts", ".json", lambda work: json.dumps(asdict(work)), _read, numbered=False)


def abandoned() -> list[Drafts[ModelDraft]]:
    """The drafts of editors that are gone, each with its `items` read. One that is damaged stays on disk."""
    readable = []
    for drafts in claim_abandoned(MODEL_DRAFTS):
        try:
            drafts.items = drafts.read()
            readable.append(drafts)
        except InputError:
            drafts.release()
    return readable
