"""Straightens a curved ridge, such as that along which the counts fix only β − γ.

Each principal coordinate loses what a polynomial in the longer ones predicts of it: a triangular map, as in Parno and
Marzouk (2018), but one that keeps volumes, so that densities need no Jacobian. Unlike a mixture, it follows the ridge
beyond the points that it was fitted to.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

_LONGEST = 3  # Coordinates that the polynomials bend along.
_POINTS_PER_TERM = 3
_WORTHWHILE = 0.7  # A polynomial must leave less than this share of the variance.


@dataclass(frozen=True, eq=False)
class Bend:
    centre: np.ndarray
    axes: np.ndarray  # Orthonormal columns, the longest first.
    lengths: np.ndarray  # The standard deviation along each.
    coefficients: dict[int, np.ndarray]  # By coordinate, in rising order; only those that bend.

    @classmethod
    def of(cls, points: np.ndarray, weights: np.ndarray, worth: float) -> "Bend":
        """For weights that add up to 1. A polynomial is kept if Schwarz's criterion favours it."""
        centre, roots = weights @ points, np.sqrt(weights)
        _, lengths, axes = np.linalg.svd((points - centre) * roots[:, None], full_matrices=len(points) < len(centre))
        lengths = np.maximum(np.pad(lengths, (0, len(centre) - len(lengths))), np.finfo(float).eps)
        turned, coefficients = (points - centre) @ axes.T, {}
        for place in range(1, len(centre)):
            terms, wanted = _terms(turned / lengths, place) * roots[:, None], turned[:, place] * roots
            found = np.linalg.lstsq(terms, wanted)[0]
            left = ((wanted - terms @ found) ** 2).sum() / lengths[place] ** 2
            if worth > _POINTS_PER_TERM * len(found) and left < min(_WORTHWHILE, math.pow(worth, -len(found) / worth)):
                coefficients[place] = found
        return cls(centre, axes.T, lengths, coefficients)

    @classmethod
    def none(cls, dimension: int) -> "Bend":
        return cls(np.zeros(dimension), np.eye(dimension), np.ones(dimension), {})

    def straightened(self, points: np.ndarray) -> np.ndarray:
        turned = (points - self.centre) @ self.axes
        straight = turned.copy()
        for place, coefficients in self.coefficients.items():
            straight[:, place] -= _terms(turned / self.lengths, place) @ coefficients
        return np.asarray(straight)

    def bent(self, straight: np.ndarray) -> np.ndarray:
        turned = straight.copy()
        for place, coefficients in self.coefficients.items():
            turned[:, place] += _terms(turned / self.lengths, place) @ coefficients
        return np.asarray(turned @ self.axes.T + self.centre)


def _terms(scaled: np.ndarray, place: int) -> np.ndarray:
    """Linear in the coordinates before this place, quadratic in the longest of them, and cubic in the very longest."""
    earlier = scaled.T[:place]
    products = (a * b for a, b in itertools.combinations_with_replacement(earlier[:_LONGEST], 2))
    return np.column_stack([np.ones(len(scaled)), *earlier, *products, earlier[0] ** 3])
