"""What an operating model gives: simulated data, and the truth behind them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import ClassVar

import numpy as np
import pandas as pd

from stockbench.data import Stock
from stockbench.errors import InputError, listed, require_known
from stockbench.models.history import TRUTHS
from stockbench.models.settings import Settings

UNLIKE = 5
"""No survey's error moves its median this many times."""


@dataclass(frozen=True)
class Replicate:
    """One simulated stock, and its truth.

    Attributes:
        stock: With the years that are to be forecast. No fit sees those.
        expected: The true summed index, which is the median of what a survey would see. It has the
            years and surveys of `stock.total().index`.
        truth: Any of MSY, B_Bmsy and U_Umsy, in the last year that a fit sees.
    """

    stock: Stock
    expected: pd.DataFrame
    truth: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        kinds = [(self.stock, Stock), (self.expected, pd.DataFrame), (self.truth, Mapping)]
        if not all(isinstance(*pair) for pair in kinds):
            raise InputError("Give Replicate a Stock, a DataFrame of its true index, and a dict.")
        require_known("truth", self.truth, TRUTHS)
        for name, value in self.truth.items():
            if not isinstance(value, Real) or value < 0:
                raise InputError(f"The true {name} must be one number, 0 or more, not {value!r}.")
        observed = self.stock.total().whole_years().index
        if set(self.expected) != set(observed) or not self.expected.index.equals(observed.index):
            raise InputError(
                f"`expected` needs a row for each year from {observed.index[0]} to "
                f"{observed.index[-1]}, and the columns {listed(observed)}."
            )
        ratios = (observed.where(observed > 0) / self.expected).median().dropna()
        if len(unlike := ratios[~ratios.between(1 / UNLIKE, UNLIKE)]):
            raise InputError(
                f"The index {unlike.index[0]!r} is typically {unlike.iloc[0]:.3g} times "
                "`expected`. Give that in the index's own unit, and not as biomass."
            )


class OperatingModel(ABC):
    """A source of stocks whose truth is known. docs/simulation.md has an example."""

    references: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def replicate(self, horizon: int, rng: np.random.Generator) -> Replicate:
        """One stock, with `horizon` years after those that are to be fitted."""

    def describe(self) -> str:
        """For a report's reader."""
        return (type(self).__doc__ or type(self).__name__).strip().partition("\n\n")[0]


class BuiltIn(Settings, OperatingModel):
    """An operating model that is all in its settings."""

    def describe(self) -> str:
        settings = ", ".join(f"{name}={value}" for name, value in self)
        return f"{super().describe()} Settings: {settings}."
