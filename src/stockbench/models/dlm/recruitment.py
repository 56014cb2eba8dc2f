"""The spawning index on which recruits may regress.

It is built from the surveys as observed, and only from earlier years, so the model stays linear
and Gaussian given the past. A forecast builds it from its own simulated surveys.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.errors import InputError
from stockbench.models.dlm.observed import ObservedIndex, log_sum, recent_mean


@dataclass(frozen=True)
class Spawners:
    """The mean over surveys of the log spawning index, after each survey's mean is subtracted."""

    lagged: Floats
    """The index `lag` years earlier, for each year of the data and for `lag` years more. A gap
    takes the value of the year before, and years before the data take the first value."""
    lag: int
    future_weights: Floats
    """Weight times maturity in future years, by block and survey."""
    survey_means: Floats
    """Each survey's mean log spawning index. It is NaN for a survey that sees no spawners."""

    @classmethod
    def of(cls, observed: ObservedIndex, weights: Floats, lag: int) -> "Spawners":
        """Build the index. `weights` is weight times maturity, as (block, year, survey)."""
        logs = pd.DataFrame(observed.log_totals(weights))
        if logs.isna().all(axis=None):
            raise InputError("No survey sees a mature stage. Check `maturity` and `weights`.")
        index = (logs - logs.mean()).mean(axis=1).ffill().bfill().to_numpy()
        lagged = np.append(np.full(lag, index[0]), index)
        return cls(lagged, lag, recent_mean(weights), logs.mean().to_numpy())

    def in_simulated_year(self, log_index: Floats) -> Floats:
        """Return each draw's spawning index, from one year's surveys as (draw, block, survey)."""
        sees_spawners = np.isfinite(self.survey_means) & self.future_weights.any(axis=0)
        by_survey = log_sum(log_index, self.future_weights, axis=1) - self.survey_means
        return by_survey[:, sees_spawners].mean(axis=1)
