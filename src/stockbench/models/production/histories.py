"""A fitted production model as an operating model."""

import numpy as np

from stockbench.models.history import History
from stockbench.models.production.draws import Draws
from stockbench.models.production.projections import carry_forward


def draw_history(draw: Draws, steps: int, rng: np.random.Generator) -> History:
    """One posterior draw's biomass is surveyed afresh, and carried on at its last harvest rate."""
    problem, status = draw.problem, draw.status(draw.p, draw.catch)
    rate = np.minimum(np.tile(status["F"][:, -1:], steps), 1)
    ahead, taken = carry_forward(draw, np.zeros(steps), rate, rng)
    expected = np.append(draw.p, ahead)[:, None] * np.exp(draw.log_qk)
    known = problem.known_variance
    variance = np.vstack([known, np.tile(known.mean(axis=0), (steps, 1))]) + draw.added_variance
    catch_cv = np.pad(problem.catch_cv, (0, steps), "edge")
    return History(
        expected * rng.lognormal(0, np.sqrt(variance)),
        expected,
        (np.append(draw.catch, taken) * rng.lognormal(0, catch_cv))[:, None],
        {
            "MSY": draw.reference_points()["MSY"].item(),
            "B_Bmsy": status["B_Bmsy"][0, -1],
            "U_Umsy": status["F_Fmsy"][0, -1],
        },
    )
