"""The exponent of two compartments with noise, as an average over the stationary law of their ratio.

Method: the direction of the state is a diffusion in one dimension, and the growth rate depends only on that direction
(the Furstenberg–Khasminskii formula). If both compartments stay positive, the law of their ratio is known, and the
trapezoidal rule gives the average. Otherwise the law of the angle is found as a Fourier series.
Assumes: constant rates, two compartments, and no delays. Any jumps multiply both compartments alike.
Error: near rounding over the ratio. Over the angle, it steps aside unless twice the harmonics give the same value.
Source: Khasminskii (1967); Arnold (1998), Random Dynamical Systems, chapter 6.
"""

import numpy as np

from episim_gui.theory.arrays import abscissa, balancing, diagonal, every, largest, off_diagonal
from episim_gui.theory.exponents.method import Method, exact
from episim_gui.theory.exponents.scalar_formula import jump_exponent

_DEPTH = 36.0  # The quadrature reaches out to where the density has fallen by e to this power.
_EXTRA_DEPTH = 10  # Above the mode, where the ratio that is averaged grows as the density falls.
_LEAST_DIFFUSION = 1e-16  # As a share of the rates; less is lost in rounding.
_LARGEST_LOG = 700  # Whose exponential does not overflow.
_SPACING = 0.35  # The widest between nodes, in the ratio's logarithm.
_FEWEST_NODES, _MOST_NODES = 32, 2048

_HARMONICS = 64
_CONVERGED = 1e-7  # As a share of the largest rate.
_NARROWEST = 1e-9  # The least width, in radians, that the angle's law is magnified from.
# A trigonometric polynomial with harmonics −2 to 2 is fixed by its values at five angles.
_ANGLES = np.arange(5) * 2 * np.pi / 5
_FOURIER = np.exp(-1j * np.outer(np.arange(-2, 3), _ANGLES)) / 5


def planar_exponent(drift: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """NaN where neither method reaches its accuracy."""
    own = diagonal(drift) - (diagonal(noise) ** 2).sum(axis=1) / 2
    down, up = drift[:, 0, 1], drift[:, 1, 0]
    # If one compartment does not feed the other, each keeps its own exponent.
    one_way = ((down == 0) & every(noise[:, :, 0, 1] == 0)) | ((up == 0) & every(noise[:, :, 1, 0] == 0))
    positive = (down > 0) & (up > 0) & every(off_diagonal(noise) == 0)
    result = np.where(one_way, own.max(axis=1), np.nan)
    if positive.any():
        variance = ((noise[:, :, 0, 0] - noise[:, :, 1, 1]) ** 2).sum(axis=1)
        result[positive] = _over_ratio(own[positive], (down * up)[positive], variance[positive])
    if (rest := ~one_way & ~positive).any():
        result[rest] = _over_angle(drift[rest], noise[rest])
    return result


def _over_ratio(own: np.ndarray, coupling: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Where both stay positive, their ratio has a generalised inverse Gaussian law.

    With u its logarithm, measured from the mode, the density is exp(−(p·ψ(u) + m·ψ(−u))/diffusion), where
    ψ(u) = eᵘ − 1 − u. Nothing overflows as the noise vanishes, and the result tends to the eigenvalue.
    """
    gap = np.abs(own[:, 0] - own[:, 1])
    m = gap / 2 + np.sqrt(gap * gap / 4 + coupling)
    p, diffusion = coupling / m, np.maximum(variance / 2, _LEAST_DIFFUSION * m)
    # Each side of the mode ends where either term of the density has reached the full depth.
    below = _exponential_reach(_DEPTH * diffusion / m)
    linear_reach = np.where(m > 2 * diffusion, _DEPTH * diffusion / (m - diffusion), np.inf)
    by_linear_term = 1.5 * linear_reach + np.sqrt(2 * linear_reach)  # A bound on where ψ(−u) reaches that level.
    above = np.minimum(_exponential_reach((_DEPTH + _EXTRA_DEPTH) * diffusion / p), by_linear_term)
    width = np.minimum(above, _LARGEST_LOG) + below
    needed = np.nan_to_num(width) / _SPACING + 1  # Rounded up to a power of 2, so that points can share a grid.
    nodes = np.clip(2 ** np.ceil(np.log2(needed)), _FEWEST_NODES, _MOST_NODES).astype(int)
    mean = np.empty(len(own))
    for count in np.unique(nodes):
        some = nodes == count
        u = np.linspace(0, 1, count)[:, None] * width[some] - below[some]
        rise = np.expm1(u)
        weight = np.exp(-(p[some] * (rise - u) + m[some] * (u + np.expm1(-u))) / diffusion[some])
        mean[some] = (weight * rise).sum(axis=0) / weight.sum(axis=0)
    return own.max(axis=1) + p * (1 + mean)


def _exponential_reach(level: np.ndarray) -> np.ndarray:
    """A little more than the u > 0 at which eᵘ − 1 − u reaches `level`."""
    return np.log1p(level + np.sqrt(2 * level))


def _over_angle(drift: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Khasminskii's formula, for noise that can turn the state through any angle.

    The angle's drift and variance have five harmonics, so the Fourier moments of its stationary law
    obey a five-term recurrence.
    """
    units = balancing(drift, (noise**2).sum(axis=1))
    drift, noise = _magnified(drift * units, noise * units[:, None])
    (radial, angular), (noise_radial, noise_angular) = _polar(drift), _polar(noise)
    growth = _FOURIER @ (radial + (noise_angular**2 - noise_radial**2).sum(axis=2) / 2)
    velocity = 2j * _FOURIER @ (angular - (noise_radial * noise_angular).sum(axis=2))
    variance = 2 * _FOURIER @ (noise_angular**2).sum(axis=2)

    def mean_growth(harmonics: int) -> np.ndarray:
        """Solves the recurrence downwards, as a continued fraction, with the moments beyond `harmonics` as 0."""
        a1 = b1 = a2 = b2 = np.complex128(0)  # Moment m is a·moment(m − 1) + b·moment(m − 2).
        terms = velocity - np.arange(harmonics, 0, -1)[:, None, None] * variance
        for c in terms[..., 0] if len(drift) == 1 else terms:  # Numbers are far quicker than arrays of one.
            onward = c[3] + c[4] * a2
            pivot = -1 / (c[2] + c[4] * b2 + onward * a1)
            a1, b1, a2, b2 = (c[1] + onward * b1) * pivot, c[0] * pivot, a1, b1
        first = (a1 + b1 * a1.conj()) / (1 - np.abs(b1) ** 2)
        return (growth[2] + 2 * growth[3] * first + 2 * growth[4] * (a2 * first + b2)).real

    coarse, fine = mean_growth(_HARMONICS), mean_growth(2 * _HARMONICS)
    return np.where(np.abs(fine - coarse) <= _CONVERGED * largest(drift), fine, np.nan)


def _magnified(drift: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same system in axes where the law is broad, so that few harmonics do however weak the noise.

    The first axis is turned to the drift's leading eigenvector, and the second is scaled by the law's width.
    """
    top = abscissa(drift)
    (a, b), (c, d) = drift.transpose(1, 2, 0)
    angle = np.where(np.hypot(b, top - a) > np.hypot(top - d, c), np.arctan2(top - a, b), np.arctan2(c, top - d))
    axes = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]).transpose(2, 0, 1)
    drift, noise = axes.mT @ drift @ axes, axes.mT[:, None] @ noise @ axes[:, None]
    gap = 2 * top - a - d
    width = np.where(gap > 0, np.clip(np.sqrt((noise[:, :, 1, 0] ** 2).sum(axis=1) / gap), _NARROWEST, 1), 1.0)
    zoom = np.array([[np.ones_like(width), width], [1 / width, np.ones_like(width)]]).transpose(2, 0, 1)
    return drift * zoom, noise * zoom[:, None]


def _polar(stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The radial and angular velocity that each matrix gives a unit vector, at five values of twice its angle."""
    a, b, c, d = stack[..., 0, 0], stack[..., 0, 1], stack[..., 1, 0], stack[..., 1, 1]
    cos, sin = (f(_ANGLES).reshape(-1, *[1] * a.ndim) for f in (np.cos, np.sin))
    return (a + d + (a - d) * cos + (b + c) * sin) / 2, (c - b + (c + b) * cos + (d - a) * sin) / 2


QUADRATURE = Method(
    name="Exact: the average growth rate of the two infected compartments",
    suits=lambda block: block.constant and not block.delayed and block.linear.size == 2,
    holds=lambda block: block.finite & ~block.negligible_noise & ~block.scalar_noise & block.scalar_jumps,
    exponent=lambda block: exact(planar_exponent(block.linear.drift, block.linear.noise) + jump_exponent(block.linear)),
)
