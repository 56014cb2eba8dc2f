"""A faster layout for a finished figure that will only be saved.

Matplotlib's constrained layout measures every panel twice, and each of its ticks is five artists.
Here each axis is replaced by plain text and one line of tick marks, which look the same and are
measured once. That saves a fifth of the time that a figure takes.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from stockbench.arrays import Floats

PAD_INCHES = 3 / 72
"""The space around each panel and its labels, as in the constrained layout."""
LEAST_GAP = 0.02
"""The least space between panels, as a share of a panel's size."""


def lay_out(figure: Figure) -> None:
    """Fix the positions of the panels. After this, their limits and ticks cannot be changed."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    if _is_a_plain_grid(figure):
        _place_panels(figure, [fix_labels(panel, renderer) for panel in figure.axes], renderer)
    elif engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)  # Otherwise each save would draw the figure twice.


def _is_a_plain_grid(figure: Figure) -> bool:
    """Return whether the faster layout can handle this figure.

    Each cell of one grid must hold one panel, which has nothing outside it except a title, and
    ticks and labels on its left and bottom sides.
    """
    specs = [panel.get_subplotspec() for panel in figure.axes]
    cells = {spec.get_geometry() for spec in specs if spec}
    if len(cells) != len(specs) or len({cell[:2] for cell in cells}) != 1:
        return False
    if figure.get_suptitle() or any(first != last for *_, first, last in cells):
        return False
    return all(
        panel.axison
        and not panel.get_legend()
        and _is_a_plain_axis(panel.xaxis)
        and _is_a_plain_axis(panel.yaxis)
        for panel in figure.axes
    )


def _is_a_plain_axis(axis: Axis) -> bool:
    (tick,) = axis.get_major_ticks(1)
    others = (tick.gridline, tick.tick2line, tick.label2)
    axis.get_major_formatter().set_locs(list(axis.get_majorticklocs()))
    return axis.get_visible() and not (
        any(part.get_visible() for part in others)
        or len(axis.get_minor_locator()())
        or axis.get_major_formatter().get_offset()
    )


def fix_labels(panel: Axes, renderer: Any) -> Floats:
    """Replace both axes of a panel with plain artists, and measure all the panel's text.

    The result has a row for each text. Its first two columns are the text's anchor, as shares of
    the panel's width and height. The other four are the distances in pixels from the anchor to the
    text's left, bottom, right and top edges.
    """
    rows = [[0.0, 0, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0]]
    for text in panel.get_children():
        if isinstance(text, Text) and text.get_text():
            if text in panel.texts:
                centre = text.get_window_extent(renderer).get_points().mean(axis=0)
                rows.append(_measure(text, panel.transAxes.inverted().transform(centre), renderer))
            else:  # A title, which may reach sideways over the labels.
                rows.append([0.5, 1, 0, 0, 0, _measure(text, (0.5, 1), renderer)[-1]])
    for along, axis in enumerate([panel.xaxis, panel.yaxis]):
        rows += _fix_axis(panel, axis, along, renderer)
    return np.array(rows)


def _fix_axis(panel: Axes, axis: Axis, along: int, renderer: Any) -> list[list[float]]:
    """Do the work of `fix_labels` for one axis. `along` is 0 for x and 1 for y."""

    def point(on_axis: float, across: float = 0) -> tuple[float, float]:
        return (across, on_axis) if along else (on_axis, across)

    (tick,) = axis.get_major_ticks(1)
    places = np.asarray(axis.get_majorticklocs(), dtype=float)
    labels = axis.get_major_formatter().format_ticks(list(places))
    scale = axis.get_transform()
    start, end = scale.transform(np.array(axis.get_view_interval())).ravel()
    shares = (scale.transform(places).ravel() - start) / (end - start)
    in_view = np.flatnonzero(np.abs(shares - 0.5) <= 0.5 + 1e-10)
    rows = []
    labelled = in_view if tick.label1.get_visible() else ()
    for k in labelled:
        text = Text(*point(places[k]), labels[k])
        text.update_from(tick.label1)
        panel.add_artist(text)
        rows.append(_measure(text, point(shares[k]), renderer))
    marks = Line2D(*np.array([point(place) for place in places[in_view]]).reshape(-1, 2).T)
    marks.update_from(tick.tick1line)
    panel.add_artist(marks).set_clip_on(False)
    if axis.get_label_text():
        figure: Any = panel.get_figure(root=True)
        pixels = -min((row[3 - along] for row in rows), default=0)
        x, y = point(0, -pixels * 72 / figure.dpi - axis.labelpad)
        text = Text(*point(0.5), axis.get_label_text(), rotation_mode="anchor")
        text.update_from(axis.label)
        text.set_transform(offset_copy(panel.transAxes, figure, x, y, "points"))
        panel.add_artist(text).set_clip_on(False)
        row = _measure(text, point(0.5), renderer)
        row[2 + along] = row[4 + along] = 0  # A long label does not shorten its own axis.
        rows.append(row)
    axis.set_visible(False)
    return rows


def _measure(text: Text, anchor: Any, renderer: Any) -> list[float]:
    text.set_clip_on(False)
    panel: Any = text.axes
    edges = text.get_window_extent(renderer).get_points() - panel.transAxes.transform(anchor)
    return [*anchor, *edges.ravel()]


def _place_panels(figure: Figure, labels: list[Floats], renderer: Any) -> None:
    """Give all panels one size, leaving room in each column and row for its largest labels."""
    pad, page = PAD_INCHES * figure.dpi, np.array(figure.bbox.size)
    start, end = np.zeros(2), page.copy()
    for legend in figure.legends:
        end[1] -= legend.get_window_extent(renderer).height + 2 * pad
    for text in figure.texts:  # These are the shared axis labels, at the left or the bottom.
        across = 0 if text.get_rotation() else 1
        text.set_position((pad / page[0], 0.5) if across == 0 else (0.5, pad / page[1]))
        start[across] += text.get_window_extent(renderer).size[across] + 2 * pad
    cells = []
    for panel in figure.axes:
        rows, columns, cell, _ = panel.get_subplotspec().get_geometry()  # type: ignore[union-attr]
        cells.append((cell % columns, rows - 1 - cell // columns))
    (lefts, width), (bottoms, height) = (
        _divide_length(
            start[k],
            end[k],
            count,
            [cell[k] for cell in cells],
            [measures[:, k::2] for measures in labels],
            pad,
        )
        for k, count in enumerate([columns, rows])
    )
    for panel, (column, row) in zip(figure.axes, cells, strict=True):
        panel.set_position(
            tuple(np.array([lefts[column], bottoms[row], width, height]) / [*page, *page])
        )


def _divide_length(
    start: float, end: float, count: int, cells: list[int], labels: list[Floats], pad: float
) -> tuple[Floats, float]:
    """Divide a width or height among `count` cells. Return their starts and size, in pixels."""
    size = (end - start) / count
    gap = max(pad, LEAST_GAP * size / 2)
    for _ in range(3):  # How far a label sticks out depends a little on the size.
        before, after = np.zeros(count), np.zeros(count)
        for cell, (share, low, high) in zip(
            cells, (measures.T for measures in labels), strict=True
        ):
            before[cell] = max(before[cell], -(share * size + low).min())
            after[cell] = max(after[cell], ((share - 1) * size + high).max())
        spaces = before + np.append(pad, after[:-1] + 2 * gap)
        size = (end - start - spaces.sum() - after[-1] - pad) / count
        size = max(size, (end - start) / count / 10)
    return start + np.cumsum(spaces) + size * np.arange(count), size
