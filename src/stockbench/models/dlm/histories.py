"""A fitted DLM as an operating model."""

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.dlm.design import Design
from stockbench.models.dlm.forecasting import Shocks, forecast
from stockbench.models.dlm.system import Draws
from stockbench.models.history import History, median_of_sum


def draw_history(
    design: Design, draw: Draws, catch_before: Floats, rng: np.random.Generator
) -> History:
    """One posterior draw's states are surveyed afresh, and carried on as by `forecast`."""
    observed = design.observed
    ahead = forecast(design, draw, catch_before, Shocks.draw(design, draw, len(catch_before), rng))
    past = draw.signal[0, :, :, :-1].swapaxes(0, 1)
    errors = np.sqrt(draw.V) * rng.standard_normal(past.shape)
    if design.year_effects:
        errors += np.sqrt(draw.U) * rng.standard_normal((len(past), 1, past.shape[2]))
    block, survey = observed.places
    index = np.exp(np.concatenate([past + errors, ahead.surveyed[0]]))[:, block, survey]
    medians = np.exp(np.concatenate([past, ahead.expected[0]])) * observed.present
    variances = np.where(observed.present, draw.V, 0.0)
    totals = median_of_sum(medians * np.exp(variances / 2), variances, axis=1)
    expected = (medians * totals / medians.sum(axis=1, keepdims=True))[:, block, survey]
    if observed.zeros == "censored":
        real = observed.stock.index
        limit = real.where(real > 0).min().where((real == 0).any(), 0.0)
        index = np.where(index < limit.to_numpy(), 0.0, index)
    return History(index, expected)
