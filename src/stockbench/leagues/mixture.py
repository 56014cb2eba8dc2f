"""The default ensemble's hindcasts of one stock, from its members' summaries."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.diagnostics import hindcast_scores
from stockbench.leagues.summaries import KEPT, LEVELS

DRAWS = 1000


def mixed_quantiles(members: Mapping[str, Floats], weights: pd.Series, levels: Floats) -> Floats:
    """Return quantiles of the mixture as (pair, level). Each member has LEVELS as (pair, level)."""
    values = np.hstack([members[name] for name in weights.index])
    masses = np.repeat(weights.to_numpy() / len(LEVELS), len(LEVELS))
    order = np.argsort(values, axis=1, kind="stable")
    below = masses[order].cumsum(axis=1) - masses[order] / 2
    ordered = np.take_along_axis(values, order, axis=1)
    rows = [np.interp(levels, *row) for row in zip(below, ordered, strict=True)]
    return np.reshape(rows, (len(values), len(levels)))


def mixed_hindcasts(
    pairs: pd.DataFrame, members: Mapping[str, Floats], weights: pd.Series
) -> pd.DataFrame:
    """Return the columns KEPT for the mixture, scored as any model's draws are."""
    evenly_spaced = mixed_quantiles(members, weights, (np.arange(DRAWS) + 0.5) / DRAWS)
    forecasts: dict[float, dict[str, Floats]] = {}
    for pair, draws in zip(pairs.itertuples(), evenly_spaced, strict=True):
        by_step = forecasts.setdefault(pair.origin, {}).setdefault(
            pair.survey, np.full((DRAWS, pairs["horizon"].max()), np.nan)
        )
        by_step[:, pair.horizon - 1] = draws
    return hindcast_scores.match(pairs, forecasts)[KEPT]
