"""The curves that a fit may offer for figures, and the peak of its yield."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

Curves = dict[str, Callable[[], pd.DataFrame]]
"""By a curve's name, the function that computes it. `stockbench.reports` draws those it knows."""

RECENT_YEARS = 3
SHARES_OF_RECENT = (0.5, 0.75, 1, 1.25, 1.5)
"""The default catch options, as multiples of the recent mean catch."""


@dataclass(frozen=True)
class Peak:
    """The highest long-run yield of a fit, whether or not it can be used as MSY.

    Attributes
    ----------
    MSY : float
        The yield at the peak, in the unit of the catch.
    Bmsy : float
        The biomass at the peak, in the same unit.
    Umsy : float
        The harvest rate at the peak.
    at_full_harvest : bool
        Whether the yield is highest when the whole stock is caught, so that it has no true peak.
    """

    MSY: float
    Bmsy: float
    Umsy: float
    at_full_harvest: bool = False


def catch_options(catch: pd.Series, shares: tuple[float, ...] = SHARES_OF_RECENT) -> list[float]:
    """Return multiples of the mean of the last three catches, to three significant figures."""
    recent = catch.dropna().tail(RECENT_YEARS).mean()
    return list(dict.fromkeys(float(f"{share * recent:.3g}") for share in shares))
