"""Checks this installation from its files to its window. Exits with 1 if anything fails.

Your own models, settings and unsaved work are left alone. Without a display, the window is drawn off the screen.
"""

import argparse
import contextlib
import importlib
import io
import math
import os
import pkgutil
import platform
import sys
import tempfile
import traceback
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import episim_gui
from episim_gui.cli.arguments import Parser
from episim_gui.cli.console import say, show
from episim_gui.cli.window import display_problem, load_x_libraries, needing_qt
from episim_gui.files.models import library
from episim_gui.model.errors import InputError
from episim_gui.model.scenario import Scenario
from episim_gui.resources import resource

# No shipped model has these equations. It is an SIS model in disguise, so its answers are known.
OWN_MODEL = """
format = 1
name = "Self-test"
run = { t_end = 10, points = 11, paths = 4000, seed = 1 }
compartments = { Well = 0.9, Ill = { initial = 0.1, infected = true } }
parameters = { contacts = 2, chance = { value = 0.25, noise = "sigma" }, days = 5, sigma = 0.1 }
flows = [
    { from = "Well", to = "Ill", rate = "contacts*chance*Well*Ill" },
    { from = "Ill", to = "Well", rate = "Ill/days" },
]
"""
# No module imports these until it has work for them.
_LATE_LIBRARIES = ("contourpy", "lark", "libsbml", "scipy.integrate", "scipy.optimize", "tqdm", "xlrd")
_SCHEMAS = "http://schemas.openxmlformats.org"
_WORKBOOK = {
    "_rels/.rels": f'<Relationships><Relationship Id="a" Target="xl/workbook.xml" '
    f'Type="{_SCHEMAS}/officeDocument/2006/relationships/officeDocument"/></Relationships>',
    "xl/workbook.xml": f'<workbook xmlns:r="{_SCHEMAS}/officeDocument/2006/relationships">'
    '<sheets><sheet name="Cases" r:id="b"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels": '<Relationships><Relationship Id="b" Target="worksheets/sheet1.xml" '
    f'Type="{_SCHEMAS}/officeDocument/2006/relationships/worksheet"/></Relationships>',
    "xl/worksheets/sheet1.xml": "<worksheet><sheetData>"
    + "".join(f"<row><c><v>{day}</v></c><c><v>{count}</v></c></row>" for day, count in enumerate((3, 8, 5)))
    + "</sheetData></worksheet>",
}


class Failure(Exception):
    """A check got an answer, but the wrong one."""


def configure(parser: Parser) -> None:
    """It has no flags."""


def execute(arguments: argparse.Namespace) -> int:
    show(f"EpiSim {episim_gui.__version__}, Python {platform.python_version()}, {sys.platform} {platform.machine()}")
    with _scratch_home() as folder:
        failed = [name for name, check in CHECKS.items() if not _passes(name, check, folder)]
    show(f"Failed: {', '.join(failed)}." if failed else "Everything works.")
    return 1 if failed else 0


def _passes(name: str, check: Callable[[Path], str], folder: Path) -> bool:
    try:
        show(f"ok      {name}: {check(folder)}")
    except Exception as error:
        show(f"FAILED  {name}: {error}")
        if not isinstance(error, Failure | InputError):
            say(traceback.format_exc())
        return False
    finally:
        sys.stdout.flush()  # If the next check crashes, the log shows how far it got.
    return True


@contextlib.contextmanager
def _scratch_home() -> Iterator[Path]:
    scratch = tempfile.TemporaryDirectory(prefix="episim é ", ignore_cleanup_errors=True)
    with scratch as folder, _moved("EPISIM_HOME", Path(folder, "home")):
        yield Path(folder)


@contextlib.contextmanager
def _moved(variable: str, folder: Path) -> Iterator[None]:
    before, os.environ[variable] = os.environ.get(variable), str(folder)
    try:
        yield
    finally:
        del os.environ[variable]
        os.environ.update({} if before is None else {variable: before})


def _require(holds: object, complaint: str) -> None:
    if not holds:
        raise Failure(complaint)


def _expect(name: str, found: float | None, known: float, tolerance: float) -> None:
    _require(found is not None and abs(found - known) <= tolerance, f"{name} is {found}, not {known:.8g}")


def _modules(folder: Path) -> str:
    """Most of the program is imported on first use, so a build could lack a part and still start."""
    names = [module.name for module in pkgutil.walk_packages(episim_gui.__path__, "episim_gui.")]
    _require(__name__ in names, "the program's modules cannot be listed")
    with needing_qt():
        for name in {*names, *_LATE_LIBRARIES} - {"episim_gui.__main__"}:
            importlib.import_module(name)
    return f"{len(names)} imported"


def _models(folder: Path) -> str:
    models = [library.shipped_model(model_id) for model_id in library.shipped_ids()]
    _require(models, f"there are none in {resource('models')}")
    starts = [Scenario.of(model, preset).start for model in models for preset in model.presets]
    return f"{len(models)} with {len(starts)} presets"


def _lessons(folder: Path) -> str:
    from episim_gui.files.lessons.lesson_file import shipped_lessons

    lessons = shipped_lessons()
    _require(lessons, f"there are none in {resource('lessons')}")
    starts = [step.scenario.start for lesson in lessons for step in lesson.steps]
    return f"{len(lessons)} with {len(starts)} steps"


def _manual(folder: Path) -> str:
    pages = [path.read_text(encoding="utf-8") for path in resource("docs").rglob("*.md")]
    _require(pages, f"there is none in {resource('docs')}")
    return f"{len(pages)} pages"


def _theory(folder: Path) -> str:
    report = episim_gui.thresholds(episim_gui.loads(OWN_MODEL))
    _expect("R0", report.R0, 2.5, 1e-9)
    _expect("the invasion exponent", report.exponent, 0.5 - 0.2 - 0.2**2 / 2, 1e-9)
    _require(report.R0_formula, "R0 has no formula")
    return "R0 and the invasion exponent of a new model match their closed forms"


def _simulation(folder: Path) -> str:
    scenario = episim_gui.loads(OWN_MODEL)
    curve = episim_gui.simulate(scenario).series("Ill", "det")
    _expect("the logistic curve's end", curve[-1], 0.6 / (1 + 5 * math.exp(-3)), 1e-5)
    # While it is rare, the infection is a geometric Brownian motion.
    rare = episim_gui.simulate(scenario.with_values({"Well": 1, "Ill": 1e-8}), dt=0.005)
    spread = math.sqrt(math.expm1(0.2**2 * 10) / scenario.run.paths)
    _expect("the mean growth", rare.series("Ill", "mean")[-1] / (1e-8 * math.exp(3)), 1, 4 * spread)
    _expect("the median growth", rare.series("Ill", "median")[-1] / (1e-8 * math.exp(2.8)), 1, 5 * spread)
    return "a new model compiles, and its curve, mean and median match their closed forms"


def _individuals(folder: Path) -> str:
    scenario = episim_gui.loads(OWN_MODEL).with_values({"contacts": 0, "sigma": 0})
    mean = episim_gui.simulate(scenario, individuals=1000).series("Ill", "mean")[-1]
    still_ill = math.exp(-2)  # The chance for each of 100 people.
    spread = math.sqrt(100 * still_ill * (1 - still_ill) / scenario.run.paths) / 1000
    _expect("the mean share still ill", mean, 0.1 * still_ill, 4 * spread)
    return "recoveries in a finite population match the binomial mean"


def _fit(folder: Path) -> str:
    import numpy as np
    from scipy.stats import binom, poisson

    (counts := folder / "counts.csv").write_text("t,ill\n0,100\n5,37\n", encoding="utf-8")
    scenario = episim_gui.loads(OWN_MODEL).with_values({"contacts": 0, "sigma": 0, "Well": 0, "Ill": 100})
    settings = {"observe": {"ill": "Ill"}, "method": "poisson", "individuals": 1, "limits": {"days": (2, 20)}}
    found = episim_gui.fit(scenario, counts, free=["days"], stochastic=True, **settings)  # type: ignore[arg-type]
    days, still_ill = np.linspace(2, 20, 1801), np.arange(101)
    density = binom.pmf(still_ill, 100, np.exp(-5 / days)[:, None]) @ poisson.pmf(37, still_ill)
    median = float(np.interp(0.5, density.cumsum() / density.sum(), days))
    _expect("the posterior median", found.estimates["days"], median, 0.25)  # Three standard errors of 400 draws.
    return "a fit with chance in the epidemic matches its exact posterior"


def _kernels(folder: Path) -> str:
    from episim_gui.engine.native.compiler import cache_use

    _require(cache_use.total(), "none was compiled or loaded")
    return f"{cache_use['misses']} compiled, {cache_use['hits']} from the cache"


def _first_start(folder: Path) -> str:
    from numba import float64

    from episim_gui.engine.first_use.background import compiling_elsewhere
    from episim_gui.engine.first_use.preview import preview
    from episim_gui.engine.native import compiler
    from episim_gui.studies.runs.simulation import anchors

    stand_in = preview(episim_gui.loads(OWN_MODEL), anchors)
    end = stand_in.series("Ill", "det")[-1] if stand_in else None
    _expect("the preview's end", end, 0.6 / (1 + 5 * math.exp(-3)), 1e-4)
    (folder / "file").touch()
    compiled_here = compiler.cache_use["misses"]
    with _moved("EPISIM_CACHE", folder / "file" / "cache"), compiling_elsewhere():
        kernel = compiler.generated("def kernel(x):\n    return 2 * x\n", float64(float64))
    _require(compiler.cache_use["misses"] == compiled_here, "no other process could compile, so a first start is slow")
    _expect("the other process's kernel", kernel.ctypes(21.0), 42, 0)
    return "the preview matches a closed form, and another process compiles even with no cache to write to"


def _case_counts(folder: Path) -> str:
    from episim_gui.files.cases.reader import read_table

    with zipfile.ZipFile(workbook := io.BytesIO(), "w") as archive:
        for name, content in _WORKBOOK.items():
            archive.writestr(name, content)
    for name, data in {"cases.xlsx": workbook.getvalue(), "cases.csv": b"Tag;F\xe4lle\n0;3\n1;8\n2;5\n"}.items():
        (folder / name).write_bytes(data)
        counts = list(read_table(folder / name).columns.values())
        _require(counts == [(3, 8, 5)], f"{name} was read as {counts}")
    return "a workbook and a CSV file in a legacy code page are read"


def _window(folder: Path) -> str:
    offscreen = bool(display_problem())
    with needing_qt():
        if not offscreen:
            load_x_libraries()
        from episim_gui.ui import app
    scenario, csv, png = episim_gui.loads(OWN_MODEL), folder / "table.csv", folder / "picture.png"
    platform_name = app.self_test(scenario, csv, png, offscreen=offscreen)
    heading, *_, last = (line.split(",") for line in csv.read_text(encoding="utf-8-sig").splitlines())
    _expect("the exported curve's end", float(last[heading.index("Ill_det")]), 0.6 / (1 + 5 * math.exp(-3)), 1e-5)
    _require(episim_gui.load(png).values == scenario.values, "the exported picture does not reopen its scenario")
    return f"drawn on Qt's {platform_name} platform; it exported a CSV and a PNG"


CHECKS: dict[str, Callable[[Path], str]] = {
    "modules": _modules,
    "models": _models,
    "lessons": _lessons,
    "manual": _manual,
    "case counts": _case_counts,
    "theory": _theory,
    "simulation": _simulation,
    "individuals": _individuals,
    "fit": _fit,
    "window": _window,
    "kernels": _kernels,
    "first start": _first_start,
}
