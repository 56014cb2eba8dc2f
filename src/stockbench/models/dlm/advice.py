"""The catch that gives a chosen probability of reaching a target, and the cautions about it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
import scipy
from scipy.optimize import brentq

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import InputError, listed
from stockbench.models.dlm.design import Design
from stockbench.models.dlm.observed import log_sum, recent_mean
from stockbench.models.dlm.system import Draws
from stockbench.models.dlm.targets import Target
from stockbench.models.summaries import COLUMNS, summarise

CURVE_POINTS = 40
HIGHEST_CATCH_FACTOR = 2
"""The search goes up to this multiple of the highest catch on record."""
REQUIRED_CONFIDENCE = 0.95
"""The data must be this sure that more catch lowers the index."""
GAIN_FROM_RULE = (
    "Any gain shown for a cut may come from the model's rule, and not from the data: with "
    "removal_only=True a positive coefficient counts as no effect, so uncertainty alone makes "
    "a gain."
)

CatchResponse = Callable[[float], Floats]
"""Draws of log(index ÷ target) for a constant catch. Every call uses the same random numbers."""


@dataclass(frozen=True, repr=False)
class Advice:
    """A DLM's catch advice, as `catch_advice` returns it.

    Attributes
    ----------
    catch : float
        The constant catch to take in each year before `year`, after any interim catches. It is NaN
        if no catch in the range that was searched gives `probability`.
    probability : float
        The probability, as requested, that the index is at or above the target.
    year : int
        The year in which the index is to meet the target.
    target : str
        The target, in words.
    risk : pandas.DataFrame
        Indexed by `catch`, from a tenth of the lowest on record to twice the highest. The column
        `probability` is that of meeting the target. The columns `estimate`, `lower` and `upper`
        are the median and 95% interval of the index divided by the target.
    cautions : list of str
        The reasons not to rely on the advice.
    """

    catch: float
    probability: float
    year: int
    target: str
    risk: pd.DataFrame
    cautions: list[str]

    @property
    def supported(self) -> bool:
        """Whether a catch was found, and there is no caution against relying on it."""
        return not self.cautions

    def __repr__(self) -> str:
        catch = "No catch searched" if np.isnan(self.catch) else f"A catch of {self.catch:.4g}"
        lines = [
            f"{catch} gives a {self.probability:.0%} chance that the index in {self.year} is at or "
            f"above its target, {self.target}.",
            *(f"Caution: {caution}" for caution in self.cautions),
        ]
        return "\n".join(lines)


def steps_to(year: int, stock: Stock, interim_years: int) -> int:
    """Return the years from the data's end to `year`, which the advised catch must reach."""
    last = int(stock.times[-1])
    first_advised = last + interim_years + 1
    if not isinstance(year, Integral) or year <= first_advised:
        raise InputError(
            f"`year` must be {first_advised + 1} or later, not {year!r}: the first catch to "
            f"advise is that of {first_advised}, and it moves the next year's index."
        )
    return year - last


def require_running_surveys(target: Target, stock: Stock) -> None:
    if ended := target.ended_in(stock):
        surveys = listed(f"{name} in {last}" for name, last in ended.items())
        raise InputError(
            f"The target rests on a survey that has ended ({surveys}), so it cannot guide a "
            "catch. Give a target for a survey that is still run."
        )


def risk_curve(design: Design, log_ratio: CatchResponse) -> pd.DataFrame:
    """Return the table that `Advice.risk` describes."""
    highest = HIGHEST_CATCH_FACTOR * design.observed.stock.catch.max()
    catches = np.geomspace(design.anomalies.floor, highest, CURVE_POINTS)
    draws = np.array([log_ratio(catch) for catch in catches]).T
    table = pd.DataFrame(np.exp(summarise(draws)).T, pd.Index(catches, name="catch"), list(COLUMNS))
    table.insert(0, "probability", np.mean(draws >= 0, axis=0))
    return table


def find_catch(
    log_ratio: CatchResponse, risk: pd.DataFrame, probability: float
) -> tuple[float, list[str]]:
    """Return the catch at which the chance of meeting the target first falls to `probability`.

    A list of cautions comes with it. If there is no such catch, it is NaN and a caution says why.
    """
    chance, catches = risk["probability"].to_numpy(), risk.index.to_numpy()
    if chance[0] < probability:
        return np.nan, [
            f"The target is out of reach: even a catch of {catches[0]:.3g}, a tenth of the lowest "
            f"on record, gives a chance of {chance[0]:.0%}."
        ]
    if (chance >= probability).all():
        return np.nan, [
            f"The target sets no limit: even a catch of {catches[-1]:.3g}, twice the record, gives "
            f"a chance of {chance[-1]:.0%}. The model knows nothing of such catches."
        ]

    def margin(catch: float) -> float:
        """Return the log ratio that the share `probability` of the draws reach or exceed."""
        descending = np.sort(log_ratio(catch))[::-1]
        shares = np.arange(1, len(descending) + 1) / len(descending)
        return float(descending[np.searchsorted(shares, probability)])

    first_too_high = int(np.argmax(chance < probability))
    low, high = catches[first_too_high - 1], catches[first_too_high]
    return float(brentq(margin, low, high, xtol=1e-9 * catches[0])), []


def cautions_on_beta(design: Design, draws: Draws, surveys: list[int]) -> Iterator[str]:
    """Caution unless the data alone show that more catch lowers these surveys' summed index.

    The posterior of the catch's effect is taken as normal, and its prior is divided out.
    """
    # The effect is the sum of the βs, each weighted by its share of the last year's summed index.
    log_index = draws.signal[:, :, -1, :-1].mean(axis=0)
    weights = recent_mean(design.weights)
    shares = weights * np.exp(log_index - log_sum(log_index, weights, axis=0)) / len(surveys)
    columns = design.columns("catch")
    beta_weights = np.array(
        [
            shares[block, [row for row in term.rows if row in surveys]].sum()
            for block, _, term in columns
        ]
    )
    betas = np.column_stack([draws.last[:, block, column] for block, column, _ in columns])
    effect = betas @ beta_weights
    mean, variance = effect.mean(), effect.var()
    if variance == 0:
        yield "The target's surveys have no catch term, so the catch cannot move them."
        return

    score, precision = mean / variance, 1 / variance
    _, _, beta = columns[0]
    if not beta.moves:  # By the last year, a dynamic β no longer depends on its prior.
        prior_mean = beta.prior[0] * beta_weights.sum()
        prior_variance = beta.prior[1] * beta_weights @ beta_weights
        score -= prior_mean / prior_variance
        precision -= 1 / prior_variance
    confidence = scipy.stats.norm.cdf(-score / np.sqrt(precision)) if precision > 0 else 0.5
    _, lower, upper = summarise(effect)
    opening = (
        f"The catch coefficient is too uncertain to support advice. It is {mean:.2f} "
        f"({lower:.2f} to {upper:.2f})"
    )
    closing = f" {GAIN_FROM_RULE}" if design.removal_only else ""
    if confidence < REQUIRED_CONFIDENCE:
        yield (
            f"{opening}, and without its prior the data are only {confidence:.0%} sure that more "
            f"catch lowers the index, where advice needs {REQUIRED_CONFIDENCE:.0%}.{closing}"
        )
    elif upper >= 0:
        yield f"{opening}, and advice needs an interval that is below 0.{closing}"


def cautions_on_extrapolation(
    design: Design, draws: Draws, catch: float, surveys: list[int]
) -> Iterator[str]:
    """Caution if the advised catch's anomaly is outside the range of those on record."""
    anomalies = design.anomalies
    if anomalies.past_mean:
        smooth = anomalies.past_mean.value
    else:
        log_totals = log_sum(draws.signal[:, :, -1, :-1], design.weights[:, -1], axis=1)
        smooth = np.median(log_totals, axis=0)
    usable = [survey for survey in surveys if anomalies.usable[survey]]
    if not usable:
        usable = list(np.flatnonzero(anomalies.usable))
    advised = anomalies.for_catch(catch, smooth)[usable].mean()
    recorded = anomalies.values[:, usable][anomalies.known[:, usable]]
    if np.isfinite(catch) and not recorded.min() <= advised <= recorded.max():
        yield (
            f"The advice is an extrapolation: it is {np.exp(advised):.2g} times the catch usual at "
            f"this index, and the record runs from {np.exp(recorded.min()):.2g} to "
            f"{np.exp(recorded.max()):.2g} times."
        )
