"""Figures of a surplus production model, and the traces of any sampled one."""

from math import ceil

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stockbench.errors import InputError, listed
from stockbench.models.sampling.chains import mixing
from stockbench.reports.figures.canvas import (
    GREY,
    Canvas,
    Names,
    Panels,
    Source,
    log_scale,
    plot_band,
    select_names,
    single_model,
    styled,
)
from stockbench.reports.numbers import estimate, fixed, ratio, short
from stockbench.reports.view import MassUnit

MOST_TRACES, TRACE_POINTS = 9, 250


@styled
def plot_prior_posterior(
    source: Source, model: str | None = None, *, unit: str | None = None, axes: Panels = None
) -> Figure:
    """Plot a production model's prior and posterior density for the log of each parameter.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    model : str, optional
        The model's name in a comparison. It is needed if several models have this figure.
    unit : str, optional
        The unit of catch and biomass, such as "tonnes". The default is the data's unit.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each parameter. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    plotted, mass = single_model(source, model, "prior_posterior"), MassUnit.of(source.stock, unit)
    groups = list(plotted.curve("prior_posterior").groupby("name", sort=False))
    canvas, overlap = Canvas(len(groups), axes), {}
    for panel, (name, table) in zip(canvas.panels, groups, strict=True):
        values = table.index.get_level_values("value") * mass.factor_of(name)
        (prior,) = panel.plot(values, table["prior"], color="black", ls="--", lw=0.9)
        posterior = panel.fill_between(
            values, table["posterior"], color=plotted.colour, alpha=0.6, lw=0
        )
        canvas.title(panel, mass.with_unit(name) if name == "K" else name)
        panel.set(yticks=[], ylim=(0, None))
        log_scale(panel, "x")
        overlap[name] = table.min(axis=1).sum() / table["posterior"].sum()
    canvas.legend({"Prior": prior, "Posterior": posterior})
    shares = ", ".join(f"{name} {share:.0%}" for name, share in overlap.items())
    return canvas.finish(
        f"Priors and posteriors of {plotted.name}. They overlap by: {shares}.",
        y="Density of the log",
    )


@styled
def plot_traces(
    source: Source, model: str | None = None, *, parameters: Names = None, axes: Panels = None
) -> Figure:
    """Plot the draws of each chain in order, thinned, in the data's units.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    model : str, optional
        The model's name in a comparison. It is needed if several models have this figure.
    parameters : str or iterable of str, optional
        The parameters to draw. The default is the nine with the lowest effective sample size.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each parameter. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    plotted = single_model(source, model)
    if not (chains := plotted.fit.chains()):
        raise InputError(
            f"{plotted.name} has no chains to draw: {plotted.fit.why_missing('chains')}."
        )
    table, names = mixing(chains), select_names("parameter", parameters, list(chains))
    if parameters is None:
        names = [name for name in names if name in table["ess"].nsmallest(MOST_TRACES).index]
    canvas = Canvas(len(names), axes)
    for panel, name in zip(canvas.panels, names, strict=True):
        length = chains[name].shape[1]
        steps = np.arange(0, length, ceil(length / TRACE_POINTS))
        for k, chain in enumerate(chains[name]):
            panel.plot(
                steps,
                chain[steps],
                color=(plotted.colour, "black", GREY, "#BBBBBB")[k % 4],
                lw=0.4,
                alpha=0.8,
            )
        canvas.title(panel, f"{name} (R‑hat\xa0{fixed(table.loc[name, 'r_hat'], 3)})")
    worst = table["ess"].idxmin()
    alt = (
        f"Traces of {plotted.name}. The largest R-hat is {fixed(table['r_hat'].max(), 3)}, and the "
        f"smallest effective sample size is {table.loc[worst, 'ess']:.0f}, for {worst}."
    )
    return canvas.finish(alt, x="Draw")


@styled
def plot_production_curve(
    source: Source, model: str | None = None, *, unit: str | None = None, axes: Panels = None
) -> Figure:
    """Plot surplus production against biomass, with its 95% interval and each year's catch.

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
    plotted, mass = single_model(source, model, "production_curve"), MassUnit.of(source.stock, unit)
    curve, canvas = plotted.curve("production_curve") * mass.factor, Canvas(1, axes)
    (panel,), points = canvas.panels, mass.convert_rows(plotted.fit.reference_points())
    history = pd.concat([plotted.fit.status()["B"], plotted.fit.stock.catch], axis=1) * mass.factor
    entries = {
        "Surplus production": plot_band(panel, curve.set_index("B"), plotted.colour),
        "Catch": panel.plot(*history.to_numpy().T, "o-", color="black", lw=0.4, ms=2)[0],
        f"Catch in {history.index[-1]}": panel.plot(
            *history.iloc[-1], "s", color="black", mfc="white"
        )[0],
        "Bmsy": panel.axvline(points.loc["Bmsy", "estimate"], color=GREY, ls="--", lw=0.8),
    }
    panel.set(xlim=(0, None), ylim=(0, None))
    canvas.legend(entries)
    alt = (
        f"The production curve of {plotted.name}. MSY is {estimate(*points.loc['MSY'])} at a "
        f"biomass of {estimate(*points.loc['Bmsy'])}, and the last catch is "
        f"{short(history.iloc[-1, 1])}."
    )
    return canvas.finish(
        alt, mass.with_unit("Biomass"), mass.with_unit("Production or catch a year")
    )


@styled
def plot_process_deviations(
    source: Source, model: str | None = None, *, axes: Panels = None
) -> Figure:
    """Plot a production model's process deviations, with 95% intervals.

    A deviation is log biomass minus the value predicted from the year before.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    model : str, optional
        The model's name in a comparison. It is needed if several models have this figure.
    axes : Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    plotted = single_model(source, model, "process_deviations")
    table, canvas = plotted.curve("process_deviations"), Canvas(1, axes, height=2.4)
    plot_band(canvas.panels[0], table, plotted.colour)
    canvas.panels[0].axhline(0, color="black", lw=0.8)
    canvas.year_ticks(canvas.panels[0])
    nonzero_years = table.index[(table["lower"] > 0) | (table["upper"] < 0)]
    alt = (
        f"Process deviations of {plotted.name}, from {fixed(table['estimate'].min())} to "
        f"{fixed(table['estimate'].max())}. The interval excludes 0 in "
        f"{listed(nonzero_years) or 'no year'}."
    )
    return canvas.finish(alt, y="Deviation of log biomass")


def ordered_styles(count: int) -> list[dict]:
    """Return line styles from light to dark, so that ordered options differ even in greyscale."""
    colours = mpl.colormaps["viridis_r"](np.linspace(0.12, 1, count))
    return [{"color": colour, "ls": ("-", "--")[k % 2]} for k, colour in enumerate(colours)]


@styled
def plot_catch_projections(
    source: Source, model: str | None = None, *, unit: str | None = None, axes: Panels = None
) -> Figure:
    """Plot a production model's median status under constant future catches.

    The 95% interval is drawn for the middle catch.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    model : str, optional
        The model's name in a comparison. It is needed if several models have this figure.
    unit : str, optional
        The unit of catch and biomass, such as "tonnes". The default is the data's unit.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: two, for B/Bmsy and U/Umsy. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    plotted, mass = (
        single_model(source, model, "catch_projections"),
        MassUnit.of(source.stock, unit),
    )
    options = [
        (short(catch * mass.factor), table.droplevel("option"))
        for catch, table in plotted.curve("catch_projections").groupby("option")
    ]
    canvas, lines, past = Canvas(2, axes, height=3), {}, plotted.fit.status().tail(10)
    for panel, (column, title) in zip(
        canvas.panels, {"B_Bmsy": "B/Bmsy", "F_Fmsy": "U/Umsy (harvest rate)"}.items(), strict=True
    ):
        plot_band(panel, past, plotted.colour, column)
        for (catch, table), style in zip(options, ordered_styles(len(options)), strict=True):
            (lines[catch],) = panel.plot(table[column], **style)
        middle = options[len(options) // 2][1]
        panel.fill_between(
            middle.index,
            middle[f"{column}_lower"],
            middle[f"{column}_upper"],
            color=GREY,
            alpha=0.15,
            lw=0,
        )
        panel.axhline(1, color="black", lw=0.8)
        # The harvest rate of a collapsed stock has no limit, and would flatten every other line.
        panel.set(
            title=title,
            ylim=(0, min(panel.get_ylim()[1], max(5, 1.2 * past[f"{column}_upper"].max()))),
        )
        canvas.year_ticks(panel)
    canvas.legend(lines)
    ends = "; ".join(
        f"{ratio(table['B_Bmsy'].iloc[-1])} at a catch of {catch}" for catch, table in options
    )
    alt = f"Projections of {plotted.name}. The median B/Bmsy in {middle.index[-1]} is {ends}."
    return canvas.finish(alt, x=f"The legend gives the catch a year, in {mass.description}")
