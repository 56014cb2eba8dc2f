"""The priors as distributions: described in words, and set beside the posterior."""

import numpy as np
import pandas as pd

from stockbench.display import rounded
from stockbench.models.production import typical_fishing
from stockbench.models.production.compiled.inputs import BOUND_PENALTY
from stockbench.models.production.draws import Draws
from stockbench.models.production.marginals import (
    BetaMarginal,
    BoundedVarianceMarginal,
    LogNormalMarginal,
    Marginal,
)
from stockbench.models.production.priors import Beta, InverseGamma, LogNormal, Range
from stockbench.models.production.problem import ADDED_VARIANCE_PRIOR, Problem
from stockbench.models.summaries import QUANTILES

QUANTILE_NAMES = ("median", "lower", "upper")


def by_name(problem: Problem) -> dict[str, Marginal]:
    """Return the prior of each estimated quantity. q is left out, because its prior is improper."""
    settings = problem.settings
    priors = {
        "K": _distribution(problem.k_prior),
        "r": _distribution(settings.r_prior),
        "psi": _distribution(settings.psi),
    }
    if settings.shape_cv:
        priors["m"] = _distribution(LogNormal(settings.shape, log_sd=settings.shape_cv))
    if not settings.process_sd:
        priors["sigma2"] = _bounded_variance(settings.process_prior, settings.max_process_sd)
    if settings.added_variance:
        added_variance = _bounded_variance(ADDED_VARIANCE_PRIOR, settings.max_added_sd)
        priors |= {f"tau2[{name}]": added_variance for name in problem.variance_groups.names}
    for name, prior in problem.priors_on_status.items():
        is_mixture = problem.is_typical_fishing(name)
        priors[name] = typical_fishing.marginal() if is_mixture else _distribution(prior)
    return priors


def _distribution(prior: Beta | LogNormal | Range) -> Marginal:
    if isinstance(prior, Beta):
        return BetaMarginal(*prior.shapes())
    mean, sd = prior.log_moments()
    return LogNormalMarginal(np.exp(mean), sd)


def _bounded_variance(prior: InverseGamma, highest_sd: float) -> Marginal:
    """Return a variance's prior as a fine histogram, with the soft bound on its square root.

    Without the bound, a vague prior would have no mean or variance.
    """
    lowest = min(np.log(prior.rate / (prior.shape + 1)) / 2, np.log(highest_sd)) - 2
    edges = np.linspace(lowest, np.log(highest_sd) + 0.3, 4001)
    log_sd = (edges[1:] + edges[:-1]) / 2
    log_mass = -2 * prior.shape * log_sd - prior.rate * np.exp(-2 * log_sd)
    log_mass -= BOUND_PENALTY * np.maximum(log_sd - np.log(highest_sd), 0) ** 2
    return BoundedVarianceMarginal(np.exp(log_mass - log_mass.max()), np.exp(2 * edges))


def beside_posterior(posterior: Draws, priors: dict[str, Marginal]) -> pd.DataFrame:
    """Return the table that `ProductionFit.prior_and_posterior` describes."""
    draws_by_name = posterior.parameters() | posterior.status_with_priors()
    rows = {}
    for name, prior in priors.items():
        draws = draws_by_name[name]
        row = {}
        for label, level in zip(QUANTILE_NAMES, QUANTILES, strict=True):
            row[f"prior_{label}"] = prior.ppf(level)
        for label, value in zip(QUANTILE_NAMES, np.quantile(draws, QUANTILES), strict=True):
            row[f"posterior_{label}"] = value
        mean_ratio, variance_ratio = draws.mean() / prior.mean(), draws.var() / prior.var()
        prior_log_sd = np.log(prior.ppf((np.arange(2000) + 0.5) / 2000)).std()
        rows[name] = row | {
            "mean_ratio": mean_ratio,
            "variance_ratio": variance_ratio,
            "cv2_ratio": variance_ratio / mean_ratio**2,
            "log_sd_ratio": np.log(draws).std() / prior_log_sd,
        }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("name")


def in_words(problem: Problem) -> dict[str, str]:
    """Describe each prior by its family, median and 95% interval."""
    descriptions = {}
    for name, prior in by_name(problem).items():
        median, low, high = map(rounded, prior.ppf(QUANTILES))
        descriptions[name] = f"{prior.family}: median {median}, 95% from {low} to {high}"
    if problem.stock.surveys:
        descriptions["q"] = problem.settings.q_prior.capitalize()
        if least := problem.settings.q_drift:
            descriptions["q"] += f", and drifting with a log sd of at least {least:g}"
        if step := problem.settings.effort_sd:
            descriptions["F"] = f"A random walk, whose log steps have a scale of {step:g} a year"
    return descriptions


def densities(posterior: Draws, points: int = 60) -> pd.DataFrame:
    """Return the prior and posterior densities of each quantity's log, by name and value."""
    draws_by_name = posterior.parameters() | posterior.status_with_priors()
    tables = {}
    for name, prior in by_name(posterior.problem).items():
        logs = np.log(draws_by_name[name])
        ends = [*np.quantile(logs, [0.001, 0.999]), *np.log(prior.ppf([0.005, 0.995]))]
        edges = np.linspace(min(ends), max(ends), points + 1)
        masses = {
            "prior": np.diff(prior.cdf(np.exp(edges))),
            "posterior": np.histogram(logs, edges)[0] / len(logs),
        }
        midpoints = pd.Index(np.exp((edges[1:] + edges[:-1]) / 2), name="value")
        tables[name] = pd.DataFrame(masses, midpoints) / (edges[1] - edges[0])
    return pd.concat(tables, names=["name"])
