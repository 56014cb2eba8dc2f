"""Judging which candidate columns add up to the catch, and asking about any in doubt."""

from collections.abc import Iterator, Mapping
from typing import NoReturn

import numpy as np

from stockbench.arrays import Floats
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables import vocabulary
from stockbench.data.reading.tables.headers import is_stratum, role_of, series_name, series_of
from stockbench.data.reading.tables.roles import likeness
from stockbench.data.reading.tables.vocabulary import (
    CATCH,
    DISCARDS,
    TOTAL,
    TOTAL_LABEL,
    has_word,
    words_of,
)
from stockbench.errors import InputError, listed

WHOLE_CATCH = frozenset({"catch", "catches", "removals", "yield", "ct"})
"""These words name the whole catch, whereas landings may have discards to be added to them."""
NUMBERS = frozenset({"numbers", "number", "num", "individuals"})
MOST_COMPARED = 40
"""A column is compared with at most this many others, which keeps a very wide table quick."""


def choose_catch(columns: Mapping[str, Floats], years: Floats) -> tuple[list[str], dict[str, str]]:
    """Return the headers of the columns to add and, by header, why each other is left out.

    A column that is named as a total but is not the sum is kept, to be checked year by year.
    """
    headers = list(columns)
    if len(headers) == 1:
        return headers, {}
    if named := [header for header in headers if names_the_catch(header)]:
        return _beside_a_named_catch(columns, named)
    totals = [header for header in headers if is_named_total(header)]
    if len(totals) > 1:
        _ask({totals[0]: f"and {totals[1]!r} are both named as totals"}, headers, totals)
    for header in totals or headers:
        others = {name: values for name, values in columns.items() if name != header}
        if _is_their_sum(columns[header], others) and not _may_be_a_share(header, columns):
            return list(others), {header: f"the sum of {listed(others)}"}
    if totals:
        return headers, {}
    _refuse_two_divisions(columns)
    doubts: dict[str, str] = {}
    # Of two similar columns, ask about the one whose header is less like a fleet's, or the later.
    for header in sorted(headers, key=_is_named_part, reverse=True)[::-1]:
        others = {name: x for name, x in columns.items() if name not in {header, *doubts}}
        if not others:
            continue
        if reason := next(_doubts(header, columns[header], others, years), None):
            doubts[header] = reason
    if doubts:
        _ask(doubts, headers, list(doubts))
    if not all(map(_is_named_part, headers)):
        warn(
            f"The catch is read as the sum of the fleets {listed(headers)}, though their names do "
            "not show that each is one. If one is not, name it in `ignore`."
        )
    return headers, {}


def names_the_catch(header: str) -> bool:
    """Return whether a header names the catch and no fleet, as Landings (t) or tonnes does."""
    return (
        role_of(header) == "catch"
        or header in ("ct", "Ct")
        or vocabulary.is_only_a_mass(header)
        or (has_word(header, CATCH) and vocabulary.only_words(header, CATCH, TOTAL))
    )


def is_named_total(header: str) -> bool:
    name = series_name(header, "catch")
    return bool(TOTAL_LABEL.fullmatch(name)) or vocabulary.only_words(name, TOTAL)


def _is_named_part(header: str) -> bool:
    return vocabulary.names_a_fleet(header) or has_word(header, CATCH) or is_stratum(header)


def _is_their_sum(total: Floats, parts: Mapping[str, Floats]) -> bool:
    """Return whether the parts add up to the total in every year that has a total."""
    values = list(parts.values())
    if len(values) < 2 or np.nansum(total) < 0.9 * np.nansum(values[0][np.isfinite(total)]):
        return False
    alone = (total > 0) & ~np.isfinite(values).any(axis=0)
    return not alone.any() and likeness.share_that_adds_up(total, values) == 1


def _may_be_a_share(header: str, columns: Mapping[str, Floats]) -> bool:
    """Return whether the column may be a fixed share of the catch, and so a sum only by chance.

    Trawl equals Line plus Net if it was given half of each year's catch.
    """
    name = series_name(header, "catch")
    is_part = vocabulary.names_a_fleet(name) or is_stratum(name)
    return is_part and likeness.in_fixed_shares(list(columns.values()))


def _refuse_two_divisions(columns: Mapping[str, Floats]) -> None:
    """Ask if some columns add up to the same as the rest, as a catch by gear and by flag does."""
    half = np.nansum(list(columns.values()), axis=0) / 2
    if (half > 0).sum() < likeness.FEWEST_VALUES or likeness.in_fixed_shares([*columns.values()]):
        return
    first = likeness.parts_of(half, columns)
    second = [header for header in columns if header not in first]
    if first and len(second) > 1:
        raise InputError(
            f"The columns {listed(first)} add up to the same as {listed(second)}, so they may be "
            f"one catch divided in two ways. To count it once, give ignore={second!r}. Otherwise "
            f"name the columns to add, as in columns={{'catch': {list(columns)[:20]!r}}}."
        )


def _beside_a_named_catch(
    columns: Mapping[str, Floats], named: list[str]
) -> tuple[list[str], dict[str, str]]:
    """Choose as `choose_catch` does, where the `named` columns are named as the catch itself."""
    for header in named:
        others = {name: values for name, values in columns.items() if name != header}
        parts = likeness.parts_of(columns[header], others)
        rest = [name for name in others if name not in parts]
        if parts and not any(name in named or _is_named_part(name) for name in rest):
            complete = np.isfinite([others[name] for name in parts]).all()
            if len(named) == 1 and not rest and complete and _is_their_sum(columns[header], others):
                return parts, {header: f"the sum of {listed(parts)}"}
            if not rest or has_word(header, WHOLE_CATCH):
                return [header], dict.fromkeys(parts, f"a part of {header}")
    first, rest = named[0], [header for header in columns if header not in named]
    if len(named) > 1:
        raise InputError(
            f"The columns {listed(named)} could each be the catch. Remove or rename all but one, "
            f"or choose with columns={{'catch': {first!r}}}."
        )
    if has_word(first, WHOLE_CATCH):
        unsure = [header for header in rest if _is_named_part(header)]
    else:
        unsure = [header for header in rest if not vocabulary.only_words(header, DISCARDS)]
        sure = {name: values for name, values in columns.items() if name not in unsure}
        if len(unsure) == 1 and _is_their_sum(columns[unsure[0]], sure):
            return list(sure), {unsure[0]: f"the sum of {listed(sure)}"}
        if not unsure and all(likeness.same_years(columns[first], columns[name]) for name in rest):
            warn(
                f"The catch is read as the sum of {listed(columns)}. For {first!r} alone, give "
                f"columns={{'catch': {first!r}}}."
            )
            return list(columns), {}
        unsure = unsure or rest
    if unsure:
        raise InputError(
            f"Beside {first!r}, {listed(map(repr, unsure))} may be more catch, a part of it, or "
            f"something else. Give columns={{'catch': {first!r}}} to read it alone, or name the "
            f"columns to add, as in columns={{'catch': {[first, *unsure][:20]!r}}}."
        )
    return [first], {}


def _doubts(
    header: str, values: Floats, others: Mapping[str, Floats], years: Floats
) -> Iterator[str]:
    """Yield each reason to doubt that this column is one more part of the catch."""
    name, summed = series_name(header, "catch"), np.nansum(list(others.values()), axis=0)
    searched = len(others) <= MOST_COMPARED
    if searched and (parts := likeness.parts_of(values, others)):
        shares = {header: values} | {part: others[part] for part in parts}
        if len(parts) == len(others) or not _may_be_a_share(header, shares):
            yield f"is the sum of {listed(parts)}, or nearly, and would be counted twice"
    if has_word(header, TOTAL):
        yield "is named as a total"
    if series_of(header):
        for other in others:
            same_fleet = series_name(other, "catch").casefold() == name.casefold()
            if same_fleet and set(words_of(other)) & CATCH != set(words_of(header)) & CATCH:
                yield f"and {other!r} may be the same fish"
    for other in list(others)[:MOST_COMPARED]:
        if vocabulary.is_named_after(header, other):
            yield f"is named after {other!r}, and may be the same fish"
    if has_word(header, NUMBERS) and not all(has_word(other, NUMBERS) for other in others):
        yield "may be in numbers, where the others are in weight"
    if kind := vocabulary.kind_if_not_a_series(header, vocabulary.stems_of(others)):
        yield f"has a name that suggests {kind}"
    if vocabulary.names_a_fleet(name) or is_stratum(name):
        return
    if likeness.rise_with_the_years(values, years):
        yield "rises evenly with the years, as a date or a row number does"
    if likeness.are_set_by_hand(values) and not all(map(likeness.are_set_by_hand, others.values())):
        yield "is in round numbers or seldom changes, as a quota does"
    if likeness.is_function_of(values, summed) and not likeness.in_fixed_shares([*others.values()]):
        yield f"is a function of the sum of {listed(others)}"
    if likeness.stays_below(0.98 * summed, values) and likeness.stays_below(values, 1.25 * summed):
        yield f"is always as large as {listed(others)} together or a little more, as a total is"
    if _is_named_part(header):
        for other, catch in list(others.items())[:MOST_COMPARED]:
            not_far_below = likeness.stays_below(0.8 * catch, values)
            if not_far_below and likeness.stays_below(0.8 * values, catch):
                yield f"is always close to {other!r}, and may be another figure for the same fish"
        return
    numbered = vocabulary.numbered([header, *others])
    fleets = [other for other in others if _is_named_part(other) or other in numbered]
    if header in numbered:
        return
    if fleets:
        yield f"is not named as a fleet or a catch, though {fleets[0]!r} is"
    for other in list(others)[:MOST_COMPARED]:
        if likeness.is_function_of(values, others[other]):
            yield f"is a function of {other!r}"


def _ask(doubts: Mapping[str, str], candidates: list[str], suspects: list[str]) -> NoReturn:
    raise InputError(
        " ".join(f"Column {header!r} {reason}." for header, reason in doubts.items())
        + f" To leave {'it' if len(suspects) == 1 else 'them'} out of the catch, give "
        f"ignore={suspects!r}. Otherwise name the columns to add, as in "
        f"columns={{'catch': {candidates[:20]!r}}}."
    )
