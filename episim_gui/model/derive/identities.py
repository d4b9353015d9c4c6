"""Identities between formulas, tested by evaluating them at random points."""

import zlib

import numpy as np

from episim_gui.model.formulas.expr import Expr
from episim_gui.model.model import Model

OUTSIDE_TEST_RANGE = 7.3
ABSOLUTE_ERROR = 1e-13
_RELATIVE_ERROR = 1e-9
_TEST_POINTS = 16
_TEST_RANGE = (0.2, 0.9)


def trial_values(model: Model, formula: Expr) -> dict[str, np.ndarray]:
    """Seeded random values for its names, at which a formula is zero only if it is zero everywhere."""
    values = {}
    for key in formula.names:
        generator = np.random.default_rng(zlib.crc32(key.encode()))
        values[key] = generator.uniform(*_TEST_RANGE, _TEST_POINTS)
        if key in model.parameters and model.parameters[key].value:  # Half the values are the model's own.
            values[key][_TEST_POINTS // 2 :] = model.parameters[key].value
    return values


def agree(left: object, right: object) -> bool:
    a, b = np.broadcast_arrays(np.asarray(left), np.asarray(right))
    defined = np.isfinite(a) & np.isfinite(b)
    return bool(np.allclose(a[defined], b[defined], rtol=_RELATIVE_ERROR, atol=ABSOLUTE_ERROR))
