"""Numbers as a reader should see them. Each keeps its full value beside its rounding."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd

from stockbench.display import rounded

MISSING = "n/a"
PLAIN_FROM, PLAIN_BELOW = 1e-4, 1e12


@dataclass(frozen=True)
class Number:
    value: float
    decimals: int
    """Negative for tens, hundreds and so on."""
    style: str = "plain"
    """Or "percent", "probability", "scientific", or "year", which has no thousands separator."""
    ends: tuple["Number", "Number"] | None = None
    mark: str = ""
    error: "Number | None" = None

    def __str__(self) -> str:
        text = self.mark + self._own_text()
        if self.ends and not np.isnan(self.ends[0].value):
            return f"{text} ({self.ends[0]} to {self.ends[1]})"
        return f"{text} ± {self.error}" if self.error else text

    def _own_text(self) -> str:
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
    if not np.isfinite(value) or value == 0:
        return 0
    return digits - 1 - int(np.floor(np.log10(abs(float(f"{value:.{digits}g}")))))


def significant(value: float, digits: int = 3) -> Number:
    value = float(value)
    if value and not PLAIN_FROM <= abs(value) < PLAIN_BELOW:
        return Number(value, digits - 1, "scientific")
    return Number(value, _decimals(value, digits))


def fixed(value: float, decimals: int = 2) -> Number:
    return significant(value) if abs(value) >= 1e5 and decimals else Number(float(value), decimals)


def whole(value: float) -> Number:
    return fixed(value, 0)


def year(value: float) -> Number:
    return Number(float(value), 0, "year")


def percent(value: float) -> Number:
    return Number(float(value), 0, "percent")


def probability(value: float) -> Number:
    return Number(float(value), 0, "probability")


def between(middle: Number, lower: Number, upper: Number) -> Number:
    return Number(middle.value, middle.decimals, middle.style, (lower, upper))


def estimate(value: float, lower: float = np.nan, upper: float = np.nan) -> Number:
    """To two digits of the interval's half-width, and at least two of its own. With no interval,
    to three."""
    half = (upper - lower) / 2 if np.isfinite(lower) and np.isfinite(upper) else np.nan
    if not half > 0:
        return between(*map(significant, (value, lower, upper)))
    decimals = _decimals(half, 2)
    parts = [
        significant(each, int(np.clip(decimals - _decimals(each, 1) + 1, 2, 6)))
        for each in (value, lower, upper)
    ]
    return between(*parts)


def with_error(value: float, error: float, whole: float = 1) -> Number:
    """To the first digit of its standard error, and at most to a thousandth of `whole`."""
    finest = _decimals(whole, 4)
    if not abs(value) < 1e5:
        return significant(value, 2)
    if not error >= 0:
        return Number(float(value), finest - 1)
    decimals = 0
    if error > 1e-12:
        decimals = int(np.clip(_decimals(error, 1), min(_decimals(error, 2), 0), finest))
    return Number(float(value), decimals, error=Number(float(error), decimals))


def ratio(value: float, lower: float = np.nan, upper: float = np.nan) -> Number:
    """Rounding never hides which side of 1 it is on."""

    def one(each: float) -> Number:
        near = 0 < abs(each - 1) < 0.005
        return (
            fixed(each, min(_decimals(each - 1, 1), 6))
            if near
            else significant(each, 3 if each >= 1 else 2)
        )

    return between(one(value), one(lower), one(upper))


def as_recorded(values: pd.Series) -> pd.Series:
    """Data, with the decimals that they came with; four digits if they were worked out."""
    seen = values.dropna().to_numpy()
    for decimals in range(5):
        if np.allclose(seen.round(decimals), seen, rtol=1e-12, atol=0):
            return values.map(lambda value, places=decimals: Number(float(value), places))
    return values.map(lambda value: significant(value, 4))


def cell(value: object) -> Cell:
    """For a value of which nothing is known."""
    if isinstance(value, Number | str):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real):
        number = float(value)
        counts = isinstance(value, Integral) or (number.is_integer() and abs(number) < 1e4)
        return (
            year(number)
            if counts and abs(number) < 1e4
            else whole(number)
            if counts
            else significant(number)
        )
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return MISSING if value is None or value is pd.NA else str(value)


def short(value: float) -> str:
    """For a sentence or a label: at most three digits, and no trailing zeros."""
    return rounded(value).replace("-", "−") if np.isfinite(value) else str(whole(value))
