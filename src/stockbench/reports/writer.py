"""A result as tables from Python, and as a folder of documents."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib import import_module
from os import PathLike
from pathlib import Path

import pandas as pd

from stockbench.comparison import Comparisons
from stockbench.engine.tasks import Task
from stockbench.engine.workers import Workers, workers
from stockbench.errors import InputError, RunError
from stockbench.files import csv_bytes, file_names
from stockbench.reports import outline, raw
from stockbench.reports.document import Document, Table
from stockbench.reports.folder import publish
from stockbench.reports.simulation_outline import of_simulation
from stockbench.reports.view import View
from stockbench.reports.writers import latex, markdown
from stockbench.results import AnyResult
from stockbench.simulation import Simulation
from stockbench.study.sections import Report

PAGES = {"html": "html", "docx": "docx", "xlsx": "xlsx", "latex": "tex", "markdown": "md"}


def report_tables(result: AnyResult, unit: str | None = None) -> dict[str, pd.DataFrame]:
    """The report's tables by name, unrounded. Each has its caption in `attrs["caption"]`.

    `unit`, such as "million lb" or "tonnes", converts catch and biomass.
    """
    unit = _asked(result, None, unit).unit
    if isinstance(result, Simulation):
        document = of_simulation(result)
    elif isinstance(result, Comparisons):
        document = outline.of_stocks(result, unit, _folders(result))
    else:
        document = outline.of_comparison(View(result, unit))
    return {table.name: table.frame() for table in document.tables}


def write_report(
    result: AnyResult,
    folder: str | PathLike[str],
    formats: Iterable[str] | str | None = None,
    unit: str | None = None,
    *,
    jobs: int | Workers = 1,
) -> Path:
    """Write the report with its tables and figures, and return the path of its first document.

    An earlier report is replaced. A file of it that has since been edited is kept under another
    name, and nothing else is touched. One that is open in another program stays, with a warning,
    and its new version is written beside it.

    Args:
        formats: Of html, docx, csv, xlsx, latex and markdown, or "all". By default the study's,
            or the first three.
        unit: For catch and biomass, such as "million lb" or "tonnes".
        jobs: How many processes draw the figures.
    """
    asked, root = _asked(result, formats, unit), Path(folder)
    unit, wanted = asked.unit, list[str](asked.formats)
    with workers(jobs) as pool:
        report = _Report(wanted, pool)
        if isinstance(result, Simulation):
            outlined = partial(of_simulation, result, _has_pictures(wanted))
            report.add("", result, outlined, partial(raw.of_simulation, result))
        elif isinstance(result, Comparisons):
            folders = _folders(result)
            outlined = partial(outline.of_stocks, result, unit, folders)
            report.add("", result, outlined, partial(raw.of_stocks, result))
            for name, comparison in result.items():
                report.add_comparison(f"{folders[name]}/", View(comparison, unit))
        else:
            report.add_comparison("", View(result, unit))
    elsewhere = publish(root, report.files)
    if report.faults:
        raise RunError(
            f"{' '.join(report.faults)} The fault is stockbench's, or that of a library's version, "
            f"and not your data's. The rest of the report is in {root}."
        )
    first = next((f"report.{end}" for name, end in PAGES.items() if name in wanted), "tables")
    return root / elsewhere.get(first, first)


def _asked(result: AnyResult, formats: Iterable[str] | str | None, unit: str | None) -> Report:
    """With what the study said of its report, for whatever is not given."""
    if isinstance(result, Simulation):
        if unit:
            raise InputError("A simulation test reports relative errors, so it takes no `unit`.")
        return Report(**result.provenance.get("report", {})).with_options(formats, None)
    one = next(iter(result.values())) if isinstance(result, Comparisons) else View(result).result
    return Report(**one.provenance.get("report", {})).with_options(formats, unit)


def _folders(results: Comparisons) -> dict[str, str]:
    return {name: f"stocks/{safe}" for name, safe in file_names(results).items()}


def _has_pictures(formats: list[str]) -> bool:
    return not set(formats) <= {"csv", "xlsx"}


class _Report:
    """The files of a report by their paths, as they are made."""

    def __init__(self, formats: list[str], pool: Workers) -> None:
        self.formats, self.pool = formats, pool
        self.files: dict[str, bytes] = {}
        self.faults: list[str] = []

    def add_comparison(self, folder: str, view: View) -> None:
        def outlined() -> Document:
            if not _has_pictures(self.formats):
                return outline.of_comparison(view)
            from stockbench.reports.pictures import Pictures

            return outline.of_comparison(view, Pictures(view))

        self.add(folder, view.result, outlined, partial(raw.of_comparison, view))

    def add(
        self,
        folder: str,
        result: AnyResult,
        outlined: Callable[[], Document],
        raw_tables: Callable[[], dict[str, pd.DataFrame]],
    ) -> None:
        """Other processes get ready while this one outlines, and draw while it writes tables."""
        documents, files = list[Document](), dict[str, bytes]()
        helpers = self.pool.size if self.pool.remote and _has_pictures(self.formats) else 0
        tasks = [Task(k, "figures", _get_ready_to_draw) for k in range(helpers)]
        self.pool.run(tasks, lambda *_: None, lambda: documents.append(outlined()))
        (document,) = documents

        def write_tables() -> None:
            tables = raw_tables() if "csv" in self.formats else {}
            files.update(_table_files(document, tables, self.formats))

        if document.pictures:
            from stockbench.reports.drawing import draw

            draw(document, result, self.pool, write_tables)
        else:
            write_tables()
        files.update(self._documents(document, folder))
        self.files |= {folder + path: content for path, content in files.items()}

    def _documents(self, document: Document, folder: str) -> Iterator[tuple[str, bytes]]:
        stems = file_names(picture.name for picture in document.pictures)
        figures = {name: f"figures/{stem}.png" for name, stem in stems.items()}
        for picture in document.pictures:
            yield figures[picture.name], picture.image.png
            yield f"figures/{stems[picture.name]}.svg", picture.image.svg
        if "csv" in self.formats:
            rows = [
                (stems[each.name], "figure", each.caption, each.image.alt)
                for each in document.pictures
            ]
            rows += [(stem, "table", table.caption, "") for stem, table in _numbered(document)]
            listing = pd.DataFrame(rows, columns=["label", "type", "caption", "alt_text"])
            yield "captions_alt_text.csv", csv_bytes(listing)
        for name, module in {"html": "html", "docx": "word", "xlsx": "excel"}.items():
            if name in self.formats:
                path = f"report.{PAGES[name]}"
                try:
                    yield (
                        path,
                        import_module(f"stockbench.reports.writers.{module}").render(document),
                    )
                except Exception as error:  # One library's fault does not cost the other formats.
                    reason = f"{type(error).__name__}: {error}"
                    self.faults.append(f"{folder}{path} could not be made ({reason}).")
        for name, writer in {"latex": latex, "markdown": markdown}.items():
            if name in self.formats:
                yield f"report.{PAGES[name]}", writer.render(document, figures)


def _get_ready_to_draw() -> None:
    import_module("stockbench.reports.drawing")


def _numbered(document: Document) -> list[tuple[str, Table]]:
    """Each table, with the stem of its files."""
    names = file_names(table.name for table in document.tables)
    return [(f"table_{table.number:02}_{names[table.name]}", table) for table in document.tables]


def _table_files(
    document: Document, raw_tables: dict[str, pd.DataFrame], formats: list[str]
) -> Iterator[tuple[str, bytes]]:
    for name, stem in file_names(raw_tables).items():
        yield f"tables/{stem}.csv", csv_bytes(raw_tables[name])
    for stem, table in _numbered(document):
        if "csv" in formats:
            yield f"tables/{stem}.csv", csv_bytes(table.frame())
        if "latex" in formats:
            yield f"tables/{stem}.tex", latex.table(table).encode()
        if "markdown" in formats:
            yield f"tables/{stem}.md", markdown.table(table).encode()
