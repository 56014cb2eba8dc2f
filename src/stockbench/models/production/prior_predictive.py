"""Stocks simulated from the priors and the catch alone, by rejection sampling."""

from typing import Any

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.production import prior_distributions
from stockbench.models.production.compiled.inputs import (
    BOUND_PENALTY,
    CORE,
    EARLY_PROCESS_SD,
    SIGMA,
)
from stockbench.models.production.draws import Draws
from stockbench.models.production.problem import Problem

BATCH_SIZE = 10_000
MOST_BATCHES = 100
FEWEST_BATCHES_TO_GIVE_UP = 10


def simulate(problem: Problem, count: int, rng: np.random.Generator) -> tuple[Draws, float]:
    """Return up to `count` stocks with q·K = 1, and the share of the proposals that were kept.

    The search ends early if, at the rate so far, MOST_BATCHES would not give `count` stocks.
    """
    priors = prior_distributions.by_name(problem)
    batches: list[Floats] = []
    kept = 0
    while kept < count and len(batches) < MOST_BATCHES:
        proposals = _propose(problem, priors, rng)
        accepted = rng.exponential(size=BATCH_SIZE) > -_log_acceptance(proposals)
        batches.append(proposals.points[accepted])
        kept += len(batches[-1])
        if len(batches) >= FEWEST_BATCHES_TO_GIVE_UP and kept / len(batches) < count / MOST_BATCHES:
            break
    return Draws(problem, np.concatenate(batches)[:count]), kept / (BATCH_SIZE * len(batches))


def _log_acceptance(proposals: Draws) -> Floats:
    """Return the log probability of keeping each stock, from its bounds and priors on status."""
    problem = proposals.problem
    past = np.log(proposals.p / proposals.p.clip(*problem.settings.p_bounds))
    log_probability = -BOUND_PENALTY * (past**2).sum(axis=1)
    if not problem.settings.p_floor:
        emptied = proposals.falls_short(proposals.p, proposals.catch)[:, :-1].any(axis=1)
        log_probability[emptied] = -np.inf
    values = proposals.status_with_priors()
    for name in problem.priors_on_status:
        log_probability += problem.log_status_prior(name, np.log(values[name]))[0]
    return log_probability


def _propose(problem: Problem, priors: dict[str, Any], rng: np.random.Generator) -> Draws:
    """Draw a batch of stocks, ignoring the bounds on B/K and the priors on status."""
    draws = Draws(problem, np.tile(problem.inputs().centre, (BATCH_SIZE, 1)))
    parts = problem.split(draws.points)  # These are views, so writing to them fills the draws.

    def draw_logs(name: str) -> Floats:
        return np.log(priors[name].rvs(BATCH_SIZE, rng))

    for place, name in enumerate(CORE):
        if name in priors:
            parts.core[:, place] = draw_logs(name)
    if "sigma2" in priors:
        parts.core[:, SIGMA] = draw_logs("sigma2") / 2
    if problem.settings.added_variance:
        for group, name in enumerate(problem.variance_groups.names):
            parts.log_tau[:, group] = draw_logs(f"tau2[{name}]") / 2
    parts.catch_error[:] = rng.standard_normal(parts.catch_error.shape)
    process_sd = np.where(problem.has_process_error, draws["sigma"], EARLY_PROCESS_SD)
    process_errors = process_sd * rng.standard_normal(parts.log_p.shape)
    expected = draws["psi"]
    for year, catch in enumerate(draws.catch.T):
        log_p = np.log(expected) + process_errors[:, [year]]
        parts.log_p[:, [year]] = log_p
        expected = draws.expected_after(np.exp(log_p), catch[:, None])
    return draws
