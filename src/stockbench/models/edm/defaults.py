"""The GP-EDM of the default set of models."""

from stockbench.data import Stock
from stockbench.models.edm.model import GPEDM


def default_model(stock: Stock, resilience: str | None = None) -> GPEDM:
    """Return the state-space form with one lag, persistent survey errors, and any catch.

    Parameters
    ----------
    stock : Stock
        The data. The settings depend only on whether it has a catch, so they also suit its peels.
    resilience : str, optional
        A class from "very low" to "very high", which sets the prior on r.

    Returns
    -------
    GPEDM
        The model, not yet fitted.
    """
    model = GPEDM(form="state_space", lags=1, persistent_errors=True)
    if resilience is not None:
        model = model.replace(r=resilience)
    return model if stock.has_catch else model.replace(q=None)
