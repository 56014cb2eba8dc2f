"""The long table, with a row for each time and series, to and from a Stock's tables."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from stockbench.data.calendar import Calendar
from stockbench.data.cells import Faults, check_years, natural_order, read_labels, read_numbers
from stockbench.data.columns import COVARIATE_PREFIX, Columns, assign_roles
from stockbench.data.tables import WHOLE, Tables, columns_of
from stockbench.data.wide import lengthened
from stockbench.errors import InputError, StockbenchWarning, listed, require_known

ONLY_SURVEY = "index"
LABEL_ROLES = ("season", "survey", "stratum", "fleet")
SEASON_ORDER = ("winter", "spring", "summer", "fall", "autumn")
LARGEST_LOG_SE = 3.0


def read_long(
    frame: pd.DataFrame,
    *,
    columns: Columns | None = None,
    covariates: Sequence[str] = (),
    seasons: Sequence[str] | None = None,
    catch_by: str | None = None,
    catch_only: bool = False,
    row_word: str = "row",
) -> tuple[Tables, Calendar]:
    """Check a long table and arrange it. Messages name rows by the frame's own index."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected a pandas DataFrame, not {type(frame).__name__}.")
    if catch_by is not None:
        require_known("value of catch_by", [catch_by], ["stratum", "total"])
    frame = frame.set_axis([str(header).strip() for header in frame.columns], axis=1)
    needed = "catch" if catch_only else "index"
    frame, chosen = lengthened(frame, columns or {}, not (catch_only or covariates), row_word)
    roles = assign_roles(list(frame.columns), chosen, covariates, needed)
    faults = Faults(row_word, list(frame.index))
    rows = _read_cells(frame, roles, faults)
    if catch_only:
        rows[["index", "se", "survey"]] = np.nan, np.nan, ""
    check_years(rows["time"], frame[roles["time"]], faults)
    _check_labels(rows, faults)
    faults.raise_any()
    if rows[needed].isna().all():
        mend = "" if catch_only else " A stock needs an index, or catch_only=True."
        raise InputError(f"Column {roles[needed]!r} has no values.{mend}")

    calendar = _calendar(rows, seasons)
    season = rows["season"].map({name: k for k, name in enumerate(calendar.seasons)}).fillna(0)
    rows["step"] = (rows["time"] * calendar.per_year + season).astype(np.int64)
    rows["survey"] = rows["survey"].replace("", ONLY_SURVEY)
    rows[["stratum", "fleet"]] = rows[["stratum", "fleet"]].replace("", WHOLE)
    try:
        _check_repeats(rows, calendar, faults)
        faults.raise_any()
    except InputError as error:
        if not (unread := _unread(frame, roles)):
            raise
        raise InputError(
            f"{error}\nIf one of {listed(unread)} tells these rows apart, name it in `columns`, "
            f"as in columns={{'stratum': {unread[0]!r}}}."
        ) from None
    tables = _arrange(rows, catch_by, calendar, faults)
    if unread := _unread(frame, roles):
        warnings.warn(
            f"These columns were not read: {listed(unread)}. To use one, name it in `columns` "
            "or `covariates`.",
            StockbenchWarning,
            stacklevel=3,
        )
    return tables, calendar


def _unread(frame: pd.DataFrame, roles: Mapping[str, str]) -> list[str]:
    return [header for header in frame.columns if header not in roles.values()]


def _read_cells(frame: pd.DataFrame, roles: Mapping[str, str], faults: Faults) -> pd.DataFrame:
    rows = pd.DataFrame(index=range(len(frame)))
    for role in LABEL_ROLES:
        rows[role] = read_labels(frame[roles[role]]) if role in roles else ""
    rows[["se", "catch", "catch_cv"]] = np.nan
    for role, header in roles.items():
        if role not in LABEL_ROLES:
            signed = role.startswith(COVARIATE_PREFIX)
            rows[role] = read_numbers(frame[header], faults, signed=signed)
    if "cv" in roles:
        rows["se"] = np.sqrt(np.log1p(rows["cv"] ** 2))
    if "se" in roles and (large := rows.index[rows["se"] > LARGEST_LOG_SE]).size:
        faults.add(
            large,
            f"column {roles['se']!r} is above {LARGEST_LOG_SE:g}, too large for the standard error "
            "of a log index. Give SE ÷ index in a column named cv.",
        )
    return rows


def _check_labels(rows: pd.DataFrame, faults: Faults) -> None:
    """A label is given on all of the rows that it applies to, or on none."""
    has_index, has_catch = rows["index"].notna(), rows["catch"].notna()
    for role, applies, scope in [
        ("season", has_index | has_catch, None),
        ("survey", has_index, None),
        ("stratum", has_index, "survey"),
        ("stratum", has_catch & ~has_index, None),
        ("fleet", has_catch, None),
    ]:
        chosen = rows[applies]
        for _, group in chosen.groupby(chosen[scope] if scope else np.zeros(len(chosen))):
            unnamed = group[role] == ""
            if role == "stratum":
                unnamed |= group[role].str.casefold().isin([WHOLE, "total", "sum"])
            if unnamed.any() and not unnamed.all():
                faults.add(
                    group.index[unnamed],
                    f"the {role} is empty or a total, but other rows name one. "
                    "Name it, or remove the row if it is a total.",
                )


def _calendar(rows: pd.DataFrame, seasons: Sequence[str] | None) -> Calendar:
    found = sorted(set(rows["season"]) - {""}, key=natural_order)
    if seasons is not None:
        order = tuple(str(season) for season in seasons)
        if not found or len(set(order)) < len(order) or not set(found) <= set(order):
            raise InputError(
                f"`seasons` must name each season once. The data have: {listed(found) or 'none'}."
            )
        return Calendar(order)
    if all(name.casefold() in SEASON_ORDER for name in found):
        found.sort(key=lambda name: SEASON_ORDER.index(name.casefold()))
    elif not all(name.lstrip("Qq").isdigit() for name in found):
        raise InputError(f"The order of the seasons {listed(found)} is unknown. Give `seasons`.")
    return Calendar(tuple(found))


def _when(step: int, calendar: Calendar) -> str:
    return calendar.label(calendar.times([step])[0])


def _check_repeats(rows: pd.DataFrame, calendar: Calendar, faults: Faults) -> None:
    keys = ["step", "survey", "stratum"]
    observed = rows[rows["index"].notna()]
    for (step, survey, stratum), group in observed[observed.duplicated(keys, False)].groupby(keys):
        # A row for each fleet repeats the index, and that is no conflict.
        if group["fleet"].is_unique and len(group.drop_duplicates(["index", "se"])) == 1:
            continue
        names = [name for name in (survey, stratum) if name not in (ONLY_SURVEY, WHOLE)]
        faults.add(
            group.index,
            f"the year {_when(step, calendar)} is repeated"
            + (f" for {' '.join(names)}." if names else ", with no stratum or survey to tell why.")
            + " Keep one row for each year, survey and stratum.",
        )


def _arrange(
    rows: pd.DataFrame, catch_by: str | None, calendar: Calendar, faults: Faults
) -> Tables:
    present = rows.loc[rows["index"].notna() | rows["catch"].notna(), "step"]
    steps = pd.RangeIndex(present.min(), present.max() + 1)

    def spread(chosen: pd.DataFrame, name: str, value: str) -> pd.DataFrame:
        """One column for each name and stratum. Rows may repeat a value, but must agree."""
        chosen = chosen[chosen[value].notna()]
        keys = ["step", name, "stratum"]
        distinct = chosen.drop_duplicates([*keys, value])
        for (step, *_), group in distinct[distinct.duplicated(keys, False)].groupby(keys):
            faults.add(
                group.index,
                f"the year {_when(step, calendar)} is repeated with different values of {value}: "
                f"{listed(group[value])}. Keep one.",
            )
        wide = distinct.drop_duplicates(keys).pivot(index="step", columns=keys[1:], values=value)
        pairs = sorted(wide.columns, key=lambda pair: [natural_order(part) for part in pair])
        return wide.reindex(index=steps, columns=columns_of(pairs)).astype(float)

    index = spread(rows, "survey", "index")
    _check_every_series_is_observed(rows, index, faults)
    se = spread(rows, "survey", "se").reindex(columns=index.columns).where(index.notna())
    catches = rows.assign(stratum=WHOLE) if catch_by == "total" else rows
    catch = spread(catches, "fleet", "catch")
    catch_cv = spread(catches, "fleet", "catch_cv").reindex(columns=catch.columns)
    covariates = spread(_covariate_rows(rows, list(index.columns.unique(1))), "name", "covariate")
    faults.raise_any()
    _check_catch(catch, catch_by)
    return Tables(index, se, catch, catch_cv.where(catch.notna()), covariates)


def _check_every_series_is_observed(
    rows: pd.DataFrame, index: pd.DataFrame, faults: Faults
) -> None:
    named = rows[(rows["survey"] != ONLY_SURVEY) & ~rows["survey"].isin(index.columns.unique(0))]
    for survey, group in named.groupby("survey"):
        faults.add(
            group.index,
            f"the index {survey!r} has no observations. Remove its rows, or empty their survey.",
        )


def _covariate_rows(rows: pd.DataFrame, strata: list[str]) -> pd.DataFrame:
    """A row for each covariate and stratum. A value that names no stratum holds for all."""
    roles = [role for role in rows.columns if role.startswith(COVARIATE_PREFIX)]
    long = rows.melt(["step", "stratum"], roles, "name", "covariate", ignore_index=False)
    long["name"] = [name.removeprefix(COVARIATE_PREFIX) for name in long["name"]]
    long["stratum"] = [strata if name == WHOLE else [name] for name in long["stratum"]]
    return long.explode("stratum")


def _check_catch(catch: pd.DataFrame, catch_by: str | None) -> None:
    strata = catch.columns.unique(1)
    if len(strata) < 2:
        return
    if WHOLE in strata:
        raise InputError(
            "Some catch has a stratum and some has none, so it may be counted twice. Give all of "
            "it by stratum, or all as totals with catch_by='total'."
        )
    alike = all((catch[fleet].nunique(axis=1) <= 1).all() for fleet in catch.columns.unique(0))
    if catch_by is None and alike and (catch.count(axis=1) > len(catch.columns.unique(0))).any():
        raise InputError(
            "Every stratum has the same catch in every year. If that is the total, repeated on "
            "each row, give catch_by='total'; if it is each stratum's own, catch_by='stratum'."
        )


def write_long(tables: Tables, calendar: Calendar) -> pd.DataFrame:
    """Catch stands beside the index where the two are divided alike, or else on its own rows."""
    rows = _stacked("survey", index=tables.index, se=tables.se)
    strata = set(tables.index.columns.unique(1))
    for name in tables.covariates.columns.unique(0):
        values = _stacked("name", **{COVARIATE_PREFIX + name: tables.covariates[[name]]})
        rows = rows.merge(values.drop(columns="name"), "left", ["step", "stratum"])
    if len(tables.catch.columns):
        catch = _stacked("fleet", catch=tables.catch, catch_cv=tables.catch_cv)
        if set(catch["fleet"]) == {WHOLE}:
            catch = catch.drop(columns="fleet")
        if "fleet" not in catch and set(catch["stratum"]) == strata:
            rows = rows.merge(catch, "left", ["step", "stratum"])
        else:
            rows = pd.concat([rows, catch.dropna(subset="catch")], ignore_index=True)
    years, seasons = np.divmod(rows.pop("step").to_numpy(), calendar.per_year)
    if calendar.seasons:
        rows.insert(0, "season", np.array(calendar.seasons)[seasons])
    rows.insert(0, "time", years)
    empty = [name for name in ("se", "catch_cv") if name in rows and rows[name].isna().all()]
    return rows.drop(columns=empty)


def _stacked(name: str, /, **frames: pd.DataFrame) -> pd.DataFrame:
    first = next(iter(frames.values()))
    keys = {
        "step": np.tile(first.index, first.shape[1]),
        name: np.repeat(first.columns.get_level_values(0), len(first)),
        "stratum": np.repeat(first.columns.get_level_values(1), len(first)),
    }
    values = {column: frame.to_numpy(dtype=float).ravel("F") for column, frame in frames.items()}
    return pd.DataFrame(keys | values)
