"""What passes into and out of the Kalman filter. Importing this does not load Numba.

The state is log biomass, the last process error, earlier log escapements, each survey's log q, and
then log effort. The catch is one more series after the surveys, with effort for its q.
"""

from typing import NamedTuple

from stockbench.arrays import Floats

BIOMASS, ERROR, PAST = 0, 1, 2
LOG_RANGE = 25.0
"""Log biomass stays within this of its mean."""


class Data(NamedTuple):
    log_series: Floats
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
    effort_sd: Floats
    loading: Floats
    """(series, draw): the power of biomass to which each is proportional."""
    error_sd: Floats


class Update(NamedTuple):
    """One observation's effect, by draw, and the likelihood so far."""

    cross: Floats
    """(state, draw): its covariance with the state."""
    innovation: Floats
    precision: Floats
    noise_variance: Floats
    log_likelihood: Floats
    precisions: Floats
    """Their product, whose log is yet to be added: a log costs more than the whole update."""


class Trace(NamedTuple):
    """What smoothing needs. Each series makes an update, and so does the catch as a floor."""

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
