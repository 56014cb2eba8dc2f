"""A simulated stock that is fished, surveyed and advanced one year at a time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from math import isclose
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.data.pooling import WHOLE
from stockbench.data.synthetic import annual_stock
from stockbench.errors import InputError
from stockbench.operating.long_runs import Benchmarks


@dataclass(frozen=True)
class YearOutcome:
    """What was caught and surveyed in one year, as `StockState.advance` returns it.

    Attributes
    ----------
    catch : float
        The catch that was taken.
    index : float or array_like
        The index as surveyed, with one value for each series. NaN is a gap.
    expected : float or array_like
        The index without the survey's error, with one value for each series. Its sum over a
        survey's strata is the median of that survey's summed index.
    """

    catch: float
    index: ArrayLike
    expected: ArrayLike


@dataclass(frozen=True)
class _PastYear:
    biomass: float
    fished_biomass: float
    requested_catch: float
    catch: float
    capped: bool
    index: Floats
    expected: Floats


def independent_generator(rng: np.random.Generator) -> np.random.Generator:
    """Return a new generator that depends only on the state of `rng`, and leave `rng` as it is.

    `rng.spawn` would not do: it gives other numbers each time that one SeedSequence is used.
    """
    return np.random.default_rng(deepcopy(rng).integers(2**63, size=4))


class StockState(ABC):
    """A simulated stock between two years, as `OperatingModel.start` returns it.

    `step` fishes it for a year, and `observe` gives the data that an analyst would have so far.
    The truth is kept apart from those data: see `truth`, `biomass` and `benchmarks`.

    A subclass defines `biomass` and `advance`. This class keeps the record of past years.

    Parameters
    ----------
    name : str
        The name of the observed stock.
    first_year : int
        The year that the first step fishes.
    series : sequence of str or of (str, str)
        For each series of the index, the name of its survey, or its survey and stratum.
    benchmarks : Benchmarks
        The true reference points.

    Attributes
    ----------
    benchmarks : Benchmarks
        The true reference points.

    Examples
    --------
    >>> import numpy as np
    >>> import stockbench as sb
    >>> state = sb.operating.CodLike().start(np.random.default_rng(1))
    >>> closed = state.copy()
    >>> state.step(100.0), closed.step(0)
    (100.0, 0.0)
    >>> closed.biomass() > state.biomass()
    True
    """

    def __init__(
        self,
        name: str,
        first_year: int,
        series: Sequence[str | tuple[str, str]],
        benchmarks: Benchmarks,
    ) -> None:
        if isinstance(series, str):
            series = [series]
        self.benchmarks = benchmarks
        self._name = name
        self._first_year = first_year
        self._series = [(label, WHOLE) if isinstance(label, str) else label for label in series]
        self._past: list[_PastYear] = []

    @property
    def next_year(self) -> int:
        """The year that the next step fishes."""
        return self._first_year + len(self._past)

    @abstractmethod
    def biomass(self) -> float:
        """Return the true biomass that is compared with Bmsy.

        Returns
        -------
        float
            The biomass at the start of `next_year`. In an age-structured stock it is that of the
            spawners.
        """

    def fished_biomass(self) -> float:
        """Return the true biomass by which a catch is divided to give a harvest rate.

        Returns
        -------
        float
            The biomass at the start of `next_year`. In an age-structured stock each age counts by
            its selectivity. Otherwise it is `biomass()`.
        """
        return self.biomass()

    @abstractmethod
    def advance(self, catch: float | None) -> YearOutcome:
        """Fish, survey and grow the stock for one year. A subclass defines this; call `step`.

        Draw the same random numbers whatever the catch, so that two ways of fishing can be
        compared on the same errors.

        Parameters
        ----------
        catch : float or None
            The catch to take, as far as the stock can supply it. None asks for the operating
            model's own fishing.

        Returns
        -------
        YearOutcome
            The catch that was taken, and the year's index with and without the survey's error.
        """

    def step(self, catch: float | None = None) -> float:
        """Fish the stock in `next_year`, and move on to the year after.

        Parameters
        ----------
        catch : float, optional
            The catch to take, in the unit of the stock's catch. By default the operating model's
            own pattern of fishing continues.

        Returns
        -------
        float
            The catch that was taken. It is less than `catch` if the stock could not supply that,
            and `truth` then marks the year as capped.

        Raises
        ------
        InputError
            If `catch` is negative, or is not a number.
        """
        if catch is not None:
            if isinstance(catch, bool) or not isinstance(catch, Real) or not float(catch) >= 0:
                raise InputError(f"`catch` must be one number, 0 or more, not {catch!r}.")
            catch = float(catch)
        biomass, fished_biomass = self.biomass(), self.fished_biomass()
        outcome = self.advance(catch)
        if not isinstance(outcome, YearOutcome):
            raise InputError(f"`advance` must return a YearOutcome, not {type(outcome).__name__}.")
        taken = float(outcome.catch)
        over_request = catch is not None and taken > catch and not isclose(taken, catch)
        if not 0 <= taken < np.inf or over_request:
            raise InputError(
                f"`advance` took a catch of {taken:g} in {self.next_year}. It must be finite, 0 or "
                "more, and no more than was requested."
            )
        self._past.append(
            _PastYear(
                biomass=float(biomass),
                fished_biomass=float(fished_biomass),
                requested_catch=np.nan if catch is None else catch,
                catch=taken,
                capped=catch is not None and taken < catch and not isclose(taken, catch),
                index=self._by_series("index", outcome.index),
                expected=self._by_series("expected", outcome.expected),
            )
        )
        return taken

    def observe(self) -> Stock:
        """Return the data that an analyst would have so far. They hold nothing of the truth.

        Observing draws no random numbers, and a year's data never change once it has passed.

        Returns
        -------
        Stock
            The index as surveyed and the catch as taken, to the year before `next_year`.
        """
        return self._stock_with([year.index for year in self._past])

    def expected_index(self) -> pd.DataFrame:
        """Return the true summed index, which is the median of what each survey would see.

        Returns
        -------
        pandas.DataFrame
            A row for each past year and a column for each survey, as in `observe().total().index`.
        """
        return self._stock_with([year.expected for year in self._past]).total().index

    def truth(self) -> pd.DataFrame:
        """Return the true biomass, catch and status of every past year.

        Returns
        -------
        pandas.DataFrame
            Indexed by `time`, the year, with these columns:

            - `biomass` and `fished_biomass`, at the start of the year.
            - `requested_catch`, which is NaN under the operating model's own fishing.
            - `catch`, as taken, and `capped`, whether that fell short of the request.
            - `harvest_rate`, U = catch ÷ fished biomass.
            - `B_Bmsy` and `U_Umsy`.
        """
        columns = ["biomass", "fished_biomass", "requested_catch", "catch", "capped"]
        table = pd.DataFrame(
            {name: [getattr(year, name) for year in self._past] for name in columns},
            pd.RangeIndex(self._first_year, self.next_year, name="time"),
        )
        table["harvest_rate"] = table["catch"] / table["fished_biomass"]
        table["B_Bmsy"] = table["biomass"] / self.benchmarks.Bmsy
        table["U_Umsy"] = table["harvest_rate"] / self.benchmarks.Umsy
        return table

    def copy(self) -> Self:
        """Return a copy that can be fished differently, and will meet the same random errors.

        Returns
        -------
        StockState
            Stepping either of the two leaves the other as it is.
        """
        # Past years never change, so the two states can share them.
        return deepcopy(self, {id(year): year for year in self._past})

    def _by_series(self, name: str, values: ArrayLike) -> Floats:
        """Return a copy of the values, so that a subclass cannot change them later."""
        row = np.array(values, dtype=float).ravel()
        if len(row) != len(self._series):
            raise InputError(
                f"`advance` must give `{name}` one value for each of the {len(self._series)} "
                f"series, not {len(row)}."
            )
        return row

    def _stock_with(self, index: list[Floats]) -> Stock:
        if not self._past:
            raise InputError("There is nothing to observe before the first step.")
        catch = np.array([year.catch for year in self._past])
        return annual_stock(self._name, self._first_year, self._series, np.array(index), catch)
