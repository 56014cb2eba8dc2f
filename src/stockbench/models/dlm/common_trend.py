"""The sampler for surveys that share one random walk, from which each drifts by its own:

    y[t, s] = common[t] + drift[t, s] + regressors[t, s]·θ[s] + v,    W = c·11ᵀ + diag(d).

Every step is a `local_level` regression over the years that a survey spans, so the cost is in
proportion to the observations. A survey's other years are filled in only for a draw that is kept.
"""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats, Ints
from stockbench.models.dlm.local_level import (
    Problem,
    Regression,
    fill_survey,
    static_columns,
    update,
)
from stockbench.models.dlm.matrices import compiled, normal_below
from stockbench.models.dlm.system import Draws, System

SHAPE = 1.5
"""Of the inverse-gamma prior on c and on each d, as of a variance under the inverse-Wishart."""


class Chain(NamedTuple):
    """Where one chain stands. Variances of steps have the surveys' drifts and then the common."""

    y: Floats
    V: Floats
    step_variance: Floats
    step_scale: Floats
    common: Floats
    """By year."""
    levels: Floats
    """(year, survey): the common walk plus the drift."""
    coefficients: Floats
    """By the system's column."""
    spans: Ints
    """By survey, its first year and the year after its last."""
    static: Ints
    weight: Floats
    pull: Floats
    """By year, the precision that the surveys give the common walk, and that times its mean."""
    room: Regression

    @classmethod
    def start(cls, system: System, rng: np.random.Generator) -> "Chain":
        """Variances are scattered about their priors."""
        y, static = system.y[0].copy(), static_columns(system)
        (years, surveys), seen = y.shape, np.isfinite(y)
        common_scale = system.W_prior[0, 0, 1] if surveys > 1 else 0.0
        step_scale = np.append(system.W_prior[0].diagonal() - common_scale, common_scale) / 2
        return cls(
            y=y,
            V=system.V_prior[0] * rng.lognormal(size=surveys),
            step_variance=step_scale * rng.lognormal(size=surveys + 1),
            step_scale=step_scale,
            common=np.zeros(years),
            levels=np.zeros((years, surveys)),
            coefficients=system.mean[0].copy(),
            spans=np.column_stack([seen.argmax(axis=0), years - seen[::-1].argmax(axis=0)]),
            static=static,
            weight=np.zeros(years),
            pull=np.zeros(years),
            room=Regression.room_for(years, static.shape[1]),
        )


@compiled
def _draw_surveys(system: System, chain: Chain, rng: np.random.Generator) -> None:
    """Given the common walk. Leaves in `weight` and `pull` what the data then say of it."""
    y, V, room, common, levels = chain.y, chain.V, chain.room, chain.common, chain.levels
    columns, weight, pull, limit = room.columns, chain.weight, chain.pull, system.limit
    for t in range(len(y)):
        room.noise[t], weight[t], pull[t] = 1.0, 0.0, 0.0
    for s in range(len(V)):
        first, end = chain.spans[s, 0], chain.spans[s, 1]
        k = fill_survey(room, system, y, s, chain.static, 0)
        for t in range(first, end):
            columns[t, k] -= common[t]
        start, V_scale = system.variance[0, s], system.V_prior[0, s]
        problem = Problem(first, end, k, 0, start, V_scale, SHAPE, chain.step_scale[s])
        V[s], chain.step_variance[s] = update(room, problem, V[s], chain.step_variance[s], rng)
        for i in range(k):
            column = chain.static[s, i]
            chain.coefficients[column] = system.mean[0, column] + room.coefficients[i]
        for t in range(first, end):
            levels[t, s] = system.mean[0, s] + common[t] + room.path[t + 1]
            if np.isnan(y[t, s]):
                continue
            error = columns[t, k] - room.path[t + 1]
            for i in range(k):
                error -= columns[t, i] * room.coefficients[i]
            if not np.isnan(limit[0, t, s]):
                expected, sd = y[t, s] - error, np.sqrt(V[s])
                error = sd * normal_below((limit[0, t, s] - expected) / sd, rng)
                y[t, s] = expected + error
            weight[t] += 1 / V[s]
            pull[t] += (common[t] + error) / V[s]


@compiled
def _draw_common_given_drifts(system: System, chain: Chain, rng: np.random.Generator) -> None:
    """With c. This moves the walk's quick changes, which the data determine."""
    room, common, weight, years = chain.room, chain.common, chain.weight, len(chain.common)
    for t in range(years):
        room.columns[t, 0] = np.nan
        if weight[t] > 0:
            room.columns[t, 0], room.noise[t] = chain.pull[t] / weight[t], 1 / weight[t]
    problem = Problem(0, years, 0, 0, system.variance[0, 0], 0.0, SHAPE, chain.step_scale[-1])
    chain.step_variance[-1] = update(room, problem, 1.0, chain.step_variance[-1], rng)[1]
    for s in range(len(chain.V)):
        for t in range(chain.spans[s, 0], chain.spans[s, 1]):
            chain.levels[t, s] += room.path[t + 1] - common[t]


@compiled
def _draw_common_given_levels(chain: Chain, rng: np.random.Generator) -> None:
    """Interwoven with the other (Yu and Meng 2011), this trades slow changes with the drifts."""
    common, levels, weight, pull = chain.common, chain.levels, chain.weight, chain.pull
    for t in range(len(common)):
        weight[t], pull[t] = 1 / chain.step_variance[-1], 0.0
    for s in range(len(chain.V)):
        precision = 1 / chain.step_variance[s]
        for t in range(chain.spans[s, 0] + 1, chain.spans[s, 1]):
            weight[t] += precision
            pull[t] += precision * (levels[t, s] - levels[t - 1, s])
    for t in range(1, len(common)):
        step = (pull[t] + np.sqrt(weight[t]) * rng.standard_normal()) / weight[t]
        common[t] = common[t - 1] + step


@compiled
def _keep(system: System, chain: Chain, rng: np.random.Generator, out: Draws, row: int) -> None:
    common, levels, (years, surveys) = chain.common, chain.levels, chain.levels.shape
    for j in range(len(chain.coefficients)):
        out.last[row, 0, j] = chain.coefficients[j]
    for s in range(surveys):
        sd = np.sqrt(chain.step_variance[s])
        for t in range(chain.spans[s, 0] - 1, -1, -1):
            levels[t, s] = levels[t + 1, s] + common[t] - common[t + 1] + sd * rng.standard_normal()
        for t in range(chain.spans[s, 1], years):
            levels[t, s] = levels[t - 1, s] + common[t] - common[t - 1] + sd * rng.standard_normal()
        out.phi[row, 0, s], out.V[row, 0, s] = 1.0, chain.V[s]
        out.last[row, 0, s] = levels[-1, s]
        for other in range(surveys):
            out.W[row, 0, s, other] = chain.step_variance[-1]
        out.W[row, 0, s, s] += chain.step_variance[s]
        for t in range(years):
            signal = levels[t, s]
            for i in range(chain.static.shape[1]):
                column = chain.static[s, i]
                if column >= 0:
                    signal += system.F[0, t, s, column] * chain.coefficients[column]
            out.moving[row, 0, t, s], out.signal[row, 0, t, s] = levels[t, s], signal


@compiled
def _run(
    system: System, chain: Chain, burn: int, thin: int, rng: np.random.Generator, out: Draws
) -> None:
    for row in range(len(out.V)):
        for _ in range(thin + (burn if row == 0 else 0)):
            _draw_surveys(system, chain, rng)
            if len(chain.V) > 1:
                _draw_common_given_drifts(system, chain, rng)
                _draw_common_given_levels(chain, rng)
        _keep(system, chain, rng, out, row)


def sample(
    system: System, chains: int, draws: int, burn: int, thin: int, rng: np.random.Generator
) -> Draws:
    out = Draws.room_for(system, chains * draws)
    for first in range(0, chains * draws, draws):
        rows = Draws._make(part[first : first + draws] for part in out)
        _run(system, Chain.start(system, rng), burn, thin, rng, rows)
    return out
