"""Catch anomalies: how far the catch was above what is usual for the stock's size."""

from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats, Mask

FEWEST_NEIGHBOURS = 7
"""The span is widened to this many points, or a quadratic would pass through them all."""
FLOOR_SHARE = 0.1


def loess(x: Floats, y: Floats, at: Floats, span: float) -> Floats:
    """R's loess: local quadratics with tricube weights, computed directly, with no robustness."""
    neighbours = min(max(int(len(x) * span + 1e-5), FEWEST_NEIGHBOURS), len(x))
    smooth = np.empty(len(at))
    for k, point in enumerate(at):
        distance = np.abs(x - point)
        weights = np.maximum(1 - (distance / np.sort(distance)[neighbours - 1]) ** 3, 0) ** 3
        smooth[k] = np.polyfit(x - point, y, 2, w=np.sqrt(weights))[-1]
    return smooth


@dataclass(frozen=True)
class CatchAnomalies:
    """Residuals of log catch on each survey's smoothed log index."""

    values: Floats
    """(year, survey); 0 where there is no catch or smoothed index."""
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
        values, lines = np.zeros_like(log_index), np.full((log_index.shape[1], 2), np.nan)
        for survey, series in enumerate(log_index.T):
            seen = np.isfinite(series)
            if (seen & np.isfinite(log_catch)).sum() < FEWEST_NEIGHBOURS:
                continue
            rows = (years >= years[seen][0]) & (years <= years[seen][-1]) & np.isfinite(log_catch)
            smooth = loess(years[seen], series[seen], years[rows], span)
            lines[survey] = np.polyfit(smooth, log_catch[rows], 1)
            values[rows, survey] = log_catch[rows] - np.polyval(lines[survey], smooth)
        return cls(values, lines[:, 1], lines[:, 0], np.isfinite(lines[:, 0]), floor)

    def ahead(self, catch: float, log_index: Floats) -> Floats:
        """For a future catch and a projected log index, (draw, survey)."""
        expected = self.intercept + self.slope * log_index
        return np.where(self.usable, np.log(np.maximum(catch, self.floor)) - expected, 0.0)
