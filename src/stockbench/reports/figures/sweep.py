"""How a grid's settings bear on its fit."""

import numpy as np
from matplotlib.figure import Figure

from stockbench.comparison import Comparison
from stockbench.comparison.selection import Selection
from stockbench.data.cells import natural_order
from stockbench.errors import InputError
from stockbench.reports.figures.canvas import GREY, Canvas, Panels, chosen, plain, styled
from stockbench.reports.numbers import short

MOST_LEVELS, LOWEST_R2 = 25, -0.5


def varied(selection: Selection) -> tuple[str, list[str]]:
    """The measure that ranks the runs, and the settings that differ among those that have it."""
    measure = "R2_out_scaled" if "R2_out_scaled" in selection.runs else "DIC"
    runs = selection.runs.dropna(subset=measure)
    return measure, [name for name in selection.axes if runs[name].nunique() > 1]


@styled
def plot_sweep(result: Comparison, model: str | None = None, *, axes: Panels = None) -> Figure:
    """R2_out_scaled, or DIC, by the value of each setting, with the runs that were kept."""
    names = chosen("selection", model, list(result.selections))
    if len(names) != 1:
        raise InputError(f"This figure is of one selection, and the result has {len(names)}.")
    selection = result.selections[names[0]]
    measure, settings = varied(selection)
    runs, words = selection.runs.dropna(subset=measure), []
    tallest = min(max((runs[name].nunique() for name in settings), default=0), MOST_LEVELS)
    rows = -(-len(settings) // 2)
    canvas = Canvas(
        len(settings),
        axes,
        across=min(len(settings), 2),
        height=min(0.8 + rows * (0.7 + 0.17 * tallest), 8),
    )
    reach: list[float] = []
    for panel, name in zip(canvas.panels, settings, strict=True):
        groups = runs.groupby(runs[name].replace("", "not varied"))[measure]
        medians = groups.median().sort_values(ascending=measure == "DIC")
        levels = sorted(medians.index[:MOST_LEVELS], key=natural_order)
        ends = np.array(
            [groups.get_group(level).quantile([0.05, 0.25, 0.5, 0.75, 0.95]) for level in levels]
        ).T
        places = range(len(levels))
        panel.hlines(places, ends[0], ends[4], GREY, lw=0.8)
        spread = panel.hlines(places, ends[1], ends[3], GREY, lw=4)
        (middle,) = panel.plot(ends[2], places, "|", color="black", ms=9)
        kept = runs[runs.index.isin(selection.kept) & runs[name].isin(levels)]
        (stars,) = panel.plot(
            kept[measure],
            [levels.index(level) for level in kept[name]],
            "*",
            color="black",
            mfc="white",
            ms=8,
        )
        panel.set_yticks(places, [plain(level, 22) for level in levels])
        reach += [*ends.ravel(), *kept[measure]]
        panel.set_ylim(len(levels) - 0.5, -0.5)
        canvas.title(panel, name + f" (the best {MOST_LEVELS})" * (len(medians) > MOST_LEVELS))
        words.append(f"{name} {medians.index[0]} ({short(medians.iloc[0])})")
    # A few runs fit far worse than the mean, and would squeeze the rest into a corner.
    low, high = (
        max(min(reach), min(LOWEST_R2, runs[measure].median()) if measure != "DIC" else -np.inf),
        max(reach),
    )
    margin = 0.05 * (high - low) or 0.01
    for panel in canvas.panels:
        panel.set_xlim(low - margin, high + margin)
    canvas.legend({"Median": middle, "Middle 50% and 90% of runs": spread, "Kept": stars})
    alt = (
        f"{measure} of {len(runs):,} runs of {names[0]}, by setting. The best medians are for "
        f"{', '.join(words)}."
    )
    return canvas.finish(alt, x=measure)
