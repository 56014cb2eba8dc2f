"""How much MSY and status lean on each prior, from the draws alone.

If a change of size ε adds ε·s to the log prior, the posterior mean of any x changes at the rate
Cov(x, s). For power-scaling (Kallioinen et al. 2024) s is the log prior itself. For a move of the
prior along the log scale it is minus the prior's slope. Power-scaling alone would miss the case
that matters most, a prior that the data do not touch: its weight moves no median, but its centre
sets the answer.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.models.production.draws import Draws
from stockbench.models.production.inputs import PSI, SIGMA, K, M, R

LEANS = 1.3
"""The answer leans on a prior if halving its median moves a quantity by this factor, either way.
It is low, since a refit often moves further than the slope foretells."""
BATCHES, LARGEST_ERROR = 20, 0.07
"""Monte Carlo error of a log factor that is tolerated always. More is, if the factor is large."""
COLUMNS = ["median_halved", "weight_doubled", "width_ratio"]


def table(posterior: Draws) -> pd.DataFrame:
    """By prior and quantity. See `ProductionFit.prior_sensitivity`."""
    quantities = {"MSY": posterior.reference_points()["MSY"][:, 0]} | posterior.last_status()
    centred = {name: np.log(x) - np.log(x).mean() for name, x in quantities.items()}
    rows = {}
    for prior, log_prior, slope in _log_priors(posterior):
        log_prior, slope = log_prior - log_prior.mean(), slope - slope.mean()
        for name, x in centred.items():
            rates = [x * slope, x * log_prior, (x**2 / x.var() - 1) * log_prior / 2]
            rows[prior, name] = [_factor(np.log(2) * rate) for rate in rates]
    labels = pd.MultiIndex.from_tuples(list(rows), names=["prior", "quantity"])
    return pd.DataFrame(list(rows.values()), labels, COLUMNS)


def _factor(log_factors: Floats) -> float:
    """From a value for each draw. NaN if the draws cannot tell, as under a very narrow prior."""
    means = [batch.mean() for batch in np.array_split(log_factors, BATCHES)]
    error = np.std(means, ddof=1) / np.sqrt(BATCHES)
    if error > max(LARGEST_ERROR, abs(log_factors.mean()) / 4):
        return np.nan
    return float(np.exp(log_factors.mean()))


def _log_priors(posterior: Draws) -> Iterator[tuple[str, Floats, Floats]]:
    """Each prior's name, and by draw its log density on the log scale and the slope of that."""
    problem, inputs = posterior.problem, posterior.problem.inputs()
    for name, at in {"K": K, "r": R, "psi": PSI, "m": M, "sigma": SIGMA}.items():
        if at not in problem.free:
            continue
        x = posterior.points[:, at]
        if at == SIGMA:
            tilt, precision_term = inputs.tilt[at], inputs.rate[at] * np.exp(-2 * x)
            yield name, tilt * x - precision_term, tilt + 2 * precision_term
        elif at == PSI and inputs.psi_beta:
            # A beta prior cannot move along the log scale without its bound, so its logit moves,
            # by as much as halves its mean.
            first, second, psi = inputs.tilt[at], inputs.psi_beta, np.exp(x)
            rest, halvings = np.maximum(-np.expm1(x), 1e-300), np.log2(2 + first / second)
            yield name, first * x + second * np.log(rest), halvings * (first * rest - second * psi)
        else:
            yield name, *_normal(x, inputs.centre[at], 1 / inputs.weight[at])
    believed = posterior.believed_status()
    for prior in problem.status_priors:
        yield prior.name, *_normal(np.log(believed[prior.name]), *prior.prior.log_moments())


def _normal(x: Floats, mean: float, sd: float) -> tuple[Floats, Floats]:
    return -(((x - mean) / sd) ** 2) / 2, (mean - x) / sd**2


def in_words(posterior: Draws) -> tuple[str, str]:
    """Sentences on the default priors, and on the stated, that the answer leans on. Or empty."""
    problem, factors = posterior.problem, table(posterior)["median_halved"]
    meanings = {
        "K": "K",
        "r": "r",
        "psi": f"B/K in {problem.stock.times[0]} (`psi`)",
        "m": "the curve's shape",
        "sigma": "the process error",
    }
    leaning = factors[np.abs(np.log(factors)) >= np.log(LEANS)]
    default, stated = list[str](), list[str]()
    for prior in leaning.index.unique("prior"):
        moves = " and ".join(
            f"{_label(name)} by {factor:.1f}" for name, factor in leaning[prior].items()
        )
        phrases = default if prior in problem.settings.unstated_priors else stated
        phrases.append(f"halving that on {meanings.get(prior, prior)} would multiply {moves}")
    return (
        f"The answer leans on the priors, which are defaults: {'; '.join(default)}. State priors "
        "for this stock, or read its status as an assumption as much as a finding."
        if default
        else "",
        f"The answer leans on the priors that were stated: {'; '.join(stated)}." if stated else "",
    )


def _label(quantity: str) -> str:
    return quantity.partition("[")[0].replace("_", "/")
