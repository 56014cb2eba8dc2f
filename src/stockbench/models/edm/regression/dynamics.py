"""Iterating the fitted map beyond the data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats, Ints
from stockbench.models.edm.regression.embedding import Panel
from stockbench.models.edm.regression.posterior import Solution

HIGHEST_HARVEST = 0.99
"""The share of a simulated index that a given catch can take."""
RANGE = 1e20
"""A simulated index stays within this factor of the observed mean, and so positive and finite."""

Step = Callable[[Floats, int, Floats], Floats]
"""From GP inputs (draw, scenario, stratum, input), the step's number, and the GP value at which
the index would be zero (−inf under a log transform), to the next GP value."""


@dataclass(frozen=True)
class Paths:
    index: Floats
    """(draw, scenario, time, stratum), from the last time of the data onwards."""
    short: float
    """The share of paths in which some stratum could not supply its catch."""


def complete_runs(panel: Panel, lags: int) -> list[Ints]:
    """By stratum, each time that follows `lags` complete values."""
    known = np.isfinite(panel.index + panel.catch)
    full = np.lib.stride_tricks.sliding_window_view(known, lags, axis=0).all(axis=-1)
    return [np.flatnonzero(column) + lags for column in np.transpose(full)]


def first_simulated(panel: Panel, lags: int) -> int:
    """The time after the last run of `lags` complete values, in the stratum where that is first."""
    return int(min(times[-1] for times in complete_runs(panel, lags)))


def project(
    solution: Solution,
    future: Panel,
    step: Step,
    draws: int = 1,
    rates: Floats | None = None,
    since: int | None = None,
) -> Paths:
    """Iterate through `future`, which is the data's panel with later times added.

    An observed index is used as it is and a missing one is simulated, so recent gaps are crossed
    step by step. After the data, each of `rates` is a scenario that harvests that share of the
    index, one for all or by time and stratum; with no rates the panel's catch is taken. `since`
    is a time at which the data are taken to end.
    """
    embedding, scales = solution.embedding, solution.design.scales
    recipe, lags = embedding.recipe, embedding.recipe.lags
    known = since or len(embedding.panel.index)
    start = since or first_simulated(embedding.panel, lags)
    typical = np.nanmean(embedding.panel.index, axis=0)
    covariates = future.lagged_covariates()
    removed = solution.q * future.catch
    shape = (draws, 1 if rates is None else len(rates), len(solution.q))
    may_be_negative = recipe.scaling == "none" and recipe.transform != "gr2"

    # A stratum whose own run is later passes through NaN until it gets there.
    past = (future.index - removed)[start - lags : start][::-1].T
    escapements = np.broadcast_to(past, (*shape, lags)).copy()
    index = np.broadcast_to(future.index[start - 1], shape)
    paths, short = [index] * (start == known), np.zeros(shape[:2], dtype=bool)
    for time in range(start, len(future.index)):
        inputs = np.log(escapements) if recipe.log_inputs else escapements
        if covariates.shape[-1]:
            extra = np.broadcast_to(covariates[time], (*shape, covariates.shape[-1]))
            inputs = np.concatenate([inputs, extra], axis=-1)
        if recipe.transform == "none":
            floor = -scales.response(np.zeros(shape), inputs) / scales.y_sd
            value = scales.response(step(scales.inputs(inputs), time - start, floor), inputs)
        else:
            standard = step(scales.inputs(inputs), time - start, np.full(shape, -np.inf))
            growth = np.exp(np.minimum(scales.response(standard, inputs), 200))
            value = growth * recipe.base(index, escapements[..., 0])
        observed = np.isfinite(future.index[time])
        index = np.where(
            observed, future.index[time], np.clip(value, typical / RANGE, typical * RANGE)
        )
        if time >= known - 1:
            paths.append(index)
        if rates is not None and time >= known:
            rate = rates[:, None] if rates.ndim == 1 else rates[:, time]
            left = index * np.maximum(1 - rate, 1 / RANGE)
        else:
            left = index - removed[time]
            if recipe.log_inputs or not may_be_negative:
                least = np.where(observed & (left > 0), 0.0, (1 - HIGHEST_HARVEST) * index)
                short |= (left < least).any(axis=-1) & (time + 1 < len(future.index))
                left = np.maximum(left, least)
        escapements = np.concatenate([left[..., None], escapements[..., :-1]], axis=-1)
    return Paths(np.stack(paths, axis=2), float(short.mean()))
