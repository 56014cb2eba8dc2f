"""What the model over stocks says of all stocks like the league's, and of a new one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stockbench.arrays import Floats

SIMULATIONS = 20_000


@dataclass(frozen=True)
class Evidence:
    """The stocks' scores at one horizon.

    Attributes
    ----------
    log_mase : DataFrame
        As it is counted, by stock and model.
    failed : DataFrame
        Which of those are failures.
    """

    log_mase: pd.DataFrame
    failed: pd.DataFrame

    @cached_property
    def unpenalised(self) -> pd.DataFrame:
        """The log MASE, with a failure replaced by the model's mean.

        The model over stocks is fitted to this. It is symmetric, so it would take the spread of the
        penalties for a chance of doing very well.
        """
        sound = self.log_mase.mask(self.failed)
        return sound.fillna(sound.mean()).fillna(self.log_mase)

    @property
    def varying(self) -> pd.Index:
        """The models but for the random walk, by name, so that their order moves no interval."""
        return self.log_mase.columns[(self.unpenalised != 0).any()].sort_values()


@dataclass(frozen=True)
class Population:
    """The fitted model at one horizon. Its draws only do integrals, so their seeds are fixed.

    Attributes
    ----------
    evidence : Evidence
    noise : ndarray
        The covariance S of the varying models.
    variation : DataFrame
        `sample_variation`'s draws for them.
    """

    evidence: Evidence
    noise: Floats
    variation: pd.DataFrame

    def mean(self, stocks: pd.Index | None = None) -> pd.DataFrame:
        """Draw each model's mean log MASE over all stocks like these, by default the league's."""
        counted, unpenalised = self.evidence.log_mase, self.evidence.unpenalised
        stocks = counted.index if stocks is None else stocks
        penalties = np.atleast_2d(np.cov((counted - unpenalised).loc[stocks].T, ddof=0))
        departures = self._departures + _normal(penalties, np.random.default_rng(1))
        return counted.loc[stocks].mean() + departures / np.sqrt(len(stocks))

    def new_stock(self) -> pd.DataFrame:
        """Draw each model's log MASE on a new stock, with as many hindcasts as these have.

        The models fail, which makes it infinite, as they did on one of the league's stocks.
        """
        logs, failed = self.evidence.unpenalised, self.evidence.failed.to_numpy()
        draws = logs.mean() + self._departures * np.sqrt(1 + 1 / len(logs))
        return draws.mask(failed[np.arange(SIMULATIONS) % len(failed)], np.inf)

    @cached_property
    def _departures(self) -> pd.DataFrame:
        """Draws of y − mean, by model."""
        models, rng = self.evidence.varying, np.random.default_rng(0)
        table = pd.DataFrame(0.0, range(SIMULATIONS), self.evidence.log_mase.columns)
        if len(models):
            by_draw = self.variation.unstack("model")
            rows = np.arange(SIMULATIONS) % len(by_draw)
            shared, own = (by_draw[name][models].to_numpy()[rows] for name in ("shared", "own"))
            z, own_z = rng.standard_normal((SIMULATIONS, 1)), rng.standard_normal(own.shape)
            table[models] = shared * z + own * own_z + _normal(self.noise, rng)
        return table


def _normal(covariance: Floats, rng: np.random.Generator) -> Floats:
    mean = np.zeros(len(covariance))
    return rng.multivariate_normal(mean, covariance, SIMULATIONS, method="eigh")
