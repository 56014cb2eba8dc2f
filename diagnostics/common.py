"""What the measuring scripts share."""

import os
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import stockbench as sb

SHARED = Path(os.environ.get("STOCKBENCH_SHARED", Path(__file__).parents[2] / "shared"))
"""Published data and the peers' answers, which are not distributed with stockbench."""
RATIOS = {"f_fmsy": "U_Umsy", "b_bmsy": "B_Bmsy"}
"""The official assessments' columns, and ours."""


def published(name: str) -> sb.Stock:
    return sb.read_stock(SHARED / "data" / f"{name}.csv")


def catalog() -> pd.DataFrame:
    """The real stocks, by id."""
    return pd.read_csv(SHARED / "stocks" / "catalog.csv", index_col="id")


def real_stock_file(name: str) -> Path:
    return SHARED / "stocks" / "data" / f"{name}.csv"


def official_file(name: str) -> Path:
    """The published assessment's answers. Not every stock has them."""
    return SHARED / "stocks" / "official" / f"{name}.csv"


def real_stocks() -> Iterator[tuple[str, sb.Stock]]:
    for name in catalog().index:
        yield name, sb.read_stock(real_stock_file(name))


def against_official(name: str, fit: sb.Fit) -> dict[str, float]:
    """Our status over the official one in the last year that both have, and whether we hold it."""
    if not (path := official_file(name)).exists():
        return {}
    both, row = fit.status().join(pd.read_csv(path, index_col="year").filter(RATIOS)), {}
    for theirs, ours in RATIOS.items():
        if theirs in both and len(years := both.dropna(subset=[theirs, ours])):
            last = years.iloc[-1]
            row[ours] = last[ours] / last[theirs]
            row[f"{ours} held"] = last[f"{ours}_lower"] <= last[theirs] <= last[f"{ours}_upper"]
    return row


def with_and_without_inferred(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """A table by stock; and without those whose source does not say that the index is observed."""
    yield "All", table
    stated = catalog().query("index_provenance != 'inferred'").index
    yield "Without inferred indices", table[table.index.isin(stated, level=0)]
