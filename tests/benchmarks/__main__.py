"""Runs the benchmarks: `python -m tests.benchmarks [GROUP ...]`. Use a quiet machine.

The groups are engine, releases, noise_kinds, individuals, inference, sweeps, launch, window and soak.
"""

import importlib
import subprocess
import sys

GROUPS = ("engine", "releases", "noise_kinds", "individuals", "inference", "sweeps", "launch", "window", "soak")


def show(figures, indent="  "):
    for name, value in figures.items():
        if isinstance(value, dict):
            print(f"{indent}{name}")
            show(value, indent + "  ")
        else:
            print(
                f"{indent}{name}: {f'{value:.3g}' if isinstance(value, float) and value < 1000 else value}", flush=True
            )


def run(group):
    module = importlib.import_module(f"tests.benchmarks.{group}")
    for section in getattr(module, "SECTIONS", None) or [module.main]:
        print(f"{group}: {section.__name__}", flush=True)
        show(section())


if __name__ == "__main__":
    chosen = sys.argv[1:] or GROUPS
    if not set(chosen) <= set(GROUPS):
        sys.exit(__doc__)
    if len(chosen) == 1:
        run(chosen[0])
    else:  # A process each, so that one group's imports and memory do not colour the next.
        sys.exit(max(subprocess.call([sys.executable, "-m", "tests.benchmarks", group]) for group in chosen))
