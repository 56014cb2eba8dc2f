"""Status across platforms."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from stockbench.comparison import Comparison
from stockbench.comparison.status import comparable, threshold_in_words
from stockbench.reports.figures.canvas import (
    GREY,
    Canvas,
    Names,
    Panels,
    PlottedModel,
    Source,
    plot_band,
    plotted_models,
    styled,
)
from stockbench.reports.numbers import ratio

RATIOS = {"B_Bmsy": "B/Bmsy", "U_Umsy": "U/Umsy"}
OFFICIAL = "Official assessment"
WIDE = "Agreement with fuller assessments"


def status_tables(source: Source, models: Names = None) -> list[tuple[PlottedModel, pd.DataFrame]]:
    """Return each model that has both B/Bmsy and U/Umsy, with its table of status."""
    stock = source.stock if isinstance(source, Comparison) else None
    tables = [
        (plotted, comparable(plotted.fit, stock)) for plotted in plotted_models(source, models)
    ]
    return [
        (plotted, table)
        for plotted, table in tables
        if table[list(RATIOS)].notna().all(axis=1).any()
    ]


def _overfished_below(source: Source) -> float:
    return source.overfished_below if isinstance(source, Comparison) else 1.0


def _official(source: Source) -> pd.DataFrame:
    if isinstance(source, Comparison) and source.official is not None:
        return source.official
    return pd.DataFrame(columns=list(RATIOS), dtype=float)


def official_path(source: Source) -> pd.DataFrame:
    """Return the official status in the years that have both ratios."""
    return _official(source)[list(RATIOS)].dropna()


def _describe_official(source: Source) -> str:
    return " ".join(
        f"The official {label.replace('U', 'F')} is {ratio(values.iloc[-1])} in {values.index[-1]}."
        for name, label in RATIOS.items()
        if len(values := _official(source)[name].dropna())
    )


def _plot_wide_intervals(
    panel: Axes, result: Comparison, models: list[PlottedModel], column: str
) -> None:
    """Draw each model's wide interval after the last year, without squeezing the lines."""
    (start, end), top = panel.dataLim.intervalx, panel.get_ylim()[1]
    shown = [plotted for plotted in models if (plotted.name, column) in result.wide_status.index]
    rows = [result.wide_status.loc[(plotted.name, column)] for plotted in shown]
    top = float(np.clip(1.05 * np.nanmax([0, *(row.wide_upper for row in rows)]), top, 1.5 * top))
    for k, (plotted, row) in enumerate(zip(shown, rows, strict=True), start=1):
        x = end + k * 0.035 * max(end - start, 1)
        panel.vlines(x, row.wide_lower, min(row.wide_upper, top), plotted.colour, lw=2.5, alpha=0.6)
        if row.estimate <= top:
            panel.plot(x, row.estimate, plotted.marker, color=plotted.colour, ms=3.5)
        if row.wide_upper > top:
            panel.plot(x, top, "^", color=plotted.colour, ms=5, clip_on=False)
    panel.set_ylim(0, top)


def _describe_latest(statuses: list[tuple[PlottedModel, pd.DataFrame]]) -> str:
    sentences = []
    for plotted, table in statuses:
        last = table[list(RATIOS)].dropna().iloc[-1]
        when = plotted.fit.stock.calendar.label(last.name)
        values = " and ".join(f"{label} is {ratio(last[name])}" for name, label in RATIOS.items())
        sentences.append(f"According to {plotted.name}, in {when} {values}.")
    return " ".join(sentences)


@styled
def plot_status(source: Source, models: Names = None, *, axes: Panels = None) -> Figure:
    """Plot B/Bmsy and U/Umsy through time, with 95% intervals where a model has them.

    For a comparison, a bar after the last year is each model's wide interval, for agreement with
    fuller assessments. Any official status is drawn in black.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    models : str or iterable of str, optional
        The models to draw. The default is all that have what the figure needs.
    axes : iterable of Axes, optional
        Two axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    statuses = status_tables(source, models)
    canvas, lines = Canvas(2 if statuses else 0, axes, height=3), dict[str, Artist]()
    for panel, (column, label) in zip(canvas.panels, RATIOS.items(), strict=True):
        for plotted, table in statuses:
            lines[plotted.name] = plot_band(panel, table, plotted.colour, column, ls=plotted.dash)
        if len(official := _official(source)[column].dropna()):
            size = 2 if len(official) > 3 else 5
            (lines[OFFICIAL],) = panel.plot(official, "o-", color="black", lw=1, ms=size)
        panel.axhline(1, color="black", lw=0.8)
        if isinstance(source, Comparison):
            _plot_wide_intervals(panel, source, [plotted for plotted, _ in statuses], column)
        panel.set(
            title=f"{'Biomass' if column[0] == 'B' else 'Harvest rate'}: {label}", ylim=(0, None)
        )
        canvas.year_ticks(panel)
    if isinstance(source, Comparison) and len(source.wide_status):
        lines[WIDE] = Line2D([], [], color=GREY, ls="", marker="|", ms=10, mew=2.5)
    if (limit := _overfished_below(source)) != 1:
        label = f"Overfished below {threshold_in_words(limit)}"
        lines[label] = canvas.panels[0].axhline(limit, color="black", lw=0.8, ls=":")
    canvas.legend(lines)
    alt = f"Status through time. {_describe_latest(statuses)} {_describe_official(source)}"
    return canvas.finish(alt, y="Ratio to the reference point")


@styled
def plot_kobe(source: Source, models: Names = None, *, axes: Panels = None) -> Figure:
    """Draw a Kobe plot: each model's path of U/Umsy against B/Bmsy.

    A model that has posterior draws also shows those of its last status. Any official path is
    drawn in black.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    models : str or iterable of str, optional
        The models to draw. The default is all that have what the figure needs.
    axes : Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    statuses = status_tables(source, models)
    canvas, lines = Canvas(min(len(statuses), 1), axes, height=4.4), {}
    (panel,), extents = canvas.panels, [np.array([1.8, 1.8])]
    for plotted, table in statuses:
        path = table[list(RATIOS)].replace(np.inf, np.nan).dropna().to_numpy()
        if "last_status_draws" in plotted.fit.curves():
            draws = plotted.curve("last_status_draws").to_numpy()
            panel.plot(*draws.T, ".", color=plotted.colour, ms=4, alpha=0.3, mew=0, rasterized=True)
            extents.append(np.quantile(draws, 0.99, axis=0))
        panel.plot(*path.T, color=plotted.colour, ls=plotted.dash, lw=0.8)
        panel.plot(*path[:1].T, plotted.marker, color=plotted.colour, mfc="white", ms=6)
        (lines[plotted.name],) = panel.plot(
            *path[-1:].T,
            plotted.marker,
            ls=plotted.dash,
            color=plotted.colour,
            mec="black",
            ms=8,
            zorder=5,
        )
        extents.append(path.max(axis=0, initial=0))
    if len(path := official_path(source).to_numpy()):
        panel.plot(*path.T, color="black", lw=0.8)
        panel.plot(*path[:1].T, "*", color="black", mfc="white", ms=9)
        (lines[OFFICIAL],) = panel.plot(*path[-1:].T, "*-", color="black", ms=11, lw=0.8, zorder=5)
        extents.append(path.max(axis=0))
    right, top = 1.1 * np.max(extents, axis=0)
    limit = _overfished_below(source)
    overfished = f"Overfished\n(B < {threshold_in_words(limit)})"
    for x, y, colour, label in [
        (0, 0, "#FBF5C8", overfished),
        (limit, 0, "#E4F1EC", "Neither"),
        (0, 1, "#F6D9D2", f"{overfished}\nand overfishing"),
        (limit, 1, "#FCE8CC", "Overfishing"),
    ]:
        panel.add_patch(
            Rectangle((x, y), right if x else limit, top if y else 1, color=colour, lw=0, zorder=0)
        )
        corner = {"ha": "right" if x else "left", "va": "top" if y else "bottom"}
        panel.text(
            0.99 if x else 0.01, 0.99 if y else 0.01, label, corner, transform=panel.transAxes
        )
    panel.axhline(1, color="black", lw=0.6)
    panel.axvline(limit, color="black", lw=0.6)
    panel.set(xlim=(0, right), ylim=(0, top))
    canvas.legend(lines)
    return canvas.finish(
        f"Kobe plot. {_describe_latest(statuses)}", "B/Bmsy", "U/Umsy (harvest rate)"
    )
