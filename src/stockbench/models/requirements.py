"""Checks that a stock suits a model, with the messages that all models share."""

import numpy as np
import pandas as pd

from stockbench.data import Stock
from stockbench.errors import InputError, listed


def require_stock(stock: object, *, needs_index: bool = True) -> None:
    if not isinstance(stock, Stock):
        raise InputError(
            f"Expected a Stock, not {type(stock).__name__}. Use read_stock or Stock.from_frame."
        )
    if needs_index and not stock.surveys:
        raise InputError(
            f"{stock.name} has no index. Only SurplusProduction can be fitted to catch alone, and "
            "there is nothing to score it on."
        )


def require_annual(stock: Stock, model: str) -> None:
    if stock.calendar.per_year > 1:
        raise InputError(f"{model} takes annual data, and these are seasonal. Use stock.annual().")


def require_observations(index: pd.DataFrame, fewest: int, model: str) -> None:
    for series, count in index.count().items():
        if count < fewest:
            raise InputError(
                f"The series {series!r} is too short for {model}: it has {count} observations "
                f"and needs at least {fewest}."
            )


def require_variation(index: pd.DataFrame, model: str) -> None:
    constant = [series for series in index if index[series].nunique() < 2]
    if constant:
        raise InputError(
            f"The series {listed(constant)} is constant, so {model} cannot estimate its variance. "
            "Check the data, or leave it out with stock.select."
        )


def log_index(stock: Stock, model: str, remedy: str = "") -> pd.DataFrame:
    """Return the log of the index. If it has a zero, raise an InputError that gives the remedy."""
    index = stock.index
    if (index == 0).any(axis=None):
        raise InputError(
            f"{model} takes logs, but the index is zero for {stock.describe_cells(index == 0)}. "
            + (remedy or "Replace each zero, or leave its cell empty if it is missing.")
        )
    return np.log(index)


def notes_on_summing(stock: Stock) -> list[str]:
    """Return the notes that a reader needs when a model works on `stock.total()`."""
    if not stock.strata:
        return []
    notes = [f"The model has no strata: it works on the sum over {listed(stock.strata)}."]
    is_observed = stock.index.notna().to_numpy()
    survey_of_series = stock.series["survey"].to_numpy()
    lacks_a_stratum = {}
    for survey in sorted(stock.surveys):
        by_stratum = is_observed[:, survey_of_series == survey]
        lacks_a_stratum[survey] = by_stratum.any(axis=1) & ~by_stratum.all(axis=1)
    incomplete = pd.DataFrame(lacks_a_stratum, stock.times)
    if incomplete.any(axis=None):
        notes.append(f"The sum is missing where a stratum is: {stock.describe_cells(incomplete)}.")
    return notes
