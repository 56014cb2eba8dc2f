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
REMEDY = "Raise `draws`, `retries` or `gradients` in `sampler`, or simplify the model."
GRADIENTS_A_DRAW = 400


class NutsSettings(Settings):
    """How long NUTS runs."""

    chains: Count = Field(4, description="Number of chains.")
    draws: Annotated[int, Field(ge=20)] = Field(1500, description="Draws kept from each chain.")
    tune: Annotated[int, Field(ge=50)] = Field(300, description="Tuning draws for each chain.")
    target_accept: Proportion = Field(0.9, description="A higher value makes smaller steps.")
    retries: Annotated[int, Field(ge=0)] = Field(
        2, description="Further attempts if the chains fall short. Each doubles the draws."
    )
    gradients: Annotated[int, Field(ge=1000)] | None = Field(
        None,
        description="The budget for all attempts, in evaluations of the gradient. By default it is "
        f"{GRADIENTS_A_DRAW} for each draw and tuning draw of the first attempt.",
    )

    @property
    def budget(self) -> int:
        return self.gradients or GRADIENTS_A_DRAW * self.chains * (self.draws + self.tune)


class Space(ABC):
    """A posterior in the coordinates in which it is sampled.

    Attributes:
        density, data: A compiled `trajectories.Density`, and its last argument.
        factor: A first guess at the Cholesky factor of the leading coordinates' covariance. The
            sampler learns their correlations, and only the scales of the others.
    """

    density: Any
    data: Any
    factor: Floats

    @abstractmethod
    def start(self, rng: np.random.Generator) -> Floats:
        """A position of finite density, scattered more widely than the posterior if need be."""

    def raise_errors(self) -> None:  # noqa: B027  Compiled densities raise none.
        """Raise what the density could not raise through compiled code."""


@dataclass(frozen=True)
class Samples:
    points: Floats
    """(chain, draw, coordinate)"""
    diverging: Mask
    faults: list[str]
    attempts: int
    target_accept: float
    near_miss: bool = False
    gradients: int = 0
    """How many were taken, or 0 where that was not recorded."""
    budget: int = 0

    def note(self) -> str:
        chains, draws = self.diverging.shape
        tries = f", at attempt {self.attempts}" if self.attempts > 1 else ""
        work = f" It took {self.gradients:,} of its budget of {self.budget:,} gradients."
        return (
            f"Sampled by NUTS: {chains} chains of {draws} draws with target acceptance "
            f"{self.target_accept:.3g}{tries}.{work if self.gradients else ''}"
        )

    def caution(self) -> str:
        return not_converged(self.faults, REMEDY, self.near_miss)


def sample(
    log_density: LogDensity,
    start: Callable[[np.random.Generator], Floats],
    monitored: Callable[[Floats], Mapping[str, Floats]],
    settings: NutsSettings,
    rng: np.random.Generator,
) -> Samples:
    """`sample_space` for a density that is written in Python."""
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
            values, divergences = monitored(points), int(diverging.sum())
            faults = convergence_faults(values, divergences)
            near_miss = bool(faults) and nearly_converged(values, divergences)
            if not faults or attempt > settings.retries or chains.spent:
                break
            count, diverged = points.shape[1], diverging.mean() >= MOST_DIVERGENT
            if near_miss and not diverged:
                more, more_diverging = chains.draw(count)
                points = np.hstack([points, more])
                diverging = np.hstack([diverging, more_diverging])
            elif chains.can_afford(2 * count + settings.tune * 2**attempt):
                stricter = 1 - (1 - target) / 3 if diverged else target
                chains.tune(settings.tune * 2**attempt, stricter)
                again, diverging_again = chains.draw(2 * count)
                if again.shape[1] >= count:  # The budget may have cut it short.
                    points, diverging, target = again, diverging_again, stricter
            else:
                faults.append(f"its budget of {budget:,} gradients cannot pay for another attempt")
                break
    if faults and chains.spent:
        faults.append(f"its budget of {budget:,} gradients is spent")
    return Samples(points, diverging, faults, attempt, target, near_miss, chains.gradients, budget)
