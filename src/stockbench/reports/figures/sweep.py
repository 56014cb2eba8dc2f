"""How the settings in a grid of runs affect the fit."""

from math import ceil

import numpy as np
from matplotlib.figure import Figure

from stockbench.comparison import Comparison
from stockbench.comparison.selection import Selection
from stockbench.data.labels import natural_order
from stockbench.errors import InputError
from stockbench.reports.figures.canvas import GREY, Canvas, Panels, label_text, select_names, styled
from stockbench.reports.numbers import short

MOST_LEVELS, LOWEST_R2 = 25, -0.5


def ranking_measure_and_settings(selection: Selection) -> tuple[str, list[str]]:
    """Return the measure that ranks the runs, and the settings that vary among the ranked runs."""
    measure = "R2_out_scaled" if "R2_out_scaled" in selection.runs else "DIC"
    runs = selection.runs.dropna(subset=measure)
    return measure, [name for name in selection.axes if runs[name].nunique() > 1]


@styled
def plot_sweep(result: Comparison, model: str | None = None, *, axes: Panels = None) -> Figure:
    """Plot how well a grid's runs fit, by the value of each setting, marking the kept runs.

    The measure of fit is R2_out_scaled where the runs have it, and otherwise DIC.

    Parameters
    ----------
    result : Comparison
        The result of a study that made a selection.
    model : str, optional
        The name of the grid's model in the study. It is needed if there are several selections.
    axes : Axes or iterable of Axes, optional
        The axes to draw on: one for each setting that varies. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is described in words by its `alt_text` attribute.
    """
    names = select_names("selection", model, list(result.selections))
    if len(names) != 1:
        raise InputError(f"This figure is of one selection, and the result has {len(names)}.")
    selection = result.selections[names[0]]
    measure, settings = ranking_measure_and_settings(selection)
    runs, best_levels = selection.runs.dropna(subset=measure), []
    tallest = min(max((runs[name].nunique() for name in settings), default=0), MOST_LEVELS)
    rows = ceil(len(settings) / 2)
    canvas = Canvas(
        len(settings),
        axes,
        columns=min(len(settings), 2),
        height=min(0.8 + rows * (0.7 + 0.17 * tallest), 8),
    )
    drawn_values: list[float] = []
    for panel, name in zip(canvas.panels, settings, strict=True):
        groups = runs.groupby(runs[name].replace("", "not varied"))[measure]
        medians = groups.median().sort_values(ascending=measure == "DIC")
        levels = sorted(medians.index[:MOST_LEVELS], key=natural_order)
        quantiles = np.array(
            [groups.get_group(level).quantile([0.05, 0.25, 0.5, 0.75, 0.95]) for level in levels]
        ).T
        places = range(len(levels))
        panel.hlines(places, quantiles[0], quantiles[4], GREY, lw=0.8)
        spread = panel.hlines(places, quantiles[1], quantiles[3], GREY, lw=4)
        (middle,) = panel.plot(quantiles[2], places, "|", color="black", ms=9)
        kept = runs[runs.index.isin(selection.kept) & runs[name].isin(levels)]
        (stars,) = panel.plot(
            kept[measure],
            [levels.index(level) for level in kept[name]],
            "*",
            color="black",
            mfc="white",
            ms=8,
        )
        panel.set_yticks(places, [label_text(level, 22) for level in levels])
        drawn_values += [*quantiles.ravel(), *kept[measure]]
        panel.set_ylim(len(levels) - 0.5, -0.5)
        title = f"{name} (the best {MOST_LEVELS})" if len(medians) > MOST_LEVELS else name
        canvas.title(panel, title)
        best_levels.append(f"{name} {medians.index[0]} ({short(medians.iloc[0])})")
    low, high = min(drawn_values), max(drawn_values)
    if measure != "DIC":
        # A few runs have a very negative R², and would squeeze the rest into a corner.
        low = max(low, min(LOWEST_R2, runs[measure].median()))
    margin = 0.05 * (high - low) or 0.01
    for panel in canvas.panels:
        panel.set_xlim(low - margin, high + margin)
    canvas.legend({"Median": middle, "Middle 50% and 90% of runs": spread, "Kept": stars})
    alt = (
        f"{measure} of {len(runs):,} runs of {names[0]}, by setting. The best medians are for "
        f"{', '.join(best_levels)}."
    )
    return canvas.finish(alt, x=measure)
