"""Estimating a problem's parameters: the mode, and draws where they are asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.models.edm.regression import sampler
from stockbench.models.edm.regression.gaussian_process import FunctionDraws
from stockbench.models.edm.regression.posterior import Posterior, Solution
from stockbench.models.edm.regression.problem import Problem
from stockbench.models.edm.regression.search import Mode, find_mode, starting_values
from stockbench.models.sampling.chains import evenly_thinned
from stockbench.models.sampling.nuts import Samples

Solutions = list[Solution]
"""One for each group, so that their strata side by side are the panel's."""


@dataclass(frozen=True)
class Estimate:
    problem: Problem
    modes: list[Mode]
    draws: list[Floats]
    """For each group, (chain, draw, parameter). Empty for an optimised fit."""
    samples: list[Samples]
    notes: list[str]

    @cached_property
    def best(self) -> Solutions:
        return [mode.solution for mode in self.modes]

    @cached_property
    def functions(self) -> dict[tuple[str, int], list[FunctionDraws]]:
        """Those of the last forecast from the mode, by its random state and number of draws. Catch
        options share them, and drawing them is most of a forecast's cost."""
        return {}

    @property
    def names(self) -> list[list[str]]:
        # A pairwise matrix fixes the ρ that the problem would estimate.
        return [
            [name for name in group.names if name != "rho" or mode.posterior.rho is None]
            for group, mode in zip(self.problem.groups, self.modes, strict=True)
        ]

    def thinned(self, most: int) -> Iterator[Solutions]:
        """Up to `most` evenly spaced posterior draws."""
        flat = [evenly_thinned(draws.reshape(-1, draws.shape[-1]), most) for draws in self.draws]
        for k in range(len(flat[0])):
            yield [
                mode.posterior.solution(values[k])
                for mode, values in zip(self.modes, flat, strict=True)
            ]


def q_of(solutions: Solutions) -> Floats:
    return np.concatenate([solution.q for solution in solutions])


def optimise(problem: Problem, posterior: Posterior) -> Mode:
    """GPEDM's objective has an artefact at q's bound, so it is searched only from half of it."""
    settings = problem.settings
    local = settings.q_objective == "gpedm"
    return find_mode(posterior, starting_values(posterior, settings.starts, vary_q=not local))


def estimate(problem: Problem, rng: np.random.Generator) -> Estimate:
    settings = problem.settings
    modes = [optimise(problem, group.posterior) for group in problem.groups]
    notes = []
    if settings.rho == "pairwise" and len(problem.layout.labels) > 1:
        rho = pairwise_rho(problem, modes[0].solution.q)
        if np.linalg.eigvalsh(rho)[0] < 0:
            from statsmodels.stats.correlation_tools import corr_clipped

            mended = corr_clipped(rho)
            notes.append(
                "The pairwise ρ did not form a correlation matrix. Clipping its negative "
                f"eigenvalues moved each by at most {np.abs(mended - rho).max():.3f}."
            )
            rho = mended
        modes = [optimise(problem, replace(modes[0].posterior, rho=rho))]
    found = Estimate(problem, modes, [], [], notes)
    if settings.method == "optimise":
        return found
    runs = [
        sampler.sample(mode.posterior, mode.values, names, settings.sampler, rng)
        for mode, names in zip(modes, found.names, strict=True)
    ]
    return replace(found, draws=[run[0] for run in runs], samples=[run[1] for run in runs])


def pairwise_rho(problem: Problem, q: Floats) -> Floats:
    """The dynamic correlation of each pair of strata, fitted by themselves at this q."""
    rho = np.eye(len(q))
    for first, second in combinations(range(len(q)), 2):
        pair = problem.group([first, second]).posterior
        pair = replace(pair, rho=None, fixed_q=q[[first, second]], q_map=np.zeros((2, 0)))
        rho[first, second] = rho[second, first] = optimise(problem, pair).solution.kernel.rho[0, 1]
    return rho


def parameter_values(estimate: Estimate) -> dict[str, Floats]:
    """Each free parameter as (chain, draw), or its one value, in its convention's own units."""
    values: dict[str, Floats] = {}
    for k, (mode, names) in enumerate(zip(estimate.modes, estimate.names, strict=True)):
        own = (estimate.draws[k] if estimate.draws else mode.values).copy()
        if mode.posterior.unscaled:
            scales, inputs = mode.solution.design.scales, mode.posterior.embedding.inputs
            own[:inputs] = np.sqrt(own[:inputs]) / scales.x_sd[0]
            own[inputs : inputs + 2] *= scales.y_sd**2
        values |= dict(zip(names, np.moveaxis(own, -1, 0), strict=True))
    return values


def optimiser_report(estimate: Estimate) -> pd.DataFrame:
    labels = estimate.problem.layout.labels
    rows = {
        ", ".join(labels[column] for column in group.columns): {
            "log_posterior": mode.height,
            "gradient": mode.gradient,
            "starts": len(mode.heights),
            "starts_at_best": sum(height > mode.height - 0.01 for height in mode.heights),
            "at_bounds": [name for name, at in zip(names, mode.at_bounds, strict=True) if at],
        }
        for group, mode, names in zip(
            estimate.problem.groups, estimate.modes, estimate.names, strict=True
        )
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("strata")
