"""Axes: their range, their ticks, and the way from a value to a pixel."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from episim_gui.ui.widgets.rounding import round_up

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_ENOUGH_FOR_TWO = 6  # Asking for this many ticks always gives two.
_FAR = 3e4  # Pixels; Qt's rasteriser misdraws beyond 32,767.


@functools.lru_cache(maxsize=512)
def number_text(value: float, digits: int = 4) -> str:
    """For reading, not for typing back: 12,000 or 2.5×10⁻⁷."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "−∞" if value < 0 else "∞"
    if value == 0 or 1e-4 <= abs(value) < 1e7:
        decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
        text = f"{value + 0.0:,.{decimals}f}"
        return (text.rstrip("0").rstrip(".") if decimals else text).replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".").replace("-", "−")
    return ("" if mantissa == "1" else f"{mantissa}×") + _power(int(exponent))


def _power(exponent: int) -> str:
    return "10" + str(exponent).translate(_RAISED)


def fitted(low: float, high: float, *, log: bool, rounded: bool) -> tuple[float, float]:
    """A range in axis units (decades, on a log axis) around these values.

    A rounded range changes seldom, so that a drag moves the curves and not the axis.
    """
    if log:
        low, high = math.log10(max(low, 1e-300)), math.log10(min(high, 1e300))
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-290):
        return (low - 0.5, high + 0.5) if log or not low else (low - abs(low) / 10, high + abs(high) / 10)
    if not rounded:
        return low, high
    step = round_up((high - low) / 16)
    low, high = math.floor(low / step + 1e-6) * step, math.ceil(high / step - 1e-6) * step
    return low - 0.025 * (high - low), high + 0.025 * (high - low)


@dataclass(frozen=True)
class Scale:
    """`low` and `high` are in axis units and lie at the pixels `start` and `end`."""

    low: float
    high: float
    log: bool
    start: float = 0.0
    end: float = 1.0

    def pixels(self, values: ArrayLike) -> np.ndarray:
        """NaN stays NaN. On a log axis, zero and below lie far beyond the low end."""
        with np.errstate(all="ignore"):
            units = np.log10(np.maximum(values, 0.0)) if self.log else np.asarray(values, float)
            slope = (self.end - self.start) / (self.high - self.low)
            return np.minimum(np.maximum((units - self.low) * slope + self.start, -_FAR), _FAR)

    def pixel(self, value: float) -> float:
        if self.log:
            return float(self.pixels(value))
        slope = (self.end - self.start) / (self.high - self.low)
        return min(
            max((float(value) - self.low) * slope + self.start, -_FAR), _FAR
        )  # Without numpy, which is slow for one.

    def value(self, pixel: float) -> float:
        return self._from_units(self.low + (pixel - self.start) / (self.end - self.start) * (self.high - self.low))

    @functools.lru_cache(maxsize=128)  # noqa: B019, since a Scale is a small value.
    def ticks(self, count: float) -> dict[float, str]:
        """At most about `count` round values within the range, with their labels. Do not change the result."""
        count = max(count, 2.5)
        if self.log and self.high - self.low >= 2:
            skip = max(1, int(round_up((self.high - self.low) / count)))
            powers = range(math.ceil(max(self.low, -307) / skip) * skip, math.floor(min(self.high, 307)) + 1, skip)
            return {10.0**power: "1" if power == 0 else _power(power) for power in powers}
        if self.log and self.high - self.low >= 0.8:
            decades = range(math.floor(self.low), math.ceil(self.high) + 1)
            values = [m * self._from_units(d) for d in decades for m in ((1, 2, 5) if count > 5 else (1, 3))]
            return {v: number_text(v) for v in values if self.low <= math.log10(v) <= self.high}
        low, high = self._from_units(self.low), self._from_units(self.high)
        step = round_up((high - low) / count)
        multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(multiples) < 2 and count < _ENOUGH_FOR_TWO:  # One tick gives no scale.
            return self.ticks(count + 1)
        return {k * step: number_text(k * step, 12) for k in multiples}

    def _from_units(self, units: float) -> float:
        return 10.0 ** min(max(units, -307), 307) if self.log else units


def percent(share: float) -> str:
    """To three digits, or to as many more as keep a share below 1 from reading as 100%."""
    digits = next((d for d in range(3, 12) if share == 1 or number_text(100 * share, d) != "100"), 3)
    return f"{number_text(100 * share, digits)}%"
