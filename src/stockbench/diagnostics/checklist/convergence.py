"""Checks of convergence: whether the sampler or the optimiser found the model's answer."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import scipy

from stockbench.arrays import Floats
from stockbench.diagnostics.checklist.lines import (
    DEFAULTS,
    Check,
    Thresholds,
    against_limit,
    judged,
    not_applicable,
)
from stockbench.diagnostics.convergence import SHORTEST_CHAIN, geweke, heidelberger_welch
from stockbench.diagnostics.hindcast import Peel
from stockbench.errors import listed
from stockbench.models.fit import Fit
from stockbench.models.sampling.chains import mixing

STATIONARITY_CODES = ("CONV_gw", "CONV_hs", "CONV_hw")
SAMPLER_CODES = (*STATIONARITY_CODES, "CONV_rhat", "CONV_ess")
TOO_SHORT = "the chains are too short or stuck"


def convergence_table(fit: Fit) -> pd.DataFrame:
    """Return a row for each parameter, with its R-hat, its bulk ESS and each chain's Geweke z."""
    chains = fit.chains()
    scores = {
        name: {f"z_chain_{k + 1}": geweke(chain) for k, chain in enumerate(draws)}
        for name, draws in chains.items()
        if draws.shape[1] >= SHORTEST_CHAIN
    }
    return mixing(chains).join(pd.DataFrame.from_dict(scores, "index")).rename_axis("name")


def geweke_limit(tests: int, alpha: float = DEFAULTS.alpha) -> float:
    """Return the limit for the largest Geweke |z| among this many tests.

    Stationary chains exceed it about `alpha` of the time. Bonferroni's correction of the normal
    distribution is not enough: z's denominator is estimated from a tenth of a chain, so its tails
    are as heavy as those of Student's t with about 10 degrees of freedom.
    """
    return float(scipy.stats.t.isf(alpha / 2 / tests, 10))


def convergence_checks(fit: Fit, limits: Thresholds = DEFAULTS) -> Iterator[Check]:
    """Check the chains of a sampled fit, or the search of an optimised one."""
    if chains := fit.chains():
        yield from _sampler_checks(fit, chains, limits)
    else:
        yield from (not_applicable(code, "", fit.why_missing("chains")) for code in SAMPLER_CODES)
        yield from _optimiser_checks(fit.optimisation(), limits)


def peel_checks(fit: Fit, peels: Sequence[Peel]) -> Iterator[Check]:
    """Check that every peel converged.

    A near miss fails this check, though its model stays in the comparison.
    """
    missed = [peel for peel in peels if peel.faults]
    if missed or (peels and fit.chains()):
        subject = "narrowly" if missed and all(peel.near_miss for peel in missed) else ""
        yield judged("CONV_peels", subject, len(missed), f"0 of {len(peels)}", not missed)


def _sampler_checks(fit: Fit, chains: Mapping[str, Floats], limits: Thresholds) -> Iterator[Check]:
    table = convergence_table(fit)
    z = table.filter(like="z_chain").abs()
    if z.notna().any(axis=None):
        limit = geweke_limit(z.size, limits.alpha)
        worst = z.max(axis=1).idxmax()
        value = z.loc[worst].max()
        yield judged("CONV_gw", worst, value, f"< {limit:.2f} ({z.size} tests)", value < limit)
        yield from _heidelberger_welch_checks(chains, limits)
    else:
        yield from (not_applicable(code, "", TOO_SHORT) for code in STATIONARITY_CODES)
    if table["r_hat"].notna().any():
        yield against_limit(
            "CONV_rhat", table["r_hat"].idxmax(), table["r_hat"].max(), "<", limits.rhat
        )
    else:
        yield not_applicable("CONV_rhat", "", "it needs two chains that move")
    yield against_limit("CONV_ess", table["ess"].idxmin(), table["ess"].min(), ">", limits.ess)
    if fit.divergences is None:
        yield not_applicable("CONV_div", "", "this sampler has none")
    else:
        most_divergences = limits.divergent_share * next(iter(chains.values())).size
        yield against_limit("CONV_div", "", fit.divergences, "<", most_divergences)


def _heidelberger_welch_checks(chains: Mapping[str, Floats], limits: Thresholds) -> Iterator[Check]:
    """Check that every chain is stationary, and that each parameter's mean is precise.

    The half-width is that of the mean of all the parameter's chains. A mean near 0 could never
    pass, so the half-width is divided by the larger of the mean and the standard deviation.
    """
    n_tests = sum(len(draws) for draws in chains.values())
    drifting, relative_widths = [], {}
    for name, draws in chains.items():
        tests = [heidelberger_welch(chain, alpha=limits.alpha / n_tests) for chain in draws]
        drifting += [name for test in tests if not test.stationary]
        if halfwidths := [test.halfwidth for test in tests if test.stationary]:
            scale = max(abs(draws.mean()), draws.std())
            relative_widths[name] = float(np.linalg.norm(halfwidths) / len(halfwidths) / scale)
    names = listed(dict.fromkeys(drifting), most=3)
    yield judged("CONV_hs", names, len(drifting), f"0 of {n_tests}", not drifting)
    if relative_widths:
        worst = max(relative_widths, key=lambda name: relative_widths[name])
        yield against_limit("CONV_hw", worst, relative_widths[worst], "≤", limits.halfwidth)
    else:
        yield not_applicable("CONV_hw", "", "no chain is stationary")


def _optimiser_checks(searches: pd.DataFrame, limits: Thresholds) -> Iterator[Check]:
    if searches.empty:
        return
    yield against_limit("OPT_gradient", "", searches["gradient"].max(), "≤", limits.gradient)
    if searches["starts"].min() < limits.starts_at_best:
        yield not_applicable("OPT_starts", "", f"it made under {limits.starts_at_best} starts")
    else:
        yield against_limit(
            "OPT_starts", "", searches["starts_at_best"].min(), "≥", limits.starts_at_best
        )
    at_bounds = [name for names in searches["at_bounds"] for name in names]
    yield against_limit("OPT_bounds", listed(at_bounds), len(at_bounds), "≤", 0)
