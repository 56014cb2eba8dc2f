"""Intervals for status that are wide enough to hold what a fuller assessment would find.

A posterior interval is right only if the model is. On real stocks the official status often falls
outside it. So the log of the official ratio is taken to be

    log estimate + bias + √(s² + sd²)·t

where s is the posterior's standard deviation on that side of the estimate, and t is Student's t.
`bias` and `sd` are fitted to stocks that have an official assessment. The wide interval is the
central 95% of that, stretched where need be to hold the posterior interval.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from stockbench.arrays import Floats

NORMAL_975 = 1.959964
LEAST_SD = 0.1
"""Two assessments never agree more closely than this, though a few dozen stocks may not show it."""
FITTED_NUMBERS = 2


@dataclass(frozen=True)
class Disagreement:
    """How far official assessments are from one model's ratio, on the log scale.

    Attributes
    ----------
    bias, sd : float
        The mean of official less ours, and its standard deviation beyond the posterior's own.
    usual_posterior_sd : float
        It stands for s where a fit has no interval.
    stocks : int
        How many stocks they were fitted to.
    """

    bias: float
    sd: float
    usual_posterior_sd: float
    stocks: int

    @classmethod
    def fitted_to(cls, status: pd.DataFrame) -> "Disagreement":
        """Fit by maximum likelihood to rows of stock, estimate, lower, upper and official."""
        gap = np.log(status["official"] / status["estimate"]).to_numpy()
        below, above = _posterior_sds(status)
        # An interval that reaches 0 or infinity has no standard deviation on the log scale.
        bounded = np.isfinite(below + above)
        gap, below, above = gap[bounded], below[bounded], above[bounded]

        def deviance(parameters: tuple[float, float]) -> float:
            bias, sd = parameters
            variance = np.where(gap > bias, above, below) ** 2 + sd**2
            return float(np.sum(np.log(variance) + (gap - bias) ** 2 / variance))

        # The deviance jumps where the bias passes an observation, so a grid is searched.
        biases = np.median(gap) + np.linspace(-0.5, 0.5, 101)
        grid = product(biases, np.arange(LEAST_SD, LEAST_SD + 2 * gap.std(), 0.02))
        bias, sd = min(grid, key=deviance)
        stocks = status.loc[bounded, "stock"].nunique()
        return cls(float(bias), float(sd), float(np.median([below, above])), stocks)

    def widen(self, status: pd.DataFrame) -> pd.DataFrame:
        """Add `wide_lower` and `wide_upper` to a table of estimate, lower and upper."""
        # The two numbers were estimated, and a new stock's interval must allow for that.
        reach = special.stdtrit(self.stocks - FITTED_NUMBERS, 0.975) * np.sqrt(1 + 1 / self.stocks)
        below, above = (
            reach * np.hypot(np.where(np.isnan(sd), self.usual_posterior_sd, sd), self.sd)
            for sd in _posterior_sds(status)
        )
        centre = status["estimate"] * np.exp(self.bias)
        # An estimate of 0 has no logarithm, and so no multiple of it can be an interval.
        centre = centre.where(centre > 0)
        return status.assign(
            wide_lower=np.fmin(centre * np.exp(-below), status["lower"]).where(centre.notna()),
            wide_upper=np.fmax(centre * np.exp(above), status["upper"]).where(centre.notna()),
        )


def _posterior_sds(status: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return the log standard deviations that the 95% interval implies, below and above."""
    with np.errstate(divide="ignore", invalid="ignore"):
        lower, estimate, upper = np.log(status[["lower", "estimate", "upper"]].to_numpy(float)).T
        return (estimate - lower) / NORMAL_975, (upper - estimate) / NORMAL_975
