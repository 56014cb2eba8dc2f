"""Markov chains: whether they can be trusted, and choosing among their draws."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Ints
from stockbench.models.sampling.chain_statistics import rhat_and_ess

HIGHEST_RHAT = 1.01
LOWEST_ESS = 400
MOST_DIVERGENT = 0.001
"""As a share of the draws."""
NEAR_RHAT, NEAR_ESS, NEAR_DIVERGENT = 1.05, 100, 0.01
"""The wider limits within which a failure to converge is only a near miss."""


def mixing(chains: Mapping[str, Floats]) -> pd.DataFrame:
    """Return the rank-normalised split R-hat and the bulk effective sample size.

    Parameters
    ----------
    chains : mapping of str to ndarray
        Each parameter's draws, as (chain, draw).

    Returns
    -------
    pandas.DataFrame
        By parameter: `r_hat`, which is NaN for a single chain, and `ess`.
    """
    rows: dict[str, Floats] = {}
    for shape in {np.shape(draws) for draws in chains.values()}:
        names = [name for name, draws in chains.items() if np.shape(draws) == shape]
        stacked = np.array([np.atleast_2d(chains[name]) for name in names], dtype=float)
        rows.update(zip(names, np.column_stack(rhat_and_ess(stacked)), strict=True))
    table = pd.DataFrame.from_dict(rows, "index", float, ["r_hat", "ess"])
    # A parameter that never moved has not been explored at all.
    return table.reindex(list(chains)).fillna({"ess": 0.0})


def convergence_faults(chains: Mapping[str, Floats], divergences: int = 0) -> list[str]:
    """Describe each way in which the chains fall short. The list is empty if they converged."""
    table = mixing(chains)
    faults = []
    if table["r_hat"].max() >= HIGHEST_RHAT:
        worst = table["r_hat"].idxmax()
        faults.append(f"R-hat is {table['r_hat'][worst]:.3f} for {worst} (limit {HIGHEST_RHAT})")
    if table["ess"].min() <= LOWEST_ESS:
        worst = table["ess"].idxmin()
        faults.append(f"ESS is {table['ess'][worst]:.0f} for {worst} (needs {LOWEST_ESS})")
    draws = next(iter(chains.values())).size
    if divergences >= MOST_DIVERGENT * draws:
        faults.append(f"{divergences} of {draws} draws diverged (limit {MOST_DIVERGENT:.1%})")
    return faults


def nearly_converged(chains: Mapping[str, Floats], divergences: int = 0) -> bool:
    """Return whether R-hat is under 1.05, ESS is over 100, and under 1% of the draws diverged."""
    table, draws = mixing(chains), next(iter(chains.values())).size
    if table["r_hat"].max() >= NEAR_RHAT or table["ess"].min() <= NEAR_ESS:
        return False
    return bool(divergences < NEAR_DIVERGENT * draws)


def evenly_thinned(draws: Floats, most: int) -> Floats:
    """Return evenly spaced draws, no more than `most` of them."""
    return draws[np.linspace(0, len(draws) - 1, min(most, len(draws))).astype(int)]


def shuffled_rows(total: int, count: int, rng: np.random.Generator) -> Ints:
    """Choose `count` of `total` rows at random, using every row once before any is repeated."""
    return np.resize(rng.permutation(total), count)


def not_converged(faults: list[str], remedy: str, near_miss: bool = False) -> str:
    """Return the caution for a fit with these convergence faults."""
    if near_miss:
        return (
            f"The sampler narrowly missed its convergence limits: {'; '.join(faults)}. The fit is "
            f"usable, but the ends of its intervals are less precise. {remedy}"
        )
    return f"The sampler did not converge: {'; '.join(faults)}. Do not rely on this fit. {remedy}"
