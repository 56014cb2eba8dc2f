"""The report as one HTML file that needs nothing else."""

from base64 import b64encode
from collections.abc import Iterator, Mapping
from importlib.metadata import version

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from stockbench.comparison import disagreement
from stockbench.diagnostics.checklist import convergence_table
from stockbench.models.fit import Fit
from stockbench.reports import score_tables, tables
from stockbench.reports.contents import ADVICE_YEARS, Contents
from stockbench.reports.formats import as_text, fixed


def render(contents: Contents, pictures: Mapping[str, bytes]) -> str:
    """`pictures` are PNG files by figure name."""
    result = contents.result
    environment = Environment(
        loader=PackageLoader("stockbench.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    return environment.get_template("report.html").render(
        result=result,
        stock=result.stock,
        label=result.stock.calendar.label,
        origin_label=result.scored_stock.calendar.label,
        contents=contents,
        advice_years=ADVICE_YEARS,
        disagreements=disagreement.in_words(result.disagreement),
        scored=score_tables,
        tables=tables,
        pictures=pictures,
        own_tables={name: dict(_own_tables(fit)) for name, fit in result.fits.items()},
        version=version("stockbench"),
    )


def _own_tables(fit: Fit) -> Iterator[tuple[str, pd.DataFrame]]:
    definition = f" F is the {fit.f_definition}." if fit.f_definition == "harvest rate" else ""
    if fit.f_definition == "instantaneous":
        definition = " F is instantaneous, −ln(1 − U)."
    found = {
        "Parameters, with 95% intervals": fit.parameters(),
        f"Reference points, with 95% intervals.{definition}": fit.reference_points(),
        "Statistics, to compare only within this platform": fit.statistics().to_frame("value"),
    }
    if fit.chains():
        convergence = convergence_table(fit)
        convergence["r_hat"] = convergence["r_hat"].map(lambda value: fixed(value, 3))
        convergence["ess"] = convergence["ess"].map(lambda value: fixed(value, 0))
        for column in convergence.filter(like="z_chain"):
            convergence[column] = convergence[column].map(fixed)
        found["Convergence: R-hat, bulk ESS, and Geweke's z for each chain"] = convergence
    for caption, table in (found | fit.tables()).items():
        if table.notna().any(axis=None):
            yield caption, as_text(table)
