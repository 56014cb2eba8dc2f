"""A result as tables from Python, and as a folder of documents."""

from collections.abc import Iterable, Iterator
from importlib import import_module
from os import PathLike
from pathlib import Path

import pandas as pd

from stockbench.comparison import Comparisons
from stockbench.comparison.study.sections import Report
from stockbench.comparison.workers import Workers, workers
from stockbench.errors import InputError
from stockbench.files import csv_bytes, file_names
from stockbench.reports import outline, raw
from stockbench.reports.document import Document
from stockbench.reports.folder import publish
from stockbench.reports.simulation_outline import of_simulation
from stockbench.reports.view import View
from stockbench.reports.writers import latex, markdown
from stockbench.results import AnyResult
from stockbench.simulation import Simulation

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
    name, and nothing else is touched.

    Args:
        formats: Of html, docx, csv, xlsx, latex and markdown, or "all". By default the study's,
            or the first three.
        unit: For catch and biomass, such as "million lb" or "tonnes".
        jobs: How many processes draw the figures.
    """
    asked, root = _asked(result, formats, unit), Path(folder)
    unit, wanted = asked.unit, list[str](asked.formats)
    with workers(jobs) as pool:
        if isinstance(result, Simulation):
            document = of_simulation(result, _has_pictures(wanted))
            files = dict(_files(_drawn(document, result, pool), raw.of_simulation(result), wanted))
        elif isinstance(result, Comparisons):
            folders = _folders(result)
            across = outline.of_stocks(result, unit, folders)
            files = dict(_files(across, raw.of_stocks(result), wanted))
            for name, own in result.items():
                made = _of_one(View(own, unit), wanted, pool)
                files |= {f"{folders[name]}/{path}": content for path, content in made}
        else:
            files = dict(_of_one(View(result, unit), wanted, pool))
    publish(root, files)
    return root / next((f"report.{end}" for name, end in PAGES.items() if name in wanted), "tables")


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


def _drawn(document: Document, result: AnyResult, pool: Workers) -> Document:
    if document.pictures:
        from stockbench.reports.drawing import draw

        draw(document, result, pool)
    return document


def _of_one(view: View, formats: list[str], pool: Workers) -> Iterator[tuple[str, bytes]]:
    pictures = None
    if _has_pictures(formats):
        from stockbench.reports.pictures import Pictures

        pictures = Pictures(view)
    document = _drawn(outline.of_comparison(view, pictures), view.result, pool)
    return _files(document, raw.of_comparison(view) if "csv" in formats else {}, formats)


def _files(
    document: Document, own: dict[str, pd.DataFrame], formats: list[str]
) -> Iterator[tuple[str, bytes]]:
    stems = file_names(picture.name for picture in document.pictures)
    figures = {name: f"figures/{stem}.png" for name, stem in stems.items()}
    for picture in document.pictures:
        yield figures[picture.name], picture.image.png
        yield f"figures/{stems[picture.name]}.svg", picture.image.svg
    if "csv" in formats:
        yield from (
            (f"tables/{stem}.csv", csv_bytes(own[name])) for name, stem in file_names(own).items()
        )
    names = file_names(table.name for table in document.tables)
    captions = [
        (stems[own.name], "figure", own.caption, own.image.alt) for own in document.pictures
    ]
    for table in document.tables:
        stem = f"tables/table_{table.number:02}_{names[table.name]}"
        captions.append((stem.removeprefix("tables/"), "table", table.caption, ""))
        if "csv" in formats:
            yield f"{stem}.csv", csv_bytes(table.frame())
        if "latex" in formats:
            yield f"{stem}.tex", latex.table(table).encode()
        if "markdown" in formats:
            yield f"{stem}.md", markdown.table(table).encode()
    if "csv" in formats:
        listing = pd.DataFrame(captions, columns=["label", "type", "caption", "alt_text"])
        yield "captions_alt_text.csv", csv_bytes(listing)
    for name, module in {"html": "html", "docx": "word", "xlsx": "excel"}.items():
        if name in formats:
            writer = import_module(f"stockbench.reports.writers.{module}")
            yield f"report.{PAGES[name]}", writer.render(document)
    for name, writer in {"latex": latex, "markdown": markdown}.items():
        if name in formats:
            yield f"report.{PAGES[name]}", writer.render(document, figures)
