"""The state-space Pella–Tomlinson surplus production model."""

from stockbench.models.production.model import SurplusProduction
from stockbench.models.production.priors import LogNormal, Range

__all__ = ["LogNormal", "Range", "SurplusProduction"]
