"""What all figures share: panels, colours, labels that stay text, and alt text."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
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
        "axes.titley": 1.0,  # Finding it costs a fifth of the drawing.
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


def plain(text: object, width: int = 0) -> str:
    """Never mathematics, and in lines of `width` that may break after an underscore."""
    words = printable(str(text))
    name, bracket, unit = words.rpartition(" (")
    if bracket and max(len(name), len(unit) + 1) <= width < len(words):
        words = f"{name}\n({unit}"
    elif width:
        words = textwrap.fill(
            words.replace("_", "_\t"), width, expand_tabs=False, replace_whitespace=False
        )
    return words.replace("\t", "").replace("$", r"\$")


class Canvas:
    """Panels in a new figure, or the analyst's own axes."""

    def __init__(self, count: int, axes: Panels, *, across: int = 0, height: float = 0) -> None:
        if count < 1:
            raise InputError("There is nothing to draw for this figure.")
        self.across = across or (
            count if count < 4 else 2 if count == 4 else 3 if count <= 15 else 4
        )
        self.own = axes is None
        if axes is None:
            rows = -(-count // self.across)
            tall = height or min(
                0.7 + rows * (2.5 if count == 1 else 1.75), max(TALLEST, rows * 1.3)
            )
            self.figure = Figure(figsize=(WIDTH, tall), layout="constrained")
            self.panels = [self.figure.add_subplot(rows, self.across, k + 1) for k in range(count)]
        else:
            self.panels = list(np.ravel(np.array(axes, dtype=object)))
            if len(self.panels) < count or not all(isinstance(own, Axes) for own in self.panels):
                raise InputError(f"This figure has {count} panels. Give that many axes, or none.")
            self.panels = self.panels[:count]
            self.figure = self.panels[0].get_figure(root=True)  # type: ignore[assignment]
        for panel in self.panels:
            panel.locator_params(nbins=4 if self.across > 2 else 6)
            panel.yaxis.set_major_formatter(ticker.FuncFormatter(_tick))

    def title(self, axes: Axes, text: object, side: Side = "left") -> None:
        axes.set_title(plain(text, 84 // self.across - 3), loc=side)

    def years(self, axes: Axes) -> None:
        bins = (8, 5, 4, 3)[min(self.across, 4) - 1]
        axes.xaxis.set_major_locator(ticker.MaxNLocator(bins, integer=True, steps=[1, 2, 5, 10]))

    def legend(self, entries: Mapping[str, Artist]) -> None:
        labels, longest = [plain(label, 90) for label in entries], max(map(len, entries))
        handles = list(entries.values())
        if self.own:
            one_row = sum(len(label) + 8 for label in labels) <= 105
            across = len(labels) if one_row else max(1, 100 // (longest + 8))
            self.figure.legend(handles, labels, loc="outside upper left", ncols=across)
        else:
            self.panels[0].legend(handles, labels)

    def finish(self, alt: str, x: str = "", y: str = "") -> Figure:
        room = int(self.figure.get_figheight() * 13)
        if self.own and len(self.panels) > 1:
            for label, place in [
                (plain(x, 90), self.figure.supxlabel),
                (plain(y, room), self.figure.supylabel),
            ]:
                if label:
                    place(label, fontsize=8)
        else:
            for panel in self.panels:
                panel.set(
                    xlabel=plain(x) or panel.get_xlabel(),
                    ylabel=plain(y, room) or panel.get_ylabel(),
                )
        for panel in self.panels if self.own else ():
            for axis, spot in [(panel.xaxis, (0.5, -0.15)), (panel.yaxis, (-0.15, 0.5))]:
                if not axis.get_label_text():
                    axis.set_label_coords(*spot)  # Placing an empty label is as slow as any.
        self.figure.alt_text = re.sub(r"\s+", " ", alt).strip()  # type: ignore[attr-defined]
        return self.figure


def _tick(value: float, _: object = None) -> str:
    if value and not 1e-4 <= abs(value) < 1e7:
        return "0" if abs(value) < 1e-14 else f"{value:.3g}".replace("-", "−")
    return f"{value:,.7g}".replace("-", "−")


def log_scale(axes: Axes, which: str = "y") -> None:
    """After the drawing, with plain numbers at a few round values."""
    axis = getattr(axes, f"{which}axis")
    axes.set(**{f"{which}scale": "log"})
    low, high = getattr(axes, f"get_{which}lim")()
    spread = high / low / (1 if which == "y" else 0.2)
    if high / low < 5:
        axis.set_major_locator(ticker.MaxNLocator(4 if which == "y" else 3, steps=[1, 2, 5, 10]))
    else:
        steps = (1,) if spread > 300 else (1, 3) if spread > 40 else (1, 2, 5)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=5 if len(steps) == 1 else 20))
    axis.set_major_formatter(ticker.FuncFormatter(_tick))
    axis.set_minor_locator(ticker.NullLocator())


def band(axes: Axes, table: pd.DataFrame, colour: str, column: str = "", **line: Any) -> Artist:
    """An estimate along the index, with its interval where it has one."""
    names = (
        [column, f"{column}_lower", f"{column}_upper"] if column else ["estimate", "lower", "upper"]
    )
    middle, lower, upper = table[names].replace(np.inf, np.nan).to_numpy(dtype=float).T
    axes.fill_between(table.index, lower, upper, color=colour, alpha=0.2, lw=0)
    return axes.plot(table.index, middle, color=colour, **line)[0]


def index_label(stock: Stock) -> str:
    return f"Index ({stock.units.index})" if stock.units.index else "Index"


def extremes(values: pd.Series, what: str) -> str:
    """For alt text: where a quantity is lowest and highest."""
    seen = values.dropna()
    if len(seen) < 2:
        return f"{what} is {short(seen.iloc[0])} for {seen.index[0]}." if len(seen) else ""
    return (
        f"{what} runs from {short(seen.min())} ({seen.idxmin()}) to {short(seen.max())} "
        f"({seen.idxmax()})."
    )


@dataclass(frozen=True)
class Look:
    """The colour, dash and marker that a model has in every figure."""

    place: int

    @property
    def colour(self) -> str:
        return COLOURS[self.place % len(COLOURS)]

    @property
    def dash(self) -> str:
        return DASHES[self.place % len(DASHES)]

    @property
    def marker(self) -> str:
        return MARKERS[self.place % len(MARKERS)]


@dataclass(frozen=True)
class Subject(Look):
    name: str
    fit: Fit

    def curve(self, name: str) -> pd.DataFrame:
        if name not in (curves := self.fit.curves()):
            raise InputError(f"{self.name} has no {name.replace('_', ' ')} to draw.")
        return curves[name]()


def chosen(kind: str, names: Names, known: Sequence[str]) -> list[str]:
    wanted = list(known) if names is None else [names] if isinstance(names, str) else list(names)
    require_known(kind, wanted, known)
    return wanted


def subjects(source: Source, models: Names = None) -> list[Subject]:
    if isinstance(source, Fit):
        return [Subject(0, source.model.platform, source)]
    if not isinstance(source, Comparison):
        raise InputError(f"Expected a Comparison or a Fit, not {type(source).__name__}.")
    order, fits = list(source.runs), source.fits
    if len(order) > len(COLOURS):  # Those that a report draws get a colour each.
        order = list(source.scores["crps"].sort_values(kind="stable").index)
    return [
        Subject(order.index(name), name, fits[name])
        for name in chosen("fitted model", models, list(fits))
    ]


def subject(source: Source, model: str | None, curve: str = "") -> Subject:
    """The model that is named, or the only one that has this curve (or chains, for none)."""
    able = subjects(source, model)
    if model is None and len(able) > 1:
        able = [own for own in able if (curve in own.fit.curves() if curve else own.fit.chains())]
    if len(able) != 1:
        names = f"Name one of {listed(own.name for own in able)}." if able else "None has."
        raise InputError(
            f"This figure is of one model that has {curve.replace('_', ' ') or 'chains'}. {names}"
        )
    return able[0]
