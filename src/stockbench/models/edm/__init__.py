"""Gaussian-process empirical dynamic modelling (GP-EDM)."""

from stockbench.models.edm.fit import EDMFit
from stockbench.models.edm.model import GPEDM
from stockbench.models.edm.state_space.fit import StateSpaceFit
from stockbench.models.edm.yields import MSY

__all__ = ["GPEDM", "MSY", "EDMFit", "StateSpaceFit"]
