"""The roles of a table's columns, and those that the analyst's options give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from stockbench.data.long_table import COVARIATE_PREFIX
from stockbench.data.reading.cells import find_header
from stockbench.data.reading.limits import require_within
from stockbench.data.reading.options import Options
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables.headers import (
    SERIES_ROLES,
    SYNONYMS,
    normalised,
    role_of,
    series_name,
)
from stockbench.errors import InputError, require_known


@dataclass
class Roles:
    """Which header has each role."""

    single: dict[str, str] = field(default_factory=dict)
    """The header of each role that has a single column."""
    by_series: dict[str, dict[str, str]] = field(default_factory=dict)
    """For a role that has a column for each series, the header by the series' name."""
    left_out: dict[str, str] = field(default_factory=dict)
    """By header, what a column that might have been a series was taken for instead."""
    advice: list[str] = field(default_factory=list)
    """Sentences that give the option with which to read an unread column as catch or a survey."""

    @property
    def headers(self) -> dict[str, str]:
        """The role of each column that has one."""
        by_series = {
            header: role for role, headers in self.by_series.items() for header in headers.values()
        }
        return by_series | {header: role for role, header in self.single.items()}

    def of(self, role: str) -> list[str]:
        """Return the headers that have this role."""
        if role in self.single:
            return [self.single[role]]
        return list(self.by_series.get(role, {}).values())

    def drop(self, roles: set[str]) -> None:
        self.single = {role: header for role, header in self.single.items() if role not in roles}
        self.by_series = {
            role: headers for role, headers in self.by_series.items() if role not in roles
        }

    def with_reason_left_out(self, header: str) -> str:
        """Return the header, followed in brackets by what it was taken for if it was left out."""
        return f"{header} ({self.left_out[header]})" if header in self.left_out else header

    def has(self, role: str) -> bool:
        return role in self.single or role in self.by_series


def roles_from_options(headers: list[str], options: Options) -> Roles:
    """Return the roles that `columns` and `covariates` give, and any covariate_NAME columns."""
    require_known("column role", options.columns, SYNONYMS)
    roles = Roles()

    def header_for(name: str) -> str:
        header = find_header(str(name), headers) or name
        require_known("column", [header], headers)
        return header

    for role, given in options.columns.items():
        if isinstance(given, str):
            roles.single[role] = header_for(given)
        elif role not in SERIES_ROLES:
            raise InputError(
                "Only the index, its errors and the catch may have several columns, and not the "
                f"{role}."
            )
        elif given:
            names = {header: series_name(header, role) for header in map(header_for, given)}
            roles.by_series[role] = headers_by_series(names)
    for header in map(header_for, options.covariates):
        roles.single[COVARIATE_PREFIX + header] = header
    roles.single |= {header: header for header in headers if header.startswith(COVARIATE_PREFIX)}
    # Errors whose names match no series of the index are matched to them by position.
    index = roles.by_series.get("index", {})
    for role in {"se", "cv"} & roles.by_series.keys():
        errors = roles.by_series[role]
        if len(errors) == len(index) and not errors.keys() & index.keys():
            roles.by_series[role] = dict(zip(index, errors.values(), strict=True))
    return roles


def headers_by_series(names: Mapping[str, str]) -> dict[str, str]:
    """Invert the series' names by header. If two names are alike, the headers serve as names."""
    require_within("series", len(names))
    if len({name.casefold() for name in names.values()}) < len(names):
        if len({header.casefold() for header in names}) < len(names):
            raise InputError("Two columns have the same name. Remove or rename one.")
        return {header: header for header in names}
    return {name: header for header, name in names.items()}


def headers_named_for(role: str, headers: Sequence[str]) -> list[str]:
    """Return the headers that name this role, preferring its usual names to the weaker ones."""
    matches = [header for header in headers if normalised(header) in SYNONYMS[role]]
    return matches or [header for header in headers if role_of(header) == role]


def warn_of_guessed_role(header: str, role: str) -> None:
    warn(f"Column {header!r} is read as the {role}. If it is not, say which is in `columns`.")
