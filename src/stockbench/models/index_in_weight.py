"""Converts survey numbers at age to biomass, for models that compare an index with the catch."""

import re

import pandas as pd

from stockbench.data import Stock
from stockbench.data.pooling import WHOLE
from stockbench.data.stock import WEIGHT
from stockbench.errors import listed

AGE_NAME = re.compile(r"(?:age|a)?[\s_.-]*(\d{1,2})\s*(?:\+|plus)?", re.IGNORECASE)
UNIT_OF_MASS = re.compile(
    r"\b(k?g|[mk]?t|lbs?|kilo\w*|grams?|pounds?|ton\w*|weight|biomass)\b", re.I
)
OLDEST_FIRST_AGE = 5
"""Numbered strata that start above this are taken for areas, not ages."""
WEIGHED_NOTE = (
    "The survey's numbers were multiplied by their weights (the covariate “weight”) before they "
    "were summed, so that the index follows biomass."
)


def in_weight(stock: Stock) -> tuple[Stock, list[str], list[str]]:
    """Convert the index from numbers to weight, if possible. Return the stock, notes and cautions.

    A stock that has no strata, or whose index is already in weight, is returned unchanged. So is
    one that lacks weights, with a caution if its strata seem to be ages.
    """
    if not stock.strata or stock.weighed or UNIT_OF_MASS.search(stock.units.index):
        return stock, [], []
    remedy = "Give weights with stock.biomass(weights), or `weights` in a study's [data]."
    harm = "their sum follows the young fish, not the biomass, and status and MSY can be far out."
    if WEIGHT not in stock.covariates:
        if not _are_ages(stock.strata):
            return stock, [], []
        caution = f"The index is by age and has no weights. If it is in numbers, {harm} {remedy}"
        return stock, [], [caution]
    weights = stock.covariate(WEIGHT)
    # A survey that has no strata already measures biomass.
    weights.loc[:, stock.series["stratum"] == WHOLE] = 1.0
    # A weight of 0 among positive ones marks a year in which no such fish was weighed.
    always_zero = (weights.max() == 0) & (weights == 0)
    usable = weights.where((weights > 0) | always_zero)
    never_weighed = usable.columns[usable.isna().all() & stock.index.notna().any()]
    if len(never_weighed):
        caution = f"There is no weight for {listed(never_weighed)}, so numbers are summed: {harm}"
        return stock, [], [f"{caution} {remedy}"]
    borrowed: pd.DataFrame = usable.isna() & (stock.index > 0)
    notes = [WEIGHED_NOTE]
    if borrowed.any(axis=None):
        notes.append(
            "A missing weight is replaced by the last one before it, or if there is none by the "
            f"first one after it, for {stock.describe_cells(borrowed)}."
        )
    return stock.biomass(usable.ffill().bfill()), notes, []


def _are_ages(strata: tuple[str, ...]) -> bool:
    """Say whether the strata are named like consecutive ages that start near 0.

    Areas may be numbered too, but seldom in that way.
    """
    matches = [AGE_NAME.fullmatch(name) for name in strata]
    ages = sorted(int(match[1]) for match in matches if match)
    if len(ages) < max(len(strata), 2) or ages[0] > OLDEST_FIRST_AGE:
        return False
    return ages == list(range(ages[0], ages[0] + len(ages)))
