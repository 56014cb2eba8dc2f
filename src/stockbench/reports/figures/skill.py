"""Hindcasts, their differences, and their calibration."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockbench.comparison import Comparison
from stockbench.diagnostics.scoring import COVERAGES
from stockbench.errors import listed
from stockbench.reports.figures.canvas import (
    Canvas,
    Names,
    Panels,
    Subject,
    chosen,
    extremes,
    index_label,
    log_scale,
    plain,
    styled,
    subjects,
)
from stockbench.reports.numbers import fixed


def hindcast_panels(
    result: Comparison, models: Names = None, surveys: Names = None
) -> list[tuple[Subject, str, pd.DataFrame]]:
    named, wanted = (
        {own.name: own for own in subjects(result, models)},
        chosen("survey", surveys, result.stock.surveys),
    )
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
    """One-step forecasts with their 80% and 95% HDIs, and each origin's path, against the index."""
    groups, scored = hindcast_panels(result, models, surveys), result.scored_stock
    canvas, total, first = Canvas(len(groups), axes), scored.total().index, dict[str, Axes]()
    start = result.origins[0] - 3 / scored.calendar.per_year
    mases = {}
    for panel, (own, survey, table) in zip(canvas.panels, groups, strict=True):
        colour, ahead = own.colour, table[table["horizon"] == 1]
        points, origins = table[["time", "forecast"]].to_numpy(float), table["origin"].to_numpy()
        for origin in np.unique(origins):
            panel.plot(*points[origins == origin].T, color=colour, lw=0.6, alpha=0.6)
        panel.vlines(ahead["time"], ahead["lower_95"], ahead["upper_95"], colour, lw=0.8)
        panel.vlines(ahead["time"], ahead["lower_80"], ahead["upper_80"], colour, lw=3, alpha=0.4)
        panel.plot(ahead["time"], ahead["forecast"], "o", color=colour, mfc="white", ms=3.5)
        observed = total.loc[start:, survey]
        panel.plot(observed.where(observed > 0), "o-", color="black", lw=0.7, ms=2)
        name = own.name + f": {survey}" * (len(result.stock.surveys) > 1)
        mases[name] = result.scores_by_series.loc[(own.name, 1, survey), "mase"]
        canvas.title(panel, f"{name} (MASE\xa0{fixed(mases[name])})")
        canvas.years(panel)
        if first.setdefault(survey, panel) is not panel and canvas.own:
            panel.sharey(first[survey])
    for panel in canvas.panels:
        log_scale(panel)
    words = extremes(pd.Series(mases), "One-step MASE")
    alt = f"Hindcasts from {len(result.origins)} origins against the observed index. {words}"
    return canvas.finish(alt, y=index_label(result.stock))


@styled
def plot_differences(result: Comparison, models: Names = None, *, axes: Panels = None) -> Figure:
    """One-step mean absolute log error less the random walk's, with its interval."""
    table = result.differences
    shown = [own for own in subjects(result, models) if own.name in table.index]
    canvas = Canvas(min(len(shown), 1), axes, height=0.9 + 0.32 * len(shown))
    (panel,), table = canvas.panels, table.loc[[own.name for own in shown]]
    for k, (own, row) in enumerate(zip(shown, table.itertuples(), strict=True)):
        panel.hlines(k, row.lower, row.upper, own.colour)
        panel.plot(row.difference, k, own.marker, color=own.colour)
    panel.axvline(0, color="black", lw=0.8)
    panel.set_yticks(range(len(shown)), [plain(own.name, 32) for own in shown])
    panel.set_ylim(len(shown) - 0.5, -0.5)
    apart = table.index[(table["upper"] < 0) | (table["lower"] > 0)]
    alt = (
        "Each model's error less the random walk's. "
        f"{extremes(table['difference'], 'The difference')} The interval excludes 0 for "
        f"{listed(apart, 20) or 'no model'}."
    )
    return canvas.finish(alt, x="Error less the random walk's (below 0 is better)")


@styled
def plot_calibration(result: Comparison, models: Names = None, *, axes: Panels = None) -> Figure:
    """One step ahead: the share inside each HDI, and the distribution of the PIT."""
    scores = result.scores
    shown = [own for own in subjects(result, models) if scores.loc[own.name, "n"] > 0]
    canvas, lines = Canvas(2 * bool(shown), axes, height=3.1), {}
    cover, pit = canvas.panels
    places = np.arange(len(COVERAGES))
    cover.hlines(COVERAGES, places - 0.45, places + 0.45, "black", lw=0.8)
    for k, own in enumerate(shown):
        share, lower, upper = (
            100
            * scores.loc[own.name, [f"coverage_{level}{end}" for level in COVERAGES]].to_numpy(
                float
            )
            for end in ("", "_lower", "_upper")
        )
        at = places + 0.8 * ((k + 0.5) / len(shown) - 0.5)
        cover.vlines(at, lower, upper, own.colour, lw=0.8)
        cover.plot(at, share, own.marker, color=own.colour, ms=3.5)
        table = result.hindcasts
        values = np.sort(table.loc[(table["model"] == own.name) & (table["horizon"] == 1), "pit"])
        heights = np.arange(len(values) + 1) / len(values)
        style: dict[str, Any] = {
            "color": own.colour,
            "ls": own.dash,
            "marker": own.marker,
            "ms": 3,
            "lw": 0.9,
        }
        (lines[own.name],) = pit.step(
            [0, *values, 1], [*heights, 1], where="post", markevery=slice(1, -1), **style
        )
    cover.set_xticks(places, [f"{level}%" for level in COVERAGES])
    cover.set(title="Coverage", xlabel="HDI", ylabel="Observations inside (%)", ylim=(0, 103))
    pit.plot([0, 1], [0, 1], color="black", lw=0.8)
    pit.set(title="Probability integral transform", xlabel="PIT", ylabel="Cumulative share")
    canvas.legend(lines)
    held = 100 * scores.loc[list(lines), "coverage_95"]
    return canvas.finish(
        f"Calibration of one-step forecasts. {extremes(held, 'The percentage inside the 95% HDI')}"
    )
