"""Gaussian-process empirical dynamic modelling (GP-EDM)."""

from stockbench.models.edm.model import GPEDM
from stockbench.models.edm.regression.fit import EDMFit
from stockbench.models.edm.regression.yields import MSY
from stockbench.models.edm.state_space.fit import StateSpaceFit

__all__ = ["GPEDM", "MSY", "EDMFit", "StateSpaceFit"]
