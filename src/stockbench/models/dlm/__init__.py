"""The dynamic linear models of Langan (2021)."""

from stockbench.models.dlm.models import AgeDLM, IndexDLM
from stockbench.models.dlm.targets import Target

__all__ = ["AgeDLM", "IndexDLM", "Target"]
