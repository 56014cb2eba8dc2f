"""One series as a random walk plus a regression, with both integrated out:

    response[t] = z[t] + regressors[t]·θ + N(0, V·noise[t]),    z[t] = z[t−1] + N(0, W).

A Gibbs step for W given z barely moves where z has run for years with no data. Here V and W take
Metropolis steps on their marginal likelihood, and θ and z are then drawn exactly. The filter is
scalar, and runs on each regressor as on the response. Nothing here allocates.
"""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats, Ints
from stockbench.models.dlm.matrices import cholesky, compiled
from stockbench.models.dlm.system import System


class Regression(NamedTuple):
    """The data and θ's prior, which the caller fills; what `update` draws; and scratch."""

    columns: Floats
    """By year, the regressors and then the response, which is NaN where it is missing."""
    noise: Floats
    precision: Floats
    precision_times_W: Floats
    """θ has mean 0, and precision diag(precision) + precision_times_W ÷ W."""
    coefficients: Floats
    path: Floats
    """path[t + 1] is z in year t."""
    means: Floats
    variances: Floats
    factor: Floats
    """The filter's output, with a leading axis of two slots: the current and the proposed."""

    @classmethod
    def room_for(cls, years: int, regressors: int) -> "Regression":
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


class Problem(NamedTuple):
    """What `update` is asked."""

    first: int
    end: int
    """The years are range(first, end)."""
    regressors: int
    scaled: int
    """How many of the coefficients have a prior variance in proportion to W."""
    start_variance: float
    """Of z in the year before the first, where its mean is 0."""
    V_scale: float
    """V ~ IG(1, V_scale), or 0 to leave V as it is."""
    W_shape: float
    W_scale: float


def static_columns(system: System) -> Ints:
    """By survey, the columns of its static coefficients in the index model, and then −1."""
    _, moving, size = system.sizes[0]
    loaded = (system.F[0, :, :-1, moving:size] != 0).any(axis=0)
    columns = np.full((len(loaded), loaded.sum(axis=1).max() + 1), -1, dtype=np.int64)
    for row, used in zip(columns, loaded, strict=True):
        row[: used.sum()] = moving + np.flatnonzero(used)
    return columns


@compiled
def log_evidence(room: Regression, problem: Problem, V: float, W: float, slot: int) -> float:
    """The log likelihood of V and W, but for a constant."""
    columns, noise, means, variances = room.columns, room.noise, room.means, room.variances
    k, gram = problem.regressors, room.factor[slot]
    for i in range(k + 1):
        means[slot, problem.first, i] = 0.0
        for j in range(i + 1):
            gram[i, j] = room.precision_times_W[i, j] / W if i < k else 0.0
        if i < k:
            gram[i, i] += room.precision[i]
    variance, log_volume, volume = problem.start_variance, 0.0, 1.0
    variances[slot, problem.first] = variance
    for t in range(problem.first, problem.end):
        variance += W
        if np.isnan(columns[t, k]):
            for i in range(k + 1):
                means[slot, t + 1, i] = means[slot, t, i]
        else:
            spread = variance + V * noise[t]
            weight = 1 / spread
            gain = variance * weight
            for i in range(k + 1):
                innovation = columns[t, i] - means[slot, t, i]
                means[slot, t + 1, i] = means[slot, t, i] + gain * innovation
                for j in range(i + 1):
                    gram[i, j] += weight * innovation * (columns[t, j] - means[slot, t, j])
            variance = gain * V * noise[t]
            volume *= spread
            if not 1e-100 < volume < 1e100:  # A logarithm for each year would double the cost.
                log_volume, volume = log_volume + np.log(volume), 1.0
        variances[slot, t + 1] = variance
    cholesky(gram, k + 1)
    for i in range(k):
        volume *= gram[i, i] ** 2 * (W if i < problem.scaled else 1.0)
    return -(log_volume + np.log(volume) + gram[k, k] ** 2) / 2


@compiled
def _jump(size: float, rng: np.random.Generator) -> float:
    """Symmetric about 0 and never near it, since a tiny step is a wasted evaluation."""
    uniform = 2 * rng.random() - 1
    return size * (uniform + (0.5 if uniform > 0 else -0.5))


@compiled
def update(
    room: Regression, problem: Problem, V: float, W: float, rng: np.random.Generator
) -> tuple[float, float]:
    """New V and W. With them, `room` has a draw of the coefficients and the path."""
    k, count = problem.regressors, 0
    for t in range(problem.first, problem.end):
        count += not np.isnan(room.columns[t, k])
    slot, current = 0, log_evidence(room, problem, V, W, 0)

    # The steps are in the log, and about twice the posterior sd that so many years would leave.
    jump = _jump(2 / np.sqrt(problem.W_shape + count / 10), rng)
    proposal = W * np.exp(jump)
    proposed = log_evidence(room, problem, V, proposal, 1)
    prior_gain = problem.W_scale * (1 / W - 1 / proposal) - problem.W_shape * jump
    if proposed - current + prior_gain > -rng.standard_exponential():
        slot, current, W = 1, proposed, proposal
    if problem.V_scale > 0:
        jump = _jump(2 / np.sqrt(1 + count / 3), rng)
        proposal = V * np.exp(jump)
        proposed = log_evidence(room, problem, proposal, W, 1 - slot)
        prior_gain = problem.V_scale * (1 / V - 1 / proposal) - jump
        if proposed - current + prior_gain > -rng.standard_exponential():
            slot, V = 1 - slot, proposal

    factor, means, variances = room.factor, room.means, room.variances
    coefficients, path = room.coefficients, room.path
    for i in range(k - 1, -1, -1):
        total = factor[slot, k, i] + rng.standard_normal()
        for j in range(i + 1, k):
            total -= factor[slot, j, i] * coefficients[j]
        coefficients[i] = total / factor[slot, i, i]
    for t in range(problem.end, problem.first - 1, -1):
        mean, variance = means[slot, t, k], variances[slot, t]
        for i in range(k):
            mean -= means[slot, t, i] * coefficients[i]
        if t < problem.end:
            share = variance / (variance + W)
            mean, variance = mean + share * (path[t + 1] - mean), share * W
        path[t] = mean + np.sqrt(variance) * rng.standard_normal()
    return V, W


@compiled
def fill_survey(
    room: Regression, system: System, y: Floats, survey: int, static: Ints, start: int
) -> int:
    """Puts the survey's static regressors in the columns from `start`, and after them its log
    index less its prior mean. Returns the number of regressors, those before `start` included."""
    columns, k = room.columns, start
    while static[survey, k - start] >= 0:
        k += 1
    for t in range(len(y)):
        columns[t, k] = y[t, survey] - system.mean[0, survey]
    for i in range(start, k):
        column = static[survey, i - start]
        room.precision[i] = 1 / system.variance[0, column]
        for t in range(len(y)):
            columns[t, i] = system.F[0, t, survey, column]
            columns[t, k] -= columns[t, i] * system.mean[0, column]
    return k
