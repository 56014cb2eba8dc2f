"""The notes and cautions that follow from a posterior."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbench.errors import listed
from stockbench.models.production import prior_distributions, prior_sensitivity
from stockbench.models.production.curve import bmsy_share
from stockbench.models.production.draws import Draws
from stockbench.models.production.projections import carry_forward

LITTLE_LEARNED = 0.8
"""The data taught little if the posterior's log sd is above this share of the prior's."""
TAIL = 0.025
"""The share of draws beyond one end of a 95% interval."""
FAR_TAIL = 0.001
"""A prior is in conflict if less than this share of it lies beyond the posterior's median."""
HIGH_VARIABILITY = 0.5
"""The σ²/r at which an unfished stock is below Bmsy about a seventh of the time."""
UNFISHED_YEARS = 60
STEADY_CATCH = 0.12
"""A catch whose yearly log changes have a root mean square below this may be held by a quota."""
LARGE_DRIFT = 4.0
"""The ratio of a survey's highest q to its lowest, above which the drift hides a real misfit."""


def notes_and_cautions(posterior: Draws) -> tuple[list[str], list[str]]:
    """Return what a reader should know of the posterior, and what needs care."""
    priors = prior_distributions.by_name(posterior.problem)
    table = prior_distributions.beside_posterior(posterior, priors)
    notes, cautions = (
        list(_notes(posterior, table)),
        [*_cautions(posterior), *_on_persistence(posterior)],
    )
    on_default_priors, on_stated_priors = prior_sensitivity.in_words(posterior)
    if on_default_priors:
        cautions.insert(0, on_default_priors)
    if on_stated_priors:
        notes.append(on_stated_priors)
    for name, row in table.iterrows():
        if FAR_TAIL < priors[name].cdf(row["posterior_median"]) < 1 - FAR_TAIL:
            continue
        message = (
            f"The posterior median of {name}, {row['posterior_median']:.3g}, lies outside "
            f"99.8% of its prior (median {row['prior_median']:.3g}). That prior conflicts "
            "with the data or the other priors, and the result is a compromise between them."
        )
        # The variances' priors are conventions, and the others are claims about the stock.
        if name.startswith(("sigma2", "tau2")):
            notes.append(message)
        else:
            cautions.append(message)
    return notes, cautions


def _notes(posterior: Draws, prior_and_posterior: pd.DataFrame) -> Iterator[str]:
    problem, settings = posterior.problem, posterior.problem.settings
    yield "F is the harvest rate, catch ÷ biomass, as in JABBA."

    ratios = prior_and_posterior["log_sd_ratio"].filter(["K", "r", "psi", "m"])
    barely_narrowed = ratios.index[ratios > LITTLE_LEARNED]
    if len(barely_narrowed):
        yield f"The data narrow the prior on {listed(barely_narrowed)} by less than 20%."

    q_count = len(problem.q_groups.names)
    if settings.q_prior == "uniform" and q_count:
        factor = np.exp(-q_count * problem.k_prior.log_moments()[1] ** 2)
        yield (
            f"The uniform prior on q multiplies the prior median of K by {factor:.2g} before any "
            "data are seen. So part of the shift in K comes from that prior, and not from the data."
        )

    if bounded := [name for name, share in _shares_past_bounds(posterior).items() if share > TAIL]:
        yield (
            f"A soft bound, and not the data, ends the 95% interval of {listed(bounded)}. The "
            "bounds are `p_bounds`, `max_process_sd` and `max_added_sd`."
        )


def _shares_past_bounds(posterior: Draws) -> dict[str, float]:
    """Return the share of draws past each soft bound, in the year or survey where it is largest."""
    settings = posterior.problem.settings
    shares = {"B/K": (posterior.p != posterior.p.clip(*settings.p_bounds)).mean(axis=0).max()}
    if not settings.process_sd:
        shares["σ"] = np.mean(posterior["sigma"] > settings.max_process_sd)
    shares["τ"] = (posterior.added_variance > settings.max_added_sd**2).mean(axis=0).max(initial=0)
    return shares


def _cautions(posterior: Draws) -> Iterator[str]:
    problem = posterior.problem
    share_emptied = posterior.falls_short(posterior.p, posterior.catch).mean(axis=0)
    share_emptied = np.where(problem.has_catch, share_emptied, 0.0)
    years = problem.stock.times[share_emptied > TAIL]
    if len(years):
        yield (
            f"In up to {share_emptied.max():.0%} of draws the catch of {listed(years)} is more "
            "than the stock could supply. Check that catch, and the priors on K and r."
        )

    if np.median(posterior["sigma"] ** 2 / posterior["r"]) > HIGH_VARIABILITY:
        share = _share_below_bmsy_unfished(posterior)
        yield (
            f"The stock's natural variation is large (σ is {np.median(posterior['sigma']):.2f}). "
            f"Even with no catch it would be below Bmsy {share:.0%} of the time, so a low B/Bmsy "
            "need not be due to fishing. MSY is a mean yield at a constant harvest rate, and not a "
            "catch that could be taken every year."
        )

    share = float(np.mean(posterior.reference_points()["Umsy"] > 1))
    if share > 0.5:
        yield (
            f"In {share:.0%} of draws Umsy is above 1: MSY is more than the biomass that gives it. "
            "A yearly step is too long for so productive a stock."
        )

    share = float(np.mean(bmsy_share(posterior["m"]) < problem.settings.plim))
    if share > TAIL:
        yield (
            f"In {share:.0%} of draws Bmsy/K is below `plim`, and there MSY is overstated. Lower "
            "`plim` or `shape_cv`."
        )


def _on_persistence(posterior: Draws) -> Iterator[str]:
    """Yield cautions where the drift of q, or the random walk of the harvest rate, may mislead."""
    problem = posterior.problem
    years = np.flatnonzero(problem.inputs().effort_precision)
    changes = np.log(problem.catch[years] / problem.catch[years - 1])
    if len(years) and np.sqrt(np.mean(changes**2)) < STEADY_CATCH:
        yield (
            "The catch is very steady, and the model reads that as a steady stock. If a quota held "
            "it so, the process error, the intervals and the risks are too small: fit again with "
            "`effort_sd=None`."
        )
    if posterior.q_drift is None:
        return
    drift = np.where(np.isfinite(problem.log_index), posterior.q_drift.mean(axis=0), np.nan)
    by_survey = pd.DataFrame(drift, columns=problem.stock.total().index.columns)
    factors = np.exp(by_survey.max() - by_survey.min())
    if len(large := factors[factors > LARGE_DRIFT]):
        which = listed(f"{survey} by a factor of {factor:.0f}" for survey, factor in large.items())
        yield (
            f"The model fits only by letting catchability drift: that of {which}. Such a survey "
            "conflicts with the others or with the catch, and the residuals do not show it."
        )


def _share_below_bmsy_unfished(posterior: Draws) -> float:
    """Project with no catch, and return the share of the later years that are below Bmsy."""
    no_fishing, rng = np.zeros(UNFISHED_YEARS), np.random.default_rng(0)
    p, _ = carry_forward(posterior, no_fishing, no_fishing, rng, provisional=no_fishing)
    return float(np.mean(p[:, UNFISHED_YEARS // 2 :] < bmsy_share(posterior["m"])))
