"""The curves that a fit may offer for figures, and the peak of its yield."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

Curves = dict[str, Callable[[], pd.DataFrame]]
"""By name, what computes each. reports/pictures.py has the names that reports draw."""

SHARES_OF_RECENT, RECENT_YEARS = (0.5, 0.75, 1, 1.25, 1.5), 3


@dataclass(frozen=True)
class Peak:
    """The highest long-run yield, whether or not it can serve as MSY."""

    MSY: float
    Bmsy: float
    Umsy: float
    at_full_harvest: bool = False


def catch_options(catch: pd.Series, shares: tuple[float, ...] = SHARES_OF_RECENT) -> list[float]:
    """Round shares of the last three years' mean."""
    recent = catch.dropna().tail(RECENT_YEARS).mean()
    return list(dict.fromkeys(float(f"{share * recent:.3g}") for share in shares))
