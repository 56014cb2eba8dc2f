"""The terms of the index model and of the age model. `IndexDLM` and `AgeDLM` give the equations."""

from collections.abc import Collection
from typing import Literal

import numpy as np

from stockbench.arrays import Floats, Mask
from stockbench.models.dlm.design import Motion, Term
from stockbench.models.dlm.observed import ObservedIndex
from stockbench.models.dlm.priors import (
    GAMMA_PRIOR,
    PLUS_GAMMA_PRIOR,
    SHORT_SERIES_SLOPE_VARIANCE,
    STOCK_RECRUIT_PRIOR,
    VAGUE_VARIANCE,
)

Trend = Literal["random_walk", "static_linear", "dynamic_linear", "ar1"]


def index_terms(
    observed: ObservedIndex,
    trends: Collection[Trend],
    *,
    with_catch: Mask,
    dynamic_catch: bool,
    beta_prior: tuple[float, float],
    departures: bool,
) -> list[Term]:
    """Return the index model's terms. `with_catch` says which surveys have a catch term.

    A survey's trends share one level and one slope, since two of either could not be told apart.
    """
    means, variances = np.nanmean(observed.logs()[0], axis=0), observed.variances()[0]
    dynamic_slope = "dynamic_linear" in trends
    level_motion: Motion = "static"
    if "random_walk" in trends:
        level_motion = "walk"
    elif dynamic_slope:
        level_motion = "follows_slope"
    beta_motion: Motion = "walk" if dynamic_catch else "static"

    terms = []
    for row, survey in enumerate(observed.stock.surveys):
        slope = f"slope[{survey}]"
        terms.append(
            Term(
                f"level[{survey}]",
                [row],
                level_motion,
                prior=(means[row], VAGUE_VARIANCE),
                slope=slope if dynamic_slope else None,
            )
        )
        informative = observed.informative[0, row]
        slope_prior = (0.0, VAGUE_VARIANCE if informative else SHORT_SERIES_SLOPE_VARIANCE)
        if dynamic_slope:
            terms.append(Term(slope, [], "walk", prior=slope_prior))
        elif "static_linear" in trends:
            terms.append(Term(slope, [row], regressor="year", prior=slope_prior))
        if "ar1" in trends:
            # A vague initial state would pull the autoregressive coefficient to 0.
            terms.append(Term(f"ar[{survey}]", [row], "ar1", prior=(0, variances[row])))
        if departures:
            terms.append(Term(f"departure[{survey}]", [row], "decay"))
        if with_catch[row]:
            terms.append(Term(f"beta[{survey}]", [row], beta_motion, "catch", beta_prior))
    return terms


def reference_means(observed: ObservedIndex) -> Floats:
    """Return each stage's mean log index in its first survey, which sets its abundance's scale."""
    logs, first_survey = observed.logs(), observed.present.argmax(axis=1)
    return np.nanmean(logs[range(len(logs)), :, first_survey], axis=1)


def first_stage_terms(
    observed: ObservedIndex, *, year_classes: bool, stock_recruit: bool
) -> list[Term]:
    """Return the terms of the youngest stage's log abundance."""
    stage, rows = observed.stages[0], _all_rows(observed)
    level_prior = (reference_means(observed)[0], VAGUE_VARIANCE)
    terms = [Term(f"level[{stage}]", rows, "walk", prior=level_prior)]
    if year_classes:
        # Without this term a strong year class must move the walk, and is forecast to recur.
        terms.append(Term(f"year_class[{stage}]", rows, "noise", prior=(0, 1), independent=True))
    if stock_recruit:
        terms.append(Term("stock_recruit", rows, "static", "spawners", STOCK_RECRUIT_PRIOR))
    return terms


def later_stage_terms(
    observed: ObservedIndex,
    block: int,
    *,
    with_catch: bool,
    beta_prior: tuple[float, float],
    plus_group: bool,
    thesis: bool,
) -> list[Term]:
    """Return the terms of the log abundance of any stage but the youngest."""
    stage, rows = observed.stages[block], _all_rows(observed)
    variances = np.nanmean(observed.variances(), axis=1)
    gamma_prior = PLUS_GAMMA_PRIOR if plus_group else GAMMA_PRIOR
    terms = [
        Term(f"ar[{stage}]", rows, "ar1", prior=(0, variances[block])),
        Term(f"gamma[{stage}]", rows, "static", "previous_stage", gamma_prior),
    ]
    if not thesis:
        level_prior = (reference_means(observed)[block], VAGUE_VARIANCE)
        terms.append(Term(f"level[{stage}]", rows, prior=level_prior))
    if not (thesis or plus_group):
        # The first year's cohort was a stage younger before the data began, so it is estimated.
        cohort_prior = (0, variances[block - 1])
        terms.append(Term(f"cohort[{stage}]", rows, "static", "first_year", cohort_prior))
    if with_catch:
        terms.append(Term(f"beta[{stage}]", rows, "static", "catch", beta_prior))
    return terms


def offset_terms(observed: ObservedIndex, block: int, *, dynamic: bool) -> list[Term]:
    """Return an offset for each survey of a stage except the first, which sets the scale."""
    blocks, surveys = observed.positions
    in_block = blocks == block
    series = sorted(zip(surveys[in_block], observed.stock.series.index[in_block], strict=True))
    motion: Motion = "walk" if dynamic else "static"
    return [Term(f"offset[{label}]", [row], motion, independent=True) for row, label in series[1:]]


def _all_rows(observed: ObservedIndex) -> list[int]:
    """Return the row of every survey, and then that of the abundance which they share."""
    return [*range(len(observed.stock.surveys)), -1]
