"""Figures of a surplus production model, and the traces of any sampled one."""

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
    band,
    chosen,
    log_scale,
    styled,
    subject,
)
from stockbench.reports.numbers import estimate, fixed, ratio, short
from stockbench.reports.view import Mass

MOST_TRACES, TRACE_POINTS = 9, 250


@styled
def plot_prior_posterior(
    source: Source, model: str | None = None, *, unit: str | None = None, axes: Panels = None
) -> Figure:
    """The prior's and the posterior's density of the log of each parameter."""
    own, mass = subject(source, model, "prior_posterior"), Mass.of(source.stock, unit)
    groups = list(own.curve("prior_posterior").groupby("name", sort=False))
    canvas, overlap = Canvas(len(groups), axes), {}
    for panel, (name, table) in zip(canvas.panels, groups, strict=True):
        values = table.index.get_level_values("value") * mass.factor_of(name)
        (prior,) = panel.plot(values, table["prior"], color="black", ls="--", lw=0.9)
        posterior = panel.fill_between(
            values, table["posterior"], color=own.colour, alpha=0.6, lw=0
        )
        canvas.title(panel, mass.after(name) if name == "K" else name)
        panel.set(yticks=[], ylim=(0, None))
        log_scale(panel, "x")
        overlap[name] = table.min(axis=1).sum() / table["posterior"].sum()
    canvas.legend({"Prior": prior, "Posterior": posterior})
    shares = ", ".join(f"{name} {share:.0%}" for name, share in overlap.items())
    return canvas.finish(
        f"Priors and posteriors of {own.name}. They overlap by: {shares}.", y="Density of the log"
    )


@styled
def plot_traces(
    source: Source, model: str | None = None, *, parameters: Names = None, axes: Panels = None
) -> Figure:
    """Each chain in its order, in the data's units: by default for the nine that mixed worst."""
    own = subject(source, model)
    if not (chains := own.fit.chains()):
        raise InputError(f"{own.name} has no chains to draw: {own.fit.why_missing('chains')}.")
    table, names = mixing(chains), chosen("parameter", parameters, list(chains))
    if parameters is None:
        names = [name for name in names if name in table["ess"].nsmallest(MOST_TRACES).index]
    canvas = Canvas(len(names), axes)
    for panel, name in zip(canvas.panels, names, strict=True):
        steps = np.arange(0, chains[name].shape[1], -(-chains[name].shape[1] // TRACE_POINTS))
        for k, chain in enumerate(chains[name]):
            panel.plot(
                steps,
                chain[steps],
                color=(own.colour, "black", GREY, "#BBBBBB")[k % 4],
                lw=0.4,
                alpha=0.8,
            )
        canvas.title(panel, f"{name} (R‑hat\xa0{fixed(table.loc[name, 'r_hat'], 3)})")
    worst = table["ess"].idxmin()
    alt = (
        f"Traces of {own.name}. The largest R-hat is {fixed(table['r_hat'].max(), 3)}, and the "
        f"smallest effective sample size is {table.loc[worst, 'ess']:.0f}, for {worst}."
    )
    return canvas.finish(alt, x="Draw")


@styled
def plot_production_curve(
    source: Source, model: str | None = None, *, unit: str | None = None, axes: Panels = None
) -> Figure:
    """Surplus production against biomass, with the catch of each year."""
    own, mass = subject(source, model, "production_curve"), Mass.of(source.stock, unit)
    curve, canvas = own.curve("production_curve") * mass.factor, Canvas(1, axes)
    (panel,), points = canvas.panels, mass.by_row(own.fit.reference_points())
    history = pd.concat([own.fit.status()["B"], own.fit.stock.catch], axis=1) * mass.factor
    entries = {
        "Surplus production": band(panel, curve.set_index("B"), own.colour),
        "Catch": panel.plot(*history.to_numpy().T, "o-", color="black", lw=0.4, ms=2)[0],
        f"Catch in {history.index[-1]}": panel.plot(
            *history.iloc[-1], "s", color="black", mfc="white"
        )[0],
        "Bmsy": panel.axvline(points.loc["Bmsy", "estimate"], color=GREY, ls="--", lw=0.8),
    }
    panel.set(xlim=(0, None), ylim=(0, None))
    canvas.legend(entries)
    alt = (
        f"The production curve of {own.name}. MSY is {estimate(*points.loc['MSY'])} at a biomass "
        f"of {estimate(*points.loc['Bmsy'])}, and the last catch is {short(history.iloc[-1, 1])}."
    )
    return canvas.finish(alt, mass.after("Biomass"), mass.after("Production or catch a year"))


@styled
def plot_process_deviations(
    source: Source, model: str | None = None, *, axes: Panels = None
) -> Figure:
    """Log biomass less what the year before led one to expect, with 95% intervals."""
    own = subject(source, model, "process_deviations")
    table, canvas = own.curve("process_deviations"), Canvas(1, axes, height=2.4)
    band(canvas.panels[0], table, own.colour)
    canvas.panels[0].axhline(0, color="black", lw=0.8)
    canvas.years(canvas.panels[0])
    apart = table.index[(table["lower"] > 0) | (table["upper"] < 0)]
    alt = (
        f"Process deviations of {own.name}, from {fixed(table['estimate'].min())} to "
        f"{fixed(table['estimate'].max())}. The interval excludes 0 in "
        f"{listed(apart) or 'no year'}."
    )
    return canvas.finish(alt, y="Deviation of log biomass")


def shades(count: int) -> list[dict]:
    """For ordered options: light to dark, so that they are told apart without colour."""
    colours = mpl.colormaps["viridis_r"](np.linspace(0.12, 1, count))
    return [{"color": colour, "ls": ("-", "--")[k % 2]} for k, colour in enumerate(colours)]


@styled
def plot_catch_projections(
    source: Source, model: str | None = None, *, unit: str | None = None, axes: Panels = None
) -> Figure:
    """Median status under constant catches, with the 95% interval for the middle one."""
    own, mass = subject(source, model, "catch_projections"), Mass.of(source.stock, unit)
    options = [
        (short(catch * mass.factor), table.droplevel("option"))
        for catch, table in own.curve("catch_projections").groupby("option")
    ]
    canvas, lines, past = Canvas(2, axes, height=3), {}, own.fit.status().tail(10)
    for panel, (column, title) in zip(
        canvas.panels, {"B_Bmsy": "B/Bmsy", "F_Fmsy": "U/Umsy (harvest rate)"}.items(), strict=True
    ):
        band(panel, past, own.colour, column)
        for (catch, table), style in zip(options, shades(len(options)), strict=True):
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
        # A collapsed stock's harvest rate is without limit, and would flatten every other line.
        panel.set(
            title=title,
            ylim=(0, min(panel.get_ylim()[1], max(5, 1.2 * past[f"{column}_upper"].max()))),
        )
        canvas.years(panel)
    canvas.legend(lines)
    ends = "; ".join(
        f"{ratio(table['B_Bmsy'].iloc[-1])} at a catch of {catch}" for catch, table in options
    )
    alt = f"Projections of {own.name}. The median B/Bmsy in {middle.index[-1]} is {ends}."
    return canvas.finish(alt, x=f"The legend gives the catch a year, in {mass.words}")
