"""The notes and cautions of a state-space fit. The cautions about MSY are in benchmarks.py."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbench.errors import listed
from stockbench.models.edm.catches import CATCH_LAG_NOTE
from stockbench.models.edm.state_space.problem import StateSpaceProblem

RECENT_YEARS = 3
"""A zero index within this many last years gets a caution, as the stock may have collapsed."""
FEW_VALUES = 5
"""A survey with fewer values than this says little about its own error."""


def fit_notes(problem: StateSpaceProblem) -> Iterator[str]:
    stock, data = problem.stock, problem.data
    if problem.reason:
        yield f"The state-space form was fitted, because {problem.reason}."
    yield from problem.notes
    yield "Fitted values and residuals are predictions one step ahead, from earlier indices."
    if len(problem.surveys) > 1:
        yield "Each survey has its own q and error, and the surveys' q may drift apart."
    zeros = stock.index == 0
    if zeros.any(axis=None):
        yield f"A zero has no log, and counts as missing: {stock.describe_cells(zeros)}."
    names = np.array(problem.surveys)
    if data.constant.any():
        yield f"{listed(names[data.constant])} never changes, so only its last value is used."
    few = (np.isfinite(data.log_index).sum(axis=0) < FEW_VALUES) & ~data.constant
    if few.any():
        yield f"{listed(names[few])} has under {FEW_VALUES} values, so the prior sets its error."
    if data.has_catch:
        yield (
            "The catch is also read as a sign of abundance, as far as it has followed the index "
            "(catch_power). The catch given to a forecast is only removed."
        )
    if data.has_catch and data.first:
        start = stock.calendar.label(stock.times[data.first])
        yield f"The model starts with the index, in {start}. Earlier catch is not used."
    if data.has_catch and stock.catch_lag:
        yield CATCH_LAG_NOTE
    if data.per_year > 1:
        yield (
            "Each survey's mean seasonal pattern is taken as a pattern in its q. MSY and harvest "
            "rates are for a year; status is for the year to each time."
        )


def fit_cautions(problem: StateSpaceProblem) -> Iterator[str]:
    stock, data = problem.stock, problem.data
    yield from problem.cautions
    if unused := problem.settings.regression_settings_given:
        yield (
            "The state-space form always fits log growth from escapement, as a Ricker curve plus a "
            f"Gaussian process, and does not use {listed(f'`{name}`' for name in unused)}."
        )
    recent_zeros = stock.index.tail(RECENT_YEARS * data.per_year) == 0
    if recent_zeros.any(axis=None):
        yield (
            f"The index is zero for {stock.describe_cells(recent_zeros)}. That counts as missing, "
            "so if the stock has collapsed, status and forecasts are too optimistic."
        )
    missing = np.isnan(data.catch[: len(data.catch) - stock.catch_lag])
    if data.has_catch and missing.any():
        times = pd.Index(stock.times[data.first :][: len(missing)][missing])
        yield (
            f"The catch is missing in {listed(map(stock.calendar.label, times))}. The mean "
            "harvest rate is assumed for those times."
        )
