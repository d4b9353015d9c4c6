"""The default run of 10,000 paths on every preset, against an earlier commit, on one thread and in processor time.

`python -m tests.benchmarks.releases [COMMIT [MODEL ...]]` takes the release if none is named. Each version has a
process of its own, the two take turns, and each one's best time counts.
"""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from episim_gui.files.models.library import shipped_ids, shipped_model

RELEASE = "1c96835"
ROOT = Path(__file__).parents[2]
ROUNDS = 3  # After one that compiles.
TIMER = """
import sys, time
from episim_gui import InputError, load, simulate

for line in sys.stdin:
    model, preset = line.split()
    try:
        scenario, began = load(model, preset=preset), time.process_time()
        simulate(scenario, paths=10_000, threads=1)
        print(time.process_time() - began, flush=True)
    except InputError:  # That version lacks the preset.
        print("nan", flush=True)
"""


@contextlib.contextmanager
def released_tree(commit=RELEASE):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield folder


@contextlib.contextmanager
def timer(tree):
    """A function that gives the seconds that a preset takes with the EpiSim in that folder."""
    command, environment = [sys.executable, "-Pc", TIMER], os.environ | {"PYTHONPATH": str(tree)}
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:

        def seconds(model, preset):
            print(model, preset, file=child.stdin, flush=True)
            return float(child.stdout.readline())

        yield seconds


def main(commit=RELEASE, *models):
    ratios = {}
    with released_tree(commit) as earlier, timer(earlier) as then, timer(ROOT) as now:
        for model in models or shipped_ids():
            for preset in shipped_model(model).presets:
                rounds = [(then(model, preset), now(model, preset)) for _ in range(ROUNDS + 1)]
                before, after = map(min, zip(*rounds[1:], strict=True))
                print(f"  {model} {preset}: {1000 * before:.0f} ms then, {1000 * after:.0f} ms now", flush=True)
                if before > 0:
                    ratios[f"{model} {preset}"] = after / before
    slowest = max(ratios, key=ratios.get)
    return {
        f"time against {commit}, at best": min(ratios.values()),
        f"at worst, {slowest} (at most 1)": ratios[slowest],
    }


if __name__ == "__main__":
    print(main(*sys.argv[1:]))
