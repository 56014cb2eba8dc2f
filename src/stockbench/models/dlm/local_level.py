"""One series as a random walk z plus a regression with coefficients θ:

    response[t] = z[t] + regressors[t]·θ + N(0, V·noise[t]),    z[t] = z[t−1] + N(0, W).

A Gibbs step for W given z barely moves if z has run for years with no data. Here V and W take
Metropolis steps with z and θ integrated out, and θ and z are then drawn exactly. The Kalman filter
is scalar, and is applied to each regressor just as to the response. The compiled functions allocate
no memory.
"""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats, Ints
from stockbench.models.dlm.matrices import cholesky, compiled
from stockbench.models.dlm.system import System


class Regression(NamedTuple):
    """The arrays of one regression, which are used again for each survey and iteration.

    The caller fills the first four. `update` writes its draws into `coefficients` and `path`.
    """

    columns: Floats
    """By year, the regressors and then the response, which is NaN where it is missing."""
    noise: Floats
    """By year, the multiple of V that is the error's variance."""
    precision: Floats
    precision_times_W: Floats
    """θ's prior has mean 0, and precision diag(precision) + precision_times_W ÷ W."""
    coefficients: Floats
    path: Floats
    """path[t + 1] is z in year t."""
    means: Floats
    variances: Floats
    factor: Floats
    """These three are the filter's output. Their first axis has two slots, one for the current
    variances and one for the proposed."""

    @classmethod
    def allocate(cls, years: int, regressors: int) -> "Regression":
        width = regressors + 1
        return cls(
            columns=np.zeros((years, width)),
            noise=np.ones(years),
            precision=np.zeros(width),
            precision_times_W=np.zeros((width, width)),
            coefficients=np.zeros(width),
            path=np.zeros(years + 1),
            means=np.zeros((2, years + 1, width)),
            variances=np.zeros((2, years + 1)),
            factor=np.zeros((2, width, width)),
        )


class Specification(NamedTuple):
    """The size of a regression, and its priors on z, V and W."""

    first: int
    end: int
    """The years are range(first, end)."""
    regressors: int
    """The number of regressors."""
    scaled: int
    """The number of coefficients, counted from the first, whose prior variance scales with W."""
    start_variance: float
    """The prior variance of z in the year before the first. Its prior mean is 0."""
    V_scale: float
    """V has the prior IG(1, V_scale). A scale of 0 holds V fixed."""
    W_shape: float
    W_scale: float
    """W has the prior IG(W_shape, W_scale)."""


def find_static_columns(system: System) -> Ints:
    """Return a row for each survey: the columns of its static coefficients, padded with −1."""
    _, states, size = system.sizes[0]
    in_use = (system.F[0, :, :-1, states:size] != 0).any(axis=0)
    columns = np.full((len(in_use), in_use.sum(axis=1).max() + 1), -1, dtype=np.int64)
    for row, used in zip(columns, in_use, strict=True):
        row[: used.sum()] = states + np.flatnonzero(used)
    return columns


@compiled
def log_marginal_likelihood(
    regression: Regression, spec: Specification, V: float, W: float, slot: int
) -> float:
    """Return the log likelihood of V and W, up to a constant, and keep the filter in `slot`."""
    columns, noise = regression.columns, regression.noise
    means, variances = regression.means, regression.variances
    k, gram = spec.regressors, regression.factor[slot]
    for i in range(k + 1):
        means[slot, spec.first, i] = 0.0
        for j in range(i + 1):
            gram[i, j] = regression.precision_times_W[i, j] / W if i < k else 0.0
        if i < k:
            gram[i, i] += regression.precision[i]
    variance, log_determinant, determinant = spec.start_variance, 0.0, 1.0
    variances[slot, spec.first] = variance
    for t in range(spec.first, spec.end):
        variance += W
        if np.isnan(columns[t, k]):
            for i in range(k + 1):
                means[slot, t + 1, i] = means[slot, t, i]
        else:
            innovation_variance = variance + V * noise[t]
            weight = 1 / innovation_variance
            gain = variance * weight
            for i in range(k + 1):
                innovation = columns[t, i] - means[slot, t, i]
                means[slot, t + 1, i] = means[slot, t, i] + gain * innovation
                for j in range(i + 1):
                    gram[i, j] += weight * innovation * (columns[t, j] - means[slot, t, j])
            variance = gain * V * noise[t]
            determinant *= innovation_variance
            # A logarithm each year would double the cost, so one is taken only to stay in range.
            if not 1e-100 < determinant < 1e100:
                log_determinant, determinant = log_determinant + np.log(determinant), 1.0
        variances[slot, t + 1] = variance
    cholesky(gram, k + 1)
    for i in range(k):
        determinant *= gram[i, i] ** 2 * (W if i < spec.scaled else 1.0)
    return -(log_determinant + np.log(determinant) + gram[k, k] ** 2) / 2


@compiled
def jump(size: float, rng: np.random.Generator) -> float:
    """Draw a step that is symmetric about 0 and never tiny, since a tiny step wastes a proposal."""
    uniform = 2 * rng.random() - 1
    return size * (uniform + (0.5 if uniform > 0 else -0.5))


@compiled
def update(
    regression: Regression, spec: Specification, V: float, W: float, rng: np.random.Generator
) -> tuple[float, float]:
    """Return new V and W, and leave a draw of the coefficients and the path in `regression`."""
    k, observations = spec.regressors, 0
    for t in range(spec.first, spec.end):
        if not np.isnan(regression.columns[t, k]):
            observations += 1
    slot, current = 0, log_marginal_likelihood(regression, spec, V, W, 0)

    # Propose log W and then log V. A step is about twice the posterior sd expected of these data.
    step = jump(2 / np.sqrt(spec.W_shape + observations / 10), rng)
    proposal = W * np.exp(step)
    proposed = log_marginal_likelihood(regression, spec, V, proposal, 1)
    log_prior_ratio = spec.W_scale * (1 / W - 1 / proposal) - spec.W_shape * step
    if proposed - current + log_prior_ratio > -rng.standard_exponential():
        slot, current, W = 1, proposed, proposal
    if spec.V_scale > 0:
        step = jump(2 / np.sqrt(1 + observations / 3), rng)
        proposal = V * np.exp(step)
        proposed = log_marginal_likelihood(regression, spec, proposal, W, 1 - slot)
        log_prior_ratio = spec.V_scale * (1 / V - 1 / proposal) - step
        if proposed - current + log_prior_ratio > -rng.standard_exponential():
            slot, V = 1 - slot, proposal

    # Draw the coefficients, and then the path from its last year to its first.
    factor, means, variances = regression.factor, regression.means, regression.variances
    coefficients, path = regression.coefficients, regression.path
    for i in range(k - 1, -1, -1):
        total = factor[slot, k, i] + rng.standard_normal()
        for j in range(i + 1, k):
            total -= factor[slot, j, i] * coefficients[j]
        coefficients[i] = total / factor[slot, i, i]
    for t in range(spec.end, spec.first - 1, -1):
        mean, variance = means[slot, t, k], variances[slot, t]
        for i in range(k):
            mean -= means[slot, t, i] * coefficients[i]
        if t < spec.end:
            share = variance / (variance + W)
            mean, variance = mean + share * (path[t + 1] - mean), share * W
        path[t] = mean + np.sqrt(variance) * rng.standard_normal()
    return V, W


@compiled
def fill_survey(
    regression: Regression, system: System, y: Floats, survey: int, static_columns: Ints, start: int
) -> int:
    """Write a survey's static regressors and its response into `regression`.

    The regressors go in the columns from `start`. The response, in the next column, is the log
    index less its prior mean. Return the number of regressors, counting those before `start`.
    """
    columns, k = regression.columns, start
    while static_columns[survey, k - start] >= 0:
        k += 1
    for t in range(len(y)):
        columns[t, k] = y[t, survey] - system.mean[0, survey]
    for i in range(start, k):
        column = static_columns[survey, i - start]
        regression.precision[i] = 1 / system.variance[0, column]
        for t in range(len(y)):
            columns[t, i] = system.F[0, t, survey, column]
            columns[t, k] -= columns[t, i] * system.mean[0, column]
    return k
