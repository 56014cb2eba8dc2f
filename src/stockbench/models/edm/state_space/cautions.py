"""What a reader must be told about a fit of the state-space form."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbench.errors import listed
from stockbench.models.edm.regression.cautions import CATCH_LAGS
from stockbench.models.edm.state_space import parameters
from stockbench.models.edm.state_space.problem import StateSpaceProblem

RECENT_YEARS = 3
FEW_VALUES = 5


def notes(problem: StateSpaceProblem) -> Iterator[str]:
    stock, data = problem.stock, problem.data
    if problem.reason:
        yield f"The state-space form was fitted, because {problem.reason}."
    yield from problem.notes
    yield "Fitted values and residuals are predictions one step ahead, from earlier indices."
    if len(problem.surveys) > 1:
        yield "Each survey has its own q and error, and the surveys' q may drift apart."
    if (zeros := stock.index == 0).any(axis=None):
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
        yield CATCH_LAGS
    if data.per_year > 1:
        yield (
            "Each survey's mean seasonal pattern is taken as a pattern in its q. MSY and harvest "
            "rates are for a year; status is for the year to each time."
        )


def cautions(problem: StateSpaceProblem) -> Iterator[str]:
    stock, data = problem.stock, problem.data
    yield from problem.cautions
    if unused := problem.settings.regression_settings_given:
        yield (
            "The state-space form always fits log growth from escapement about a line, and does "
            f"not use {listed(f'`{name}`' for name in unused)}."
        )
    if (recent := stock.index.tail(RECENT_YEARS * data.per_year) == 0).any(axis=None):
        yield (
            f"The index is zero for {stock.describe_cells(recent)}. That counts as missing, so if "
            "the stock has collapsed, status and forecasts are too hopeful."
        )
    missing = np.isnan(data.catch[: len(data.catch) - stock.catch_lag])
    if data.has_catch and missing.any():
        times = pd.Index(stock.times[data.first :][: len(missing)][missing])
        yield (
            f"The catch is missing in {listed(map(stock.calendar.label, times))}. The mean "
            "harvest rate is taken there."
        )


def priors(problem: StateSpaceProblem) -> Iterator[tuple[str, str]]:
    settings = problem.settings
    limit = "" if problem.prior.harvest_rate is None else ", kept above the mean F"
    yield "r", f"{problem.prior.r!r}{limit}"
    yield "net_growth", f"Normal about 0 with sd {problem.prior.trend_sd:.2g}; it adds to r"
    if problem.data.anchor is not None:
        yield f"q[{problem.surveys[problem.data.anchor]}]", repr(settings.catchability)
    elif settings.mean_harvest_rate is not None:
        yield "mean_harvest_rate", repr(settings.mean_harvest_rate)
    elif problem.data.has_catch:
        yield (
            "mean_harvest_rate",
            f"F ÷ r is Beta(3, 2), mixed with {parameters.UNIFORM_PART:.0%} of a uniform",
        )
    if problem.data.has_catch:
        yield "catch_power", "Uniform from 0 to 1"
        yield "effort_sd", repr(parameters.EFFORT_SD)
        yield "catch_sd", repr(parameters.CATCH_SD)
    yield "phi", f"Half-normal with variance {settings.phi_variance:.3g}"
    yield "function_sd", f"r times {parameters.AMPLITUDE!r}"
    yield "process_sd", repr(parameters.PROCESS_SD)
    yield "autocorrelation", f"Uniform from 0 to {parameters.HIGHEST_AUTOCORRELATION}"
    yield "survey_sd", repr(parameters.SURVEY_SD)
    if len(problem.surveys) > 1:
        yield "drift_sd", repr(parameters.DRIFT_SD)
