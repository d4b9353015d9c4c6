import pytest

from episim_gui.model.formulas.expr import substitute
from episim_gui.model.formulas.parser import parse
from episim_gui.model.formulas.writing import formula_text


@pytest.mark.parametrize(
    "text",
    ["a - (b + c)", "a/(b*c)", "a*b/c", "(a^b)^c", "a^(-b)", "(-a)^2", "-a^2", "a*(-b)", "-(a + b)*c", "min(a, 1e-05)"],
)
def test_a_formula_is_written_as_it_was_read(text):
    assert formula_text(parse(text, "abc")) == text


@pytest.mark.parametrize("text", ["a*(1 - exp(-b))", "log(1 + a*b)/c"])
def test_what_tidying_made_reads_back(text):
    tidy = substitute(parse(text, "abc"), {})
    assert substitute(parse(formula_text(tidy), "abc"), {}) is tidy
