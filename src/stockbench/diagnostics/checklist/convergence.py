"""Whether the sampler or the optimiser did its work."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from stockbench.arrays import Floats
from stockbench.diagnostics.checklist.lines import (
    DEFAULTS,
    Check,
    Thresholds,
    held_to,
    judged,
    not_applicable,
)
from stockbench.diagnostics.convergence import SHORTEST_CHAIN, geweke, heidelberger_welch
from stockbench.diagnostics.hindcast import Peel
from stockbench.errors import listed
from stockbench.models.fit import Fit
from stockbench.models.sampling.chains import mixing

SAMPLED = ("CONV_gw", "CONV_hs", "CONV_hw", "CONV_rhat", "CONV_ess")
TOO_SHORT = "the chains are too short or stuck"


def convergence_table(fit: Fit) -> pd.DataFrame:
    """By parameter: R-hat, bulk ESS, and Geweke's z for each chain."""
    chains = fit.chains()
    scores = {
        name: {f"z_chain_{k + 1}": geweke(chain) for k, chain in enumerate(draws)}
        for name, draws in chains.items()
        if draws.shape[1] >= SHORTEST_CHAIN
    }
    return mixing(chains).join(pd.DataFrame.from_dict(scores, "index")).rename_axis("name")


def geweke_limit(tests: int, alpha: float = DEFAULTS.alpha) -> float:
    """The |z| that the largest of this many stationary chains exceeds about `alpha` of the time.

    Bonferroni's rule on the normal is not enough: z's denominator is estimated from a tenth of a
    chain, so its tails are as heavy as Student's t with about 10 degrees of freedom.
    """
    return float(stats.t.isf(alpha / 2 / tests, 10))


def convergence_checks(fit: Fit, limits: Thresholds = DEFAULTS) -> Iterator[Check]:
    if chains := fit.chains():
        yield from _of_chains(fit, chains, limits)
    else:
        yield from (not_applicable(code, "", fit.why_missing("chains")) for code in SAMPLED)
        yield from _of_search(fit.optimisation(), limits)


def peel_checks(fit: Fit, peels: Sequence[Peel]) -> Iterator[Check]:
    """A near miss keeps its model in the comparison, but does not pass this."""
    missed = [peel for peel in peels if peel.faults]
    if missed or (peels and fit.chains()):
        narrowly = "narrowly" if missed and all(peel.near_miss for peel in missed) else ""
        yield judged("CONV_peels", narrowly, len(missed), f"0 of {len(peels)}", not missed)


def _of_chains(fit: Fit, chains: Mapping[str, Floats], limits: Thresholds) -> Iterator[Check]:
    table = convergence_table(fit)
    z = table.filter(like="z_chain").abs()
    if z.notna().any(axis=None):
        limit, worst = geweke_limit(z.size, limits.alpha), z.max(axis=1).idxmax()
        value = z.loc[worst].max()
        yield judged("CONV_gw", worst, value, f"< {limit:.2f} ({z.size} tests)", value < limit)
        yield from _heidelberger_welch(chains, limits)
    else:
        yield from (not_applicable(code, "", TOO_SHORT) for code in SAMPLED[:3])
    if table["r_hat"].notna().any():
        yield held_to("CONV_rhat", table["r_hat"].idxmax(), table["r_hat"].max(), "<", limits.rhat)
    else:
        yield not_applicable("CONV_rhat", "", "it needs two chains that move")
    yield held_to("CONV_ess", table["ess"].idxmin(), table["ess"].min(), ">", limits.ess)
    if fit.divergences is None:
        yield not_applicable("CONV_div", "", "this sampler has none")
    else:
        most = limits.divergent_share * next(iter(chains.values())).size
        yield held_to("CONV_div", "", fit.divergences, "<", most)


def _heidelberger_welch(chains: Mapping[str, Floats], limits: Thresholds) -> Iterator[Check]:
    """The half-width is that of the mean of all chains. A mean near 0 could never pass, so it is
    set against the larger of the mean and the standard deviation."""
    count = sum(map(len, chains.values()))
    drifting, widths = [], {}
    for name, draws in chains.items():
        tests = [heidelberger_welch(chain, alpha=limits.alpha / count) for chain in draws]
        drifting += [name for test in tests if not test.stationary]
        if halves := [test.halfwidth for test in tests if test.stationary]:
            scale = max(abs(draws.mean()), draws.std())
            widths[name] = float(np.linalg.norm(halves) / len(halves) / scale)
    names = listed(dict.fromkeys(drifting), most=3)
    yield judged("CONV_hs", names, len(drifting), f"0 of {count}", not drifting)
    if widths:
        worst = max(widths, key=widths.__getitem__)
        yield held_to("CONV_hw", worst, widths[worst], "≤", limits.halfwidth)
    else:
        yield not_applicable("CONV_hw", "", "no chain is stationary")


def _of_search(searches: pd.DataFrame, limits: Thresholds) -> Iterator[Check]:
    if searches.empty:
        return
    yield held_to("OPT_gradient", "", searches["gradient"].max(), "≤", limits.gradient)
    if searches["starts"].min() < limits.starts_at_best:
        yield not_applicable("OPT_starts", "", f"it made under {limits.starts_at_best} starts")
    else:
        yield held_to(
            "OPT_starts", "", searches["starts_at_best"].min(), "≥", limits.starts_at_best
        )
    bounded = [name for names in searches["at_bounds"] for name in names]
    yield held_to("OPT_bounds", listed(bounded), len(bounded), "≤", 0)
