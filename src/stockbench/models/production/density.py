"""The model in PyMC.

Data, priors and even the number of years are inputs to the compiled function, so that it serves
every peel, prior and stock. log(q·K) stands for q, since the data fix it better.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from stockbench.arrays import Floats, Ints
from stockbench.models import compilation
from stockbench.models.nuts import LogDensity
from stockbench.models.production.curve import LOWEST_P, NEAR_FOX
from stockbench.models.production.inputs import CORE, QUIET_SD, WALL, Inputs


def log_density(inputs: Inputs) -> LogDensity:
    """The log posterior of a point, up to a constant, and its gradient."""
    function, data = _compiled(), [np.array(values) for values in inputs]
    return lambda point: function(point, *data)


def _model() -> Any:
    import pymc as pm
    import pytensor.tensor as pt

    examples = {Floats: np.ones(2), Ints: np.ones(2, np.int64), float: np.array(1.0)}
    with pm.Model() as model:
        data = Inputs._make(
            pm.Data(name, np.ones((2, 2)) if name == "status_design" else examples[kind])
            for name, kind in Inputs.__annotations__.items()
        )
        point, years = pm.Flat("point", shape=data.centre.shape), pt.shape(data.catch)[0]
        log_k, log_r, log_psi, log_m, log_sigma = (point[k] for k in range(len(CORE)))
        catch_error, log_p = point[-2 * years : -years], point[-years:]
        log_m = pt.switch(pt.abs(log_m) < NEAR_FOX, NEAR_FOX, log_m)
        bend, p = pt.expm1(log_m), pt.exp(log_p)

        # P^m, and not the slower expm1 into which PyTensor would rewrite P·(P^(m − 1) − 1).
        production = pt.exp(log_r) / bend * (p - pt.exp((bend + 1) * log_p))
        caught = data.catch * pt.exp(data.catch_cv * catch_error - log_k)
        left = pt.maximum(p + production * p / pt.maximum(p, data.plim) - caught, LOWEST_P)
        expected = pt.concatenate([log_psi[None], pt.log(left)[:-1]])
        precision = data.noisy * pt.exp(-2 * log_sigma) + (1 - data.noisy) / QUIET_SD**2
        squares = (log_p - expected) ** 2 * precision
        pm.Potential("process", -pt.sum(squares / 2 + data.noisy * log_sigma))

        residuals = data.log_index - point[data.q_at] - point[data.p_at]
        variance = data.known_variance + pt.exp(2 * point[data.tau_at])
        pm.Potential("observation", -0.5 * pt.sum(residuals**2 / variance + pt.log(variance)))

        past = pt.maximum(pt.maximum(data.lowest - point, point - data.highest), 0)
        priors = -0.5 * ((point - data.centre) * data.weight) ** 2 - WALL * past**2
        pm.Potential("priors", pt.sum(priors + data.tilt * point - data.rate * pt.exp(-2 * point)))
        # Without a beta prior ψ may pass 1, and its term is then taken at a constant.
        below_one = pt.switch(data.psi_beta > 0, log_psi, -1.0)
        pm.Potential("beta_prior", (data.psi_beta - 1) * pt.log(-pt.expm1(below_one)))
        status = pt.sum(data.status_design * point, axis=1) + data.status_on_bmsy * log_m / bend
        pm.Potential("status", -0.5 * pt.sum(((status - data.status_mean) / data.status_sd) ** 2))
    return model


def _graph() -> tuple[list[Any], list[Any]]:
    """The model's log density and gradient, from a point and then the Inputs."""
    from pytensor import grad
    from pytensor.graph.replace import graph_replace

    model = _model()
    given = {model[name]: model[name].type(name) for name in Inputs._fields}
    logp, (point,) = graph_replace(model.logp(), given), model.value_vars
    return [point, *given.values()], [logp, grad(logp, point)]


@cache
def _compiled() -> Callable[..., tuple[float, Floats]]:
    here = Path(__file__)
    return compilation.compiled(_graph, [here, *map(here.with_name, ["inputs.py", "curve.py"])])
