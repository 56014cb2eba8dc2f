"""What the analyst says of a table. `read_stock` describes each option."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from stockbench.data.columns import Columns, find
from stockbench.data.numerals import Numerals
from stockbench.errors import InputError, require_known

CHOICES = {
    "wide": ["survey", "stratum"],
    "se_scale": ["log", "index"],
    "catch_by": ["stratum", "total"],
}


def as_list(given: Any) -> list[Any]:
    """One value, or several."""
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return list(given) if several else [given]


@dataclass(frozen=True)
class Options:
    columns: Columns = field(default_factory=dict)
    covariates: Sequence[str] = ()
    ignore: Sequence[str] = ()
    rows: Mapping[str, Any] = field(default_factory=dict)
    wide: str | None = None
    se_scale: str | None = None
    seasons: Sequence[str] | None = None
    catch_by: str | None = None
    catch_only: bool = False
    numerals: Numerals = field(default_factory=Numerals)

    @classmethod
    def given(
        cls, *, missing: Any, decimal: str | None, covariates: Any, ignore: Any = (), **rest: Any
    ) -> "Options":
        """From the arguments of `read_stock`, where None is the default."""
        numerals = Numerals(decimal, None if missing is None else as_list(missing))
        stated = {name: value for name, value in rest.items() if value is not None}
        ignored = [str(header) for header in as_list(ignore or ())]
        return cls(
            covariates=as_list(covariates or ()), ignore=ignored, numerals=numerals, **stated
        )

    def __post_init__(self) -> None:
        for name, known in CHOICES.items():
            require_known(f"value of {name}", filter(None, [getattr(self, name)]), known)
        for name in ("columns", "rows"):
            if not isinstance(getattr(self, name), Mapping):
                raise InputError(f"`{name}` must be a dict, not {getattr(self, name)!r}.")

    @property
    def needed(self) -> str:
        return "catch" if self.catch_only else "index"

    @property
    def headers(self) -> dict[str, list[str]]:
        """By role, those that `columns` names."""
        return {role: list(map(str, as_list(own))) for role, own in self.columns.items()}

    def within(self, headers: Sequence[str], without: set[str]) -> "Options":
        """For one of two tables: what names its own columns, less the other's roles."""
        roles = [
            role for role, own in self.headers.items() if all(find(name, headers) for name in own)
        ]
        return replace(
            self,
            columns={role: self.columns[role] for role in roles if role not in without},
            covariates=[name for name in self.covariates if find(name, headers)],
            ignore=[name for name in self.ignore if find(name, headers)],
            rows={name: own for name, own in self.rows.items() if find(name, headers)},
        )
