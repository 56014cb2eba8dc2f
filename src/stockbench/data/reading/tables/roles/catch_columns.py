"""Finding the columns of the catch. The rules are the same for a file, a sheet and a folder."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbench.data.reading.cells import text_of
from stockbench.data.reading.limits import require_within
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables import vocabulary
from stockbench.data.reading.tables.headers import normalised, role_of, series_name, series_role
from stockbench.data.reading.tables.roles import likeness
from stockbench.data.reading.tables.roles.catch_doubts import (
    MOST_COMPARED,
    WHOLE_CATCH,
    choose_catch,
    is_named_total,
    names_the_catch,
)
from stockbench.data.reading.tables.roles.column_roles import (
    headers_by_series,
    headers_named_for,
    warn_of_guessed_role,
)
from stockbench.data.reading.tables.roles.previews import ColumnPreview
from stockbench.data.reading.tables.vocabulary import has_word
from stockbench.errors import listed

NOT_CATCH_WORDS = (vocabulary.INDEX - {"est", "estimate", "biomass"}) | {"per"}


def find_catch(table: ColumnPreview, catch_alone: bool) -> None:
    """Give the role of catch to one column or several.

    Beside an index, only a header can show a catch. In a table of catch alone, any column may be.
    """
    roles, free = table.roles, table.free
    named = headers_named_for("catch", free) or _cmsy_catch(free)
    if catch_alone:
        headers = _candidates_in_catch_table(table, named)
    elif len(named) > 1:
        headers = named + [header for header in free if has_word(header, vocabulary.DISCARDS)]
    else:
        headers = named or _possible_catches(table, _named_as_series(table))
        headers = headers + _discards_to_add(table, headers)
    require_within("series", len(headers))
    if len(headers) > 1:
        headers, left_out = choose_catch(table.values(headers), table.years)
        roles.left_out |= left_out
    if len(headers) > 1:
        names = {header: _fleet_name(table, header) for header in headers}
        roles.by_series["catch"] = headers_by_series(names)
        discards = [
            header for header in headers if vocabulary.only_words(header, vocabulary.DISCARDS)
        ]
        # Beside a column that is named as the catch itself, `choose_catch` has given this warning.
        if discards and not catch_alone and not any(map(names_the_catch, headers)):
            warn(
                f"The catch is read as the sum of {listed(headers)}. To leave the discards out, "
                f"give ignore={discards!r}."
            )
    elif headers:
        roles.single["catch"] = headers[0]
        if not catch_alone and headers[0] not in named:
            warn_of_guessed_role(headers[0], "catch")


def leave_out_parts_and_total(table: ColumnPreview, catch_elsewhere: pd.Series | None) -> None:
    """Leave out the columns that add up to the catch, and any that is the sum of its columns.

    Their values show what they are, so they are not taken for surveys whatever their names.
    """
    roles = table.roles
    headers = [
        header
        for header in table.numeric(table.free)
        if header not in roles.left_out and series_role(header) != "index"
    ]
    if not headers:
        return
    columns, catches = table.values(headers), table.values(roles.of("catch"))
    totals = dict(catches)
    if len(catches) > 1:
        totals["the catch"] = np.sum(list(catches.values()), axis=0)
        for header, values in columns.items():
            if likeness.share_that_adds_up(values, list(catches.values())) == 1:
                roles.left_out[header] = f"the sum of {listed(catches)}"
    if catch_elsewhere is not None:
        totals["the catch"] = catch_elsewhere.reindex(table.years).to_numpy(float)
    for name, total in list(totals.items())[-MOST_COMPARED:]:
        rest = {header: columns[header] for header in headers if header not in roles.left_out}
        if (total > 0).sum() >= likeness.FEWEST_VALUES:
            parts = likeness.needed_parts_of(total, rest)
            roles.left_out |= dict.fromkeys(parts, f"a part of {name}")


def _discards_to_add(table: ColumnPreview, landings: list[str]) -> list[str]:
    """Return the columns of discards that have the same years as these landings.

    There are none to add to a column named Catch, which may include them already.
    """
    if "fleet" in table.roles.single or any(has_word(header, WHOLE_CATCH) for header in landings):
        return []
    discards = table.numeric(
        [header for header in table.free if vocabulary.only_words(header, vocabulary.DISCARDS)]
    )
    if not landings or not discards:
        return []
    landed = np.sum(list(table.values(landings).values()), axis=0)
    return [
        header
        for header, values in table.values(discards).items()
        if likeness.same_years(values, landed)
    ]


def _candidates_in_catch_table(table: ColumnPreview, named: list[str]) -> list[str]:
    """Return the columns that may be catch, of which the `named` ones are named as it."""
    numeric = [header for header in table.numeric(table.free) if role_of(header) in (None, "catch")]
    unnamed = _possible_catches(table, [header for header in numeric if header not in named])
    if named:
        return named if "fleet" in table.roles.single else named + unnamed
    if unnamed and table.is_long(unnamed):
        if series := _named_as_series(table):
            return series
        if len(unnamed) == 1:
            return []
    return unnamed


def _possible_catches(table: ColumnPreview, headers: Sequence[str]) -> list[str]:
    """Leave out the columns that cannot be a catch, and return the rest."""
    left_out = table.roles.left_out
    for header in headers:
        if kind := vocabulary.other_kind(header):
            left_out[header] = kind
        elif has_word(header, NOT_CATCH_WORDS):
            left_out[header] = "an index"
    kept = table.leave_out_years(headers)
    empty = [header for header in kept if table.cells[header].map(text_of).eq("").all()]
    if len(empty) < len(kept) or headers_named_for("catch", table.free):
        left_out.update(dict.fromkeys(empty, "empty"))
    return [header for header in kept if header not in left_out]


def _named_as_series(table: ColumnPreview) -> list[str]:
    """Return the numeric columns with headers such as catch_Large, TrawlCatch or Captura."""
    headers = [
        header
        for header in table.free
        if series_role(header) == "catch" or _has_catch_at_an_end(header)
    ]
    return table.numeric([header for header in headers if not role_of(header)])


def _has_catch_at_an_end(header: str) -> bool:
    words = [word for word in vocabulary.words_of(header) if word not in vocabulary.MASS]
    at_an_end = not vocabulary.CATCH.isdisjoint(words[:1] + words[-1:])
    return at_an_end and not vocabulary.possible_other_kind(header)


def _cmsy_catch(headers: Sequence[str]) -> list[str]:
    """Return CMSY's column ct. CT in capitals is Connecticut, unless CMSY's bt is beside it."""
    beside_bt = "bt" in map(normalised, headers)
    return [
        header
        for header in headers
        if header in ("ct", "Ct") or (beside_bt and normalised(header) == "ct")
    ]


def _fleet_name(table: ColumnPreview, header: str) -> str:
    if is_named_total(header):
        return "Total"
    return header if table.headers_are_series else series_name(header, "catch")
