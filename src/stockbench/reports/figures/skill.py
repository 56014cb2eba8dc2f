"""Hindcasts, their differences, and their calibration."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockbench.comparison import Comparison
from stockbench.diagnostics.hindcast_scores import COVERAGES
from stockbench.errors import listed
from stockbench.reports.figures.canvas import (
    Canvas,
    Names,
    Panels,
    PlottedModel,
    describe_range,
    index_label,
    label_text,
    log_scale,
    plotted_models,
    select_names,
    styled,
)
from stockbench.reports.numbers import fixed


def hindcast_panels(
    result: Comparison, models: Names = None, surveys: Names = None
) -> list[tuple[PlottedModel, str, pd.DataFrame]]:
    """Return the model, the survey and the hindcasts of each panel."""
    named = {plotted.name: plotted for plotted in plotted_models(result, models)}
    wanted = select_names("survey", surveys, result.stock.surveys)
    groups = result.hindcasts.groupby(["model", "survey"], sort=False)
    return [
        (named[name], survey, table)
        for (name, survey), table in groups
        if name in named and survey in wanted
    ]


@styled
def plot_hindcasts(
    result: Comparison, models: Names = None, *, surveys: Names = None, axes: Panels = None
) -> Figure:
    """Plot each model's hindcasts against the observed index, on a log scale.

    One-step medians have their 80% and 95% highest-density intervals (HDIs). A thin line continues
    the forecast from each origin to later steps.

    Parameters
    ----------
    result : Comparison
        The result of a comparison.
    models : str or iterable of str, optional
        The models to draw. The default is all that have what the figure needs.
    surveys : str or iterable of str, optional
        The surveys to draw. The default is all.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each model and survey. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.

    Examples
    --------
    >>> import stockbench as sb
    >>> result = sb.compare({"walk": sb.RandomWalk()}, sb.white_shrimp(), peels=2, seed=1)
    >>> sb.figures.plot_hindcasts(result).alt_text
    'Hindcasts from 2 origins against the observed index. ...'
    """
    groups, scored = hindcast_panels(result, models, surveys), result.scored_stock
    canvas, total, first = Canvas(len(groups), axes), scored.total().index, dict[str, Axes]()
    start = result.origins[0] - 3 / scored.calendar.per_year
    mases = {}
    for panel, (plotted, survey, table) in zip(canvas.panels, groups, strict=True):
        colour, ahead = plotted.colour, table[table["horizon"] == 1]
        points, origins = table[["time", "forecast"]].to_numpy(float), table["origin"].to_numpy()
        for origin in np.unique(origins):
            panel.plot(*points[origins == origin].T, color=colour, lw=0.6, alpha=0.6)
        panel.vlines(ahead["time"], ahead["lower_95"], ahead["upper_95"], colour, lw=0.8)
        panel.vlines(ahead["time"], ahead["lower_80"], ahead["upper_80"], colour, lw=3, alpha=0.4)
        panel.plot(ahead["time"], ahead["forecast"], "o", color=colour, mfc="white", ms=3.5)
        observed = total.loc[start:, survey]
        panel.plot(observed.where(observed > 0), "o-", color="black", lw=0.7, ms=2)
        name = f"{plotted.name}: {survey}" if len(result.stock.surveys) > 1 else plotted.name
        mases[name] = result.scores_by_series.loc[(plotted.name, 1, survey), "mase"]
        canvas.title(panel, f"{name} (MASE\xa0{fixed(mases[name])})")
        canvas.year_ticks(panel)
        if first.setdefault(survey, panel) is not panel and canvas.owns_figure:
            panel.sharey(first[survey])
    for panel in canvas.panels:
        log_scale(panel)
    description = describe_range(pd.Series(mases), "One-step MASE")
    alt = f"Hindcasts from {len(result.origins)} origins against the observed index. {description}"
    return canvas.finish(alt, y=index_label(result.stock))


@styled
def plot_differences(result: Comparison, models: Names = None, *, axes: Panels = None) -> Figure:
    """Plot each model's one-step mean absolute log error minus the random walk's.

    A model whose whole interval is below 0 forecasts better than the random walk.

    Parameters
    ----------
    result : Comparison
        The result of a comparison.
    models : str or iterable of str, optional
        The models to draw. The default is all that have what the figure needs.
    axes : Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    table = result.differences
    shown = [plotted for plotted in plotted_models(result, models) if plotted.name in table.index]
    canvas = Canvas(min(len(shown), 1), axes, height=0.9 + 0.32 * len(shown))
    (panel,), table = canvas.panels, table.loc[[plotted.name for plotted in shown]]
    for k, (plotted, row) in enumerate(zip(shown, table.itertuples(), strict=True)):
        panel.hlines(k, row.lower, row.upper, plotted.colour)
        panel.plot(row.difference, k, plotted.marker, color=plotted.colour)
    panel.axvline(0, color="black", lw=0.8)
    panel.set_yticks(range(len(shown)), [label_text(plotted.name, 32) for plotted in shown])
    panel.set_ylim(len(shown) - 0.5, -0.5)
    distinguished = table.index[(table["upper"] < 0) | (table["lower"] > 0)]
    intervals = "There are too few origins for intervals."
    if table["lower"].notna().any():
        intervals = f"The interval excludes 0 for {listed(distinguished, 20) or 'no model'}."
    alt = (
        "Each model's error minus the random walk's. "
        f"{describe_range(table['difference'], 'The difference')} {intervals}"
    )
    return canvas.finish(alt, x="Error minus the random walk's (below 0 is better)")


@styled
def plot_calibration(result: Comparison, models: Names = None, *, axes: Panels = None) -> Figure:
    """Plot whether the one-step forecasts state their uncertainty correctly.

    The first panel shows the share of observations inside each highest-density interval. The second
    shows the distribution of the probability integral transform, PIT = P(forecast ≤ observation),
    which follows the diagonal for a calibrated forecast.

    Parameters
    ----------
    result : Comparison
        The result of a comparison.
    models : str or iterable of str, optional
        The models to draw. The default is all that have what the figure needs.
    axes : iterable of Axes, optional
        Two axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    scores = result.scores
    shown = [
        plotted for plotted in plotted_models(result, models) if scores.loc[plotted.name, "n"] > 0
    ]
    canvas, lines = Canvas(2 if shown else 0, axes, height=3.1), {}
    coverage, pit = canvas.panels
    places = np.arange(len(COVERAGES))
    coverage.hlines(COVERAGES, places - 0.45, places + 0.45, "black", lw=0.8)
    for k, plotted in enumerate(shown):
        share, lower, upper = (
            100
            * scores.loc[plotted.name, [f"coverage_{level}{end}" for level in COVERAGES]].to_numpy(
                float
            )
            for end in ("", "_lower", "_upper")
        )
        x = places + 0.8 * ((k + 0.5) / len(shown) - 0.5)
        coverage.vlines(x, lower, upper, plotted.colour, lw=0.8)
        coverage.plot(x, share, plotted.marker, color=plotted.colour, ms=3.5)
        table = result.hindcasts
        values = np.sort(
            table.loc[(table["model"] == plotted.name) & (table["horizon"] == 1), "pit"]
        )
        heights = np.arange(len(values) + 1) / len(values)
        style: dict[str, Any] = {
            "color": plotted.colour,
            "ls": plotted.dash,
            "marker": plotted.marker,
            "ms": 3,
            "lw": 0.9,
        }
        (lines[plotted.name],) = pit.step(
            [0, *values, 1], [*heights, 1], where="post", markevery=slice(1, -1), **style
        )
    coverage.set_xticks(places, [f"{level}%" for level in COVERAGES])
    coverage.set(title="Coverage", xlabel="HDI", ylabel="Observations inside (%)", ylim=(0, 103))
    pit.plot([0, 1], [0, 1], color="black", lw=0.8)
    pit.set(title="Probability integral transform", xlabel="PIT", ylabel="Cumulative share")
    canvas.legend(lines)
    coverages = 100 * scores.loc[list(lines), "coverage_95"]
    description = describe_range(coverages, "The percentage inside the 95% HDI")
    return canvas.finish(f"Calibration of one-step forecasts. {description}")
