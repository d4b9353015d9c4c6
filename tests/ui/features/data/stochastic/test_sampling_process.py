import pytest

from episim_gui.model.errors import Cancelled, InputError
from episim_gui.studies.fitting.unknowns import with_plan
from episim_gui.ui.features.data.stochastic.sampling_process import sample
from tests.files.lessons.saved_posterior import fitted_school


def test_progress_comes_from_the_other_process_until_the_fit_is_cancelled():
    heard = []
    with pytest.raises(Cancelled):
        sample(with_plan(fitted_school(), free=("sigma",)), heard.append, lambda: bool(heard))
    assert heard[0].left.usual > 0


def test_a_refusal_comes_back_as_itself():
    with pytest.raises(InputError, match="Nothing is chosen to be fitted"):
        sample(with_plan(fitted_school(), free=()), print, lambda: False)
