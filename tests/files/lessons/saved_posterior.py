"""One lesson carries a posterior, so that no class waits for the sampler.

`python -m tests.files.lessons.saved_posterior` samples it again, as a change to the model or the priors requires.
"""

import functools

from episim_gui.files.lessons.lesson_file import read_lesson
from episim_gui.files.models.posterior_table import posterior_content
from episim_gui.files.toml.writer import toml_text
from episim_gui.resources import resource
from episim_gui.studies.inference.posterior import sample_posterior

LESSON = resource("lessons", "12-fitting-the-noise.toml")
MARK = (
    "# The rest is a saved fit with noise. It is shown only while the data, the model and the values held fixed stay."
)
_TABLE = "[defaults.data.fit.posterior"


@functools.cache
def fitted_school():
    """The boarding school, with its posterior."""
    return next(step.scenario for step in read_lesson(LESSON).steps if step.scenario.observations.plan.stochastic)


def save(posterior):
    tables = toml_text({"defaults": {"data": {"fit": {"posterior": posterior_content(posterior)}}}})
    lesson = LESSON.read_text("utf-8").partition(MARK)[0]
    LESSON.write_text(f"{lesson}{MARK}\n{tables[tables.index(_TABLE) :]}", "utf-8")


if __name__ == "__main__":
    save(sample_posterior(fitted_school()))
