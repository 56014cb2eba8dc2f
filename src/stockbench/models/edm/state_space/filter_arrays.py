"""The arrays that pass into and out of the Kalman filter. Importing this does not load Numba.

The state holds log biomass, the last process error, the earlier log escapements, each survey's
persistent error if it has one, each survey's log q, and log effort, in that order. The first three
kinds are called the dynamic states. The filter treats the catch as one more series after the
surveys, with effort in the place of q.
"""

from typing import NamedTuple

from stockbench.arrays import Floats, Mask

BIOMASS, ERROR, PAST = 0, 1, 2
"""The places in the state of log biomass, the process error, and the first earlier escapement."""
LOG_RANGE = 25.0
"""Log biomass stays within this of its mean."""


class Data(NamedTuple):
    """The observations, which are the same for every draw."""

    log_series: Floats
    """(time, series): the log of each survey's index, and then of the catch."""
    known_variance: Floats
    """(time, series): the square of the reported standard error, or 0."""
    catch: Floats
    """By time, as a multiple of the mean catch."""
    first_level: float
    """The prior mean of the first log biomass."""
    first_covariance: Floats
    """(state, state), without the variances that depend on the parameters."""
    drift_covariance: Floats
    """(time, survey, survey): the covariance of the steps in log q, if drift_sd were 1."""
    needed: Mask
    """(time, state): whether the likelihood needs that state to be updated."""
    centre: float
    spread: float
    """With `centre`, it standardises log escapement."""


class Values(NamedTuple):
    """The parameters, with the draws along the last axis."""

    harvest_rate: Floats
    intercept: Floats
    slope: Floats
    weights: Floats
    process_sd: Floats
    autocorrelation: Floats
    drift_sd: Floats
    persistence: Floats
    persistent_sd: Floats
    """(survey, draw). It has no rows unless the surveys' errors persist."""
    effort_sd: Floats
    loading: Floats
    """(series, draw): the power of biomass to which each series is proportional."""
    error_sd: Floats


class Update(NamedTuple):
    """The effect of one observation on each draw, and the likelihood so far."""

    cross: Floats
    """(state, draw): the observation's covariance with the state."""
    innovation: Floats
    precision: Floats
    noise_variance: Floats
    log_likelihood: Floats
    precision_product: Floats
    """The product of the precisions whose logs are not yet in `log_likelihood`. The log is put off
    because it costs more than the whole update."""


class Trace(NamedTuple):
    """The filter's record, for smoothing. Each value makes an update, and so does each B > C."""

    log_biomass: Floats
    """(time, draw): its mean before that time's updates."""
    biomass_covariance: Floats
    """(time, state, draw): the covariance of log biomass with the state, before the updates."""
    index_mean: Floats
    index_variance: Floats
    """(time, survey, draw), before the updates, and without the survey's independent error."""
    gain: Floats
    """(update, state, draw), for the updates in the order made."""
    innovation: Floats
    precision: Floats
    """(update, draw): 1 ÷ the innovation's variance."""
    noise_variance: Floats
    jacobian: Floats
    """(time, state, state, draw), for the dynamic states."""
    last_mean: Floats
    """(state, draw), after every update."""
