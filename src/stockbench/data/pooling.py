"""The tables inside a Stock, and how their parts are pooled."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

WHOLE = "all"
"""The stratum or fleet of data that are not divided."""

Reducer = Callable[[pd.DataFrame], pd.DataFrame]


@dataclass(frozen=True)
class Tables:
    """The data inside a Stock.

    Each table has a row for every step from the first to the last, and NaN is a missing value.
    Columns are (survey, stratum) for `index` and `se`, (fleet, stratum) for `catch` and
    `catch_cv`, and (name, stratum) for `covariates`.
    """

    index: pd.DataFrame
    se: pd.DataFrame
    catch: pd.DataFrame
    catch_cv: pd.DataFrame
    covariates: pd.DataFrame

    def frames(self) -> list[pd.DataFrame]:
        return [getattr(self, field.name) for field in fields(self)]

    def map(self, change: Reducer) -> "Tables":
        return Tables(*(change(frame) for frame in self.frames()))

    def pool(self, index: Reducer, total: Reducer, mean: Reducer) -> "Tables":
        """Pool the index one way, the catch as a total and the covariates as a mean.

        Relative errors are averaged by size. That takes the parts' errors as fully correlated,
        as when they come from the same tows, and so never understates the pooled error.
        """
        return Tables(
            index=index(self.index),
            se=pooled_error(self.index, self.se, index),
            catch=total(self.catch),
            catch_cv=pooled_error(self.catch, self.catch_cv, total),
            covariates=mean(self.covariates),
        )


def pooled_error(values: pd.DataFrame, errors: pd.DataFrame, reduce: Reducer) -> pd.DataFrame:
    """Return the errors' mean weighted by the values: Σ value × error / Σ value."""
    # A part of size zero adds no error, whether or not one is given for it.
    return reduce((values * errors).mask(values == 0, 0.0)) / reduce(values)


def with_mean_per_fish(pooled: Tables, parts: Tables, name: str, summed: Reducer) -> Tables:
    """Return `pooled` with this covariate averaged over the fish surveyed, not over the strata.

    Merged numbers times the merged weight are then the biomass that the parts had. Surveys that
    share a covariate are counted together, and a time with no fish keeps the plain mean.
    """
    values = parts.covariates[[name]]
    by_stratum = parts.index.T.groupby(level=1).sum().T
    numbers = by_stratum.reindex(columns=values.columns.get_level_values(1)).to_numpy()
    counts = pd.DataFrame(numbers, values.index, values.columns)
    covariates = pooled.covariates.copy()
    covariates.update(pooled_error(counts, values, summed))
    return replace(pooled, covariates=covariates)


def columns_of(pairs: list[tuple[str, str]]) -> pd.MultiIndex:
    """Return (name, stratum) pairs as the columns of one of the `Tables`."""
    return pd.MultiIndex.from_arrays(
        [[pair[0] for pair in pairs], [pair[1] for pair in pairs]], names=["name", "stratum"]
    )


def across_strata(
    renamed: Mapping[str, str], *, mean: bool, weights: Mapping[str, float] | None = None
) -> Reducer:
    """Return a function that sums or averages the strata that get the same new name.

    A missing part gives NaN.
    """

    def reduce(frame: pd.DataFrame) -> pd.DataFrame:
        members: dict[tuple[str, str], list[tuple[int, str]]] = {}
        for place, (name, stratum) in enumerate(frame.columns):
            members.setdefault((name, renamed.get(stratum, stratum)), []).append((place, stratum))
        values, pooled = frame.to_numpy(dtype=float), np.empty((len(frame), len(members)))
        for target, parts in enumerate(members.values()):
            shares = [1.0 if weights is None else weights[stratum] for _, stratum in parts]
            total = (values[:, [place for place, _ in parts]] * shares).sum(axis=1)
            pooled[:, target] = total / sum(shares) if mean else total
        return pd.DataFrame(pooled, frame.index, columns_of(list(members)))

    return reduce


def across_seasons(per_year: int, *, mean: bool) -> Reducer:
    """Return a function that sums or averages each year's seasons. A missing season gives NaN."""

    def reduce(frame: pd.DataFrame) -> pd.DataFrame:
        total = frame.groupby(frame.index // per_year).sum(min_count=per_year)
        return total / per_year if mean else total

    return reduce
