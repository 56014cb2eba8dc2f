"""The DLM of the default set of models."""

from stockbench.data import Stock
from stockbench.models.dlm.models import IndexDLM


def default_model(stock: Stock, resilience: str | None = None) -> IndexDLM:
    """The index model that is fitted when the analyst names none.

    Its surveys share a common trend, so that its cost grows only with the observations. It mixes
    fast, and needs shorter chains than the class's own.

    Parameters
    ----------
    stock : Stock
        Not used: the same settings suit every stock.
    resilience : str, optional
        Not used: the model follows the index, and has no rate of growth.

    Returns
    -------
    IndexDLM
    """
    return IndexDLM(evolution="common_trend", draws=500, burn=100, thin=6)
