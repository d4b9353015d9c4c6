"""Runs other people's model files through `episim run`, and compares each with its reference curves.

    python -m tests.check_outside_files FOLDER [PART_OF_A_NAME ...]

FOLDER/expected.json has, by the path of each file: `times`, evenly spaced from 0; `states`, a curve for each id; and
optionally `infected`, and `abs_tol` with `rel_tol`. Without those, a curve must match to a share of its peak.
A file without an entry is compared with `xppaut` if it ends in .ode. The exit status is 1 if any file runs wrongly.
"""

import collections
import contextlib
import csv
import io
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import episim_gui
from episim_gui.cli.main import main as episim

SHARE_OF_PEAK = {".xml": 1e-6, ".ode": 1e-3}  # XPPAUT takes stale values, and single steps over a switch.
XPPAUT_END, XPPAUT_STEPS = 2.0, 40_000  # A short run, since some of its examples are chaotic.


def our_curves(path, times):
    """By column, or else the refusal."""
    table, messages = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(table), contextlib.redirect_stderr(messages):
        status = episim(["run", str(path), "--paths", "1", "--t-end", str(times[-1]), "--points", str(len(times))])
    if status:
        return messages.getvalue().strip().split("\n")[-1].replace(str(path), "")
    rows = list(csv.DictReader(io.StringIO(table.getvalue())))
    return {key[:-4]: np.array([float(row[key] or "nan") for row in rows]) for key in rows[0] if key.endswith("_det")}


def xppaut_reference(path):
    """With any noise set to 0, and only the equations' own variables."""
    text = re.split(r"(?im)^d(?:one\b.*)?\s*$", path.read_text(errors="replace"))[0]
    text = re.sub(r"(?im)^wiener (.*)$", r"par \1", re.sub(r"(?im)^(only|set) (.*\\\s*\n)*.*$", "", text))
    options = f"total={XPPAUT_END},dt={XPPAUT_END / XPPAUT_STEPS},nout={XPPAUT_STEPS // 10},njmp={XPPAUT_STEPS // 10}"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "m.ode").write_text(f"{text}\n@ {options},meth=rungekutta,trans=0,transient=0,bound=1e30\ndone\n")
        log = subprocess.run(["xppaut", "m.ode", "-silent"], cwd=folder, capture_output=True, timeout=120).stdout
        if not Path(folder, "output.dat").exists():
            return None
        table = np.loadtxt(Path(folder, "output.dat"))
    names = re.findall(r"^\d+:d(\w+)/dt=", log.decode(errors="replace"), re.MULTILINE)
    return {"times": table[:, 0] - table[0, 0], "states": dict(zip(names, table.T[1:], strict=False))}


def judge(path, expected):
    try:
        scenario = episim_gui.load(path)
    except episim_gui.InputError as error:
        return "refused", error.advice
    expected = expected or xppaut_reference(path)
    if expected is None:
        return "opens, but xppaut cannot run it", ""
    curves = our_curves(path, expected["times"])
    if isinstance(curves, str):
        return "refused", curves
    if path.suffix == ".ode":
        curves = {key.lower(): curve for key, curve in curves.items()}
    worst, absent = 0.0, []
    for key, wanted in expected["states"].items():
        ours, wanted = curves.get(key.lower() if path.suffix == ".ode" else key), np.array(wanted, float)
        if ours is None:
            absent.append(key)
            continue
        allowed = SHARE_OF_PEAK[path.suffix] * np.abs(wanted).max() + 1e-300
        if "abs_tol" in expected:
            allowed = expected["abs_tol"] + expected["rel_tol"] * np.abs(wanted)
        worst = max(worst, np.nan_to_num(np.abs(ours - wanted) / allowed, nan=np.inf).max())
    detail = f"{worst:.1g} of the tolerance" + f"; no column for {', '.join(absent)}" * bool(absent)
    if set(expected.get("infected", scenario.equations.infected)) != set(scenario.equations.infected):
        detail += f"; guessed otherwise: {set(expected['infected']) ^ set(scenario.equations.infected)}"
    return "matches" if worst <= 1 and len(absent) < len(expected["states"]) else "WRONG", detail


def main(folder, parts):
    index = folder / "expected.json"
    expected = json.loads(index.read_text()) if index.exists() else {}
    counts = collections.Counter()
    for path in [folder / name for name in expected] or sorted(folder.glob("*.ode")):
        if not parts or any(part in str(path) for part in parts):
            verdict, detail = judge(path, expected.get(path.relative_to(folder).as_posix()))
            counts[path.parent.name, verdict] += 1
            print(f"{path.name}: {verdict}: {detail}", flush=True)
    print(*(f"{group}: {count} {verdict}" for (group, verdict), count in sorted(counts.items())), sep="\n")
    return int(any(verdict == "WRONG" for _, verdict in counts))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
