"""The sampler for surveys that share one random walk, from which each drifts by a walk of its own:

    y[t, s] = common[t] + drift[t, s] + regressors[t, s]·θ[s] + v,    W = c·11ᵀ + diag(d).

The common walk's steps have variance c, and those of survey s's drift have variance d[s]. Each
survey is a `local_level` regression over the years that it spans, so the cost is in proportion to
the observations. A survey's other years are filled in only for the draws that are kept. If the
system has twice as many states as surveys, the second half are the surveys' `departures`, which are
added to y. See "A common trend" in docs/dlm.md.
"""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats, Ints
from stockbench.models.dlm.departures import Departures, update_with_departures
from stockbench.models.dlm.local_level import (
    Regression,
    Specification,
    fill_survey,
    find_static_columns,
    jump,
    update,
)
from stockbench.models.dlm.matrices import compiled, normal_below
from stockbench.models.dlm.priors import STEP_SHAPE
from stockbench.models.dlm.system import Draws, System


class Chain(NamedTuple):
    """The current state of one Markov chain, and its scratch space."""

    y: Floats
    """The log index, with a draw in place of each censored value."""
    V: Floats
    step_variance: Floats
    """Each survey's d, and then c."""
    step_scale: Floats
    """The scales of the priors on `step_variance`."""
    common: Floats
    """The common walk, by year."""
    levels: Floats
    """The common walk plus the drift, as (year, survey)."""
    coefficients: Floats
    """The static coefficients, by their column in the system."""
    spans: Ints
    """By survey, its first year and the year after its last."""
    static_columns: Ints
    common_precision: Floats
    """By year, the precision that the surveys give the common walk, or its step."""
    common_score: Floats
    """By year, that precision times the mean that goes with it."""
    regression: Regression
    departures: Departures
    bands: Floats
    """Scratch space for `_draw_common_given_totals`, as (slot, row, year)."""

    @classmethod
    def start(cls, system: System, rng: np.random.Generator) -> "Chain":
        """Return a new chain, with its variances scattered about their priors' scales."""
        y = system.y[0].copy()
        years, surveys = y.shape
        observed = np.isfinite(y)
        first_years = observed.argmax(axis=0)
        end_years = years - observed[::-1].argmax(axis=0)
        static_columns = find_static_columns(system)
        common_scale = system.W_prior[0, 0, 1] if surveys > 1 else 0.0
        walk_scale, departure_scale = np.split(system.W_prior[0].diagonal(), [surveys])
        step_scale = np.append(walk_scale - common_scale, common_scale) / 2
        regression = Regression.allocate(years, static_columns.shape[1])
        return cls(
            y=y,
            V=system.V_prior[0] * rng.lognormal(size=surveys),
            step_variance=step_scale * rng.lognormal(size=surveys + 1),
            step_scale=step_scale,
            common=np.zeros(years),
            levels=np.zeros((years, surveys)),
            coefficients=system.mean[0].copy(),
            spans=np.column_stack([first_years, end_years]),
            static_columns=static_columns,
            common_precision=np.zeros(years),
            common_score=np.zeros(years),
            regression=regression,
            departures=Departures.start(system.G[0, -1, -1], departure_scale / 2, regression, rng),
            bands=np.zeros((3, 3, years)),
        )


@compiled
def _draw_surveys(system: System, chain: Chain, rng: np.random.Generator) -> None:
    """Draw each survey's variances, coefficients, drift and censored values, given the common walk.

    What the data then say about the common walk is left in `common_precision` and `common_score`.
    """
    y, V, common, levels = chain.y, chain.V, chain.common, chain.levels
    common_precision, common_score = chain.common_precision, chain.common_score
    regression, columns, limit = chain.regression, chain.regression.columns, system.limit
    departures, departs = chain.departures, len(chain.departures.scale) > 0
    for t in range(len(y)):
        regression.noise[t], common_precision[t], common_score[t] = 1.0, 0.0, 0.0
    for s in range(len(V)):
        first, end = chain.spans[s, 0], chain.spans[s, 1]
        k = fill_survey(regression, system, y, s, chain.static_columns, 0)
        for t in range(first, end):
            columns[t, k] -= common[t]
        spec = Specification(
            first=first,
            end=end,
            regressors=k,
            scaled=0,
            start_variance=system.variance[0, s],
            V_scale=system.V_prior[0, s],
            W_shape=STEP_SHAPE,
            W_scale=chain.step_scale[s],
        )
        W = chain.step_variance[s]
        if departs:
            V[s], W = update_with_departures(regression, departures, s, spec, V[s], W, rng)
        else:
            V[s], W = update(regression, spec, V[s], W, rng)
        chain.step_variance[s] = W
        for i in range(k):
            column = chain.static_columns[s, i]
            chain.coefficients[column] = system.mean[0, column] + regression.coefficients[i]
        for t in range(first, end):
            levels[t, s] = system.mean[0, s] + common[t] + regression.path[t + 1]
            if np.isnan(y[t, s]):
                continue
            error = columns[t, k] - regression.path[t + 1]
            if departs:
                error -= departures.values[t, s]
            for i in range(k):
                error -= columns[t, i] * regression.coefficients[i]
            if not np.isnan(limit[0, t, s]):
                expected, sd = y[t, s] - error, np.sqrt(V[s])
                error = sd * normal_below((limit[0, t, s] - expected) / sd, rng)
                y[t, s] = expected + error
            common_precision[t] += 1 / V[s]
            common_score[t] += (common[t] + error) / V[s]


@compiled
def _draw_common_given_drifts(system: System, chain: Chain, rng: np.random.Generator) -> None:
    """Draw c and the common walk given the drifts, and move the surveys' levels with it.

    This step mixes the walk's year-to-year changes, which the data determine.
    """
    regression, common, precision = chain.regression, chain.common, chain.common_precision
    years = len(common)
    for t in range(years):
        regression.columns[t, 0] = np.nan
        if precision[t] > 0:
            regression.columns[t, 0] = chain.common_score[t] / precision[t]
            regression.noise[t] = 1 / precision[t]
    spec = Specification(
        first=0,
        end=years,
        regressors=0,
        scaled=0,
        start_variance=system.variance[0, 0],
        V_scale=0.0,
        W_shape=STEP_SHAPE,
        W_scale=chain.step_scale[-1],
    )
    _, chain.step_variance[-1] = update(regression, spec, 1.0, chain.step_variance[-1], rng)
    for s in range(len(chain.V)):
        for t in range(chain.spans[s, 0], chain.spans[s, 1]):
            chain.levels[t, s] += regression.path[t + 1] - common[t]


@compiled
def _draw_common_given_levels(chain: Chain, rng: np.random.Generator) -> None:
    """Draw the common walk again, this time given the surveys' levels.

    This step mixes the walk's slow changes, which the drifts could explain equally well. Using
    both steps is the interweaving of Yu and Meng (2011).
    """
    common, levels = chain.common, chain.levels
    precision, score = chain.common_precision, chain.common_score
    for t in range(len(common)):
        precision[t], score[t] = 1 / chain.step_variance[-1], 0.0
    for s in range(len(chain.V)):
        drift_precision = 1 / chain.step_variance[s]
        for t in range(chain.spans[s, 0] + 1, chain.spans[s, 1]):
            precision[t] += drift_precision
            score[t] += drift_precision * (levels[t, s] - levels[t - 1, s])
    for t in range(1, len(common)):
        step = (score[t] + np.sqrt(precision[t]) * rng.standard_normal()) / precision[t]
        common[t] = common[t - 1] + step


@compiled
def _factor_bands(bands: Floats, c: float, slot: int) -> float:
    """Add the common walk's prior to the likelihood in `bands[2]`, and return log p(c | the rest).

    The rows of the likelihood are a tridiagonal precision's diagonal, the entries left of it, and
    a score. `slot` gets the same of L·D·Lᵀ: D's diagonal, the entries of L, and L⁻¹·score. The
    result leaves out c's prior and a constant.
    """
    years = bands.shape[2]
    log_determinant, determinant, squares = (years - 1) * np.log(c), 1.0, 0.0
    for t in range(years):
        steps = 2 if 0 < t < years - 1 else 1
        pivot, ratio, score = bands[2, 0, t] + steps / c, 0.0, bands[2, 2, t]
        if t > 0:
            left = bands[2, 1, t] - 1 / c
            ratio = left / bands[slot, 0, t - 1]
            pivot, score = pivot - ratio * left, score - ratio * bands[slot, 2, t - 1]
        bands[slot, 0, t], bands[slot, 1, t], bands[slot, 2, t] = pivot, ratio, score
        squares += score**2 / pivot
        determinant *= pivot
        if not 1e-100 < determinant < 1e100:
            log_determinant, determinant = log_determinant + np.log(determinant), 1.0
    return (squares - log_determinant - np.log(determinant)) / 2


@compiled
def _draw_common_given_totals(chain: Chain, rng: np.random.Generator) -> None:
    """Draw c and the common walk again, given the drifts and each sum of walk and departure.

    This step mixes the changes over a few years, which the departures could explain equally well.
    """
    common, levels, bands = chain.common, chain.levels, chain.bands
    values, phi = chain.departures.values, chain.departures.phi
    years = len(common)
    bands[2] = 0.0
    for s in range(len(chain.V)):
        first, precision = chain.spans[s, 0], 1 / chain.departures.variance[s]
        bands[2, 0, first] += precision * (1 - phi**2)
        bands[2, 2, first] += precision * (1 - phi**2) * (common[first] + values[first, s])
        for t in range(first + 1, chain.spans[s, 1]):
            change = common[t] + values[t, s] - phi * (common[t - 1] + values[t - 1, s])
            bands[2, 0, t] += precision
            bands[2, 0, t - 1] += precision * phi**2
            bands[2, 1, t] -= precision * phi
            bands[2, 2, t] += precision * change
            bands[2, 2, t - 1] -= precision * phi * change

    c, step = chain.step_variance[-1], jump(2 / np.sqrt(STEP_SHAPE + years / 10), rng)
    slot, proposal = 0, c * np.exp(step)
    log_ratio = _factor_bands(bands, proposal, 1) - _factor_bands(bands, c, 0)
    log_ratio += chain.step_scale[-1] * (1 / c - 1 / proposal) - STEP_SHAPE * step
    if log_ratio > -rng.standard_exponential():
        slot, chain.step_variance[-1] = 1, proposal

    for t in range(years - 1, -1, -1):
        pivot = bands[slot, 0, t]
        value = (bands[slot, 2, t] + np.sqrt(pivot) * rng.standard_normal()) / pivot
        if t < years - 1:
            value -= bands[slot, 1, t + 1] * common[t + 1]
        for s in range(len(chain.V)):
            levels[t, s] += value - common[t]
            values[t, s] -= value - common[t]
        common[t] = value


@compiled
def _store_departures(chain: Chain, rng: np.random.Generator, out: Draws, row: int) -> None:
    """Draw the departures in the years that their surveys do not span, and add them to `out`."""
    values, phi = chain.departures.values, chain.departures.phi
    years, surveys = values.shape
    for s in range(surveys):
        column, variance = surveys + s, chain.departures.variance[s]
        # A stationary AR(1) process is the same in reverse.
        for t in range(chain.spans[s, 0] - 1, -1, -1):
            values[t, s] = phi * values[t + 1, s] + np.sqrt(variance) * rng.standard_normal()
        for t in range(chain.spans[s, 1], years):
            values[t, s] = phi * values[t - 1, s] + np.sqrt(variance) * rng.standard_normal()
        out.phi[row, 0, column], out.W[row, 0, column, column] = phi, variance
        out.last[row, 0, column] = values[-1, s]
        for t in range(years):
            out.moving[row, 0, t, column] = values[t, s]
            out.signal[row, 0, t, s] += values[t, s]


@compiled
def _store_draw(
    system: System, chain: Chain, rng: np.random.Generator, out: Draws, row: int
) -> None:
    """Draw each survey's level in the years that it does not span, and copy the state to `out`."""
    common, levels = chain.common, chain.levels
    years, surveys = levels.shape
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
            for i in range(chain.static_columns.shape[1]):
                column = chain.static_columns[s, i]
                if column >= 0:
                    signal += system.F[0, t, s, column] * chain.coefficients[column]
            out.moving[row, 0, t, s], out.signal[row, 0, t, s] = levels[t, s], signal


@compiled
def _run(
    system: System, chain: Chain, burn: int, thin: int, rng: np.random.Generator, out: Draws
) -> None:
    for row in range(len(out.V)):
        iterations = burn + thin if row == 0 else thin
        for _ in range(iterations):
            _draw_surveys(system, chain, rng)
            if len(chain.V) > 1:
                _draw_common_given_drifts(system, chain, rng)
                _draw_common_given_levels(chain, rng)
                if len(chain.departures.scale):
                    _draw_common_given_totals(chain, rng)
        _store_draw(system, chain, rng, out, row)
        _store_departures(chain, rng, out, row)


def sample(
    system: System, chains: int, draws: int, burn: int, thin: int, rng: np.random.Generator
) -> Draws:
    """Run the chains one after another, and keep `draws` from each."""
    out = Draws.allocate(system, chains * draws)
    for first in range(0, chains * draws, draws):
        chain_draws = out.take(slice(first, first + draws))
        _run(system, Chain.start(system, rng), burn, thin, rng, chain_draws)
    return out
