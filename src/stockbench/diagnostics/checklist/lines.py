"""A line of the checklist, and the thresholds that judge it."""

import operator
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stockbench.models.sampling.chains import HIGHEST_RHAT, LOWEST_ESS, MOST_DIVERGENT
from stockbench.models.settings import Count, NonNegative, Positive, Proportion, Settings


class Thresholds(Settings):
    """docs/checks.md has the line that each one judges."""

    alpha: Proportion = 0.05
    rhat: Positive = HIGHEST_RHAT
    ess: NonNegative = LOWEST_ESS
    divergent_share: Proportion = MOST_DIVERGENT
    halfwidth: Positive = 0.1
    gradient: Positive = 0.05
    starts_at_best: Count = 2
    outliers: Annotated[int, Field(ge=0)] = 0
    rmse: Positive = 0.3
    rho: tuple[float, float] | None = None
    """By default, those of the life history."""
    deviating_share: Annotated[float, Field(ge=0, le=1)] = 0.05
    mase: Positive = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.rho and self.rho[0] >= self.rho[1]:
            raise ValueError("`rho` is the lowest and then the highest that pass")
        return self


DEFAULTS = Thresholds()
RETROSPECTIVE = {"B": "B", "F": "F", "B_Bmsy": "B.Bmsy", "F_Fmsy": "F.Fmsy"}
LINES = {
    "CONV_gw": ("Convergence", "Largest Geweke |z|"),
    "CONV_hs": ("Convergence", "Chains not stationary (Heidelberger–Welch)"),
    "CONV_hw": ("Convergence", "Largest relative half-width (Heidelberger–Welch)"),
    "CONV_rhat": ("Convergence", "Largest R-hat"),
    "CONV_ess": ("Convergence", "Smallest bulk ESS"),
    "CONV_div": ("Convergence", "Divergences"),
    "CONV_peels": ("Convergence", "Peels that missed the limits"),
    "OPT_gradient": ("Convergence", "Gradient at the mode"),
    "OPT_starts": ("Convergence", "Starts that reached the mode"),
    "OPT_bounds": ("Convergence", "Parameters at a bound"),
    "CPUE_rt_rand": ("Fit", "Runs test p"),
    "CPUE_rt_outl": ("Fit", "Residuals beyond three sigma"),
    "CPUE_acf": ("Fit", "Lag-1 autocorrelation"),
    "CPUE_norm": ("Fit", "Normality p"),
    "CPUE_rmse": ("Fit", "RMSE"),
    **{
        f"RETRO_{name}": ("Consistency", "Mohn's rho")
        for name in [*RETROSPECTIVE.values(), "MSY", "index"]
    },
    **{
        f"FC_{name}": ("Consistency", "Forecast rho") for name in [*RETROSPECTIVE.values(), "index"]
    },
    "ProcB_mu": ("Consistency", "Mean process deviation"),
    "ProcB_CI": ("Consistency", "Share of process deviations that exclude 0"),
    "HX_MASE": ("Skill", "MASE"),
    "HX_MASE_adj": ("Skill", "Adjusted MASE"),
    "HX_cover": ("Skill", "95% HDI coverage"),
}
"""The group and name for each code. The codes are SEDAR 87's, where it has one."""


@dataclass(frozen=True)
class Check:
    group: str
    check: str
    subject: str
    value: float
    threshold: str
    verdict: str
    """"pass", "fail" or "n/a"."""
    reason: str = ""
    """Why it has no value."""
    code: str = ""


def judged(code: str, subject: str, value: float, threshold: str, passed: bool) -> Check:
    return Check(
        *LINES[code], subject, float(value), threshold, "pass" if passed else "fail", "", code
    )


def held_to(
    code: str, subject: str, value: float, sign: Literal["<", "≤", "≥", ">"], limit: float
) -> Check:
    holds = {"<": operator.lt, "≤": operator.le, "≥": operator.ge, ">": operator.gt}[sign]
    return judged(code, subject, value, f"{sign} {limit:.4g}", holds(value, limit))


def not_applicable(code: str, subject: str, reason: str) -> Check:
    return Check(*LINES[code], subject, np.nan, "", "n/a", reason, code)


def unanswered(code: str, subject: str, needed: str, reason: str) -> Check:
    """A failure that has no number."""
    return Check(*LINES[code], subject, np.nan, needed, "fail", reason, code)
