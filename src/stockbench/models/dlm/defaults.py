"""The DLM of the default set of models."""

from stockbench.data import Stock
from stockbench.models.dlm.models import IndexDLM


def default_model(stock: Stock, resilience: str | None = None) -> IndexDLM:
    """Return the index model that is fitted when the analyst names none.

    Its surveys share a common trend, so its cost grows only in proportion to the observations. It
    mixes fast, and so has fewer chains than `IndexDLM` has by default. Its priors and its
    departures were chosen on real stocks: see "On real stocks" in docs/dlm.md.

    Parameters
    ----------
    stock : Stock
        Not used: the same settings suit every stock.
    resilience : str, optional
        Not used: the model follows the index, and has no rate of growth.

    Returns
    -------
    IndexDLM
        The model, not yet fitted.
    """
    return IndexDLM(
        evolution="common_trend",
        variance_priors="learned",
        persistence=0.7,
        removal_only=True,
        chains=2,
        draws=1000,
        burn=100,
        thin=4,
    )
