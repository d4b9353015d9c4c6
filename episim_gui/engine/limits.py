"""Refuses a run that is too large to compile, to fit in memory or to finish."""

from episim_gui.model.errors import InputError
from episim_gui.model.run import Run

MAX_AUTOMATIC_WORK = 5e10  # Path-steps: about a minute. Nobody should wait longer for a dt that they did not choose.
MAX_WORK = 1e14
MAX_STEPS = 2e9
MAX_JUMPS = 1e9  # Over all paths: a minute or two.
_MAX_JUMPS_A_STEP = 1e4  # Expected in one path. Well below the count at which a path is taken to have exploded.
MAX_OPERATIONS = 8000  # In one step. Compiling takes some milliseconds for each, and cannot be interrupted.
_MAX_REDONE_FACTOR, _ALWAYS_REDONE = 4, 5e9  # The second is in path-steps: about ten seconds.
_BYTES_PER_NUMBER = 8
_ALWAYS_FITS = 200e6  # Bytes. A smaller run does not wait for psutil to load.
_USABLE_MEMORY = 0.8  # As a share of what is free.


def check_size(operations: int) -> None:
    if operations > MAX_OPERATIONS:
        cause = (
            f"This model is too large: one time step takes {operations:,} arithmetic operations, "
            f"and at most {MAX_OPERATIONS:,} can be compiled."
        )
        raise InputError(cause, "Use fewer flows or noisy parameters, shorter rates, or the euler scheme.")


def check_work(run: Run, dt: float, steps: float, paths: int) -> None:
    """`paths` includes the spare ones that fill up the last block."""
    if steps <= MAX_STEPS and steps * paths <= (MAX_WORK if run.dt else MAX_AUTOMATIC_WORK):
        return
    if run.dt:
        cause, remedy = f"dt = {dt:g} means {steps:.2g} steps", "Use a larger dt, a shorter run or fewer paths."
    else:
        cause = f"These rates and this noise need dt = {dt:.2g}, which means {steps:.2g} steps"
        remedy = "Shorten the run, use fewer paths, lower the fastest rate or the noise, or set dt yourself."
    raise InputError(f"{cause} for each of {run.paths:,} paths: too many to finish.", remedy)


def check_jumps(in_all: float, in_a_step: float = 0.0) -> None:
    """Those expected, or those so far."""
    if in_all > MAX_JUMPS:
        cause = f"The paths have over {MAX_JUMPS:.0e} jumps between them: too many to finish."
        raise InputError(cause, "Use fewer paths or a shorter run, or write such frequent jumps as a flow with noise.")
    if in_a_step > _MAX_JUMPS_A_STEP:
        cause = f"A path would have about {in_a_step:.2g} jumps in one step."
        raise InputError(cause, "Use a smaller dt, or leave it automatic.")


def check_redone(run: Run, redone: float, planned: float) -> None:
    """Stops a run that would take many times as long as planned. Both amounts of work are in path-steps."""
    if redone > max(_MAX_REDONE_FACTOR * planned, _ALWAYS_REDONE):
        cause = "So many steps had to be redone in smaller pieces that this run would take far too long."
        remedy = (
            "Use a smaller dt, or leave it automatic." if run.dt else "Lower the noise, or set a small dt yourself."
        )
        raise InputError(cause, remedy)


def check_memory(parts: dict[str, float]) -> None:
    """`parts` gives, for each remedy, how many numbers the run stores that it would reduce."""
    needed = _BYTES_PER_NUMBER * float(sum(parts.values()))
    if needed < _ALWAYS_FITS:
        return
    import psutil

    free = psutil.virtual_memory().available
    if needed > _USABLE_MEMORY * free:
        cause = f"This run needs {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free."
        raise InputError(cause, max(parts, key=parts.__getitem__))
