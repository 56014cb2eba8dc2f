"""Rows of time, labels and values from one table or two, checked against each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pandas as pd

from stockbench.data import jabba
from stockbench.data.arranging import MOST_LISTED, ONLY_SURVEY, arrange, label_of
from stockbench.data.calendar import Calendar
from stockbench.data.cells import Faults, read_labels
from stockbench.data.columns import LABEL_ROLES, find, unit_of
from stockbench.data.long_rows import Table
from stockbench.data.pooling import WHOLE, Tables
from stockbench.data.reading.options import Options
from stockbench.data.roles import catch_by_year
from stockbench.data.sheets import Sheet
from stockbench.data.times import MONTHS, calendar_of, far_years
from stockbench.data.totals import without_totals
from stockbench.data.units import Units
from stockbench.data.wide import kinds_of_series
from stockbench.errors import InputError, listed, reading, require_known, warn

OF_INDEX, OF_CATCH = {"index", "se", "cv", "survey"}, {"catch", "catch_cv"}
VALUES = ("index", "se", "catch", "catch_cv")


@dataclass(frozen=True)
class Reading:
    tables: Tables
    calendar: Calendar
    units: Units
    account: tuple[str, ...]
    """The role that each column was given, in words."""


def read_tables(sheets: Mapping[str, Sheet], options: Options) -> Reading:
    """From the table of the "index", that of the "catch", or both; and JABBA's of the "se"."""
    tables = _with_roles(sheets, options)
    of_errors, faults_of_errors = [], []
    if "se" in sheets:
        try:
            of_errors = jabba.add_errors(tables[0], sheets["se"])
        except InputError as error:
            faults_of_errors.append(str(error))
    kinds = kinds_of_series(tables, options.wide)
    rows, faults = _joined(tables, kinds, options)
    faults.messages += faults_of_errors
    rows = without_totals(rows, faults, options)
    _check_labels(rows, faults)
    if rows[options.needed].isna().all():
        faults.raise_any()
        mend = "" if options.catch_only else " A stock needs an index, or catch_only=True."
        header = tables[0].roles.single.get(options.needed, options.needed)
        raise InputError(f"Column {header!r} has no values.{mend}")
    if any(table.roles.has("catch") for table in tables) and rows["catch"].isna().all():
        warn("The column of catch has no values, so the stock has none.")
    try:
        calendar = _place_in_time(rows, options.seasons)
    except InputError as error:
        faults.messages.append(str(error))
        faults.raise_any()
    rows["survey"] = rows["survey"].replace("", ONLY_SURVEY)
    rows[["stratum", "fleet"]] = rows[["stratum", "fleet"]].replace("", WHOLE)
    _check_repeats(rows, calendar, faults, tables[0])
    units = _units(rows, faults)
    arranged = arrange(rows, options.catch_by, calendar, faults)
    account = []
    for table in tables:
        of = f" of {table.sheet.where}" * bool(table.sheet.where and len(tables) > 1)
        account += [line.replace(": ", f"{of}: ", 1) for line in table.account(kinds)]
        if table.unread:
            unread = [header + table.why_unread(header) for header in table.unread]
            warn(
                f"These columns{of} were not read: {listed(unread, 20)}. To use one, name it in "
                "`columns` or `covariates`."
            )
    return Reading(arranged, calendar, units, (*account, *of_errors))


def _with_roles(sheets: Mapping[str, Sheet], options: Options) -> list[Table]:
    if "se" in sheets and not sheets["index"].all_series:
        raise InputError(
            f"The standard errors in {sheets['se'].where} need an index with a column for each "
            "survey. Put them in a column se beside this index."
        )
    first, of_catch = sheets[options.needed], sheets.get("catch")
    if of_catch is None or of_catch is first:
        with reading(first.where or None):
            return [
                Table(first, options, options.needed, OF_INDEX if options.catch_only else set())
            ]
    headers = [*first.cells.columns, *of_catch.cells.columns]
    asked = [*chain(*options.headers.values()), *options.covariates, *options.rows]
    asked += options.ignore
    require_known("column", [own for own in asked if not find(str(own), headers)], headers)
    with reading(of_catch.where or None):
        caught = Table(of_catch, options.within(list(of_catch.cells), OF_INDEX), "catch", OF_INDEX)
    catch = catch_by_year(caught.cells, caught.roles, options)
    with reading(first.where or None):
        index = Table(first, options.within(list(first.cells), OF_CATCH), "index", OF_CATCH, catch)
    return [index, caught]


def _joined(
    tables: Sequence[Table], kinds: Mapping[str, str], options: Options
) -> tuple[pd.DataFrame, Faults]:
    """Rows whose year is at fault are left out, so that the other faults can still be found."""
    parts, messages = [], []
    for table in tables:
        where = table.sheet.where
        with reading(where or None):
            own = table.rows(kinds)
        messages += [
            f"{where}: {message}" if where else message for message in table.faults.messages
        ]
        parts.append(
            own.assign(line=[f"{line} of {where}" for line in own["line"]]) if where else own
        )
    rows = pd.concat(parts, ignore_index=True).dropna(subset="time").reset_index(drop=True)
    rows = rows.assign(**{name: np.nan for name in VALUES if name not in rows})
    for name in ("index_unit", "catch_unit"):
        rows[name] = rows[name].fillna("") if name in rows else ""
    for role in LABEL_ROLES:
        rows[role] = read_labels(rows[role])
    faults = Faults(tables[0].sheet.row_word, list(rows["line"]), messages)
    if len(tables) > 1:
        rows = rows.drop(far_years(rows["time"], faults))
    return rows, faults


def _check_labels(rows: pd.DataFrame, faults: Faults) -> None:
    """A label is given on all of the rows that it applies to, or on none."""
    has_index, has_catch = rows["index"].notna(), rows["catch"].notna()
    for role, applies, scope in [
        ("season", has_index if _seasons_only_date_surveys(rows) else has_index | has_catch, None),
        ("survey", has_index, None),
        ("stratum", has_index, "survey"),
        ("stratum", has_catch & ~has_index, None),
        ("fleet", has_catch, None),
    ]:
        chosen = rows[applies]
        for _, group in chosen.groupby(chosen[scope] if scope else np.zeros(len(chosen))):
            unnamed = group[role] == ""
            if unnamed.any() and not unnamed.all():
                surveys = " If seasons are surveys, say so in `columns`." * (role == "season")
                faults.add(
                    group.index[unnamed],
                    f"the {role} is empty, but other rows name one. Name it, or write Total if it "
                    f"is a total.{surveys}",
                )


def _seasons_only_date_surveys(rows: pd.DataFrame) -> bool:
    """As in a spring survey beside a fall one: each is annual, and so is the catch."""
    named = rows[(rows["season"] != "") & ((rows["survey"] != "") | rows["index"].notna())]
    caught = rows[rows["catch"].notna() & (rows["season"] != "")]
    by_season = caught.groupby(["time", "stratum", "fleet"])["catch"].nunique() > 1
    alone = caught["index"].isna().all() and caught["season"].nunique() > 1
    return bool(
        len(named)
        and (named.groupby("survey")["season"].nunique() == 1).all()
        and not (by_season.any() or alone)
    )


def _place_in_time(rows: pd.DataFrame, seasons: Sequence[str] | None) -> Calendar:
    """Gives each row its `step`."""
    dated = rows[(rows["month"] > 0) & rows["index"].notna()]
    months = dated.groupby(["survey", "stratum", "time"])["month"].nunique()
    if (months > 1).mean() > 0.5 and (rows["season"] == "").all():
        if (rows["month"] > 12).any():
            raise InputError(
                "The dates do not all have their day and month in one order. Write them as "
                "1987-06-15."
            )
        rows["season"] = [MONTHS[month - 1][:3].title() if month else "" for month in rows["month"]]
        if (rows.loc[rows["catch"].notna(), "season"] == "").any():
            raise InputError(
                "The index is by month and the catch by year. Give both by year, or both by month."
            )
    elif seasons is None and _seasons_only_date_surveys(rows):
        rows["season"] = ""
    calendar, places = calendar_of(rows["season"].unique(), seasons)
    season = rows["season"].map(places).astype(float).fillna(0)
    rows["step"] = (rows["time"] * calendar.per_year + season).astype(np.int64)
    return calendar


def _units(rows: pd.DataFrame, faults: Faults) -> Units:
    """What is added together must be in one unit."""
    named = {name: unit_of(name, strict=True) for name in rows["stratum"].unique()}
    found = {}
    for value in ("index", "catch"):
        own = rows[rows[value].notna()]
        units = own[f"{value}_unit"]
        if value == "index":
            units = units.mask(units == "", own["stratum"].map(named))
        units = pd.Series(read_labels(units), own.index, dtype=object)
        units = units[units != ""]
        for survey, part in (
            units.groupby(own["survey"][units.index]) if value == "index" else [("", units)]
        ):
            if part.nunique() > 1:
                of = f" of {survey!r}" * (survey not in ("", ONLY_SURVEY))
                mend = (
                    "keep one with `rows`, or read them as surveys"
                    if value == "index"
                    else "keep one with `columns` or `rows`"
                )
                faults.add(
                    part.drop_duplicates().index,
                    f"the {value}{of} is in different units ({listed(part.unique())}), which "
                    f"cannot be added or joined. Convert them, {mend}.",
                )
        found[value] = units.iloc[0] if units.nunique() == 1 else ""
    return Units(**found)


def _check_repeats(rows: pd.DataFrame, calendar: Calendar, faults: Faults, table: Table) -> None:
    keys = ["step", "survey", "stratum"]
    observed = rows[rows["index"].notna()]
    # A row for each fleet repeats the index, and that is no conflict.
    if (again := observed.duplicated([*keys, "fleet", "unread", *VALUES])).any():
        warn(
            f"The values on {faults.where(observed.index[again])} repeat an earlier row's, and "
            "are counted once."
        )
    observed = observed[~again]
    distinct = observed.drop_duplicates([*keys, "index", "se"])
    differ = distinct.duplicated(keys, False).reindex(observed.index, fill_value=False)
    clashes = observed[differ | observed.duplicated([*keys, "fleet"], False)]
    if len(clashes) and table.unread:
        faults.messages.insert(0, _what_tells_apart(table))
    for (step, survey, stratum), group in islice(clashes.groupby(keys), MOST_LISTED):
        names = [name for name in (survey, stratum) if name not in (ONLY_SURVEY, WHOLE)]
        faults.add(
            group.index,
            f"the year {label_of(step, calendar)} is repeated"
            + (f" for {' '.join(names)}." if names else ", with no stratum or survey to tell why.")
            + " Keep one row for each year, survey and stratum.",
        )


def _what_tells_apart(table: Table) -> str:
    cells = table.cells.loc[:, ~table.cells.columns.duplicated()]
    values = {
        header: list(dict.fromkeys(read_labels(cells[header]))) for header in table.unread[:50]
    }
    few = sorted(
        (header for header, own in values.items() if len(own) > 1),
        key=lambda header: len(values[header]),
    )
    if not few:
        return "Some years are repeated."
    header, own = few[0], values[few[0]]
    return (
        f"Years are repeated. If one of {listed(few)} tells these rows apart, keep one of its "
        f"values ({listed(own, 4)}), as in rows={{{header!r}: {own[0]!r}}}, or name it in "
        "`columns` as the survey, stratum or season."
    )
