"""How much the data say about q."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stockbench.models.edm.regression.estimation import Estimate, Solutions
from stockbench.models.edm.regression.posterior import Posterior
from stockbench.models.edm.regression.search import Mode, find_mode, starting_values

SHARES = (0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97, 0.999)
"""Of q's bound. Each is the highest harvest rate that the catch history then implies."""
SUPPORT = 1.92
"""Half the 95% point of χ² with one degree of freedom."""


@dataclass(frozen=True)
class ProfilePoint:
    name: str
    q: float
    share: float
    height: float
    """The log posterior, maximised over the other free parameters."""
    solutions: Solutions


def profile(estimate: Estimate, shares: Sequence[float] = SHARES) -> Iterator[ProfilePoint]:
    """Each q in turn. A q that the analyst fixed is profiled with the others left fixed."""
    total = sum(mode.height for mode in estimate.modes)
    for k, mode in enumerate(estimate.modes):
        for name, posterior, which, warm in _directions(estimate, k):
            bound = posterior.q_bounds[which]
            for share in shares if np.isfinite(bound) else ():
                held = posterior.holding(which, share * bound)
                found = find_mode(held, [warm, *starting_values(held, 2, vary_q=False)])
                solutions = [*estimate.best[:k], found.solution, *estimate.best[k + 1 :]]
                height = total - mode.height + found.height
                yield ProfilePoint(name, share * bound, share, height, solutions)


def _directions(estimate: Estimate, k: int) -> Iterator[tuple[str, Posterior, int, np.ndarray]]:
    """For each q: its name, a posterior in which it is free, its place, and the other values."""
    mode: Mode = estimate.modes[k]
    posterior, first = mode.posterior, mode.posterior.kernel_size
    for which, name in enumerate(estimate.names[k][first:]):
        yield name, posterior, which, np.delete(mode.values, first + which)
    if posterior.size > first:
        return
    labels, columns = estimate.problem.layout.labels, estimate.problem.groups[k].columns
    for own, column in zip(np.eye(len(columns)), columns, strict=True):
        freed = replace(posterior, fixed_q=posterior.fixed_q * (1 - own), q_map=own[:, None])
        yield f"q[{labels[column]}]" if len(labels) > 1 else "q", freed, 0, mode.values
