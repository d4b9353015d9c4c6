"""Small numerical tools for stacks of matrices. One bad member gives NaN and never spoils the rest."""

import functools
import math
from collections.abc import Callable

import numpy as np

from episim_gui.model.errors import Cancelled

Poll = Callable[[], bool] | None  # Says whether the user has cancelled.

_TAYLOR_TERMS = 12  # With a norm of at most 1/4, the next term is below rounding.
_TAYLOR_NORM = 1 / 4
_BALANCING_SWEEPS, _MOST_BALANCING_SWEEPS = 12, 60  # For each compartment after the first; in all.
_BALANCING_DAMPING = 1 / 8  # All units change at once, so each takes only part of the step that it would alone.
_BRACKET_BITS = 56  # A little more than a float holds.
_ALL_BUT_THE_FIRST = [tuple(range(1, axes)) for axes in range(8)]  # By the number of an array's axes.


def poll(cancelled: Poll) -> None:
    if cancelled is not None and cancelled():
        raise Cancelled


def every(mask: np.ndarray) -> np.ndarray:
    """For each member of a stack, whether all its entries are true."""
    return np.asarray(np.logical_and.reduce(mask, _ALL_BUT_THE_FIRST[mask.ndim]))


def largest(stack: np.ndarray) -> np.ndarray:
    """The largest magnitude in each member of a stack."""
    return np.maximum.reduce(np.abs(stack), _ALL_BUT_THE_FIRST[stack.ndim], initial=0.0)


def finite(array: np.ndarray) -> np.ndarray:
    """With 0 for whatever is NaN or infinite. It is ten times quicker than numpy's `nan_to_num` on a small array."""
    return np.where(np.isfinite(array), array, 0.0)


def close(left: np.ndarray, right: np.ndarray, tolerance: float = 1e-9) -> np.ndarray:
    """Entry by entry, relative to the smaller of the two."""
    return (left == right) | (np.abs(left - right) <= tolerance * np.minimum(np.abs(left), np.abs(right)))


def diagonal(stack: np.ndarray) -> np.ndarray:
    return np.diagonal(stack, axis1=-2, axis2=-1)


def off_diagonal(stack: np.ndarray) -> np.ndarray:
    return np.where(np.eye(stack.shape[-1], dtype=bool), 0.0, stack)


def solve(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Like numpy's `solve`, but a singular matrix gives NaN for that member alone."""
    if matrices.shape[-1] == 1:
        return right / matrices
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        singular = ~np.isfinite(np.linalg.slogdet(matrices).logabsdet)[:, None, None]
        solved = np.linalg.solve(np.where(singular, np.eye(matrices.shape[-1]), matrices), right)
        return np.where(singular, np.nan, solved)


def abscissa(stack: np.ndarray) -> np.ndarray:
    """The spectral abscissa: the largest real part among each matrix's eigenvalues.

    For 2×2 matrices the quadratic formula is arranged so that nothing cancels when the diagonal is stiff.
    """
    if stack.shape[-1] < 2:
        return diagonal(stack).max(axis=-1, initial=-np.inf)
    if stack.shape[-1] == 2:
        a, d = diagonal(stack).T
        half, coupling = np.abs(a - d) / 2, stack[:, 0, 1] * stack[:, 1, 0]
        root = np.sqrt(np.maximum(half * half + coupling, 0))
        return np.maximum(a, d) + np.where(root > 0, coupling / (root + half), -half)
    return np.where(every(np.isfinite(stack)), np.linalg.eigvals(finite(stack)).real.max(axis=-1), np.nan)


def exponential(stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Matrix exponentials, by scaling and squaring of a Taylor series.

    Each is given as (matrix, the logarithm of a factor taken out of it), so that it cannot overflow.
    """
    norm = np.nan_to_num(largest(stack), posinf=0.0).max() * stack.shape[-1]
    squarings = int(np.ceil(np.log2(max(norm / _TAYLOR_NORM, 1.0))))
    small, identity = stack / 2.0**squarings, np.eye(stack.shape[-1])
    result, log = identity + small / _TAYLOR_TERMS, np.zeros(len(stack))
    for order in range(_TAYLOR_TERMS - 1, 0, -1):
        result = identity + small @ result / order
    for _ in range(squarings):
        result = result @ result
        size = largest(result)
        result, log = result / size[:, None, None], 2 * log + np.log(size)
    return result, log


def exponential_and_mean(stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """exp(A), and the mean of exp(sA) for s from 0 to 1, by the same method. These may overflow."""
    norm = finite(largest(stack)).max() * stack.shape[-1]
    squarings = int(np.ceil(np.log2(max(norm / _TAYLOR_NORM, 1.0))))
    small, identity = stack / 2.0**squarings, np.eye(stack.shape[-1])
    mean = identity + small / _TAYLOR_TERMS
    for order in range(_TAYLOR_TERMS - 1, 1, -1):
        mean = identity + small @ mean / order
    for _ in range(squarings):  # The mean over twice the time is that over the first half and the second.
        mean, small = mean + small @ mean @ mean / 2, 2 * small
    return identity + stack @ mean, mean


def balancing(drift: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Factors for each entry that change the units so that the couplings, by drift and by noise, are least.

    This is Osborne's matrix balancing. No growth rate depends on units, but in these units the sizes of the
    entries show the system's true time scales.
    """
    drift, variance, factors = np.abs(off_diagonal(drift)), off_diagonal(variance), np.ones_like(drift)
    for _ in range(min(_BALANCING_SWEEPS * (drift.shape[-1] - 1), _MOST_BALANCING_SWEEPS)):
        weights = (drift + variance * factors) * factors
        inward, outward = np.einsum("pij->pi", weights), np.einsum("pij->pj", weights)
        units = np.where(inward * outward > 0, outward / inward, 1.0) ** _BALANCING_DAMPING
        factors = factors * units[:, :, None] / units[:, None, :]
    return factors


def reach(edges: np.ndarray) -> np.ndarray:
    """Given edges[i, j] for "j leads straight to i", whether j leads to i at all. Each node leads to itself."""
    return _reach(np.asarray(edges, bool).tobytes(), len(edges)).copy()


@functools.lru_cache(maxsize=32)  # Which edges there are seldom depends on the values.
def _reach(edges: bytes, size: int) -> np.ndarray:
    reached = np.frombuffer(edges, bool).reshape(size, size) | np.eye(size, dtype=bool)
    for _ in range(size.bit_length()):
        reached = reached.astype(np.float32) @ reached > 0
    return reached


def boundary(beyond: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Where `beyond` turns from false to true, by bisection to rounding.

    `beyond` is asked about arrays with one more leading axis. When there are few brackets, numpy's overhead is
    the whole cost, so each round then cuts them into 2**bits pieces instead of two.
    """
    bits = 7 if low.size <= 2 else 3 if low.size <= 100 else 1
    cuts = np.arange(1, 2**bits).reshape(-1, *[1] * low.ndim)
    width = high - low
    for _ in range(math.ceil(_BRACKET_BITS / bits)):
        width = width / 2**bits
        low = low + width * (~beyond(low + width * cuts)).sum(axis=0)
    return low + width / 2
