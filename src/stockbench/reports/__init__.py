"""A comparison as tables, figures and documents."""

from stockbench.reports.writer import report_tables, write_report

__all__ = ["report_tables", "write_report"]
