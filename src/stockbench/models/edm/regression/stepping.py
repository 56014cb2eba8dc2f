"""Rules for one step of a projection: by the mean, by independent draws, or by whole functions."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from stockbench.arrays import Floats
from stockbench.models.edm.regression.dynamics import Step
from stockbench.models.edm.regression.gaussian_process import FunctionDraws, Process


def truncated_draw(mean: Floats, sd: Floats | float, normal: Floats, floor: Floats) -> Floats:
    """Turn a standard `normal` draw into the same quantile of N(mean, sd²) truncated at `floor`."""
    if np.isneginf(floor).all():
        return mean + sd * normal
    return mean - sd * ndtri_exp(log_ndtr(-normal) + log_ndtr((mean - floor) / sd))


def by_mean(process: Process) -> Step:
    """Step by the posterior mean, as SEDAR 87 does."""
    return lambda points, *_: process.mean(points)


def by_mean_and_noise(process: Process, rng: np.random.Generator) -> Step:
    """Step by the posterior mean plus process noise. Scenarios share their random numbers."""

    def step(points: Floats, _: int, floor: Floats) -> Floats:
        normal = rng.standard_normal((len(points), 1, points.shape[2]))
        return truncated_draw(process.mean(points), np.sqrt(process.kernel.ve), normal, floor)

    return step


def by_predictive_draws(process: Process, rng: np.random.Generator) -> Step:
    """Step by independent predictive draws, as Tsai et al. (2024) do.

    Scenarios share their random numbers.
    """

    def step(points: Floats, _: int, floor: Floats) -> Floats:
        mean, variance = process.moments(points)
        normal = rng.standard_normal((len(points), 1, points.shape[2]))
        return truncated_draw(mean, np.sqrt(variance + process.kernel.ve), normal, floor)

    return step


def by_function(process: Process, count: int, rng: np.random.Generator) -> Step:
    """Step by `count` functions from the posterior, one for each path, with no noise."""
    functions = FunctionDraws(process, count, rng)
    return lambda points, *_: functions(points)


def by_function_and_noise(functions: Callable[[Floats], Floats], ve: float, normal: Floats) -> Step:
    """Step by `functions` plus noise of variance `ve`, made from `normal` (draw, step, stratum)."""

    def step(points: Floats, number: int, floor: Floats) -> Floats:
        return truncated_draw(functions(points), np.sqrt(ve), normal[:, None, number], floor)

    return step
