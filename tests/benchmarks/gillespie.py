"""A plain numba Gillespie loop for the default `sir` (990, 10, 0; beta 0.5, gamma 0.2; to t = 80): end states only."""

import numba
import numpy as np


@numba.njit
def run(paths: int) -> int:
    np.random.seed(1)
    events = 0
    for _ in range(paths):
        s, i, t = 990.0, 10.0, 0.0
        while i > 0:
            infection, recovery = 0.5 * s * i / 1000, 0.2 * i
            total = infection + recovery
            t -= np.log(1 - np.random.random()) / total
            if t > 80:
                break
            infected = np.random.random() * total < infection
            s, i, events = s - infected, i + 2 * infected - 1, events + 1
    return events
