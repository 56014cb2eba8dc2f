"""Coordinates for log P in which the sampler moves freely between process and observation error.

In cosine waves, log P given σ and τ is close to independent normals: each wave has precision
roughness/σ² from the process and `weight` from the index. The sampler works on the waves
standardised by that guess. It is an exact change of variables, so a poor guess costs only time.
"""

from typing import Any

import numpy as np
from scipy.fft import dct

from stockbench.arrays import Floats

PERSISTENCE = 0.7
"""A typical share of a deviation in log P that is left a year later."""
LEAST_COVERAGE = 0.7


def wave_inputs(log_index: Floats) -> dict[str, Floats]:
    """From (year, survey). With long gaps the guess is poor, and log P is sampled as it is."""
    years = len(log_index)
    if np.isfinite(log_index).mean() < LEAST_COVERAGE:
        zeros = np.zeros(years)
        return {
            "basis": np.eye(years),
            "roughness": zeros,
            "scaled": zeros,
            "observed_waves": zeros,
        }
    basis = dct(np.eye(years), norm="ortho", axis=0)
    shape = np.nan_to_num(log_index - np.nanmean(log_index, axis=0)).mean(axis=1)
    wave = np.arange(years)
    roughness = (1 - PERSISTENCE) ** 2 + PERSISTENCE * (2 - 2 * np.cos(np.pi * wave / years))
    scaled = 1.0 * (wave > 0)  # The level trades against q, whatever the variances.
    return {
        "basis": basis,
        "roughness": roughness * scaled,
        "scaled": scaled,
        "observed_waves": basis @ shape,
    }


def wave_moments(data: Any, process_precision: Any, weight: Any) -> tuple[Any, Any]:
    """Each wave's guessed mean and standard deviation, for NumPy and PyTensor alike."""
    pull = data["scaled"] * weight
    precision = data["roughness"] * process_precision + pull + (1 - data["scaled"])
    return pull * data["observed_waves"] / precision, precision**-0.5
