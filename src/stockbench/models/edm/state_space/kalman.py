"""An extended Kalman filter, run for many values of the parameters at once.

Draws lie along the last axis, so that the inner loops are vectorised. Each loop does one thing,
because a call to exp, log or cos would stop that. Only the covariance's lower triangle is kept.
"""

import math

import numpy as np

from stockbench.arrays import Floats, Mask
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
SINE_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(11)))
"""Taylor's coefficients, the highest first. They give the sine to within rounding."""


@kernel
def _condition(
    mean: Floats, covariance: Floats, update: Update, needed: Mask, gain: Floats
) -> None:
    """Update the `needed` states by an observation, in place. `gain` is work space."""
    (states, draws), cross = mean.shape, update.cross
    innovation, precision = update.innovation, update.precision
    for i in range(states):
        if not needed[i]:
            continue
        for d in range(draws):
            gain[d] = cross[i, d] * precision[d]
        for d in range(draws):
            mean[i, d] += gain[d] * innovation[d]
        for j in range(i + 1):
            if needed[j]:
                for d in range(draws):
                    covariance[i, j, d] -= gain[d] * cross[j, d]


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
def _sine(angle: float) -> float:
    """Return the sine of an angle within ±π/2, by a series, which unlike math.sin is vectorised."""
    total = 0.0
    for term in SINE_SERIES:
        total = total * angle**2 + term
    return total * angle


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
        angle = min(max(frequency * (inputs[d] - centre), -math.pi / 2), math.pi / 2)
        first_cosine[d] = -_sine(angle)
    for d in range(draws):
        first_sine[d] = math.sqrt(max(1 - first_cosine[d] ** 2, 0.0))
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
def _step_covariance(values: Values, covariance: Floats, jacobian: Floats, rows: Floats) -> None:
    """Advance the covariance P to J·P·Jᵀ plus that of the process errors. `rows` is work space."""
    (dynamic_states, states, draws), process_sd = rows.shape, values.process_sd
    rows[:] = 0.0
    for i in range(dynamic_states):
        for k in range(dynamic_states):
            for j in range(states):
                entry = covariance[max(k, j), min(k, j)]
                for d in range(draws):
                    rows[i, j, d] += jacobian[i, k, d] * entry[d]
    for i in range(dynamic_states):
        for j in range(dynamic_states, states):
            for d in range(draws):
                covariance[j, i, d] = rows[i, j, d]
        for j in range(i + 1):
            # One shock enters both log biomass and the process error.
            shocked = 1.0 if i <= ERROR else 0.0
            for d in range(draws):
                covariance[i, j, d] = shocked * process_sd[d] ** 2
            for k in range(dynamic_states):
                for d in range(draws):
                    covariance[i, j, d] += rows[i, k, d] * jacobian[j, k, d]


@kernel
def _step_persistent_errors(values: Values, first: int, mean: Floats, covariance: Floats) -> None:
    """Advance the surveys' persistent errors, which start at state number `first`."""
    (states, draws), persistence, sd = mean.shape, values.persistence, values.persistent_sd
    for i in range(first, first + len(sd)):
        for d in range(draws):
            mean[i, d] *= persistence[d]
        for j in range(states):
            entry = covariance[max(i, j), min(i, j)]
            for d in range(draws):
                entry[d] *= persistence[d]
        for d in range(draws):
            renewed = (1 - persistence[d] ** 2) * sd[i - first, d] ** 2
            covariance[i, i, d] = persistence[d] * covariance[i, i, d] + renewed


@kernel
def _add_drift(data: Data, values: Values, time: int, covariance: Floats) -> None:
    """Add the covariance of one step in each log q, and in log effort."""
    (states, _, draws), apart = covariance.shape, data.drift_covariance[time]
    drift_sd, effort_sd = values.drift_sd, values.effort_sd
    first = states - 1 - len(apart)
    for d in range(draws):
        covariance[states - 1, states - 1, d] += effort_sd[d] ** 2
    for i in range(len(apart)):
        for j in range(i + 1):
            entry, weight = covariance[first + i, first + j], apart[i, j]
            for d in range(draws):
                entry[d] += weight * drift_sd[d] ** 2


@kernel
def _predict(
    values: Values, series: int, mean: Floats, covariance: Floats, cross: Floats, moments: Floats
) -> None:
    """Predict a series, without its independent error.

    Fill in `cross` with its covariance with the state, and `moments` with its mean and variance.
    """
    (states, draws), loading = mean.shape, values.loading[series]
    q, persistent = states - len(values.loading) + series, len(values.persistent_sd)
    # Besides biomass, a series has its log q, and a survey may have a persistent error before that.
    terms = range(q - persistent if series < persistent else q, q + 1, max(persistent, 1))
    for i in range(states):
        for d in range(draws):
            cross[i, d] = loading[d] * covariance[i, BIOMASS, d]
        for term in terms:
            entry = covariance[max(i, term), min(i, term)]
            for d in range(draws):
                cross[i, d] += entry[d]
    for d in range(draws):
        moments[0, d] = loading[d] * mean[BIOMASS, d]
    for d in range(draws):
        moments[1, d] = loading[d] * cross[BIOMASS, d]
    for term in terms:
        for d in range(draws):
            moments[0, d] += mean[term, d]
        for d in range(draws):
            moments[1, d] += cross[term, d]


@kernel
def _prepare_observation(observed: float, moments: Floats, update: Update) -> None:
    """Fill in the rest of the update, for a value whose prediction has these moments."""
    _, innovation, precision, noise, total, product = update
    expected, signal, draws = moments[0], moments[1], len(noise)
    for d in range(draws):
        # Explosive parameters can round a variance below 0, and would then seem to fit better
        # than any others.
        precision[d] = 1 / (signal[d] + noise[d]) if signal[d] > 0 else math.nan
    for d in range(draws):
        innovation[d] = observed - expected[d]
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
            cross[i, d] = covariance[i, BIOMASS, d]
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
    trace: Trace, values: Values, time: int, mean: Floats, covariance: Floats, jacobian: Floats
) -> None:
    (states, draws), dynamic_states = mean.shape, len(jacobian)
    cross, moments = np.empty((states, draws)), np.empty((2, draws))
    for survey in range(len(values.loading) - 1):
        _predict(values, survey, mean, covariance, cross, moments)
        for d in range(draws):
            trace.index_mean[time, survey, d] = moments[0, d]
            trace.index_variance[time, survey, d] = moments[1, d]
    for d in range(draws):
        trace.log_biomass[time, d] = mean[BIOMASS, d]
        for i in range(states):
            trace.biomass_covariance[time, i, d] = covariance[i, BIOMASS, d]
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
def _first_covariance(data: Data, values: Values) -> Floats:
    states, draws = len(data.first_covariance), len(values.slope)
    covariance = np.empty((states, states, draws))
    for i in range(states):
        for j in range(i + 1):
            for d in range(draws):
                covariance[i, j, d] = data.first_covariance[i, j]
    for d in range(draws):
        covariance[ERROR, ERROR, d] = values.process_sd[d] ** 2 / (
            1 - values.autocorrelation[d] ** 2
        )
    for survey in range(len(values.persistent_sd)):
        state = len(values.weights) + 1 + survey
        for d in range(draws):
            covariance[state, state, d] = values.persistent_sd[survey, d] ** 2
    return covariance


@kernel
def run(data: Data, values: Values, trace: Trace) -> Floats:
    """Return each draw's log likelihood, less its constant. Fill in `trace` unless it is empty."""
    covariance = _first_covariance(data, values)
    (times, series_count), (states, _, draws) = data.log_series.shape, covariance.shape
    dynamic_states, tracing, updates = len(values.weights) + 1, len(trace.log_biomass) > 0, 0
    mean, jacobian = np.zeros((states, draws)), np.zeros((dynamic_states, dynamic_states, draws))
    mean[BIOMASS], mean[PAST:dynamic_states] = data.first_level, data.first_level
    for d in range(draws):
        jacobian[BIOMASS, ERROR, d] = jacobian[ERROR, ERROR, d] = values.autocorrelation[d]
    for k in range(PAST + 1, dynamic_states):
        jacobian[k, k - 1] = 1.0
    rows, work = np.empty((dynamic_states, states, draws)), np.empty((7, draws))
    needed = np.ones_like(data.needed) if tracing else data.needed
    moments = np.empty((2, draws))
    noise, total, product = np.empty(draws), np.zeros(draws), np.ones(draws)
    update = Update(
        np.empty((states, draws)), np.empty(draws), np.empty(draws), noise, total, product
    )
    log_rate, error_variance = np.log(values.harvest_rate), values.error_sd**2
    # Escapement is relative to that at the mean harvest rate, and biomass to its own mean.
    rescaling = np.log1p(-values.harvest_rate)
    for time in range(times):
        if tracing:
            _trace_prediction(trace, values, time, mean, covariance, jacobian)
        for series in range(series_count + 1):  # The extra turn is for B > C.
            if series < series_count and not math.isnan(data.log_series[time, series]):
                observed, known = data.log_series[time, series], data.known_variance[time, series]
                for d in range(draws):
                    noise[d] = known + error_variance[series, d]
                _predict(values, series, mean, covariance, update.cross, moments)
                _prepare_observation(observed, moments, update)
            elif series == series_count and data.catch[time] > 0:
                _prepare_catch_limit(math.log(data.catch[time]), log_rate, mean, covariance, update)
            else:
                continue
            if tracing:
                _trace_update(trace, updates, update)
            _condition(mean, covariance, update, needed[time], work[0])
            updates += 1
            if updates % 32 == 0:  # Take the log before the product can overflow.
                for d in range(draws):
                    total[d] += 0.5 * math.log(product[d])
                    product[d] = 1.0
        if time + 1 < times:
            _step_mean(data, values, time, mean, jacobian, work)
            for d in range(draws):
                mean[BIOMASS, d] = min(max(mean[BIOMASS, d] + rescaling[d], -LOG_RANGE), LOG_RANGE)
            _step_covariance(values, covariance, jacobian, rows)
            _step_persistent_errors(values, dynamic_states, mean, covariance)
            _add_drift(data, values, time, covariance)
    for d in range(draws):
        total[d] += 0.5 * math.log(product[d])
        if tracing:
            for i in range(states):
                trace.last_mean[i, d] = mean[i, d]
    return total
