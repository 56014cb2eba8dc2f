"""What all figures share: panels, colours, labels, alt text, and the choice of models."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockbench.comparison import Comparison
from stockbench.data import Stock
from stockbench.errors import InputError, listed, require_known
from stockbench.models.fit import Fit
from stockbench.reports.document import printable
from stockbench.reports.numbers import short

# Okabe and Ito's palette and then Tol's, which colour-blind readers can tell apart.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#555555", "#E69F00", "#56B4E9"),
    *("#332288", "#882255", "#999933", "#117733", "#44AA99"),
)
DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^v<>PXph*"
WIDTH, TALLEST, GREY = 6.5, 8.0, "#777777"
styled = mpl.rc_context(
    {
        "font.size": 8,
        "axes.titlesize": 8.5,
        "axes.titlelocation": "left",
        "axes.titley": 1.0,  # Placing titles automatically takes a fifth of the time.
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "lines.linewidth": 1.2,
        "legend.frameon": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "stockbench",
    }
)
Panels = Axes | Iterable[Axes] | None
Side = Literal["left", "right"]
Source = Comparison | Fit
Names = str | Iterable[str] | None


def label_text(text: object, width: int = 0) -> str:
    """Make text safe as a label, so that Matplotlib never reads it as mathematics.

    Given a `width`, it is wrapped, preferably before a bracketed unit, and also after underscores.
    """
    label = printable(str(text))
    name, bracket, unit = label.rpartition(" (")
    if bracket and max(len(name), len(unit) + 1) <= width < len(label):
        label = f"{name}\n({unit}"
    elif width:
        label = textwrap.fill(
            label.replace("_", "_\t"), width, expand_tabs=False, replace_whitespace=False
        )
    return label.replace("\t", "").replace("$", r"\$")


class Canvas:
    """The panels of a figure: new ones, or the axes that the analyst gave."""

    def __init__(self, count: int, axes: Panels, *, columns: int = 0, height: float = 0) -> None:
        if count < 1:
            raise InputError("There is nothing to draw for this figure.")
        self.columns = columns or _default_columns(count)
        self.owns_figure = axes is None
        if axes is None:
            rows = ceil(count / self.columns)
            if not height:
                row_height = 2.5 if count == 1 else 1.75
                height = min(0.7 + rows * row_height, max(TALLEST, rows * 1.3))
            self.figure = Figure(figsize=(WIDTH, height), layout="constrained")
            self.panels = [self.figure.add_subplot(rows, self.columns, k + 1) for k in range(count)]
        else:
            given = list(np.ravel(np.array(axes, dtype=object)))
            if len(given) < count or not all(isinstance(panel, Axes) for panel in given):
                raise InputError(f"This figure has {count} panels. Give that many axes, or none.")
            self.panels = given[:count]
            self.figure = self.panels[0].get_figure(root=True)  # type: ignore[assignment]
        for panel in self.panels:
            panel.locator_params(nbins=4 if self.columns > 2 else 6)
            panel.yaxis.set_major_formatter(ticker.FuncFormatter(_tick))

    def title(self, axes: Axes, text: object, side: Side = "left") -> None:
        axes.set_title(label_text(text, 84 // self.columns - 3), loc=side)

    def year_ticks(self, axes: Axes) -> None:
        bins = (8, 5, 4, 3)[min(self.columns, 4) - 1]
        axes.xaxis.set_major_locator(ticker.MaxNLocator(bins, integer=True, steps=[1, 2, 5, 10]))

    def legend(self, entries: Mapping[str, Artist]) -> None:
        labels, longest = [label_text(label, 90) for label in entries], max(map(len, entries))
        handles = list(entries.values())
        if self.owns_figure:
            one_row = sum(len(label) + 8 for label in labels) <= 105
            columns = len(labels) if one_row else max(1, 100 // (longest + 8))
            self.figure.legend(handles, labels, loc="outside upper left", ncols=columns)
        else:
            self.panels[0].legend(handles, labels)

    def finish(self, alt: str, x: str = "", y: str = "") -> Figure:
        """Label the axes, attach the alt text, and return the figure."""
        room = int(self.figure.get_figheight() * 13)
        if self.owns_figure and len(self.panels) > 1:
            for label, place in [
                (label_text(x, 90), self.figure.supxlabel),
                (label_text(y, room), self.figure.supylabel),
            ]:
                if label:
                    place(label, fontsize=8)
        else:
            for panel in self.panels:
                panel.set(
                    xlabel=label_text(x) or panel.get_xlabel(),
                    ylabel=label_text(y, room) or panel.get_ylabel(),
                )
        if self.owns_figure:
            # Matplotlib takes as long to place an empty label as any other, so these are fixed.
            for panel in self.panels:
                if not panel.get_xlabel():
                    panel.xaxis.set_label_coords(0.5, -0.15)
                if not panel.get_ylabel():
                    panel.yaxis.set_label_coords(-0.15, 0.5)
        self.figure.alt_text = re.sub(r"\s+", " ", alt).strip()  # type: ignore[attr-defined]
        return self.figure


def _default_columns(panels: int) -> int:
    if panels < 4:
        return panels
    if panels == 4:
        return 2
    return 3 if panels <= 15 else 4


def _tick(value: float, _: object = None) -> str:
    if value and not 1e-4 <= abs(value) < 1e7:
        return "0" if abs(value) < 1e-14 else f"{value:.3g}".replace("-", "−")
    return f"{value:,.7g}".replace("-", "−")


def log_scale(axes: Axes, which: str = "y") -> None:
    """Put an axis on a log scale, labelled at a few round values. Call this after drawing."""
    axis = getattr(axes, f"{which}axis")
    axes.set(**{f"{which}scale": "log"})
    low, high = getattr(axes, f"get_{which}lim")()
    spread = high / low / (1 if which == "y" else 0.2)
    if high / low < 5:
        axis.set_major_locator(ticker.MaxNLocator(4 if which == "y" else 3, steps=[1, 2, 5, 10]))
    else:
        if spread > 300:
            steps: tuple[int, ...] = (1,)
        elif spread > 40:
            steps = (1, 3)
        else:
            steps = (1, 2, 5)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=5 if len(steps) == 1 else 20))
    axis.set_major_formatter(ticker.FuncFormatter(_tick))
    axis.set_minor_locator(ticker.NullLocator())


def plot_band(
    axes: Axes, table: pd.DataFrame, colour: str, column: str = "", **line: Any
) -> Artist:
    """Draw an estimate against the table's index, shading any interval, and return its line."""
    names = (
        [column, f"{column}_lower", f"{column}_upper"] if column else ["estimate", "lower", "upper"]
    )
    middle, lower, upper = table[names].replace(np.inf, np.nan).to_numpy(dtype=float).T
    axes.fill_between(table.index, lower, upper, color=colour, alpha=0.2, lw=0)
    return axes.plot(table.index, middle, color=colour, **line)[0]


def index_label(stock: Stock) -> str:
    return f"Index ({stock.units.index})" if stock.units.index else "Index"


def describe_range(values: pd.Series, quantity: str) -> str:
    """Return a sentence for alt text that says where a quantity is lowest and highest."""
    known = values.dropna()
    if known.empty:
        return ""
    if len(known) == 1:
        return f"{quantity} is {short(known.iloc[0])} for {known.index[0]}."
    return (
        f"{quantity} runs from {short(known.min())} ({known.idxmin()}) to {short(known.max())} "
        f"({known.idxmax()})."
    )


@dataclass(frozen=True)
class ModelStyle:
    """The colour, dash and marker that a model has in every figure."""

    position: int

    @property
    def colour(self) -> str:
        return COLOURS[self.position % len(COLOURS)]

    @property
    def dash(self) -> str:
        return DASHES[self.position % len(DASHES)]

    @property
    def marker(self) -> str:
        return MARKERS[self.position % len(MARKERS)]


@dataclass(frozen=True)
class PlottedModel(ModelStyle):
    """A fitted model, with its name and its style."""

    name: str
    fit: Fit

    def curve(self, name: str) -> pd.DataFrame:
        if name not in (curves := self.fit.curves()):
            raise InputError(f"{self.name} has no {name.replace('_', ' ')} to draw.")
        return curves[name]()


def select_names(kind: str, names: Names, known: Sequence[str]) -> list[str]:
    """Return the names that were asked for, or all known names for None. Refuse unknown ones."""
    if names is None:
        return list(known)
    wanted = [names] if isinstance(names, str) else list(names)
    require_known(kind, wanted, known)
    return wanted


def plotted_models(source: Source, models: Names = None) -> list[PlottedModel]:
    if isinstance(source, Fit):
        return [PlottedModel(0, source.model.platform, source)]
    if not isinstance(source, Comparison):
        raise InputError(f"Expected a Comparison or a Fit, not {type(source).__name__}.")
    order, fits = list(source.runs), source.fits
    if len(order) > len(COLOURS):
        # A report draws only the best models, so those must not share a colour.
        order = list(source.scores["crps"].sort_values(kind="stable").index)
    return [
        PlottedModel(order.index(name), name, fits[name])
        for name in select_names("fitted model", models, list(fits))
    ]


def single_model(source: Source, model: str | None, curve: str = "") -> PlottedModel:
    """Return the named model, or else the only one that has this curve.

    With no `curve`, that is the only model that has chains.
    """
    candidates = plotted_models(source, model)
    if model is None and len(candidates) > 1:
        if curve:
            candidates = [plotted for plotted in candidates if curve in plotted.fit.curves()]
        else:
            candidates = [plotted for plotted in candidates if plotted.fit.chains()]
    if len(candidates) == 1:
        return candidates[0]
    needed = curve.replace("_", " ") or "chains"
    remedy = "This result has no such model."
    if candidates:
        remedy = f"Name one of {listed(plotted.name for plotted in candidates)}."
    raise InputError(f"This figure is of one model that has {needed}. {remedy}")
