"""Pareto-smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry 2024)."""

import numpy as np
from scipy.special import exprel, logsumexp, softmax

from stockbench.arrays import Floats

SHORTEST_TAIL = 5
PRIOR_SHAPE, PRIOR_DRAWS = 0.5, 10
"""The estimate of the shape is drawn toward this value, as if by this many draws."""


def pointwise_loo(log_likelihood: Floats, efficiency: float = 1.0) -> tuple[Floats, Floats]:
    """Return each observation's leave-one-out elpd and Pareto k. The caller must report a high k.

    The elpd is the expected log predictive density. `log_likelihood` has the observations on its
    last axis, and draws on the others. `efficiency` is the draws' effective sample size over their
    number.
    """
    elpd, shapes = [], []
    for values in log_likelihood.reshape(-1, log_likelihood.shape[-1]).T:
        log_weights, shape = smoothed_log_weights(-values, efficiency)
        elpd.append(logsumexp(log_weights + values))
        shapes.append(shape)
    return np.array(elpd), np.array(shapes)


def smoothed_log_weights(log_ratios: Floats, efficiency: float = 1.0) -> tuple[Floats, float]:
    """Return the logs of importance weights that sum to 1, and the Pareto k of their tail.

    The largest ratios are replaced by the quantiles of a generalised Pareto distribution fitted to
    them. Above a k of 0.7 the weights cannot be trusted. k is infinite if there are too few draws
    to fit a tail.
    """
    logs, count = log_ratios - log_ratios.max(), len(log_ratios)
    order, shape = np.argsort(logs), np.inf
    tail_length = min(int(np.ceil(min(count / 5, 3 * np.sqrt(count / efficiency)))), count - 1)
    threshold = np.exp(max(logs[order[-tail_length - 1]], np.log(np.finfo(float).tiny)))
    tail = order[np.exp(logs[order]) > threshold]
    if len(tail) >= SHORTEST_TAIL:
        shape, scale = _generalised_pareto(np.exp(logs[tail]) - threshold)
    if np.isfinite(shape):
        exponential = -np.log1p(-(np.arange(len(tail)) + 0.5) / len(tail))
        quantiles = scale * exponential * exprel(shape * exponential)
        # No smoothed ratio may exceed the largest raw one, whose log is 0.
        logs[tail] = np.minimum(np.log(threshold + quantiles), 0)
    return logs - logsumexp(logs), shape


def _generalised_pareto(excesses: Floats) -> tuple[float, float]:
    """Fit a generalised Pareto distribution to sorted values, and return its shape and scale.

    The method is that of Zhang and Stephens (2009): θ = −shape ÷ scale is averaged over a grid,
    with its profile likelihood as the weight.
    """
    count = len(excesses)
    points = 30 + int(np.sqrt(count))
    quartile = excesses[int(count / 4 + 0.5) - 1]
    # Ratios that are hundreds of orders of magnitude apart overflow, and get k = ∞.
    with np.errstate(all="ignore"):
        grid = 1 / excesses[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
        shapes = np.log1p(-np.outer(grid, excesses)).mean(axis=1)
        theta = grid @ softmax(count * (np.log(-grid / shapes) - shapes - 1))
        shape = np.log1p(-theta * excesses).mean()
    if not np.isfinite(shape):
        return np.inf, np.nan
    return (count * shape + PRIOR_DRAWS * PRIOR_SHAPE) / (count + PRIOR_DRAWS), -shape / theta
