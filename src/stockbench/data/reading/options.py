"""The analyst's options for reading a table. `read_stock` describes each of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from stockbench.data.reading.cells import find_header
from stockbench.errors import InputError, require_known

DECIMAL_MARKS = {".": "points", ",": "commas"}
CHOICES = {
    "wide": ["survey", "stratum"],
    "se_scale": ["log", "index"],
    "catch_by": ["stratum", "total"],
}


def as_list(given: Any) -> list[Any]:
    """Return several values as a list, and a single value as a list of one."""
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return list(given) if several else [given]


@dataclass(frozen=True)
class Options:
    """The arguments of `read_stock` that say how to understand a table."""

    columns: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    covariates: Sequence[str] = ()
    ignore: Sequence[str] = ()
    rows: Mapping[str, Any] = field(default_factory=dict)
    wide: str | None = None
    se_scale: str | None = None
    seasons: Sequence[str] | None = None
    catch_by: str | None = None
    catch_only: bool = False
    decimal: str | None = None
    missing: Sequence[float | str] | None = None

    @classmethod
    def from_arguments(
        cls, *, missing: Any, covariates: Any, ignore: Any, **others: Any
    ) -> "Options":
        """Build the options from arguments in which None means the default."""
        return cls(
            missing=None if missing is None else as_list(missing),
            ignore=[str(header) for header in as_list(ignore or ())],
            covariates=as_list(covariates or ()),
            **{name: value for name, value in others.items() if value is not None},
        )

    def __post_init__(self) -> None:
        require_known("decimal mark", [self.decimal or "."], DECIMAL_MARKS)
        for name, choices in CHOICES.items():
            if value := getattr(self, name):
                require_known(f"value of {name}", [value], choices)
        for name in ("columns", "rows"):
            if not isinstance(getattr(self, name), Mapping):
                raise InputError(f"`{name}` must be a dict, not {getattr(self, name)!r}.")

    @property
    def needed(self) -> str:
        """What the input must hold: "index" or "catch"."""
        return "catch" if self.catch_only else "index"

    @property
    def headers(self) -> dict[str, list[str]]:
        """The headers that `columns` names, as a list for each role."""
        return {role: list(map(str, as_list(names))) for role, names in self.columns.items()}

    @property
    def time_headers(self) -> list[str]:
        """The headers that `columns` names for the time, trimmed and in lower case."""
        return [header.strip().casefold() for header in self.headers.get("time", ())]

    def for_table(self, headers: Sequence[str], without: set[str]) -> "Options":
        """Return the options for one of two tables: those that name its columns.

        `without` has the roles that the other table fills.
        """
        roles = [
            role
            for role, names in self.headers.items()
            if role not in without and all(find_header(name, headers) for name in names)
        ]
        return replace(
            self,
            columns={role: self.columns[role] for role in roles},
            covariates=[name for name in self.covariates if find_header(name, headers)],
            ignore=[name for name in self.ignore if find_header(name, headers)],
            rows={name: kept for name, kept in self.rows.items() if find_header(name, headers)},
        )
