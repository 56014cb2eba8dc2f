"""A fitted GP-EDM as an operating model: the posterior mean function at the mode, with its noise.

The model has no survey error, so a history is a new path from the first lags, at the recorded
harvest rates.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Ints
from stockbench.models.edm.catches import HIGHEST_HARVEST
from stockbench.models.edm.msy import MSY
from stockbench.models.edm.regression import stepping
from stockbench.models.edm.regression.dynamics import predictable_times, project
from stockbench.models.edm.regression.embedding import Panel
from stockbench.models.edm.regression.estimation import Estimate, q_of
from stockbench.models.edm.regression.forecasts import error_correlation_root
from stockbench.models.edm.regression.future_inputs import unstated_covariates
from stockbench.models.edm.regression.projections import HarvestProjector
from stockbench.models.edm.regression.status import status
from stockbench.models.history import History

LONG_RUN_STEPS, AVERAGED_STEPS, LONG_RUN_PATHS = 200, 150, 50


def long_run_msy(estimate: Estimate, rng: np.random.Generator) -> MSY | None:
    """Return the MSY of the noisy dynamics that make the histories, or None if it is unusable."""
    problem = estimate.problem
    if not problem.layout.with_catch or unstated_covariates(problem):
        return None
    projector = HarvestProjector(problem, LONG_RUN_STEPS, AVERAGED_STEPS)
    step = partial(stepping.by_mean_and_noise, rng=rng)
    msy = projector.msy(estimate.at_mode, step, LONG_RUN_PATHS)
    return msy if msy.usable else None


def draw_history(
    estimate: Estimate, msy: MSY | None, steps: int, rng: np.random.Generator
) -> History:
    problem, q = estimate.problem, q_of(estimate.at_mode)
    layout, stock = problem.layout, problem.layout.stock
    unknown = np.full((steps, len(stock.series)), np.nan)
    panel = layout.extended(unknown, {name: unknown for name, _ in layout.covariate_inputs})
    rates = _recorded_rates(panel, q, stock.calendar.per_year // layout.steps_per_row)
    starts = np.array(
        [times[0] for times in predictable_times(layout.panel, problem.settings.lags)]
    )
    index = _simulated(estimate, panel, rates, starts, rng)

    def by_time(values: Floats) -> Floats:
        return values.reshape(-1, len(stock.series))[layout.leading_steps :][
            : len(stock.times) + steps
        ]

    if not layout.with_catch:
        return History(by_time(index), by_time(index))
    index, catch = by_time(index), by_time(rates * index / q)
    catch = np.where(np.isnan(catch), by_time(panel.catch), catch)  # Before the index begins.
    if msy is None:
        return History(index, index, catch)
    past_status = status(layout, q, msy, past=(index[:-steps], catch[:-steps]))
    truth = {"MSY": msy.catch} | {name: past_status[name][-1] for name in ("B_Bmsy", "U_Umsy")}
    return History(index, index, catch, truth)


def _recorded_rates(panel: Panel, q: Floats, rows_per_year: int) -> Floats:
    """Return harvest rates (row, stratum). A missing one repeats the last of the same season."""
    rates = pd.DataFrame(q * panel.catch / np.where(panel.index > 0, panel.index, np.nan))
    filled = rates.groupby(rates.index % rows_per_year).ffill().bfill().fillna(0.0)
    return np.minimum(filled.to_numpy(), HIGHEST_HARVEST)


def _simulated(
    estimate: Estimate, panel: Panel, rates: Floats, starts: Ints, rng: np.random.Generator
) -> Floats:
    """Simulate the index (row, stratum), keeping what was observed before each stratum's start."""
    index = np.where(np.arange(len(rates))[:, None] < starts, panel.index, np.nan)
    initial = replace(panel, index=index.copy())
    normal = rng.standard_normal(rates.shape) @ error_correlation_root(estimate.at_mode)
    for group, solution in zip(estimate.problem.groups, estimate.at_mode, strict=True):
        columns, start = group.columns, int(starts[group.columns].min())
        step = stepping.by_function_and_noise(
            solution.process.mean, solution.kernel.ve, normal[None, start:, columns]
        )
        paths = project(solution, initial.strata(columns), step, 1, rates[None, :, columns], start)
        index[start - 1 :, columns] = paths.index[0, 0]
    return index
