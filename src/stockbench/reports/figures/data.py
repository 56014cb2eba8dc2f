"""The index and the catch, by stratum and season."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from stockbench.data import Stock
from stockbench.data.pooling import WHOLE
from stockbench.reports.figures.canvas import (
    DASHES,
    MARKERS,
    Canvas,
    Names,
    Panels,
    Source,
    chosen,
    index_label,
    styled,
)
from stockbench.reports.numbers import short
from stockbench.reports.view import Mass, span

GREYS = ("#000000", "#777777", "#AAAAAA")


def data_series(stock: Stock) -> dict[str, pd.Series]:
    """By the title of its panel. Catch is by stratum where the strata are few."""
    catch = stock.catch_by_stratum
    if catch.shape[1] > 6:
        catch = stock.catch.to_frame(WHOLE)
    found = {"Index" + f": {name}" * (name != "index"): own for name, own in stock.index.items()}
    return found | {"Catch" + f": {name}" * (name != WHOLE): own for name, own in catch.items()}


@styled
def plot_data(
    source: Source | Stock, *, series: Names = None, unit: str | None = None, axes: Panels = None
) -> Figure:
    """A panel for each index and catch, and a line for each season. `series` names panels."""
    stock = source if isinstance(source, Stock) else source.stock
    mass, found, calendar = Mass.of(stock, unit), data_series(stock), stock.calendar
    titles = chosen("panel", series, list(found))
    canvas, lines, words = Canvas(len(titles), axes), {}, []
    for panel, title in zip(canvas.panels, titles, strict=True):
        values = found[title] * (mass.factor if title.startswith("Catch") else 1)
        years, seasons = divmod(calendar.steps(values.index), calendar.per_year)
        for k, season in enumerate(calendar.seasons or [""]):
            style: dict[str, Any] = {
                "color": GREYS[k % 3],
                "ls": DASHES[k % 4],
                "marker": MARKERS[k % 12],
                "ms": 2,
            }
            (lines[season],) = panel.plot(
                years[seasons == k], values[seasons == k], lw=0.9, **style
            )
        panel.set_ylim(0, None)
        canvas.title(panel, title)
        canvas.years(panel)
        if len(seen := values.dropna()):
            words.append(
                f"{title} peaks at {short(seen.max())} in {calendar.label(seen.idxmax())} and "
                f"ends at {short(seen.iloc[-1])}"
            )
    if calendar.seasons:
        canvas.legend(lines)
    catch = f", or {mass.after('catch')}" * any(title.startswith("Catch") for title in titles)
    return canvas.finish(
        f"The data, {span(stock)}. {'; '.join(words)}.", y=index_label(stock) + catch
    )
