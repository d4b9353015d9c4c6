import contextlib
from unittest import mock

import pytest

from episim_gui import load
from episim_gui.engine import recorder
from episim_gui.engine.individuals import summaries
from episim_gui.model.errors import Cancelled
from episim_gui.studies.runs.first_use import rehearse


@pytest.mark.parametrize(
    ("individuals", "module", "function"), [(None, recorder, "summarise"), (100, summaries, "summarise_counts")]
)
def test_a_rehearsal_compiles_the_summaries_of_a_full_run(individuals, module, function):
    with mock.patch.object(module, function) as compiled, contextlib.suppress(Cancelled):  # It may end first.
        rehearse(load("sir", preset="noisy").with_run(individuals=individuals))
    assert compiled.called
