"""The catch that gives a chosen probability of reaching a target, and what it rests on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq

from stockbench.arrays import Floats
from stockbench.models.dlm.design import Design
from stockbench.models.dlm.observed import carried_on, log_sum
from stockbench.models.dlm.system import Draws
from stockbench.models.summaries import COLUMNS, summarise

CURVE_POINTS, RECORDS_SEARCHED = 40, 2
SURE = 0.95


@dataclass(frozen=True, repr=False)
class Advice:
    catch: float
    """Taken each year before `year`. NaN if no catch searched gives `probability`."""
    probability: float
    year: int
    target: str
    risk: pd.DataFrame
    """By catch: the probability of being at or above the target, and the ratio to it."""
    cautions: list[str]

    @property
    def supported(self) -> bool:
        """Whether there is a catch, and nothing stands against relying on it."""
        return not self.cautions

    def __repr__(self) -> str:
        catch = "No catch searched" if np.isnan(self.catch) else f"A catch of {self.catch:.4g}"
        lines = [
            f"{catch} gives a {self.probability:.0%} chance that the index in {self.year} is at or "
            f"above its target, {self.target}.",
            *(f"Caution: {caution}" for caution in self.cautions),
        ]
        return "\n".join(lines)


def risk_curve(log_ratio: Callable[[float], Floats], catches: Floats) -> pd.DataFrame:
    """`log_ratio` gives draws of log(index ÷ target) for a catch, with the same random numbers."""
    draws = np.array([log_ratio(catch) for catch in catches]).T
    table = pd.DataFrame(np.exp(summarise(draws)).T, pd.Index(catches, name="catch"), list(COLUMNS))
    table.insert(0, "probability", np.mean(draws >= 0, axis=0))
    return table


def catches_to_search(design: Design) -> Floats:
    record = design.observed.stock.catch.max()
    return np.geomspace(design.anomalies.floor, RECORDS_SEARCHED * record, CURVE_POINTS)


def solve(
    log_ratio: Callable[[float], Floats], risk: pd.DataFrame, probability: float
) -> tuple[float, list[str]]:
    """The catch at which the probability first falls to that asked, or why there is none."""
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
    past = int(np.argmax(chance < probability))

    def margin(catch: float) -> float:
        draws = np.sort(log_ratio(catch))[::-1]
        return float(draws[np.searchsorted(np.arange(1, len(draws) + 1) / len(draws), probability)])

    return float(brentq(margin, catches[past - 1], catches[past], xtol=1e-9 * catches[0])), []


def doubts_on_beta(design: Design, draws: Draws, surveys: list[int]) -> Iterator[str]:
    """The data alone must show that catch lowers the index, so the prior is divided out first."""
    last = draws.signal[:, :, -1, :-1].mean(axis=0)
    weights = carried_on(design.weights)
    shares = weights * np.exp(last - log_sum(last, weights, axis=0)) / len(surveys)
    columns = design.columns("catch")
    parts = np.array([shares[b, [s for s in t.rows if s in surveys]].sum() for b, _, t in columns])
    effect = np.column_stack([draws.last[:, b, column] for b, column, _ in columns]) @ parts
    mean, variance = effect.mean(), effect.var()
    if variance == 0:
        yield "The target's surveys have no catch term, so the catch cannot move them."
        return
    score, precision = mean / variance, 1 / variance
    beta = columns[0][2]
    if not beta.moves:  # One that moves has long since forgotten its prior.
        prior_mean, prior_variance = beta.prior[0] * parts.sum(), beta.prior[1] * parts @ parts
        score, precision = score - prior_mean / prior_variance, precision - 1 / prior_variance
    sure = stats.norm.cdf(-score / np.sqrt(precision)) if precision > 0 else 0.5
    _, low, high = summarise(effect)
    doubt = (
        f"The catch coefficient is too uncertain to support advice. It is {mean:.2f} "
        f"({low:.2f} to {high:.2f})"
    )
    if sure < SURE:
        yield (
            f"{doubt}, and without its prior the data are only {sure:.0%} sure that more catch "
            f"lowers the index, where advice needs {SURE:.0%}."
        )
    elif high >= 0:
        yield f"{doubt}, and advice needs an interval that is below 0."


def doubts_on_range(
    design: Design, draws: Draws, catch: float, surveys: list[int]
) -> Iterator[str]:
    anomalies = design.anomalies
    totals = log_sum(draws.signal[:, :, -1, :-1], design.weights[:, -1], axis=1)
    smooth = anomalies.past_mean.value if anomalies.past_mean else np.median(totals, axis=0)
    judged = [survey for survey in surveys if anomalies.usable[survey]] or anomalies.usable
    asked = anomalies.ahead(catch, smooth)[judged].mean()
    seen = anomalies.values[:, judged][anomalies.known[:, judged]]
    if np.isfinite(catch) and not seen.min() <= asked <= seen.max():
        yield (
            f"The advice is an extrapolation: it is {np.exp(asked):.2g} times the catch usual at "
            f"this index, and the record runs from {np.exp(seen.min()):.2g} to "
            f"{np.exp(seen.max()):.2g} times."
        )
