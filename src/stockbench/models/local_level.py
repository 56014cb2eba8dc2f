"""The local level: the second baseline, which is AFSC's random-effects method for Tier 5 stocks."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import listed
from stockbench.models import citations
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit
from stockbench.models.future import Future
from stockbench.models.positive_index import (
    can_estimate_sd,
    require_one_usable_survey,
    starting_logs,
)
from stockbench.models.requirements import notes_on_summing
from stockbench.models.summaries import COLUMNS, QUANTILES, index_table, summarise

SCALE_POINTS, SHARE_POINTS = 60, 24
"""The size of the grid, along the scale s and along the process's share of s²."""
SCALE_RANGE = (1e-3, 20.0)
"""The limits of s, as multiples of the survey's root mean square change."""
NEGLIGIBLE = 1e-6
"""The grid is narrowed to the scales whose weight is at least this share of the greatest."""
INTERVAL_DRAWS = 2000


class LocalLevel(Assessment):
    """The second baseline: each survey is a random walk that is seen with error.

    This is the random-effects model with which the Alaska Fisheries Science Center assesses its
    Tier 5 stocks, and the base model of its R package rema. For each survey's index I, summed over
    strata, and whatever the catch:

        ln I(t) = level(t) + v(t),         v(t) ~ Normal(0, SE(t)² + τ²)
        level(t) = level(t − 1) + w(t),    w(t) ~ Normal(0, σ²)

    SE is the stated standard error of the log index, √ln(1 + CV²). In a survey that states it, τ is
    0 and only σ is estimated, and a year without an SE takes the survey's median. In a survey that
    states none, τ is estimated too.

    The variances are integrated over a grid, where rema maximises their likelihood, so forecasts
    carry their uncertainty. The priors are uniform on s = √(σ² + 2τ²), and on the share σ²/s².

    A zero is treated as missing. A survey that has under four values, or that never changes, takes
    its variances from the most variable of the other surveys.

    See Also
    --------
    RandomWalk : The baseline that has no survey error.

    Examples
    --------
    >>> import stockbench as sb
    >>> fit = sb.LocalLevel(added_variance=True).fit(sb.white_shrimp(), seed=1)
    >>> list(fit.parameters().index)
    ['sigma[index]', 'tau[index]']
    """

    description: ClassVar[str] = (
        "A baseline: each survey is a random walk that is seen with error, as in AFSC's Tier 5 "
        "assessments. The index is forecast to stay at its last smoothed value."
    )
    references = (citations.REMA,)
    seasonal_data = "as_scored"
    is_baseline = True

    added_variance: bool = Field(
        False,
        description="Whether to estimate a variance τ² that is added to the stated ones, for "
        "surveys whose CVs understate their error. False takes the stated CVs as the whole error, "
        "as Tier 5 does. A survey with no CVs has τ² either way.",
    )

    @property
    def zero_treatment(self) -> str:
        return "treats a zero as missing"

    def check(self, stock: Stock) -> None:
        require_one_usable_survey(stock, "LocalLevel")

    def fit(self, stock: Stock, seed: int | None = None) -> "LocalLevelFit":
        self.check(stock)
        return LocalLevelFit(self, stock, seed)


@dataclass(frozen=True)
class Survey:
    """One survey's data, and the posterior of its variances on a grid."""

    logs: Floats
    stated: Floats
    """SE² by time, and in a last entry for the future. It is 0 if the survey states none."""
    process: Floats
    added: Floats
    weights: Floats
    """These three are σ², τ² and the posterior probability, at each point of the grid."""

    @classmethod
    def estimate(cls, logs: Floats, stated: Floats, with_added: bool) -> "Survey":
        """Weigh a wide grid, and then a finer one over the scales that matter."""
        shares = (np.arange(SHARE_POINTS) + 0.5) / SHARE_POINTS if with_added else np.ones(1)
        change = _root_mean_square_change(logs)
        low, high = SCALE_RANGE[0] * change, SCALE_RANGE[1] * max(change, np.sqrt(stated[-1]))
        for _ in range(2):
            scales = np.geomspace(low, high, SCALE_POINTS)
            process = np.outer(scales**2, shares).ravel()
            added = np.outer(scales**2, (1 - shares) / 2).ravel()
            _, _, log_likelihood = kalman_filter(logs, stated, process, added)
            # The points are even in log s, so a uniform prior on s weighs each by s.
            weights = np.exp(log_likelihood - log_likelihood.max()) * scales.repeat(len(shares))
            by_scale = weights.reshape(SCALE_POINTS, -1).sum(axis=1)
            first, last = np.flatnonzero(by_scale > NEGLIGIBLE * by_scale.max())[[0, -1]]
            low, high = scales[max(first - 1, 0)], scales[min(last + 1, SCALE_POINTS - 1)]
        return cls(logs, stated, process, added, weights / weights.sum())

    def lent_to(self, logs: Floats, stated: Floats) -> "Survey":
        """Return another survey with these variances. It keeps its own SEs, if it states any."""
        if not stated.any():
            stated = np.full_like(stated, self.stated[-1])
        return replace(self, logs=logs, stated=stated)

    def draw_logs(self, count: int, steps: int, rng: np.random.Generator) -> Floats:
        """Draw the future log index, as (draw, step)."""
        means, variances, _ = kalman_filter(self.logs, self.stated, self.process, self.added)
        # Mirrored pairs take most of the Monte Carlo error out of the median.
        pairs = (count + 1) // 2
        points = rng.choice(len(self.weights), (pairs, 1), p=self.weights)
        start = np.sqrt(variances[-1, points]) * rng.standard_normal((pairs, 1))
        walk = np.sqrt(self.process[points]) * rng.standard_normal((pairs, steps)).cumsum(axis=1)
        error = np.sqrt(self.stated[-1] + self.added[points]) * rng.standard_normal((pairs, steps))
        mean, change = means[-1, points], start + walk + error
        return np.concatenate([mean + change, mean - change])[:count]

    def smooth(self, rng: np.random.Generator) -> Floats:
        """Return by time the level's mean, and the 95% predictive limits of the log index."""
        means, variances, _ = kalman_filter(self.logs, self.stated, self.process, self.added)
        for t in range(len(means) - 2, -1, -1):
            if np.isnan(means[t, 0]):  # The survey had not begun.
                means[t], variances[t] = means[t + 1], variances[t + 1] + self.process
            else:
                gain = variances[t] / (variances[t] + self.process)
                means[t] += gain * (means[t + 1] - means[t])
                variances[t] = gain * self.process + gain**2 * variances[t + 1]
        points = rng.choice(len(self.weights), INTERVAL_DRAWS, p=self.weights)
        sd = np.sqrt(variances[:, points] + self.stated[:-1, None] + self.added[points])
        _, lower, upper = summarise((means[:, points] + sd * rng.standard_normal(sd.shape)).T)
        return np.array([means @ self.weights, lower, upper])

    def sd_quantiles(self, variances: Floats) -> Floats:
        """Return the `QUANTILES` of a standard deviation, from its variance at each point."""
        order = np.argsort(variances)
        probabilities = self.weights[order].cumsum() - self.weights[order] / 2
        return np.interp(QUANTILES, probabilities, np.sqrt(variances[order]))


def kalman_filter(
    logs: Floats, stated: Floats, process: Floats, added: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the level's filtered means and variances as (time, point), and each log likelihood.

    The level's prior is flat, so it is NaN before the first observation, and the likelihood is
    conditional on that observation.
    """
    means, variances = np.full((2, len(logs), len(process)), np.nan)
    first = int(np.isfinite(logs).argmax())
    means[first], variances[first] = logs[first], stated[first] + added
    log_likelihood = np.zeros(len(process))
    for t in range(first + 1, len(logs)):
        means[t], variances[t] = means[t - 1], variances[t - 1] + process
        if np.isfinite(logs[t]):
            error_variance = stated[t] + added
            innovation, total = logs[t] - means[t], variances[t] + error_variance
            log_likelihood -= (np.log(2 * np.pi * total) + innovation**2 / total) / 2
            gain = variances[t] / total
            means[t] += gain * innovation
            variances[t] = gain * error_variance
    return means, variances, log_likelihood


def _root_mean_square_change(logs: Floats) -> float:
    return float(np.sqrt(np.mean(np.diff(logs[np.isfinite(logs)]) ** 2)))


class LocalLevelFit(Fit):
    """A fitted `LocalLevel`.

    Its parameters are the standard deviations of the level's steps, `sigma[<series>]`, and of any
    estimated survey error, `tau[<series>]`. The fitted value at each time is the smoothed level,
    which is Tier 5's estimate of the surveyed biomass. It has no reference points. `Fit` describes
    the methods.
    """

    def __init__(self, model: LocalLevel, stock: Stock, seed: int | None) -> None:
        super().__init__(model, stock.total(), seed)
        self.notes += notes_on_summing(stock)
        logs = starting_logs(self)
        se = self.stock.se.where(self.stock.index > 0)
        has_se, has_own_sd = se.notna().any(), can_estimate_sd(logs)
        self._report_errors(se.isna() & logs.notna(), has_se)
        typical = se.median().fillna(0.0)
        stated = np.vstack([se.fillna(typical), typical]) ** 2
        data = {name: (logs[name].to_numpy(), stated[:, k]) for k, name in enumerate(logs)}

        own = {
            name: Survey.estimate(*data[name], model.added_variance or not has_se[name])
            for name in logs.columns[has_own_sd]
        }
        lender = max(own, key=lambda name: _root_mean_square_change(own[name].logs))
        self._surveys = {name: own.get(name) or own[lender].lent_to(*data[name]) for name in logs}
        if not has_own_sd.all():
            self.notes.append(
                f"The values of {listed(logs.columns[~has_own_sd])} are too few or do not vary, "
                f"and are taken to vary as much as those of {lender}."
            )

    def _report_errors(self, lacks_se: pd.DataFrame, has_se: pd.Series) -> None:
        if not has_se.all():
            self.notes.append(
                f"No CV is stated for {listed(has_se.index[~has_se])}, so the survey error is "
                "estimated. Tier 5 takes it as known."
            )
        gaps = lacks_se & has_se
        if gaps.any(axis=None):
            self.notes.append(
                "The survey's median CV stands in where none is stated: "
                f"{self.stock.describe_cells(gaps)}."
            )

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        by_survey = [
            survey.draw_logs(future.draws, future.steps, rng) for survey in self._surveys.values()
        ]
        return np.exp(np.stack(by_survey, axis=-1))

    def fitted(self) -> pd.DataFrame:
        return self._fitted.copy()

    @cached_property
    def _fitted(self) -> pd.DataFrame:
        rng = self.random("fitted")
        by_survey = [survey.smooth(rng) for survey in self._surveys.values()]
        return index_table(self.stock, *np.exp(np.stack(by_survey, axis=-1)))

    def parameters(self) -> pd.DataFrame:
        rows = {}
        for name, survey in self._surveys.items():
            rows[f"sigma[{name}]"] = survey.sd_quantiles(survey.process)
            if survey.added.any():
                rows[f"tau[{name}]"] = survey.sd_quantiles(survey.added)
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="name"), list(COLUMNS))

    def priors(self) -> dict[str, str]:
        if not any(survey.added.any() for survey in self._surveys.values()):
            return {"sigma": "Uniform"}
        return {"sigma and tau": "Uniform on s = √(σ² + 2τ²), and on the share σ²/s²"}
