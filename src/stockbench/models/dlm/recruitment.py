"""The spawning index on which recruits may regress.

It is built from the surveys as observed, and only from earlier years, so the model stays linear
and Gaussian given the past. A forecast builds it from its own simulated surveys.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.errors import InputError
from stockbench.models.dlm.observed import Observed, carried_on, log_sum

PRIOR = (0.5, 0.25)
"""Mean and variance of the slope: 0 is no relation, and 1 is recruits in proportion."""


@dataclass(frozen=True)
class Spawners:
    lagged: Floats
    """For each year of recruits, and `lag` more: the mean over surveys of the log spawning index
    less that survey's mean. A gap holds the year before, and the first years take the first."""
    lag: int
    weights: Floats
    """(block, survey), for the years ahead."""
    centres: Floats
    """By survey; NaN for one that sees no spawners."""

    @classmethod
    def of(cls, observed: Observed, weights: Floats, lag: int) -> "Spawners":
        logs = pd.DataFrame(observed.log_totals(weights))
        if logs.isna().all(axis=None):
            raise InputError("No survey sees a mature stage. Check `maturity` and `weights`.")
        index = (logs - logs.mean()).mean(axis=1).ffill().bfill().to_numpy()
        lagged = np.append(np.full(lag, index[0]), index)
        return cls(lagged, lag, carried_on(weights), logs.mean().to_numpy())

    def of_survey(self, log_index: Floats) -> Floats:
        """From one simulated year, (draw, block, survey)."""
        counts = np.isfinite(self.centres) & self.weights.any(axis=0)
        return (log_sum(log_index, self.weights, axis=1) - self.centres)[:, counts].mean(axis=1)
