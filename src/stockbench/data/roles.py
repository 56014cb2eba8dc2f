"""Which column of a table plays which role, and whether its series stand side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data import likeness, vocabulary
from stockbench.data.catch_columns import choose_catch, is_named_total
from stockbench.data.cells import TOTALS, is_prose, text_of
from stockbench.data.columns import (
    COVARIATE_PREFIX,
    SERIES_ROLES,
    SYNONYMS,
    are_strata,
    bare,
    find,
    plain,
    role_of,
    series_name,
    series_of,
)
from stockbench.data.error_columns import pair_errors, refuse_strays
from stockbench.data.limits import require_within
from stockbench.data.reading.options import Options
from stockbench.data.survey_columns import Candidates
from stockbench.data.times import when
from stockbench.data.vocabulary import has_word, stem_of
from stockbench.errors import InputError, listed, require_known, warn

ALONE_AN_INDEX = vocabulary.INDEX | {"survey", "bt"}


@dataclass
class Roles:
    single: dict[str, str] = field(default_factory=dict)
    """The header of each role that has one."""
    spread: dict[str, dict[str, str]] = field(default_factory=dict)
    """For a role that has a column for each series, the header by the series' name."""
    left_out: dict[str, str] = field(default_factory=dict)
    """By header, what a column that might have been a series is instead."""

    @property
    def headers(self) -> dict[str, str]:
        """The role of each column that has one."""
        spread = {header: role for role, own in self.spread.items() for header in own.values()}
        return spread | {header: role for role, header in self.single.items()}

    def of(self, role: str) -> list[str]:
        """The headers that have this role."""
        return [self.single[role]] if role in self.single else [*self.spread.get(role, {}).values()]

    def drop(self, roles: set[str]) -> None:
        self.single = {role: own for role, own in self.single.items() if role not in roles}
        self.spread = {role: own for role, own in self.spread.items() if role not in roles}

    def has(self, role: str) -> bool:
        return role in self.single or role in self.spread


def assign_roles(
    cells: pd.DataFrame,
    options: Options,
    holds: str,
    others: set[str],
    all_series: bool,
    catch: pd.Series | None,
) -> Roles:
    """`options.columns` overrides what the headers say.

    `holds` is "index" or "catch": what the table must have, and what its columns are if they are
    named only for their series. `others` are the roles that another table fills. `all_series`
    says that the table is one of JABBA's, whose headers are the names of its series. `catch`
    is by year, if another table has it.
    """
    table = _Columns(cells, options, all_series)
    roles = table.roles
    table.by_name()
    table.require("time")
    table.refuse_measured_labels()
    if not roles.has("catch") and "catch" not in others:
        table.find_catch(whole_table=holds == "catch" and not table.has_index())
    if not roles.has("index") and holds == "index":
        table.find_index(catch)
    table.require(holds)
    if holds == "index":
        table.pair_errors()
        table.refuse_other_years()
    for header in roles.headers:
        if table.headers.count(header) > 1:
            raise InputError(f"There are two columns named {header!r}. Remove or rename one.")
    if holds == "index":
        _require_consistent(roles)
    return roles


class _Columns:
    """A table whose columns are given their roles, the surest first."""

    def __init__(self, cells: pd.DataFrame, options: Options, all_series: bool) -> None:
        self.headers = list(cells.columns)
        self.roles = _chosen(self.headers, options)
        self._cells = cells.loc[:, ~cells.columns.duplicated()]
        self._options, self._all_series = options, all_series

    @property
    def _free(self) -> list[str]:
        taken = self.roles.headers
        return [header for header in self._cells.columns if header and header not in taken]

    @cached_property
    def _years(self) -> Floats:
        return _years_in(self._cells[self.roles.single["time"]])

    def _values(self, headers: Sequence[str]) -> dict[str, Floats]:
        return self._options.numerals.glance(self._cells[list(headers)])

    def _numeric(self, headers: Sequence[str]) -> list[str]:
        filters = {find(str(name), self.headers) for name in self._options.rows}
        return [
            header
            for header in headers
            if header not in filters and not is_prose(self._cells[header].iloc[:500])
        ]

    def require(self, role: str) -> None:
        if self.roles.has(role):
            return
        described = [
            f"{header} ({self.roles.left_out[header]})" if header in self.roles.left_out else header
            for header in self.headers
        ]
        raise InputError(
            f"The {role} column is missing. The columns are: {listed(described, most=20)}. "
            f"Name one of them {' or '.join(SYNONYMS[role][:2])}, "
            f"or choose it with columns={{{role!r}: ...}}."
            + (" If there is none, give catch_only=True." if role == "index" else "")
        )

    def has_index(self) -> bool:
        named = any((series_of(header) or [""])[0] == "index" for header in self._free)
        return self.roles.has("index") or named

    def by_name(self) -> None:
        """Each role but the catch, whose columns are weighed together."""
        roles, free = self.roles, self._free
        told_the_error = roles.has("se") or roles.has("cv")
        for role in SYNONYMS:
            matches = _named_for(role, free)
            if role == "time" and len(matches) > 1:
                matches = [header for header in matches if "date" not in plain(header)] or matches
            if roles.has(role) or not matches or (role in ("se", "cv") and told_the_error):
                continue
            if role == "catch" or (role == "index" and self._all_series):
                continue
            if len(matches) > 1:
                raise InputError(
                    f"The columns {listed(matches)} could each be the {role}. Remove or rename all "
                    f"but one, or choose with columns={{{role!r}: {matches[0]!r}}}."
                )
            roles.single[role] = matches[0]

    def refuse_measured_labels(self) -> None:
        """A column named survey or size may hold a survey's values, or sample sizes."""
        for role in ("survey", "stratum", "fleet"):
            header = self.roles.single.get(role)
            if not header or role in self._options.columns or not self._numeric([header]):
                continue
            (values,) = likeness.known(self._values([header])[header])
            distinct = len(set(values))
            few_rows_a_year = len(set(self._years)) > len(values) / 4
            if distinct >= likeness.FEWEST and distinct > len(values) / 2 and few_rows_a_year:
                raise InputError(
                    f"Column {header!r} would name each row's {role}, but its numbers seldom "
                    f"repeat. If it is an index, give columns={{'index': {header!r}}}; if it does "
                    f"name them, columns={{{role!r}: {header!r}}}; otherwise ignore={[header]!r}."
                )

    def find_catch(self, whole_table: bool) -> None:
        """Beside an index only a header can show a catch. In a table of catch any column may be."""
        free = self._free
        named = _named_for("catch", free) or _cmsy_catch(free)
        if whole_table:
            numeric = [name for name in self._numeric(free) if role_of(name) in (None, "catch")]
            found = named + self._may_be_catch([name for name in numeric if name not in named])
            if len(found) > len(named) == 0 and self._has_labels(found):
                found = self._series("catch") or (found if len(found) > 1 else [])
            if "fleet" in self.roles.single and named:
                found = named
        elif len(named) > 1:
            found = named + [name for name in free if has_word(name, vocabulary.DISCARDS)]
        else:
            found = named or self._may_be_catch(self._series("catch"))
        require_within("series", len(found))
        if len(found) > 1:
            found, left_out = choose_catch(self._values(found), self._years)
            self.roles.left_out |= left_out
        if len(found) > 1:
            self.roles.spread["catch"] = _named({name: self._fleet(name) for name in found})
        elif found:
            self.roles.single["catch"] = found[0]
            if not whole_table and found[0] not in named:
                _say_role(found[0], "catch")

    def _fleet(self, header: str) -> str:
        if is_named_total(header):
            return "Total"
        return header if self._all_series else series_name(header, "catch")

    def _has_labels(self, series: Sequence[str]) -> bool:
        """Whether the table is long, so that a column of numbers could be anything."""
        if self._all_series:
            return False
        divided = {"survey", "stratum", "fleet"} & self.roles.single.keys()
        parts = [header for header in series if not TOTALS.fullmatch(header)]
        if divided:
            return "stratum" in divided or not are_strata(parts)
        return len(series) == 1 and len(self._numeric(self._free)) < len(self._free)

    def _may_be_catch(self, headers: Sequence[str]) -> list[str]:
        for header in headers:
            if kind := vocabulary.other_thing(header):
                self.roles.left_out[header] = kind
            elif has_word(header, vocabulary.INDEX - {"est", "estimate", "biomass"} | {"per"}):
                self.roles.left_out[header] = "an index"
        kept = self._without_years([name for name in headers if name not in self.roles.left_out])
        empty = [name for name in kept if self._cells[name].map(text_of).eq("").all()]
        if len(empty) < len(kept) or _named_for("catch", self._free):
            self.roles.left_out |= dict.fromkeys(empty, "empty")
        return [header for header in kept if header not in self.roles.left_out]

    def _series(self, role: str) -> list[str]:
        """Such as cpue_Large and cpue_Small."""
        found = [name for name in self._free if (series_of(name) or [""])[0] == role]
        if role == "catch":
            found = [name for name in self._free if name in found or _says_catch(name)]
        return self._numeric([header for header in found if not role_of(header)])

    def _without_years(self, headers: Sequence[str]) -> list[str]:
        for header in headers:
            if likeness.are_the_years(self._dates(header), self._years):
                self.roles.left_out[header] = "the years"
        return [header for header in headers if header not in self.roles.left_out]

    def _dates(self, header: str) -> Floats:
        """Its years, whether it holds dates or numbers such as 2000.75."""
        values = self._values([header])[header]
        dates = np.isnan(values) | (values > 1e7)
        values[dates] = _years_in(self._cells[header][dates])
        return values

    def _may_be_index(self, headers: Sequence[str]) -> list[str]:
        stems = vocabulary.stems_of([*self._free, *self.roles.of("catch")])
        for header in headers:
            kind = vocabulary.not_a_series(header, stems)
            if has_word(header, vocabulary.CATCH, vocabulary.DISCARDS) or header == "ct":
                kind = kind or (None if has_word(header, ALONE_AN_INDEX) else "a catch")
            if vocabulary.MASS.issuperset(vocabulary.words_of(header) or [""]):
                kind = "only a unit"
            if self._all_series and len(headers) == 1:
                kind = vocabulary.other_thing(header)
            if kind and role_of(header) != "index":
                self.roles.left_out[header] = kind
        return self._without_years([name for name in headers if name not in self.roles.left_out])

    def find_index(self, catch: pd.Series | None) -> None:
        """Where no one column is named as the index."""
        roles = self.roles
        named = [] if self._all_series else self._may_be_index(self._series("index"))
        free = [header for header in self._numeric(self._free) if role_of(header) != "time"]
        found = named or self._may_be_index([name for name in free if name not in roles.left_out])
        if len(found) == 1 and not self._all_series:
            if named or self._is_an_index_alone(found[0]):
                self._take_lone_index(found[0], say=bool(named))
            return
        if not found or (not named and self._has_labels(found)):
            if len(alone := [name for name in found if has_word(name, ALONE_AN_INDEX)]) == 1:
                self._take_lone_index(alone[0], say=False)
            return
        require_within("series", len(found))
        if len(found) > 1:
            catch = catch_by_year(self._cells, roles, self._options) if catch is None else catch
            total = None if catch is None else catch.reindex(self._years).to_numpy(float)
            stated = bool(self._options.wide)
            # Outside JABBA's tables, a column named Total is checked against its parts later.
            parts = [name for name in found if not TOTALS.fullmatch(series_name(name, "index"))]
            judged = self._values(found if self._all_series else parts)
            Candidates(judged, self._years, total, stated).require_no_doubt()
        roles.spread["index"] = _named(
            {header: series_name(header, "index") if named else bare(header) for header in found}
        )

    def _is_an_index_alone(self, header: str) -> bool:
        """One column that is named only for its series could be anything, unless it has errors."""
        errors = [name for name in self._free if name != header and vocabulary.error_kind(name)]
        return has_word(header, ALONE_AN_INDEX) or stem_of(header) in map(stem_of, errors)

    def _take_lone_index(self, header: str, say: bool) -> None:
        self.roles.single["index"] = header
        if say:
            _say_role(header, "index")
        of_vast = header.casefold().startswith("estimate") and not self.roles.has("catch")
        if of_vast and "fleet" not in self._options.columns:
            self.roles.drop({"fleet"})  # VAST's Fleet names an area.

    def pair_errors(self) -> None:
        """Each column of errors goes with the index whose name it shares."""
        roles = self.roles
        if "index" in roles.single and (roles.has("se") or roles.has("cv")):
            return
        if {"se", "cv"} & self._options.columns.keys():
            return
        names = {header: name for name, header in roles.spread.get("index", {}).items()}
        pairs = pair_errors(roles.of("index"), self._numeric(self._free), roles.of("catch"))
        for index, (role, header) in pairs.items():
            if names:
                roles.spread.setdefault(role, {})[names[index]] = header
            else:
                roles.single[role] = header

    def refuse_other_years(self) -> None:
        """An index with a column of years of its own may not be of its row's year."""
        stems = {stem_of(header) for header in self.roles.of("index")}
        for header in self._numeric(self._free):
            timed = has_word(header, frozenset({"year", "yr", "time"}))
            of_index = stem_of(header) in stems - {""} or has_word(header, vocabulary.INDEX)
            if timed and of_index:
                dates, years = likeness.known(self._dates(header), self._years)
                if (dates > 1000).all() and (np.floor(dates) != years).any():
                    raise InputError(
                        f"Column {header!r} puts the index in other years than "
                        f"{self.roles.single['time']!r} does. Put each value on the row of its "
                        f"year, or give ignore={[header]!r} if it is there already."
                    )


def catch_by_year(cells: pd.DataFrame, roles: Roles, options: Options) -> pd.Series | None:
    """Near enough to show whether another column was worked out from it."""
    if not roles.has("catch"):
        return None
    cells = cells.loc[:, ~cells.columns.duplicated()]
    values = options.numerals.glance(cells[roles.of("catch")])
    total = pd.Series(np.sum(list(values.values()), axis=0))
    return total.groupby(_years_in(cells[roles.single["time"]])).sum(min_count=1)


def _years_in(cells: pd.Series) -> Floats:
    texts = [text_of(cell) for cell in cells.tolist()]
    years = {text: found.year if (found := when(text)) else np.nan for text in set(texts)}
    return np.array([years[text] for text in texts], float)


def _named_for(role: str, headers: Sequence[str]) -> list[str]:
    matches = [header for header in headers if plain(header) in SYNONYMS[role]]
    return matches or [header for header in headers if role_of(header) == role]


def _says_catch(header: str) -> bool:
    """As TrawlCatch and Captura do."""
    words = [word for word in vocabulary.words_of(header) if word not in vocabulary.MASS]
    at_an_end = not vocabulary.CATCH.isdisjoint(words[:1] + words[-1:])
    return at_an_end and not vocabulary.may_be(header)


def _cmsy_catch(headers: Sequence[str]) -> list[str]:
    """CT in capitals is Connecticut, unless CMSY's bt stands beside it."""
    beside_bt = "bt" in map(plain, headers)
    return [name for name in headers if name in ("ct", "Ct") or (beside_bt and plain(name) == "ct")]


def _say_role(header: str, role: str) -> None:
    warn(f"Column {header!r} is read as the {role}. If it is not, say which is in `columns`.")


def _chosen(headers: list[str], options: Options) -> Roles:
    require_known("column role", options.columns, SYNONYMS)
    roles = Roles()

    def found(header: str) -> str:
        require_known("column", [own := find(str(header), headers) or header], headers)
        return own

    for role, given in options.columns.items():
        if isinstance(given, str):
            roles.single[role] = found(given)
        elif role not in SERIES_ROLES:
            raise InputError(
                "Only the index, its errors and the catch may have several columns, and not the "
                f"{role}."
            )
        elif given:
            names = [found(header) for header in given]
            roles.spread[role] = _named({header: series_name(header, role) for header in names})
    roles.single |= {COVARIATE_PREFIX + found(name): found(name) for name in options.covariates}
    roles.single |= {header: header for header in headers if header.startswith(COVARIATE_PREFIX)}
    for role in {"se", "cv"} & roles.spread.keys():
        if (
            len(own := roles.spread[role]) == len(index := roles.spread.get("index", {}))
            and not own.keys() & index.keys()
        ):
            roles.spread[role] = dict(zip(index, own.values(), strict=True))
    return roles


def _named(names: Mapping[str, str]) -> dict[str, str]:
    """Headers by their series' names."""
    require_within("series", len(names))
    if len({name.casefold() for name in names.values()}) < len(names):
        if len({header.casefold() for header in names}) < len(names):
            raise InputError("Two columns have the same name. Remove or rename one.")
        return {header: header for header in names}
    return {name: header for header, name in names.items()}


def _require_consistent(roles: Roles) -> None:
    index = {name.casefold() for name in roles.spread.get("index", {})}
    for role in ("se", "cv"):
        if index and role in roles.single:
            raise InputError(
                f"Column {roles.single[role]!r} cannot serve a column for each survey. Give each "
                f"its own, as in columns={{{role!r}: [...]}}, or give a row for each survey."
            )
        if strays := [
            own for name, own in roles.spread.get(role, {}).items() if name.casefold() not in index
        ]:
            refuse_strays(strays)
