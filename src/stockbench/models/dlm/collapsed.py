"""An extra Gibbs step that redraws the process covariance, W, one survey at a time.

It applies when the time-varying states are exactly the surveys' random walks. Under the
inverse-Wishart prior, the regression of one survey's process errors on the others' has a
normal–inverse-gamma prior, and is independent of the covariance among the others. Given the other
walks, that survey is therefore a `local_level` regression on them, in which only its observed years
count. See "Surveys that seldom overlap" in docs/dlm.md.
"""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats, Ints
from stockbench.models.dlm.local_level import (
    Regression,
    Specification,
    fill_survey,
    find_static_columns,
    update,
)
from stockbench.models.dlm.matrices import compiled
from stockbench.models.dlm.system import System


class Walks(NamedTuple):
    """The constants and scratch space of `redraw_survey`."""

    applies: bool
    """Whether the model's moving states are exactly one random walk for each survey."""
    static_columns: Ints
    prior_inverse: Floats
    """The inverse of W's prior scale."""
    contrast: Floats
    """The weights c for which c·w is one survey's evolution less its regression on the others'."""
    regression: Regression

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
        if applies:
            static_columns = find_static_columns(system)
            prior_inverse = np.linalg.inv(system.W_prior[0])
        else:
            static_columns = np.zeros((0, 0), dtype=np.int64)
            prior_inverse = np.zeros((0, 0))
        regression = Regression.allocate(years, surveys + static_columns.shape[1])
        return cls(applies, static_columns, prior_inverse, np.zeros(surveys), regression)


@compiled
def _other_survey(position: int, survey: int) -> int:
    """Return the survey at this position in the list of all surveys but `survey`."""
    return position if position < survey else position + 1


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
    """Redraw, in place, one survey's V, its part of W's inverse, its walk and its coefficients."""
    regression, prior_inverse, contrast = walks.regression, walks.prior_inverse, walks.contrast
    years, p = y.shape
    columns, prior_scale = regression.columns, system.W_prior

    # The first p − 1 regressors are the other surveys' walks.
    k = fill_survey(regression, system, y, survey, walks.static_columns, p - 1)
    for i in range(p - 1):
        other = _other_survey(i, survey)
        prior_slope = -prior_inverse[survey, other] / prior_inverse[survey, survey]
        contrast[other] = -prior_slope
        for j in range(i + 1):
            regression.precision_times_W[i, j] = prior_scale[0, other, _other_survey(j, survey)]
        for t in range(years):
            columns[t, i] = states[t + 1, other] - states[0, other]
            columns[t, k] -= prior_slope * columns[t, i]
    spec = Specification(
        first=0,
        end=years,
        regressors=k,
        scaled=p - 1,
        start_variance=system.variance[0, survey],
        V_scale=system.V_prior[0, survey],
        W_shape=(p + 2) / 2,
        W_scale=0.5 / prior_inverse[survey, survey],
    )
    residual_variance = 1 / W_inverse[survey, survey]
    V[survey], residual_variance = update(regression, spec, V[survey], residual_variance, rng)

    # Rebuild the survey's walk and static coefficients from the regression's draws.
    for i in range(p - 1):
        contrast[_other_survey(i, survey)] -= regression.coefficients[i]
    contrast[survey] = 1.0
    for t in range(years + 1):
        level = system.mean[0, survey] + regression.path[t]
        for other in range(p):
            if other != survey:
                level -= contrast[other] * (states[t, other] - states[0, other])
        states[t, survey] = level
        for i in range(p - 1, k):
            column = walks.static_columns[survey, i - (p - 1)]
            states[t, column] = system.mean[0, column] + regression.coefficients[i]

    # W's inverse is the other surveys' precision plus c·cᵀ ÷ residual_variance. Replace that term.
    for i in range(p):
        for j in range(p):
            if i != survey and j != survey:
                old = W_inverse[i, survey] * W_inverse[survey, j] / W_inverse[survey, survey]
                W_inverse[i, j] += contrast[i] * contrast[j] / residual_variance - old
    for i in range(p):
        W_inverse[i, survey] = W_inverse[survey, i] = contrast[i] / residual_variance
