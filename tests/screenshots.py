"""Takes the manual's screenshots again: `xvfb-run -s "-screen 0 1280x720x24" python -m tests.screenshots`."""

import os

from PySide6.QtGui import QAction

from episim_gui.resources import resource
from episim_gui.ui.features.welcome.feature import Welcome
from tests.benchmarks.stopwatch import running_window
from tests.builders import shipped
from tests.files.lessons.saved_posterior import fitted_school
from tests.ui.driving import pause, settle


def show(window, scenario, view="time", **options):
    window.document.reset(scenario)
    window.views.select(view)
    if options:
        window.views.view(view).set_options(**options)


def command(window, words):
    next(action for action in window.findChildren(QAction) if words in action.text().replace("&", "")).trigger()


def take(window, name):
    for _ in range(3):  # Formulas are typeset, and slow views fill in, after the run itself has settled.
        settle(window)
        pause(700)
    folder = resource("docs", "images")
    folder.mkdir(exist_ok=True)
    assert window.grab().save(str(folder / f"{name}.png"), "PNG", 0)  # The strongest compression.


def main():
    os.environ["EPISIM_THEME"] = "light"
    with running_window() as window:
        take(window, "window")
        window.findChild(Welcome).dismiss.click()
        show(window, shipped("sis", "noise-extinction"))
        take(window, "extinction")
        show(window, shipped("sir-reinfection", "example-5-1"), "map", x="beta", y="sigma")
        take(window, "map")
        show(window, shipped("seiri-delay", "figure-1"), "equations")
        take(window, "equations")
        show(window, shipped("sir", "boarding-school"))
        take(window, "data")
        show(window, fitted_school(), "fit", page="result")
        take(window, "posterior")
        show(window, shipped("siri", "noise-extinction"))
        command(window, "Projector mode")
        take(window, "projector")


if __name__ == "__main__":
    main()
