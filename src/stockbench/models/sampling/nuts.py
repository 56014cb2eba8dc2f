"""The No-U-Turn sampler: tuning, retries and the budget of work. `trajectories` has the chains."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from stockbench.arrays import Floats, Mask
from stockbench.models.sampling.chains import (
    MOST_DIVERGENT,
    convergence_faults,
    nearly_converged,
    not_converged,
)
from stockbench.models.settings import Count, Proportion, Settings
from stockbench.threads import one_blas_thread

LogDensity = Callable[[Floats], tuple[float, Floats]]
"""A function from a position to its log density and gradient."""
REMEDY = "Raise `draws`, `retries` or `gradients` in `sampler`, or simplify the model."
GRADIENTS_PER_DRAW = 400


class NutsSettings(Settings):
    """How long the No-U-Turn sampler (NUTS) runs.

    A model takes these as a dict in its `sampler` setting, and may have its own defaults for them.
    """

    chains: Count = Field(4, description="The number of chains. JABBA's `nc`.")
    draws: Annotated[int, Field(ge=20)] = Field(
        1500, description="The number of draws kept from each chain in the first attempt."
    )
    tune: Annotated[int, Field(ge=50)] = Field(
        300,
        description="The number of tuning draws for each chain. They set the step size and the "
        "scales, and are then discarded, like JABBA's burn-in `nb`.",
    )
    target_accept: Proportion = Field(
        0.9,
        description="The mean acceptance probability to which the step size is tuned. A higher "
        "value gives smaller steps, which are slower but diverge less often.",
    )
    retries: Annotated[int, Field(ge=0)] = Field(
        2,
        description="The most further attempts to make if the chains have not converged. Each "
        "doubles the number of draws.",
    )
    gradients: Annotated[int, Field(ge=1000)] | None = Field(
        None,
        description="The budget of work for all attempts, in evaluations of the gradient. None "
        f"means {GRADIENTS_PER_DRAW} for each draw and tuning draw of the first attempt.",
    )

    @property
    def budget(self) -> int:
        """The most gradients that may be evaluated, with the default worked out."""
        return self.gradients or GRADIENTS_PER_DRAW * self.chains * (self.draws + self.tune)


class Space(ABC):
    """A posterior in the coordinates in which it is sampled.

    Attributes
    ----------
    density : trajectories.Density
        The compiled log density.
    data : object
        The last argument of `density`.
    factor : ndarray
        A first guess at the Cholesky factor of the leading coordinates' covariance. The sampler
        learns the correlations of those coordinates, and only the scales of the others.
    """

    density: Any
    data: Any
    factor: Floats

    @abstractmethod
    def start(self, rng: np.random.Generator) -> Floats:
        """Draw a chain's start. Its density must be finite, and starts should be widely spread."""

    def raise_errors(self) -> None:  # noqa: B027  Compiled densities raise none.
        """Raise any error that the density could not raise through compiled code."""


@dataclass(frozen=True)
class Samples:
    """The sampler's draws, and how the sampling went.

    Attributes
    ----------
    points : ndarray
        The positions, as (chain, draw, coordinate).
    diverging : ndarray
        Whether each draw diverged, as (chain, draw).
    faults : list of str
        Each way in which the chains fell short of converging.
    attempts : int
        The number of attempts, the first included.
    target_accept : float
        The target acceptance with which these draws were made.
    near_miss : bool
        Whether there are faults, but only small ones.
    gradients, budget : int
        The gradients that were evaluated and allowed, or 0 where that was not recorded.
    """

    points: Floats
    diverging: Mask
    faults: list[str]
    attempts: int
    target_accept: float
    near_miss: bool = False
    gradients: int = 0
    budget: int = 0

    def note(self) -> str:
        """Describe the sampling for a fit's notes."""
        chains, draws = self.diverging.shape
        attempt = f", at attempt {self.attempts}" if self.attempts > 1 else ""
        note = (
            f"Sampled by NUTS: {chains} chains of {draws} draws with target acceptance "
            f"{self.target_accept:.3g}{attempt}."
        )
        if self.gradients:
            note += f" It took {self.gradients:,} of its budget of {self.budget:,} gradients."
        return note

    def caution(self) -> str:
        """Describe the faults, and their remedy, for a fit's cautions."""
        return not_converged(self.faults, REMEDY, self.near_miss)


def sample(
    log_density: LogDensity,
    start: Callable[[np.random.Generator], Floats],
    monitored: Callable[[Floats], Mapping[str, Floats]],
    settings: NutsSettings,
    rng: np.random.Generator,
) -> Samples:
    """Run `sample_space` on a density that is written in Python."""
    from stockbench.models.sampling.python_density import PythonSpace

    with PythonSpace(log_density, start, len(start(rng))) as space:
        return sample_space(space, monitored, settings, rng)


def sample_space(
    space: Space,
    monitored: Callable[[Floats], Mapping[str, Floats]],
    settings: NutsSettings,
    rng: np.random.Generator,
) -> Samples:
    """Sample until the `monitored` quantities converge, or the retries or the budget are spent.

    `monitored` turns positions into named quantities, each as (chain, draw).

    After a near miss, a retry adds as many draws again. Otherwise it tunes for longer, with smaller
    steps if there were divergences, and replaces the draws with twice as many.
    """
    from stockbench.models.sampling.tuning import Chains

    target, budget = settings.target_accept, settings.budget
    with one_blas_thread():
        chains = Chains(space, settings.chains, budget, rng)
        chains.tune(settings.tune, target)
        points, diverging = chains.draw(settings.draws)
        for attempt in range(1, settings.retries + 2):
            values = monitored(points)
            divergences = int(diverging.sum())
            faults = convergence_faults(values, divergences)
            near_miss = bool(faults) and nearly_converged(values, divergences)
            if not faults or attempt > settings.retries or chains.spent:
                break
            count = points.shape[1]
            diverged = diverging.mean() >= MOST_DIVERGENT
            if near_miss and not diverged:
                more_points, more_diverging = chains.draw(count)
                points = np.hstack([points, more_points])
                diverging = np.hstack([diverging, more_diverging])
            elif chains.can_afford(2 * count + settings.tune * 2**attempt):
                new_target = 1 - (1 - target) / 3 if diverged else target
                chains.tune(settings.tune * 2**attempt, new_target)
                new_points, new_diverging = chains.draw(2 * count)
                if new_points.shape[1] >= count:  # The budget may have cut it short.
                    points, diverging, target = new_points, new_diverging, new_target
            else:
                faults.append(f"its budget of {budget:,} gradients cannot pay for another attempt")
                break
    if faults and chains.spent:
        faults.append(f"its budget of {budget:,} gradients is spent")
    return Samples(points, diverging, faults, attempt, target, near_miss, chains.gradients, budget)
