"""Rounding for tables and captions. A Number keeps its full value, and is rounded when shown."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd

from stockbench.display import rounded

MISSING = "n/a"
PLAIN_FROM, PLAIN_BELOW = 1e-4, 1e12
"""Numbers outside this range are shown in scientific notation."""


@dataclass(frozen=True)
class Number:
    value: float
    decimals: int
    """The decimal places to show. A negative count rounds to tens, hundreds and so on."""
    style: str = "plain"
    """One of "plain", "percent", "probability", "scientific" and "year" (no thousands comma)."""
    ends: tuple["Number", "Number"] | None = None
    """The lower and upper ends of its interval."""
    mark: str = ""
    """A sign to show before it, such as ✓."""
    error: "Number | None" = None
    """Its standard error."""

    def __str__(self) -> str:
        text = self.mark + self._value_text()
        if self.ends and not np.isnan(self.ends[0].value):
            return f"{text} ({self.ends[0]} to {self.ends[1]})"
        return f"{text} ± {self.error}" if self.error else text

    def _value_text(self) -> str:
        value, shown = self.value, max(self.decimals, 0)
        if np.isnan(value):
            return MISSING
        if np.isinf(value):
            return "∞" if value > 0 else "−∞"
        if self.style == "probability" and not 0.005 < value < 0.995:
            return "<1%" if value < 0.5 else ">99%"  # Draws cannot show that anything is certain.
        if self.style in ("percent", "probability"):
            return f"{value:.0%}"
        if self.style == "scientific":
            return f"{value:.{shown}e}".replace("-", "−")
        separator = "" if self.style == "year" else ","
        return f"{round(value, self.decimals) + 0.0:{separator}.{shown}f}".replace("-", "−")


Cell = Number | str


def _decimals(value: float, digits: int) -> int:
    """Return the decimal places that show a value to this many significant digits."""
    if not np.isfinite(value) or value == 0:
        return 0
    return digits - 1 - int(np.floor(np.log10(abs(float(f"{value:.{digits}g}")))))


def significant(value: float, digits: int = 3) -> Number:
    value = float(value)
    if value and not PLAIN_FROM <= abs(value) < PLAIN_BELOW:
        return Number(value, digits - 1, "scientific")
    return Number(value, _decimals(value, digits))


def fixed(value: float, decimals: int = 2) -> Number:
    """Round to a number of decimal places, or to three digits if the value is very large."""
    if abs(value) >= 1e5 and decimals:
        return significant(value)
    return Number(float(value), decimals)


def whole(value: float) -> Number:
    return fixed(value, 0)


def year(value: float) -> Number:
    return Number(float(value), 0, "year")


def percent(value: float) -> Number:
    return Number(float(value), 0, "percent")


def probability(value: float) -> Number:
    return Number(float(value), 0, "probability")


def between(middle: Number, lower: Number, upper: Number) -> Number:
    """Attach an interval to a number."""
    return Number(middle.value, middle.decimals, middle.style, (lower, upper))


def estimate(value: float, lower: float = np.nan, upper: float = np.nan) -> Number:
    """Round an estimate and its interval to two significant digits of the half_width-width.

    Each of the three keeps from two to six significant digits. With no interval, it has three.
    """
    half_width = (upper - lower) / 2 if np.isfinite(lower) and np.isfinite(upper) else np.nan
    if not half_width > 0:
        return between(*map(significant, (value, lower, upper)))
    decimals = _decimals(half_width, 2)
    parts = [
        significant(number, int(np.clip(decimals - _decimals(number, 1) + 1, 2, 6)))
        for number in (value, lower, upper)
    ]
    return between(*parts)


def with_error(value: float, error: float, scale: float = 1) -> Number:
    """Round a value to the first digit of its standard error.

    It is never shown more finely than a thousandth of `scale`, which is 100 for a percentage.
    """
    finest = _decimals(scale, 4)
    if not abs(value) < 1e5:
        return significant(value, 2)
    if not error >= 0:
        return Number(float(value), finest - 1)
    decimals = 0
    if error > 1e-12:
        decimals = int(np.clip(_decimals(error, 1), min(_decimals(error, 2), 0), finest))
    return Number(float(value), decimals, error=Number(float(error), decimals))


def ratio(value: float, lower: float = np.nan, upper: float = np.nan) -> Number:
    """Round a status ratio and its interval, never hiding which side of 1 they are on."""
    return between(_round_ratio(value), _round_ratio(lower), _round_ratio(upper))


def _round_ratio(value: float) -> Number:
    if 0 < abs(value - 1) < 0.005:
        return fixed(value, min(_decimals(value - 1, 1), 6))
    return significant(value, 3 if value >= 1 else 2)


def as_recorded(values: pd.Series) -> pd.Series:
    """Show data with the decimals that they came with, or to four digits if they were computed."""
    seen = values.dropna().to_numpy()
    for decimals in range(5):
        if np.allclose(seen.round(decimals), seen, rtol=1e-12, atol=0):
            return values.map(lambda value, places=decimals: Number(float(value), places))
    return values.map(lambda value: significant(value, 4))


def cell(value: object) -> Cell:
    """Choose how to show a value from its type alone."""
    if isinstance(value, Number | str):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real):
        number = float(value)
        if number.is_integer() and abs(number) < 1e4:
            return year(number)  # It may be a year, so it gets no thousands separator.
        return whole(number) if isinstance(value, Integral) else significant(number)
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return MISSING if value is None or value is pd.NA else str(value)


def short(value: float) -> str:
    """Format a number for a sentence or a label: at most three digits, and no trailing zeros."""
    return rounded(value).replace("-", "−") if np.isfinite(value) else str(whole(value))
