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
    chosen,
    extremes,
    index_label,
    log_scale,
    plain,
    styled,
    subject,
)
from stockbench.reports.figures.production import shades
from stockbench.reports.numbers import fixed, short
from stockbench.reports.view import Mass

MOST_LABELLED = 8
HIGHEST_YIELD = 12
"""In record catches. A curve that runs off to a million of them would hide all else."""


def _strata_lines(count: int, colour: str) -> list[dict]:
    """Strata keep the model's colour, and differ by dash and marker while they are few."""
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
    """Long-run catch by harvest rate, in total with the record catch, and by stratum."""
    own, mass = subject(source, model, "yield_curve"), Mass.of(source.stock, unit)
    table = own.curve("yield_curve")
    if "stratum" in table.index.names:
        catch = table["catch"].unstack("stratum", sort=False) * mass.factor
    else:
        catch = table[["catch"]] * mass.factor
    total, record = catch.sum(axis=1), own.fit.stock.annual().catch.max() * mass.factor
    canvas = Canvas(1 + (catch.shape[1] > 1), axes, height=3)
    first = canvas.panels[0]
    entries: dict[str, Artist] = {
        "Total": first.plot(total, color=own.colour)[0],
        "Record catch": first.axhline(record, color="black", ls=":", lw=1),
        "Peak": first.axvline(total.idxmax(), color=GREY, ls="--", lw=0.8),
    }
    if "catch_lower" in table:
        ends = table["catch_lower"] * mass.factor, table["catch_upper"] * mass.factor
        entries["95% interval"] = first.fill_between(
            table.index, *ends, color=own.colour, alpha=0.15, lw=0
        )
        entries = {"Median at each rate": entries.pop("Total")} | entries
        # Draws peak at different rates, so the median of their peaks lies above this curve.
        points = own.fit.reference_points()["estimate"]
        if np.isfinite(points["MSY"]):
            entries["Median MSY and Umsy"] = first.plot(
                points["Umsy"], points["MSY"] * mass.factor, "o", color=own.colour
            )[0]
        first.set_ylim(0, min(first.get_ylim()[1], 3 * max(total.max(), record)))
    for panel in canvas.panels[1:]:
        for (name, curve), style in zip(
            catch.items(), _strata_lines(catch.shape[1], own.colour), strict=True
        ):
            (line,) = panel.plot(curve, **style)
            entries |= {f"{name} ": line} if catch.shape[1] <= MOST_LABELLED else {}
        panel.axvline(total.idxmax(), color=GREY, ls="--", lw=0.8)
        first.set_title("In total")
        panel.set_title("By stratum")
    canvas.legend(entries)
    if not (usable := own.fit.reference_points().loc["MSY"].notna().any()):
        canvas.title(first, "In total: ✗ its peak is no usable MSY")
    for panel in canvas.panels:
        panel.set_ylim(0, min(panel.get_ylim()[1], HIGHEST_YIELD * record))
    alt = (
        f"Yield curves of {own.name}. The total peaks at {short(total.max())} at a harvest rate of "
        f"{fixed(total.idxmax())}, against a record catch of {short(record)}."
        + " That peak is no usable MSY."
        * (not usable)
    )
    return canvas.finish(alt, "Annual harvest rate, U", mass.after("Long-run catch a year"))


@styled
def plot_harvest_projections(
    source: Source, model: str | None = None, *, series: Names = None, axes: Panels = None
) -> Figure:
    """The index of each series under constant harvest rates, by the posterior mean."""
    own = subject(source, model, "harvest_projections")
    index, stock = own.curve("harvest_projections")["index"], own.fit.stock
    names = chosen("series", series, list(stock.series.index))
    canvas, lines = Canvas(len(names), axes, height=2.7 if len(names) < 4 else 0), {}
    for panel, name in zip(canvas.panels, names, strict=True):
        paths = index.xs(name, level="series").unstack("U")
        (lines["Observed"],) = panel.plot(stock.index[name], color=own.colour, lw=0.7)
        for (rate, path), style in zip(paths.items(), shades(paths.shape[1]), strict=True):
            (lines[f"U = {rate:g}"],) = panel.plot(path, lw=0.9, **style)
        panel.set_ylim(0, min(panel.get_ylim()[1], 5 * stock.index[name].max()))
        canvas.title(panel, name)
        canvas.years(panel)
    canvas.legend(lines)
    summed = index[index.index.isin(names, "series")].groupby(["U", "time"]).sum()
    ends = "; ".join(
        f"{short(value)} at U = {rate:g}" for rate, value in summed.groupby("U").last().items()
    )
    return canvas.finish(
        f"Projections of {own.name}. The summed index ends at {ends}.", y=index_label(stock)
    )


@styled
def plot_conditionals(source: Source, model: str | None = None, *, axes: Panels = None) -> Figure:
    """The response along each input, with the others at their means."""
    own = subject(source, model, "conditionals")
    table = own.curve("conditionals")
    inputs, count = list(table.groupby("input", sort=False)), table["stratum"].nunique()
    canvas, lines, effects = Canvas(len(inputs), axes), {}, {}
    for panel, (name, rows) in zip(canvas.panels, inputs, strict=True):
        for (stratum, part), style in zip(
            rows.groupby("stratum", sort=False), _strata_lines(count, own.colour), strict=True
        ):
            x = part["value"] if count == 1 else np.linspace(0, 1, len(part))
            (lines[stratum],) = panel.plot(x, part["response"], **style)
            if count <= MOST_LABELLED:
                ends = part["response"] - part["sd"], part["response"] + part["sd"]
                panel.fill_between(x, *ends, color=own.colour, alpha=0.1, lw=0)
        if panel is not canvas.panels[0] and canvas.own:
            panel.sharey(canvas.panels[0])
        canvas.title(panel, name)
        effects[name] = rows.groupby("stratum")["response"].agg(np.ptp).mean()
    if 1 < count <= MOST_LABELLED:
        canvas.legend(lines)
    words = extremes(pd.Series(effects), "The response's range along an input")
    x = (
        "Input"
        if count == 1
        else "Input, from its lowest observed value in the stratum (0) to its highest (1)"
    )
    return canvas.finish(f"Conditional responses of {own.name}. {words}", x, "Transformed response")


@styled
def plot_q_profile(
    source: Source, model: str | None = None, *, unit: str | None = None, axes: Panels = None
) -> Figure:
    """The log posterior along each q, and the MSY that each value implies."""
    own, mass = subject(source, model, "q_profile"), Mass.of(source.stock, unit)
    table = own.curve("q_profile")
    groups = list(table.groupby("name", sort=False))
    canvas, lines = Canvas(1 + ("MSY" in table), axes, height=3), {}
    for (name, part), style in zip(groups, _strata_lines(len(groups), own.colour), strict=True):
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
    canvas.panels[0].set_title("Log posterior, less its highest")
    for panel in canvas.panels[1:]:
        canvas.title(panel, mass.after("Peak of the yield"))
        log_scale(panel)
    weak = [name for name, part in groups if part["supported"].iloc[0]]
    alt = (
        f"Profile of q for {own.name}. The data allow a value near 0 for {listed(weak) or 'no q'}."
    )
    return canvas.finish(alt, x="q as a share of its upper bound")


@styled
def plot_correlations(source: Source, model: str | None = None, *, axes: Panels = None) -> Figure:
    """For each pair of strata, the correlation of their dynamics against that of their indices."""
    own = subject(source, model, "correlations")
    pairs, canvas = own.curve("correlations"), Canvas(1, axes)
    (panel,), low = canvas.panels, min(0, pairs["synchrony"].min()) - 0.03
    panel.plot([0, 1], [0, 1], color=GREY, ls="--", lw=0.8)
    panel.plot(pairs["synchrony"], pairs["dynamic"], own.marker, color=own.colour, ms=4)
    for k, (names, row) in enumerate(
        pairs.sort_values("dynamic").iterrows() if len(pairs) <= 3 else ()
    ):
        place, words = (row["synchrony"], row["dynamic"]), plain(" and ".join(names), 40)
        line = {"arrowstyle": "-", "color": GREY, "lw": 0.4}
        panel.annotate(
            words, place, (0.02, 0.62 + 0.14 * k), textcoords="axes fraction", arrowprops=line
        )
    panel.set(xlim=(low, 1.03), ylim=(0, 1.03))
    alt = (
        f"Correlations between strata for {own.name}. Over {len(pairs)} pairs, the dynamic one has "
        f"mean {fixed(pairs['dynamic'].mean())} and synchrony {fixed(pairs['synchrony'].mean())}."
    )
    return canvas.finish(alt, "Synchrony: correlation of the indices", "Dynamic correlation, ρ")
