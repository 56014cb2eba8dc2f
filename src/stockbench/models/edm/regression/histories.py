"""A fitted GP-EDM as an operating model: the posterior mean function at the mode, with its noise.

The model has no survey error, so a history is a new path from the first lags, at the recorded
harvest rates.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Ints
from stockbench.models.edm.regression import stepping
from stockbench.models.edm.regression.dynamics import HIGHEST_HARVEST, complete_runs, project
from stockbench.models.edm.regression.embedding import Panel
from stockbench.models.edm.regression.estimation import Estimate, q_of
from stockbench.models.edm.regression.projections import Harvest, error_mixing, unstated_covariates
from stockbench.models.edm.regression.status import status
from stockbench.models.edm.regression.yields import MSY
from stockbench.models.history import History

LONG_RUN_STEPS, AVERAGED_STEPS, LONG_RUN_PATHS = 200, 150, 50


def long_run_msy(estimate: Estimate, rng: np.random.Generator) -> MSY | None:
    """Of the same noisy dynamics that make the histories. None unless it is usable."""
    problem = estimate.problem
    if not problem.layout.with_catch or unstated_covariates(problem):
        return None
    harvest = Harvest(problem, LONG_RUN_STEPS, AVERAGED_STEPS)
    step = partial(stepping.by_mean_and_noise, rng=rng)
    msy = harvest.msy(estimate.best, step, LONG_RUN_PATHS)
    return msy if msy.usable else None


def draw_history(
    estimate: Estimate, msy: MSY | None, steps: int, rng: np.random.Generator
) -> History:
    problem, q = estimate.problem, q_of(estimate.best)
    layout, stock = problem.layout, problem.layout.stock
    unknown = np.full((steps, len(stock.series)), np.nan)
    panel = layout.ahead(unknown, {name: unknown for name, _ in layout.terms})
    rates = _recorded_rates(panel, q, stock.calendar.per_year // layout.width)
    firsts = np.array([own[0] for own in complete_runs(layout.panel, problem.settings.lags)])
    index = _simulated(estimate, panel, rates, firsts, rng)

    def by_time(values: Floats) -> Floats:
        return values.reshape(-1, len(stock.series))[layout.lead :][: len(stock.times) + steps]

    if not layout.with_catch:
        return History(by_time(index), by_time(index))
    index, catch = by_time(index), by_time(rates * index / q)
    catch = np.where(np.isnan(catch), by_time(panel.catch), catch)  # Before the index begins.
    if msy is None:
        return History(index, index, catch)
    found = status(layout, q, msy, instead=(index[:-steps], catch[:-steps]))
    truth = {"MSY": msy.catch} | {name: found[name][-1] for name in ("B_Bmsy", "U_Umsy")}
    return History(index, index, catch, truth)


def _recorded_rates(panel: Panel, q: Floats, cycle: int) -> Floats:
    """By row and stratum. One that is not on record is the last of its season."""
    rates = pd.DataFrame(q * panel.catch / np.where(panel.index > 0, panel.index, np.nan))
    held = rates.groupby(rates.index % cycle).ffill().bfill().fillna(0.0)
    return np.minimum(held.to_numpy(), HIGHEST_HARVEST)


def _simulated(
    estimate: Estimate, panel: Panel, rates: Floats, firsts: Ints, rng: np.random.Generator
) -> Floats:
    """Each stratum is as observed before its row in `firsts`."""
    index = np.where(np.arange(len(rates))[:, None] < firsts, panel.index, np.nan)
    begun = replace(panel, index=index.copy())
    normal = rng.standard_normal(rates.shape) @ error_mixing(estimate.best)
    for group, solution in zip(estimate.problem.groups, estimate.best, strict=True):
        own, start = group.columns, int(firsts[group.columns].min())
        step = stepping.by_function_and_noise(
            solution.process.mean, solution.kernel.ve, normal[None, start:, own]
        )
        paths = project(solution, begun.strata(own), step, 1, rates[None, :, own], start)
        index[start - 1 :, own] = paths.index[0, 0]
    return index
