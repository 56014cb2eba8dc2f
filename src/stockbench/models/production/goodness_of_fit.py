"""How well the model fits its indices. Likelihoods are of the log index, whatever its unit."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy

from stockbench.arrays import Floats
from stockbench.models.production.draws import Draws

FEWEST_TO_CHECK = 3
FEATURES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "spread": lambda _, logs: logs.std(axis=-1, ddof=1),
    "trend": lambda years, logs: logs @ (years - years.mean()) / (len(years) * years.var()),
    "roughness": lambda _, logs: np.sqrt(np.mean(np.diff(logs) ** 2, axis=-1)),
}
"""Features of a log index in its observed years. None depends on q, whose prior is improper."""


def standardised_errors(draws: Draws) -> tuple[Floats, Floats]:
    """Return each error over its standard deviation, and that sd, both as (draw, observation)."""
    year, survey = draws.problem.observed
    mean, sd = (values[:, year, survey] for values in draws.index_moments())
    return (draws.problem.log_index[year, survey] - mean) / sd, sd


def log_likelihood(draws: Draws) -> Floats:
    """Return the log likelihood as (draw, observation), given each draw's biomass."""
    errors, sd = standardised_errors(draws)
    return scipy.stats.norm.logpdf(errors) - np.log(sd)


def dic(draws: Draws, pointwise: Floats) -> dict[str, float]:
    """Return Spiegelhalter's DIC and its pD, and the DIC as JABBA defines it.

    pD is the mean deviance less the deviance at the mean fit and variance. JABBA takes half the
    deviance's variance for pD. Where τ trades against σ, that can be several times the number of
    observations. `pointwise` is what `log_likelihood` returns.
    """
    errors, sd = standardised_errors(draws)
    deviance = -2 * pointwise.sum(axis=1)
    at_mean = scipy.stats.norm.logpdf(
        (errors * sd).mean(axis=0), scale=np.sqrt((sd**2).mean(axis=0))
    )
    effective_parameters = deviance.mean() + 2 * at_mean.sum()
    return {
        "DIC": deviance.mean() + effective_parameters,
        "pD": effective_parameters,
        "DIC_jabba": deviance.mean() + deviance.var(ddof=1) / 2,
    }


def residual_sizes(residuals: Floats, sd: Floats) -> dict[str, float]:
    """Return the RMSE, count and SDNR of the residuals that are not missing."""
    observed = np.isfinite(residuals)
    count, squares = int(observed.sum()), np.sum((residuals[observed] / sd[observed]) ** 2)
    return {
        "RMSE": np.sqrt(np.mean(residuals[observed] ** 2)),
        "n": count,
        "SDNR": np.sqrt(squares / (count - 1)) if count > 1 else np.nan,
    }


def replicate_log_index(draws: Draws, rng: np.random.Generator) -> Floats:
    """Draw the log index as it might have been observed, as (draw, year, survey)."""
    return rng.normal(*draws.index_moments())


def predictive_checks(
    posterior: Draws, from_posterior: Floats, from_prior: Floats, rng: np.random.Generator
) -> pd.DataFrame:
    """Return the table that `ProductionFit.predictive_checks` describes.

    `from_posterior` and `from_prior` are replicates of the log index, as (draw, year, survey).
    """
    problem = posterior.problem
    year, survey = problem.observed
    errors, _ = standardised_errors(posterior)
    rows: dict[tuple[str, str], list[Any]] = {}
    for k, name in enumerate(problem.stock.series.index):
        years = year[survey == k]
        squares = np.sum(errors[:, survey == k] ** 2, axis=1)
        larger = rng.chisquare(len(years), len(squares)) > squares
        rows[name, "chi_square"] = [squares.mean(), np.nan, larger.mean()]
        for feature, measure in FEATURES.items():
            if len(years) < FEWEST_TO_CHECK:
                rows[name, feature] = [np.nan] * 3
                continue
            times = years.astype(float)
            observed = measure(times, problem.log_index[years, k])
            rows[name, feature] = [observed] + [
                np.mean(measure(times, logs[:, years, k]) > observed) if len(logs) else np.nan
                for logs in (from_prior, from_posterior)
            ]
    labels = pd.MultiIndex.from_tuples(list(rows), names=["series", "feature"])
    return pd.DataFrame(list(rows.values()), labels, ["observed", "prior_p", "posterior_p"])
