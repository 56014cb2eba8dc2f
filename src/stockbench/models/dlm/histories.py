"""A fitted DLM as an operating model."""

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.dlm.design import Design
from stockbench.models.dlm.forecasting import Shocks, forecast
from stockbench.models.dlm.system import Draws
from stockbench.models.history import History, median_of_sum


def draw_history(
    design: Design, draw: Draws, lagged_catch: Floats, rng: np.random.Generator
) -> History:
    """Survey one posterior draw's states again, with new errors, and continue it as a forecast."""
    observed = design.observed
    blocks, surveys = observed.positions
    shocks = Shocks.draw(design, draw, len(lagged_catch), rng)
    future = forecast(design, draw, lagged_catch, shocks)
    past = draw.signal[0, :, :, :-1].swapaxes(0, 1)  # (year, block, survey)
    errors = np.sqrt(draw.V) * rng.standard_normal(past.shape)
    if design.year_effects:
        errors += np.sqrt(draw.U) * rng.standard_normal((len(past), 1, past.shape[2]))
    index = np.exp(np.concatenate([past + errors, future.surveyed[0]]))[:, blocks, surveys]
    if observed.zeros == "censored":
        # A series that has real zeros gets a zero wherever it is below its smallest real value.
        real = observed.stock.index
        limit = real.where(real > 0).min().where((real == 0).any(), 0.0)
        index = np.where(index < limit.to_numpy(), 0.0, index)

    # The stages' medians are scaled so that their sum is the median of the surveyed sum.
    medians = np.where(observed.present, np.exp(np.concatenate([past, future.expected[0]])), 0.0)
    variances = np.where(observed.present, draw.V, 0.0)
    totals = median_of_sum(medians * np.exp(variances / 2), variances, axis=1)
    expected = (medians * totals / medians.sum(axis=1, keepdims=True))[:, blocks, surveys]
    return History(index, expected)
