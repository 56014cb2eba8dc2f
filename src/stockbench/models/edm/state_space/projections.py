"""Carrying each posterior draw forward from its last state."""

from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.edm.catches import HIGHEST_HARVEST
from stockbench.models.edm.state_space.filter_arrays import BIOMASS, ERROR, LOG_RANGE, PAST
from stockbench.models.edm.state_space.likelihood import Likelihood
from stockbench.models.edm.state_space.parameters import Parameters


@dataclass(frozen=True)
class Projection:
    log_biomass: Floats
    """(step, draw), relative to the mean."""
    log_index: Floats
    """(step, survey, draw), without the survey's independent error."""
    shortfall_share: float
    """The share of draws that could not supply some catch."""


def project(
    likelihood: Likelihood,
    parameters: Parameters,
    state: Floats,
    catch: Floats,
    rng: np.random.Generator,
    rate: Floats | None = None,
) -> Projection:
    """Take one step for each value of `catch`, from the state at the stock's last time.

    The catch is a multiple of the mean catch. Where it is NaN, the harvest rate is `rate`, or by
    default the mean harvest rate.
    """
    data, dynamic_states = likelihood.data, likelihood.dynamic_states
    biomass, error, past = state[BIOMASS], state[ERROR], state[PAST:dynamic_states]
    survey_errors, log_q = state[likelihood.errors], state[likelihood.log_q]
    mean_rate, last = parameters.harvest_rate, len(data.catch) - 1
    biomasses, indices, shortfall = [], [], np.zeros(len(biomass), dtype=bool)
    for time, taken in enumerate(catch, start=last):
        if np.isnan(taken):
            share = mean_rate if rate is None else rate
        else:
            share = mean_rate * taken * np.exp(-biomass)
        shortfall |= share > HIGHEST_HARVEST
        escapement = biomass + np.log1p(-np.minimum(share, HIGHEST_HARVEST))
        inputs = np.vstack([escapement - np.log1p(-mean_rate), past])
        shock = parameters.process_sd * rng.standard_normal(len(biomass))
        error, past = parameters.autocorrelation * error + shock, inputs[:-1]
        biomass = np.clip(escapement + parameters.growth(inputs) + error, -LOG_RANGE, LOG_RANGE)
        log_q = log_q + likelihood.draw_drift(parameters, time, rng)
        survey_errors = parameters.draw_persistent_errors(rng, survey_errors)
        log_index = biomass + log_q + data.offsets_at(np.array(time + 1))[:, None]
        log_index[: len(survey_errors)] += survey_errors
        biomasses.append(biomass)
        indices.append(log_index)
    return Projection(np.array(biomasses), np.array(indices), float(shortfall.mean()))
