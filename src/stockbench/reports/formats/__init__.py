"""The formats in which a Document is written. A format knows nothing of stocks or models.

To add one, write a module here with `render(document) -> bytes`, list it in `FORMATS`, and add its
name to `Format` in study/sections.py, so that study files and the command line accept it.
"""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from stockbench.reports.document import Document, Table


@dataclass(frozen=True)
class OutputFormat:
    """One way of writing a report.

    Attributes
    ----------
    module_name : str
        Its module in this folder.
    file_name : str
        The file that the module's `render` makes.
    table_suffix : str
        If it is given, each table also gets a file, from the module's `render_table(table)`.
    shows_figures : bool
        Whether the figures must be drawn for it.
    """

    module_name: str
    file_name: str
    table_suffix: str = ""
    shows_figures: bool = True

    def render(self, document: Document) -> bytes:
        return self._module().render(document)

    def render_table(self, table: Table) -> bytes:
        return self._module().render_table(table)

    def _module(self) -> ModuleType:
        """Import the module only when it is used, since Word's and Excel's libraries are slow."""
        return import_module(f"{__name__}.{self.module_name}")


FORMATS = {
    "csv": OutputFormat("csv", "captions_alt_text.csv", table_suffix=".csv", shows_figures=False),
    "html": OutputFormat("html", "report.html"),
    "docx": OutputFormat("word", "report.docx"),
    "xlsx": OutputFormat("excel", "report.xlsx", shows_figures=False),
    "latex": OutputFormat("latex", "report.tex", table_suffix=".tex"),
    "markdown": OutputFormat("markdown", "report.md", table_suffix=".md"),
}
