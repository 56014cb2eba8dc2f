"""The arrays that the compiled model takes, and the layout of its parameters."""

from dataclasses import dataclass, fields

import numpy as np

from stockbench.arrays import Floats, Ints
from stockbench.models.production.whitening import wave_moments


@dataclass(frozen=True)
class Inputs:
    """Everything that differs between stocks, peels and settings."""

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
    basis: Floats
    roughness: Floats
    scaled: Floats
    observed_waves: Floats
    """These four are from `wave_inputs`."""

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def split(self, points: Floats) -> dict[str, Floats]:
        """The parameters in the last axis of sampled points, by name, with log_p."""
        lengths = [len(getattr(self, like)) for like in PARAMETERS.values() if like]
        parts = dict(zip(PARAMETERS, np.split(points, np.cumsum(lengths), axis=-1), strict=True))
        mean, sd = self.wave_moments(parts["log_sigma"], parts["log_tau"])
        return parts | {"log_p": (mean + sd * parts["waves"]) @ self.basis}

    def wave_moments(self, log_sigma: Floats, log_tau: Floats) -> tuple[Floats, Floats]:
        variance = self.known_variance + np.exp(2 * log_tau)[..., self.series]
        weight = (1 / variance).sum(axis=-1, keepdims=True) / len(self.catch)
        return wave_moments(self.arrays(), np.exp(-2 * log_sigma), weight)


PARAMETERS = {
    "log_priors": "prior_mean",
    "log_qk": "uniform_q",
    "log_tau": "uniform_q",
    "catch_error": "catch_cv",
    "waves": "catch",
    "log_sigma": None,
}
"""In their order in a point, each with the input that is as long. The last is one number."""
