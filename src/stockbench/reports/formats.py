"""Numbers as a reader should see them."""

from numbers import Integral, Real

import numpy as np
import pandas as pd

MISSING = "n/a"


def significant(value: float, digits: int = 3) -> str:
    if np.isnan(value):
        return MISSING
    if np.isinf(value):
        return "∞" if value > 0 else "−∞"
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0:
        return "0"
    if not 1e-4 <= abs(rounded) < 1e9:
        return f"{rounded:.{digits - 1}e}".replace("-", "−")
    decimals = max(digits - 1 - int(np.floor(np.log10(abs(rounded)))), 0)
    return f"{rounded:,.{decimals}f}".replace("-", "−")


def fixed(value: float, decimals: int = 2) -> str:
    if np.isnan(value):
        return MISSING
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def percent(value: float) -> str:
    return MISSING if np.isnan(value) else f"{value:.0%}"


def probability(value: float) -> str:
    """Draws cannot show that anything is certain."""
    return "<1%" if value <= 0.005 else ">99%" if value >= 0.995 else percent(value)


def with_interval(estimate: float, lower: float, upper: float) -> str:
    if np.isnan(lower):
        return significant(estimate)
    return f"{significant(estimate)} ({significant(lower)} to {significant(upper)})"


def cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        number = float(value)
        return f"{number:.0f}" if number.is_integer() and abs(number) < 1e4 else significant(number)
    return MISSING if value is None else str(value)


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Any table with its index as leading columns, and every cell as text."""
    named = any(table.index.names) or not isinstance(table.index, pd.RangeIndex)
    flat = table.rename_axis([name or "" for name in table.index.names])
    return flat.reset_index(drop=not named, allow_duplicates=True).astype(object).map(cell)
