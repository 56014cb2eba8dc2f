"""The arrays that the compiled model takes, and the layout of its parameters."""

from dataclasses import dataclass, fields

import numpy as np

from stockbench.arrays import Floats, Ints


@dataclass(frozen=True)
class Inputs:
    """Everything that differs between stocks, peels and settings. Each is a vector."""

    catch: Floats
    """By year."""
    uncertain_year: Ints
    catch_cv: Floats
    """For each year whose catch is uncertain."""
    year: Ints
    series: Ints
    log_index: Floats
    known_variance: Floats
    """For each observation."""
    prior_mean: Floats
    prior_sd: Floats
    """Of log K, log r, log ψ, and log m where it is estimated."""
    fixed_log_m: Floats
    """Empty where m is estimated."""
    uniform_q: Floats
    """For each series: 1 for a uniform prior on q, 0 for a log-uniform one."""

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def split(self, points: Floats) -> dict[str, Floats]:
        """The parameters in the last axis of sampled points, by name."""
        lengths = [len(getattr(self, like)) for like in PARAMETERS.values() if like]
        return dict(zip(PARAMETERS, np.split(points, np.cumsum(lengths), axis=-1), strict=True))


PARAMETERS = {
    "log_priors": "prior_mean",
    "log_qk": "uniform_q",
    "log_tau": "uniform_q",
    "catch_error": "catch_cv",
    "log_p": "catch",
    "log_sigma": None,
}
"""In their order in a point, each with the input that is as long. The last is one number."""
