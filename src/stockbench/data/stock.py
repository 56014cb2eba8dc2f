"""One stock's survey indices, catch and covariates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from stockbench.data import provisional
from stockbench.data.arranging import write_long
from stockbench.data.calendar import Calendar
from stockbench.data.columns import Columns
from stockbench.data.long_format import Reading, read_tables
from stockbench.data.pooling import (
    WHOLE,
    Tables,
    across_seasons,
    across_strata,
    pooled_error,
    with_mean_per_fish,
)
from stockbench.data.reading.options import Options
from stockbench.data.sheets import sheet_of
from stockbench.data.units import Units
from stockbench.errors import InputError, listed, require_known

WEIGHT, APPLIED_WEIGHT = "weight", "applied_weight"
"""The covariate that holds one fish's weight, and its name in a table whose index has it in."""
LAPSE_YEARS = 5


@dataclass(frozen=True, eq=False, repr=False)
class Stock:
    """Immutable data for one stock. Build it with `read_stock` or `Stock.from_frame`.

    A *series* is one stratum of one survey. Its label is the stratum where there is one survey,
    the survey where there are no strata, and "survey:stratum" otherwise.
    """

    _tables: Tables
    calendar: Calendar
    name: str = "stock"
    units: Units = field(default_factory=Units)
    source: str = ""
    later_surveys: tuple[str, ...] = ()
    """Surveys that `until` left out because they had not begun, or `before_surveys` did."""
    cut_from: float | None = None
    """The last time of the data that `until` shortened."""
    timing: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """When a survey begins and ends, as fractions of the year, where the files say."""
    account: tuple[str, ...] = ()
    """The role that each column was given when it was read, in words."""
    provisional_from: float | None = None
    """The first time whose catch `with_provisional_catch` gave."""
    weighed: bool = False
    """Whether `biomass` has multiplied the index by weights."""
    earlier_strata: tuple[tuple[str, ...], ...] | None = ()
    """Each set of strata that was merged to give these. None if it was stored without them."""

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        columns: Columns | None = None,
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
        """Build a stock from a table, by the rules and with the options of `read_stock`."""
        options = Options.given(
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
        return cls.of(
            read_tables({options.needed: sheet_of(frame)}, options), name, units, source, {}
        )

    @classmethod
    def of(
        cls,
        found: Reading,
        name: str,
        units: Units | None,
        source: str,
        timing: Mapping[str, tuple[float, float]],
    ) -> "Stock":
        labels = (name, units or found.units, source)
        return cls(found.tables, found.calendar, *labels, timing=timing, account=found.account)

    def to_frame(self) -> pd.DataFrame:
        """The long table from which `from_frame` builds the same data."""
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
        return self.calendar.times(self._tables.index.index[-1] + np.arange(1, steps + 1))

    @property
    def surveys(self) -> tuple[str, ...]:
        return tuple(self._tables.index.columns.unique(0))

    @property
    def ended_surveys(self) -> tuple[str, ...]:
        """Those last run over five years, and two of their usual intervals, before another was."""
        seen = self._tables.index.notna()
        steps = {name: seen.index[seen[name].any(axis=1)].to_numpy() for name in self.surveys}
        latest = max((run[-1] for run in steps.values() if len(run)), default=0)

        def ended(run: np.ndarray) -> bool:
            usual = np.median(np.diff(run)) if len(run) > 1 else 0
            allowed = max(LAPSE_YEARS * self.calendar.per_year, 2 * usual)
            return not len(run) or latest - run[-1] > allowed

        return tuple(name for name, run in steps.items() if ended(run))

    @property
    def strata(self) -> tuple[str, ...]:
        """Empty where the index is not divided."""
        return _strata_of(self._tables.index)

    @property
    def series(self) -> pd.DataFrame:
        """The survey and stratum of each series, by label."""
        return self._series.copy()

    @cached_property
    def _series(self) -> pd.DataFrame:
        pairs = list(self._tables.index.columns)
        several = len(self.surveys) + len(self.later_surveys) > 1
        labels = [
            survey if stratum == WHOLE else f"{survey}:{stratum}" if several else stratum
            for survey, stratum in pairs
        ]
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
        return tuple(self._tables.covariates.columns.unique(0))

    def covariate(self, name: str) -> pd.DataFrame:
        """One covariate, by time and series."""
        require_known("covariate", [name], self.covariates)
        values = self._tables.covariates[name].reindex(columns=self.series["stratum"])
        return self._by_time(values, self.series.index)

    def until(self, time: float, season: str | None = None) -> "Stock":
        """The data as they stood at the end of year `time`, or of one season of it.

        A fractional time, as `times` gives for seasonal data, ends at that season.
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
        """As if these surveys had not begun. The other series keep their labels."""
        later = tuple(surveys)
        kept = [survey for survey in self.surveys if survey not in later]
        return replace(self, later_surveys=self.later_surveys + later).select(surveys=kept)

    def since(self, year: int) -> "Stock":
        """The data from the start of this year."""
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
        """Only these surveys and strata. Catch by stratum follows the strata."""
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
        """Sum strata under new names, as in `{"Marge": ["Medium", "Large"]}`."""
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
        if self.earlier_strata is None:
            return replace(self, _tables=tables)
        divisions = (*self.earlier_strata, _strata_of(self._tables.catch), self.strata)
        earlier = tuple(dict.fromkeys(filter(None, divisions)))
        return replace(self, _tables=tables, earlier_strata=earlier)

    def total(self) -> "Stock":
        """Sum over strata, survey by survey. A time that lacks a stratum is missing."""
        return self._summed

    @cached_property
    def _summed(self) -> "Stock":
        return self.merge_strata({WHOLE: self._all_strata}) if self._all_strata else self

    def mean(self, weights: Mapping[str, float] | None = None) -> "Stock":
        """Like `total`, but the index is the mean over strata, weighted by such as their areas."""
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
        """The index times weights: one for each stratum, a table by time and series, or the
        covariate of this name."""
        index = self.index
        if isinstance(weights, str):
            each = self.covariate(weights)
        elif isinstance(weights, pd.DataFrame):
            each = weights.reindex_like(index)
        else:
            by_name = {str(name): weight for name, weight in weights.items()}
            require_known("stratum", by_name, self._all_strata)
            each = index.notna() * self.series["stratum"].map(by_name).astype(float)
        if (lacking := index.notna() & ~(each >= 0)).any(axis=None):
            raise InputError(f"A weight of 0 or more is needed for {self.describe_cells(lacking)}.")
        tables = replace(self._tables, index=self._tables.index * each.to_numpy())
        return replace(self, _tables=tables, units=replace(self.units, index=""), weighed=True)

    def annual(self) -> "Stock":
        """Mean index and summed catch by year. A year that lacks a season is missing."""
        mean = across_seasons(self.calendar.per_year, mean=True)
        pooled = self._tables.pool(mean, across_seasons(self.calendar.per_year, mean=False), mean)
        return replace(self, _tables=pooled, calendar=Calendar())

    def whole_years(self) -> "Stock":
        """`annual`, without a last year that is still under way."""
        if self.calendar.per_year == 1:
            return self
        annual = self.annual()
        return annual.until(annual.times[-1] - 1) if self.seasons_past else annual

    @property
    def seasons_past(self) -> int:
        """Of a last year that is under way."""
        return int(self._tables.index.index[-1] + 1) % self.calendar.per_year

    def fill_catch(self, method: Literal["zero", "interpolate"]) -> "Stock":
        """Fill missing catch in each fleet and stratum: with 0, or along a straight line.

        Before the first value and after the last, "interpolate" holds that value.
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
        """As it stood before the catch of the last `steps` times was in."""
        if not steps:
            return self
        catch, cv = self._tables.catch.copy(), self._tables.catch_cv.copy()
        catch.iloc[-steps:] = cv.iloc[-steps:] = np.nan
        return replace(self, _tables=replace(self._tables, catch=catch, catch_cv=cv))

    def describe_cells(self, cells: pd.DataFrame) -> str:
        """Names the true cells of a table by time and series, for a message."""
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


def _names(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]


def _strata_of(frame: pd.DataFrame) -> tuple[str, ...]:
    return tuple(stratum for stratum in frame.columns.unique(1) if stratum != WHOLE)


def _total(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.sum(axis=1, skipna=False, min_count=1).to_frame()
