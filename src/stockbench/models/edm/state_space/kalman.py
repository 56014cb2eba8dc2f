"""An extended Kalman filter, run for many values of the parameters at once.

The state is log biomass, the last process error, earlier log escapements, and then each survey's
log q. Draws lie along the last axis, so that the inner loops are vectorised.
"""

import math
from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.edm.state_space.growth import HALF_WIDTH, SINES
from stockbench.models.kernels import cached_with

kernel = cached_with(__file__, "growth")

BIOMASS, ERROR, PAST = 0, 1, 2

ROUNDING = 0.02
"""The share that escapes a catch of the whole biomass. It rounds off max(1 − U, 0)."""
LOG_RANGE = 25.0
SURELY_ENOUGH = 3.5
"""Standard deviations of biomass above the catch, beyond which the catch says nothing of it."""


class Data(NamedTuple):
    log_index: Floats
    known_variance: Floats
    catch: Floats
    first_level: float
    drift_covariance: Floats
    centre: float
    spread: float


class Values(NamedTuple):
    harvest_rate: Floats
    intercept: Floats
    slope: Floats
    weights: Floats
    process_sd: Floats
    autocorrelation: Floats
    drift_sd: Floats
    survey_sd: Floats


class Trace(NamedTuple):
    """What smoothing needs. Each time has an update for each survey, and one for the catch."""

    mean: Floats
    """(time, state, draw), before that time's updates."""
    biomass_covariance: Floats
    """(time, state, draw), likewise."""
    index_variance: Floats
    """(time, survey, draw), likewise, without the survey's error."""
    gain: Floats
    """(update, state, draw), for the updates in the order made."""
    innovation: Floats
    precision: Floats
    """(update, draw): of the innovation."""
    noise_variance: Floats
    jacobian: Floats
    """(time, state, state, draw), for the states that are not catchabilities."""
    last_mean: Floats
    """(state, draw), after every update."""


@kernel
def _condition(
    mean: Floats, covariance: Floats, cross: Floats, innovation: Floats, precision: Floats
) -> None:
    """On an observation whose covariance with the state is `cross`."""
    states, draws = mean.shape
    for i in range(states):
        for d in range(draws):
            mean[i, d] += cross[i, d] * precision[d] * innovation[d]
        for j in range(states):
            for d in range(draws):
                covariance[i, j, d] -= cross[i, d] * cross[j, d] * precision[d]


@kernel
def _step_mean(data: Data, values: Values, time: int, mean: Floats, jacobian: Floats) -> None:
    """Harvest and grow, and fill in the derivatives of that."""
    lags, catch = len(values.weights), data.catch[time]
    frequency = math.pi / (2 * HALF_WIDTH * data.spread)
    for d in range(mean.shape[1]):
        biomass, mean_rate = math.exp(mean[BIOMASS, d]), values.harvest_rate[d]
        survival, stretch = 1 - mean_rate, 1.0
        if not math.isnan(catch):
            rate = mean_rate * catch / biomass
            root = math.sqrt((1 - rate) ** 2 + 4 * ROUNDING**2)
            survival = (1 - rate + root) / 2 if rate < 1 else 2 * ROUNDING**2 / (root + rate - 1)
            stretch = 1 + rate / root
        escapement = biomass * survival / (1 - mean_rate)
        newest = math.log(escapement)
        error = values.autocorrelation[d] * mean[ERROR, d]
        following = newest + values.intercept[d] - values.slope[d] * (escapement - 1) + error
        for lag in range(lags):
            value = newest if lag == 0 else mean[PAST + lag - 1, d]
            angle = math.pi / 2 + frequency * (value - data.centre)
            derivative = 0.0
            if 0 < angle < math.pi:
                first_cosine = math.cos(angle)
                first_sine = math.sqrt(1 - first_cosine**2)
                sine, cosine = first_sine, first_cosine
                for k in range(SINES):
                    following += values.weights[lag, k, d] * sine
                    derivative += values.weights[lag, k, d] * cosine * (k + 1) * frequency
                    sine, cosine = (
                        sine * first_cosine + cosine * first_sine,
                        cosine * first_cosine - sine * first_sine,
                    )
            if lag == 0:
                derivative = stretch * (1 - values.slope[d] * escapement + derivative)
            jacobian[BIOMASS, PAST + lag - 1 if lag else BIOMASS, d] = derivative
        for lag in range(lags - 2, 0, -1):
            mean[PAST + lag, d] = mean[PAST + lag - 1, d]
        if lags > 1:
            mean[PAST, d], jacobian[PAST, BIOMASS, d] = newest, stretch
        mean[BIOMASS, d], mean[ERROR, d] = min(max(following, -LOG_RANGE), LOG_RANGE), error


@kernel
def _step_covariance(
    data: Data, values: Values, time: int, covariance: Floats, jacobian: Floats, rows: Floats
) -> None:
    moving, states, draws = rows.shape
    rows[:] = 0.0
    for i in range(moving):
        for k in range(moving):
            for j in range(states):
                for d in range(draws):
                    rows[i, j, d] += jacobian[i, k, d] * covariance[k, j, d]
    for i in range(moving):
        for j in range(moving, states):
            for d in range(draws):
                covariance[i, j, d] = rows[i, j, d]
            for d in range(draws):
                covariance[j, i, d] = rows[i, j, d]
        for j in range(moving):
            shocked = 1.0 if max(i, j) <= ERROR else 0.0
            for d in range(draws):
                covariance[i, j, d] = shocked * values.process_sd[d] ** 2
            for k in range(moving):
                for d in range(draws):
                    covariance[i, j, d] += rows[i, k, d] * jacobian[j, k, d]
    for i in range(moving, states):
        for j in range(moving, states):
            shared = data.drift_covariance[time, i - moving, j - moving]
            for d in range(draws):
                covariance[i, j, d] += shared * values.drift_sd[d] ** 2


@kernel
def run(data: Data, values: Values, first_covariance: Floats, trace: Trace) -> Floats:
    """The log likelihood by draw, less its constant. `trace` is filled unless it is empty."""
    (times, surveys), (states, _, draws) = data.log_index.shape, first_covariance.shape
    moving, tracing, update = states - surveys, len(trace.mean) > 0, 0
    mean, covariance = np.zeros((states, draws)), first_covariance.copy()
    mean[BIOMASS], mean[PAST:moving] = data.first_level, data.first_level
    jacobian, rows = np.zeros((moving, moving, draws)), np.empty((moving, states, draws))
    for d in range(draws):
        jacobian[BIOMASS, ERROR, d] = jacobian[ERROR, ERROR, d] = values.autocorrelation[d]
    for k in range(PAST + 1, moving):
        jacobian[k, k - 1] = 1.0
    cross, innovation, precision = np.empty((states, draws)), np.empty(draws), np.empty(draws)
    noise, total, product = np.empty(draws), np.zeros(draws), np.ones(draws)
    log_rate = np.log(values.harvest_rate)
    # Escapement is relative to that at the mean harvest rate, and biomass to its own mean.
    rescaling = np.log1p(-values.harvest_rate)
    for time in range(times):
        if tracing:
            for d in range(draws):
                for i in range(states):
                    trace.mean[time, i, d] = mean[i, d]
                    trace.biomass_covariance[time, i, d] = covariance[BIOMASS, i, d]
                for q in range(moving, states):
                    trace.index_variance[time, q - moving, d] = (
                        covariance[BIOMASS, BIOMASS, d]
                        + 2 * covariance[BIOMASS, q, d]
                        + covariance[q, q, d]
                    )
        for survey in range(surveys + 1):
            if survey < surveys:
                observed, q = data.log_index[time, survey], moving + survey
                if math.isnan(observed):
                    continue
                for i in range(states):
                    for d in range(draws):
                        cross[i, d] = covariance[BIOMASS, i, d] + covariance[q, i, d]
                known = data.known_variance[time, survey]
                for d in range(draws):
                    noise[d] = known + values.survey_sd[survey, d] ** 2
                for d in range(draws):
                    precision[d] = 1 / (cross[BIOMASS, d] + cross[q, d] + noise[d])
                for d in range(draws):
                    innovation[d] = observed - mean[BIOMASS, d] - mean[q, d]
                for d in range(draws):
                    total[d] -= 0.5 * precision[d] * innovation[d] ** 2
                    product[d] *= precision[d]
            else:
                if not data.catch[time] > 0:
                    continue
                # The catch was taken, so biomass exceeded it. Matching the moments of that
                # truncated normal is the same as conditioning on one more observation.
                log_catch = math.log(data.catch[time])
                for i in range(states):
                    for d in range(draws):
                        cross[i, d] = covariance[BIOMASS, i, d]
                for d in range(draws):
                    variance, margin = cross[BIOMASS, d], mean[BIOMASS, d] - log_catch - log_rate[d]
                    innovation[d] = precision[d] = noise[d] = 0.0
                    if margin < 0 or margin**2 < SURELY_ENOUGH**2 * variance:
                        sd = math.sqrt(variance)
                        z = margin / sd
                        total[d] -= 0.5 * (min(z, -20.0) ** 2 - 400)
                        z = max(z, -20.0)
                        enough = 0.5 * math.erfc(-z / math.sqrt(2))
                        hazard = math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi) / enough
                        total[d] += math.log(enough)
                        innovation[d] = sd / (hazard + z)
                        precision[d] = hazard * (hazard + z) / variance
                        noise[d] = 1 / precision[d] - variance
            if tracing:
                for d in range(draws):
                    for i in range(states):
                        trace.gain[update, i, d] = cross[i, d] * precision[d]
                    trace.innovation[update, d] = innovation[d]
                    trace.precision[update, d] = precision[d]
                    trace.noise_variance[update, d] = noise[d]
            _condition(mean, covariance, cross, innovation, precision)
            update += 1
            if update % 32 == 0:  # A log costs more than the update, so products are saved up.
                for d in range(draws):
                    total[d] += 0.5 * math.log(product[d])
                    product[d] = 1.0
        if time + 1 < times:
            _step_mean(data, values, time, mean, jacobian)
            for d in range(draws):
                mean[BIOMASS, d] += rescaling[d]
            _step_covariance(data, values, time, covariance, jacobian, rows)
            if tracing:
                for i in range(moving):
                    for j in range(moving):
                        for d in range(draws):
                            trace.jacobian[time, i, j, d] = jacobian[i, j, d]
    for d in range(draws):
        total[d] += 0.5 * math.log(product[d])
        for i in range(states if tracing else 0):
            trace.last_mean[i, d] = mean[i, d]
    return total
