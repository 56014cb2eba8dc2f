"""The model in PyMC, compiled once.

Data, priors and even the number of years are inputs to the compiled function, so that it serves
every peel and every stock. log(q·K) stands for q, since the data fix it better.
"""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from stockbench.arrays import Floats
from stockbench.models import compat
from stockbench.models.nuts import LogDensity
from stockbench.models.production.curve import LOWEST_P
from stockbench.models.production.inputs import PARAMETERS, Inputs
from stockbench.models.production.whitening import wave_moments

P_BOUNDS = (0.02, 1.3)
HIGHEST_SIGMA, HIGHEST_TAU = 0.2, 1.0
PROCESS_PRECISION, OBSERVATION_PRECISION = (4.0, 0.01), (0.001, 0.001)
"""Shape and rate of the Gamma priors on 1/σ² and 1/τ²."""
WHOLE_NUMBERS = ("uncertain_year", "year", "series")

_in_use = threading.Lock()


@contextmanager
def log_density(inputs: Inputs) -> Iterator[LogDensity]:
    """The log posterior and its gradient. The compiled model holds one stock's data at a time."""
    with _in_use:
        model, function = _compiled()
        for name, values in inputs.arrays().items():
            model[name].set_value(values.astype(model[name].dtype))

        def density(point: Floats) -> tuple[float, Floats]:
            value, gradient = function(point)
            return float(value), gradient

        yield density


def _build() -> Any:
    import pymc as pm
    import pytensor.tensor as pt

    def normal(errors: Any, spread: Any) -> Any:
        return -0.5 * pt.sum(errors**2 / spread + pt.log(spread))

    def gamma_on_precision(log_sd: Any, shape: float, rate: float) -> Any:
        return pt.sum(-2 * shape * log_sd - rate * pt.exp(-2 * log_sd))

    def soft_bound(excess: Any) -> Any:
        return -500 * pt.sum(pt.maximum(excess, 0) ** 2)

    with pm.Model() as model:
        data = {
            name: pm.Data(
                name,
                np.ones((2, 2) if name == "basis" else 2, int if name in WHOLE_NUMBERS else float),
            )
            for name in Inputs.__dataclass_fields__
        }
        log_priors, log_qk, log_tau, catch_error, waves, log_sigma = (
            pm.Flat(name, shape=data[like].shape if like else ())
            for name, like in PARAMETERS.items()
        )
        variance = data["known_variance"] + pt.exp(2 * log_tau)[data["series"]]
        mean, sd = wave_moments(data, pt.exp(-2 * log_sigma), pt.sum(1 / variance) / waves.shape[0])
        log_p = pt.sum((mean + sd * waves)[:, None] * data["basis"], axis=0)
        pm.Potential("jacobian", pt.sum(pt.log(sd)))

        log_k, r, log_psi = log_priors[0], pt.exp(log_priors[1]), log_priors[2]
        bend = pt.expm1(pt.concatenate([log_priors, data["fixed_log_m"]])[3])
        bend = pt.switch(pt.abs(bend) < 1e-7, 1e-7, bend)  # m − 1, kept off Fox's 0/0.
        log_error = pt.zeros_like(log_p)[data["uncertain_year"]].inc(data["catch_cv"] * catch_error)
        p = pt.exp(log_p)
        grown = p - r * p * pt.expm1(bend * log_p) / bend
        expected = pt.log(pt.maximum(grown - data["catch"] * pt.exp(log_error - log_k), LOWEST_P))
        deviations = log_p - pt.concatenate([log_psi[None], expected[:-1]])
        residuals = data["log_index"] - log_qk[data["series"]] - log_p[data["year"]]

        pm.Potential("process", normal(deviations, pt.exp(2 * log_sigma)))
        pm.Potential("observation", normal(residuals, variance))
        pm.Potential(
            "priors",
            normal(log_priors - data["prior_mean"], data["prior_sd"] ** 2)
            - 0.5 * pt.sum(catch_error**2)
            + gamma_on_precision(log_sigma, *PROCESS_PRECISION)
            + gamma_on_precision(log_tau, *OBSERVATION_PRECISION)
            + pt.sum(data["uniform_q"] * (log_qk - log_k)),
        )
        pm.Potential(
            "bounds",
            soft_bound(np.log(P_BOUNDS[0]) - log_p)
            + soft_bound(log_p - np.log(P_BOUNDS[1]))
            + soft_bound(log_sigma - np.log(HIGHEST_SIGMA))
            + soft_bound(log_tau - np.log(HIGHEST_TAU)),
        )
    return model


@cache
def _compiled() -> tuple[Any, Any]:
    compat.arviz()
    logging.getLogger("pytensor.configdefaults").addFilter(
        lambda record: "g++ not" not in record.getMessage()
    )
    import pytensor
    import pytensor.tensor as pt
    from pytensor.graph.replace import graph_replace

    # Numba does all the compiling, so PyTensor needs neither a C compiler nor its own BLAS.
    with pytensor.config.change_flags(cxx=""), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        model, point, start, slices = _build(), pt.dvector("point"), 0, {}
        for variable, like in zip(model.value_vars, PARAMETERS.values(), strict=True):
            end = start + (model[like].shape[0] if like else 1)
            slices[variable], start = (point[start:end] if like else point[start]), end
        logp = graph_replace(model.logp(), slices)
        function = pytensor.function([point], [logp, pt.grad(logp, point)], mode="NUMBA")
    function.trust_input = True
    return model, function
