"""What an operating model gives: simulated data, and the truth behind them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from stockbench.data import Stock
from stockbench.errors import InputError, require_known
from stockbench.models.history import TRUTHS
from stockbench.models.settings import Settings


@dataclass(frozen=True)
class Replicate:
    stock: Stock
    """With the years that are to be forecast. No fit sees those."""
    expected: pd.DataFrame
    """By year and survey, the true summed index: the median of what the survey would see."""
    truth: Mapping[str, float] = field(default_factory=dict)
    """Any of MSY, B_Bmsy and U_Umsy, in the last year that a fit sees."""

    def __post_init__(self) -> None:
        if not isinstance(self.stock, Stock) or not isinstance(self.expected, pd.DataFrame):
            raise InputError("A Replicate needs a Stock, and a DataFrame of its expected index.")
        require_known("truth", self.truth, TRUTHS)
        if set(self.expected.columns) != set(self.stock.surveys):
            raise InputError("`expected` needs a column for each of the stock's surveys.")


class OperatingModel(ABC):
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
