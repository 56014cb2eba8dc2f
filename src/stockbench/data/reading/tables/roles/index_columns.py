"""Finding the columns of the index, unless the analyst has chosen them."""

from collections.abc import Sequence

import pandas as pd

from stockbench.data.reading.limits import require_within
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables import vocabulary
from stockbench.data.reading.tables.headers import (
    is_stratum,
    role_of,
    series_name,
    series_role,
    without_unit,
)
from stockbench.data.reading.tables.roles.column_roles import (
    headers_by_series,
    warn_of_guessed_role,
)
from stockbench.data.reading.tables.roles.index_doubts import Candidates
from stockbench.data.reading.tables.roles.previews import ColumnPreview, catch_by_year
from stockbench.data.reading.tables.vocabulary import TOTAL_LABEL, has_word, stem_of
from stockbench.errors import listed

INDEX_WORDS = vocabulary.INDEX | {"survey", "bt"}
"""One of these words is enough to show that a lone column is the index."""
SURVEY_WORDS = vocabulary.SURVEYS - {"per", "ices", "noaa", "nmfs", "dfo", "mrip"}
"""These words show a survey. A unit does not, nor an agency that also reports the catch."""


def find_index(table: ColumnPreview, catch: pd.Series | None) -> None:
    """Give the role of index to one column or several. `catch` is another table's, by year."""
    roles = table.roles
    named = roles.of("index")
    if not named and not table.headers_are_series:
        named = _possible_indices(table, _named_as_series(table))
    if surveys := _surveys_beside(table, named):
        roles.drop({"index"})
        _take_series(table, {header: without_unit(header) for header in named + surveys}, catch)
        warn(
            f"Each of {listed(named + surveys)} is read as a survey. To leave out "
            f"{listed(surveys)}, give ignore={surveys!r}."
        )
        return
    if roles.has("index"):
        return
    free = [header for header in table.numeric(table.free) if role_of(header) != "time"]
    headers = named or _possible_indices(
        table, [name for name in free if name not in roles.left_out]
    )
    if len(headers) == 1 and not table.headers_are_series:
        if named:
            warn_of_guessed_role(headers[0], "index")
        if named or _is_an_index_alone(table, headers[0]):
            _take_lone_index(table, headers[0])
        return
    if not headers or (not named and table.is_long(headers)):
        likely = [header for header in headers if has_word(header, INDEX_WORDS)]
        if len(likely) == 1:
            _take_lone_index(table, likely[0])
        return
    names = {
        header: series_name(header, "index") if named else without_unit(header)
        for header in headers
    }
    _take_series(table, names, catch)


def _take_series(table: ColumnPreview, names: dict[str, str], catch: pd.Series | None) -> None:
    """Give the role of index to several columns. `names` has the series' name by header."""
    require_within("series", len(names))
    if len(names) > 1:
        _require_no_doubt(table, list(names), catch)
    table.roles.by_series["index"] = headers_by_series(names)


def _surveys_beside(table: ColumnPreview, named: list[str]) -> list[str]:
    """Return the columns that are named as surveys, beside those `named` as a CPUE or an index."""
    roles = table.roles
    if not named or table.has_labels or roles.has("se") or roles.has("cv"):
        return []
    if any(is_stratum(series_name(header, "index")) for header in named):
        return []
    # A column named only Index may have been made from the surveys beside it.
    if roles.has("index") and not has_word(named[0], frozenset({"cpue", "lpue"})):
        return []
    stems = set(map(stem_of, named))
    surveys = [
        header
        for header in table.numeric(table.free)
        if has_word(header, SURVEY_WORDS)
        and vocabulary.names_a_survey(header)
        and not has_word(header, frozenset({"no", "number", "num"}))
        and not role_of(header)
        and stem_of(header) not in stems
    ]
    return _possible_indices(table, surveys)


def _named_as_series(table: ColumnPreview) -> list[str]:
    """Return the numeric columns with headers such as cpue_Large and cpue_Small."""
    return table.numeric(
        [header for header in table.free if series_role(header) == "index" and not role_of(header)]
    )


def _possible_indices(table: ColumnPreview, headers: Sequence[str]) -> list[str]:
    """Leave out the columns that cannot be an index, and return the rest."""
    stems = vocabulary.stems_of([*table.free, *table.roles.of("catch")])
    for header in headers:
        kind = vocabulary.kind_if_not_a_series(header, stems)
        names_a_catch = has_word(header, vocabulary.CATCH, vocabulary.DISCARDS) or header == "ct"
        if not kind and names_a_catch and not has_word(header, INDEX_WORDS):
            kind = "a catch"
        if vocabulary.is_only_a_mass(header):
            kind = "only a unit"
        if table.headers_are_series and len(headers) == 1:
            kind = vocabulary.other_kind(header)
        if kind and role_of(header) != "index":
            table.roles.left_out[header] = kind
    return table.leave_out_years(headers)


def _is_an_index_alone(table: ColumnPreview, header: str) -> bool:
    """Return whether a lone column is shown to be an index, by its name or by having errors."""
    errors = [name for name in table.free if name != header and vocabulary.error_kind(name)]
    return has_word(header, INDEX_WORDS) or stem_of(header) in map(stem_of, errors)


def _take_lone_index(table: ColumnPreview, header: str) -> None:
    table.roles.single["index"] = header
    from_vast = header.casefold().startswith("estimate") and not table.roles.has("catch")
    if from_vast and "fleet" not in table.options.columns:
        table.roles.drop({"fleet"})  # VAST's Fleet names an area.


def _require_no_doubt(table: ColumnPreview, headers: list[str], catch: pd.Series | None) -> None:
    if catch is None:
        catch = catch_by_year(table.cells, table.roles, table.options)
    catch_by_row = None if catch is None else catch.reindex(table.years).to_numpy(float)
    if not table.headers_are_series:
        # A column named Total is checked against its parts later.
        headers = [
            name for name in headers if not TOTAL_LABEL.fullmatch(series_name(name, "index"))
        ]
    candidates = Candidates(
        table.values(headers), table.years, catch_by_row, kind_stated=bool(table.options.wide)
    )
    candidates.require_no_doubt()
