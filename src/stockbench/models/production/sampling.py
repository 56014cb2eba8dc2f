"""Drawing from the posterior: by NUTS, or straight from the priors where there is no index."""

import numpy as np

from stockbench.models.production import prior_predictive
from stockbench.models.production.draws import Draws, Posterior
from stockbench.models.production.problem import Problem
from stockbench.models.production.sampler_setup import ProductionSpace
from stockbench.models.sampling import nuts
from stockbench.threads import one_blas_thread


def sample(problem: Problem, rng: np.random.Generator) -> Posterior:
    """Draw from the problem's posterior."""
    settings = problem.settings.sampler
    if not problem.stock.surveys:
        # With no likelihood, the priors' surviving stocks are the posterior, if enough survive.
        count = settings.chains * settings.draws
        draws, share_kept = prior_predictive.simulate(problem, count, rng)
        if len(draws) == count:
            note = (
                f"With no index, {count} independent stocks were drawn from the priors: the "
                f"{share_kept:.1%} that bore the catch and met the priors on status."
            )
            return Posterior(draws, settings.chains, diverging=None, note=note, faults=[])
    with one_blas_thread():
        space = ProductionSpace(problem)
    samples = nuts.sample_space(
        space,
        lambda positions: Draws(problem, space.points(positions)).monitored(settings.chains),
        settings,
        rng,
    )
    return Posterior(
        Draws(problem, space.points(samples.points)),
        settings.chains,
        samples.diverging,
        samples.note(),
        samples.faults,
        samples.near_miss,
    )
