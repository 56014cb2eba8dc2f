"""A comparison as tables, figures and a document."""

from stockbench.reports.writer import write_report

__all__ = ["write_report"]
