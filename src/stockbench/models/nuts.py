"""The No-U-Turn sampler, by nutpie, for any log density with a gradient."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from stockbench.arrays import Floats, Mask
from stockbench.models import compat
from stockbench.models.chains import MOST_DIVERGENT, convergence_faults, not_converged
from stockbench.models.settings import Count, Proportion, Settings

LogDensity = Callable[[Floats], tuple[float, Floats]]
DEEPEST = 10


class NutsSettings(Settings):
    """Each of up to `retries` further attempts doubles `draws` and `tune`, and takes smaller steps
    if the last one diverged."""

    chains: Count = 4
    draws: Annotated[int, Field(ge=20)] = 1500
    tune: Annotated[int, Field(ge=50)] = 300
    target_accept: Proportion = 0.9
    retries: Annotated[int, Field(ge=0)] = 2


@dataclass(frozen=True)
class Samples:
    points: Floats
    """(chain, draw, coordinate)"""
    diverging: Mask
    faults: list[str]
    attempts: int
    target_accept: float

    def note(self) -> str:
        chains, draws = self.diverging.shape
        tries = f", at attempt {self.attempts}" if self.attempts > 1 else ""
        return (
            f"Sampled by NUTS: {chains} chains of {draws} draws with target acceptance "
            f"{self.target_accept:.3g}{tries}."
        )

    def caution(self) -> str:
        return not_converged(self.faults, "Raise `draws` or `retries`, or simplify the model.")


def sample(
    log_density: LogDensity,
    start: Callable[[np.random.Generator], Floats],
    monitored: Callable[[Floats], Mapping[str, Floats]],
    settings: NutsSettings,
    rng: np.random.Generator,
    first_depth: int = DEEPEST,
) -> Samples:
    """Sample until the `monitored` quantities converge or the retries are spent.

    A first attempt's trajectories have under 2^`first_depth` steps. Retries allow longer ones.
    """
    target = settings.target_accept
    for attempt in range(settings.retries + 1):
        effort = settings.replace(
            draws=settings.draws * 2**attempt, tune=settings.tune * 2**attempt, target_accept=target
        )
        depth = min(first_depth + 2 * attempt, DEEPEST)
        points, diverging = _run(log_density, start, effort, depth, rng)
        faults = convergence_faults(monitored(points), int(diverging.sum()))
        samples = Samples(points, diverging, faults, attempt + 1, target)
        if not faults:
            break
        if diverging.mean() >= MOST_DIVERGENT:
            target = 1 - (1 - target) / 3
    return samples


def _run(
    log_density: LogDensity,
    start: Callable[[np.random.Generator], Floats],
    settings: NutsSettings,
    depth: int,
    rng: np.random.Generator,
) -> tuple[Floats, Mask]:
    adaptation = compat.low_rank_adaptation()
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    size = len(start(rng))
    model = from_pyfunc(
        size,
        lambda: log_density,
        lambda *_: lambda point: {"point": np.array(point)},
        [np.dtype(float)],
        [(size,)],
        ["point"],
        make_initial_point_fn=lambda seed: start(np.random.default_rng(seed)),
    )
    # One core, since the density holds the GIL. Not blocking, since nutpie would otherwise
    # swallow Ctrl-C and return part of a chain.
    sampler = nutpie.sample(
        model,
        chains=settings.chains,
        draws=settings.draws,
        tune=settings.tune,
        target_accept=settings.target_accept,
        maxdepth=depth,
        seed=int(rng.integers(2**63)),
        cores=1,
        save_warmup=False,
        progress_bar=False,
        blocking=False,
        **adaptation,
    )
    try:
        trace = sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    return trace.posterior["point"].to_numpy(), trace.sample_stats["diverging"].to_numpy()
