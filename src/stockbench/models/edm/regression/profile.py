"""The profile of the log posterior along q, which shows how much the data say about q."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stockbench.models.edm.regression.estimation import Estimate, Solutions
from stockbench.models.edm.regression.posterior import Posterior
from stockbench.models.edm.regression.search import find_mode, starting_values

SHARES = (0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97, 0.999)
"""Values of q as shares of its bound. A share equals the highest past harvest rate at that q."""
SUPPORT_LIMIT = 1.92
"""The data support a q whose log posterior is within this of the highest. It is half the 95% point
of χ² with one degree of freedom."""


@dataclass(frozen=True)
class ProfilePoint:
    name: str
    q: float
    share: float
    log_posterior: float
    """The log posterior, maximised over the other free parameters."""
    solutions: Solutions


def profile(estimate: Estimate, shares: Sequence[float] = SHARES) -> Iterator[ProfilePoint]:
    """Profile each q in turn. If the analyst fixed q, the other strata keep their fixed values."""
    total = sum(mode.log_posterior for mode in estimate.modes)
    for group, mode in enumerate(estimate.modes):
        for name, posterior, position, other_values in _catchabilities(estimate, group):
            bound = posterior.q_bounds[position]
            if not np.isfinite(bound):
                continue
            for share in shares:
                fixed = posterior.with_fixed_q(position, share * bound)
                refit = find_mode(fixed, [other_values, *starting_values(fixed, 2, vary_q=False)])
                solutions = list(estimate.at_mode)
                solutions[group] = refit.solution
                log_posterior = total - mode.log_posterior + refit.log_posterior
                yield ProfilePoint(name, share * bound, share, log_posterior, solutions)


def _catchabilities(
    estimate: Estimate, group: int
) -> Iterator[tuple[str, Posterior, int, np.ndarray]]:
    """Yield what is needed to profile each q of a group.

    That is its name, a posterior in which it is free, its position among that posterior's free q,
    and the values of the other parameters at the mode.
    """
    mode = estimate.modes[group]
    posterior, first_q = mode.posterior, mode.posterior.kernel_size
    if posterior.size > first_q:
        for position, name in enumerate(estimate.names[group][first_q:]):
            yield name, posterior, position, np.delete(mode.values, first_q + position)
        return
    labels, columns = estimate.problem.layout.labels, estimate.problem.groups[group].columns
    for indicator, column in zip(np.eye(len(columns)), columns, strict=True):
        name = f"q[{labels[column]}]" if len(labels) > 1 else "q"
        other_q = posterior.fixed_q * (1 - indicator)
        yield name, replace(posterior, fixed_q=other_q, q_map=indicator[:, None]), 0, mode.values
