"""A comparison as a report sees it: in one unit, and with what tables and figures both need."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import pandas as pd

from stockbench.comparison import Comparison, advice
from stockbench.comparison.ensemble import Ensemble, Method
from stockbench.comparison.result import stated_or_default_advice
from stockbench.comparison.status import threshold_in_words
from stockbench.data import Stock
from stockbench.errors import InputError
from stockbench.models.fit import Fit

MOST_IN_DETAIL = 12
MASSES = re.compile(r"(K|B|MSY|Bmsy)(_lower|_upper)?")


@dataclass(frozen=True)
class Mass:
    """The unit in which catch and biomass are shown."""

    factor: float
    label: str

    @classmethod
    def of(cls, stock: Stock, unit: str | None) -> "Mass":
        return cls(*stock.units.catch_in(unit))

    @property
    def words(self) -> str:
        return self.label or "the unit of the data's catch"

    def after(self, quantity: str) -> str:
        return f"{quantity} ({self.label})" if self.label else quantity

    def factor_of(self, name: str) -> float:
        """For a parameter or column. q is index per biomass."""
        if re.match(r"q(\[|$)", name):
            return 1 / self.factor
        return self.factor if MASSES.fullmatch(name) else 1.0

    def by_row(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.mul([self.factor_of(str(name)) for name in table.index], axis=0)


def span(stock: Stock) -> str:
    return f"{stock.calendar.label(stock.times[0])} to {stock.calendar.label(stock.times[-1])}"


def spans(fits: Mapping[str, Fit]) -> str:
    """A run's aggregation may start later than the data."""
    return " or ".join(dict.fromkeys(span(fit.stock) for fit in fits.values()))


def f_in_words(fit: Fit) -> str:
    """How its F is defined, for a caption."""
    if fit.f_definition == "instantaneous":
        return "U is the harvest rate, catch ÷ biomass, and F is instantaneous, −ln(1 − U)."
    own = ", which this model calls F" * (fit.f_definition == "harvest rate")
    return f"U is the harvest rate, catch ÷ biomass{own}."


class View:
    def __init__(self, result: Comparison, unit: str | None = None) -> None:
        if not isinstance(result, Comparison):
            raise InputError(
                f"Expected a Comparison, not {type(result).__name__}. Of many stocks, give one."
            )
        self.result, self.stock, self.unit = result, result.stock, unit
        self.mass = Mass.of(result.stock, unit)

    def label(self, model: str) -> str:
        if model not in self.result.failures:
            return model
        return f"{model} (failed a peel)" if model in self.result.usable else f"{model} (failed)"

    @property
    def overfished(self) -> str:
        """What the word means in this comparison."""
        return f"B below {threshold_in_words(self.result.overfished_below)}"

    @cached_property
    def detailed(self) -> list[str]:
        """The models that get figures and a section: all, or those that forecast best."""
        best = self.result.scores["crps"].sort_values(kind="stable").index[:MOST_IN_DETAIL]
        return [name for name in self.result.runs if name in best]

    @cached_property
    def detailed_fits(self) -> dict[str, Fit]:
        return {name: fit for name, fit in self.result.fits.items() if name in self.detailed}

    @cached_property
    def platforms(self) -> dict[str, dict[str, Fit]]:
        """Fits by their model's class."""
        found: dict[str, dict[str, Fit]] = {}
        for name, fit in self.result.fits.items():
            found.setdefault(fit.model.platform, {})[name] = fit
        return found

    @property
    def origins(self) -> str:
        label, origins = self.result.scored_stock.calendar.label, self.result.origins
        return f"origins {label(origins[0])} to {label(origins[-1])}"

    @cached_property
    def reference_points(self) -> pd.DataFrame:
        table = self.result.reference_points.copy()
        factors = [self.mass.factor_of(name) for _, name in table.index]
        numbers = ["estimate", "lower", "upper"]
        table[numbers] = table[numbers].mul(factors, axis=0)
        return table

    @cached_property
    def ensembles(self) -> list[Ensemble]:
        """Empty with under two models that did not fail."""
        result = self.result
        enough = len(result.runs) - len(result.failures) > 1 and len(result.pairs) > 0
        return [result.ensemble(method) for method in get_args(Method) if enough]

    @property
    def ensemble_scores(self) -> pd.DataFrame:
        return pd.concat(ensemble.scores_by_horizon for ensemble in self.ensembles)

    @cached_property
    def advice(self) -> advice.Stated | None:
        return stated_or_default_advice(self.result)
