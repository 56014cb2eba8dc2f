"""The model in PyMC: the definition that `compiled.density` is tested against.

Its parameter is log(q·K), and not log q, because the data determine the product better.
"""

from typing import Any

import numpy as np

from stockbench.models import compat
from stockbench.models.production.compiled.inputs import (
    BOUND_PENALTY,
    CORE,
    EARLY_PROCESS_SD,
    EFFORT_DEGREES,
    NEAR_FOX,
)
from stockbench.models.production.problem import Problem
from stockbench.models.production.sampler_setup import ProductionSpace


def pymc_model(problem: Problem) -> Any:
    """Return a PyMC model of the estimated parameters and log P. Its density omits constants."""
    compat.arviz()
    import pymc as pm
    import pytensor.tensor as pt

    inputs, places = problem.inputs(), problem.places
    space = ProductionSpace(problem)
    start = space.points(space.centre)[0]
    with pm.Model(coords={"time": problem.stock.times.to_numpy()}) as model:
        free = pm.Flat("free", shape=len(problem.free), initval=start[problem.free])
        log_p = pm.Flat("log_P", dims="time", initval=start[places.log_p])
        point = pt.set_subtensor(pt.constant(inputs.centre)[problem.free], free)
        point = pt.set_subtensor(point[places.log_p], log_p)
        log_k, log_r, log_psi, log_m, log_sigma = (point[place] for place in range(len(CORE)))
        log_m = pt.switch(pt.abs(log_m) < NEAR_FOX, NEAR_FOX, log_m)
        exponent = pt.expm1(log_m)  # m − 1.
        k = pm.Deterministic("K", pt.exp(log_k))
        r = pm.Deterministic("r", pt.exp(log_r))
        p = pm.Deterministic("P", pt.exp(log_p), dims="time")
        pm.Deterministic("MSY", k * r * pt.exp(-log_m / exponent - log_m))

        production = r / exponent * p * (1 - p**exponent) * p / pt.maximum(p, inputs.plim)
        supply = p + production
        if inputs.geometric:
            supply = pt.switch(p > 1, p ** (1 - r), supply)
        catch = inputs.catch * pt.exp(inputs.catch_cv * point[places.catch_error])
        escapement = pt.maximum(supply - catch / k, inputs.p_floor)
        expected = pt.concatenate([log_psi[None], pt.log(escapement[:-1])])
        sd = pt.switch(inputs.has_process_error, pt.exp(log_sigma), EARLY_PROCESS_SD)
        pm.Potential("process", pt.sum(pm.logp(pm.Normal.dist(expected, sd), log_p)))

        if len(years := np.flatnonzero(inputs.effort_precision)):
            steps = pt.log(catch[years] / p[years]) - pt.log(catch[years - 1] / p[years - 1])
            effort = pm.StudentT.dist(EFFORT_DEGREES, lam=inputs.effort_precision[years])
            pm.Potential("effort", pt.sum(pm.logp(effort, steps)))

        errors = inputs.log_index - point[inputs.q_place] - point[inputs.p_place]
        added_variance = pt.exp(2 * point[inputs.tau_place])
        noise = inputs.known_variance + (1 - inputs.drift_share) * added_variance
        if inputs.q_drift and problem.stock.surveys:
            year, survey = problem.observed
            correlation = inputs.drift_persistence ** np.abs(np.subtract.outer(year, year))
            correlation *= np.equal.outer(survey, survey)
            drift_variance = inputs.q_drift**2 + inputs.drift_share * added_variance
            covariance = drift_variance * correlation + pt.diag(noise)
            pm.Potential("observation", pm.logp(pm.MvNormal.dist(0 * year, covariance), errors))
        else:
            pm.Potential("observation", pt.sum(pm.logp(pm.Normal.dist(0, noise**0.5), errors)))

        past = point - pt.clip(point, inputs.lowest, inputs.highest)
        priors = -0.5 * ((point - inputs.centre) * inputs.inverse_sd) ** 2 - BOUND_PENALTY * past**2
        sd_places = np.flatnonzero(inputs.rate)
        gamma_terms = -inputs.rate[sd_places] * pt.exp(-2 * point[sd_places])
        pm.Potential("priors", pt.sum(priors + inputs.linear * point) + pt.sum(gamma_terms))
        if inputs.psi_beta:
            pm.Potential("beta_prior", (inputs.psi_beta - 1) * pt.log(-pt.expm1(log_psi)))
        if problem.priors_on_status:
            log_status = pt.sum(inputs.status_design * point, axis=1)
            log_status += inputs.status_on_bmsy * log_m / exponent
            status_prior = pm.Normal.dist(inputs.status_mean, inputs.status_sd)
            log_density = pm.logp(status_prior, log_status)
            if inputs.status_light_height.any():
                sd = inputs.status_light_sd
                light = pm.Normal.dist(inputs.status_mean + inputs.status_light_shift, sd)
                odds = inputs.status_light_height * sd / inputs.status_sd
                log_density += pt.log1p(odds * pt.exp(pm.logp(light, log_status) - log_density))
            pm.Potential("status", pt.sum(log_density))
    return model
