"""Time as evenly spaced steps: years, or seasons within years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stockbench.arrays import Ints


@dataclass(frozen=True)
class Calendar:
    """Converts between steps (consecutive integers) and the times that analysts see.

    A time is a year, or year + k/n for the k-th of n seasons, counted from 0. Its step is time × n.

    Attributes
    ----------
    seasons : tuple of str
        The seasons in their order within a year. Annual data have none.
    """

    seasons: tuple[str, ...] = ()

    @property
    def per_year(self) -> int:
        """The number of steps in a year."""
        return len(self.seasons) or 1

    def times(self, steps: ArrayLike) -> pd.Index:
        """Return the time of each step.

        Parameters
        ----------
        steps : array of int

        Returns
        -------
        Index
        """
        numbers = np.asarray(steps, dtype=np.int64)
        return pd.Index(numbers / self.per_year if self.seasons else numbers, name="time")

    def steps(self, times: ArrayLike) -> Ints:
        """Return the step of each time.

        Parameters
        ----------
        times : array of float

        Returns
        -------
        array of int
        """
        return np.rint(np.asarray(times, dtype=float) * self.per_year).astype(np.int64)

    def label(self, time: float) -> str:
        """Name a time.

        Parameters
        ----------
        time : float

        Returns
        -------
        str
            Such as "1987" or "1987 Fall".
        """
        year, season = divmod(int(self.steps(time)), self.per_year)
        return f"{year} {self.seasons[season]}" if self.seasons else str(year)
