"""What a reader should be told of a posterior."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbench.errors import listed
from stockbench.models.production import beliefs, prior_sensitivity
from stockbench.models.production.curve import bmsy_share
from stockbench.models.production.draws import Draws
from stockbench.models.production.projections import carry_forward

LITTLE_LEARNED = 0.8
"""A posterior standard deviation above this share of the prior's."""
TAIL, FAR_TAIL = 0.025, 0.001
RESTLESS = 0.5
"""σ²/r, at which an unfished stock is below Bmsy about a seventh of the time."""
UNFISHED_YEARS = 60


def on(posterior: Draws) -> tuple[list[str], list[str]]:
    """Notes and cautions."""
    priors = beliefs.stated(posterior.problem)
    table = beliefs.beside_posterior(posterior, priors)
    notes, cautions = list(_notes(posterior, table)), list(_cautions(posterior))
    on_defaults, on_stated = prior_sensitivity.in_words(posterior)
    cautions = [on_defaults, *cautions] if on_defaults else cautions
    notes = [*notes, on_stated] if on_stated else notes
    for name, row in table.iterrows():
        if not FAR_TAIL < priors[name].cdf(row["posterior_median"]) < 1 - FAR_TAIL:
            # The variances' priors are conventions, and the others are claims about the stock.
            (notes if name.startswith(("sigma2", "tau2")) else cautions).append(
                f"The posterior median of {name}, {row['posterior_median']:.3g}, lies outside "
                f"99.8% of its prior (median {row['prior_median']:.3g}). That prior conflicts "
                "with the data or the other priors, and the result is a compromise between them."
            )
    return notes, cautions


def _notes(posterior: Draws, learned: pd.DataFrame) -> Iterator[str]:
    problem, settings = posterior.problem, posterior.problem.settings
    yield "F is the harvest rate, catch ÷ biomass, as in JABBA."
    ratios = learned["log_sd_ratio"].filter(["K", "r", "psi", "m"])
    if len(vague := ratios.index[ratios > LITTLE_LEARNED]):
        yield f"The data narrow the prior on {listed(vague)} by less than 20%."
    if settings.q_prior == "uniform" and (count := len(problem.q_groups.names)):
        shift = np.exp(-count * problem.k_prior.log_moments()[1] ** 2)
        yield (
            f"The uniform prior on q multiplies the prior median of K by {shift:.2g} before any "
            "data are seen, so not all of K's move from its prior was learned."
        )
    past = {"B/K": (posterior.p != posterior.p.clip(*settings.p_bounds)).mean(axis=0).max()}
    if not settings.process_sd:
        past["σ"] = np.mean(posterior["sigma"] > settings.max_process_sd)
    past["τ"] = (posterior.added_variance > settings.max_added_sd**2).mean(axis=0).max(initial=0)
    if pressed := [name for name, share in past.items() if share > TAIL]:
        yield f"A soft bound, and not the data, ends the 95% interval of {listed(pressed)}."


def _cautions(posterior: Draws) -> Iterator[str]:
    problem = posterior.problem
    emptied = posterior.falls_short(posterior.p, posterior.catch).mean(axis=0)
    emptied = np.where(problem.has_catch, emptied, 0.0)
    if len(years := problem.stock.times[emptied > TAIL]):
        yield (
            f"In up to {emptied.max():.0%} of draws the catch of {listed(years)} is more than the "
            "stock could supply. Check that catch, and the priors on K and r."
        )
    if np.median(posterior["sigma"] ** 2 / posterior["r"]) > RESTLESS:
        yield (
            f"The stock varies widely of itself (σ is {np.median(posterior['sigma']):.2f}). Even "
            f"with no catch it would be below Bmsy {_below_bmsy_unfished(posterior):.0%} of the "
            "time, so a low B/Bmsy need not be due to fishing. MSY is a mean yield at a constant "
            "harvest rate, and not a catch that could be taken every year."
        )
    if (share := np.mean(posterior.reference_points()["Umsy"] > 1)) > 0.5:
        yield (
            f"In {share:.0%} of draws Umsy is above 1: MSY is more than the biomass that gives it. "
            "A yearly step is too long for so productive a stock."
        )
    if (share := np.mean(bmsy_share(posterior["m"]) < problem.settings.plim)) > TAIL:
        yield (
            f"In {share:.0%} of draws Bmsy/K is below `plim`, and there MSY is overstated. Lower "
            "`plim` or `shape_cv`."
        )


def _below_bmsy_unfished(posterior: Draws) -> float:
    nothing, rng = np.zeros(UNFISHED_YEARS), np.random.default_rng(0)
    p, _ = carry_forward(posterior, nothing, nothing, rng, provisional=nothing)
    return float(np.mean(p[:, UNFISHED_YEARS // 2 :] < bmsy_share(posterior["m"])))
