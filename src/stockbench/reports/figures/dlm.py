"""Figures of a dynamic linear model."""

from matplotlib.figure import Figure

from stockbench.errors import listed
from stockbench.reports.figures.canvas import (
    GREY,
    Canvas,
    Names,
    Panels,
    Source,
    index_label,
    label_text,
    log_scale,
    plot_band,
    select_names,
    single_model,
    styled,
)
from stockbench.reports.numbers import estimate, probability, short
from stockbench.reports.view import MassUnit


@styled
def plot_forecast(
    source: Source, model: str | None = None, *, series: Names = None, axes: Panels = None
) -> Figure:
    """Plot a DLM's fit to each series, and its forecast if the last catch continues.

    Bands are 95% predictive intervals, and the scale is logarithmic.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    model : str, optional
        The model's name in a comparison. It is needed if several models have this figure.
    series : str or iterable of str, optional
        The series to draw. The default is all.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each series. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    plotted = single_model(source, model, "forecast")
    ahead, fitted, stock = plotted.curve("forecast"), plotted.fit.fitted(), plotted.fit.stock
    names = select_names("series", series, list(stock.series.index))
    canvas, descriptions = Canvas(len(names), axes, height=2.4 if len(names) < 4 else 0), []
    for panel, name in zip(canvas.panels, names, strict=True):
        past, future = (table.xs(name, level="series") for table in (fitted, ahead))
        plot_band(panel, past, plotted.colour)
        panel.plot(past["observed"].where(past["observed"] > 0), "o", color="black", ms=1.8)
        plot_band(panel, future, plotted.colour, ls="--")
        panel.axvline(stock.times[-1] + 0.5, color=GREY, lw=0.6)
        canvas.title(panel, name)
        canvas.year_ticks(panel)
        log_scale(panel)
        descriptions.append(f"{name} {estimate(*future.iloc[-1])}")
    alt = (
        f"Fits and forecasts of {plotted.name}. For {future.index[-1]}: {'; '.join(descriptions)}."
    )
    return canvas.finish(alt, y=index_label(stock))


@styled
def plot_coefficients(source: Source, model: str | None = None, *, axes: Panels = None) -> Figure:
    """Plot a DLM's coefficients with their 95% intervals.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    model : str, optional
        The model's name in a comparison. It is needed if several models have this figure.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for all the constant coefficients, if there are any, and one for
        each coefficient that varies through time. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    plotted = single_model(source, model, "coefficients")
    static = plotted.curve("coefficients")
    paths = []
    if "moving_coefficients" in plotted.fit.curves():
        moving = plotted.curve("moving_coefficients").groupby("name", sort=False)
        paths = [(name, table.droplevel("name")) for name, table in moving]
    static_panels = 1 if len(static) else 0
    height = 0 if paths else min(0.9 + 0.18 * len(static), 8)
    canvas = Canvas(static_panels + len(paths), axes, height=height)
    if len(static):
        panel, places = canvas.panels[0], range(len(static))
        panel.hlines(places, static["lower"], static["upper"], plotted.colour)
        panel.plot(static["estimate"], places, plotted.marker, color=plotted.colour, ms=4)
        panel.axvline(0, color="black", lw=0.8)
        panel.set_yticks(places, [label_text(name, 30) for name in static.index])
        panel.set(ylim=(len(static) - 0.5, -0.5), xlabel="Coefficient, on the log index")
    for panel, (name, table) in zip(canvas.panels[static_panels:], paths, strict=True):
        plot_band(panel, table, plotted.colour)
        panel.axhline(0, color="black", lw=0.8)
        canvas.title(panel, name)
        canvas.year_ticks(panel)
    descriptions = [f"{name} {estimate(*values)}" for name, *values in static.itertuples()]
    descriptions += [f"{name} ends at {estimate(*table.iloc[-1])}" for name, table in paths]
    return canvas.finish(f"Coefficients of {plotted.name}: {listed(descriptions, 12)}.")


@styled
def plot_risk_curve(
    source: Source, model: str | None = None, *, unit: str | None = None, axes: Panels = None
) -> Figure:
    """Plot, against a constant catch, the chance that the index is at or above its target.

    The target is the DLM's own, or else the index of the last three years.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    model : str, optional
        The model's name in a comparison. It is needed if several models have this figure.
    unit : str, optional
        The unit of catch and biomass, such as "tonnes". The default is the data's unit.
    axes : Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    plotted, mass = single_model(source, model, "risk_curve"), MassUnit.of(source.stock, unit)
    risk, canvas = plotted.curve("risk_curve"), Canvas(1, axes, height=2.7)
    (panel,), chance = canvas.panels, risk["probability"].set_axis(risk.index * mass.factor)
    catch = plotted.fit.stock.catch.dropna() * mass.factor
    entries = {
        plotted.name: panel.plot(100 * chance, color=plotted.colour)[0],
        "Catches on record": panel.axvspan(catch.min(), catch.max(), color=GREY, alpha=0.15, lw=0),
        "Last catch": panel.axvline(catch.iloc[-1], color="black", ls=":", lw=1),
    }
    panel.set(xlim=(0, None), ylim=(0, 100))
    event = f"that the index in {risk['year'].iloc[0]} is at or above {risk['target'].iloc[0]}"
    canvas.title(panel, f"Chance {event}")
    canvas.legend(entries)
    ends = [
        f"{probability(chance.iloc[k])} at a catch of {short(chance.index[k])}" for k in (0, -1)
    ]
    alt = f"According to {plotted.name}, the chance {event} goes from {ends[0]} to {ends[1]}."
    return canvas.finish(alt, mass.with_unit("Catch a year"), "Chance (%)")
