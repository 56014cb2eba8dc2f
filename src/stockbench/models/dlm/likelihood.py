"""The index model's likelihood, with its states integrated out, for choosing among trends."""

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.dlm.ffbs import Block, log_likelihood
from stockbench.models.dlm.system import Draws, System

GIVEN = 2
"""Each survey's first observations only place its level and slope, whose priors are vague."""
MOST_DRAWS = 400


def block_of(system: System, y: Floats, phi: Floats, V: Floats, W: Floats) -> Block:
    """The one block, with these parameters and `y` as (year, survey)."""
    G, (p, n, size) = system.G[0].copy(), system.sizes[0].tolist()
    G[range(p), range(p)] = phi
    F, noise = system.F[0, :, :-1].copy(), np.tile(V, (len(y), 1))
    priors = system.mean[0], system.variance[0]
    return Block(y.copy(), noise, F, G, W.copy(), np.zeros(len(y)), -1, *priors, p, n, size)


def statistics(system: System, draws: Draws) -> dict[str, float]:
    """At the posterior means of the variances. Censored values are left out."""
    y = np.where(np.isnan(system.limit[0]), system.y[0], np.nan)
    first = np.where(np.isfinite(y).cumsum(axis=0) <= GIVEN, y, np.nan)

    def at(*parameters: Floats) -> float:
        whole, start = (log_likelihood(block_of(system, part, *parameters)) for part in (y, first))
        return whole - start

    parts = [part[:: max(len(part) // MOST_DRAWS, 1), 0] for part in (draws.phi, draws.V, draws.W)]
    at_mean = at(*(part.mean(axis=0) for part in parts))
    effective = 2 * (at_mean - np.mean([at(*draw) for draw in zip(*parts, strict=True)]))
    return {
        "log_likelihood": at_mean,
        "DIC": float(2 * (effective - at_mean)),
        "pD": float(effective),
    }
