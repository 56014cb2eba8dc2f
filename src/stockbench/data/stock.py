"""One stock's survey indices, catch and covariates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from stockbench.data import provisional
from stockbench.data.calendar import Calendar
from stockbench.data.long_table import write_long
from stockbench.data.pooling import (
    WHOLE,
    Tables,
    across_seasons,
    across_strata,
    pooled_error,
    with_mean_per_fish,
)
from stockbench.data.units import Units
from stockbench.errors import InputError, listed, require_known

WEIGHT = "weight"
"""The covariate that holds the weight of one fish."""
APPLIED_WEIGHT = "applied_weight"
"""What `to_frame` calls that covariate once the index has been multiplied by it."""
LAPSE_YEARS = 5


@dataclass(frozen=True, eq=False, repr=False)
class Stock:
    """One stock's survey indices, catch and covariates. Build it with `read_stock` or `from_frame`.

    A stock never changes: each operation returns a new one. A sum is missing wherever any of its
    parts is. A time is a year or, for seasonal data, year + k/n for the k-th of n seasons,
    counted from 0.

    A *series* is one stratum of one survey. Its label is the stratum where there is one survey,
    the survey where there are no strata, and "survey:stratum" otherwise.

    Attributes
    ----------
    calendar : Calendar
        The seasons, if there are any.
    name : str
        The stock's name in reports.
    units : Units
        The units of the index and the catch.
    source : str
        Where the data come from.
    later_surveys : tuple of str
        The surveys that `until` or `before_surveys` left out as not yet begun.
    cut_from : float or None
        If `until` shortened the data, their last time before that.
    timing : mapping
        By survey, when it begins and ends as fractions of the year, where the files say.
    account : tuple of str
        The role that each column was given when it was read, in words.
    provisional_from : float or None
        The first time whose catch `with_provisional_catch` gave.
    weighed : bool
        Whether `biomass` has multiplied the index by weights.
    earlier_strata : tuple of tuple of str, or None
        Each set of strata that was merged to give the present ones. It is None for a stock that
        was stored without this record.
    reading_warnings : tuple of str
        The warnings that were given when it was read, such as of a column left out or summed.

    Examples
    --------
    >>> import stockbench as sb
    >>> stock = sb.white_shrimp()
    >>> stock.strata
    ('Large', 'Medium', 'Small')
    >>> stock.index.loc[1980].tolist()
    [0.1, 2.69, 22.13]
    >>> stock.until(2017).total()
    <Stock 'Gulf white shrimp': 1980 to 2017; series index; with catch>
    """

    _tables: Tables
    calendar: Calendar
    name: str = "stock"
    units: Units = field(default_factory=Units)
    source: str = ""
    later_surveys: tuple[str, ...] = ()
    cut_from: float | None = None
    timing: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    account: tuple[str, ...] = ()
    provisional_from: float | None = None
    weighed: bool = False
    earlier_strata: tuple[tuple[str, ...], ...] | None = ()
    reading_warnings: tuple[str, ...] = ()

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        columns: Mapping[str, str | Sequence[str]] | None = None,
        ignore: Sequence[str] = (),
        rows: Mapping[str, Any] | None = None,
        wide: Literal["survey", "stratum"] | None = None,
        covariates: Sequence[str] = (),
        seasons: Sequence[str] | None = None,
        catch_by: Literal["stratum", "total"] | None = None,
        catch_only: bool = False,
        se_scale: Literal["log", "index"] | None = None,
        missing: Sequence[float | str] | None = None,
        decimal: Literal[".", ","] | None = None,
        name: str = "stock",
        units: Units | None = None,
        source: str = "",
    ) -> "Stock":
        """Build a stock from a DataFrame, by the rules that `read_stock` applies to a file.

        Parameters
        ----------
        frame : DataFrame
            A long or wide table, with a column of years.
        columns, ignore, rows, covariates
            Which columns and rows to read, as for `read_stock`.
        wide, seasons, catch_by, catch_only, se_scale, missing, decimal
            How to understand them, as for `read_stock`.
        name, units, source
            Labels for reports. By default the units are taken from the headers.

        Returns
        -------
        Stock

        Examples
        --------
        >>> import stockbench as sb
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"year": [2020, 2021], "kg": [4.1, 3.8], "catch": [95, 87]})
        >>> sb.Stock.from_frame(frame, columns={"index": "kg"}, name="cod")
        <Stock 'cod': 2020 to 2021; series index; with catch>
        """
        # The readers are built on this package, so they are imported only when they are needed.
        from stockbench.data.reading.frames import read_frame

        data, warnings = read_frame(
            frame,
            columns=columns,
            ignore=ignore,
            covariates=covariates,
            rows=rows,
            wide=wide,
            se_scale=se_scale,
            seasons=seasons,
            catch_by=catch_by,
            catch_only=catch_only,
            missing=missing,
            decimal=decimal,
        )
        return cls(
            data.tables,
            data.calendar,
            name,
            units or data.units,
            source,
            account=data.account,
            reading_warnings=warnings,
        )

    def to_frame(self) -> pd.DataFrame:
        """Return the long table from which `from_frame` builds the same data.

        Returns
        -------
        DataFrame
            A row for each time and series. Its columns are time (the year), survey, stratum and
            index and, where the data have them, season, se, covariate_NAME, fleet, catch and
            catch_cv. Catch that is not divided as the index is has rows of its own.
        """
        tables = self._tables
        if self.weighed and WEIGHT in self.covariates:
            # Read back under their own name, the weights would be applied a second time.
            renamed = tables.covariates.rename(columns={WEIGHT: APPLIED_WEIGHT}, level=0)
            tables = replace(tables, covariates=renamed)
        return write_long(tables, self.calendar)

    @property
    def times(self) -> pd.Index:
        """Every time step from the first datum to the last, gaps included."""
        return self.calendar.times(self._tables.index.index)

    def next_times(self, steps: int) -> pd.Index:
        """Return the times that follow the data.

        Parameters
        ----------
        steps : int
            How many years or seasons.

        Returns
        -------
        Index
        """
        return self.calendar.times(self._tables.index.index[-1] + np.arange(1, steps + 1))

    @property
    def surveys(self) -> tuple[str, ...]:
        """The names of the surveys."""
        return tuple(self._tables.index.columns.unique(0))

    @property
    def ended_surveys(self) -> tuple[str, ...]:
        """The surveys that have stopped.

        A survey has stopped if the latest value of any survey is later than its own last value by
        over five years, and by over two of its usual intervals.
        """
        seen = self._tables.index.notna()
        steps = {name: seen.index[seen[name].any(axis=1)].to_numpy() for name in self.surveys}
        latest = max((surveyed[-1] for surveyed in steps.values() if len(surveyed)), default=0)

        def has_ended(surveyed: np.ndarray) -> bool:
            usual_interval = np.median(np.diff(surveyed)) if len(surveyed) > 1 else 0
            allowed = max(LAPSE_YEARS * self.calendar.per_year, 2 * usual_interval)
            return not len(surveyed) or latest - surveyed[-1] > allowed

        return tuple(name for name, surveyed in steps.items() if has_ended(surveyed))

    @property
    def strata(self) -> tuple[str, ...]:
        """The names of the index's strata. There are none if the index is not divided."""
        return _strata_of(self._tables.index)

    @property
    def series(self) -> pd.DataFrame:
        """A table with the columns survey and stratum, indexed by the label of each series."""
        return self._series.copy()

    @cached_property
    def _series(self) -> pd.DataFrame:
        pairs = list(self._tables.index.columns)
        several_surveys = len(self.surveys) + len(self.later_surveys) > 1
        labels = [_series_label(survey, stratum, several_surveys) for survey, stratum in pairs]
        return pd.DataFrame(pairs, pd.Index(labels, name="series"), ["survey", "stratum"])

    @property
    def index(self) -> pd.DataFrame:
        """The survey index, by time and series."""
        return self._by_time(self._tables.index, self._series.index.copy())

    @property
    def se(self) -> pd.DataFrame:
        """The standard error of the log index, by time and series."""
        return self._by_time(self._tables.se, self.series.index)

    @property
    def has_catch(self) -> bool:
        """Whether the data include any catch."""
        return len(self._tables.catch.columns) > 0

    @property
    def catch(self) -> pd.Series:
        """The total catch by time: NaN where any fleet or stratum is missing."""
        return self._by_time(_total(self._tables.catch), ["catch"])["catch"]

    @property
    def catch_lag(self) -> int:
        """How many of the last times have no catch yet. It is 0 for a stock with no catch."""
        return provisional.catch_lag(self._tables.catch, self.calendar.per_year)

    @property
    def provisional_times(self) -> pd.Index:
        """The times whose catch is provisional."""
        if self.provisional_from is None:
            return self.times[:0]
        return self.times[self.times > self.provisional_from - 1 / self.calendar.per_year + 1e-6]

    @property
    def catch_cv(self) -> pd.Series:
        """The CV of the total catch by time: NaN where the data give none."""
        pooled = pooled_error(self._tables.catch, self._tables.catch_cv, _total)
        return self._by_time(pooled, ["catch_cv"])["catch_cv"]

    @property
    def catch_by_stratum(self) -> pd.DataFrame:
        """Catch by time and stratum, with one column "all" where it is not divided."""
        return self._catch_by("stratum")

    @property
    def catch_by_fleet(self) -> pd.DataFrame:
        """Catch by time and fleet, with one column "all" where it is not divided."""
        return self._catch_by("name")

    @property
    def covariates(self) -> tuple[str, ...]:
        """The names of the covariates."""
        return tuple(self._tables.covariates.columns.unique(0))

    def covariate(self, name: str) -> pd.DataFrame:
        """Return one covariate.

        Parameters
        ----------
        name : str
            One of `covariates`.

        Returns
        -------
        DataFrame
            Indexed by time, with a column for each series.
        """
        require_known("covariate", [name], self.covariates)
        values = self._tables.covariates[name].reindex(columns=self.series["stratum"])
        return self._by_time(values, self.series.index)

    def until(self, time: float, season: str | None = None) -> "Stock":
        """Return the data as they stood at the end of a year, or of one season of it.

        Parameters
        ----------
        time : float
            The last year to keep. A fractional time, as in `times`, ends at that season.
        season : str, optional
            The last season of that year to keep.

        Returns
        -------
        Stock
            Surveys that had not begun are left out, and are named in its `later_surveys`.
        """
        last = int(self.calendar.steps(time))
        if season is not None:
            require_known("season", [season], self.calendar.seasons)
            last += self.calendar.seasons.index(season)
        elif time == int(time):
            last += self.calendar.per_year - 1
        else:
            last = int(np.floor(time * self.calendar.per_year + 1e-6))
        tables = self._tables.map(lambda frame: frame.loc[:last])
        cut = replace(self, _tables=tables, cut_from=self.cut_from or self.times[-1])
        if not self.surveys and len(tables.catch):
            return cut
        begun = [survey for survey in self.surveys if tables.index[survey].notna().any(axis=None)]
        if not begun:
            what, data = ("index", self.index) if self.surveys else ("catch", self.catch)
            first = self.calendar.label(data.first_valid_index())
            raise InputError(f"{self.name} has no {what} until {time}: the first is in {first}.")
        return cut.before_surveys(survey for survey in self.surveys if survey not in begun)

    def before_surveys(self, surveys: Iterable[str]) -> "Stock":
        """Return the data as if these surveys had not begun.

        Parameters
        ----------
        surveys : iterable of str
            The surveys to leave out.

        Returns
        -------
        Stock
            Its other series keep their labels.
        """
        later = tuple(surveys)
        kept = [survey for survey in self.surveys if survey not in later]
        return replace(self, later_surveys=self.later_surveys + later).select(surveys=kept)

    def since(self, year: int) -> "Stock":
        """Return the data from the start of a year onwards.

        Parameters
        ----------
        year : int
            The first year to keep. Every survey must have a value in or after it.

        Returns
        -------
        Stock
        """
        first = int(self.calendar.steps(year))
        tables = self._tables.map(lambda frame: frame.loc[first:])
        seen = tables.index.notna().any()
        ended = [survey for survey in self.surveys if not seen[survey].any()]
        if ended or not len(tables.index):
            what = f"index for {listed(ended)}" if ended else "data"
            raise InputError(f"{self.name} has no {what} from {year} on. Give an earlier year.")
        return replace(self, _tables=tables)

    def select(
        self, *, surveys: Iterable[str] | None = None, strata: Iterable[str] | None = None
    ) -> "Stock":
        """Return only some of the surveys and strata.

        Parameters
        ----------
        surveys : iterable of str, optional
            The surveys to keep. By default all are kept.
        strata : iterable of str, optional
            The strata to keep, in the index and in any catch by stratum. By default all are kept.

        Returns
        -------
        Stock
        """
        tables = self._tables
        if surveys is not None:
            names = _names(surveys)
            require_known("survey", names, self.surveys)
            keep = tables.index.columns.isin(names, level=0)
            tables = replace(tables, index=tables.index.loc[:, keep], se=tables.se.loc[:, keep])
        if strata is not None:
            names = _names(strata)
            require_known("stratum", names, self.strata)
            tables = tables.map(lambda frame: frame.loc[:, frame.columns.isin([*names, WHOLE], 1)])
        if not tables.index.notna().any(axis=None):
            raise InputError("That selection leaves no index. Choose other surveys or strata.")
        return replace(self, _tables=tables)

    def merge_strata(self, groups: Mapping[str, Sequence[str]]) -> "Stock":
        """Sum the index and the catch of some strata under new names.

        Errors are pooled as if the strata were fully correlated, which cannot understate them.
        Covariates are averaged over the strata, but a fish's weight is averaged over the fish.

        Parameters
        ----------
        groups : mapping
            The strata to sum, by their new name, as in `{"Marge": ["Medium", "Large"]}`.

        Returns
        -------
        Stock
        """
        renamed = {old: new for new, members in groups.items() for old in _names(members)}
        require_known("stratum", renamed, self._all_strata)
        if len(renamed) < sum(len(_names(members)) for members in groups.values()):
            raise InputError("A stratum is named twice in `groups`, and would be counted twice.")
        for new in groups:
            if new in self._all_strata and new not in renamed:
                raise InputError(f"There is already a stratum {new!r}. Choose another name.")
        summed = across_strata(renamed, mean=False)
        pooled = self._tables.pool(summed, summed, across_strata(renamed, mean=True))
        if WEIGHT in self.covariates and not self.weighed:
            pooled = with_mean_per_fish(pooled, self._tables, WEIGHT, summed)
        return self._with_merged(pooled)

    def _with_merged(self, tables: Tables) -> "Stock":
        """Return the stock with these pooled tables, recording the strata that it had before."""
        if self.earlier_strata is None:
            return replace(self, _tables=tables)
        divisions = (*self.earlier_strata, _strata_of(self._tables.catch), self.strata)
        earlier = tuple(dict.fromkeys(filter(None, divisions)))
        return replace(self, _tables=tables, earlier_strata=earlier)

    def total(self) -> "Stock":
        """Sum over strata, survey by survey.

        Returns
        -------
        Stock
            It has one series for each survey, which is missing at a time that lacks a stratum.
        """
        return self._summed

    @cached_property
    def _summed(self) -> "Stock":
        return self.merge_strata({WHOLE: self._all_strata}) if self._all_strata else self

    def mean(self, weights: Mapping[str, float] | None = None) -> "Stock":
        """Average the index over strata, survey by survey, and sum the catch.

        The mean is Σ wₛ Iₛ / Σ wₛ, where stratum s has the index Iₛ and the weight wₛ.

        Parameters
        ----------
        weights : mapping, optional
            A positive weight for each stratum, such as its area. By default they are equal.

        Returns
        -------
        Stock
            It has one series for each survey, which is missing at a time that lacks a stratum.
        """
        if weights is not None:
            require_known("stratum", weights, self.strata)
            unusable = [name for name in self.strata if not 0 < weights.get(name, 0) < np.inf]
            if unusable:
                raise InputError(f"`weights` needs a positive number for {listed(unusable)}.")
            weights = {**weights, WHOLE: 1.0}
        renamed = dict.fromkeys(self._all_strata, WHOLE)
        mean = across_strata(renamed, mean=True, weights=weights)
        pooled = self._tables.pool(mean, across_strata(renamed, mean=False), mean)
        return self._with_merged(pooled)

    def biomass(self, weights: Mapping[str, float] | pd.DataFrame | str = WEIGHT) -> "Stock":
        """Turn an index in numbers into one of biomass, by multiplying it by weights.

        Parameters
        ----------
        weights : mapping, DataFrame or str
            The weight of one fish: by stratum, by time and series, or in the covariate of this
            name.

        Returns
        -------
        Stock
            It is marked as `weighed`, and its index has no unit.
        """
        index = self.index
        if isinstance(weights, str):
            fish_weights = self.covariate(weights)
        elif isinstance(weights, pd.DataFrame):
            fish_weights = weights.reindex_like(index)
        else:
            by_name = {str(name): weight for name, weight in weights.items()}
            require_known("stratum", by_name, self._all_strata)
            by_series = self.series["stratum"].map(by_name).to_numpy(float)
            repeated = np.tile(by_series, (len(index), 1))
            fish_weights = pd.DataFrame(repeated, index.index, index.columns)
        lacking = index.notna() & ~(fish_weights >= 0)
        if lacking.any(axis=None):
            raise InputError(f"A weight of 0 or more is needed for {self.describe_cells(lacking)}.")
        tables = replace(self._tables, index=self._tables.index * fish_weights.to_numpy())
        return replace(self, _tables=tables, units=replace(self.units, index=""), weighed=True)

    def annual(self) -> "Stock":
        """Average the index and sum the catch over each year's seasons.

        Returns
        -------
        Stock
            Annual data, in which a year that lacks a season is missing.
        """
        mean = across_seasons(self.calendar.per_year, mean=True)
        pooled = self._tables.pool(mean, across_seasons(self.calendar.per_year, mean=False), mean)
        return replace(self, _tables=pooled, calendar=Calendar())

    def whole_years(self) -> "Stock":
        """Return the data of `annual`, without a last year that is still under way.

        Returns
        -------
        Stock
        """
        if self.calendar.per_year == 1:
            return self
        annual = self.annual()
        return annual.until(annual.times[-1] - 1) if self.seasons_past else annual

    @property
    def seasons_past(self) -> int:
        """How many seasons the last year has so far. It is 0 if that year is complete."""
        return int(self._tables.index.index[-1] + 1) % self.calendar.per_year

    def fill_catch(self, method: Literal["zero", "interpolate"]) -> "Stock":
        """Fill the missing catch of each fleet and stratum.

        Parameters
        ----------
        method : {"zero", "interpolate"}
            Fill with 0, or along a straight line. Before the first value and after the last,
            "interpolate" repeats that value.

        Returns
        -------
        Stock
        """
        require_known("way to fill catch", [method], ["zero", "interpolate"])
        catch = self._tables.catch
        filled = catch.fillna(0.0) if method == "zero" else catch.interpolate().bfill()
        return replace(self, _tables=replace(self._tables, catch=filled))

    def with_provisional_catch(self, catch: Any) -> "Stock":
        """Give the catch of the last `catch_lag` times, and mark it as provisional.

        Parameters
        ----------
        catch : float, sequence of float, or mapping
            The total catch: one value for all those times, or one for each. Fleets and strata
            share it as they did their last recorded catch. A mapping gives each stratum's.

        Returns
        -------
        Stock
            With no `catch_lag`, and those times as its `provisional_times`.
        """
        if not self.catch_lag:
            last = self.calendar.label(self.times[-1])
            reason = f"a catch for {last}, its last time" if self.has_catch else "no catch at all"
            raise InputError(f"A provisional catch has no place: {self.name} has {reason}.")
        filled = provisional.filled(self._tables.catch, self.calendar.per_year, catch)
        first = float(self.times[-self.catch_lag])
        return replace(self, _tables=replace(self._tables, catch=filled), provisional_from=first)

    def without_last_catch(self, steps: int) -> "Stock":
        """Return the data as they stood before the latest catches were reported.

        Parameters
        ----------
        steps : int
            How many of the last times lose their catch.

        Returns
        -------
        Stock
        """
        if not steps:
            return self
        catch, cv = self._tables.catch.copy(), self._tables.catch_cv.copy()
        catch.iloc[-steps:] = cv.iloc[-steps:] = np.nan
        return replace(self, _tables=replace(self._tables, catch=catch, catch_cv=cv))

    def describe_cells(self, cells: pd.DataFrame) -> str:
        """Name some cells of a table, for a message.

        Parameters
        ----------
        cells : DataFrame
            By time and series, True for each cell to name.

        Returns
        -------
        str
            Such as "Large in 1987, Small in 1990".
        """
        rows, columns = np.nonzero(cells.to_numpy())
        return listed(
            f"{cells.columns[column]} in {self.calendar.label(cells.index[row])}"
            for row, column in zip(rows, columns, strict=True)
        )

    def __eq__(self, other: object) -> bool:
        """Stocks are equal when their data are, whatever their names, units and sources."""
        if not isinstance(other, Stock):
            return NotImplemented
        return self.calendar == other.calendar and self.to_frame().equals(other.to_frame())

    def __repr__(self) -> str:
        span = f"{self.calendar.label(self.times[0])} to {self.calendar.label(self.times[-1])}"
        catch = "with catch" if self.has_catch else "no catch"
        series = f"series {listed(self.series.index)}" if self.surveys else "no index"
        return f"<Stock {self.name!r}: {span}; {series}; {catch}>"

    @property
    def _all_strata(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.strata + _strata_of(self._tables.catch)))

    def _by_time(self, frame: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
        return pd.DataFrame(frame.to_numpy(dtype=float, copy=True), self.times, columns)

    def _catch_by(self, level: str) -> pd.DataFrame:
        catch = self._tables.catch
        parts = {
            part: catch.xs(part, axis=1, level=level).sum(axis=1, skipna=False).to_numpy()
            for part in catch.columns.unique(level)
        }
        return pd.DataFrame(parts, self.times)


def _series_label(survey: str, stratum: str, several_surveys: bool) -> str:
    if stratum == WHOLE:
        return survey
    return f"{survey}:{stratum}" if several_surveys else stratum


def _names(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]


def _strata_of(frame: pd.DataFrame) -> tuple[str, ...]:
    return tuple(stratum for stratum in frame.columns.unique(1) if stratum != WHOLE)


def _total(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.sum(axis=1, skipna=False, min_count=1).to_frame()
