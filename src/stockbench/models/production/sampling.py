"""Drawing from the posterior: by NUTS, or straight from the priors where there is no index."""

import numpy as np

from stockbench.models.production import beliefs
from stockbench.models.production.draws import Draws, Posterior
from stockbench.models.production.problem import Problem
from stockbench.models.production.space import ProductionSpace
from stockbench.models.sampling import nuts
from stockbench.threads import one_blas_thread


def sample(problem: Problem, rng: np.random.Generator) -> Posterior:
    settings = problem.settings.sampler
    if not problem.stock.surveys:
        # With no likelihood, the priors' surviving stocks are the posterior, if enough survive.
        count = settings.chains * settings.draws
        draws, kept = beliefs.simulated(problem, count, rng)
        if len(draws) == count:
            note = (
                f"With no index, {count} independent stocks were drawn from the priors: the "
                f"{kept:.1%} that bore the catch and met the priors on status."
            )
            return Posterior(draws, settings.chains, None, note, [])
    with one_blas_thread():
        space = ProductionSpace(problem)
    samples = nuts.sample_space(
        space,
        lambda positions: Draws(problem, space.points(positions)).monitored(settings.chains),
        settings,
        rng,
    )
    draws = Draws(problem, space.points(samples.points))
    outcome = (samples.diverging, samples.note(), samples.faults, samples.near_miss)
    return Posterior(draws, settings.chains, *outcome)
