"""Fits, residuals and retrospectives."""

from collections.abc import Iterator
from typing import Any, NamedTuple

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
    PlottedModel,
    Source,
    describe_range,
    index_label,
    log_scale,
    plot_band,
    plotted_models,
    select_names,
    styled,
)
from stockbench.reports.numbers import fixed


def fitted_series(
    source: Source, models: Names = None, series: Names = None
) -> list[tuple[PlottedModel, str]]:
    """Return each pair of a model and a series to which it has a fit."""
    pairs = [
        (plotted, str(name))
        for plotted in plotted_models(source, models)
        for name in plotted.fit.residuals().dropna(axis=1, how="all")
    ]
    wanted = select_names("series", series, [name for _, name in pairs])
    return [pair for pair in pairs if pair[1] in wanted]


def _title(plotted: PlottedModel, series: str) -> str:
    return f"{plotted.name}: {series}" if len(plotted.fit.stock.series) > 1 else plotted.name


@styled
def plot_fits(
    source: Source, models: Names = None, *, series: Names = None, axes: Panels = None
) -> Figure:
    """Plot each model's fit to each series, with 95% predictive intervals, on a log scale.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    models : str or iterable of str, optional
        The models to draw. The default is all that have what the figure needs.
    series : str or iterable of str, optional
        The series to draw. The default is all.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each model and series. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    pairs = fitted_series(source, models, series)
    canvas, errors = Canvas(len(pairs), axes), {}
    fits = {plotted.name: plotted.fit for plotted, _ in pairs}
    fitted = {name: fit.fitted() for name, fit in fits.items()}
    for panel, (plotted, name) in zip(canvas.panels, pairs, strict=True):
        table = fitted[plotted.name].xs(name, level="series")
        table = table.where(table > 0)
        plot_band(panel, table, plotted.colour)
        panel.plot(table["observed"], "o", color="black", ms=1.8)
        canvas.title(panel, _title(plotted, name))
        canvas.year_ticks(panel)
        log_scale(panel)
        errors[_title(plotted, name)] = np.sqrt(
            (np.log(table["observed"] / table["estimate"]) ** 2).mean()
        )
    description = describe_range(pd.Series(errors), "The root mean square log error")
    return canvas.finish(
        f"Observed and fitted indices in {len(pairs)} panels. {description}",
        y=index_label(source.stock),
    )


@styled
def plot_residuals(
    source: Source, models: Names = None, *, series: Names = None, axes: Panels = None
) -> Figure:
    """Plot the residuals, log(observed ÷ fitted), with the result of the runs test.

    The band marks the three-sigma limits, and is hatched where the runs test fails.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    models : str or iterable of str, optional
        The models to draw. The default is all that have what the figure needs.
    series : str or iterable of str, optional
        The series to draw. The default is all.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each model and series. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    pairs = fitted_series(source, models, series)
    canvas, failed = Canvas(len(pairs), axes), []
    alpha = (source.thresholds if isinstance(source, Comparison) else DEFAULTS).alpha
    tables = {plotted.name: plotted.fit.residuals() for plotted in plotted_models(source, models)}
    for panel, (plotted, name) in zip(canvas.panels, pairs, strict=True):
        residuals = tables[plotted.name][name].dropna()
        test, verdict = runs_test(residuals, alpha), "not tested"
        if test.passed is not None:
            shade: dict[str, Any] = (
                {"facecolor": "#E4F1EC"} if test.passed else {"facecolor": "#FBE6D8", "hatch": "//"}
            )
            panel.axhspan(-test.limit, test.limit, edgecolor="#E3A982", lw=0, **shade)
            p = "p < 0.001" if test.p_value < 0.001 else f"p = {fixed(test.p_value, 3)}"
            verdict = f"{'✓ pass' if test.passed else '✗ fail'}, {p}"
            if not test.passed:
                failed.append(_title(plotted, name))
        panel.axhline(0, color="black", lw=0.6)
        panel.vlines(residuals.index, 0, residuals, plotted.colour, lw=0.8)
        beyond = residuals.abs() > test.limit
        panel.plot(residuals[~beyond], "o", color=plotted.colour, ms=2)
        panel.plot(residuals[beyond], "x", color="black", ms=4.5)
        canvas.title(panel, _title(plotted, name))
        panel.set_title(f"{panel.get_title('left')}\n{verdict}")
        canvas.year_ticks(panel)
    description = f"fails for {listed(failed, 20)}" if failed else "fails for none"
    return canvas.finish(
        f"Log residuals in {len(pairs)} panels. The runs test {description}.",
        y="log(observed ÷ fitted)",
    )


class Retrospective(NamedTuple):
    """What one panel of retrospectives shows. `subject` names its line of the checklist."""

    plotted: PlottedModel
    subject: str
    label: str
    rho: float
    full: pd.Series
    peels: list[pd.Series]


def retrospective_panels(result: Comparison, models: Names = None) -> Iterator[Retrospective]:
    """Yield a panel for each model's status or estimated index, where it has a Mohn's rho."""
    for plotted in plotted_models(result, models):
        checks, peels = result.checks, result.runs[plotted.name].peels
        lines = checks[(checks["model"] == plotted.name) & checks["value"].notna()]
        status = plotted.fit.status()
        columns = ("B_Bmsy", "F_Fmsy") if "RETRO_B.Bmsy" in set(lines["code"]) else ("B", "F")
        for column in columns:
            for line in lines[lines["code"] == f"RETRO_{RETROSPECTIVE[column]}"].itertuples():
                label = column.replace("_", "/")
                if plotted.fit.f_definition == "harvest rate":
                    label = label.replace("F", "U")
                earlier = [peel.status[column] for peel in peels]
                yield Retrospective(
                    plotted, line.subject, label, line.value, status[column], earlier
                )
        surveys = plotted.fit.stock.surveys
        of_index = lines[lines["code"] == "RETRO_index"]
        estimated = estimated_index(plotted.fit) if len(of_index) else pd.DataFrame()
        for line in of_index.itertuples():
            label = line.subject.removeprefix("estimated ")
            survey = label if len(surveys) > 1 else surveys[0]
            earlier = [
                peel.estimated_index[survey] for peel in peels if survey in peel.estimated_index
            ]
            yield Retrospective(
                plotted, line.subject, label, line.value, estimated[survey], earlier
            )


@styled
def plot_retrospectives(result: Comparison, models: Names = None, *, axes: Panels = None) -> Figure:
    """Plot the estimates from all years and from each peel, with Mohn's rho.

    The estimates are the status ratios, or else biomass and the fishing rate, or the estimated
    index for a model that has no biomass. Rho is the mean of (peel − full) ÷ full in each peel's
    last year.

    Parameters
    ----------
    result : Comparison
        The result of a comparison.
    models : str or iterable of str, optional
        The models to draw. The default is all that have what the figure needs.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each model and quantity. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    retrospectives = list(retrospective_panels(result, models))
    canvas, rhos = Canvas(len(retrospectives), axes), {}
    start = result.origins[0] - max(8, len(result.origins))
    for panel, (plotted, _, name, rho, full, peels) in zip(
        canvas.panels, retrospectives, strict=True
    ):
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
        panel.plot(full.loc[start:].replace(np.inf, np.nan), color=plotted.colour, lw=1.6)
        canvas.title(panel, f"{plotted.name}: {name}")
        panel.set_title(f"{panel.get_title('left')}\nρ = {fixed(rho)}")
        canvas.year_ticks(panel)
        rhos[f"{plotted.name}, {name}"] = rho
    description = describe_range(pd.Series(rhos), "Mohn's rho")
    return canvas.finish(
        f"Estimates from all years and from {len(result.origins)} peels. {description}"
    )
