"""The one way to run a scenario."""

from collections.abc import Mapping

from episim_gui.engine.results import Ensemble, IsCancelled, OnProgress
from episim_gui.model.scenario import Scenario


def anchors(scenario: Scenario) -> Mapping[str, float]:
    from episim_gui.theory.equilibria.anchors import noise_anchors

    return noise_anchors(scenario)


def simulate(
    scenario: Scenario,
    *,
    threads: int | None = None,
    keep: int | None = None,
    rough: bool = False,
    near: Ensemble | None = None,
    progress: OnProgress | None = None,
    cancelled: IsCancelled | None = None,
) -> Ensemble:
    """`keep` is how many whole paths to keep. `rough` loosens the deterministic curve, for a slider's drag.

    `near` is the drag's last run, whose steps are used again while the values stay near its own.
    """
    # Importing the engine imports numba, which the window must not wait for.
    from episim_gui.engine import ensemble

    return ensemble.simulate(
        scenario, anchors, threads=threads, keep=keep, rough=rough, near=near, progress=progress, cancelled=cancelled
    )
