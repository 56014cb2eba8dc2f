"""Survey numbers at age as biomass, for the models that set an index against a catch in weight."""

import re

import pandas as pd

from stockbench.data import Stock
from stockbench.data.pooling import WHOLE
from stockbench.data.stock import WEIGHT
from stockbench.errors import listed

AGE = re.compile(r"(?:age|a)?[\s_.-]*(\d{1,2})\s*(?:\+|plus)?", re.IGNORECASE)
MASS = re.compile(r"\b(k?g|[mk]?t|lbs?|kilo\w*|grams?|pounds?|ton\w*|weight|biomass)\b", re.I)
OLDEST_FIRST_AGE = 5
WEIGHED = (
    "The survey's numbers were multiplied by their weights (the covariate “weight”) before they "
    "were summed, so that the index follows biomass."
)


def in_weight(stock: Stock) -> tuple[Stock, list[str], list[str]]:
    """The stock with its index in weight where that can be done, with notes and cautions.

    A stock that has no strata, or whose index is in weight already, comes back as it is.
    """
    if not stock.strata or stock.weighed or MASS.search(stock.units.index):
        return stock, [], []
    remedy = "Give weights with stock.biomass(weights), or `weights` in a study's [data]."
    harm = "their sum follows the young fish, not the biomass, and status and MSY can be far out."
    if WEIGHT not in stock.covariates:
        if not _are_ages(stock.strata):
            return stock, [], []
        caution = f"The index is by age and has no weights. If it is in numbers, {harm} {remedy}"
        return stock, [], [caution]
    given = stock.covariate(WEIGHT)
    given.loc[:, stock.series["stratum"] == WHOLE] = 1.0  # Such a survey is of biomass already.
    # A weight of 0 among positive ones marks a year in which no such fish was weighed.
    usable = given.where((given > 0) | (given.max() == 0) & (given == 0))
    if len(lacking := usable.columns[usable.isna().all() & stock.index.notna().any()]):
        caution = f"There is no weight for {listed(lacking)}, so numbers are summed: {harm}"
        return stock, [], [f"{caution} {remedy}"]
    borrowed: pd.DataFrame = usable.isna() & (stock.index > 0)
    notes = [WEIGHED]
    if borrowed.any(axis=None):
        notes.append(
            "A missing weight is the last one before it, or else the first, for "
            f"{stock.describe_cells(borrowed)}."
        )
    return stock.biomass(usable.ffill().bfill()), notes, []


def _are_ages(strata: tuple[str, ...]) -> bool:
    """Areas may be numbered too, but seldom in a row from near 0."""
    found = [AGE.fullmatch(name) for name in strata]
    ages = sorted(int(match[1]) for match in found if match)
    if len(ages) < max(len(strata), 2) or ages[0] > OLDEST_FIRST_AGE:
        return False
    return ages == list(range(ages[0], ages[0] + len(ages)))
