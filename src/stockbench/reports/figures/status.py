"""Status across platforms."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from stockbench.comparison import Comparison
from stockbench.comparison.status import comparable, threshold_in_words
from stockbench.reports.figures.canvas import (
    Canvas,
    Names,
    Panels,
    Source,
    Subject,
    band,
    styled,
    subjects,
)
from stockbench.reports.numbers import ratio

RATIOS = {"B_Bmsy": "B/Bmsy", "U_Umsy": "U/Umsy"}


def with_status(source: Source, models: Names = None) -> list[tuple[Subject, pd.DataFrame]]:
    stock = source.stock if isinstance(source, Comparison) else None
    tables = [(own, comparable(own.fit, stock)) for own in subjects(source, models)]
    return [(own, table) for own, table in tables if table[list(RATIOS)].notna().all(axis=1).any()]


def _overfished_below(source: Source) -> float:
    return source.overfished_below if isinstance(source, Comparison) else 1.0


def _latest(found: list[tuple[Subject, pd.DataFrame]]) -> str:
    words = []
    for own, table in found:
        last = table[list(RATIOS)].dropna().iloc[-1]
        values = " and ".join(f"{label} is {ratio(last[name])}" for name, label in RATIOS.items())
        words.append(f"By {own.name}, in {own.fit.stock.calendar.label(last.name)} {values}.")
    return " ".join(words)


@styled
def plot_status(source: Source, models: Names = None, *, axes: Panels = None) -> Figure:
    """B/Bmsy and U/Umsy, for the models that give them, with 95% intervals where they have any."""
    found = with_status(source, models)
    canvas, lines = Canvas(2 * bool(found), axes, height=3), {}
    for panel, (column, label) in zip(canvas.panels, RATIOS.items(), strict=True):
        for own, table in found:
            lines[own.name] = band(panel, table, own.colour, column, ls=own.dash)
        panel.axhline(1, color="black", lw=0.8)
        panel.set(
            title=f"{'Biomass' if column[0] == 'B' else 'Harvest rate'}: {label}", ylim=(0, None)
        )
        canvas.years(panel)
    if (limit := _overfished_below(source)) != 1:
        label = f"Overfished below {threshold_in_words(limit)}"
        lines[label] = canvas.panels[0].axhline(limit, color="black", lw=0.8, ls=":")
    canvas.legend(lines)
    return canvas.finish(f"Status through time. {_latest(found)}", y="Ratio to the reference point")


@styled
def plot_kobe(source: Source, models: Names = None, *, axes: Panels = None) -> Figure:
    """Each model's path, its last status, and draws of that where it has any."""
    found = with_status(source, models)
    canvas, lines = Canvas(min(len(found), 1), axes, height=4.4), {}
    (panel,), reach = canvas.panels, [np.array([1.8, 1.8])]
    for own, table in found:
        path = table[list(RATIOS)].replace(np.inf, np.nan).dropna().to_numpy()
        if "last_status_draws" in own.fit.curves():
            draws = own.curve("last_status_draws").to_numpy()
            panel.plot(*draws.T, ".", color=own.colour, ms=4, alpha=0.3, mew=0, rasterized=True)
            reach.append(np.quantile(draws, 0.99, axis=0))
        panel.plot(*path.T, color=own.colour, ls=own.dash, lw=0.8)
        panel.plot(*path[:1].T, own.marker, color=own.colour, mfc="white", ms=6)
        (lines[own.name],) = panel.plot(
            *path[-1:].T, own.marker, ls=own.dash, color=own.colour, mec="black", ms=8, zorder=5
        )
        reach.append(path.max(axis=0, initial=0))
    right, top = 1.1 * np.max(reach, axis=0)
    limit = _overfished_below(source)
    overfished = f"Overfished\n(B < {threshold_in_words(limit)})"
    for x, y, colour, words in [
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
            0.99 if x else 0.01, 0.99 if y else 0.01, words, corner, transform=panel.transAxes
        )
    panel.axhline(1, color="black", lw=0.6)
    panel.axvline(limit, color="black", lw=0.6)
    panel.set(xlim=(0, right), ylim=(0, top))
    canvas.legend(lines)
    return canvas.finish(f"Kobe plot. {_latest(found)}", "B/Bmsy", "U/Umsy (harvest rate)")
