"""Checks on long rows: their labels, their units and their repeats."""

from itertools import islice

import pandas as pd

from stockbench.data.calendar import Calendar
from stockbench.data.pooling import WHOLE
from stockbench.data.reading.cells import read_labels
from stockbench.data.reading.faults import Faults
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables.headers import unit_of
from stockbench.data.reading.tables.rows.arranging import MOST_LISTED, ONLY_SURVEY, label_of
from stockbench.data.reading.tables.rows.interpreted import InterpretedTable
from stockbench.data.reading.tables.rows.seasons import seasons_only_date_surveys
from stockbench.data.units import Units
from stockbench.errors import listed

VALUE_COLUMNS = ("index", "se", "catch", "catch_cv")


def check_labels(rows: pd.DataFrame, faults: Faults) -> None:
    """Report a label that is given on some of the rows that it applies to, but not on all."""
    has_index, has_catch = rows["index"].notna(), rows["catch"].notna()
    needs_season = has_index if seasons_only_date_surveys(rows) else has_index | has_catch
    for role, applies, within in [
        ("season", needs_season, None),
        ("survey", has_index, None),
        ("stratum", has_index, "survey"),
        ("stratum", has_catch & ~has_index, None),
        ("fleet", has_catch, None),
    ]:
        chosen = rows[applies]
        for _, group in chosen.groupby(within) if within else [("", chosen)]:
            unnamed = group[role] == ""
            if unnamed.any() and not unnamed.all():
                message = (
                    f"the {role} is empty, but other rows name one. Name it, or write Total if it "
                    "is a total."
                )
                if role == "season":
                    message += " If seasons are surveys, say so in `columns`."
                faults.add(group.index[unnamed], message)


def checked_units(rows: pd.DataFrame, faults: Faults) -> Units:
    """Return the stock's units, and report values that would be added but differ in unit."""
    index_rows, catch_rows = rows[rows["index"].notna()], rows[rows["catch"].notna()]
    unit_of_stratum = {name: unit_of(name, strict=True) for name in rows["stratum"].unique()}
    stated = index_rows["index_unit"]
    index_units = _given_units(
        stated.mask(stated == "", index_rows["stratum"].map(unit_of_stratum))
    )
    for survey, units in index_units.groupby(index_rows["survey"][index_units.index]):
        subject = "index" if survey in ("", ONLY_SURVEY) else f"index of {survey!r}"
        _check_one_unit(units, subject, "keep one with `rows`, or read them as surveys", faults)
    catch_units = _given_units(catch_rows["catch_unit"])
    _check_one_unit(catch_units, "catch", "keep one with `columns` or `rows`", faults)
    return Units(index=_only_unit(index_units), catch=_only_unit(catch_units))


def _given_units(cells: pd.Series) -> pd.Series:
    units = pd.Series(read_labels(cells), cells.index, dtype=object)
    return units[units != ""]


def _only_unit(units: pd.Series) -> str:
    return units.iloc[0] if units.nunique() == 1 else ""


def _check_one_unit(units: pd.Series, subject: str, remedy: str, faults: Faults) -> None:
    if units.nunique() > 1:
        faults.add(
            units.drop_duplicates().index,
            f"the {subject} is in different units ({listed(units.unique())}), which cannot be "
            f"added or joined. Convert them, {remedy}.",
        )


def check_repeats(
    rows: pd.DataFrame, calendar: Calendar, faults: Faults, table: InterpretedTable
) -> None:
    """Warn of rows of the index that are exact repeats, and report repeats that conflict."""
    keys = ["step", "survey", "stratum"]
    observed = rows[rows["index"].notna()]
    # A row for each fleet repeats the index, and that is no conflict.
    again = observed.duplicated([*keys, "fleet", "unread", *VALUE_COLUMNS])
    if again.any():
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
        detail = f" for {' '.join(names)}" if names else ", with no stratum or survey to tell why"
        faults.add(
            group.index,
            f"the year {label_of(step, calendar)} is repeated{detail}. Keep one row for each "
            "year, survey and stratum.",
        )


def _what_tells_apart(table: InterpretedTable) -> str:
    """Return a message that suggests which unread column tells the repeated rows apart."""
    cells = table.cells.loc[:, ~table.cells.columns.duplicated()]
    values = {
        header: list(dict.fromkeys(read_labels(cells[header]))) for header in table.unread[:50]
    }
    varying = sorted(
        (header for header, labels in values.items() if len(labels) > 1),
        key=lambda header: len(values[header]),
    )
    if not varying:
        return "Some years are repeated."
    header, labels = varying[0], values[varying[0]]
    return (
        f"Years are repeated. If one of {listed(varying)} tells these rows apart, keep one of its "
        f"values ({listed(labels, 4)}), as in rows={{{header!r}: {labels[0]!r}}}, or name it in "
        "`columns` as the survey, stratum or season."
    )
