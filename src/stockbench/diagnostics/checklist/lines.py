"""A line of the checklist, and the thresholds that judge it."""

import operator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stockbench.models.sampling.chains import HIGHEST_RHAT, LOWEST_ESS, MOST_DIVERGENT
from stockbench.models.settings import Count, NonNegative, Positive, Proportion, Settings


class Thresholds(Settings):
    """The limits by which the checklist passes or fails a model.

    Give them to `compare` as `thresholds`. They judge the checklist only: the limits that make a
    fit a near miss or a failure are fixed. Each description ends with the codes of its checks.

    Examples
    --------
    >>> import stockbench as sb
    >>> limits = sb.Thresholds(rmse=0.4)
    >>> limits.rmse, limits.mase
    (0.4, 1.0)
    """

    alpha: Proportion = Field(
        0.05,
        description="The significance level of the checklist's statistical tests (`CONV_gw`, "
        "`CONV_hs`, `CPUE_rt_rand`, `CPUE_acf`, `CPUE_norm`, `HX_cover`).",
    )
    rhat: Positive = Field(
        HIGHEST_RHAT, description="Every parameter's R-hat must be below this (`CONV_rhat`)."
    )
    ess: NonNegative = Field(
        LOWEST_ESS,
        description="Every parameter's bulk effective sample size must be above this (`CONV_ess`).",
    )
    divergent_share: Proportion = Field(
        MOST_DIVERGENT,
        description="The share of draws that diverged must be below this (`CONV_div`).",
    )
    halfwidth: Positive = Field(
        0.1,
        description="The largest Heidelberger–Welch half-width that passes, as a share of the "
        "parameter's mean, or of its standard deviation if that is larger; coda's `eps` "
        "(`CONV_hw`).",
    )
    gradient: Positive = Field(
        0.05,
        description="For an optimised fit, the largest gradient of the log posterior at the mode "
        "that passes (`OPT_gradient`).",
    )
    starts_at_best: Count = Field(
        2,
        description="For an optimised fit, the fewest starts that must reach the best mode "
        "(`OPT_starts`).",
    )
    outliers: int = Field(
        0,
        ge=0,
        description="The most residuals of one series that may lie beyond the three-sigma limit "
        "(`CPUE_rt_outl`).",
    )
    rmse: Positive = Field(
        0.3,
        description="The largest root mean square of a series' log residuals that passes; 0.3 is "
        "30% in JABBA's terms (`CPUE_rmse`).",
    )
    rho: tuple[float, float] | None = Field(
        None,
        description="The lowest and highest Mohn's rho that pass. None takes them from the life "
        'history: −0.22 to 0.30 for "short", and −0.15 to 0.20 for "long", after Hurtado-Ferro et '
        "al. 2015 (`RETRO_` and `FC_` codes).",
    )
    deviating_share: float = Field(
        0.05,
        ge=0,
        le=1,
        description="The largest share of years whose process deviation may have a 95% interval "
        "that excludes 0 (`ProcB_CI`).",
    )
    mase: Positive = Field(
        1.0,
        description="The one-step MASE and adjusted MASE must be below this. The random walk's "
        "MASE is 1 (`HX_MASE`, `HX_MASE_adj`).",
    )

    @model_validator(mode="after")
    def _require_ordered_rho(self) -> Self:
        if self.rho and self.rho[0] >= self.rho[1]:
            raise ValueError("`rho` is the lowest and then the highest that pass")
        return self


DEFAULTS = Thresholds()
RETROSPECTIVE = {"B": "B", "F": "F", "B_Bmsy": "B.Bmsy", "F_Fmsy": "F.Fmsy"}
"""The columns of `Fit.status` that get a Mohn's rho, with how a check's code spells each."""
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
    """One line of the checklist.

    Attributes
    ----------
    group : str
        "Convergence", "Fit", "Consistency" or "Skill".
    check : str
        The name of the check.
    subject : str
        The parameter, series or quantity that the value is for. It may be empty.
    value : float
        The statistic, or NaN if there is none.
    threshold : str
        What the value must be to pass, such as "< 1.01".
    verdict : str
        "pass", "fail" or "n/a".
    reason : str
        Why the check has no value. It is empty if it has one.
    code : str
        The check's short name, such as "CONV_rhat". It is SEDAR 87's, where that has one.
    """

    group: str
    check: str
    subject: str
    value: float
    threshold: str
    verdict: str
    reason: str = ""
    code: str = ""


def judged(code: str, subject: str, value: float, threshold: str, passed: bool) -> Check:
    """Return a line whose verdict the caller has decided."""
    group, name = LINES[code]
    verdict = "pass" if passed else "fail"
    return Check(group, name, subject, float(value), threshold, verdict, code=code)


def against_limit(
    code: str, subject: str, value: float, sign: Literal["<", "≤", "≥", ">"], limit: float
) -> Check:
    """Return a line that passes if `value sign limit` is true."""
    compare = {"<": operator.lt, "≤": operator.le, "≥": operator.ge, ">": operator.gt}[sign]
    return judged(code, subject, value, f"{sign} {limit:.4g}", compare(value, limit))


def not_applicable(code: str, subject: str, reason: str) -> Check:
    """Return a line for a check that cannot be made, with the reason."""
    group, name = LINES[code]
    return Check(group, name, subject, np.nan, "", "n/a", reason, code)


def failed_without_value(code: str, subject: str, threshold: str, reason: str) -> Check:
    """Return a line that fails because the model gave no value where it should have."""
    group, name = LINES[code]
    return Check(group, name, subject, np.nan, threshold, "fail", reason, code)
