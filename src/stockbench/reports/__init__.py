"""A result as tables, figures and documents.

An outline describes a report once, as a `Document`, and every format is written from that.

    outlines/   What the report of each kind of study holds, and in what order
    tables/     The tables, with their captions
    figures/    The plots; catalogue.py gives each its caption and its place in a report
    text/       The prose: cautions, failed checks and methods
    formats/    A Document as HTML, Word, Excel, LaTeX, Markdown and CSV
"""

from stockbench.reports.writing import report_tables, write_report

__all__ = ["report_tables", "write_report"]
