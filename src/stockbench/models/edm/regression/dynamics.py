"""Iterating the fitted function beyond the data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats, Ints
from stockbench.models.edm.catches import HIGHEST_HARVEST
from stockbench.models.edm.regression.embedding import Panel
from stockbench.models.edm.regression.posterior import Solution

INDEX_RANGE = 1e20
"""A simulated index stays within this factor of the observed mean, and so positive and finite."""

Step = Callable[[Floats, int, Floats], Floats]
"""A rule that gives the next standardised response. It takes the standardised inputs (draw,
scenario, stratum, input), the step's number, and the response at which the index would be zero,
which is −inf under a log transform."""


@dataclass(frozen=True)
class Paths:
    index: Floats
    """(draw, scenario, time, stratum), from the last time of the data onwards."""
    shortfall_share: float
    """The share of paths in which some stratum could not supply its catch."""


def predictable_times(panel: Panel, lags: int) -> list[Ints]:
    """Return, for each stratum, the times that follow `lags` times with an index and a catch."""
    known = np.isfinite(panel.index + panel.catch)
    complete = np.lib.stride_tricks.sliding_window_view(known, lags, axis=0).all(axis=-1)
    return [np.flatnonzero(column) + lags for column in np.transpose(complete)]


def first_simulated_time(panel: Panel, lags: int) -> int:
    """Return the time at which a projection starts: the earliest last predictable time."""
    return int(min(times[-1] for times in predictable_times(panel, lags)))


def project(
    solution: Solution,
    future: Panel,
    step: Step,
    draws: int = 1,
    rates: Floats | None = None,
    data_end: int | None = None,
) -> Paths:
    """Iterate through `future`, which is the data's panel with later times added.

    An observed index is used as it is, and a missing one is simulated, so recent gaps are crossed
    step by step. With no `rates`, the panel's catch is taken. Otherwise each entry of `rates` is a
    scenario that harvests that share of the index after the data end. An entry is one number, or
    an array of (time, stratum). `data_end` treats the data as ending before that time.
    """
    embedding, scales = solution.embedding, solution.design.scales
    options, lags = embedding.options, embedding.options.lags
    if data_end is None:
        data_end = len(embedding.panel.index)
        start = first_simulated_time(embedding.panel, lags)
    else:
        start = data_end
    mean_index = np.nanmean(embedding.panel.index, axis=0)
    lowest, highest = mean_index / INDEX_RANGE, mean_index * INDEX_RANGE
    covariates = future.lagged_covariates()
    removed = solution.q * future.catch
    shape = (draws, 1 if rates is None else len(rates), len(solution.q))

    # A stratum that lacks a lag at `start` is NaN until it has enough observed values.
    past = (future.index - removed)[start - lags : start][::-1].T
    escapements = np.broadcast_to(past, (*shape, lags)).copy()
    index = np.broadcast_to(future.index[start - 1], shape)
    paths = [index] if start == data_end else []
    shortfall = np.zeros(shape[:2], dtype=bool)
    for time in range(start, len(future.index)):
        inputs = np.log(escapements) if options.log_inputs else escapements
        if covariates.shape[-1]:
            extra = np.broadcast_to(covariates[time], (*shape, covariates.shape[-1]))
            inputs = np.concatenate([inputs, extra], axis=-1)
        if options.transform == "none":
            floor = -scales.response(np.zeros(shape), inputs) / scales.y_sd
            simulated = scales.response(step(scales.inputs(inputs), time - start, floor), inputs)
        else:
            standardised = step(scales.inputs(inputs), time - start, np.full(shape, -np.inf))
            growth = np.exp(np.minimum(scales.response(standardised, inputs), 200))
            simulated = growth * options.base(index, escapements[..., 0])
        observed = np.isfinite(future.index[time])
        index = np.where(observed, future.index[time], np.clip(simulated, lowest, highest))
        if time >= data_end - 1:
            paths.append(index)

        if rates is not None and time >= data_end:
            rate = rates[:, None] if rates.ndim == 1 else rates[:, time]
            escapement = index * np.maximum(1 - rate, 1 / INDEX_RANGE)
        else:
            escapement = index - removed[time]
            if options.needs_positive_escapement:
                least = np.where(observed & (escapement > 0), 0.0, (1 - HIGHEST_HARVEST) * index)
                if time + 1 < len(future.index):  # The last catch affects no index.
                    shortfall |= (escapement < least).any(axis=-1)
                escapement = np.maximum(escapement, least)
        escapements = np.concatenate([escapement[..., None], escapements[..., :-1]], axis=-1)
    return Paths(np.stack(paths, axis=2), float(shortfall.mean()))
