"""Figures of a dynamic linear model."""

from matplotlib.figure import Figure

from stockbench.errors import listed
from stockbench.reports.figures.canvas import (
    GREY,
    Canvas,
    Names,
    Panels,
    Source,
    band,
    chosen,
    index_label,
    log_scale,
    plain,
    styled,
    subject,
)
from stockbench.reports.numbers import estimate, probability, short
from stockbench.reports.view import Mass


@styled
def plot_forecast(
    source: Source, model: str | None = None, *, series: Names = None, axes: Panels = None
) -> Figure:
    """The fit to each survey and age, and its forecast at the last catch, with 95% intervals."""
    own = subject(source, model, "forecast")
    ahead, fitted, stock = own.curve("forecast"), own.fit.fitted(), own.fit.stock
    names = chosen("series", series, list(stock.series.index))
    canvas, words = Canvas(len(names), axes, height=2.4 if len(names) < 4 else 0), []
    for panel, name in zip(canvas.panels, names, strict=True):
        past, future = (table.xs(name, level="series") for table in (fitted, ahead))
        band(panel, past, own.colour)
        panel.plot(past["observed"].where(past["observed"] > 0), "o", color="black", ms=1.8)
        band(panel, future, own.colour, ls="--")
        panel.axvline(stock.times[-1] + 0.5, color=GREY, lw=0.6)
        canvas.title(panel, name)
        canvas.years(panel)
        log_scale(panel)
        words.append(f"{name} {estimate(*future.iloc[-1])}")
    alt = f"Fits and forecasts of {own.name}. For {future.index[-1]}: {'; '.join(words)}."
    return canvas.finish(alt, y=index_label(stock))


@styled
def plot_coefficients(source: Source, model: str | None = None, *, axes: Panels = None) -> Figure:
    """Static coefficients with 95% intervals, and a panel for each that moves."""
    own = subject(source, model, "coefficients")
    static = own.curve("coefficients")
    moving = (
        own.curve("moving_coefficients").groupby("name", sort=False)
        if "moving_coefficients" in own.fit.curves()
        else ()
    )
    paths = [(name, table.droplevel("name")) for name, table in moving]
    tall = 0 if paths else min(0.9 + 0.18 * len(static), 8)
    canvas = Canvas(bool(len(static)) + len(paths), axes, height=tall)
    if len(static):
        panel, places = canvas.panels[0], range(len(static))
        panel.hlines(places, static["lower"], static["upper"], own.colour)
        panel.plot(static["estimate"], places, own.marker, color=own.colour, ms=4)
        panel.axvline(0, color="black", lw=0.8)
        panel.set_yticks(places, [plain(name, 30) for name in static.index])
        panel.set(ylim=(len(static) - 0.5, -0.5), xlabel="Coefficient, on the log index")
    for panel, (name, table) in zip(canvas.panels[bool(len(static)) :], paths, strict=True):
        band(panel, table, own.colour)
        panel.axhline(0, color="black", lw=0.8)
        canvas.title(panel, name)
        canvas.years(panel)
    words = [f"{name} {estimate(*values)}" for name, *values in static.itertuples()]
    words += [f"{name} ends at {estimate(*table.iloc[-1])}" for name, table in paths]
    return canvas.finish(f"Coefficients of {own.name}: {listed(words, 12)}.")


@styled
def plot_risk_curve(
    source: Source, model: str | None = None, *, unit: str | None = None, axes: Panels = None
) -> Figure:
    """By constant catch, the chance that the index is at or above its target."""
    own, mass = subject(source, model, "risk_curve"), Mass.of(source.stock, unit)
    risk, canvas = own.curve("risk_curve"), Canvas(1, axes, height=2.7)
    (panel,), chance = canvas.panels, risk["probability"].set_axis(risk.index * mass.factor)
    catch = own.fit.stock.catch.dropna() * mass.factor
    entries = {
        own.name: panel.plot(100 * chance, color=own.colour)[0],
        "Catches on record": panel.axvspan(catch.min(), catch.max(), color=GREY, alpha=0.15, lw=0),
        "Last catch": panel.axvline(catch.iloc[-1], color="black", ls=":", lw=1),
    }
    panel.set(xlim=(0, None), ylim=(0, 100))
    what = f"that the index in {risk['year'].iloc[0]} is at or above {risk['target'].iloc[0]}"
    canvas.title(panel, f"Chance {what}")
    canvas.legend(entries)
    ends = [
        f"{probability(chance.iloc[k])} at a catch of {short(chance.index[k])}" for k in (0, -1)
    ]
    alt = f"By {own.name}, the chance {what} goes from {ends[0]} to {ends[1]}."
    return canvas.finish(alt, mass.after("Catch a year"), "Chance (%)")
