import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

SCHOOL = [3, 8, 28, 76, 222, 293, 257, 237, 192, 126, 70, 28, 12, 5]
COMMAND = "likelihood sir --data cases.csv --observe ill=I --set S=762 --set I=1 --set beta=1.85 --set gamma=0.48"
INDIVIDUALS = f"{COMMAND} --individuals 1 --method poisson"


def write(counts):
    Path("cases.csv").write_text("t,ill\n" + "".join(f"{day},{n}\n" for day, n in enumerate(counts, 1)), "utf-8")


def test_the_boarding_school_is_the_same_on_any_number_of_threads(episim):
    write(SCHOOL)
    one, three = (episim(f"{INDIVIDUALS} --json --threads {threads}") for threads in (1, 3))
    assert (one.status, one.out) == (0, three.out)
    found = json.loads(one.out)
    assert found["log_likelihood"] == pytest.approx(-60.736, abs=3 * found["standard_error"])
    assert "Effective sample size" in episim(f"{INDIVIDUALS} --particles 500").out


def test_a_collapse_names_its_count_and_gives_no_number(episim):
    write([*SCHOOL[:9], 700, *SCHOOL[10:]])
    text, found = episim(INDIVIDUALS), json.loads(episim(f"{INDIVIDUALS} --json").out)
    assert (text.status, text.out) == (3, "")
    assert "count of 700" in text.err
    assert "negative binomial" in text.err
    assert (found["log_likelihood"], found["collapse"]["time"], found["collapse"]["column"]) == (None, 10, "ill")


@pytest.mark.parametrize(
    ("flags", "warning"),
    [("--set beta=0.001 --sd 20", "far from every path"), ("--set S=100 --sd 200", "population is too small")],
)
def test_a_model_that_cannot_come_near_the_counts_is_warned_of(episim, flags, warning):
    write(SCHOOL)
    assert warning in episim(f"{COMMAND} --individuals 1 --particles 1000 {flags}").err
    assert "Warning" not in episim(f"{COMMAND} --individuals 1 --particles 2000 --sd 20").err


@pytest.mark.parametrize("method", ["least-squares", "negative-binomial"])
def test_without_noise_it_is_exact_and_says_where_the_scatter_came_from(episim, method):
    write(SCHOOL)
    found = json.loads(episim(f"{COMMAND} --set sigma=0 --set beta=0 --json --method {method}").out)
    means, k = np.exp(-0.48 * np.arange(1, 15)), found["dispersion"]
    law = stats.nbinom(k, k / (k + means)).logpmf if k else stats.norm(means, found["sd"]).logpdf
    assert (found["log_likelihood"], found["standard_error"]) == (pytest.approx(law(SCHOOL).sum(), rel=1e-5), 0)
    assert "was not given" in found["notes"][0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--particles 1e9", "--particles"), ("--sd 3", "no such value"), ("--set I=0", "expected 0")],
)
def test_what_cannot_be_done_is_said(episim, flags, message):
    write(SCHOOL)
    done = episim(f"{INDIVIDUALS} {flags}")
    assert done.status
    assert message in done.err
