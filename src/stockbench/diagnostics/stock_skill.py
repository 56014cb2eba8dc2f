"""One figure of skill for a whole stock, in which no survey counts for more by being noisy.

Each error is divided by its survey's mean absolute change. With e a model's errors so scaled, and
n the random walk's, the stock's MASE is Σe ÷ Σn. With one survey that is the usual MASE.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data import Stock

LOWEST_MASE = 1e-3
"""A perfect forecast counts as this, so that its logarithm is finite."""
DECIMALS = 12
"""Ratios are rounded to this, so that the random walk's are exactly 1."""


def survey_weights(stock: Stock) -> pd.Series:
    """Return, by survey, 1 ÷ the mean absolute change in its log summed index.

    The weights come from all years, but serve only to score. A survey that never changes has none.
    """
    total = stock.total().index
    changes = np.log(total.where(total > 0)).apply(lambda logs: logs.dropna().diff().abs().mean())
    return (1 / changes.where(changes > 0)).fillna(0.0)


@dataclass(frozen=True)
class ScaledErrors:
    """One stock's scaled errors at one horizon, summed over the surveys of each origin.

    Attributes
    ----------
    models : DataFrame
        By origin and model.
    naive : Series
        The random walk's, by origin.
    """

    models: pd.DataFrame
    naive: pd.Series

    @classmethod
    def of(cls, hindcasts: pd.DataFrame, weight: pd.Series) -> "ScaledErrors":
        """Sum the hindcasts of one horizon. `weight` has the weight of each row's survey."""
        observed = hindcasts["observed"]
        errors = np.log(hindcasts[["forecast", "naive"]].div(observed, axis=0)).abs()
        sums = errors.mul(weight, axis=0).groupby([hindcasts["origin"], hindcasts["model"]]).sum()
        models = sums["forecast"].unstack("model")[list(hindcasts["model"].unique())]
        return cls(models, sums["naive"].groupby("origin").first())

    @property
    def defined(self) -> bool:
        """Whether there is a MASE, which needs the random walk to have erred."""
        return bool(self.naive.sum() > 0)

    @property
    def mase(self) -> pd.Series:
        """By model."""
        if not self.defined:
            return pd.Series(np.nan, self.models.columns)
        return (self.models.sum() / self.naive.sum()).round(DECIMALS).clip(lower=LOWEST_MASE)

    @property
    def scatter(self) -> Floats:
        """The sums of squares and products over origins, of their influences on log MASE.

        By the delta method, an origin's influence on a model's log MASE is e ÷ mean(e) − n ÷
        mean(n). So with k origins, the covariance of the log MASEs is this ÷ (k·(k − 1)).
        """
        relative = (self.models / self.models.mean()).fillna(1.0)
        influence = relative.sub(self.naive / self.naive.mean(), axis=0).to_numpy()
        return influence.T @ influence
