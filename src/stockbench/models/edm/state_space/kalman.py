"""An extended Kalman filter, run for many values of the parameters at once.

Draws lie along the last axis, so that the inner loops are vectorised. Each loop does one thing,
because a call to exp, log or cos would stop that.
"""

import math

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.edm.state_space.filter_arrays import (
    BIOMASS,
    ERROR,
    LOG_RANGE,
    PAST,
    Data,
    Trace,
    Update,
    Values,
)
from stockbench.models.edm.state_space.growth import HALF_WIDTH, SINES
from stockbench.models.numba_cache import cached_with

kernel = cached_with(__file__, "filter_arrays", "growth")


ROUNDING = 0.02
"""The share that escapes a catch of the whole biomass. It smooths the corner of max(1 − U, 0)."""
UNFISHED = (1 + math.sqrt(1 + 4 * ROUNDING**2)) / 2
"""That smoothed survival at U = 0. Dividing by it makes survival exactly 1 with no catch."""
FAR_TAIL = -20.0
"""Below this many standard deviations, the log of the normal's tail is continued as a parabola."""
SAFE_MARGIN = 3.5
"""If biomass is this many standard deviations above the catch, B > C adds no information."""


@kernel
def _condition(
    mean: Floats, covariance: Floats, cross: Floats, innovation: Floats, precision: Floats
) -> None:
    """Update the state, in place, by an observation whose covariance with it is `cross`."""
    states, draws = mean.shape
    for i in range(states):
        for d in range(draws):
            mean[i, d] += cross[i, d] * precision[d] * innovation[d]
        for j in range(states):
            for d in range(draws):
                covariance[i, j, d] -= cross[i, d] * cross[j, d] * precision[d]


@kernel
def _harvest(
    catch: float, mean_rate: Floats, log_biomass: Floats, escapement: Floats, elasticity: Floats
) -> None:
    """Fill in the relative escapement, and its elasticity: d log escapement ÷ d log biomass."""
    for d in range(len(elasticity)):
        escapement[d], elasticity[d] = math.exp(log_biomass[d]), 1.0
    if math.isnan(catch):
        return
    for d in range(len(elasticity)):
        rate = mean_rate[d] * catch / escapement[d]
        root = math.sqrt((1 - rate) ** 2 + 4 * ROUNDING**2)
        # (1 − rate + root) / 2, in a form that keeps its digits where the rate is far above 1.
        survival = 2 * ROUNDING**2 / (root + rate - 1)
        escapement[d] *= survival / (UNFISHED * (1 - mean_rate[d]))
        elasticity[d] = 1 + rate / root


@kernel
def _add_process(
    data: Data, weights: Floats, inputs: Floats, growth: Floats, derivative: Floats, work: Floats
) -> None:
    """Add one lag's Gaussian process to `growth`, and fill in its derivative.

    Each sine comes from the one before by the angle-sum rule, so only one cosine is computed.
    """
    frequency, centre, draws = math.pi / (2 * HALF_WIDTH * data.spread), data.centre, len(inputs)
    cosine, sine, first_cosine, first_sine = work[0], work[1], work[2], work[3]
    for d in range(draws):
        first_cosine[d] = math.cos(math.pi / 2 + frequency * (inputs[d] - centre))
    for d in range(draws):
        first_sine[d] = math.sqrt(1 - first_cosine[d] ** 2)
    for d in range(draws):
        cosine[d] = 1.0 if abs(frequency * (inputs[d] - centre)) < math.pi / 2 else 0.0
        sine[d] = derivative[d] = 0.0
    for k in range(SINES):
        for d in range(draws):
            sine[d], cosine[d] = (
                sine[d] * first_cosine[d] + cosine[d] * first_sine[d],
                cosine[d] * first_cosine[d] - sine[d] * first_sine[d],
            )
        for d in range(draws):
            growth[d] += weights[k, d] * sine[d]
        for d in range(draws):
            derivative[d] += weights[k, d] * cosine[d] * ((k + 1) * frequency)


@kernel
def _step_mean(
    data: Data, values: Values, time: int, mean: Floats, jacobian: Floats, work: Floats
) -> None:
    """Advance the state's mean by one harvest and growth, and fill in the step's Jacobian."""
    lags, draws = len(values.weights), mean.shape[1]
    escapement, elasticity, newest, basis = work[0], work[1], work[2], work[3:]
    biomass, error, derivative = mean[BIOMASS], mean[ERROR], jacobian[BIOMASS, BIOMASS]
    intercept, slope, autocorrelation = values.intercept, values.slope, values.autocorrelation
    _harvest(data.catch[time], values.harvest_rate, biomass, escapement, elasticity)
    for d in range(draws):
        newest[d] = math.log(escapement[d])
    for d in range(draws):
        error[d] *= autocorrelation[d]
    for d in range(draws):
        biomass[d] = newest[d] + intercept[d] - slope[d] * (escapement[d] - 1) + error[d]
    _add_process(data, values.weights[0], newest, biomass, derivative, basis)
    for d in range(draws):
        derivative[d] = elasticity[d] * (1 - slope[d] * escapement[d] + derivative[d])
    for past in range(PAST + lags - 2, PAST - 1, -1):
        weights = values.weights[past - PAST + 1]
        _add_process(data, weights, mean[past], biomass, jacobian[BIOMASS, past], basis)
        newer = newest if past == PAST else mean[past - 1]
        for d in range(draws):
            mean[past, d], jacobian[PAST, BIOMASS, d] = newer[d], elasticity[d]


@kernel
def _step_covariance(
    data: Data, values: Values, time: int, covariance: Floats, jacobian: Floats, rows: Floats
) -> None:
    """Advance the covariance P to J·P·Jᵀ plus that of the process errors. `rows` is work space."""
    dynamic_states, states, draws = rows.shape
    process_sd, drift_sd, effort_sd = values.process_sd, values.drift_sd, values.effort_sd
    rows[:] = 0.0
    for i in range(dynamic_states):
        for k in range(dynamic_states):
            for j in range(states):
                for d in range(draws):
                    rows[i, j, d] += jacobian[i, k, d] * covariance[k, j, d]
    for i in range(dynamic_states):
        for j in range(dynamic_states, states):
            for d in range(draws):
                covariance[i, j, d] = rows[i, j, d]
            for d in range(draws):
                covariance[j, i, d] = rows[i, j, d]
        for j in range(dynamic_states):
            # One shock enters both log biomass and the process error.
            shocked = 1.0 if max(i, j) <= ERROR else 0.0
            for d in range(draws):
                covariance[i, j, d] = shocked * process_sd[d] ** 2
            for k in range(dynamic_states):
                for d in range(draws):
                    covariance[i, j, d] += rows[i, k, d] * jacobian[j, k, d]
    for d in range(draws):
        covariance[states - 1, states - 1, d] += effort_sd[d] ** 2
    for i in range(dynamic_states, states - 1):
        for j in range(dynamic_states, states - 1):
            shared = data.drift_covariance[time, i - dynamic_states, j - dynamic_states]
            for d in range(draws):
                covariance[i, j, d] += shared * drift_sd[d] ** 2


@kernel
def _prepare_observation(
    observed: float, q: int, loading: Floats, mean: Floats, covariance: Floats, update: Update
) -> None:
    """Fill in the update for one value of the series whose log q is state number `q`."""
    cross, innovation, precision, noise, total, product = update
    states, draws = mean.shape
    for i in range(states):
        for d in range(draws):
            cross[i, d] = loading[d] * covariance[BIOMASS, i, d] + covariance[q, i, d]
    for d in range(draws):
        signal = loading[d] * cross[BIOMASS, d] + cross[q, d]
        # Explosive parameters can round a variance below 0, and would then seem to fit better
        # than any others.
        precision[d] = 1 / (signal + noise[d]) if signal > 0 else math.nan
    for d in range(draws):
        innovation[d] = observed - loading[d] * mean[BIOMASS, d] - mean[q, d]
    for d in range(draws):
        total[d] -= 0.5 * precision[d] * innovation[d] ** 2
        product[d] *= precision[d]


@kernel
def _prepare_catch_limit(
    log_catch: float, log_rate: Floats, mean: Floats, covariance: Floats, update: Update
) -> None:
    """Fill in the update for knowing that biomass exceeded the catch.

    That truncates a normal. The update is an observation that gives the same mean and variance.
    """
    cross, innovation, precision, noise, total, _ = update
    states, draws = mean.shape
    for i in range(states):
        for d in range(draws):
            cross[i, d] = covariance[BIOMASS, i, d]
    for d in range(draws):
        variance, margin = cross[BIOMASS, d], mean[BIOMASS, d] - log_catch - log_rate[d]
        innovation[d] = precision[d] = noise[d] = 0.0
        if margin < 0 or margin**2 < SAFE_MARGIN**2 * variance:
            sd = math.sqrt(variance)
            z = margin / sd
            total[d] -= 0.5 * (min(z, FAR_TAIL) ** 2 - FAR_TAIL**2)
            z = max(z, FAR_TAIL)
            probability = 0.5 * math.erfc(-z / math.sqrt(2))
            hazard = math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi) / probability
            total[d] += math.log(probability)
            innovation[d] = sd / (hazard + z)
            precision[d] = hazard * (hazard + z) / variance
            noise[d] = 1 / precision[d] - variance


@kernel
def _trace_prediction(
    trace: Trace, time: int, mean: Floats, covariance: Floats, jacobian: Floats
) -> None:
    (states, draws), dynamic_states = mean.shape, len(jacobian)
    for d in range(draws):
        for i in range(states):
            trace.mean[time, i, d] = mean[i, d]
            trace.biomass_covariance[time, i, d] = covariance[BIOMASS, i, d]
        for q in range(dynamic_states, states - 1):
            trace.index_variance[time, q - dynamic_states, d] = (
                covariance[BIOMASS, BIOMASS, d]
                + 2 * covariance[BIOMASS, q, d]
                + covariance[q, q, d]
            )
        if time > 0:
            for i in range(dynamic_states):
                for j in range(dynamic_states):
                    trace.jacobian[time - 1, i, j, d] = jacobian[i, j, d]


@kernel
def _trace_update(trace: Trace, number: int, update: Update) -> None:
    states, draws = update.cross.shape
    for d in range(draws):
        for i in range(states):
            trace.gain[number, i, d] = update.cross[i, d] * update.precision[d]
        trace.innovation[number, d] = update.innovation[d]
        trace.precision[number, d] = update.precision[d]
        trace.noise_variance[number, d] = update.noise_variance[d]


@kernel
def run(data: Data, values: Values, covariance: Floats, trace: Trace) -> Floats:
    """Return each draw's log likelihood, less its constant.

    `covariance` is that of the first state, and is overwritten. `trace` is filled in unless it is
    empty.
    """
    (times, series_count), (states, _, draws) = data.log_series.shape, covariance.shape
    dynamic_states, tracing, updates = states - series_count, len(trace.mean) > 0, 0
    mean, jacobian = np.zeros((states, draws)), np.zeros((dynamic_states, dynamic_states, draws))
    mean[BIOMASS], mean[PAST:dynamic_states] = data.first_level, data.first_level
    for d in range(draws):
        jacobian[BIOMASS, ERROR, d] = jacobian[ERROR, ERROR, d] = values.autocorrelation[d]
    for k in range(PAST + 1, dynamic_states):
        jacobian[k, k - 1] = 1.0
    rows, work = np.empty((dynamic_states, states, draws)), np.empty((7, draws))
    noise, total, product = np.empty(draws), np.zeros(draws), np.ones(draws)
    update = Update(
        np.empty((states, draws)), np.empty(draws), np.empty(draws), noise, total, product
    )
    log_rate, error_variance = np.log(values.harvest_rate), values.error_sd**2
    # Escapement is relative to that at the mean harvest rate, and biomass to its own mean.
    rescaling = np.log1p(-values.harvest_rate)
    for time in range(times):
        if tracing:
            _trace_prediction(trace, time, mean, covariance, jacobian)
        for series in range(series_count + 1):  # The extra turn is for B > C.
            if series < series_count and not math.isnan(data.log_series[time, series]):
                observed, known = data.log_series[time, series], data.known_variance[time, series]
                for d in range(draws):
                    noise[d] = known + error_variance[series, d]
                _prepare_observation(
                    observed,
                    dynamic_states + series,
                    values.loading[series],
                    mean,
                    covariance,
                    update,
                )
            elif series == series_count and data.catch[time] > 0:
                _prepare_catch_limit(math.log(data.catch[time]), log_rate, mean, covariance, update)
            else:
                continue
            if tracing:
                _trace_update(trace, updates, update)
            _condition(mean, covariance, update.cross, update.innovation, update.precision)
            updates += 1
            if updates % 32 == 0:  # Take the log before the product can overflow.
                for d in range(draws):
                    total[d] += 0.5 * math.log(product[d])
                    product[d] = 1.0
        if time + 1 < times:
            _step_mean(data, values, time, mean, jacobian, work)
            for d in range(draws):
                mean[BIOMASS, d] = min(max(mean[BIOMASS, d] + rescaling[d], -LOG_RANGE), LOG_RANGE)
            _step_covariance(data, values, time, covariance, jacobian, rows)
    for d in range(draws):
        total[d] += 0.5 * math.log(product[d])
        if tracing:
            for i in range(states):
                trace.last_mean[i, d] = mean[i, d]
    return total
