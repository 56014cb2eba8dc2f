"""The parameters, as functions of coordinates whose prior is a standard normal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from stockbench.arrays import Floats
from stockbench.models.edm.state_space import growth
from stockbench.models.edm.state_space.growth import Growth
from stockbench.models.edm.state_space.observations import Observations
from stockbench.models.priors import LogNormal, Range

ANY_R = LogNormal(0.5, log_sd=1.0)
PROCESS_SD = LogNormal(0.15, log_sd=0.7)
SURVEY_SD = LogNormal(0.25, log_sd=0.7)
DRIFT_SD = LogNormal(0.05, log_sd=0.8)
EFFORT_SD = LogNormal(0.15, log_sd=0.7)
CATCH_SD = LogNormal(0.08, log_sd=0.7)
AMPLITUDE = LogNormal(0.1, log_sd=0.7)
"""The Gaussian process's standard deviation, as a share of r."""
UNIFORM_PART = 0.3
SHARES = np.linspace(0, 1, 201)
TREND_SHARE = 0.4
"""The prior standard deviation of net growth at the mean biomass, as a share of r's median."""
HIGHEST_AUTOCORRELATION = 0.8
LEAST_ERROR_SD = 0.02
HIGHEST_MEAN_HARVEST = 0.99
SCALARS, HARVEST = 10, 0
"""The coordinates that every model has, and the place among them of the harvest rate."""


@dataclass(frozen=True)
class Parameters:
    """Each has the draws along its last axis. Rates are for one time step."""

    r: Floats
    harvest_rate: Floats
    """The mean catch over the mean biomass."""
    growth: Growth
    amplitude: Floats
    phi: Floats
    process_sd: Floats
    autocorrelation: Floats
    drift_sd: Floats
    survey_sd: Floats
    catch_power: Floats
    """How the catch follows biomass: 0 under a fixed quota, 1 under a fixed effort."""
    effort_sd: Floats
    catch_sd: Floats


@dataclass(frozen=True)
class Prior:
    data: Observations
    lags: int
    phi_variance: float
    r: LogNormal | Range
    harvest_rate: tuple[float, float] | None
    """The mean and standard deviation of its log, where the analyst states them."""

    @property
    def size(self) -> int:
        return SCALARS + self.data.surveys + self.lags * (1 + growth.SINES)

    @property
    def trend_sd(self) -> float:
        return TREND_SHARE * float(np.exp(self.r.log_moments()[0]))

    def parameters(self, coordinates: Floats) -> Parameters:
        """From (coordinate, draw)."""
        per_year, surveys = self.data.per_year, self.data.surveys
        harvest, rate, trend, process, memory, drift, amplitude = coordinates[: SCALARS - 3]
        power, effort, catch = coordinates[SCALARS - 3 : SCALARS]
        survey, phi, weights = np.split(coordinates[SCALARS:], [surveys, surveys + self.lags])
        r, fishing = self._rates(rate, harvest)
        amplitude = r * _lognormal(AMPLITUDE, amplitude) / np.sqrt(self.lags)
        phi = -np.sqrt(self.phi_variance) * ndtri_exp(log_ndtr(-phi) - np.log(2)) + 1e-9
        weights = amplitude * growth.weight_sd(phi) * weights.reshape(self.lags, growth.SINES, -1)
        # Centred on the data, the process leaves the mean growth to the line.
        intercept = (
            fishing + self.trend_sd / per_year * trend - self._mean_sines @ weights.sum(axis=0)
        )
        return Parameters(
            r=r,
            harvest_rate=-np.expm1(-fishing),
            growth=Growth(intercept, r - fishing, weights, *self._input_scale),
            amplitude=amplitude,
            phi=phi,
            process_sd=_lognormal(PROCESS_SD, process) / np.sqrt(per_year),
            autocorrelation=HIGHEST_AUTOCORRELATION * ndtr(memory),
            drift_sd=_lognormal(DRIFT_SD, drift) / np.sqrt(per_year),
            survey_sd=np.hypot(_lognormal(SURVEY_SD, survey), LEAST_ERROR_SD),
            catch_power=ndtr(power),
            effort_sd=_lognormal(EFFORT_SD, effort) / np.sqrt(per_year),
            catch_sd=np.hypot(_lognormal(CATCH_SD, catch), LEAST_ERROR_SD),
        )

    def _rates(self, rate: Floats, harvest: Floats) -> tuple[Floats, Floats]:
        """r, and the part of it that fishing takes: −ln(1 − the mean harvest rate)."""
        log_r, r_sd = self.r.log_moments()
        log_r -= np.log(self.data.per_year)
        if self.harvest_rate is None:
            r = np.exp(log_r + r_sd * rate)
            return r, np.minimum(r, -np.log1p(-HIGHEST_MEAN_HARVEST)) * fished_share(harvest)
        mean, sd = self.harvest_rate
        below_limit = log_ndtr((np.log(HIGHEST_MEAN_HARVEST) - mean) / sd)
        fishing = -np.log1p(-np.exp(mean + sd * ndtri_exp(log_ndtr(harvest) + below_limit)))
        above_fishing = log_ndtr((log_r - np.log(fishing)) / r_sd)
        return np.exp(log_r - r_sd * ndtri_exp(log_ndtr(-rate) + above_fishing)), fishing

    @cached_property
    def _input_scale(self) -> tuple[float, float]:
        return self.data.input_scale()

    @cached_property
    def _mean_sines(self) -> Floats:
        centre, spread = self._input_scale
        return np.nanmean(growth.sines((self.data.combined - centre) / spread), axis=1)


def share_probability(share: Floats | float) -> Floats | float:
    """The default prior's distribution function for the share of r that fishing takes.

    Most assessed stocks have been fished at around Fmsy, which is half of r: that is a Beta(3, 2).
    The uniform part keeps open that the catch has almost no effect.
    """
    return UNIFORM_PART * share + (1 - UNIFORM_PART) * (4 * share**3 - 3 * share**4)


def fished_share(normal: Floats) -> Floats:
    return np.interp(ndtr(normal), share_probability(SHARES), SHARES)


def _lognormal(prior: LogNormal, normal: Floats) -> Floats:
    mean, sd = prior.log_moments()
    return np.exp(mean + sd * normal)
