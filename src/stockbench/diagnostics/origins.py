"""The origins of hindcasts, the surveys that each one has, and the pairs that are scored."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbench.data import Stock
from stockbench.errors import InputError, listed

FEWEST_OBSERVATIONS = 4
"""The positive values that a survey needs at an origin to take part in its peel."""


def taking_part(stock: Stock, fewest: int = FEWEST_OBSERVATIONS) -> pd.DataFrame:
    """By origin and survey, whether the survey is fitted and scored in that peel.

    Where no survey has enough observations, all that have begun take part.
    """
    counts = (stock.total().index > 0).cumsum()
    enough = counts >= fewest
    return enough.where(enough.any(axis=1), counts > 0, axis=0)


def left_out(
    stock: Stock, origins: Sequence[float], fewest: int = FEWEST_OBSERVATIONS
) -> dict[str, list[float]]:
    """By survey, the origins at which it has begun but does not take part."""
    begun = stock.index.notna().T.groupby(stock.series["survey"], sort=False).any().T.cummax()
    short = (begun & ~taking_part(stock, fewest)).loc[list(origins)]
    return {name: short.index[at].tolist() for name, at in short.items() if at.any()}


def choose_origins(stock: Stock, peels: int) -> list[float]:
    """The last `peels` times that are followed by an observation to score, earliest first.

    Gaps push the origins back, but never so far that under half of the observed times remain.
    Any that are then lacking are the latest of the other times.
    """
    positive = stock.total().index > 0
    observed = np.flatnonzero(positive.any(axis=1))
    if not len(observed):
        counts = [f"{name!r} {n}" for name, n in stock.index.count().sort_values().items()]
        raise InputError(
            "No time has a positive index summed over every stratum, so nothing can be scored. "
            f"Is a stratum misspelt? Observations: {listed(counts)}."
        )
    most = observed[-1] - observed[0]
    if peels > most:
        raise InputError(
            f"The series is too short for {peels} peels: its summed index spans "
            f"{most + 1} time steps. Use fewer peels, or a longer series."
        )
    followed = (taking_part(stock).to_numpy()[:-1] & positive.to_numpy()[1:]).any(axis=1)
    halfway = observed[(len(observed) - 1) // 2]
    latest_first = range(observed[-1] - 1, observed[0] - 1, -1)
    ranked = sorted(latest_first, key=lambda at: not (followed[at] and at >= halfway))
    return stock.times[sorted(ranked[:peels])].tolist()


def forecast_pairs(
    stock: Stock, origins: Sequence[float], horizon: int, fewest: int = FEWEST_OBSERVATIONS
) -> pd.DataFrame:
    """Every origin and target on which all models are scored, with the naive forecast."""
    total = stock.total().index
    positive = total.where(total > 0)
    last_seen = positive.ffill().where(taking_part(stock, fewest))
    rows = []
    for origin in origins:
        at = total.index.get_loc(origin)
        for survey, naive in last_seen.iloc[at].items():
            ahead = positive[survey].iloc[at + 1 : at + 1 + horizon]
            for step, (time, observed) in enumerate(ahead.items(), start=1):
                rows.append((origin, time, step, survey, observed, naive))
    names = ["origin", "time", "horizon", "survey", "observed", "naive"]
    return pd.DataFrame(rows, columns=names).dropna().reset_index(drop=True)
