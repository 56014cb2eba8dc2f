"""Each model's chance of being the best on one stock, with the league as the prior.

Let θ be the models' log MASE on this stock in the long run, and y that of its k hindcasts. Then

    θ = mean + shared·z + own·z′        y ~ Student's t(k² + 1 degrees of freedom; θ, Σ ÷ k)

The first line is the league's record. z is normal, and each z′ is Student's t, so that a stock on
which a model is far better or worse than usual is believed. Σ is the covariance among origins.
The fewer they are, the heavier the tails of y, so that one or two lucky years count for little.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.comparison.league_record import UNSEEN, LeagueRecord
from stockbench.diagnostics.paired import FEWEST_ORIGINS
from stockbench.diagnostics.stock_skill import ScaledErrors
from stockbench.errors import listed

NEXT_ORIGINS = 10
"""The best model is the one with the lowest MASE over this many more forecasts."""
DOUBT = 0.05
"""A model is clearly worse if its chance of being better than the leader in the long run is under
this, divided among the leader's rivals."""
TAILS = 4
"""The degrees of freedom of z′."""
FUTURE_TAILS = 2
"""Those of each model's luck in later years. With normal luck, the chances were too sure."""
IMAGINED_ORIGINS = 20
"""The weight of the league's Σ beside the stock's own, which few origins estimate poorly."""
DRAWS, BURN, FUTURES = 2000, 50, 10
COLUMNS = ["p_best", "mase", "expected_mase", "p_leader_better", "clearly_worse"]


def chances(
    errors: ScaledErrors,
    league_names: Mapping[str, str],
    record: LeagueRecord,
    next_origins: int = NEXT_ORIGINS,
) -> pd.DataFrame:
    """Return `Comparison.chances` from one-step errors. `league_names` is by model."""
    models = pd.Index(errors.models.columns, name="model")
    # A forecast that is the random walk's has a MASE of exactly 1, on any stock.
    varies = np.flatnonzero(errors.mase != 1)
    # The draws only do an integral, so their seed is fixed: equal hindcasts get equal chances.
    rng = np.random.default_rng(0)
    long_run = np.zeros((DRAWS, len(models)))
    future = np.zeros((FUTURES, DRAWS, len(models)))
    if len(varies):
        # In order of skill, so that neither the models' order nor their names move a chance.
        varies = varies[np.argsort(errors.mase.to_numpy()[varies], kind="stable")]
        noise = _noise(errors, record)[np.ix_(varies, varies)]
        names = [league_names[model] for model in models[varies]]
        observed = np.log(errors.mase.to_numpy()[varies])
        long_run[:, varies] = _posterior(observed, noise, len(errors.naive), names, record, rng)
        luck = rng.multivariate_normal(
            np.zeros(len(varies)), noise / next_origins, (FUTURES, DRAWS), method="cholesky"
        )
        # Later years may be harder than those seen, and for one model more than for another.
        luck *= np.sqrt(FUTURE_TAILS / rng.chisquare(FUTURE_TAILS, luck.shape))
        future[..., varies] = long_run[:, varies] + luck
    expected = long_run.mean(axis=0)
    leader_better = (long_run[:, [expected.argmin()]] < long_run).mean(axis=0)
    columns = [
        share_of_wins(future.reshape(-1, len(models))),
        errors.mase.to_numpy(),
        np.exp(expected),
        leader_better,
        (leader_better >= 1 - DOUBT / max(len(models) - 1, 1))
        & (len(errors.naive) >= FEWEST_ORIGINS),
    ]
    table = pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)), models)
    return table.sort_values("p_best", ascending=False, kind="stable")


def share_of_wins(losses: Floats) -> Floats:
    """Return each column's share of the rows in which it is lowest. A tie is divided."""
    lowest = losses <= losses.min(axis=1, keepdims=True) + 1e-9
    return (lowest / lowest.sum(axis=1, keepdims=True)).mean(axis=0)


def _noise(errors: ScaledErrors, record: LeagueRecord) -> Floats:
    """Return Σ: the stock's own covariance among origins, drawn toward the league's."""
    usual = record.shared_noise**2 + record.own_noise**2 * np.eye(errors.models.shape[1])
    degrees_of_freedom = len(errors.naive) - 1
    return (errors.scatter + IMAGINED_ORIGINS * usual) / (degrees_of_freedom + IMAGINED_ORIGINS)


def _posterior(
    observed: Floats,
    noise: Floats,
    origins: int,
    names: list[str],
    record: LeagueRecord,
    rng: np.random.Generator,
) -> Floats:
    """Draw θ by Gibbs sampling, with each t as a normal whose variance is itself drawn."""
    skills = [record.skill.get(name, record.skill[UNSEEN]) for name in names]
    mean, shared, own = np.transpose([(skill.mean, skill.shared, skill.own) for skill in skills])
    # `own` is a standard deviation, and that of Student's t is larger than its scale.
    scale_squared = own**2 * (TAILS - 2) / TAILS
    noise, size, freedom, inflation = noise / origins, len(names), origins**2 + 1, 1.0
    noise_factor, precision = np.linalg.cholesky(noise), np.linalg.inv(noise)
    # Starting from what was observed, the chain cannot overlook a model that is far from its mean.
    variance, draws = np.maximum(own, np.abs(observed - mean)) ** 2, np.empty((BURN + DRAWS, size))
    for k in range(BURN + DRAWS):
        # A draw from the prior is corrected by the gap between its imagined data and the real.
        z, departure = rng.standard_normal(), np.sqrt(variance) * rng.standard_normal(size)
        error = np.sqrt(inflation) * noise_factor @ rng.standard_normal(size)
        imagined = mean + shared * z + departure + error
        total = np.outer(shared, shared) + np.diag(variance) + inflation * noise
        gap = np.linalg.solve(total, observed - imagined)
        z, departure = z + shared @ gap, departure + variance * gap
        draws[k] = mean + shared * z + departure
        variance = (TAILS * scale_squared + departure**2) / rng.chisquare(TAILS + 1, size)
        error = observed - draws[k]
        inflation = (freedom + error @ precision @ error) / rng.chisquare(freedom + size)
    return draws[BURN:]


def in_words(table: pd.DataFrame, unseen: list[str], stocks: int) -> str:
    """Give the chances for a verdict. `unseen` are the models that the league has not seen."""
    if len(table) < 2:
        return ""
    odds = listed((f"{model} {percent(p)}" for model, p in table["p_best"].items()), most=6)
    has_record = any(model not in unseen for model in table.index[table["mase"] != 1])
    evidence = f"these hindcasts and the models' record on {stocks} real stocks"
    sentences = [
        f"From {evidence if has_record else 'these hindcasts'}, the chance of making the best "
        f"{NEXT_ORIGINS} forecasts from here on is: {odds}."
    ]
    if has_record and unseen:
        sentences.append(f"With no such record, and so a neutral prior: {listed(unseen, 6)}.")
    if len(worse := table.index[table["clearly_worse"]]):
        leader = table["expected_mase"].idxmin()
        sentences.append(f"On that evidence, clearly worse than {leader}: {listed(worse, 6)}.")
    else:
        sentences.append("On that evidence, none is clearly worse.")
    return " ".join(sentences)


def percent(probability: float) -> str:
    """Return a probability as text that never claims certainty."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else f"{probability:.0%}"
