"""The production model of the default set of models."""

from stockbench.data import Stock
from stockbench.models.production.model import SurplusProduction
from stockbench.models.production.priors import InverseGamma

PROCESS_PRIOR = InverseGamma(1, 0.02)
"""It describes how σ² varies among real stocks. See diagnostics/production_real_stocks.py."""


def default_model(stock: Stock, resilience: str | None = None) -> SurplusProduction:
    """Return JABBA's model, widened to follow a stock that collapses, erupts or varies widely.

    Its surveys' errors persist, its catch tends to follow the stock, and it has a prior on how
    hard assessed stocks have been fished.

    Parameters
    ----------
    stock : Stock
        It is not used: the settings that depend on the data are worked out in each fit.
    resilience : str, optional
        A class from "very low" to "very high", which sets the prior on r.

    Returns
    -------
    SurplusProduction
    """
    return SurplusProduction(
        r=resilience or "unknown",
        process_prior=PROCESS_PRIOR,
        max_process_sd=1.5,
        p_bounds=(1e-5, 100),
        p_floor=0,
        above_k="geometric",
        q_drift=0.2,
        drift_share=0.8,
        effort_sd=0.15,
        mean_f_fmsy="typical",
        missing_catch="interpolate",
        sampler={
            "draws": 300,
            "tune": 100,
            "retries": 4,
            "target_accept": 0.8,
            "gradients": 500_000,
        },
    )
