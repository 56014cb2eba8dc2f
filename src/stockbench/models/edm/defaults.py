"""The GP-EDM of the default set of models."""

from stockbench.data import Stock
from stockbench.models.edm.model import GPEDM


def default_model(stock: Stock, resilience: str | None = None) -> GPEDM:
    """The state-space form with one lag, and with a catch term if there is a catch.

    Parameters
    ----------
    stock : Stock
        Only the kind of its data decides the settings, so they suit its peels too.
    resilience : str, optional
        A class from "very low" to "very high", which sets the prior on r.

    Returns
    -------
    GPEDM
    """
    model = GPEDM(form="state_space", lags=1)
    if resilience is not None:
        model = model.replace(r=resilience)
    return model if stock.has_catch else model.replace(q=None)
