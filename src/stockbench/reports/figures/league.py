"""A league's ranking, its MASE stock by stock, and its status against the official one."""

from math import ceil

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from stockbench.errors import InputError, counted, listed
from stockbench.leagues import League
from stockbench.reports.figures.canvas import (
    TALLEST,
    Canvas,
    ModelStyle,
    Names,
    Panels,
    describe_range,
    label_text,
    log_scale,
    select_names,
    styled,
)
from stockbench.reports.numbers import fixed
from stockbench.reports.tables.league import ahead, first_horizon

MOST_ROWS = 45
"""The most stocks in one panel of the picture of MASE."""
MOST_COLUMNS = 21
"""The most cells across that picture, beside the stocks' names."""
MASE_TICKS = (0.5, 0.7, 1, 1.4, 2)
"""The colours run from the first of these to the last."""
NO_SCORE = "#BBBBBB"
RATIO_LIMITS = (0.01, 100)
STATUS_LABELS = {"B_Bmsy": ("B/Bmsy", "B/Bmsy"), "U_Umsy": ("F/Fmsy", "U/Umsy")}
"""By quantity, the official ratio's name and ours."""


def _require_league(result: object) -> None:
    if not isinstance(result, League):
        raise InputError(f"Expected a League, not {type(result).__name__}.")


def _style(result: League, model: str) -> ModelStyle:
    return ModelStyle(result.models.index(model))


def scored_models(result: League) -> list[str]:
    """Return the models that have a MASE to set against the random walk's, best first."""
    scored = result.ranking["mase"].dropna()
    return [model for model in scored.index if model != result.reference]


@styled
def plot_ranking(result: League, models: Names = None, *, axes: Panels = None) -> Figure:
    """Plot each model's MASE over a league's stocks, with its 95% interval, best first.

    Parameters
    ----------
    result : League
        The result of a league.
    models : str or iterable of str, optional
        The models to draw. The default is all but the random walk, which is the line at 1.
    axes : Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    _require_league(result)
    table = result.ranking.loc[select_names("model", models, scored_models(result))]
    canvas = Canvas(min(len(table), 1), axes, height=min(0.7 + 0.25 * len(table), TALLEST))
    (panel,) = canvas.panels
    for k, row in enumerate(table.itertuples()):
        style = _style(result, row.Index)
        panel.hlines(k, row.mase_lower, row.mase_upper, style.colour)
        panel.plot(row.mase, k, style.marker, color=style.colour)
    panel.axvline(1, color="black", lw=0.8)
    log_scale(panel, "x")
    low, high = panel.get_xlim()
    if high / low < 5:
        panel.xaxis.set_major_locator(ticker.MaxNLocator(8, steps=[1, 2, 5, 10]))
    panel.set_yticks(range(len(table)), [label_text(name, 32) for name in table.index])
    panel.set_ylim(len(table) - 0.5, -0.5)
    better = listed(table.index[table["mase_upper"] < 1], 20) or "no model"
    alt = (
        f"Each model's MASE over {counted(len(result.stocks), 'stock')}. "
        f"{describe_range(table['mase'], 'It')} The interval is all below 1 for {better}."
    )
    return canvas.finish(alt, x=f"MASE {ahead(first_horizon(result))} (the random walk has 1)")


def stocks_in_order(result: League) -> list[str]:
    """Return the stocks, from that on which the models did best to that on which they did worst."""
    scores = result.stock_scores.xs(first_horizon(result), level="horizon")
    means = np.log(scores["counted_mase"]).groupby(level="stock").mean()
    return list(means.reindex(result.stocks.index).sort_values(kind="stable").index)


def most_stocks(models: int) -> int:
    """Return how many stocks can be read on one page of the picture of MASE."""
    return MOST_ROWS * int(np.clip(MOST_COLUMNS // models, 1, 3))


@styled
def plot_stock_skill(
    result: League, models: Names = None, *, stocks: Names = None, axes: Panels = None
) -> Figure:
    """Colour a grid of stocks and models by MASE: blue beats the random walk, and red does not.

    A failure is a grey cell with a cross. A grey cell without one has no MASE.

    Parameters
    ----------
    result : League
        The result of a league.
    models : str or iterable of str, optional
        The models to draw. The default is all but the random walk, best first.
    stocks : str or iterable of str, optional
        The stocks to draw. The default is all, from where the models did best to where worst.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for every 45 stocks, up to three. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    _require_league(result)
    rivals = [model for model in result.ranking.index if model != result.reference]
    columns, horizon = select_names("model", models, rivals), first_horizon(result)
    rows = select_names("stock", stocks, stocks_in_order(result))
    count = min(ceil(len(rows) / MOST_ROWS), 3) if columns else 0
    length = ceil(len(rows) / max(count, 1))
    height = 1.3 + length * (0.24 if length <= 25 else 0.145)
    canvas = Canvas(count, axes, columns=count, height=height)
    failed = (result.runs["failure"] != "").unstack("model").loc[rows, columns]
    mase = result.stock_scores["mase"].xs(horizon, level="horizon").unstack("model")
    mase = mase.reindex(index=rows, columns=columns).mask(failed)
    for k, panel in enumerate(canvas.panels):
        part = slice(k * length, (k + 1) * length)
        mesh = _draw_cells(panel, mase.iloc[part], failed.iloc[part], is_alone=count == 1)
        panel.set_ylim(length, 0)
    bar = canvas.figure.colorbar(
        mesh,
        ax=canvas.panels,
        location="bottom",
        extend="both",
        shrink=0.6,
        aspect=35,
        pad=0.1 / height,
        label=f"MASE {ahead(horizon)} (below 1 beats the random walk)",
    )
    bar.set_ticks(MASE_TICKS, labels=[f"{tick:g}" for tick in MASE_TICKS])
    bar.minorticks_off()
    wins = listed((f"{model} on {count}" for model, count in (mase < 1).sum().items()), 20)
    return canvas.finish(
        f"MASE of each model on {counted(len(rows), 'stock')}. The random walk is beaten by "
        f"{wins}. The grid has {counted(int(failed.sum().sum()), 'failure')}."
    )


def _draw_cells(
    panel: Axes, mase: pd.DataFrame, failed: pd.DataFrame, is_alone: bool
) -> mpl.cm.ScalarMappable:
    low, high = MASE_TICKS[0], MASE_TICKS[-1]
    mesh = panel.pcolormesh(
        mase.clip(low, high).to_numpy(float),
        cmap=mpl.colormaps["RdBu_r"].with_extremes(bad=NO_SCORE),
        norm=LogNorm(low, high),
        edgecolors="white",
        linewidth=0.4,
    )
    rows, columns = np.nonzero(failed.to_numpy())
    panel.plot(columns + 0.5, rows + 0.5, "x", color="black", ms=4, mew=0.9)
    size = 7.5 if is_alone else 6
    if is_alone and mase.shape[1] <= 12:
        for (row, column), value in np.ndenumerate(mase.to_numpy(float)):
            if np.isfinite(value):
                colour = "black" if 0.65 < value < 1.55 else "white"
                font = {"ha": "center", "va": "center", "size": size, "color": colour}
                panel.text(column + 0.5, row + 0.5, str(fixed(value)), font)
    is_level = is_alone and mase.shape[1] <= 6
    width = 50 // mase.shape[1] if is_level else 24
    names = [label_text(model, width + 4) for model in mase.columns]
    panel.set_xticks(np.arange(len(names)) + 0.5, names, rotation=0 if is_level else 90)
    stocks = [_shortened(stock, 40 if is_alone else 24) for stock in mase.index]
    panel.set_yticks(np.arange(len(stocks)) + 0.5, stocks, size=size)
    panel.xaxis.tick_top()
    panel.tick_params(length=0, pad=2)
    panel.tick_params("x", labelsize=7.5)
    panel.spines[:].set_visible(False)
    return mesh


def _shortened(name: str, length: int) -> str:
    """Cut the middle from a long name, since stocks often differ only at the end."""
    half = length // 2
    return label_text(name if len(name) <= length else f"{name[: half - 1]}…{name[-half:]}")


def compared_models(result: League) -> list[str]:
    """Return the models that have a status to set against an official one."""
    compared = set(result.agreement.index.get_level_values("model"))
    return [model for model in result.models if model in compared]


@styled
def plot_agreement(result: League, models: Names = None, *, axes: Panels = None) -> Figure:
    """Plot our status against the official one, with a point and a 95% interval for each stock.

    This shows agreement with fuller assessments, and not accuracy.

    Parameters
    ----------
    result : League
        The result of a league whose stocks have an official status.
    models : str or iterable of str, optional
        The models to draw. The default is all that give a status.
    axes : iterable of Axes, optional
        The axes to draw on: one for each model and ratio. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    _require_league(result)
    compared = result.status.dropna(subset="official")
    shown = [
        (model, quantity)
        for model in select_names("model", models, compared_models(result))
        for quantity in STATUS_LABELS
        if (model, quantity) in result.agreement.index
    ]
    height = 0.3 + 2.6 * ceil(len(shown) / 2)
    canvas, sentences = Canvas(len(shown), axes, columns=2, height=height), []
    for panel, (model, quantity) in zip(canvas.panels, shown, strict=True):
        of_quantity = compared[compared["quantity"] == quantity]
        # All models share the limits of a ratio, so that their panels can be compared.
        values = of_quantity[["estimate", "official"]].clip(*RATIO_LIMITS).to_numpy(float)
        limits = min(values.min() / 1.5, 0.25), max(values.max() * 1.5, 4)
        _draw_quadrants(panel, limits, quantity)
        points = of_quantity.loc[of_quantity["model"] == model]
        points = points[["official", "estimate", "lower", "upper"]].astype(float)
        theirs, ours = points[["official", "estimate"]].clip(*RATIO_LIMITS).to_numpy().T
        colour, marker = _style(result, model).colour, _style(result, model).marker
        lower, upper = points[["lower", "upper"]].clip(*limits).to_numpy().T
        panel.vlines(theirs, lower, upper, colour, lw=0.6, alpha=0.5)
        panel.plot(theirs, ours, marker, color=colour, ms=3.5, mec="white", mew=0.3)
        their_name, our_name = STATUS_LABELS[quantity]
        panel.set(xlabel=f"Official {their_name}", ylabel=f"Our {our_name}")
        stocks = counted(len(points), "stock")
        canvas.title(panel, f"{model}: {our_name} on {stocks}")
        typical = fixed(result.agreement.loc[(model, quantity), "ratio"])
        sentences.append(f"On {stocks}, the {our_name} of {model} is typically {typical} of it.")
    return canvas.finish(f"Our status against the official one. {' '.join(sentences)}")


def _draw_quadrants(panel: Axes, limits: tuple[float, float], quantity: str) -> None:
    """Draw the 1:1 line, and shade the two quadrants in which the calls differ."""
    low, high = limits
    panel.set(xlim=limits, ylim=limits)
    log_scale(panel, "x")
    log_scale(panel, "y")
    panel.set_xticks([tick for tick in panel.get_yticks() if low <= tick <= high])
    panel.plot(limits, limits, color="black", lw=0.8)
    panel.axhline(1, color="black", lw=0.5, ls=":")
    panel.axvline(1, color="black", lw=0.5, ls=":")
    finding = "below Bmsy" if quantity == "B_Bmsy" else "overfishing"
    for is_upper_left in (True, False):
        is_missed = is_upper_left == (quantity == "B_Bmsy")
        across, up = ((low, 1), (1, high)) if is_upper_left else ((1, high), (low, 1))
        panel.fill_between(across, *up, color="#F6D9D2" if is_missed else "#EEEEEE", lw=0, zorder=0)
        corner = (0.015, 0.985) if is_upper_left else (0.985, 0.015)
        font = {"ha": "left", "va": "top"} if is_upper_left else {"ha": "right", "va": "bottom"}
        label = f"Only {'they' if is_missed else 'we'} find\n{finding}"
        panel.text(*corner, label, font, size=7, transform=panel.transAxes)
