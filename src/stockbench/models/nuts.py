"""The No-U-Turn sampler, by nutpie, for any log density with a gradient."""

import ctypes
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from stockbench.arrays import Floats, Mask
from stockbench.models import compat
from stockbench.models.chains import MOST_DIVERGENT, convergence_faults, not_converged
from stockbench.models.settings import Count, Proportion, Settings
from stockbench.models.threads import one_blas_thread

LogDensity = Callable[[Floats], tuple[float, Floats]]
DEEPEST = 10
MEND = "Raise `draws` or `retries`, or simplify the model."


class NutsSettings(Settings):
    """Each of up to `retries` further attempts doubles `draws` and `tune`, and takes smaller steps
    if the last one diverged. After a near miss, the first adds as many draws again."""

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
        return not_converged(self.faults, MEND)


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
    target, kept = settings.target_accept, None
    for attempt in range(settings.retries + 1):
        level = 0 if kept else attempt
        effort = settings.replace(
            draws=settings.draws * 2**level, tune=settings.tune * 2**level, target_accept=target
        )
        points, diverging = _run(
            log_density, start, effort, min(first_depth + 2 * level, DEEPEST), rng
        )
        if kept:
            points, diverging = (
                np.hstack([kept.points, points]),
                np.hstack([kept.diverging, diverging]),
            )
        chains, divergences = monitored(points), int(diverging.sum())
        samples = Samples(
            points, diverging, convergence_faults(chains, divergences), attempt + 1, target
        )
        if not samples.faults:
            break
        if diverging.mean() >= MOST_DIVERGENT:
            target = 1 - (1 - target) / 3
        near_miss = attempt == 0 and not convergence_faults(chains, divergences, slack=2)
        kept = samples if near_miss else None
    return samples


def _on_this_thread(log_density: LogDensity, errors: list[Exception]) -> LogDensity:
    """The density for nutpie's own thread. What it raises goes to `errors`, since nutpie would
    panic, and that is no Exception."""
    # Python's state for the thread would otherwise be built and freed at every gradient, for a
    # quarter of the whole cost. A few kilobytes stay behind from each run.
    ctypes.pythonapi.PyGILState_Ensure()
    one_blas_thread()  # MKL and OpenMP are limited thread by thread. It takes effect at once.

    def guarded(point: Floats) -> tuple[float, Floats]:
        try:
            if not errors:
                return log_density(point)
        except Exception as error:
            errors.append(error)
        return -np.inf, np.zeros(len(point))

    return guarded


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

    size, errors = len(start(rng)), list[Exception]()
    model = from_pyfunc(
        size,
        lambda: _on_this_thread(log_density, errors),
        lambda *_: lambda point: {"point": np.array(point)},
        [np.dtype(float)],
        [(size,)],
        ["point"],
        make_initial_point_fn=lambda seed: start(np.random.default_rng(seed)),
    )
    # One core, since the density holds the GIL and may reuse its arrays. Not blocking, since nutpie
    # would otherwise swallow Ctrl-C and return part of a chain.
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
    except Exception:
        if not errors:
            raise
    if errors:
        raise errors[0]
    return trace.posterior["point"].to_numpy(), trace.sample_stats["diverging"].to_numpy()
