"""Catch anomalies: how far the catch was above what is usual for the stock's size."""

from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats, Mask
from stockbench.models.loess import FEWEST_NEIGHBOURS, loess

FLOOR_SHARE = 0.1


@dataclass(frozen=True)
class CatchAnomalies:
    """Residuals of log catch on each survey's smoothed log index."""

    values: Floats
    """(year, survey); 0 where there is no catch or smoothed index."""
    known: Mask
    intercept: Floats
    slope: Floats
    usable: Mask
    """The surveys with enough years to smooth and regress."""
    floor: float
    """A lower catch is raised to this: its log would promise a recovery that no data support."""

    @classmethod
    def of(cls, log_index: Floats, catch: Floats, span: float) -> "CatchAnomalies":
        years = np.arange(len(catch), dtype=float)
        floor = FLOOR_SHARE * catch[catch > 0].min() if (catch > 0).any() else np.nan
        log_catch = np.log(np.maximum(catch, floor))
        values, lines = np.full_like(log_index, np.nan), np.full((log_index.shape[1], 2), np.nan)
        for survey, series in enumerate(log_index.T):
            seen = np.isfinite(series)
            if (seen & np.isfinite(log_catch)).sum() < FEWEST_NEIGHBOURS:
                continue
            rows = (years >= years[seen][0]) & (years <= years[seen][-1]) & np.isfinite(log_catch)
            smooth = loess(years[seen], series[seen], years[rows], span)
            lines[survey] = np.polyfit(smooth, log_catch[rows], 1)
            values[rows, survey] = log_catch[rows] - np.polyval(lines[survey], smooth)
        slope, intercept = lines.T
        return cls(
            np.nan_to_num(values), np.isfinite(values), intercept, slope, np.isfinite(slope), floor
        )

    def ahead(self, catch: float, log_index: Floats) -> Floats:
        """For a future catch and a projected log index, (draw, survey)."""
        expected = self.intercept + self.slope * log_index
        return np.where(self.usable, np.log(np.maximum(catch, self.floor)) - expected, 0.0)
