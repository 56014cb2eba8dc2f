"""The notes that tell a fit's reader how the DLM treated the data."""

from collections.abc import Iterator, Mapping

import numpy as np

from stockbench.data import Stock
from stockbench.errors import listed
from stockbench.models.dlm.anomalies import Smoother
from stockbench.models.dlm.design import Design
from stockbench.models.dlm.observed import FEWEST_OBSERVATIONS, ObservedIndex
from stockbench.models.loess import FEWEST_NEIGHBOURS

ZERO_RULES = {
    "censored": "as lying somewhere below its series' smallest positive value",
    "half_minimum": "as half its series' smallest positive value",
    "missing": "as missing, which overstates a stock that is too scarce to be caught",
}
"""How each rule takes a zero, as words that follow "a zero is taken"."""
LATE_IN_YEAR = 0.5
"""A survey is late if, on average, more than this share of the year has passed."""
NO_CATCH_TERM = "The model has no catch term, so its forecasts ignore the catch."


def notes_on_index(observed: ObservedIndex) -> Iterator[str]:
    """Describe the treatment of zeros, of series that say too little, and of ended surveys."""
    counts = observed.zero_counts()
    zeros, observations = counts["zeros"], counts["observations"]
    if zeros.any():
        yield (
            f"{zeros.sum()} of {observations.sum()} observations are zero. Each is taken "
            f"{ZERO_RULES[observed.zeros]} (zeros={observed.zeros!r})."
        )
    only_zeros = counts.index[zeros == observations]
    if len(only_zeros):
        yield (
            f"A series with only zeros ({listed(only_zeros)}) has no scale. Its zeros are taken as "
            "half the smallest positive value of any series."
        )
    few_positive = (observations - zeros).between(1, FEWEST_OBSERVATIONS - 1)
    not_censored = counts.index[few_positive & (zeros > 0)]
    if observed.zeros == "censored" and len(not_censored):
        yield (
            f"In a series with too few positive values for censoring ({listed(not_censored)}), a "
            f"zero is taken {ZERO_RULES['half_minimum']}."
        )
    uninformative = counts.index[~observed.informative[observed.positions]]
    if len(uninformative):
        yield (
            f"A series that is constant or has too few observations ({listed(uninformative)}) "
            "takes the scale of its priors from the others."
        )
    if ended := observed.stock.ended_surveys:
        yield (
            f"A survey that has ended ({listed(ended)}) is carried on with widening "
            "intervals, but no later status or advice rests on it."
        )


def notes_on_catch(design: Design, smoother: Smoother) -> Iterator[str]:
    """Describe the limits of the catch term, in a model that has asked for one."""
    stock, usable = design.observed.stock, design.anomalies.usable
    surveys = np.array(stock.surveys)
    if not usable.all():
        yield (
            f"There is no catch anomaly for {listed(surveys[~usable])}: it needs "
            f"{FEWEST_NEIGHBOURS} years with both catch and index, and an index that varies."
        )
    if usable.any():
        yield from _notes_on_missing_catch(stock)
        if smoother == "two_sided":
            yield (
                "The two-sided smoother lets next year's survey error into this year's catch "
                "anomaly, so β often shows an effect where there is none."
            )
    late = [name for name in surveys if np.mean(stock.timing.get(name, 0)) > LATE_IN_YEAR]
    if late:
        yield (
            f"{listed(late)} is run late in the year, after much of that year's catch. The "
            "model still gives it only the catch of the year before."
        )


def _notes_on_missing_catch(stock: Stock) -> Iterator[str]:
    catch, lag = stock.catch, stock.catch_lag
    if lag:
        yield (
            f"There is no catch yet for {listed(stock.times[-lag:])}. The model holds the last "
            f"one, {catch.iloc[-lag - 1]:.4g}. Give another with stock.with_provisional_catch."
        )
    gaps = catch.loc[catch.first_valid_index() : catch.last_valid_index()].isna()
    if gaps.any():
        yield f"The catch is missing in {listed(gaps.index[gaps])}, and is taken as the one before."
    if stock.index.first_valid_index() < catch.first_valid_index():
        yield f"Before {catch.first_valid_index()} there is no catch, and so no effect of it."


def notes_on_stages(
    design: Design,
    weights: Mapping[str, float] | str | None,
    maturity: Mapping[str, float] | str | None,
) -> Iterator[str]:
    """Describe the age model's stages, and its use of the settings `weights` and `maturity`."""
    stock = design.observed.stock
    plus_group = ", the last a plus group" if design.plus_group else ""
    yield (
        f"The strata are taken as stages, in the order {listed(design.observed.stages, 99)}"
        f"{plus_group}. The links are those of cohorts only if animals advance one stage a year."
    )
    if stock.weighed and weights is not None:
        yield (
            "The index is in weight already, so `weights` serves only to leave out a stage whose "
            "weight is 0."
        )
    if design.in_turn:
        yield (
            "In the thesis's form the stages are forecast as if independent, so intervals for "
            "their sum are too narrow, and the answer depends on the index's unit."
        )
    if design.spawners:
        spawners = "every later stage" if maturity is None else "the mature stages"
        yield f"Recruits regress on the index of {spawners}, lagged by {design.spawners.lag}."
    if isinstance(weights, str) and not stock.weighed:
        yield from _notes_on_covariate_gaps(stock, "weights", weights)
    if isinstance(maturity, str):
        yield from _notes_on_covariate_gaps(stock, "maturity", maturity)


def _notes_on_covariate_gaps(stock: Stock, setting: str, covariate: str) -> Iterator[str]:
    gaps = stock.covariate(covariate).isna()
    if gaps.any(axis=None):
        yield f"`{setting}` takes a nearby year's value for {stock.describe_cells(gaps)}."
