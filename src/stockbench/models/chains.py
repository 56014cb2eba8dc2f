"""Markov chains: whether they can be trusted, and choosing among their draws."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Ints
from stockbench.models import compat

HIGHEST_RHAT = 1.01
LOWEST_ESS = 400
MOST_DIVERGENT = 0.001


def mixing(chains: Mapping[str, Floats]) -> pd.DataFrame:
    """Rank-normalised split R-hat and bulk ESS by parameter. One chain has no R-hat."""
    az = compat.arviz()
    rows = {
        name: [float(az.rhat(draws)) if len(draws) > 1 else np.nan, float(az.ess(draws))]
        for name, draws in chains.items()
        if np.ptp(draws) > 0
    }
    table = pd.DataFrame.from_dict(rows, "index", float, ["r_hat", "ess"])
    # A parameter that never moved has not been explored at all.
    return table.reindex(list(chains)).fillna({"ess": 0.0})


def convergence_faults(
    chains: Mapping[str, Floats], divergences: int = 0, slack: float = 1
) -> list[str]:
    """Each way in which the chains fall short, in words. Empty if they converged.

    `slack` widens each limit by that factor, to tell a near miss from a failure.
    """
    table = mixing(chains)
    faults = []
    if table["r_hat"].max() >= 1 + slack * (HIGHEST_RHAT - 1):
        worst = table["r_hat"].idxmax()
        faults.append(f"R-hat is {table['r_hat'][worst]:.3f} for {worst} (limit {HIGHEST_RHAT})")
    if table["ess"].min() <= LOWEST_ESS / slack:
        worst = table["ess"].idxmin()
        faults.append(f"ESS is {table['ess'][worst]:.0f} for {worst} (needs {LOWEST_ESS})")
    draws = next(iter(chains.values())).size
    if divergences >= slack * MOST_DIVERGENT * draws:
        faults.append(f"{divergences} of {draws} draws diverged (limit {MOST_DIVERGENT:.1%})")
    return faults


def evenly_thinned(draws: Floats, most: int) -> Floats:
    return draws[np.linspace(0, len(draws) - 1, min(most, len(draws))).astype(int)]


def shuffled_rows(total: int, count: int, rng: np.random.Generator) -> Ints:
    """Every draw is used once before any is used again."""
    return np.resize(rng.permutation(total), count)


def not_converged(faults: list[str], mend: str) -> str:
    return f"The sampler did not converge: {'; '.join(faults)}. Do not rely on this fit. {mend}"
