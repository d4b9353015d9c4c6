"""Picks the stepper that a scenario asks for."""

import numpy as np

from episim_gui.engine.compiled_scenario import CompiledScenario
from episim_gui.engine.results import IsCancelled
from episim_gui.engine.steppers.base import Stepper
from episim_gui.engine.steppers.continuous import ContinuousStepper
from episim_gui.engine.steppers.individuals import IndividualStepper
from episim_gui.engine.survey import Survey, survey


def create_stepper(
    compiled: CompiledScenario,
    times: np.ndarray,
    threads: int,
    cancelled: IsCancelled | None = None,
    surveyed: Survey | None = None,
) -> Stepper:
    """The scenario's paths at t = 0, able to stop at each of the rising `times`."""
    run, times = compiled.scenario.run, np.asarray(times, np.float64)
    if not (len(times) and times[0] >= 0 and times[-1] <= run.t_end and (np.diff(times) > 0).all()):
        raise ValueError(f"The output times must rise, and lie between 0 and {run.t_end:g}.")
    kind = IndividualStepper if run.individuals else ContinuousStepper
    return kind(compiled, times, surveyed or survey(compiled, cancelled), threads)
