"""The ways to take a step: by the mean, by independent draws, and by whole functions."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from stockbench.arrays import Floats
from stockbench.models.edm.regression.dynamics import Step
from stockbench.models.edm.regression.gaussian_process import FunctionDraws, Process


def above(mean: Floats, sd: Floats | float, normal: Floats, floor: Floats) -> Floats:
    """mean + sd·normal, carried to the same quantile of the normal truncated at `floor`."""
    if np.isneginf(floor).all():
        return mean + sd * normal
    return mean - sd * ndtri_exp(log_ndtr(-normal) + log_ndtr((mean - floor) / sd))


def by_mean(process: Process) -> Step:
    """SEDAR 87's projection."""
    return lambda points, *_: process.mean(points)


def by_mean_and_noise(process: Process, rng: np.random.Generator) -> Step:
    """As if the posterior mean were the true function. Scenarios share their random numbers."""

    def step(points: Floats, _: int, floor: Floats) -> Floats:
        normal = rng.standard_normal((len(points), 1, points.shape[2]))
        return above(process.mean(points), np.sqrt(process.kernel.ve), normal, floor)

    return step


def by_predictive_draws(process: Process, rng: np.random.Generator) -> Step:
    """The projection of Tsai et al. (2024). Scenarios share their random numbers."""

    def step(points: Floats, _: int, floor: Floats) -> Floats:
        mean, variance = process.moments(points)
        normal = rng.standard_normal((len(points), 1, points.shape[2]))
        return above(mean, np.sqrt(variance + process.kernel.ve), normal, floor)

    return step


def by_function(process: Process, count: int, rng: np.random.Generator) -> Step:
    """One posterior function for each draw, and no noise."""
    functions = FunctionDraws(process, count, rng)
    return lambda points, *_: functions(points)


def by_function_and_noise(functions: Callable[[Floats], Floats], ve: float, normal: Floats) -> Step:
    """With noise of variance `ve`, from `normal` (draw, step, stratum)."""

    def step(points: Floats, number: int, floor: Floats) -> Floats:
        return above(functions(points), np.sqrt(ve), normal[:, None, number], floor)

    return step
