"""The longest stalls of the GUI thread in a fit with noise, and as each part of its result arrives.

Run `python -m tests.benchmarks.fit_stalls` on a 1280×720 display. It takes about half a minute.
"""

from tests.benchmarks.stopwatch import Stopwatch, running_window
from tests.builders import shipped
from tests.studies.inference.posteriors import counted
from tests.ui.driving import pause, settle, until

COUNTS = [47, 67, 80, 70, 98, 131, 120, 164, 188, 171]


def main():
    scenario = shipped("sis", S=950, I=50, gamma=0.3, sigma=0.1).with_run(t_end=20)
    with running_window(counted(scenario, COUNTS, ["beta", "sigma", "I"], method="negative-binomial")) as window:
        window.views.select("fit")
        view = window.views.view("fit")
        part = view.stochastic
        pause(100)
        settle(window)

        def nearly_done(_):
            until(lambda: not part.sampler.running or (part.sampler.status and part.sampler.status.fraction > 0.6))

        steps = {
            "The fit runs": (view.run.click, nearly_done),
            "It ends, and its result arrives": (tuple, settle),
            **{name: (tab.click, settle) for name, tab in list(part.tabs.items())[1:]},
            "forecast": (view.tabs["forecast"].click, settle),
            "An intervention is tried": (lambda: part.forecast.attempt.click(), settle),
        }
        for name, (action, wait) in steps.items():
            wall, processor = Stopwatch(window)._stall(action, wait)
            print(f"{name:<34}{wall:5.0f} ms, {processor:3.0f} of the processor", flush=True)
        assert part.posterior, part.sampler.problem


if __name__ == "__main__":
    main()
