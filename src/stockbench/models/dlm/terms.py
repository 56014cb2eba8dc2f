"""The terms of the index model and of the age model."""

from collections.abc import Collection
from typing import Literal

import numpy as np

from stockbench.arrays import Floats, Mask
from stockbench.models.dlm import recruitment
from stockbench.models.dlm.design import GAMMA_PRIOR, VAGUE, Motion, Term
from stockbench.models.dlm.observed import Observed

Trend = Literal["random_walk", "static_linear", "dynamic_linear", "ar1"]
PLUS_GAMMA_PRIOR = (0.5, 0.25)
"""The age before supplies only part of a plus group."""
UNSEEN_SLOPE_VARIANCE = 0.01
"""For a survey too short to give a slope, where a vague prior would be its forecast."""


def index_terms(
    observed: Observed,
    trends: Collection[Trend],
    with_catch: Mask,
    dynamic_catch: bool,
    beta_prior: tuple[float, float],
) -> list[Term]:
    """The trends share one level and one slope, since two of either could not be told apart."""
    means, variances = np.nanmean(observed.logs()[0], axis=0), observed.variances()[0]
    sloped = "dynamic_linear" in trends
    level: Motion = "walk" if "random_walk" in trends else "carried" if sloped else "static"
    terms = []
    for s, survey in enumerate(observed.stock.surveys):
        slope = f"slope[{survey}]"
        terms.append(
            Term(
                f"level[{survey}]",
                [s],
                level,
                prior=(means[s], VAGUE),
                slope=slope if sloped else None,
            )
        )
        slope_prior = (0.0, VAGUE if observed.informative[0, s] else UNSEEN_SLOPE_VARIANCE)
        if sloped:
            terms.append(Term(slope, [], "walk", prior=slope_prior))
        elif "static_linear" in trends:
            terms.append(Term(slope, [s], regressor="year", prior=slope_prior))
        if "ar1" in trends:
            # A vague start would pull the autoregression to 0.
            terms.append(Term(f"ar[{survey}]", [s], "ar1", prior=(0, variances[s])))
        if with_catch[s]:
            motion: Motion = "walk" if dynamic_catch else "static"
            terms.append(Term(f"beta[{survey}]", [s], motion, "catch", beta_prior))
    return terms


def reference_means(observed: Observed) -> Floats:
    """By stage, the mean log index of its first survey, on whose scale its abundance is."""
    logs, first = observed.logs(), observed.present.argmax(axis=1)
    return np.nanmean(logs[range(len(logs)), :, first], axis=1)


def stage_terms(
    observed: Observed,
    block: int,
    *,
    with_catch: bool,
    beta_prior: tuple[float, float],
    dynamic_offsets: bool,
    year_classes: bool,
    stock_recruit: bool,
    plus_group: bool,
    thesis: bool,
) -> list[Term]:
    stage, every = observed.stages[block], [*range(len(observed.stock.surveys)), -1]
    mean, v = reference_means(observed)[block], np.nanmean(observed.variances(), axis=1)
    if block == 0:
        terms = [Term(f"level[{stage}]", every, "walk", prior=(mean, VAGUE))]
        if year_classes:
            # Without it a strong year class must move the walk, and is forecast to recur.
            strength = Term(f"year_class[{stage}]", every, "noise", prior=(0, 1), independent=True)
            terms.append(strength)
        if stock_recruit:
            terms.append(Term("stock_recruit", every, "static", "spawners", recruitment.PRIOR))
    else:
        gamma = PLUS_GAMMA_PRIOR if plus_group else GAMMA_PRIOR
        terms = [
            Term(f"ar[{stage}]", every, "ar1", prior=(0, v[block])),
            Term(f"gamma[{stage}]", every, "static", "previous_stage", gamma),
        ]
        if not thesis:
            terms.append(Term(f"level[{stage}]", every, prior=(mean, VAGUE)))
        if not (thesis or plus_group):
            # The cohort that was a stage younger before the data begin is unknown.
            terms.append(Term(f"cohort[{stage}]", every, "static", "first_year", (0, v[block - 1])))
        if with_catch:
            terms.append(Term(f"beta[{stage}]", every, "static", "catch", beta_prior))
    own = np.flatnonzero(observed.places[0] == block)
    motion: Motion = "walk" if dynamic_offsets else "static"
    for survey, label in sorted(
        zip(observed.places[1][own], observed.stock.series.index[own], strict=True)
    )[1:]:
        terms.append(Term(f"offset[{label}]", [survey], motion, independent=True))
    return terms
