"""How much MSY and status depend on each prior, estimated from the draws with no refit.

If a change of size ε adds ε·s to the log prior, the posterior mean of any x changes at the rate
Cov(x, s). For power-scaling (Kallioinen et al. 2024) s is the log prior itself. For a move of the
prior along the log scale, s is minus the log prior's slope.

Power-scaling alone would miss the case that matters most: a prior that the data do not inform.
Changing that prior's weight moves no median, although its centre sets the answer.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.models.production.compiled.inputs import CORE, PSI, SIGMA
from stockbench.models.production.draws import Draws
from stockbench.models.production.settings import MEAN_F_FMSY

NOTABLE_FACTOR = 1.3
"""A prior is reported if halving its median moves a quantity by this factor, up or down.
The limit is low, because a refit often moves further than the slope predicts."""
BATCHES = 20
"""The Monte Carlo error is estimated from the means of this many batches of draws."""
LARGEST_ERROR = 0.07
"""A log factor is given if its Monte Carlo error is below this, or below a quarter of its size."""
COLUMNS = ["median_halved", "weight_doubled", "width_ratio"]


def table(posterior: Draws) -> pd.DataFrame:
    """Return the table that `ProductionFit.prior_sensitivity` describes."""
    quantities = {"MSY": posterior.reference_points()["MSY"][:, 0]} | posterior.last_status()
    centred = {name: np.log(x) - np.log(x).mean() for name, x in quantities.items()}
    rows = {}
    for prior, log_prior, slope in _log_priors(posterior):
        log_prior, slope = log_prior - log_prior.mean(), slope - slope.mean()
        for name, x in centred.items():
            # The mean of each is the rate of change for one of COLUMNS.
            rates = [x * slope, x * log_prior, (x**2 / x.var() - 1) * log_prior / 2]
            rows[prior, name] = [_factor(np.log(2) * rate) for rate in rates]
    labels = pd.MultiIndex.from_tuples(list(rows), names=["prior", "quantity"])
    return pd.DataFrame(list(rows.values()), labels, COLUMNS)


def _factor(log_factors: Floats) -> float:
    """Return exp of the mean over draws, or NaN if that is too noisy, as under a narrow prior."""
    edges = np.linspace(0, len(log_factors), BATCHES + 1).astype(int)
    means = np.add.reduceat(log_factors, edges[:-1]) / np.diff(edges)
    error = np.std(means, ddof=1) / np.sqrt(BATCHES)
    if error > max(LARGEST_ERROR, abs(log_factors.mean()) / 4):
        return np.nan
    return float(np.exp(log_factors.mean()))


def _log_priors(posterior: Draws) -> Iterator[tuple[str, Floats, Floats]]:
    """Yield each prior's name, with its log density and that density's slope at each draw.

    Both are on the log scale of the parameter.
    """
    problem, inputs = posterior.problem, posterior.problem.inputs()
    for place, name in enumerate(CORE):
        if place not in problem.free:
            continue
        x = posterior.points[:, place]
        if place == SIGMA:
            linear, gamma_term = inputs.linear[place], inputs.rate[place] * np.exp(-2 * x)
            yield name, linear * x - gamma_term, linear + 2 * gamma_term
        elif place == PSI and inputs.psi_beta:
            # A beta prior cannot move along the log scale, because its bound at 1 would move too.
            # So its logit is moved, by the amount that halves its mean.
            alpha, beta, psi = inputs.linear[place], inputs.psi_beta, np.exp(x)
            one_less_psi = np.maximum(-np.expm1(x), 1e-300)
            halvings = np.log2(2 + alpha / beta)
            log_density = alpha * x + beta * np.log(one_less_psi)
            yield name, log_density, halvings * (alpha * one_less_psi - beta * psi)
        else:
            yield name, *_normal_and_slope(x, inputs.centre[place], 1 / inputs.inverse_sd[place])
    values = posterior.status_with_priors()
    for name in problem.priors_on_status:
        yield name, *problem.log_status_prior(name, np.log(values[name]))


def _normal_and_slope(x: Floats, mean: float, sd: float) -> tuple[Floats, Floats]:
    return -(((x - mean) / sd) ** 2) / 2, (mean - x) / sd**2


def in_words(posterior: Draws) -> tuple[str, str]:
    """Return a sentence on the default priors that move the answer, and one on the stated priors.

    A sentence is empty if there is no such prior.
    """
    problem, factors = posterior.problem, table(posterior)["median_halved"]
    meanings = {
        "K": "K",
        "r": "r",
        "psi": f"B/K in {problem.stock.times[0]} (`psi`)",
        "m": "the curve's shape",
        "sigma": "the process error",
        MEAN_F_FMSY: "how hard the stock has been fished (`mean_f_fmsy`)",
    }
    notable = factors[np.abs(np.log(factors)) >= np.log(NOTABLE_FACTOR)]
    default_phrases, stated_phrases = [], []
    for prior in notable.index.unique("prior"):
        moves = " and ".join(
            f"{_label(name)} by {factor:.1f}" for name, factor in notable[prior].items()
        )
        phrase = f"halving that on {meanings.get(prior, prior)} would multiply {moves}"
        if prior in problem.settings.unstated_priors:
            default_phrases.append(phrase)
        else:
            stated_phrases.append(phrase)
    on_defaults = on_stated = ""
    opening = "The answer leans on the priors"
    # This is said whatever the factors are: between the mixture's two parts their slopes cancel.
    if any(map(problem.is_typical_fishing, problem.priors_on_status)):
        on_defaults = (
            "The answer leans on the prior that this stock has been fished about as hard as most "
            "assessed ones. If it has always been lightly fished, its F/Fmsy is overstated about "
            "three times: then state `mean_f_fmsy` or `K`. "
        )
        opening = "It also leans on these priors"
    if default_phrases:
        on_defaults += (
            f"{opening}, which are defaults: {'; '.join(default_phrases)}. State priors for this "
            "stock, or read its status as an assumption as much as a finding."
        )
    if stated_phrases:
        on_stated = f"The answer leans on the priors that were stated: {'; '.join(stated_phrases)}."
    return on_defaults.strip(), on_stated


def _label(quantity: str) -> str:
    """Turn a name such as "B_Bmsy[2022]" into "B/Bmsy"."""
    return quantity.partition("[")[0].replace("_", "/")
