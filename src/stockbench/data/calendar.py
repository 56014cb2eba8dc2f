"""Time as evenly spaced steps: years, or seasons within years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stockbench.arrays import Ints


@dataclass(frozen=True)
class Calendar:
    """Converts between steps (consecutive integers) and the times that analysts see.

    A time is a year, or year + k/n for the k-th of n seasons, counted from 0.
    """

    seasons: tuple[str, ...] = ()

    @property
    def per_year(self) -> int:
        return len(self.seasons) or 1

    def times(self, steps: ArrayLike) -> pd.Index:
        numbers = np.asarray(steps, dtype=np.int64)
        return pd.Index(numbers / self.per_year if self.seasons else numbers, name="time")

    def steps(self, times: ArrayLike) -> Ints:
        return np.rint(np.asarray(times, dtype=float) * self.per_year).astype(np.int64)

    def label(self, time: float) -> str:
        """Such as "1987" or "1987 Fall"."""
        year, season = divmod(int(self.steps(time)), self.per_year)
        return f"{year} {self.seasons[season]}" if self.seasons else str(year)
