"""The comparisons of a study with many stocks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbench import display
from stockbench.comparison.result import Comparison, Failure

SHOWN = ["n", "mase", "crps", "among_best", "MSY", "B_Bmsy", "U_Umsy"]


@dataclass(frozen=True, repr=False, eq=False)
class Comparisons(Mapping[str, Comparison]):
    """The result of a study of many stocks: a Comparison for each, by its name in the study.

    Attributes
    ----------
    name : str
        The study's name.
    """

    name: str
    _by_stock: dict[str, Comparison]

    def __getitem__(self, stock: str) -> Comparison:
        return self._by_stock[stock]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_stock)

    def __len__(self) -> int:
        return len(self._by_stock)

    @property
    def failures(self) -> dict[tuple[str, str], Failure]:
        """Why each model failed that did, by stock and model."""
        return {
            (stock, name): why
            for stock, result in self.items()
            for name, why in result.failures.items()
        }

    @property
    def scores(self) -> pd.DataFrame:
        """Each Comparison's `scores`, by stock and model."""
        return pd.concat({name: result.scores for name, result in self.items()}, names=["stock"])

    @property
    def table(self) -> pd.DataFrame:
        """By stock and model: skill, whether it can be told from the best, MSY and status."""
        parts = {}
        for name, result in self.items():
            part = result.scores[["n", "mase", "crps", "coverage_95"]]
            part = part.assign(among_best=part.index.isin(result.best_set()))
            points = result.reference_points
            for quantity in ("MSY", "B_Bmsy", "U_Umsy"):
                rows = points[points.index.isin([quantity], "quantity")].droplevel("quantity")
                for column, end in {"estimate": "", "lower": "_lower", "upper": "_upper"}.items():
                    part[quantity + end] = rows[column].astype(float) if len(rows) else np.nan
            failures = [str(result.failures.get(model, "")) for model in part.index]
            parts[name] = part.assign(catch_unit=result.stock.units.catch, failure=failures)
        return pd.concat(parts, names=["stock"])

    def _repr_html_(self) -> str:
        return display.html(self.name, self.table[SHOWN])

    def __repr__(self) -> str:
        return display.text(self.name, self.table[SHOWN])


Result = Comparison | Comparisons
