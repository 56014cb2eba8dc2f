"""CSV: each table without rounding, and one file that lists the captions."""

import pandas as pd

from stockbench.files import csv_bytes
from stockbench.reports.document import Document, Table


def render(document: Document) -> bytes:
    """List every caption and alt text, under the column names of NOAA's stockplotr."""
    figure_stems, table_stems = document.figure_stems(), document.table_stems()
    rows = [
        (figure_stems[figure.name], "figure", figure.caption, figure.image.alt)
        for figure in document.figures
    ]
    rows += [(table_stems[table.name], "table", table.caption, "") for table in document.tables]
    return csv_bytes(pd.DataFrame(rows, columns=["label", "type", "caption", "alt_text"]))


def render_table(table: Table) -> bytes:
    return csv_bytes(table.frame())
