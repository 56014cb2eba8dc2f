"""Figures of a comparison. None of them needs pyplot or a screen."""

from collections.abc import Iterable

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockbench.comparison import Comparison

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#555555", "#E69F00", "#56B4E9")
DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^v<>PX"
styled = mpl.rc_context(
    {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "text.parse_math": False,  # A stratum's name may hold a dollar sign.
    }
)


@styled
def plot_fits(result: Comparison) -> Figure:
    """Each model's fit to its own series, with 95% predictive intervals."""
    figure, panels = _grid(len(result.fits), _index_label(result))
    for axes, (name, fit) in zip(panels, result.fits.items(), strict=True):
        colour, series = _colour(result, name), list(fit.fitted().groupby("series", sort=False))
        for k, (label, table) in enumerate(series):
            table = table.droplevel("series")
            table = table.where(table > 0)
            axes.fill_between(
                table.index, "lower", "upper", data=table, color=colour, alpha=0.2, lw=0
            )
            axes.plot(table["estimate"], color=colour)
            marker = MARKERS[k % len(MARKERS)]
            axes.plot(table["observed"], marker, color="black", ms=2.5, label=label)
        axes.set_title(name)
        _log_scale(axes)
        if 1 < len(series) <= len(MARKERS):
            across = 3 if max(len(label) for label, _ in series) < 9 else 2
            axes.legend(ncols=across, loc="upper left", bbox_to_anchor=(0, -0.1), fontsize=8)
    return figure


@styled
def plot_hindcasts(result: Comparison) -> Figure:
    """One-step forecasts with their 80% and 95% HDIs, and each origin's path, against the index."""
    groups = list(result.hindcasts.groupby(["model", "survey"], sort=False))
    figure, panels = _grid(len(groups), _index_label(result))
    total = result.scored_stock.total().index
    first: dict[str, Axes] = {}
    start = (
        result.origins[0] - max(3, len(result.origins) // 2) / result.scored_stock.calendar.per_year
    )
    for axes, ((name, survey), table) in zip(panels, groups, strict=True):
        colour, ahead = _colour(result, name), table[table["horizon"] == 1]
        for _, path in table.groupby("origin"):
            axes.plot(path["time"], path["forecast"], color=colour, lw=0.8, alpha=0.6)
        axes.vlines(ahead["time"], ahead["lower_95"], ahead["upper_95"], colour, lw=1)
        axes.vlines(ahead["time"], ahead["lower_80"], ahead["upper_80"], colour, lw=4, alpha=0.4)
        axes.plot(ahead["time"], ahead["forecast"], "o", color=colour, mfc="white", ms=5)
        observed = total.loc[start:, survey]
        axes.plot(observed.where(observed > 0), "o-", color="black", lw=0.8, ms=3)
        mase = result.scores.loc[name, "mase"]
        several = len(result.stock.surveys) > 1
        axes.set_title(f"{name}: {survey}" if several else f"{name} (MASE {mase:.2f})")
        if first.setdefault(survey, axes) is not axes:
            axes.sharey(first[survey])
        _log_scale(axes)
    return figure


@styled
def plot_status(result: Comparison) -> Figure:
    """B/Bmsy and U/Umsy, for the models that give them, with 95% intervals where they have any."""
    figure, panels = _grid(2, "Ratio to the reference point")
    titles = {"B_Bmsy": "Biomass: B/Bmsy", "U_Umsy": "Harvest rate: U/Umsy"}
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        for k, (name, status) in enumerate(with_status(result).items()):
            colour = _colour(result, name)
            bounds = (
                status[f"{column}_{end}"].replace(np.inf, np.nan) for end in ("lower", "upper")
            )
            axes.fill_between(status.index, *bounds, color=colour, alpha=0.2, lw=0)
            axes.plot(status[column], DASHES[k % len(DASHES)], color=colour, label=name)
        axes.axhline(1, color="black", lw=0.8)
        axes.set(title=title, ylim=(0, None))
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=5)
    return figure


def with_status(result: Comparison) -> dict[str, pd.DataFrame]:
    tables = {name: fit.status() for name, fit in result.fits.items()}
    return {name: table for name, table in tables.items() if table["B_Bmsy"].notna().any()}


def _grid(count: int, label: str) -> tuple[Figure, list[Axes]]:
    columns = min(max(count, 1), 2)
    rows = max(-(-count // columns), 1)
    figure = Figure(figsize=(9, 0.5 + 2.6 * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for axes in panels:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    figure.supylabel(label, fontsize=9)
    return figure, panels


def _log_scale(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    steps: Iterable[float] = (
        (1,) if high / low > 200 else (1, 2, 5) if high / low > 8 else range(1, 10)
    )
    axes.yaxis.set_major_locator(ticker.LogLocator(subs=tuple(steps)))
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    axes.yaxis.set_minor_formatter(ticker.NullFormatter())


def _colour(result: Comparison, name: str) -> str:
    return COLOURS[list(result.runs).index(name) % len(COLOURS)]


def _index_label(result: Comparison) -> str:
    unit = result.stock.units.index
    return f"Index ({unit})" if unit else "Index"
