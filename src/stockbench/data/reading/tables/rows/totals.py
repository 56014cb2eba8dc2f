"""Rows that are the total of other rows, which must not be taken for one more part."""

import numpy as np
import pandas as pd

from stockbench.data.pooling import WHOLE
from stockbench.data.reading.faults import Faults
from stockbench.data.reading.options import Options
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables import vocabulary
from stockbench.data.reading.tables.headers import is_stratum
from stockbench.data.reading.tables.roles import likeness
from stockbench.data.reading.tables.vocabulary import TOTAL_LABEL

KEYS = {
    "index": ["time", "season", "survey", "stratum"],
    "catch": ["time", "season", "stratum", "fleet"],
}
ERROR_OF = {"index": "se", "catch": "catch_cv"}
TOLERANCE = 0.02


def without_totals(rows: pd.DataFrame, faults: Faults, options: Options) -> pd.DataFrame:
    """Check each total against its parts and leave it out. A total with no parts is kept."""
    if "catch" not in options.columns and not options.rows:
        _refuse_quotas_and_effort(rows, faults)
    for role in ("season", "stratum", "fleet"):
        names = [name for name in rows[role].unique() if name]
        totals = [name for name in names if _is_named_as_total(name, role)]
        totals = totals or _totals_by_value(rows, role, options)
        if not totals or (len(totals) == len(names) and totals != [WHOLE]):
            continue
        is_total = rows[role].isin(totals)
        for value, keys in KEYS.items():
            repeats_total = value == "catch" and role == "stratum" and options.catch_by == "total"
            if role not in keys or repeats_total:
                continue
            present = rows[rows[value].notna()]
            for _, group in present.groupby("survey") if value == "index" else [("", present)]:
                redundant = _checked_totals(group, is_total[group.index], role, value, faults)
                rows.loc[redundant, [value, ERROR_OF[value]]] = np.nan
        rows.loc[is_total, role] = ""
    return rows


def _is_named_as_total(name: str, role: str) -> bool:
    whole_year = role == "season" and name.casefold() in ("annual", "year")
    return whole_year or bool(TOTAL_LABEL.fullmatch(name))


def _refuse_quotas_and_effort(rows: pd.DataFrame, faults: Faults) -> None:
    """Report a quota or an effort that is listed among the fleets."""
    caught = rows[rows["catch"].notna()]
    for name in caught["fleet"].unique():
        kind = vocabulary.other_kind(name)
        if kind in ("a quota", "effort") and not vocabulary.names_a_fleet(name):
            faults.add(
                caught.index[caught["fleet"] == name],
                f"the fleet {name!r} is by its name {kind}, and would be added to the catch. "
                "Name the fleets to keep in `rows`.",
            )


def _totals_by_value(rows: pd.DataFrame, role: str, options: Options) -> list[str]:
    """Return the one label, if any, whose index and catch are always the sum of the others'."""
    totals = []
    for value, keys in KEYS.items():
        given = rows[rows[value].notna() & (rows[role] != "")]
        listed_by_hand = len(options.headers.get(value, ())) > 1
        if role not in keys or given[role].nunique() < 3 or listed_by_hand:
            continue
        others = [key for key in keys if key != role]
        table = given.drop_duplicates(keys).pivot(index=others, columns=role, values=value)
        name = table.sum().idxmax()
        total, parts = table[name].to_numpy(), list(table.drop(columns=name).to_numpy().T)
        is_part = vocabulary.names_a_fleet(name) or is_stratum(name)
        is_total = (
            (total > 0).sum() >= likeness.FEWEST_VALUES
            and likeness.share_that_adds_up(total, parts) == 1
            and not (is_part and likeness.in_fixed_shares(parts))
        )
        if is_total:
            totals.append(name)
        elif totals and name != totals[0] and totals[0] in table:
            return []
    for name in totals[:1]:
        warn(f"The {role} {name!r} is always the sum of the others, and is taken for their total.")
    return totals[:1]


def _checked_totals(
    rows: pd.DataFrame, is_total: pd.Series, role: str, value: str, faults: Faults
) -> pd.Index:
    """Compare the totals with their parts, and return the rows of totals that are not needed."""
    totals, parts = rows[is_total], rows[~is_total & (rows[role] != "")]
    if totals.empty or parts.empty:
        return pd.Index([], dtype=int)
    others = [key for key in KEYS[value] if key != role]
    sums = parts.drop_duplicates(KEYS[value]).groupby(others)[value].agg(["sum", "size"])
    beside = totals[[*others, value]].join(sums, on=others)
    step = _rounding_step(parts[value])
    rounding = np.minimum(step * beside["size"] / 2, 0.1 * beside[value])
    differs = ((beside[value] - beside["sum"]).abs() > TOLERANCE * beside[value] + rounding) | (
        beside["sum"].isna() & (beside[value] > 0)
    )
    if value == "catch" and differs.any():
        first = beside[differs].iloc[0]
        faults.add(
            beside.index[differs],
            f"the total catch of {first['time']:.0f} is {first[value]:g}, but its {role} parts "
            f"add to {np.nan_to_num(first['sum']):g}, and with them it would be counted twice. "
            "Correct it, or keep only the total or only the parts with `rows` or `columns`.",
        )
    else:
        note = ", though it is not always their sum" if differs.any() else ""
        warn(
            f"The {value} on {faults.where(totals.index)} is a total over each {role}, and is not "
            f"read{note}."
        )
    return totals.index


def _rounding_step(values: pd.Series) -> float:
    """Return 1, 0.1 or 0.01 if the values are rounded to that, and otherwise 0."""
    if (values % 1 == 0).all():
        return 1.0
    for decimals in (1, 2):
        if np.allclose(values.round(decimals), values, rtol=1e-12, atol=0):
            return 10.0**-decimals
    return 0.0


def warn_of_unnamed_totals(table: pd.DataFrame) -> None:
    """Warn of a stratum that is always the sum of the others in its survey or fleet."""
    for name in table.columns.unique(0):
        strata = table[name].dropna()
        strata = strata[strata.sum(axis=1) > 0]
        if strata.shape[1] > 2 and len(strata) >= 5:
            shares = strata.div(strata.sum(axis=1), axis=0)
            is_half = (shares - 0.5).abs().max() < TOLERANCE / 4
            for stratum in is_half.index[is_half]:
                warn(
                    f"The stratum {stratum!r} is always the sum of the others, and would be "
                    "counted twice. If it is their total, name it Total or leave it out."
                )
