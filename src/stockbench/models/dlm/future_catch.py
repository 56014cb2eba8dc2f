"""The catches that move a forecast, with a warning where one cannot be used as it was given."""

import numpy as np

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import warn
from stockbench.models.dlm.anomalies import CatchAnomalies
from stockbench.models.future import Future


def lagged_catch(stock: Stock, future: Future) -> Floats:
    """Return for each step the previous year's catch, which is the one that moves its index."""
    recorded = stock.catch.ffill().to_numpy()
    if not np.allclose(future.provisional_catch[:-1], recorded[-1]):
        warn(
            "The fit has held the last recorded catch in all but the last of the years that "
            "have none, so only the last provisional catch reaches this forecast. To give them "
            "all, fit stock.with_provisional_catch(...)."
        )
    in_last_year = np.append(recorded, future.provisional_catch)[-1]
    return np.append(in_last_year, future.catch[:-1])


def warn_if_below_floor(anomalies: CatchAnomalies, catch: Floats) -> None:
    if anomalies.usable.any() and (catch < anomalies.floor).any():
        warn(
            f"A catch below {anomalies.floor:.3g}, a tenth of the lowest on record, is "
            "forecast as that: the data say nothing of deeper cuts."
        )
