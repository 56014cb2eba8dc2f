"""Pairing each column of standard errors or CVs with the index whose name it shares."""

from collections.abc import Sequence
from typing import NoReturn

from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables import vocabulary
from stockbench.data.reading.tables.headers import series_of
from stockbench.data.reading.tables.roles.column_roles import Roles
from stockbench.data.reading.tables.roles.previews import ColumnPreview
from stockbench.data.reading.tables.vocabulary import stem_of, words_of
from stockbench.errors import InputError, listed

OF_ANOTHER_QUANTITY = frozenset().union(
    *(
        words
        for table in (vocabulary.OTHER_KINDS, vocabulary.POSSIBLE_OTHER_KINDS)
        for kind, words in table.items()
        if kind != "an error"
    )
) - {"log", "ln", "percent", "pct", "mean"}


def assign_errors(table: ColumnPreview) -> None:
    """Give each series of the index the column of errors that shares its name."""
    roles = table.roles
    if "index" in roles.single and (roles.has("se") or roles.has("cv")):
        return
    if {"se", "cv"} & table.options.columns.keys():
        return
    names = {header: name for name, header in roles.by_series.get("index", {}).items()}
    pairs = _pair_errors(roles.of("index"), table.numeric(table.free), roles.of("catch"))
    for index, (role, header) in pairs.items():
        if names:
            roles.by_series.setdefault(role, {})[names[index]] = header
        else:
            roles.single[role] = header


def require_errors_match_index(roles: Roles) -> None:
    """Require each column of errors to belong to exactly one series of the index."""
    index = {name.casefold() for name in roles.by_series.get("index", {})}
    for role in ("se", "cv"):
        if index and role in roles.single:
            raise InputError(
                f"Column {roles.single[role]!r} cannot serve a column for each survey. Give each "
                f"its own, as in columns={{{role!r}: [...]}}, or give a row for each survey."
            )
        errors = roles.by_series.get(role, {})
        if unmatched := [header for name, header in errors.items() if name.casefold() not in index]:
            _refuse_unmatched(unmatched)


def _pair_errors(
    indices: Sequence[str], free: Sequence[str], catches: Sequence[str]
) -> dict[str, tuple[str, str]]:
    """Return the role ("cv" or "se") and header of each index's error, by the index's header."""
    kinds = {header: kind for header in free if (kind := vocabulary.error_kind(header))}
    # If an index has several errors, its CV is preferred, and then the error of its log.
    errors = sorted(kinds, key=lambda name: (kinds[name], not vocabulary.is_of_the_log(name)))
    by_stem: dict[str, list[str]] = {"": list(indices)} if len(indices) == 1 else {}
    for header in indices:
        if stem_of(header) or len(indices) > 1:
            by_stem.setdefault(stem_of(header), []).append(header)
    of_other_columns = vocabulary.stems_of([*free, *catches])
    pairs, unmatched = dict[str, tuple[str, str]](), []
    for header in errors:
        matches = by_stem.get(stem_of(header), [])
        if len(matches) == 1:
            if not (set(words_of(header)) - set(words_of(matches[0]))) & OF_ANOTHER_QUANTITY:
                pairs.setdefault(matches[0], (kinds[header], header))
        elif series_of(header) and stem_of(header) not in of_other_columns:
            unmatched.append(header)
    if not unmatched or len(pairs) == len(indices):
        return pairs
    if len(unmatched) > 1 or len(indices) > 1:
        _refuse_unmatched(unmatched)
    (header,) = unmatched
    warn(f"Column {header!r} is read as the {kinds[header]}. If it is not, name it in `ignore`.")
    return {indices[0]: (kinds[header], header)}


def _refuse_unmatched(headers: Sequence[str]) -> NoReturn:
    raise InputError(
        f"The errors in {listed(headers)} belong to no column of the index. Name each for its "
        "series, give both lists in the same order in `columns`, or name them in `ignore`."
    )
