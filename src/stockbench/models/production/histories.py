"""A fitted production model as an operating model."""

import numpy as np

from stockbench.models.history import History
from stockbench.models.production.draws import Draws
from stockbench.models.production.projections import carry_forward


def draw_history(draw: Draws, steps: int, rng: np.random.Generator) -> History:
    """Simulate new data from one posterior draw's biomass.

    The stock is carried on for `steps` more years at its last harvest rate.
    """
    problem, status = draw.problem, draw.status(draw.p, draw.catch)
    harvest_rate = np.minimum(np.tile(status["F"][:, -1:], steps), 1)
    future_p, future_catch = carry_forward(draw, np.zeros(steps), harvest_rate, rng)
    future_index = future_p[0, :, None] * np.exp(draw.future_log_qk(steps, rng)[0])
    expected_index = np.vstack([np.exp(draw.index_moments()[0][0]), future_index])
    future_variance = np.tile(problem.known_variance.mean(axis=0), (steps, 1))
    variance = np.vstack([problem.known_variance, future_variance]) + draw.independent_variance
    index = expected_index * rng.lognormal(0, np.sqrt(variance))
    catch_cv = np.pad(problem.catch_cv, (0, steps), "edge")
    reported_catch = np.append(draw.catch, future_catch) * rng.lognormal(0, catch_cv)
    truth = {
        "MSY": draw.reference_points()["MSY"].item(),
        "B_Bmsy": status["B_Bmsy"][0, -1],
        "U_Umsy": status["F_Fmsy"][0, -1],
    }
    return History(index, expected_index, reported_catch[:, None], truth)
