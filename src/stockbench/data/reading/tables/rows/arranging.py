"""Arranging long rows as a Stock's tables, with the checks that need whole series."""

from collections.abc import Iterator
from difflib import get_close_matches
from itertools import islice

import numpy as np
import pandas as pd

from stockbench.data.calendar import Calendar
from stockbench.data.labels import natural_order
from stockbench.data.long_table import COVARIATE_PREFIX
from stockbench.data.pooling import WHOLE, Tables, columns_of
from stockbench.data.reading.faults import Faults
from stockbench.data.reading.limits import require_within
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables.rows.totals import warn_of_unnamed_totals
from stockbench.errors import listed

ONLY_SURVEY = "index"
MOST_LISTED = 100


def label_of(step: int, calendar: Calendar) -> str:
    return calendar.label(calendar.times([step])[0])


def arrange(rows: pd.DataFrame, catch_by: str | None, calendar: Calendar, faults: Faults) -> Tables:
    """Return the rows as a Stock's tables, or raise an InputError with every fault found so far."""
    present = rows.loc[rows["index"].notna() | rows["catch"].notna(), "step"]
    steps = pd.RangeIndex(present.min(), present.max() + 1)
    series = len(rows[["survey", "stratum", "fleet"]].drop_duplicates())
    require_within("series", series / 2)
    covariate_count = sum(name.startswith(COVARIATE_PREFIX) for name in rows.columns)
    require_within("cells when its gaps are filled", len(steps) * series * (1 + covariate_count))

    def pivoted(chosen: pd.DataFrame, name: str, value: str) -> pd.DataFrame:
        """Return a column for each name and stratum. Rows may repeat a value, but must agree."""
        chosen = chosen[chosen[value].notna()]
        if chosen.empty:
            return pd.DataFrame(np.empty((len(steps), 0)), steps, columns_of([]))
        keys = ["step", name, "stratum"]
        distinct = chosen.drop_duplicates([*keys, value])
        # Conflicting values of the index have already been reported.
        clashes = distinct[distinct.duplicated(keys, False) & (name != "survey")]
        for (step, *_), group in islice(clashes.groupby(keys), MOST_LISTED):
            faults.add(
                group.index,
                f"the year {label_of(step, calendar)} is repeated with different values of "
                f"{value}: {listed(group[value])}. Keep one.",
            )
        wide = distinct.drop_duplicates(keys).pivot(index="step", columns=keys[1:], values=value)
        pairs = sorted(wide.columns, key=lambda pair: [natural_order(part) for part in pair])
        return wide.reindex(index=steps, columns=columns_of(pairs)).astype(float)

    index = pivoted(rows, "survey", "index")
    _check_every_series_is_observed(rows, index, faults)
    se = pivoted(rows, "survey", "se").reindex(columns=index.columns).where(index.notna())
    catches = rows.assign(stratum=WHOLE) if catch_by == "total" else rows
    catch = pivoted(catches, "fleet", "catch")
    catch_cv = pivoted(catches, "fleet", "catch_cv").reindex(columns=catch.columns)
    covariate_table = pivoted(
        _covariate_rows(rows, list(index.columns.unique(1))), "name", "covariate"
    )
    faults.messages += [
        *_faults_of_catch(catch, catch_by),
        *_lack_of_overlap(index, catch, calendar),
    ]
    faults.raise_any()
    for table in (index, catch):
        warn_of_unnamed_totals(table)
    _warn_of_repeats_by_season(catch, calendar)
    _warn_of_misspellings(index, calendar)
    return Tables(index, se, catch, catch_cv.where(catch.notna()), covariate_table)


def _check_every_series_is_observed(
    rows: pd.DataFrame, index: pd.DataFrame, faults: Faults
) -> None:
    named = rows[(rows["survey"] != ONLY_SURVEY) & ~rows["survey"].isin(index.columns.unique(0))]
    for survey, group in named.groupby("survey"):
        faults.add(
            group.index,
            f"the index {survey!r} has no observations. Remove its column or its rows, or empty "
            "their survey.",
        )


def _covariate_rows(rows: pd.DataFrame, strata: list[str]) -> pd.DataFrame:
    """Return a row for each covariate and stratum. A value that names no stratum holds for all."""
    roles = [role for role in rows.columns if role.startswith(COVARIATE_PREFIX)]
    long = rows.melt(["step", "stratum"], roles, "name", "covariate", ignore_index=False)
    long["name"] = [name.removeprefix(COVARIATE_PREFIX) for name in long["name"]]
    long["stratum"] = [strata if name == WHOLE else [name] for name in long["stratum"]]
    return long.explode("stratum")


def _faults_of_catch(catch: pd.DataFrame, catch_by: str | None) -> Iterator[str]:
    strata, fleets = catch.columns.unique(1), catch.columns.unique(0)
    if len(strata) < 2:
        return
    if WHOLE in strata:
        yield (
            "Some catch has a stratum and some has none, so it may be counted twice. Give all of "
            "it by stratum, or all as totals with catch_by='total'."
        )
    alike = all(not (catch[fleet].max(axis=1) > catch[fleet].min(axis=1)).any() for fleet in fleets)
    if catch_by is None and alike and (catch.count(axis=1) > len(fleets)).any():
        yield (
            "Every stratum has the same catch in every year. If that is the total, repeated on "
            "each row, give catch_by='total'; if it is each stratum's own, catch_by='stratum'."
        )


def _lack_of_overlap(index: pd.DataFrame, catch: pd.DataFrame, calendar: Calendar) -> Iterator[str]:
    surveyed, caught = (
        table.dropna(how="all").index // calendar.per_year for table in (index, catch)
    )
    if len(surveyed) and len(caught) and not surveyed.isin(caught).any():
        yield (
            f"The index ({surveyed.min()} to {surveyed.max()}) and the catch ({caught.min()} to "
            f"{caught.max()}) share no year. Check the years."
        )


def _warn_of_misspellings(index: pd.DataFrame, calendar: Calendar) -> None:
    """Warn of a name that occurs once or twice, exactly where a longer series lacks a value."""
    seen = index.notna().to_numpy()
    counts = seen.sum(axis=0)
    names = [" ".join(part for part in pair if part not in (ONLY_SURVEY, WHOLE)) for pair in index]
    for rare in np.flatnonzero(counts <= 2)[:5]:
        lacking = np.flatnonzero((counts > 2) & ~seen[seen[:, rare]].any(axis=0))
        # A short series is likely to be meant only if its name is within the rare one, as in "Bay."
        meant = [
            names[k]
            for k in lacking
            if counts[k] >= 6 or names[k].casefold() in names[rare].casefold()
        ]
        if meant:
            likely = get_close_matches(names[rare], meant, n=1, cutoff=0)[0]
            when = label_of(index.index[seen[:, rare]][0], calendar)
            warn(
                f"{names[rare]!r} comes in {when}, where {likely!r} is missing, and hardly "
                "anywhere else. Is it misspelt?"
            )


def _warn_of_repeats_by_season(catch: pd.DataFrame, calendar: Calendar) -> None:
    years = catch.groupby(catch.index // calendar.per_year)
    if (
        (years.count() > 1).any(axis=None)
        and not (years.max() > years.min()).any(axis=None)
        and (years.max().nunique() > 1).any()
    ):
        warn(
            "Every season of a year has the same catch, and they are added. If that is the year's "
            "catch repeated, divide it among them, or name the season's column as the survey."
        )
