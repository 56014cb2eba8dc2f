"""Naming the option that reads a column which could well be more catch, or another survey."""

import numpy as np

from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables import vocabulary
from stockbench.data.reading.tables.headers import role_of
from stockbench.data.reading.tables.roles.catch_columns import NOT_CATCH_WORDS
from stockbench.data.reading.tables.roles.catch_doubts import names_the_catch
from stockbench.data.reading.tables.roles.previews import ColumnPreview
from stockbench.data.reading.tables.vocabulary import has_word
from stockbench.errors import listed


def advise_on_other_columns(table: ColumnPreview, catch_is_elsewhere: bool) -> None:
    """Add to the advice of a table with an index, once its columns have their roles."""
    roles, chosen = table.roles, table.options.columns
    unexplained = [
        header
        for header in table.numeric(table.free)
        if roles.left_out.get(header, "a catch") == "a catch" and not vocabulary.other_kind(header)
    ]
    unread = [
        header for header, values in table.values(unexplained).items() if np.isfinite(values).any()
    ]
    catches = [header for header in unread if _may_be_catch(header, roles.of("catch"))]
    if catches and not catch_is_elsewhere and "catch" not in chosen:
        roles.advice.append(_how_to_read_as_catch(catches, roles.of("catch")))
    if "index" in chosen:
        return
    surveys = [
        header
        for header in unread
        if header not in catches
        and not role_of(header)
        and not vocabulary.names_an_assessment_result(header)
        and not vocabulary.kind_if_not_a_series(header, set())
    ]
    if surveys and not table.has_labels:
        roles.advice.append(
            f"If {_subject(surveys)} a survey too, give "
            f"columns={{'index': {[*roles.of('index'), *surveys]!r}}}."
        )
    if not roles.has("catch") and not catch_is_elsewhere and not table.options.wide:
        _warn_of_fleets_read_as_surveys(roles.of("index"))


def _may_be_catch(header: str, catch: list[str]) -> bool:
    if has_word(header, vocabulary.CATCH, vocabulary.DISCARDS):
        return not has_word(header, NOT_CATCH_WORDS)
    return vocabulary.names_only_a_fleet(header) and not any(map(names_the_catch, catch))


def _how_to_read_as_catch(unread: list[str], catch: list[str]) -> str:
    if not catch:
        return f"If {_subject(unread)} catch, give columns={{'catch': {unread!r}}}."
    advice = (
        f"The catch is read from {listed(map(repr, catch))} alone. If {_subject(unread)} more "
        f"catch, to be added, give columns={{'catch': {[*catch, *unread]!r}}}."
    )
    for header in unread:
        if has_word(header, vocabulary.CATCH):
            return (
                f"{advice} If {header!r} is the whole catch, give columns={{'catch': {header!r}}}."
            )
    return advice


def _warn_of_fleets_read_as_surveys(index: list[str]) -> None:
    fleets = [header for header in index if vocabulary.names_only_a_fleet(header)]
    if fleets and len(index) > 1:
        warn(
            f"The table has no catch, and {_subject(fleets)} named as a fleet but read as a "
            f"survey. If that is the catch, give columns={{'catch': {fleets!r}}}."
        )


def _subject(headers: list[str]) -> str:
    """Return "'A' is" for one header, and "each of 'A', 'B' is" for several."""
    names = listed(map(repr, headers))
    return f"{names} is" if len(headers) == 1 else f"each of {names} is"
