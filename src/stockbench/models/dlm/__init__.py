"""The dynamic linear models (DLMs) of Langan (2021), which the code calls "the thesis".

A model in `models` turns a stock into a `Design` of named terms, and the design builds the arrays
of a `System`. The samplers in `gibbs` and `common_trend` take that and return `Draws`, from which
a `DLMFit` makes its tables, forecasts and advice.
"""

from stockbench.models.dlm.models import AgeDLM, IndexDLM
from stockbench.models.dlm.targets import Target

__all__ = ["AgeDLM", "IndexDLM", "Target"]
