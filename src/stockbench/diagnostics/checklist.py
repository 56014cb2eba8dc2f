"""One model's diagnostics, each line with a number, a threshold and a verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from stockbench.diagnostics.convergence import SHORTEST_CHAIN, geweke
from stockbench.diagnostics.hindcast import Peel, estimated_index
from stockbench.diagnostics.residuals import FEWEST_RESIDUALS, runs_test
from stockbench.diagnostics.retrospective import RHO_BOUNDS, mohns_rho
from stockbench.models.chains import HIGHEST_RHAT, LOWEST_ESS, MOST_DIVERGENT, mixing
from stockbench.models.fit import Fit

ALPHA = 0.05
RETROSPECTIVE = {"B": "B", "F": "F", "B_Bmsy": "B/Bmsy", "F_Fmsy": "F/Fmsy"}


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
    """Why it is "n/a"."""


def judged(group: str, check: str, subject: str, value: float, limit: str, passed: bool) -> Check:
    return Check(group, check, subject, float(value), limit, "pass" if passed else "fail")


def not_applicable(group: str, check: str, subject: str, reason: str) -> Check:
    return Check(group, check, subject, np.nan, "", "n/a", reason)


def convergence_table(fit: Fit) -> pd.DataFrame:
    """By parameter: R-hat, bulk ESS, and Geweke's z for each chain."""
    chains = fit.chains()
    scores = {
        name: {f"z_chain_{k + 1}": geweke(chain) for k, chain in enumerate(draws)}
        for name, draws in chains.items()
        if draws.shape[1] >= SHORTEST_CHAIN
    }
    return mixing(chains).join(pd.DataFrame.from_dict(scores, "index")).rename_axis("name")


def geweke_limit(tests: int) -> float:
    """The |z| that the largest of this many stationary chains exceeds about 5% of the time.

    Bonferroni's rule on the normal is not enough: z's denominator is estimated from a tenth of a
    chain, so its tails are as heavy as Student's t with about 10 degrees of freedom.
    """
    return float(stats.t.isf(ALPHA / 2 / tests, 10))


def convergence_checks(fit: Fit) -> Iterator[Check]:
    group = "Convergence"
    if not fit.chains():
        yield not_applicable(group, "Geweke, R-hat and ESS", "", fit.why_missing("chains"))
        return
    table = convergence_table(fit)
    z = table.filter(like="z_chain").abs()
    if z.notna().any(axis=None):
        limit, worst = geweke_limit(z.size), z.max(axis=1).idxmax()
        value, threshold = z.loc[worst].max(), f"< {limit:.2f} ({z.size} tests)"
        yield judged(group, "Largest Geweke |z|", worst, value, threshold, value < limit)
    else:
        yield not_applicable(group, "Largest Geweke |z|", "", "the chains are too short or stuck")
    if table["r_hat"].notna().any():
        worst, value = table["r_hat"].idxmax(), table["r_hat"].max()
        yield judged(
            group, "Largest R-hat", worst, value, f"< {HIGHEST_RHAT}", value < HIGHEST_RHAT
        )
    else:
        yield not_applicable(group, "Largest R-hat", "", "it needs two chains that move")
    worst, value = table["ess"].idxmin(), table["ess"].min()
    yield judged(group, "Smallest bulk ESS", worst, value, f"> {LOWEST_ESS}", value > LOWEST_ESS)
    if fit.divergences is not None:
        limit = MOST_DIVERGENT * next(iter(fit.chains().values())).size
        count = fit.divergences
        yield judged(group, "Divergences", "", count, f"< {limit:g}", count < limit)


def residual_checks(fit: Fit) -> Iterator[Check]:
    residuals = fit.residuals()
    if residuals.isna().all(axis=None):
        yield not_applicable("Fit", "Runs test p", "", fit.why_missing("fitted"))
        return
    for series in residuals:
        test = runs_test(residuals[series], ALPHA)
        if test.passed is None:
            reason = f"there are fewer than {FEWEST_RESIDUALS} residuals"
            yield not_applicable("Fit", "Runs test p", series, reason)
        else:
            yield judged("Fit", "Runs test p", series, test.p_value, f"≥ {ALPHA}", test.passed)


def retrospective_checks(fit: Fit, peels: Sequence[Peel], life_history: str) -> Iterator[Check]:
    """For biomass, F and MSY, or for the estimated index where a model has no biomass."""
    status, bounds = fit.status(), RHO_BOUNDS[life_history]
    if status["B"].isna().all():
        for survey, full in estimated_index(fit).items():
            ends = [peel.estimated_index.get(survey) for peel in peels]
            begun = [end for end in ends if end is not None]
            name = "estimated index" if len(fit.stock.surveys) == 1 else f"estimated {survey}"
            yield _rho(name, full, begun, bounds, fit.why_missing("fitted"))
        return
    reason = fit.why_missing("status")
    for column, name in RETROSPECTIVE.items():
        yield _rho(name, status[column], [peel.status[column] for peel in peels], bounds, reason)
    msy = pd.Series(fit.reference_points().loc["MSY", "estimate"], status.index)
    ends = [pd.Series({peel.origin: peel.msy}) for peel in peels]
    yield _rho("MSY", msy, ends, bounds, fit.why_missing("reference_points"))


def _rho(
    name: str, full: pd.Series, peels: list[pd.Series], bounds: tuple[float, float], why: str
) -> Check:
    group, check = "Consistency", "Mohn's rho"
    usable = full.where(np.isfinite(full) & (full > 0))
    ends = [peel.tail(1) for peel in peels if pd.notna(usable.get(peel.index[-1]))]
    if not ends:
        return not_applicable(group, check, name, why)
    # Leaving out the peels that have no answer would hide the least stable ones.
    if lacking := sum(not np.isfinite(end.iloc[0]) for end in ends):
        reason = f"{lacking} of {len(ends)} peels give no usable value"
        return Check(group, check, name, np.nan, "a value from every peel", "fail", reason)
    if all(np.isclose(end.iloc[0], full[end.index[0]], rtol=1e-9, atol=0) for end in ends):
        return not_applicable(group, check, name, "it is the same in every peel")
    rho, (low, high) = mohns_rho(full, ends), bounds
    return judged(group, check, name, rho, f"{low:.2f} to {high:.2f}", low <= rho <= high)


def skill_checks(scores: pd.Series, matched: pd.DataFrame) -> Iterator[Check]:
    """From the one-step forecasts. Coverage fails if so few hits are unlikely at 95%."""
    n = int(scores["n"])
    if is_naive(matched):
        yield not_applicable("Skill", "MASE", "one step", "this is the baseline")
    elif np.isnan(scores["mase"]):
        yield not_applicable("Skill", "MASE", "one step", "the index never changed")
    else:
        yield judged("Skill", "MASE", "one step", scores["mase"], "< 1", scores["mase"] < 1)
    fewest, covered = stats.binom.ppf(ALPHA, n, 0.95) / n, scores["coverage_95"]
    yield judged(
        "Skill", "95% HDI coverage", "one step", covered, f"≥ {fewest:.2f}", covered >= fewest
    )


def is_naive(matched: pd.DataFrame) -> bool:
    """Whether the forecasts are the random walk's."""
    return bool(np.allclose(matched["forecast"], matched["naive"], rtol=1e-9, atol=0))
