"""Forecasts of the index under a given catch."""

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.models.edm.regression import stepping
from stockbench.models.edm.regression.dynamics import first_simulated_time, project
from stockbench.models.edm.regression.estimation import Estimate, Solutions
from stockbench.models.edm.regression.future_inputs import (
    catch_by_series,
    catch_until_now,
    future_covariates,
)
from stockbench.models.edm.regression.gaussian_process import (
    MAX_KERNEL_ENTRIES,
    FunctionDraws,
    matrix_root,
)
from stockbench.models.edm.regression.predictions import predict
from stockbench.models.future import Future

PARAMETER_DRAWS = 200
"""The number of posterior draws that a forecast uses. Many functions are drawn for each."""


def forecast(
    estimate: Estimate, future: Future, rng: np.random.Generator, count: int = PARAMETER_DRAWS
) -> tuple[Floats, float]:
    """Return index draws (draw, step, series), and the share in which the catch was too large.

    A sampled fit uses up to `count` thinned posterior draws. Each gives an equal block of the
    forecast's draws, and the last posterior draw gives the first block.
    """
    problem = estimate.problem
    layout, lags = problem.layout, problem.settings.lags
    covariates = future_covariates(problem, future.covariates, future.steps)
    panel = layout.extended(
        catch_by_series(problem, future), covariates, catch_until_now(problem, future)
    )
    start = first_simulated_time(layout.panel, lags)
    noise_rng, function_rng = rng.spawn(2)
    normal = noise_rng.standard_normal((len(panel.index) - start, future.draws, len(layout.labels)))
    normal = (normal @ error_correlation_root(estimate.at_mode)).swapaxes(0, 1)

    if estimate.draws:
        parameter_sets = list(estimate.thinned(min(count, future.draws)))
    else:
        entries = future.draws * len(estimate.at_mode[0].embedding.time) * FunctionDraws.FEATURES
        parameter_sets = [estimate.at_mode] * min(future.draws, 1 + entries // MAX_KERNEL_ENTRIES)
    cache_key = (repr(function_rng.bit_generator.state), future.draws)
    cached_functions = iter(estimate.function_cache.get(cache_key, ()))
    functions_to_cache, blocks, shortfall_share = [], [], 0.0
    for block_normal in np.array_split(normal, len(parameter_sets)):
        # Popping frees each draw's cached matrices once its block is done.
        solutions, draws, paths = parameter_sets.pop(), len(block_normal), []
        for group, solution in zip(problem.groups, solutions, strict=True):
            functions = next(cached_functions, None)
            if functions is None:
                functions = FunctionDraws(solution.process, draws, function_rng)
            if not estimate.draws:
                functions_to_cache.append(functions)
            delay = first_simulated_time(solution.embedding.panel, lags) - start
            group_normal = block_normal[:, delay:, group.columns]
            step = stepping.by_function_and_noise(functions, solution.kernel.ve, group_normal)
            paths.append(project(solution, panel.strata(group.columns), step, draws))
        blocks.append(np.concatenate([path.index[:, 0] for path in paths], axis=-1))
        shortfall_share += max(path.shortfall_share for path in paths) * draws / future.draws
    estimate.function_cache.clear()
    estimate.function_cache[cache_key] = functions_to_cache

    # The paths start with the data's last row, whose times up to the stock's last are left out.
    by_time = np.concatenate(blocks).reshape(future.draws, -1, len(layout.stock.series))
    earlier_steps = (len(layout.panel.index) - 1) * layout.steps_per_row
    skipped = layout.leading_steps + len(layout.stock.times) - earlier_steps
    return by_time[:, skipped : skipped + future.steps], shortfall_share


def error_correlation_root(solutions: Solutions) -> Floats:
    """Return a matrix that gives independent normals the correlation of the strata's errors.

    The likelihood takes those errors as independent. A forecast that did so would be overconfident
    about a sum over strata.
    """
    errors = pd.DataFrame(predict(solutions, "leave_time_out").standardised_errors)
    root = matrix_root(errors.corr(min_periods=5).fillna(0.0).to_numpy())
    return root / np.linalg.norm(root, axis=0)
