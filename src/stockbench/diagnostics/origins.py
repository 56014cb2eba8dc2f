"""The origins of hindcasts, the surveys that each one has, and the forecasts that are scored.

An origin is the last time that a hindcast's fit may see.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbench.data import Stock
from stockbench.errors import InputError, listed

FEWEST_OBSERVATIONS = 4
"""How many positive values a survey needs by an origin to take part in that origin's peel."""


def taking_part(stock: Stock, fewest: int = FEWEST_OBSERVATIONS) -> pd.DataFrame:
    """Say, by origin and survey, whether the survey is fitted and scored in that peel.

    If no survey has enough observations at an origin, all that have begun take part.
    """
    counts = (stock.total().index > 0).cumsum()
    enough = counts >= fewest
    return enough.where(enough.any(axis=1), counts > 0, axis=0)


def left_out(
    stock: Stock, origins: Sequence[float], fewest: int = FEWEST_OBSERVATIONS
) -> dict[str, list[float]]:
    """Return, by survey, the origins at which it has begun but is too short to take part."""
    observed = stock.index.notna().T.groupby(stock.series["survey"], sort=False).any().T
    begun = observed.cummax()
    too_short = (begun & ~taking_part(stock, fewest)).loc[list(origins)]
    return {
        survey: too_short.index[is_short].tolist()
        for survey, is_short in too_short.items()
        if is_short.any()
    }


def choose_origins(stock: Stock, peels: int) -> list[float]:
    """Return the last `peels` times that are followed by an observation to score, earliest first.

    Gaps in the index push the origins back, but never so far that a fit would keep under half of
    the observed times. If that gives too few origins, the latest of the other times are added.
    """
    positive = stock.total().index > 0
    observed = np.flatnonzero(positive.any(axis=1))
    if not len(observed):
        counts = [f"{name!r} {n}" for name, n in stock.index.count().sort_values().items()]
        raise InputError(
            "No time has a positive index summed over every stratum, so nothing can be scored. "
            f"Is a stratum misspelt? Observations: {listed(counts)}."
        )
    most_peels = observed[-1] - observed[0]
    if peels > most_peels:
        raise InputError(
            f"The series is too short for {peels} peels: its summed index spans "
            f"{most_peels + 1} time steps. Use fewer peels, or a longer series."
        )
    followed = (taking_part(stock).to_numpy()[:-1] & positive.to_numpy()[1:]).any(axis=1)
    halfway = observed[(len(observed) - 1) // 2]
    latest_first = range(observed[-1] - 1, observed[0] - 1, -1)
    preferred = [row for row in latest_first if followed[row] and row >= halfway]
    ranked = preferred + [row for row in latest_first if row not in preferred]
    return stock.times[sorted(ranked[:peels])].tolist()


def forecast_pairs(
    stock: Stock, origins: Sequence[float], horizon: int, fewest: int = FEWEST_OBSERVATIONS
) -> pd.DataFrame:
    """List the forecasts on which every model is scored: a row for each origin, survey and step.

    The columns are `origin`, `time`, `horizon`, `survey`, `observed` and `naive`, which is the last
    observation at the origin. A time whose summed index is missing or zero is left out.
    """
    total = stock.total().index
    positive = total.where(total > 0)
    last_seen = positive.ffill().where(taking_part(stock, fewest))
    rows = []
    for origin in origins:
        start = total.index.get_loc(origin)
        for survey, naive in last_seen.iloc[start].items():
            ahead = positive[survey].iloc[start + 1 : start + 1 + horizon]
            for step, (time, observed) in enumerate(ahead.items(), start=1):
                rows.append((origin, time, step, survey, observed, naive))
    names = ["origin", "time", "horizon", "survey", "observed", "naive"]
    return pd.DataFrame(rows, columns=names).dropna().reset_index(drop=True)
