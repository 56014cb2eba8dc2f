"""Figures of a GP-EDM."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from stockbench.errors import listed
from stockbench.reports.figures.canvas import (
    DASHES,
    GREY,
    MARKERS,
    Canvas,
    Names,
    Panels,
    Source,
    describe_range,
    index_label,
    label_text,
    log_scale,
    select_names,
    single_model,
    styled,
)
from stockbench.reports.figures.production import ordered_styles
from stockbench.reports.numbers import fixed, short
from stockbench.reports.view import MassUnit

MOST_LABELLED = 8
HIGHEST_YIELD = 12
"""The top of the axis of yield, as a multiple of the record catch. Some curves rise a million times
higher, and would flatten everything else."""


def _stratum_styles(count: int, colour: str) -> list[dict]:
    """Return a line style for each stratum: the model's colour, with dashes and markers if few."""
    if count > MOST_LABELLED:
        return [{"color": colour, "lw": 0.6}] * count
    marks = {"markevery": 0.2, "ms": 3, "mfc": "white", "lw": 1}
    return [
        {"color": colour, "ls": DASHES[k % 4], "marker": MARKERS[k], **marks} for k in range(count)
    ]


@styled
def plot_yield_curves(
    source: Source, model: str | None = None, *, unit: str | None = None, axes: Panels = None
) -> Figure:
    """Plot a GP-EDM's long-run catch against the harvest rate, beside the record catch.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    model : str, optional
        The model's name in a comparison. It is needed if several models have this figure.
    unit : str, optional
        The unit of catch and biomass, such as "tonnes". The default is the data's unit.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for the total, and a second if there are several strata. The
        default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    plotted, mass = single_model(source, model, "yield_curve"), MassUnit.of(source.stock, unit)
    table = plotted.curve("yield_curve")
    if "stratum" in table.index.names:
        catch = table["catch"].unstack("stratum", sort=False) * mass.factor
    else:
        catch = table[["catch"]] * mass.factor
    total, record = catch.sum(axis=1), plotted.fit.stock.annual().catch.max() * mass.factor
    canvas = Canvas(2 if catch.shape[1] > 1 else 1, axes, height=3)
    first = canvas.panels[0]
    entries: dict[str, Artist] = {
        "Total": first.plot(total, color=plotted.colour)[0],
        "Record catch": first.axhline(record, color="black", ls=":", lw=1),
        "Peak": first.axvline(total.idxmax(), color=GREY, ls="--", lw=0.8),
    }
    if "catch_lower" in table:
        ends = table["catch_lower"] * mass.factor, table["catch_upper"] * mass.factor
        entries["95% interval"] = first.fill_between(
            table.index, *ends, color=plotted.colour, alpha=0.15, lw=0
        )
        entries = {"Median at each rate": entries.pop("Total")} | entries
        # Draws peak at different rates, so the median of their peaks lies above this curve.
        points = plotted.fit.reference_points()["estimate"]
        if np.isfinite(points["MSY"]):
            entries["Median MSY and Umsy"] = first.plot(
                points["Umsy"], points["MSY"] * mass.factor, "o", color=plotted.colour
            )[0]
        first.set_ylim(0, min(first.get_ylim()[1], 3 * max(total.max(), record)))
    for panel in canvas.panels[1:]:
        for (name, curve), style in zip(
            catch.items(), _stratum_styles(catch.shape[1], plotted.colour), strict=True
        ):
            (line,) = panel.plot(curve, **style)
            if catch.shape[1] <= MOST_LABELLED:
                entries[f"{name} "] = line  # The space lets a stratum be called "Total".
        panel.axvline(total.idxmax(), color=GREY, ls="--", lw=0.8)
        first.set_title("In total")
        panel.set_title("By stratum")
    canvas.legend(entries)
    usable = plotted.fit.reference_points().loc["MSY"].notna().any()
    if not usable:
        canvas.title(first, "In total: ✗ peak is not a usable MSY")
    for panel in canvas.panels:
        panel.set_ylim(0, min(panel.get_ylim()[1], HIGHEST_YIELD * record))
    alt = (
        f"Yield curves of {plotted.name}. The total peaks at {short(total.max())} at a harvest "
        f"rate of {fixed(total.idxmax())}, against a record catch of {short(record)}."
    )
    if not usable:
        alt += " That peak is not a usable MSY."
    return canvas.finish(alt, "Annual harvest rate, U", mass.with_unit("Long-run catch a year"))


@styled
def plot_harvest_projections(
    source: Source, model: str | None = None, *, series: Names = None, axes: Panels = None
) -> Figure:
    """Plot a GP-EDM's projections of each series under constant harvest rates.

    The projections follow the posterior mean.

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
    plotted = single_model(source, model, "harvest_projections")
    index, stock = plotted.curve("harvest_projections")["index"], plotted.fit.stock
    names = select_names("series", series, list(stock.series.index))
    canvas, lines = Canvas(len(names), axes, height=2.7 if len(names) < 4 else 0), {}
    for panel, name in zip(canvas.panels, names, strict=True):
        paths = index.xs(name, level="series").unstack("U")
        (lines["Observed"],) = panel.plot(stock.index[name], color=plotted.colour, lw=0.7)
        for (rate, path), style in zip(paths.items(), ordered_styles(paths.shape[1]), strict=True):
            (lines[f"U = {rate:g}"],) = panel.plot(path, lw=0.9, **style)
        panel.set_ylim(0, min(panel.get_ylim()[1], 5 * stock.index[name].max()))
        canvas.title(panel, name)
        canvas.year_ticks(panel)
    canvas.legend(lines)
    summed = index[index.index.isin(names, "series")].groupby(["U", "time"]).sum()
    ends = "; ".join(
        f"{short(value)} at U = {rate:g}" for rate, value in summed.groupby("U").last().items()
    )
    return canvas.finish(
        f"Projections of {plotted.name}. The summed index ends at {ends}.", y=index_label(stock)
    )


@styled
def plot_conditionals(source: Source, model: str | None = None, *, axes: Panels = None) -> Figure:
    """Plot a GP-EDM's response to each input, with the other inputs at their means.

    Bands are one standard deviation of the function.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    model : str, optional
        The model's name in a comparison. It is needed if several models have this figure.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each input. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    plotted = single_model(source, model, "conditionals")
    table = plotted.curve("conditionals")
    inputs, count = list(table.groupby("input", sort=False)), table["stratum"].nunique()
    canvas, lines, effects = Canvas(len(inputs), axes), {}, {}
    for panel, (name, rows) in zip(canvas.panels, inputs, strict=True):
        for (stratum, part), style in zip(
            rows.groupby("stratum", sort=False), _stratum_styles(count, plotted.colour), strict=True
        ):
            x = part["value"] if count == 1 else np.linspace(0, 1, len(part))
            (lines[stratum],) = panel.plot(x, part["response"], **style)
            if count <= MOST_LABELLED:
                ends = part["response"] - part["sd"], part["response"] + part["sd"]
                panel.fill_between(x, *ends, color=plotted.colour, alpha=0.1, lw=0)
        if panel is not canvas.panels[0] and canvas.owns_figure:
            panel.sharey(canvas.panels[0])
        canvas.title(panel, name)
        effects[name] = rows.groupby("stratum")["response"].agg(np.ptp).mean()
    if 1 < count <= MOST_LABELLED:
        canvas.legend(lines)
    description = describe_range(pd.Series(effects), "The response's range along an input")
    x_label = "Input"
    if count > 1:
        x_label += ", from its lowest observed value in the stratum (0) to its highest (1)"
    alt = f"Conditional responses of {plotted.name}. {description}"
    return canvas.finish(alt, x_label, "Transformed response")


@styled
def plot_q_profile(
    source: Source, model: str | None = None, *, unit: str | None = None, axes: Panels = None
) -> Figure:
    """Plot a GP-EDM's log posterior against each catchability q, and the MSY that q implies.

    Values within 1.92 of the maximum form an approximate 95% interval.

    Parameters
    ----------
    source : Comparison or Fit
        The result of a comparison, or one fit.
    model : str, optional
        The model's name in a comparison. It is needed if several models have this figure.
    unit : str, optional
        The unit of catch and biomass, such as "tonnes". The default is the data's unit.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for the profile, and a second if the model gives an MSY. The
        default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    plotted, mass = single_model(source, model, "q_profile"), MassUnit.of(source.stock, unit)
    table = plotted.curve("q_profile")
    groups = list(table.groupby("name", sort=False))
    canvas, lines = Canvas(2 if "MSY" in table else 1, axes, height=3), {}
    for (name, part), style in zip(
        groups, _stratum_styles(len(groups), plotted.colour), strict=True
    ):
        x, style = part["share_of_bound"], style | {"markevery": None}
        (lines[name],) = canvas.panels[0].plot(
            x, part["log_posterior"] - part["log_posterior"].max(), **style
        )
        for panel in canvas.panels[1:]:
            panel.plot(x, part["MSY"].where(part["MSY"] > 0) * mass.factor, **style)
    entries = lines if len(groups) <= MOST_LABELLED else {}
    canvas.legend(
        entries | {"95% limit": canvas.panels[0].axhline(-1.92, color="black", ls=":", lw=1)}
    )
    canvas.panels[0].set_title("Log posterior, minus its maximum")
    for panel in canvas.panels[1:]:
        canvas.title(panel, mass.with_unit("Peak of the yield"))
        log_scale(panel)
    weak = [name for name, part in groups if part["supported"].iloc[0]]
    alt = (
        f"Profile of q for {plotted.name}. The data allow a value near 0 for "
        f"{listed(weak) or 'no q'}."
    )
    return canvas.finish(alt, x="q as a share of its upper bound")


@styled
def plot_correlations(source: Source, model: str | None = None, *, axes: Panels = None) -> Figure:
    """Plot a GP-EDM's dynamic correlation against synchrony, for each pair of strata.

    Synchrony is the correlation of the two strata's indices.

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
    plotted = single_model(source, model, "correlations")
    pairs, canvas = plotted.curve("correlations"), Canvas(1, axes)
    (panel,), low = canvas.panels, min(0, pairs["synchrony"].min()) - 0.03
    panel.plot([0, 1], [0, 1], color=GREY, ls="--", lw=0.8)
    panel.plot(pairs["synchrony"], pairs["dynamic"], plotted.marker, color=plotted.colour, ms=4)
    labelled = pairs.sort_values("dynamic").iterrows() if len(pairs) <= 3 else ()
    for k, (names, row) in enumerate(labelled):
        place, label = (row["synchrony"], row["dynamic"]), label_text(" and ".join(names), 40)
        line = {"arrowstyle": "-", "color": GREY, "lw": 0.4}
        panel.annotate(
            label, place, (0.02, 0.62 + 0.14 * k), textcoords="axes fraction", arrowprops=line
        )
    panel.set(xlim=(low, 1.03), ylim=(0, 1.03))
    alt = (
        f"Correlations between strata for {plotted.name}. Over {len(pairs)} pairs, the mean "
        f"dynamic correlation is {fixed(pairs['dynamic'].mean())} and the mean synchrony is "
        f"{fixed(pairs['synchrony'].mean())}."
    )
    return canvas.finish(alt, "Synchrony: correlation of the indices", "Dynamic correlation, ρ")
