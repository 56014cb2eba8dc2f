"""The model in PyMC: the definition that the compiled `density` is tested against.

log(q·K) stands for q, since the data fix it better.
"""

from typing import Any

import numpy as np

from stockbench.models import compat
from stockbench.models.production.curve import NEAR_FOX
from stockbench.models.production.inputs import CORE, QUIET_SD, WALL
from stockbench.models.production.problem import Problem
from stockbench.models.production.space import ProductionSpace


def pymc_model(problem: Problem) -> Any:
    """Its log density is that of the free parameters and log P, up to a constant."""
    compat.arviz()
    import pymc as pm
    import pytensor.tensor as pt

    data, at, space = problem.inputs(), problem.places, ProductionSpace(problem)
    start = space.points(space.centre)[0]
    with pm.Model(coords={"time": problem.stock.times.to_numpy()}) as model:
        free = pm.Flat("free", shape=len(problem.free), initval=start[problem.free])
        log_p = pm.Flat("log_P", dims="time", initval=start[at.log_p])
        point = pt.set_subtensor(pt.constant(data.centre)[problem.free], free)
        point = pt.set_subtensor(point[at.log_p], log_p)
        log_k, log_r, log_psi, log_m, log_sigma = (point[k] for k in range(len(CORE)))
        log_m = pt.switch(pt.abs(log_m) < NEAR_FOX, NEAR_FOX, log_m)
        k, r = pm.Deterministic("K", pt.exp(log_k)), pm.Deterministic("r", pt.exp(log_r))
        bend, p = pt.expm1(log_m), pm.Deterministic("P", pt.exp(log_p), dims="time")
        pm.Deterministic("MSY", k * r * pt.exp(-log_m / bend - log_m))

        production = r / bend * p * (1 - p**bend) * p / pt.maximum(p, data.plim)
        supply = pt.switch(data.geometric * (p > 1), p ** (1 - r), p + production)
        caught = data.catch * pt.exp(data.catch_cv * point[at.catch_error]) / k
        left = pt.maximum(supply - caught, data.p_floor)
        expected = pt.concatenate([log_psi[None], pt.log(left[:-1])])
        sd = pt.switch(data.noisy, pt.exp(log_sigma), QUIET_SD)
        pm.Potential("process", pt.sum(pm.logp(pm.Normal.dist(expected, sd), log_p)))

        mean = point[data.q_at] + point[data.p_at]
        sd = pt.sqrt(data.known_variance + pt.exp(2 * point[data.tau_at]))
        pm.Potential("observation", pt.sum(pm.logp(pm.Normal.dist(mean, sd), data.log_index)))

        past = point - pt.clip(point, data.lowest, data.highest)
        priors = -0.5 * ((point - data.centre) * data.weight) ** 2 - WALL * past**2
        spreads = np.flatnonzero(data.rate)
        gammas = -data.rate[spreads] * pt.exp(-2 * point[spreads])
        pm.Potential("priors", pt.sum(priors + data.tilt * point) + pt.sum(gammas))
        if data.psi_beta:
            pm.Potential("beta_prior", (data.psi_beta - 1) * pt.log(-pt.expm1(log_psi)))
        if problem.status_priors:
            status = pt.sum(data.status_design * point, axis=1) + data.status_on_bmsy * log_m / bend
            believed = pm.Normal.dist(data.status_mean, data.status_sd)
            pm.Potential("status", pt.sum(pm.logp(believed, status)))
    return model
