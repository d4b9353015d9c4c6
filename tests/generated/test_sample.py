"""The product on the first generated models. `python -m tests.generated --show N` explains a failure."""

import pytest

from tests.generated import checks, kinds

MODELS = 25
RUN_EVERY = 5  # A run compiles a kernel, which takes longer than all the rest.


@pytest.mark.parametrize("number", range(MODELS))
def test_no_wrong_answer(number):
    findings = checks.examine(number, ("theory", "invariance") if number % RUN_EVERY else checks.PARTS)
    assert [finding for finding in findings if finding.outcome in (checks.WRONG, checks.FAILED)] == []


@pytest.mark.parametrize("number", [kinds.FIRST + 1, kinds.FIRST + 7])
def test_no_wrong_answer_under_the_other_kinds_of_noise(number):
    outcomes = {finding.check: finding.outcome for finding in checks.examine(number, ("theory",))}
    assert outcomes["exponent"] == checks.RIGHT
    assert not {checks.WRONG, checks.FAILED} & set(outcomes.values())
