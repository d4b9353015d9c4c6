"""Nothing that a shipped lesson says is taken on trust: each number is a step's own value or a checked claim."""

import re
from dataclasses import replace

import pytest

from episim_gui.files.lessons.lesson_file import editable_copy, parse_lesson, shipped_lessons
from episim_gui.files.lessons.listing import shipped_listing
from episim_gui.notation.prose import parse_prose
from tests.builders import shipped
from tests.files.lessons.claims import NUMBER, holds, number
from tests.files.lessons.measures import run

LESSONS = shipped_lessons()
STEPS = {f"{lesson.id}:{n}": step for lesson in LESSONS for n, step in enumerate(lesson.steps, 1)}
each_step = pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)

WORDS = {"half": 0.5, "twice": 2, "doubled": 2, "tripled": 3, "two": 2, "three": 3, "four": 4, "five": 5, "ten": 10}
NAMES = r"_\d|Theorem \d|\b(19|20)\d\d\)"  # A subscript, a theorem and a citation's year are not figures.


def figures(*texts):
    said = " ".join(phrase.text for text in texts for paragraph in text for phrase in paragraph)
    said = re.sub(r"\\[A-Za-z]+", " ", re.sub(NAMES, " ", said.replace(r"\%", "%")))
    return {*map(number, re.findall(NUMBER, said)), *(WORDS[w] for w in re.findall(r"\w+", said.lower()) if w in WORDS)}


def claimed(*claims):
    return {number(text) for claim in claims for text in re.findall(NUMBER, claim)}


def own_values(scenario):
    changes = [figure for change in scenario.interventions for figure in (change.time, *change.values.values())]
    used = [scenario.values[name] for name in scenario.equations.parameters]
    return {
        *used,
        *scenario.initial.values(),
        scenario.population,
        scenario.run.t_end,
        scenario.run.paths,
        *changes,
    }


def unchecked(step):
    """0 and 1 pass: they are the thresholds themselves, and parts of formulas."""
    known, question = {0, 1} | own_values(step.scenario) | claimed(*step.claims), step.question
    if question is None:
        return figures(step.text) - known
    offered = [
        figures(choice) - claimed(claim) for choice, claim in zip(question.choices, question.claims, strict=True)
    ]
    return figures(step.text, question.text, question.explanation).union(*offered) - known


def test_twelve_lessons_ship_each_with_a_few_steps_and_a_prediction():
    assert [listed.title for listed in shipped_listing()] == [lesson.title for lesson in LESSONS]
    assert len(LESSONS) == 12
    for lesson in LESSONS:
        assert 4 <= len(lesson.steps) <= 6
        assert any(step.question for step in lesson.steps)


@each_step
def test_every_claim_holds_and_only_the_right_choice_does(step):
    assert any(claim.startswith("verdict is") and " with " not in claim for claim in step.claims)
    assert [claim for claim in step.claims if not holds(claim, step.scenario)] == []
    if question := step.question:
        assert [i for i, claim in enumerate(question.claims) if holds(claim, step.scenario)] == [question.answer]
    assert run(step.scenario).warnings == ()


@each_step
def test_every_number_in_the_text_is_a_claim_or_one_of_the_steps_values(step):
    assert unchecked(step) == set()


@pytest.mark.parametrize(("text", "stray"), [("It is 2.6.", 2.6), (r"$q = 41\%$", 0.41), ("three times", 3)])
def test_a_number_that_nothing_checks_is_noticed(text, stray):
    assert unchecked(replace(LESSONS[0].steps[0], text=parse_prose(text))) == {stray}


@pytest.mark.parametrize(
    "claim",
    [
        "R0 = 2.6",
        "R0 = 2.51",
        "R0 ~ 3",
        "R0 = beta*gamma",
        "3 < R0 < 5",
        "verdict is extinction",
        "R0 = 2.5 with beta=1",
    ],
)
def test_a_false_claim_fails(claim):
    assert not holds(claim, shipped("sir", "outbreak"))


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.id)
def test_each_has_a_recap_that_adds_no_number_and_so_is_format_2(lesson):
    assert lesson.recap and figures(lesson.recap) <= {0, 1, 2}  # 2 is of σ²/2.
    assert "\nformat = 2\n" in editable_copy(lesson) and parse_lesson(editable_copy(lesson)).recap == lesson.recap
