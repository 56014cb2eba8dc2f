"""The parameters, as functions of coordinates whose prior is a standard normal."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from stockbench.arrays import Floats, Ints
from stockbench.models.edm.state_space import growth
from stockbench.models.edm.state_space.growth import Growth
from stockbench.models.edm.state_space.observations import Observations
from stockbench.models.priors import LogNormal, Range

DEFAULT_R = LogNormal(0.5, log_sd=1.0)
PROCESS_SD = LogNormal(0.15, log_sd=0.7)
SURVEY_SD = LogNormal(0.25, log_sd=0.7)
DRIFT_SD = LogNormal(0.05, log_sd=0.8)
EFFORT_SD = LogNormal(0.15, log_sd=0.7)
CATCH_SD = LogNormal(0.08, log_sd=0.7)
AMPLITUDE = LogNormal(0.1, log_sd=0.7)
"""The Gaussian process's standard deviation, as a share of r."""
UNIFORM_PART = 0.3
"""The weight of the uniform distribution in the default prior on F ÷ r."""
SHARES = np.linspace(0, 1, 201)
NET_GROWTH_SHARE = 0.4
"""The prior standard deviation of net growth at the mean biomass, as a share of r's median."""
HIGHEST_AUTOCORRELATION = 0.8
HIGHEST_PERSISTENCE = 0.9
"""Errors that persist much longer than this cannot be told from drift in q."""
MIN_ERROR_SD = 0.02
HIGHEST_MEAN_HARVEST = 0.99
SCALARS = 10
"""The number of coordinates that every model has, whatever its surveys and lags."""
HARVEST = 0
"""The place among them of the coordinate that sets the harvest rate."""


@dataclass(frozen=True)
class Parameters:
    """The parameters, with the draws along the last axis. Rates are for one time step."""

    r: Floats
    harvest_rate: Floats
    """The mean catch ÷ the mean biomass."""
    growth: Growth
    amplitude: Floats
    phi: Floats
    process_sd: Floats
    autocorrelation: Floats
    drift_sd: Floats
    survey_sd: Floats
    """(survey, draw): the sd of a survey's whole error, beyond any that it reports."""
    independent_sd: Floats
    """(survey, draw): the sd of the part that is new at each time."""
    persistent_sd: Floats
    """(survey, draw): the sd of the part that persists. It has no rows if none does."""
    persistence: Floats
    catch_power: Floats
    """How the catch follows biomass: 0 under a fixed quota, 1 under a fixed effort."""
    effort_sd: Floats
    catch_sd: Floats

    def of_draws(self, rows: Ints) -> "Parameters":
        line = self.growth
        taken = replace(
            line,
            intercept=line.intercept[rows],
            slope=line.slope[rows],
            weights=line.weights[..., rows],
        )
        arrays = {name: value[..., rows] for name, value in vars(self).items() if name != "growth"}
        return Parameters(growth=taken, **arrays)

    def draw_persistent_errors(
        self, rng: np.random.Generator, before: Floats | None = None
    ) -> Floats:
        """Draw the persistent errors (survey, draw) that follow those `before`, if given."""
        fresh = self.persistent_sd * rng.standard_normal(self.persistent_sd.shape)
        if before is None:
            return fresh
        return self.persistence * before + np.sqrt(1 - self.persistence**2) * fresh


@dataclass(frozen=True)
class Prior:
    """The map from independent standard normal coordinates to parameters with these priors."""

    data: Observations
    lags: int
    phi_variance: float
    r: LogNormal | Range
    harvest_rate: tuple[float, float] | None
    """The mean and standard deviation of the log harvest rate, if the analyst stated a prior."""
    persistent_errors: bool

    @property
    def size(self) -> int:
        return self._blocks[-1].stop

    @property
    def net_growth_sd(self) -> float:
        return NET_GROWTH_SHARE * float(np.exp(self.r.log_moments()[0]))

    def parameters(self, coordinates: Floats) -> Parameters:
        """Return the parameters at these coordinates, which are (coordinate, draw)."""
        per_year = self.data.per_year
        # Each of these names holds the standard normal coordinate of its parameter.
        harvest, growth_rate, net_growth, process, autocorrelation = coordinates[:5]
        drift, amplitude, power, effort, catch = coordinates[5:SCALARS]
        survey, phi, weights, share, carried = (coordinates[block] for block in self._blocks)
        r, mean_f = self._rates(growth_rate, harvest)
        amplitude = r * _lognormal(AMPLITUDE, amplitude) / np.sqrt(self.lags)
        phi = -np.sqrt(self.phi_variance) * ndtri(ndtr(-phi) / 2) + 1e-9
        weights = amplitude * growth.weight_sd(phi) * weights.reshape(self.lags, growth.SINES, -1)
        centre, spread = self._input_scale
        # Subtracting the process's mean over the data leaves the line to set the mean growth.
        intercept = (
            mean_f
            + self.net_growth_sd / per_year * net_growth
            - self._mean_sines @ weights.sum(axis=0)
        )
        own_sd = independent_sd = _lognormal(SURVEY_SD, survey)
        persistent_sd, persistence = own_sd[:0], np.zeros_like(r)
        if self.persistent_errors:
            share = ndtr(share)
            persistent_sd, independent_sd = own_sd * np.sqrt(share), own_sd * np.sqrt(1 - share)
            persistence = (HIGHEST_PERSISTENCE * ndtr(carried[0])) ** (1 / per_year)
        return Parameters(
            r=r,
            harvest_rate=-np.expm1(-mean_f),
            growth=Growth(intercept, r - mean_f, weights, centre, spread),
            amplitude=amplitude,
            phi=phi,
            process_sd=_lognormal(PROCESS_SD, process) / np.sqrt(per_year),
            autocorrelation=HIGHEST_AUTOCORRELATION * ndtr(autocorrelation),
            drift_sd=_lognormal(DRIFT_SD, drift) / np.sqrt(per_year),
            survey_sd=_with_floor(own_sd),
            independent_sd=_with_floor(independent_sd),
            persistent_sd=persistent_sd,
            persistence=persistence,
            catch_power=ndtr(power),
            effort_sd=_lognormal(EFFORT_SD, effort) / np.sqrt(per_year),
            catch_sd=_with_floor(_lognormal(CATCH_SD, catch)),
        )

    def _rates(self, growth_rate: Floats, harvest: Floats) -> tuple[Floats, Floats]:
        """Return r and the mean F, which is −ln(1 − the mean harvest rate).

        By default F is a share of r. If the harvest rate has a stated prior, that is truncated at
        HIGHEST_MEAN_HARVEST, and the prior on r is truncated so that r exceeds F.
        """
        log_r, r_sd = self.r.log_moments()
        log_r -= np.log(self.data.per_year)
        if self.harvest_rate is None:
            r = np.exp(log_r + r_sd * growth_rate)
            return r, np.minimum(r, -np.log1p(-HIGHEST_MEAN_HARVEST)) * fished_share(harvest)
        mean, sd = self.harvest_rate
        below_limit = log_ndtr((np.log(HIGHEST_MEAN_HARVEST) - mean) / sd)
        mean_f = -np.log1p(-np.exp(mean + sd * ndtri_exp(log_ndtr(harvest) + below_limit)))
        above_fishing = log_ndtr((log_r - np.log(mean_f)) / r_sd)
        return np.exp(log_r - r_sd * ndtri_exp(log_ndtr(-growth_rate) + above_fishing)), mean_f

    @cached_property
    def _blocks(self) -> list[slice]:
        """The places of the coordinates after the SCALARS, in the order that `parameters` names."""
        surveys, persists = self.data.surveys, self.persistent_errors
        sizes = [surveys, self.lags, self.lags * growth.SINES, surveys * persists, persists]
        return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=SCALARS))]

    @cached_property
    def _input_scale(self) -> tuple[float, float]:
        return self.data.input_scale()

    @cached_property
    def _mean_sines(self) -> Floats:
        centre, spread = self._input_scale
        return np.nanmean(growth.sines((self.data.combined - centre) / spread), axis=1)


def share_probability(share: Floats | float) -> Floats | float:
    """Return the default prior probability that F ÷ r is below `share`.

    Most assessed stocks have been fished at around Fmsy, which is half of r; hence the Beta(3, 2).
    The uniform part allows that the catch may have almost no effect.
    """
    return UNIFORM_PART * share + (1 - UNIFORM_PART) * (4 * share**3 - 3 * share**4)


SHARE_PROBABILITIES = share_probability(SHARES)


def fished_share(normal: Floats) -> Floats:
    """Return F ÷ r at the same quantile of its default prior as this standard normal value."""
    return np.interp(ndtr(normal), SHARE_PROBABILITIES, SHARES)


def _lognormal(prior: LogNormal, normal: Floats) -> Floats:
    mean, sd = prior.log_moments()
    return np.exp(mean + sd * normal)


def _with_floor(sd: Floats) -> Floats:
    return np.sqrt(sd**2 + MIN_ERROR_SD**2)
