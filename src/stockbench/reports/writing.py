"""`write_report` and `report_tables`: from a result to its outline, and then to files."""

from collections.abc import Iterable, Iterator
from importlib import import_module
from os import PathLike
from pathlib import Path

import pandas as pd

from stockbench.engine.tasks import Task
from stockbench.engine.workers import Workers, workers
from stockbench.errors import RunError
from stockbench.files import csv_bytes, file_names
from stockbench.reports.document import Document
from stockbench.reports.folder import publish
from stockbench.reports.formats import FORMATS
from stockbench.reports.outlines import Outline, outline_class
from stockbench.results import AnyResult

Files = Iterator[tuple[str, bytes]]
"""Each file's path within the report's folder, and its content."""


def report_tables(result: AnyResult, unit: str | None = None) -> dict[str, pd.DataFrame]:
    """Return the tables of a result's report, without rounding.

    Parameters
    ----------
    result : Comparison, Comparisons, League or Simulation
        The result to report.
    unit : str, optional
        The unit in which to give catch and biomass, such as "million lb" or "tonnes". The default
        is the study's choice, or else the data's unit. A league or a simulation test takes none.

    Returns
    -------
    dict of str to DataFrame
        The tables by name, in the report's order; docs/reports.md lists the names. Each has the
        report's headers as its columns, and its caption in `attrs["caption"]`. The ends of an
        interval of X are the columns "X lower" and "X upper", and a Monte Carlo error is "X error".

    Raises
    ------
    InputError
        If catch cannot be converted to `unit`.

    Examples
    --------
    >>> import stockbench as sb
    >>> result = sb.compare({"walk": sb.RandomWalk()}, sb.white_shrimp(), peels=2, seed=1)
    >>> list(sb.report_tables(result)["summary"])
    ['Model', 'MASE', 'In 95%', 'MSY', 'B/Bmsy', 'U/Umsy', 'Checks failed', 'Chance of best']
    """
    kind = outline_class(result)
    outline = kind(result, kind.settings(result, None, unit).unit)
    return {table.name: table.frame() for table in outline.document(with_figures=False).tables}


def write_report(
    result: AnyResult,
    folder: str | PathLike[str],
    formats: Iterable[str] | str | None = None,
    unit: str | None = None,
    *,
    jobs: int | Workers = 1,
) -> Path:
    """Write a result's report, with its tables and figures, into a folder.

    An earlier report in the folder is replaced, and other files are left alone. If you have edited
    one of its files, that file is renamed, not overwritten. If one is open in another program and
    cannot be replaced, the new version is written beside it. Both cases give a warning.

    Parameters
    ----------
    result : Comparison, Comparisons, League or Simulation
        The result to report.
    folder : str or path
        Where to write. It is created if it does not exist.
    formats : str or iterable of str, optional
        Any of "html", "docx", "csv", "xlsx", "latex" and "markdown", or "all". The default is the
        study's choice, or else the first three.
    unit : str, optional
        The unit in which to give catch and biomass, such as "million lb" or "tonnes". The default
        is the study's choice, or else the data's unit. A league or a simulation test takes none.
    jobs : int, default 1
        The number of processes that draw the figures.

    Returns
    -------
    Path
        The main document: the first that was written of HTML, Word, Excel, LaTeX and Markdown.
        With "csv" alone, it is the folder of tables.

    Raises
    ------
    InputError
        If a format is unknown, catch cannot be converted to `unit`, or the folder cannot be made.
    RunError
        If a document could not be made. The other files are written first.

    Examples
    --------
    >>> import stockbench as sb
    >>> result = sb.compare({"walk": sb.RandomWalk()}, sb.white_shrimp(), peels=2, seed=1)
    >>> path = sb.write_report(result, "my_report", formats=["xlsx", "csv"], unit="tonnes")
    >>> path.as_posix()
    'my_report/report.xlsx'
    >>> (path.parent / "tables" / "scores.csv").exists()
    True
    """
    kind, root = outline_class(result), Path(folder)
    settings = kind.settings(result, formats, unit)
    with workers(jobs) as pool:
        builder = _ReportBuilder(settings.formats, pool)
        builder.add(kind(result, settings.unit))
    written_instead = publish(root, builder.files)
    if builder.errors:
        raise RunError(
            f"{' '.join(builder.errors)} The fault is stockbench's, or that of a library's "
            f"version, and not your data's. The rest of the report is in {root}."
        )
    documents = [chosen.file_name for name, chosen in builder.formats.items() if name != "csv"]
    main = documents[0] if documents else "tables"
    return root / written_instead.get(main, main)


class _ReportBuilder:
    """Makes a report's files in memory, so that they can all be published at once."""

    def __init__(self, formats: Iterable[str], pool: Workers) -> None:
        wanted = set(formats)
        self.formats = {name: FORMATS[name] for name in FORMATS if name in wanted}
        self.with_figures = any(chosen.shows_figures for chosen in self.formats.values())
        self.pool = pool
        self.files: dict[str, bytes] = {}
        self.errors: list[str] = []

    def add(self, outline: Outline, folder: str = "") -> None:
        """Make the files of an outline and its subreports. A subfolder must end in a slash."""
        document, files = self._document(outline), dict[str, bytes]()

        def write_tables() -> None:
            files.update(self._table_files(outline, document))

        if document.figures:
            from stockbench.reports.figures.render import render_figures

            render_figures(document, outline.result, self.pool, meanwhile=write_tables)
        else:
            write_tables()
        files.update(_figure_files(document))
        files.update(self._document_files(document, folder))
        self.files |= {folder + path: content for path, content in files.items()}
        for subfolder, subreport in outline.subreports().items():
            self.add(subreport, f"{folder}{subfolder}/")

    def _document(self, outline: Outline) -> Document:
        """Build the document here, while any other processes load Matplotlib."""
        documents: list[Document] = []
        count = self.pool.size if self.pool.remote and self.with_figures else 0
        tasks = [Task(k, "figures", _load_plotting_libraries) for k in range(count)]
        self.pool.run(
            tasks, lambda *_: None, lambda: documents.append(outline.document(self.with_figures))
        )
        return documents[0]

    def _table_files(self, outline: Outline, document: Document) -> Files:
        if "csv" in self.formats:
            raw_tables = outline.raw_tables()
            for name, stem in file_names(raw_tables).items():
                yield f"tables/{stem}.csv", csv_bytes(raw_tables[name])
        stems = document.table_stems()
        for chosen in self.formats.values():
            if chosen.table_suffix:
                for table in document.tables:
                    path = f"tables/{stems[table.name]}{chosen.table_suffix}"
                    yield path, chosen.render_table(table)

    def _document_files(self, document: Document, folder: str) -> Files:
        for chosen in self.formats.values():
            try:
                yield chosen.file_name, chosen.render(document)
            except Exception as error:  # A fault in one library must not lose the other formats.
                reason = f"{type(error).__name__}: {error}"
                self.errors.append(f"{folder}{chosen.file_name} could not be made ({reason}).")


def _figure_files(document: Document) -> Files:
    stems = document.figure_stems()
    for figure in document.figures:
        yield f"figures/{stems[figure.name]}.png", figure.image.png
        yield f"figures/{stems[figure.name]}.svg", figure.image.svg


def _load_plotting_libraries() -> None:
    import_module("stockbench.reports.figures.render")
