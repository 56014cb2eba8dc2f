"""A step that redraws W one survey at a time, where the moving states are the surveys' walks.

Under the inverse-Wishart prior, the regression of one survey's evolutions on the others' is
independent of the others' own covariance, and normal–inverse-gamma. Given the other walks, that
survey is therefore a `local_level` regression on them, in which only its observed years count.
"""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats, Ints
from stockbench.models.dlm.local_level import (
    Problem,
    Regression,
    fill_survey,
    static_columns,
    update,
)
from stockbench.models.dlm.matrices import compiled
from stockbench.models.dlm.system import System


class Walks(NamedTuple):
    applies: bool
    static: Ints
    prior_inverse: Floats
    """The inverse of W's prior scale."""
    contrast: Floats
    room: Regression

    @classmethod
    def of(cls, system: System) -> "Walks":
        blocks, years, surveys = system.y.shape
        p, n, _ = system.sizes[0]
        applies = bool(
            blocks == 1
            and p == n == surveys
            and not system.ar.any()
            and (system.G[0] == np.eye(n)).all()
            and (system.F[0, :, :-1, :p] == np.eye(p)).all()
        )
        static = static_columns(system) if applies else np.zeros((0, 0), dtype=np.int64)
        inverse = np.linalg.inv(system.W_prior[0]) if applies else np.zeros((0, 0))
        room = Regression.room_for(years, surveys + static.shape[1])
        return cls(applies, static, inverse, np.zeros(surveys), room)


@compiled
def redraw_survey(
    system: System,
    walks: Walks,
    survey: int,
    y: Floats,
    V: Floats,
    W_inverse: Floats,
    states: Floats,
    rng: np.random.Generator,
) -> None:
    """In place: its V, its row of W's inverse, its walk and its static coefficients."""
    room, inverse, contrast = walks.room, walks.prior_inverse, walks.contrast
    (years, p), columns, scale = y.shape, room.columns, system.W_prior
    k = fill_survey(room, system, y, survey, walks.static, p - 1)
    for i in range(p - 1):
        other = i + (i >= survey)
        prior_slope = -inverse[survey, other] / inverse[survey, survey]
        contrast[other] = -prior_slope
        for j in range(i + 1):
            room.precision_times_W[i, j] = scale[0, other, j + (j >= survey)]
        for t in range(years):
            columns[t, i] = states[t + 1, other] - states[0, other]
            columns[t, k] -= prior_slope * columns[t, i]
    shape, residual_scale = (p + 2) / 2, 0.5 / inverse[survey, survey]
    start, V_scale = system.variance[0, survey], system.V_prior[0, survey]
    problem = Problem(0, years, k, p - 1, start, V_scale, shape, residual_scale)
    V[survey], residual = update(room, problem, V[survey], 1 / W_inverse[survey, survey], rng)

    # The survey's evolution less its regression on the others is contrast·w.
    for i in range(p - 1):
        contrast[i + (i >= survey)] -= room.coefficients[i]
    contrast[survey] = 1.0
    for t in range(years + 1):
        level = system.mean[0, survey] + room.path[t]
        for other in range(p):
            if other != survey:
                level -= contrast[other] * (states[t, other] - states[0, other])
        states[t, survey] = level
        for i in range(p - 1, k):
            column = walks.static[survey, i - (p - 1)]
            states[t, column] = system.mean[0, column] + room.coefficients[i]
    for i in range(p):
        for j in range(p):
            if i != survey and j != survey:
                old = W_inverse[i, survey] * W_inverse[survey, j] / W_inverse[survey, survey]
                W_inverse[i, j] += contrast[i] * contrast[j] / residual - old
    for i in range(p):
        W_inverse[i, survey] = W_inverse[survey, i] = contrast[i] / residual
