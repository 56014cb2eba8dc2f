"""The index model's likelihood, with its states integrated out, for choosing among trends."""

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.dlm.ffbs import Block, log_likelihood
from stockbench.models.dlm.system import Draws, System

CONDITIONED_OBSERVATIONS = 2
"""The likelihood is conditional on each survey's first observations. They serve only to fix its
level and slope, whose priors are vague."""
DRAWS_FOR_DIC = 400
"""The draws are thinned to about this many."""


def block_of(system: System, y: Floats, phi: Floats, V: Floats, W: Floats) -> Block:
    """Return the index model's one block, with these parameters and `y` as (year, survey)."""
    p, n, size = system.sizes[0].tolist()
    G = system.G[0].copy()
    G[range(p), range(p)] = phi
    variance = system.variance[0].copy()
    # A state that decays at a known rate starts from its stationary distribution.
    decaying = np.flatnonzero(~system.ar[0] & (system.G[0].diagonal()[:p] < 1))
    variance[decaying] = W[decaying, decaying] / (1 - phi[decaying] ** 2)
    return Block(
        y=y.copy(),
        V=np.tile(V, (len(y), 1)),
        F=system.F[0, :, :-1].copy(),
        G=G,
        W=W.copy(),
        drive=np.zeros(len(y)),
        driven_by=-1,
        mean=system.mean[0],
        variance=variance,
        p=p,
        n=n,
        size=size,
    )


def statistics(system: System, draws: Draws) -> dict[str, float]:
    """Return the log likelihood at the posterior means of φ, V and W, with DIC and pD.

    Censored values are left out.
    """
    y = np.where(np.isnan(system.limit[0]), system.y[0], np.nan)
    first_y = np.where(np.isfinite(y).cumsum(axis=0) <= CONDITIONED_OBSERVATIONS, y, np.nan)

    def conditional(phi: Floats, V: Floats, W: Floats) -> float:
        of_all = log_likelihood(block_of(system, y, phi, V, W))
        of_first = log_likelihood(block_of(system, first_y, phi, V, W))
        return of_all - of_first

    stride = max(len(draws.V) // DRAWS_FOR_DIC, 1)
    phi, V, W = draws.phi[::stride, 0], draws.V[::stride, 0], draws.W[::stride, 0]
    at_mean = conditional(phi.mean(axis=0), V.mean(axis=0), W.mean(axis=0))
    by_draw = [conditional(phi[row], V[row], W[row]) for row in range(len(V))]
    effective_parameters = 2 * (at_mean - np.mean(by_draw))
    return {
        "log_likelihood": at_mean,
        "DIC": float(2 * (effective_parameters - at_mean)),
        "pD": float(effective_parameters),
    }
