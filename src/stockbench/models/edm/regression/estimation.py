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
"""One solution for each group. Side by side, their strata are those of the whole panel."""


@dataclass(frozen=True)
class Estimate:
    """The posterior mode of each group of strata, and its draws if it was sampled."""

    problem: Problem
    modes: list[Mode]
    draws: list[Floats]
    """For each group, (chain, draw, parameter). Empty for an optimised fit."""
    samples: list[Samples]
    notes: list[str]

    @cached_property
    def at_mode(self) -> Solutions:
        return [mode.solution for mode in self.modes]

    @cached_property
    def function_cache(self) -> dict[tuple[str, int], list[FunctionDraws]]:
        """The functions drawn for the last forecast from the mode, by random state and size.

        Drawing them is most of a forecast's cost, and catch options can share them.
        """
        return {}

    @property
    def names(self) -> list[list[str]]:
        """The names of each group's free parameters."""
        # A pairwise matrix fixes the ρ that the problem would estimate.
        return [
            [name for name in group.names if name != "rho" or mode.posterior.rho is None]
            for group, mode in zip(self.problem.groups, self.modes, strict=True)
        ]

    def thinned(self, limit: int) -> Iterator[Solutions]:
        """Yield up to `limit` evenly spaced posterior draws."""
        flat = [evenly_thinned(draws.reshape(-1, draws.shape[-1]), limit) for draws in self.draws]
        for k in range(len(flat[0])):
            yield [
                mode.posterior.solution(values[k])
                for mode, values in zip(self.modes, flat, strict=True)
            ]


def q_of(solutions: Solutions) -> Floats:
    return np.concatenate([solution.q for solution in solutions])


def optimise(problem: Problem, posterior: Posterior) -> Mode:
    settings = problem.settings
    # GPEDM's objective has a false peak at q's bound, so its search starts only at half the bound.
    vary_q = settings.q_objective != "gpedm"
    return find_mode(posterior, starting_values(posterior, settings.starts, vary_q=vary_q))


def estimate(problem: Problem, rng: np.random.Generator) -> Estimate:
    settings = problem.settings
    modes = [optimise(problem, group.posterior) for group in problem.groups]
    notes = []
    if settings.rho == "pairwise" and len(problem.layout.labels) > 1:
        rho = pairwise_rho(problem, modes[0].solution.q)
        if np.linalg.eigvalsh(rho)[0] < 0:
            from statsmodels.stats.correlation_tools import corr_clipped

            clipped = corr_clipped(rho)
            notes.append(
                "The pairwise ρ did not form a correlation matrix. Clipping its negative "
                f"eigenvalues moved each by at most {np.abs(clipped - rho).max():.3f}."
            )
            rho = clipped
        modes = [optimise(problem, replace(modes[0].posterior, rho=rho))]
    optimised = Estimate(problem, modes, [], [], notes)
    if settings.method == "optimise":
        return optimised
    runs = [
        sampler.sample(mode.posterior, mode.values, names, settings.sampler, rng)
        for mode, names in zip(modes, optimised.names, strict=True)
    ]
    return replace(
        optimised, draws=[draws for draws, _ in runs], samples=[samples for _, samples in runs]
    )


def pairwise_rho(problem: Problem, q: Floats) -> Floats:
    """Return the matrix of dynamic correlations, fitting each pair of strata alone at this q."""
    rho = np.eye(len(q))
    for first, second in combinations(range(len(q)), 2):
        pair = problem.group([first, second]).posterior
        pair = replace(pair, rho=None, fixed_q=q[[first, second]], q_map=np.zeros((2, 0)))
        rho[first, second] = rho[second, first] = optimise(problem, pair).solution.kernel.rho[0, 1]
    return rho


def parameter_values(estimate: Estimate) -> dict[str, Floats]:
    """Return each free parameter's draws (chain, draw) or its mode, in its convention's units."""
    values: dict[str, Floats] = {}
    for k, (mode, names) in enumerate(zip(estimate.modes, estimate.names, strict=True)):
        group_values = (estimate.draws[k] if estimate.draws else mode.values).copy()
        if mode.posterior.unscaled:
            scales, inputs = mode.solution.design.scales, mode.posterior.embedding.input_count
            group_values[:inputs] = np.sqrt(group_values[:inputs]) / scales.x_sd[0]
            group_values[inputs : inputs + 2] *= scales.y_sd**2
        values |= dict(zip(names, np.moveaxis(group_values, -1, 0), strict=True))
    return values


def optimiser_report(estimate: Estimate) -> pd.DataFrame:
    labels = estimate.problem.layout.labels
    rows = {
        ", ".join(labels[column] for column in group.columns): {
            "log_posterior": mode.log_posterior,
            "gradient": mode.gradient,
            "starts": len(mode.start_log_posteriors),
            "starts_at_best": sum(
                reached > mode.log_posterior - 0.01 for reached in mode.start_log_posteriors
            ),
            "at_bounds": [
                name for name, at_bound in zip(names, mode.at_bounds, strict=True) if at_bound
            ],
        }
        for group, mode, names in zip(
            estimate.problem.groups, estimate.modes, estimate.names, strict=True
        )
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("strata")
