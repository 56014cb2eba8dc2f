"""Gaussian-process empirical dynamic modelling (GP-EDM).

`model.py` holds the model and `settings.py` its settings. It fits one of two forms: `regression/`
takes the index as exact, and `state_space/` allows for survey error. Both use the other modules.
"""

from stockbench.models.edm.model import GPEDM
from stockbench.models.edm.msy import MSY
from stockbench.models.edm.regression.fit import EDMFit
from stockbench.models.edm.state_space.fit import StateSpaceFit

__all__ = ["GPEDM", "MSY", "EDMFit", "StateSpaceFit"]
