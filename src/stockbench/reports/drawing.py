"""Drawing a report's pictures as PNG and SVG, in whatever processes there are."""

import warnings
from collections.abc import Sequence
from functools import partial
from io import BytesIO

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from stockbench.comparison import Comparison
from stockbench.comparison.tasks import Outcome, Task
from stockbench.comparison.workers import Workers
from stockbench.errors import RunError, StockbenchWarning
from stockbench.reports.document import Image, Picture
from stockbench.reports.figures.canvas import styled

DPI, SHARES = 160, 8


def draw(pictures: Sequence[Picture], result: Comparison, pool: Workers) -> None:
    """Gives each picture its image. They go in a few shares, since each carries the result."""
    shares = [pictures[k::SHARES] for k in range(min(SHARES, len(pictures)))]

    def keep(task: Task, outcome: Outcome) -> None:
        if outcome.error:
            raise RunError(f"One of the figures {task.label} cannot be drawn: {outcome.error}")
        for message in outcome.warnings:
            warnings.warn(f"In a figure: {message}", StockbenchWarning, stacklevel=2)
        for picture, image in zip(shares[task.key], outcome.value, strict=True):
            picture.image = image

    tasks = [
        Task(k, ", ".join(own.name for own in share), partial(_images, share, result))
        for k, share in enumerate(shares)
    ]
    pool.run(tasks, keep)


def _images(pictures: Sequence[Picture], result: Comparison) -> list[Image]:
    return [_image(picture.plot(result)) for picture in pictures]


@styled
def _image(figure: Figure) -> Image:
    figure.set_dpi(DPI)
    FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)  # Or each save would draw it twice.
    alt = figure.alt_text  # type: ignore[attr-defined]
    figure.savefig(png := BytesIO(), format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    labels = {"Date": None, "Description": alt}
    figure.savefig(svg := BytesIO(), format="svg", dpi=DPI, metadata=labels)
    return Image(
        alt, png.getvalue(), svg.getvalue(), (figure.get_figwidth(), figure.get_figheight())
    )
