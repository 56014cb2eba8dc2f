"""Langan's dynamic linear models."""

from stockbench.models.dlm.models import AgeDLM, IndexDLM

__all__ = ["AgeDLM", "IndexDLM"]
