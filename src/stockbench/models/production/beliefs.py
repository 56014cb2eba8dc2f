"""The priors as distributions: set beside the posterior, and simulated through the catch."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from stockbench.arrays import Floats
from stockbench.display import rounded
from stockbench.models.production.draws import Draws
from stockbench.models.production.inputs import CORE, QUIET_SD, SIGMA, WALL
from stockbench.models.production.priors import Beta, InverseGamma, LogNormal, Range
from stockbench.models.production.problem import ADDED_PRIOR, Problem
from stockbench.models.summaries import QUANTILES

BATCH, MOST_BATCHES = 10_000, 100


def stated(problem: Problem) -> dict[str, Any]:
    """SciPy's distribution for each estimated quantity whose prior is proper, so not for q."""
    settings = problem.settings
    priors = {"K": problem.k_prior, "r": settings.r_prior, "psi": settings.psi}
    if settings.shape_cv:
        priors["m"] = LogNormal(settings.shape, log_sd=settings.shape_cv)
    found = {name: _distribution(prior) for name, prior in priors.items()}
    if not settings.process_sd:
        found["sigma2"] = _bounded(settings.process_prior, settings.max_process_sd)
    if settings.added_variance:
        added = _bounded(ADDED_PRIOR, settings.max_added_sd)
        found |= {f"tau2[{name}]": added for name in problem.variance_groups.names}
    return found | {each.name: _distribution(each.prior) for each in problem.status_priors}


def _distribution(prior: Beta | LogNormal | Range) -> Any:
    if isinstance(prior, Beta):
        return stats.beta(*prior.shapes())
    mean, sd = prior.log_moments()
    return stats.lognorm(sd, scale=np.exp(mean))


def _bounded(prior: InverseGamma, highest_sd: float) -> Any:
    """The variance, with the soft bound on its root that gives a vague prior its moments."""
    lowest = min(np.log(prior.rate / (prior.shape + 1)) / 2, np.log(highest_sd)) - 2
    edges = np.linspace(lowest, np.log(highest_sd) + 0.3, 4001)
    log_sd = (edges[1:] + edges[:-1]) / 2
    log_mass = -2 * prior.shape * log_sd - prior.rate * np.exp(-2 * log_sd)
    log_mass -= WALL * np.maximum(log_sd - np.log(highest_sd), 0) ** 2
    return stats.rv_histogram((np.exp(log_mass - log_mass.max()), np.exp(2 * edges)), density=False)


def beside_posterior(posterior: Draws, priors: dict[str, Any]) -> pd.DataFrame:
    values, rows = posterior.parameters() | posterior.believed_status(), {}
    for name, prior in priors.items():
        draws, ends = values[name], ("median", "lower", "upper")
        row = {f"prior_{end}": prior.ppf(level) for end, level in zip(ends, QUANTILES, strict=True)}
        found = zip(ends, np.quantile(draws, QUANTILES), strict=True)
        row |= {f"posterior_{end}": value for end, value in found}
        means, variances = draws.mean() / prior.mean(), draws.var() / prior.var()
        log_sd = np.log(prior.ppf((np.arange(2000) + 0.5) / 2000)).std()
        rows[name] = row | {
            "mean_ratio": means,
            "variance_ratio": variances,
            "cv2_ratio": variances / means**2,
            "log_sd_ratio": np.log(draws).std() / log_sd,
        }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("name")


def in_words(problem: Problem) -> dict[str, str]:
    families = {"lognorm": "Lognormal", "beta": "Beta"}
    found = {}
    for name, prior in stated(problem).items():
        family = families[prior.dist.name] if hasattr(prior, "dist") else "Bounded inverse gamma"
        median, low, high = map(rounded, prior.ppf(QUANTILES))
        found[name] = f"{family}: median {median}, 95% from {low} to {high}"
    return found | ({"q": problem.settings.q_prior.capitalize()} if problem.stock.surveys else {})


def densities(posterior: Draws, points: int = 60) -> pd.DataFrame:
    """By name and value: the prior's and the posterior's density of the log of each quantity."""
    values, tables = posterior.parameters() | posterior.believed_status(), {}
    for name, prior in stated(posterior.problem).items():
        logs = np.log(values[name])
        ends = [*np.quantile(logs, [0.001, 0.999]), *np.log(prior.ppf([0.005, 0.995]))]
        edges = np.linspace(min(ends), max(ends), points + 1)
        masses = {
            "prior": np.diff(prior.cdf(np.exp(edges))),
            "posterior": np.histogram(logs, edges)[0] / len(logs),
        }
        middles = pd.Index(np.exp((edges[1:] + edges[:-1]) / 2), name="value")
        tables[name] = pd.DataFrame(masses, middles) / (edges[1] - edges[0])
    return pd.concat(tables, names=["name"])


def simulated(problem: Problem, count: int, rng: np.random.Generator) -> tuple[Draws, float]:
    """Up to `count` stocks from the priors alone, with q·K = 1, and the share that were kept.

    The search ends early if at that rate its budget could not find them. Each is kept with
    the probability that the soft bounds and the priors on status give it.
    """
    priors, kept = stated(problem), list[Floats]()
    while sum(map(len, kept)) < count and len(kept) < MOST_BATCHES:
        batch = _unconditioned(problem, priors, rng)
        past = np.log(batch.p / batch.p.clip(*problem.settings.p_bounds))
        log_chance = -WALL * (past**2).sum(axis=1)
        if not problem.settings.p_floor:
            log_chance[batch.falls_short(batch.p, batch.catch)[:, :-1].any(axis=1)] = -np.inf
        for belief, value in zip(
            problem.status_priors, batch.believed_status().values(), strict=True
        ):
            mean, sd = belief.prior.log_moments()
            log_chance -= ((np.log(value) - mean) / sd) ** 2 / 2
        kept.append(batch.points[rng.exponential(size=BATCH) > -log_chance])
        if len(kept) >= 10 and sum(map(len, kept)) / len(kept) < count / MOST_BATCHES:
            break
    points = np.concatenate(kept)
    return Draws(problem, points[:count]), len(points) / (BATCH * len(kept))


def _unconditioned(problem: Problem, priors: dict[str, Any], rng: np.random.Generator) -> Draws:
    draws = Draws(problem, np.tile(problem.inputs().centre, (BATCH, 1)))
    parts = problem.split(draws.points)

    def logs(name: str) -> Floats:
        return np.log(priors[name].rvs(size=BATCH, random_state=rng))

    for place, name in enumerate(CORE):
        if name in priors:
            parts.core[:, place] = logs(name)
    if "sigma2" in priors:
        parts.core[:, SIGMA] = logs("sigma2") / 2
    if problem.settings.added_variance:
        for group, name in enumerate(problem.variance_groups.names):
            parts.log_tau[:, group] = logs(f"tau2[{name}]") / 2
    parts.catch_error[:] = rng.standard_normal(parts.catch_error.shape)
    noise = np.where(problem.noisy, draws["sigma"], QUIET_SD) * rng.standard_normal(
        parts.log_p.shape
    )
    expected = draws["psi"]
    for year, catch in enumerate(draws.catch.T):
        parts.log_p[:, [year]] = log_p = np.log(expected) + noise[:, [year]]
        expected = draws.expected_after(np.exp(log_p), catch[:, None])
    return draws
