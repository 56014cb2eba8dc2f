"""The former path of `stockbench.reports.text.cautions`."""

from stockbench.reports.text.cautions import cautions_by_kind, headlines

__all__ = ["cautions_by_kind", "headlines"]
