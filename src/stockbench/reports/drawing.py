"""Drawing a report's pictures as PNG and SVG, in whatever processes there are."""

from collections.abc import Sequence
from functools import partial
from io import BytesIO

from matplotlib.backends.backend_agg import FigureCanvasAgg

from stockbench.comparison.tasks import Outcome, Task, attempt
from stockbench.comparison.workers import Workers
from stockbench.errors import RunError, warn
from stockbench.reports.document import Document, Image, Picture, Text
from stockbench.reports.figures.canvas import styled
from stockbench.results import AnyResult

DPI, SHARES = 160, 8


def draw(document: Document, result: AnyResult, pool: Workers) -> None:
    """Gives each picture its image. They go in a few shares, since each carries the result.

    One that cannot be drawn is replaced by the reason, so that it does not cost the report.
    """
    pictures = document.pictures
    shares = [pictures[k::SHARES] for k in range(min(SHARES, len(pictures)))]

    def keep(task: Task, outcome: Outcome) -> None:
        if outcome.error:
            raise RunError(f"The figures cannot be drawn: {outcome.error}")
        for picture, drawn in zip(shares[task.key], outcome.value, strict=True):
            for message in drawn.warnings:
                warn(f"In the figure {picture.name}: {message}")
            if drawn.error:
                warn(message := f"The figure {picture.name} could not be drawn: {drawn.error}")
                document.replace(picture, Text(message))
            else:
                picture.image = drawn.value

    pool.run(
        [Task(k, "figures", partial(_images, own, result)) for k, own in enumerate(shares)], keep
    )


def _images(pictures: Sequence[Picture], result: AnyResult) -> list[Outcome]:
    return [attempt(partial(_image, picture, result)) for picture in pictures]


@styled
def _image(picture: Picture, result: AnyResult) -> Image:
    figure = picture.plot(result)
    figure.set_dpi(DPI)
    FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)  # Or each save would draw it twice.
    alt = figure.alt_text
    figure.savefig(png := BytesIO(), format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    labels = {"Date": None, "Description": alt}
    figure.savefig(svg := BytesIO(), format="svg", dpi=DPI, metadata=labels)
    return Image(
        alt, png.getvalue(), svg.getvalue(), (figure.get_figwidth(), figure.get_figheight())
    )
