"""Which column of a table plays which role, and whether its series stand side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from stockbench.data.cells import TOTALS, is_prose, text_of
from stockbench.data.columns import (
    COVARIATE_PREFIX,
    NO_SERIES,
    SERIES_ROLES,
    SYNONYMS,
    Columns,
    are_strata,
    bare,
    may_be_a_series,
    plain,
    role_of,
    series_of,
)
from stockbench.data.limits import require_within
from stockbench.errors import InputError, listed, require_known, warn


@dataclass
class Roles:
    single: dict[str, str] = field(default_factory=dict)
    """The header of each role that has one."""
    spread: dict[str, dict[str, str]] = field(default_factory=dict)
    """For a role that has a column for each series, the header by the series' name."""
    guessed: bool = False
    """Whether columns were taken as series for want of any other role."""

    @property
    def headers(self) -> dict[str, str]:
        """The role of each column that has one."""
        spread = {header: role for role, own in self.spread.items() for header in own.values()}
        return spread | {header: role for role, header in self.single.items()}

    def drop(self, roles: set[str]) -> None:
        self.single = {role: own for role, own in self.single.items() if role not in roles}
        self.spread = {role: own for role, own in self.spread.items() if role not in roles}

    def has(self, role: str) -> bool:
        return role in self.single or role in self.spread


def find(header: str, headers: Sequence[str]) -> str | None:
    """The column that the analyst means, in whatever case."""
    alike = [own for own in headers if own.casefold() == " ".join(header.split()).casefold()]
    return header if header in headers else alike[0] if alike else None


def assign_roles(
    cells: pd.DataFrame,
    columns: Columns,
    covariates: Sequence[str],
    holds: str,
) -> Roles:
    """`columns` overrides what the headers say. `holds` is "index" or "catch": what the table must
    have, and what its columns are if they are named only for their series."""
    headers, roles = list(cells.columns), _chosen(list(cells.columns), columns, covariates)
    free = [header for header in headers if header not in roles.headers]
    _by_name(roles, free)
    free = [header for header in free if header not in roles.headers]
    _by_series(roles, [header for header in free if not role_of(header)], cells)
    if not roles.has(holds) and not covariates:
        _by_guess(roles, [header for header in free if header not in roles.headers], cells, holds)
    for role in ("time", holds):
        if not roles.has(role):
            raise InputError(
                f"The {role} column is missing. The columns are: {listed(headers, most=20)}. "
                f"Name one of them {' or '.join(SYNONYMS[role][:2])}, "
                f"or choose it with columns={{{role!r}: ...}}."
                + (" If there is none, give catch_only=True." if role == "index" else "")
            )
    for header in roles.headers:
        if headers.count(header) > 1:
            raise InputError(f"There are two columns named {header!r}. Remove or rename one.")
    _require_consistent(roles)
    return roles


def _chosen(headers: list[str], columns: Columns, covariates: Sequence[str]) -> Roles:
    require_known("column role", columns, SYNONYMS)
    roles = Roles()

    def found(header: str) -> str:
        require_known("column", [own := find(str(header), headers) or header], headers)
        return own

    for role, given in columns.items():
        if isinstance(given, str):
            roles.single[role] = found(given)
        elif role not in SERIES_ROLES:
            raise InputError(
                "Only the index, its errors and the catch may have several columns, and not the "
                f"{role}."
            )
        elif given:
            names = [found(header) for header in given]
            roles.spread[role] = _named({header: _series_name(header, role) for header in names})
    roles.single |= {COVARIATE_PREFIX + found(header): found(header) for header in covariates}
    roles.single |= {header: header for header in headers if header.startswith(COVARIATE_PREFIX)}
    for role in {"se", "cv"} & roles.spread.keys():
        if (
            len(own := roles.spread[role]) == len(index := roles.spread.get("index", {}))
            and not own.keys() & index.keys()
        ):
            roles.spread[role] = dict(zip(index, own.values(), strict=True))
    return roles


def _series_name(header: str, role: str) -> str:
    own = series_of(header)
    return own[1] if own and own[0] == role else bare(header)


def _named(names: Mapping[str, str]) -> dict[str, str]:
    """Headers by their series' names."""
    require_within("series", len(names))
    if len({name.casefold() for name in names.values()}) < len(names):
        if len({header.casefold() for header in names}) < len(names):
            raise InputError("Two columns have the same name. Remove or rename one.")
        return {header: header for header in names}
    return {name: header for header, name in names.items()}


def _by_name(roles: Roles, free: list[str]) -> None:
    told_the_error = roles.has("se") or roles.has("cv")
    for role, synonyms in SYNONYMS.items():
        matches = [header for header in free if plain(header) in synonyms]
        matches = matches or [header for header in free if role_of(header) == role]
        if role == "time" and len(matches) > 1:
            matches = [header for header in matches if "date" not in plain(header)] or matches
        if roles.has(role) or not matches or (role in ("se", "cv") and told_the_error):
            continue
        if len(set(matches)) > 1:
            raise InputError(
                f"The columns {listed(matches)} could each be the {role}. Remove or rename all "
                f"but one, or choose with columns={{{role!r}: {matches[0]!r}}}."
            )
        roles.single[role] = matches[0]


def _by_series(roles: Roles, free: list[str], cells: pd.DataFrame) -> None:
    """Such as cpue_Large and cpue_Small, where no one column has the role."""
    found: dict[str, dict[str, str]] = {}
    for header in free:
        if (own := series_of(header)) and _holds_numbers(cells, header):
            found.setdefault(own[0], {})[header] = own[1]
    for role in ("index", "catch", "cv", "se"):
        names = found.get(role, {})
        if roles.has(role) or not names or (role == "se" and roles.has("cv")):
            continue
        if len(names) == 1 and (role in ("index", "catch") or "index" in roles.single):
            roles.single[role] = next(iter(names))
            warn(
                f"Column {roles.single[role]!r} is read as the {role}. If it is not, say which is "
                "in `columns`."
            )
        else:
            roles.spread[role] = _named(names)


def _holds_numbers(cells: pd.DataFrame, header: str) -> bool:
    own = cells.loc[:, cells.columns == header].iloc[:, 0]
    return not is_prose(own.iloc[:500])


def _by_guess(roles: Roles, free: list[str], cells: pd.DataFrame, holds: str) -> None:
    """Columns that are named only for their series. One alone could be anything."""
    numeric = [header for header in free if header and _holds_numbers(cells, header)]
    labels = [
        header
        for header in free
        if header not in numeric and not cells[[header]].map(text_of).eq("").all(axis=None)
    ]
    only_years = set(roles.headers.values()) == {"time"} and not labels
    # Beside the year alone, only a column that is plainly something else is left out.
    series = [
        own
        for own in numeric
        if not NO_SERIES.fullmatch(own) and (only_years or may_be_a_series(own))
    ]
    parts = [header for header in series if not TOTALS.fullmatch(header)]
    divided = {"survey", "stratum", "fleet"} & roles.single.keys()
    if len(series) > 1 - (holds == "catch" and only_years) and (
        not divided or ("stratum" not in divided and are_strata(parts))
    ):
        roles.spread[holds], roles.guessed = (
            _named({header: bare(header) for header in series}),
            True,
        )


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
            raise InputError(
                f"The errors in {listed(strays)} belong to no column of the index. Name each for "
                f"its series, or give both lists in the same order in `columns`."
            )
