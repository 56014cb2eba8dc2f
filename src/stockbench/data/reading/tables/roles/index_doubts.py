"""Asking about any of the columns side by side that may not be a series of the index."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from stockbench.arrays import Floats
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables import vocabulary
from stockbench.data.reading.tables.headers import is_stratum, series_name
from stockbench.data.reading.tables.roles import likeness
from stockbench.errors import InputError, listed

NEIGHBOURS = 15
"""A column is compared with this many on each side, which keeps a very wide table quick."""
LARGEST_COUNT = 500


@dataclass(frozen=True)
class Candidates:
    """The columns that may be series of the index, with each row's year and catch."""

    values: Mapping[str, Floats]
    years: Floats
    catch: Floats | None
    kind_stated: bool
    """Whether `wide` says what they are, so that an unusual name is no ground for doubt."""

    def require_no_doubt(self) -> None:
        """Raise an InputError for any column in doubt. None is dropped, as it may be a survey."""
        headers = list(self.values)
        doubts: dict[str, str] = {}
        # Of two columns that are alike, the doubt falls on the less well named, or the later.
        for header in sorted(headers, key=self._is_named, reverse=True)[::-1]:
            others = {
                name: self.values[name] for name in _near(header, headers) if name not in doubts
            }
            if reason := next(self._doubts(header, others), None):
                doubts[header] = reason
        if doubts:
            raise InputError(
                " ".join(f"Column {header!r} {reason}." for header, reason in doubts.items())
                + f" To leave {'it' if len(doubts) == 1 else 'them'} out, give "
                f"ignore={list(doubts)!r}. Otherwise name each column of the index, as in "
                f"columns={{'index': {list(self.values)[:20]!r}}}."
            )
        self._warn_of_the_undecided(headers)

    def _warn_of_the_undecided(self, headers: list[str]) -> None:
        """Warn of columns read as surveys only because nothing shows them to be anything else."""
        if self.kind_stated:
            return
        for header in headers:
            reason = None
            if self._stands_out(header):
                reason = "is not named as a survey, though another is"
            elif not self._is_named(header):
                near = {name: self.values[name] for name in _near(header, headers)}
                if alike := _with_same_years(self.values[header], near):
                    reason = next(_describes_another(self.values[header], alike), None)
            if reason:
                warn(
                    f"Column {header!r} {reason}. It is read as one: if it is something else, "
                    f"give ignore={[header]!r}."
                )

    def _doubts(self, header: str, others: Mapping[str, Floats]) -> Iterator[str]:
        """Yield each reason to doubt that this column is a series of the index."""
        values = self.values[header]
        if self._may_be_a_result(header):
            yield "is named as the result of an assessment, which must not be fitted as a survey"
        if is_stratum(series_name(header, "index")):
            return
        yield from self._derived(values, others)
        if self._may_be_a_fleet(header):
            yield "is named as a fleet, and follows the catch as a part of it would"
        if not self._is_named(header):
            yield from self._unlike_a_survey(values, others)
        if self.kind_stated:
            return
        if len(others) > 1 and all(is_stratum(series_name(name, "index")) for name in others):
            yield f"stands beside the strata {listed(others)}, and is not named as one"
        if others and vocabulary.only_words(header, frozenset({"biomass", "est", "estimate"})):
            yield f"may be the index, a model's estimate, or a survey beside {listed(others)}"
        beside = _with_same_years(values, others)
        for name in beside:
            if vocabulary.is_named_after(header, name):
                yield f"is named after {name!r} and has its years, so it may only describe it"
        kind = vocabulary.possible_other_kind(header)
        measures = vocabulary.has_word(header, vocabulary.INDEX, vocabulary.SURVEYS)
        if kind and not measures and not all(map(vocabulary.possible_other_kind, beside)):
            yield f"has a name that suggests {kind}, and has the same years as {listed(beside)}"
        if self._stands_out(header):
            yield from _describes_another(values, others)
            in_step = any(
                likeness.log_correlation(values, other) > 0.5 for other in others.values()
            )
            if not in_step and np.isfinite(values).sum() >= likeness.FEWEST_VALUES:
                yield "is not named as a survey, and does not rise and fall with any that is"

    def _may_be_a_result(self, header: str) -> bool:
        """Return whether it is named as SSB is. Recruits beside Adults, or F beside E, is not."""
        if not vocabulary.names_an_assessment_result(header):
            return False
        if is_stratum(header):
            return not self.kind_stated and sum(map(is_stratum, self.values)) == 1
        return len(header) > 1 or header not in vocabulary.numbered(self.values)

    def _may_be_a_fleet(self, header: str) -> bool:
        values = self.values[header]
        if self.catch is None or not vocabulary.names_only_a_fleet(header):
            return False
        return (
            likeness.stays_below(values, self.catch)
            and likeness.stays_below(0.05 * self.catch, values)
            and likeness.log_correlation(values, self.catch) > 0.9
        )

    def _derived(self, values: Floats, others: Mapping[str, Floats]) -> Iterator[str]:
        """Yield each way in which the values seem to be worked out from other columns."""
        if parts := likeness.parts_of(values, others):
            yield f"is the sum of {listed(parts)}"
        if (
            len(others) > 1
            and likeness.share_that_adds_up(values * len(others), [*others.values()]) == 1
        ):
            yield f"is the mean of {listed(others)}"
        for name, other in others.items():
            if likeness.is_function_of(values, other):
                equal = not (np.abs(values - other) > 0).any()
                yield f"{'repeats' if equal else 'is a function of'} {name!r}"
        below = [name for name, other in others.items() if likeness.stays_below(other, values)]
        above = [name for name, other in others.items() if likeness.stays_below(values, other)]
        for middle, upper in product(above, above):
            if _brackets(values, others[middle], others[upper]):
                yield f"and {upper!r} bracket {middle!r}, as the limits of its interval would"
        for lower, middle in product(below, below):
            if _brackets(others[lower], others[middle], values):
                yield f"and {lower!r} bracket {middle!r}, as the limits of its interval would"
        if self.catch is not None:
            if likeness.is_function_of(values, self.catch):
                yield "is a function of the catch"
            for name, other in others.items():
                if likeness.is_function_of(values, likeness.ratio_of(self.catch, other)):
                    yield f"is a function of the catch ÷ {name!r}, so one of the two may be effort"

    def _unlike_a_survey(self, values: Floats, others: Mapping[str, Floats]) -> Iterator[str]:
        if likeness.rise_with_the_years(values, self.years):
            yield "rises evenly with the years, as a date or a row number does"
        if likeness.are_set_by_hand(values):
            yield "is in round numbers or seldom changes, as a quota does"
        if likeness.log_sd(values) < 0.03:
            yield "hardly varies"
        measured = not all(map(likeness.are_whole, others.values()))
        if measured and likeness.are_whole(values) and np.nanmax(values) <= LARGEST_COUNT:
            yield "holds small whole numbers, as a count of tows or a day of the year does"
        for name, other in others.items():
            scatter = likeness.log_sd(likeness.ratio_of(values, other))
            one_side = likeness.stays_below(values, other) or likeness.stays_below(other, values)
            if one_side and scatter < min(0.1, likeness.log_sd(other) / 3):
                yield f"follows {name!r} more closely than another survey would"

    def _stands_out(self, header: str) -> bool:
        """Return whether it is not named as a survey though another is, and has another's years."""
        if self.kind_stated or not self._named or self._is_named(header):
            return False
        others = [values for name, values in self.values.items() if name != header]
        others.append(self.years)
        if self.catch is not None:
            others.append(self.catch)
        return any(likeness.same_years(self.values[header], other) for other in others)

    def _is_named(self, header: str) -> bool:
        return header in self._named

    @cached_property
    def _named(self) -> set[str]:
        """The headers that are named as surveys, places or strata, or are numbered as a set."""
        return vocabulary.numbered(self.values) | {
            header
            for header in self.values
            if vocabulary.names_a_survey(header)
            or vocabulary.has_word(header, vocabulary.PLACES - {"area"}, vocabulary.FLAG_STATES)
            or is_stratum(header)
        }


def _near(header: str, headers: list[str]) -> list[str]:
    place = headers.index(header)
    return headers[max(place - NEIGHBOURS, 0) : place] + headers[place + 1 :][:NEIGHBOURS]


def _with_same_years(values: Floats, others: Mapping[str, Floats]) -> dict[str, Floats]:
    return {name: other for name, other in others.items() if likeness.same_years(values, other)}


def _brackets(lower: Floats, middle: Floats, upper: Floats) -> bool:
    in_order = likeness.stays_below(lower, middle) and likeness.stays_below(middle, upper)
    distinct = middle is not lower and middle is not upper
    return distinct and in_order and likeness.are_interval_limits(lower, middle, upper)


def _describes_another(values: Floats, others: Mapping[str, Floats]) -> Iterator[str]:
    """Yield each sign that the values are an error, a limit or a count for another column.

    A real survey often shows these signs too, so they count only against an unusual name.
    """
    opening = "is not named as a survey, and"
    if np.isfinite(values).sum() < likeness.FEWEST_VALUES:
        return
    if indices := [name for name in others if vocabulary.has_word(name, vocabulary.INDEX)]:
        yield f"is not named as an index, though {indices[0]!r} is"
    if likeness.are_whole(values) and not all(map(likeness.are_whole, others.values())):
        yield f"{opening} holds whole numbers, as a count or a quota does"
    if np.nanmax(values) <= 1:
        yield f"{opening} stays below 1, as a CV or a time of year does"
    for name, other in others.items():
        error = likeness.stays_below(np.sqrt(np.abs(values)), other)
        error |= likeness.stays_below(values, other)
        limit = likeness.stays_below(other, values) and likeness.stays_below(values, 4 * other)
        if (error or limit) and likeness.log_correlation(values, other) > 0.4:
            yield f"{opening} rises and falls with {name!r}, as its error or limit would"
