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
    index_label,
    select_names,
    styled,
)
from stockbench.reports.numbers import short
from stockbench.reports.view import MassUnit, span

GREYS = ("#000000", "#777777", "#AAAAAA")


def data_series(stock: Stock) -> dict[str, pd.Series]:
    """Return each index and catch by its panel's title. The catch of over six strata is summed."""
    catch = stock.catch_by_stratum
    if catch.shape[1] > 6:
        catch = stock.catch.to_frame(WHOLE)
    by_title = {}
    for name, values in stock.index.items():
        by_title["Index" if name == "index" else f"Index: {name}"] = values
    for name, values in catch.items():
        by_title["Catch" if name == WHOLE else f"Catch: {name}"] = values
    return by_title


@styled
def plot_data(
    source: Source | Stock, *, series: Names = None, unit: str | None = None, axes: Panels = None
) -> Figure:
    """Plot each index and catch through time, with a line for each season.

    Parameters
    ----------
    source : Stock, Comparison or Fit
        The data, or a result or fit that holds them.
    series : str or iterable of str, optional
        The titles of the panels to draw, such as "Index: Small". The default is all.
    unit : str, optional
        The unit of catch and biomass, such as "tonnes". The default is the data's unit.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each index and catch. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.

    Examples
    --------
    >>> import stockbench as sb
    >>> figure = sb.figures.plot_data(sb.white_shrimp(), series="Index: Small")
    >>> figure.axes[0].get_title("left")
    'Index: Small'
    >>> figure.savefig("data.png")
    """
    stock = source if isinstance(source, Stock) else source.stock
    mass, by_title, calendar = MassUnit.of(stock, unit), data_series(stock), stock.calendar
    titles = select_names("panel", series, list(by_title))
    canvas, lines, descriptions = Canvas(len(titles), axes), {}, []
    for panel, title in zip(canvas.panels, titles, strict=True):
        values = by_title[title] * (mass.factor if title.startswith("Catch") else 1)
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
        canvas.year_ticks(panel)
        observed = values.dropna()
        if len(observed):
            descriptions.append(
                f"{title} peaks at {short(observed.max())} in {calendar.label(observed.idxmax())} "
                f"and ends at {short(observed.iloc[-1])}"
            )
    if calendar.seasons:
        canvas.legend(lines)
    y_label = index_label(stock)
    if any(title.startswith("Catch") for title in titles):
        y_label += f", or {mass.with_unit('catch')}"
    return canvas.finish(f"The data, {span(stock)}. {'; '.join(descriptions)}.", y=y_label)
