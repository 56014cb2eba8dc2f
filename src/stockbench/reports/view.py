"""A comparison as a report shows it: in one unit, with what its tables and figures share."""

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
from stockbench.models.fit import Fit

MOST_IN_DETAIL = 12
IN_CATCH_UNIT = re.compile(r"(K|B|MSY|Bmsy)(_lower|_upper)?")
"""The parameters and columns that are in the unit of the catch."""


@dataclass(frozen=True)
class MassUnit:
    """The unit in which catch and biomass are shown, and the factor from the data's unit to it."""

    factor: float
    label: str

    @classmethod
    def of(cls, stock: Stock, unit: str | None) -> "MassUnit":
        return cls(*stock.units.catch_in(unit))

    @property
    def description(self) -> str:
        return self.label or "the unit of the data's catch"

    def with_unit(self, quantity: str) -> str:
        return f"{quantity} ({self.label})" if self.label else quantity

    def factor_of(self, name: str) -> float:
        """Return the factor that converts a parameter or column. q is index per unit of biomass."""
        if re.match(r"q(\[|$)", name):
            return 1 / self.factor
        return self.factor if IN_CATCH_UNIT.fullmatch(name) else 1.0

    def convert_rows(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.mul([self.factor_of(str(name)) for name in table.index], axis=0)


def span(stock: Stock) -> str:
    """Return the times that a stock's data cover, such as "1980 to 2022"."""
    return f"{stock.calendar.label(stock.times[0])} to {stock.calendar.label(stock.times[-1])}"


def spans(fits: Mapping[str, Fit]) -> str:
    """Return the times that some fits cover, which differ if an aggregation starts later."""
    return " or ".join(dict.fromkeys(span(fit.stock) for fit in fits.values()))


def define_rates(fit: Fit) -> str:
    """Return a sentence for a caption that defines the fit's U and F."""
    definition = "U is the harvest rate, catch ÷ biomass"
    if fit.f_definition == "instantaneous":
        return f"{definition}, and F is instantaneous, −ln(1 − U)."
    if fit.f_definition == "harvest rate":
        return f"{definition}, which this model calls F."
    return f"{definition}."


class View:
    """A comparison, with the unit and the choice of models that its report uses."""

    def __init__(self, result: Comparison, unit: str | None = None) -> None:
        self.result, self.stock, self.unit = result, result.stock, unit
        self.mass = MassUnit.of(result.stock, unit)

    def label(self, model: str) -> str:
        """Return a model's name for a table, marked if the model failed."""
        if model not in self.result.failures:
            return model
        return f"{model} (failed a peel)" if model in self.result.usable else f"{model} (failed)"

    @property
    def overfished_definition(self) -> str:
        return f"B below {threshold_in_words(self.result.overfished_below)}"

    @cached_property
    def detailed_models(self) -> list[str]:
        """The models that get figures and a section: all, or those that forecast best."""
        best = self.result.scores["crps"].sort_values(kind="stable").index[:MOST_IN_DETAIL]
        return [name for name in self.result.runs if name in best]

    @cached_property
    def detailed_fits(self) -> dict[str, Fit]:
        return {name: fit for name, fit in self.result.fits.items() if name in self.detailed_models}

    @cached_property
    def platforms(self) -> dict[str, dict[str, Fit]]:
        """The fits, by platform and then by the model's name."""
        by_platform: dict[str, dict[str, Fit]] = {}
        for name, fit in self.result.fits.items():
            by_platform.setdefault(fit.model.platform, {})[name] = fit
        return by_platform

    @property
    def origin_span(self) -> str:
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
        """An ensemble by each method, if at least two models did not fail and can be scored."""
        result = self.result
        if len(result.runs) - len(result.failures) < 2 or len(result.pairs) == 0:
            return []
        return [result.ensemble(method) for method in get_args(Method)]

    @property
    def ensemble_scores(self) -> pd.DataFrame:
        return pd.concat(ensemble.scores_by_horizon for ensemble in self.ensembles)

    @cached_property
    def advice(self) -> advice.Stated | None:
        return stated_or_default_advice(self.result)
