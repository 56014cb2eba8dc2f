"""One table, long or wide, as rows of time, labels and values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data import errors_of_index
from stockbench.data.cells import TOTALS, Faults, read_labels, text_of, tidied
from stockbench.data.columns import (
    COVARIATE_PREFIX,
    LABEL_ROLES,
    Columns,
    are_strata,
    plain,
    role_of,
    unit_of,
)
from stockbench.data.limits import require_within
from stockbench.data.numerals import Numerals
from stockbench.data.roles import Roles, assign_roles, find
from stockbench.data.sheets import VALUES, Sheet
from stockbench.data.times import read_times
from stockbench.errors import InputError, listed, require_known, warn

UNIT_HEADERS = {
    "unit": "index",
    "units": "index",
    "indextype": "index",
    "indexunit": "index",
    "indexunits": "index",
    "catchunit": "catch",
    "catchunits": "catch",
}


@dataclass(frozen=True)
class Options:
    """What the analyst says of a table. `read_stock` describes each."""

    columns: Columns = field(default_factory=dict)
    covariates: Sequence[str] = ()
    rows: Mapping[str, Any] = field(default_factory=dict)
    wide: str | None = None
    se_scale: str | None = None
    seasons: Sequence[str] | None = None
    catch_by: str | None = None
    catch_only: bool = False
    numerals: Numerals = field(default_factory=Numerals)

    @classmethod
    def given(cls, columns: Any, covariates: Any, rows: Any, *rest: Any) -> "Options":
        """From the arguments of `read_stock`, in the order of the fields; `missing` and `decimal`
        come last."""
        *plain_ones, missing, decimal = rest
        codes = [missing] if isinstance(missing, str | int | float) else missing
        names = [covariates] if isinstance(covariates, str) else covariates
        return cls(columns or {}, names or (), rows or {}, *plain_ones, Numerals(decimal, codes))  # type: ignore[arg-type, call-arg]

    @property
    def needed(self) -> str:
        return "catch" if self.catch_only else "index"

    def within(self, headers: Sequence[str]) -> "Options":
        """For one of several tables: only what names its own columns."""

        def has(given: str | Sequence[str]) -> bool:
            return all(
                find(str(own), headers) for own in ([given] if isinstance(given, str) else given)
            )

        return replace(
            self,
            columns={role: own for role, own in self.columns.items() if has(own)},
            covariates=list(filter(has, self.covariates)),
            rows={header: own for header, own in self.rows.items() if has(header)},
        )

    def __post_init__(self) -> None:
        for name, known in {
            "wide": ["survey", "stratum"],
            "se_scale": ["log", "index"],
            "catch_by": ["stratum", "total"],
        }.items():
            require_known(f"value of {name}", filter(None, [getattr(self, name)]), known)
        for name in ("columns", "rows"):
            if not isinstance(getattr(self, name), Mapping):
                raise InputError(f"`{name}` must be a dict, not {getattr(self, name)!r}.")


class Table:
    """A sheet with its rows chosen and its columns' roles known."""

    def __init__(self, sheet: Sheet, options: Options, holds: str) -> None:
        self.sheet, self.options = sheet, options
        cells = sheet.cells.rename(columns={VALUES: holds})
        self.cells, chosen_by = _filtered(cells, options.rows)
        self.roles: Roles = assign_roles(self.cells, options.columns, options.covariates, holds)
        self.unit_columns = {
            header: UNIT_HEADERS[plain(header)] if self.roles.has("index") else "catch"
            for header in self.cells.columns
            if plain(header) in UNIT_HEADERS
            and header not in self.roles.headers
            and list(self.cells).count(header) == 1
        }
        self.unread = [
            header
            for header in self.cells.columns
            if header not in [*self.roles.headers, *chosen_by]
        ]
        if options.catch_only:
            self.leave_unread({"index", "se", "cv"})
            self.unread = [own for own in self.unread if not role_of(own)]
        self.faults = Faults(sheet.row_word, list(self.cells.index), list(sheet.faults))

    def leave_unread(self, others: set[str]) -> None:
        """Roles that another table fills."""
        self.unread += [header for header, role in self.roles.headers.items() if role in others]
        self.roles.single = {
            role: own for role, own in self.roles.single.items() if role not in others
        }
        self.roles.spread = {
            role: own for role, own in self.roles.spread.items() if role not in others
        }

    def series(self, role: str) -> list[str]:
        return [name for name in self.roles.spread.get(role, {}) if not TOTALS.fullmatch(name)]

    def rows(self, kinds: Mapping[str, str]) -> pd.DataFrame:
        """`kinds` has what the columns of a wide index or catch are: surveys, strata or fleets."""
        cells, roles, faults = self.cells, self.roles, self.faults
        labels = {
            role: read_labels(cells[roles.single[role]])
            for role in LABEL_ROLES
            if role in roles.single
        }
        named = [own for role, own in labels.items() if role != "season"]
        require_within("series", len(set(zip(*named, strict=True))))
        base = read_times(cells[roles.single["time"]], faults).assign(line=cells.index)
        base = base.assign(**dict.fromkeys(LABEL_ROLES[1:], "") | labels)
        unread = cells.loc[:, cells.columns.isin(self.unread)]
        base["unread"] = [str(row) for row in unread.to_numpy().tolist()]
        numeric = [
            header for header, role in roles.headers.items() if role not in ("time", *LABEL_ROLES)
        ]
        numeric += [
            roles.single[role] for role in roles.single if role not in ("time", *LABEL_ROLES)
        ]
        numeric = list(dict.fromkeys(numeric))
        percent = {
            header: cells[header].map(lambda cell: str(cell).endswith("%")).to_numpy(bool)
            for header in numeric
            if "cv" in roles.headers[header]
        }
        bare = cells[numeric].assign(
            **{
                header: cells[header].map(
                    lambda cell: cell.removesuffix("%") if isinstance(cell, str) else cell
                )
                for header, own in percent.items()
                if own.any()
            }
        )
        signed = [
            header for role, header in roles.single.items() if role.startswith(COVARIATE_PREFIX)
        ]
        values = self.options.numerals.read(bare, faults, signed)
        for header, own in percent.items():
            values[header] = errors_of_index.as_share(header, values[header], own, faults)

        def index_part(index: str, errors: Mapping[str, str | None]) -> dict[str, Any]:
            given = {role: (header, values[header]) for role, header in errors.items() if header}
            se = errors_of_index.log_se(values[index], given, self.options.se_scale, faults)
            return {"index": values[index], "se": se, "index_unit": self._units("index", index)}

        def catch_part(catch: str) -> dict[str, Any]:
            cv = values[roles.single["catch_cv"]] if "catch_cv" in roles.single else np.nan
            return {
                "catch": values[catch],
                "catch_cv": cv,
                "catch_unit": self._units("catch", catch),
            }

        own = base.assign(
            **{
                role: values[header]
                for role, header in roles.single.items()
                if role.startswith(COVARIATE_PREFIX)
            }
        )
        if "index" in roles.single:
            own = own.assign(
                **index_part(
                    roles.single["index"], {role: roles.single.get(role) for role in ("se", "cv")}
                )
            )
        if "catch" in roles.single:
            own = own.assign(**catch_part(roles.single["catch"]))
        parts = [own]
        for name, header in self._spread("index", kinds, values).items():
            errors = {
                role: {key.casefold(): own for key, own in roles.spread.get(role, {}).items()}.get(
                    name.casefold()
                )
                for role in ("se", "cv")
            }
            label = header if kinds["index"] == "survey" and self._keeps_headers else name
            parts.append(base.assign(**{kinds["index"]: label}, **index_part(header, errors)))
        for name, header in roles.spread.get("catch", {}).items():
            alone = len(roles.spread["catch"]) == 1
            parts.append(
                base.assign(**{} if alone else {kinds["catch"]: name}, **catch_part(header))
            )
        require_within("cells when its gaps are filled", len(base) * len(parts))
        return pd.concat(parts, ignore_index=True)

    @property
    def _keeps_headers(self) -> bool:
        """Surveys that stand alone beside the year, or that are listed, keep their headers."""
        return (
            set(self.roles.headers.values()) == {"time", "index"} or "index" in self.options.columns
        )

    def _spread(
        self, role: str, kinds: Mapping[str, str], values: Mapping[str, Floats]
    ) -> dict[str, str]:
        """A total of strata is checked against them later. Surveys have none."""
        named = self.roles.spread.get(role, {})
        if (
            kinds.get(role) == "survey"
            and role not in self.options.columns
            and len(self.series(role)) > 1
        ):
            for name in named.keys() - set(self.series(role)):
                warn(f"Column {named[name]!r} is taken for a total of the others, and is not read.")
            return {name: named[name] for name in self.series(role)}
        return named

    def _units(self, role: str, header: str) -> Any:
        for column, of in self.unit_columns.items():
            if of == role:
                return [
                    unit_of(text, strict=True) or text for text in read_labels(self.cells[column])
                ]
        return unit_of(header, strict=header not in self.roles.single.values())

    def account(self, kinds: Mapping[str, str]) -> list[str]:
        """The role of each column, in words."""
        names = {header: name for own in self.roles.spread.values() for name, header in own.items()}
        lines = []
        for header in dict.fromkeys(self.cells.columns):
            role = self.roles.headers.get(
                header, "not read" if header in self.unread else "chooses the rows"
            )
            if header in names:
                role += f" of the {kinds['catch' if role == 'catch' else 'index']} {names[header]}"
            lines.append(
                f"{header or '(no header)'}: {role.replace(COVARIATE_PREFIX, 'covariate ')}"
            )
        return lines


def _filtered(cells: pd.DataFrame, rows: Mapping[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    used = []
    for given, wanted in rows.items():
        headers = list(cells.columns)
        require_known("column", [header := find(str(given), headers) or given], headers)
        labels = pd.Series(read_labels(cells.iloc[:, headers.index(header)]), dtype=object)
        folded = labels.map(str.casefold)
        values = [
            text_of(own)
            for own in (wanted if isinstance(wanted, list | tuple | set | range) else [wanted])
        ]
        absent = [own for own in values if own.casefold() not in set(folded)]
        require_known(f"{header} called", absent, labels.unique())
        cells = cells[folded.isin([own.casefold() for own in values]).to_numpy()]
        used.append(header)
    return cells, used


def kinds_of_series(tables: Sequence[Table], wide: str | None) -> dict[str, str]:
    """Whether a wide index is of surveys or strata, and a wide catch of fleets or strata."""
    index, catch = (
        [name for table in tables for name in table.series(role)] for role in ("index", "catch")
    )
    of_index = next((table for table in tables if table.roles.has("index")), tables[0])
    labelled, chosen = of_index.roles.single, "index" in of_index.options.columns
    strata = index
    if "stratum" in labelled and not index:
        strata = read_labels(of_index.cells[labelled["stratum"]])
    shared = bool(catch) and {name.casefold() for name in strata} >= {
        name.casefold() for name in catch
    }
    summed = len(index) < len(of_index.roles.spread.get("index", {}))
    evident = (are_strata(index) or summed) and (not chosen or shared)
    by_stratum = wide == "stratum" or (
        not wide and "stratum" not in labelled and ("survey" in labelled or evident)
    )
    if index and (kind := "stratum" if by_stratum else "survey") in labelled:
        raise InputError(
            f"Column {labelled[kind]!r} cannot serve a column for each {kind}. Remove it, or give "
            "`wide`."
        )
    catch_by_stratum = wide == "stratum" if not strata else shared and (by_stratum or not index)
    catch_by_stratum |= not wide and are_strata(catch) and (by_stratum or not index)
    catch_by_stratum |= wide == "stratum" and not shared and are_strata(catch)
    if any("stratum" in table.roles.single for table in tables if table.series("catch")):
        catch_by_stratum = False
    if index and not wide and not chosen:
        _say_how(of_index, index, by_stratum, shared)
    if (
        catch
        and not catch_by_stratum
        and len(catch) > 1
        and not wide
        and "catch" not in of_index.options.columns
    ):
        warn(
            f"The catch is read as the sum of the fleets {listed(catch)}. If not, name its "
            "columns in `columns`."
        )
    return {
        "index": "stratum" if by_stratum else "survey",
        "catch": "stratum" if catch_by_stratum else "fleet",
    }


def _say_how(table: Table, names: list[str], by_stratum: bool, shared: bool) -> None:
    if by_stratum and (shared or not table.roles.guessed):
        return
    kind, other = ("stratum", "survey") if by_stratum else ("survey", "stratum")
    opening = "No column is named as the index, so each" if table.roles.guessed else "Each"
    warn(
        f"{opening} of {listed(names)} is read as a {kind}. Strata are added together, and surveys "
        f"never are: if each is a {other}, give wide={other!r}."
        + " If one is the catch, say which in `columns`."
        * table.roles.guessed
    )


def sheet_of(frame: pd.DataFrame) -> Sheet:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected a pandas DataFrame, not {type(frame).__name__}.")
    return Sheet(
        frame.set_axis([tidied(header) for header in frame.columns], axis=1), row_word="row"
    )
