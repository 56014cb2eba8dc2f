"""The hierarchical model over stocks, in PyMC.

For one horizon, let y be a stock's log MASE under each model. Then

    y = mean + shared·z + own·z′ + e        z, z′ ~ Normal(0, 1)        e ~ Normal(0, S)

z is one number for the stock: how far any model can improve on the random walk there. Each model
has its own z′. e is the chance of few hindcasts, and its covariance S is estimated from the spread
among origins. `shared` and `own` have half-Student-t priors, and `mean` a flat one.

z, z′ and `mean` are integrated out exactly. Given the rest, `mean` is normal about the average of y
over the stocks, so every stock counts once and the interval is centred on the geometric mean.
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.models import compat
from stockbench.models.sampling import nuts
from stockbench.models.sampling.chains import evenly_thinned

PRIOR_SCALE, PRIOR_TAILS = 0.2, 3
ROUNDING = 1e-6
"""A variance that keeps the covariance positive where two models make the same forecasts."""
SAMPLER = nuts.NutsSettings(draws=500, tune=200, retries=3)
DRAWS_KEPT = 1000


def pymc_model() -> Any:
    """Return the model of `shared` and `own`, with its data still to be set.

    `scatter` is the sums of squares and products of y about its average, and `stocks` their number.
    """
    compat.arviz()  # PyMC imports it, and its announcement would be shown.
    import pymc as pm
    import pytensor.tensor as pt

    with pm.Model() as model:
        scatter, noise = pm.Data("scatter", np.eye(2)), pm.Data("noise", np.eye(2))
        stocks, size = pm.Data("stocks", 2.0), (scatter.shape[0],)
        shared = pm.HalfStudentT("shared", nu=PRIOR_TAILS, sigma=PRIOR_SCALE, shape=size)
        own = pm.HalfStudentT("own", nu=PRIOR_TAILS, sigma=PRIOR_SCALE, shape=size)
        covariance = pt.outer(shared, shared) + pt.diag(own**2 + ROUNDING) + noise
        # Dividing by a usual variance keeps the determinant of many models from underflowing.
        log_determinant = pt.log(pt.linalg.det(covariance / PRIOR_SCALE**2))
        misfit = (pt.linalg.inv(covariance) * scatter).sum()
        pm.Potential("likelihood", -((stocks - 1) * log_determinant + misfit) / 2)
    return model


@cache
def _compiled() -> tuple[Any, Any]:
    """Return the model, and its log density and gradients given log `shared` and log `own`.

    Numba needs no C compiler. It takes half a minute the first time, and PyTensor then keeps the
    code, which serves any number of models.
    """
    model = pymc_model()
    import pytensor
    from pymc.pytensorf import rewrite_pregrad

    logs = [model.rvs_to_values[model[name]] for name in ("shared", "own")]
    with pytensor.config.change_flags(cxx=""):
        density = rewrite_pregrad(model.logp())
        outputs = [density, *pytensor.grad(density, logs)]
        return model, pytensor.function(logs, outputs, mode="NUMBA")


def sample_variation(
    log_mase: pd.DataFrame, noise: Floats, rng: np.random.Generator
) -> tuple[pd.DataFrame, list[str]]:
    """Return draws of `shared` and `own` by model and draw, and any faults of convergence."""
    stocks, size = log_mase.shape
    departures = (log_mase - log_mase.mean()).to_numpy()
    model, density = _compiled()
    data = {"scatter": departures.T @ departures, "noise": noise, "stocks": float(stocks)}
    for name, value in data.items():
        model[name].set_value(value)

    def log_density(position: Floats) -> tuple[float, Floats]:
        # Far out in the tails the covariance overflows, and such a step is simply refused.
        with np.errstate(all="ignore"):
            try:
                value, *gradients = density(position[:size], position[size:])
            except np.linalg.LinAlgError:
                return -np.inf, np.zeros_like(position)
        return (float(value) if np.isfinite(value) else -np.inf), np.concatenate(gradients)

    def spreads(points: Floats) -> dict[str, Floats]:
        shared, own = np.split(np.exp(points), 2, axis=-1)
        total = np.hypot(shared, own)
        return {f"the spread of {name}": total[..., k] for k, name in enumerate(log_mase)}

    def start(rng: np.random.Generator) -> Floats:
        return np.log(PRIOR_SCALE / 2) + rng.normal(0, 0.5, 2 * size)

    samples = nuts.sample(log_density, start, spreads, SAMPLER, rng)
    kept = evenly_thinned(np.exp(samples.points).reshape(-1, 2 * size), DRAWS_KEPT)
    shared, own = np.split(kept.T, 2)
    rows = pd.MultiIndex.from_product([log_mase.columns, range(len(kept))], names=["model", "draw"])
    return pd.DataFrame({"shared": shared.ravel(), "own": own.ravel()}, rows), samples.faults
