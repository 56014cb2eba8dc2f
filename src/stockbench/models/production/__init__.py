"""The state-space Pella–Tomlinson surplus production model."""

from stockbench.models.production.model import SurplusProduction
from stockbench.models.production.priors import Beta, InverseGamma, LogNormal, Range, StatusPrior

__all__ = ["Beta", "InverseGamma", "LogNormal", "Range", "StatusPrior", "SurplusProduction"]
