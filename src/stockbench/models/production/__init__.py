"""The state-space Pella–Tomlinson surplus production model.

`model` is the entry. `problem` applies its settings to a stock, `sampling` draws from the posterior
that `compiled` evaluates, and `fit` reports the draws. `pymc_definition` is the same model in PyMC.
"""

from stockbench.models.production.model import SurplusProduction
from stockbench.models.production.priors import Beta, InverseGamma, LogNormal, Range, StatusPrior

__all__ = ["Beta", "InverseGamma", "LogNormal", "Range", "StatusPrior", "SurplusProduction"]
