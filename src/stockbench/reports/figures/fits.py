"""Fits, residuals and retrospectives."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stockbench.comparison import Comparison
from stockbench.diagnostics import runs_test
from stockbench.diagnostics.checklist.lines import DEFAULTS, RETROSPECTIVE
from stockbench.diagnostics.hindcast import estimated_index
from stockbench.errors import listed
from stockbench.reports.figures.canvas import (
    GREY,
    Canvas,
    Names,
    Panels,
    Source,
    Subject,
    band,
    chosen,
    extremes,
    index_label,
    log_scale,
    styled,
    subjects,
)
from stockbench.reports.numbers import fixed


def fitted_series(
    source: Source, models: Names = None, series: Names = None
) -> list[tuple[Subject, str]]:
    """Each model and series that has a fit."""
    pairs = [
        (own, str(name))
        for own in subjects(source, models)
        for name in own.fit.residuals().dropna(axis=1, how="all")
    ]
    wanted = chosen("series", series, [name for _, name in pairs])
    return [pair for pair in pairs if pair[1] in wanted]


def _title(own: Subject, series: str) -> str:
    return own.name + f": {series}" * (len(own.fit.stock.series) > 1)


@styled
def plot_fits(
    source: Source, models: Names = None, *, series: Names = None, axes: Panels = None
) -> Figure:
    """Each model's fit to each of its series, with 95% predictive intervals."""
    pairs = fitted_series(source, models, series)
    canvas, errors = Canvas(len(pairs), axes), {}
    fitted = {own.name: own.fit.fitted() for own in {own.name: own for own, _ in pairs}.values()}
    for panel, (own, name) in zip(canvas.panels, pairs, strict=True):
        table = fitted[own.name].xs(name, level="series")
        table = table.where(table > 0)
        band(panel, table, own.colour)
        panel.plot(table["observed"], "o", color="black", ms=1.8)
        canvas.title(panel, _title(own, name))
        canvas.years(panel)
        log_scale(panel)
        errors[_title(own, name)] = np.sqrt(
            (np.log(table["observed"] / table["estimate"]) ** 2).mean()
        )
    words = extremes(pd.Series(errors), "The root mean square log error")
    return canvas.finish(
        f"Observed and fitted indices in {len(pairs)} panels. {words}", y=index_label(source.stock)
    )


@styled
def plot_residuals(
    source: Source, models: Names = None, *, series: Names = None, axes: Panels = None
) -> Figure:
    """Log residuals and their three-sigma band, which is hatched where the runs test fails."""
    pairs = fitted_series(source, models, series)
    canvas, failed = Canvas(len(pairs), axes), []
    alpha = (source.thresholds if isinstance(source, Comparison) else DEFAULTS).alpha
    tables = {each.name: each.fit.residuals() for each in subjects(source, models)}
    for panel, (own, name) in zip(canvas.panels, pairs, strict=True):
        residuals = tables[own.name][name].dropna()
        test, verdict = runs_test(residuals, alpha), "not tested"
        if test.passed is not None:
            shade: dict[str, Any] = (
                {"facecolor": "#E4F1EC"} if test.passed else {"facecolor": "#FBE6D8", "hatch": "//"}
            )
            panel.axhspan(-test.limit, test.limit, edgecolor="#E3A982", lw=0, **shade)
            p = "p < 0.001" if test.p_value < 0.001 else f"p = {fixed(test.p_value, 3)}"
            verdict = f"{'✓ pass' if test.passed else '✗ fail'}, {p}"
            failed += [_title(own, name)] * (not test.passed)
        panel.axhline(0, color="black", lw=0.6)
        panel.vlines(residuals.index, 0, residuals, own.colour, lw=0.8)
        beyond = residuals.abs() > test.limit
        panel.plot(residuals[~beyond], "o", color=own.colour, ms=2)
        panel.plot(residuals[beyond], "x", color="black", ms=4.5)
        canvas.title(panel, _title(own, name))
        panel.set_title(f"{panel.get_title('left')}\n{verdict}")
        canvas.years(panel)
    words = f"fails for {listed(failed, 20)}" if failed else "fails for none"
    return canvas.finish(
        f"Log residuals in {len(pairs)} panels. The runs test {words}.", y="log(observed ÷ fitted)"
    )


Retrospective = tuple[Subject, str, float, pd.Series, list[pd.Series]]


def retrospectives(result: Comparison, models: Names = None) -> Iterator[Retrospective]:
    """Each model and quantity that has a rho: its name, rho, the full fit and the peels."""
    for own in subjects(result, models):
        checks, peels = result.checks, result.runs[own.name].peels
        rho = checks[(checks["model"] == own.name) & checks["value"].notna()]
        status, codes = own.fit.status(), set(rho["code"])
        columns = ("B_Bmsy", "F_Fmsy") if "RETRO_B.Bmsy" in codes else ("B", "F")
        for column in columns:
            for value in rho.loc[rho["code"] == f"RETRO_{RETROSPECTIVE[column]}", "value"]:
                name = column.replace("_", "/")
                if own.fit.f_definition == "harvest rate":
                    name = name.replace("F", "U")
                yield own, name, value, status[column], [peel.status[column] for peel in peels]
        surveys = own.fit.stock.surveys
        of_index = rho[rho["code"] == "RETRO_index"]
        estimated = estimated_index(own.fit) if len(of_index) else pd.DataFrame()
        for line in of_index.itertuples():
            survey = line.subject.removeprefix("estimated ") if len(surveys) > 1 else surveys[0]
            earlier = [
                peel.estimated_index[survey] for peel in peels if survey in peel.estimated_index
            ]
            yield (
                own,
                line.subject.removeprefix("estimated "),
                line.value,
                estimated[survey],
                earlier,
            )


@styled
def plot_retrospectives(result: Comparison, models: Names = None, *, axes: Panels = None) -> Figure:
    """Status, or the estimated index, from all years and from each peel, with Mohn's rho."""
    found = list(retrospectives(result, models))
    canvas, rhos = Canvas(len(found), axes), {}
    start = result.origins[0] - max(8, len(result.origins))
    for panel, (own, name, rho, full, peels) in zip(canvas.panels, found, strict=True):
        for peel in peels:
            shown = peel.loc[start:].replace(np.inf, np.nan)
            known = np.flatnonzero(shown.notna())  # A year with no catch yet has no F.
            panel.plot(
                shown.index.to_numpy(),
                shown.to_numpy(),
                color=GREY,
                lw=0.6,
                marker="o",
                ms=2.5,
                markevery=known[-1:].tolist(),
            )
        panel.plot(full.loc[start:].replace(np.inf, np.nan), color=own.colour, lw=1.6)
        canvas.title(panel, f"{own.name}: {name}")
        panel.set_title(f"{panel.get_title('left')}\nρ = {fixed(rho)}")
        canvas.years(panel)
        rhos[f"{own.name}, {name}"] = rho
    words = extremes(pd.Series(rhos), "Mohn's rho")
    return canvas.finish(f"Estimates from all years and from {len(result.origins)} peels. {words}")
