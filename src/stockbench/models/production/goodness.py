"""How well the model fits its indices. Likelihoods are of the log index, whatever its unit."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from stockbench.arrays import Floats
from stockbench.models.production.draws import Draws

FEWEST_TO_CHECK = 3
FEATURES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "spread": lambda _, logs: logs.std(axis=-1, ddof=1),
    "trend": lambda years, logs: logs @ (years - years.mean()) / (len(years) * years.var()),
    "roughness": lambda _, logs: np.sqrt(np.mean(np.diff(logs) ** 2, axis=-1)),
}
"""Of a log index in its observed years. None depends on q, whose prior is improper."""


def standardised_errors(draws: Draws) -> tuple[Floats, Floats]:
    """Each observation's error over its standard deviation, and that: (draw, observation)."""
    year, survey = draws.problem.observed
    mean, sd = (values[:, year, survey] for values in draws.index_moments())
    return (draws.problem.log_index[year, survey] - mean) / sd, sd


def log_likelihood(draws: Draws) -> Floats:
    """(draw, observation), given each draw's biomass."""
    errors, sd = standardised_errors(draws)
    return stats.norm.logpdf(errors) - np.log(sd)


def dic(draws: Draws) -> dict[str, float]:
    """Spiegelhalter's DIC, whose pD is the mean deviance less that at the mean fit and variance.

    JABBA takes half the deviance's variance for pD. Where τ trades against σ, that can be several
    times the number of observations.
    """
    (errors, sd), deviance = standardised_errors(draws), -2 * log_likelihood(draws).sum(axis=1)
    at_mean = stats.norm.logpdf((errors * sd).mean(axis=0), scale=np.sqrt((sd**2).mean(axis=0)))
    effective = deviance.mean() + 2 * at_mean.sum()
    return {
        "DIC": deviance.mean() + effective,
        "pD": effective,
        "DIC_jabba": deviance.mean() + deviance.var(ddof=1) / 2,
    }


def residual_sizes(residuals: Floats, sd: Floats) -> dict[str, float]:
    """Over the cells that have a residual."""
    seen = np.isfinite(residuals)
    count, squares = int(seen.sum()), np.sum((residuals[seen] / sd[seen]) ** 2)
    return {
        "RMSE": np.sqrt(np.mean(residuals[seen] ** 2)),
        "n": count,
        "SDNR": np.sqrt(squares / (count - 1)) if count > 1 else np.nan,
    }


def replicated(draws: Draws, rng: np.random.Generator) -> Floats:
    """The log index as it might have been observed: (draw, year, survey)."""
    return rng.normal(*draws.index_moments())


def predictive_checks(
    posterior: Draws, from_posterior: Floats, from_prior: Floats, rng: np.random.Generator
) -> pd.DataFrame:
    """From replicates of the log index. Each p is the share that are above what was observed."""
    stock = posterior.problem.stock
    rows: dict[tuple[str, str], list[Any]] = {}
    (year, survey), errors = posterior.problem.observed, standardised_errors(posterior)[0]
    for k, name in enumerate(stock.series.index):
        seen = year[survey == k]
        squares = np.sum(errors[:, survey == k] ** 2, axis=1)
        larger = rng.chisquare(len(seen), len(squares)) > squares
        rows[name, "chi_square"] = [squares.mean(), np.nan, larger.mean()]
        for feature, of in FEATURES.items():
            rows[name, feature] = [np.nan] * 3
            if len(seen) >= FEWEST_TO_CHECK:
                own = of(1.0 * seen, posterior.problem.log_index[seen, k])
                rows[name, feature] = [own] + [
                    np.mean(of(1.0 * seen, made[:, seen, k]) > own) if len(made) else np.nan
                    for made in (from_prior, from_posterior)
                ]
    labels = pd.MultiIndex.from_tuples(list(rows), names=["series", "feature"])
    return pd.DataFrame(list(rows.values()), labels, ["observed", "prior_p", "posterior_p"])
