"""Giving each column of a table its role, the surest first."""

import numpy as np
import pandas as pd

from stockbench.data.reading.options import Options
from stockbench.data.reading.tables import vocabulary
from stockbench.data.reading.tables.headers import SYNONYMS, normalised, series_role
from stockbench.data.reading.tables.roles import likeness
from stockbench.data.reading.tables.roles.catch_columns import find_catch, leave_out_parts_and_total
from stockbench.data.reading.tables.roles.column_roles import Roles, headers_named_for
from stockbench.data.reading.tables.roles.error_columns import (
    assign_errors,
    require_errors_match_index,
)
from stockbench.data.reading.tables.roles.index_columns import find_index
from stockbench.data.reading.tables.roles.other_columns import advise_on_other_columns
from stockbench.data.reading.tables.roles.previews import ColumnPreview
from stockbench.data.reading.tables.vocabulary import has_word, stem_of
from stockbench.errors import InputError, listed


def assign_roles(
    cells: pd.DataFrame,
    options: Options,
    *,
    content: str,
    filled_elsewhere: set[str],
    headers_are_series: bool,
    catch: pd.Series | None,
) -> Roles:
    """Return the role of each column. `options.columns` overrides what the headers say.

    Parameters
    ----------
    content : {"index", "catch"}
        What the table must hold, and what its columns are if they name only their series.
    filled_elsewhere : set of str
        The roles that another table fills.
    headers_are_series : bool
        Whether each header is the whole name of a survey or fleet, as in JABBA's tables.
    catch : Series or None
        The catch by year, if another table has it.
    """
    table = ColumnPreview(cells, options, headers_are_series)
    roles = table.roles
    _assign_by_name(table)
    _require(table, "time")
    _refuse_measurements_as_labels(table)
    if not roles.has("catch") and "catch" not in filled_elsewhere:
        find_catch(table, catch_alone=content == "catch" and not _has_index(table))
    if content == "index" and not options.columns.get("index"):
        leave_out_parts_and_total(table, catch)
        find_index(table, catch)
    _require(table, content)
    if content == "index":
        assign_errors(table)
        _refuse_other_years(table)
    for header in roles.headers:
        if table.headers.count(header) > 1:
            raise InputError(
                f"There are two columns named {header!r}. Remove one, or give each a name of its "
                f"own in a single row of headers, such as 'Spring {header}' and 'Fall {header}'."
            )
    if content == "index":
        require_errors_match_index(roles)
        advise_on_other_columns(table, catch_is_elsewhere="catch" in filled_elsewhere)
    return roles


def _assign_by_name(table: ColumnPreview) -> None:
    """Assign each role that a header names, except the catch, whose columns are judged together."""
    roles, free = table.roles, table.free
    error_was_chosen = roles.has("se") or roles.has("cv")
    for role in SYNONYMS:
        matches = headers_named_for(role, free)
        if role == "time" and len(matches) > 1:
            matches = [header for header in matches if "date" not in normalised(header)] or matches
        if roles.has(role) or not matches or (role in ("se", "cv") and error_was_chosen):
            continue
        if role == "catch" or (role == "index" and table.headers_are_series):
            continue
        if len(matches) > 1:
            raise InputError(
                f"The columns {listed(matches)} could each be the {role}. Remove or rename all "
                f"but one, or choose with columns={{{role!r}: {matches[0]!r}}}."
            )
        roles.single[role] = matches[0]


def _require(table: ColumnPreview, role: str) -> None:
    if table.roles.has(role):
        return
    described = [table.roles.with_reason_left_out(header) for header in table.headers]
    message = (
        f"The {role} column is missing. The columns are: {listed(described, most=20)}. "
        f"Name one of them {' or '.join(SYNONYMS[role][:2])}, "
        f"or choose it with columns={{{role!r}: ...}}."
    )
    if role == "index":
        message += " If there is none, give catch_only=True."
    raise InputError(message)


def _has_index(table: ColumnPreview) -> bool:
    return table.roles.has("index") or "index" in map(series_role, table.free)


def _refuse_measurements_as_labels(table: ColumnPreview) -> None:
    """Ask about a column named survey or size that seems to hold an index or sample sizes."""
    for role in ("survey", "stratum", "fleet"):
        header = table.roles.single.get(role)
        if not header or role in table.options.columns or not table.numeric([header]):
            continue
        (values,) = likeness.complete_rows(table.values([header])[header])
        distinct = len(set(values))
        few_rows_a_year = len(set(table.years)) > len(values) / 4
        if distinct >= likeness.FEWEST_VALUES and distinct > len(values) / 2 and few_rows_a_year:
            raise InputError(
                f"Column {header!r} would name each row's {role}, but its numbers seldom "
                f"repeat. If it is an index, give columns={{'index': {header!r}}}; if it does "
                f"name them, columns={{{role!r}: {header!r}}}; otherwise ignore={[header]!r}."
            )


def _refuse_other_years(table: ColumnPreview) -> None:
    """Refuse an index that has its own column of years, if those differ from the rows' years."""
    stems = {stem_of(header) for header in table.roles.of("index")}
    for header in table.numeric(table.free):
        names_a_time = has_word(header, frozenset({"year", "yr", "time"}))
        of_index = stem_of(header) in stems - {""} or has_word(header, vocabulary.INDEX)
        if names_a_time and of_index:
            dates, years = likeness.complete_rows(table.as_years(header), table.years)
            if (dates > 1000).all() and (np.floor(dates) != years).any():
                raise InputError(
                    f"Column {header!r} puts the index in other years than "
                    f"{table.roles.single['time']!r} does. Put each value on the row of its "
                    f"year, or give ignore={[header]!r} if it is there already."
                )
