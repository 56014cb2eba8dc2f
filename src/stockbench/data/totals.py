"""Rows that are the total of other rows, which must not be taken for one more part."""

import numpy as np
import pandas as pd

from stockbench.data import likeness, vocabulary
from stockbench.data.cells import TOTALS, Faults
from stockbench.data.columns import is_stratum
from stockbench.data.pooling import WHOLE
from stockbench.data.reading.options import Options
from stockbench.errors import warn

KEYS = {
    "index": ["time", "season", "survey", "stratum"],
    "catch": ["time", "season", "stratum", "fleet"],
}
BESIDE = {"index": "se", "catch": "catch_cv"}
TOLERANCE = 0.02


def without_totals(rows: pd.DataFrame, faults: Faults, options: Options) -> pd.DataFrame:
    """A total that stands beside its parts is checked against them and left out. One that has
    none is the datum."""
    catch_by = options.catch_by
    if "catch" not in options.columns and not options.rows:
        _refuse_other_things(rows, faults)
    for role in ("season", "stratum", "fleet"):
        names = [name for name in rows[role].unique() if name]
        totals = [
            name
            for name in names
            if TOTALS.fullmatch(name)
            or (role == "season" and name.casefold() in ("annual", "year"))
        ]
        totals = totals or _totals_by_value(rows, role, options)
        if not totals or (len(totals) == len(names) and totals != [WHOLE]):
            continue
        is_total = rows[role].isin(totals)
        for value, keys in KEYS.items():
            if role in keys and not (
                value == "catch" and role == "stratum" and catch_by == "total"
            ):
                own = rows[rows[value].notna()]
                for _, part in own.groupby("survey") if value == "index" else [("", own)]:
                    found = _beside_parts(part, is_total[part.index], role, value, faults)
                    rows.loc[found, [value, BESIDE[value]]] = np.nan
        rows.loc[is_total, role] = ""
    return rows


def _refuse_other_things(rows: pd.DataFrame, faults: Faults) -> None:
    """A quota or an effort that is listed among the fleets."""
    caught = rows[rows["catch"].notna()]
    for name in caught["fleet"].unique():
        kind = vocabulary.other_thing(name)
        if kind in ("a quota", "effort") and not vocabulary.names_a_fleet(name):
            faults.add(
                caught.index[caught["fleet"] == name],
                f"the fleet {name!r} is by its name {kind}, and would be added to the catch. "
                "Name the fleets to keep in `rows`.",
            )


def _totals_by_value(rows: pd.DataFrame, role: str, options: Options) -> list[str]:
    """The one name, in whatever language, whose index and catch are always the sum of the rest."""
    found = []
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
            (total > 0).sum() >= likeness.FEWEST
            and likeness.agreement(total, parts) == 1
            and not (is_part and likeness.in_fixed_shares(parts))
        )
        if is_total:
            found.append(name)
        elif found and name != found[0] and found[0] in table:
            return []
    for name in found[:1]:
        warn(f"The {role} {name!r} is always the sum of the others, and is taken for their total.")
    return found[:1]


def _beside_parts(
    rows: pd.DataFrame, is_total: pd.Series, role: str, value: str, faults: Faults
) -> pd.Index:
    totals, parts = rows[is_total], rows[~is_total & (rows[role] != "")]
    if totals.empty or parts.empty:
        return pd.Index([], dtype=int)
    others = [key for key in KEYS[value] if key != role]
    sums = parts.drop_duplicates(KEYS[value]).groupby(others)[value].agg(["sum", "size"])
    beside = totals[[*others, value]].join(sums, on=others)
    whole = (parts[value] % 1 == 0).all()
    step = (
        1
        if whole
        else next(
            (
                10.0**-k
                for k in (1, 2)
                if np.allclose(parts[value].round(k), parts[value], 1e-12, 0)
            ),
            0,
        )
    )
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
            "Mend it, or keep only it or them with `rows` or `columns`.",
        )
    else:
        note = ", though it is not always their sum" * bool(differs.any())
        warn(
            f"The {value} on {faults.where(totals.index)} is a total over each {role}, and is not "
            f"read{note}."
        )
    return totals.index


def warn_of_unnamed_totals(index: pd.DataFrame) -> None:
    """A stratum that is always the sum of the others. Columns are (survey or fleet, stratum)."""
    for name in index.columns.unique(0):
        own = index[name].dropna()
        if own.shape[1] > 2 and len(own := own[own.sum(axis=1) > 0]) >= 5:
            halves = (own.div(own.sum(axis=1), axis=0) - 0.5).abs().max() < TOLERANCE / 4
            for stratum in halves.index[halves]:
                warn(
                    f"The stratum {stratum!r} is always the sum of the others, and would be "
                    "counted twice. If it is their total, name it Total or leave it out."
                )
