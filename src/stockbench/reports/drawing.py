"""Drawing a report's pictures as PNG and SVG, in whatever processes there are."""

from collections.abc import Sequence
from functools import partial
from io import BytesIO

from stockbench.engine.tasks import Outcome, Task, Work, attempt
from stockbench.engine.workers import Workers
from stockbench.errors import RunError, warn
from stockbench.reports.document import Document, Image, Picture, Text
from stockbench.reports.figures.canvas import styled
from stockbench.reports.layout import lay_out
from stockbench.results import AnyResult

DPI = 160


def draw(
    document: Document, result: AnyResult, pool: Workers, meanwhile: Work | None = None
) -> None:
    """Gives each picture its image. A worker gets one share, since each carries the result.

    One that cannot be drawn is replaced by the reason, so that it does not cost the report.
    """
    pictures, drawn = document.pictures, dict[str, Outcome]()
    shares = _even_shares(pictures, pool.size)

    def keep(task: Task, outcome: Outcome) -> None:
        if outcome.error:
            raise RunError(f"The figures cannot be drawn: {outcome.error}")
        drawn.update(zip([each.name for each in shares[task.key]], outcome.value, strict=True))

    tasks = [Task(k, "figures", partial(_images, share, result)) for k, share in enumerate(shares)]
    pool.run(tasks, keep, meanwhile)
    for picture in pictures:
        outcome = drawn[picture.name]
        for message in outcome.warnings:
            warn(f"In the figure {picture.name}: {message}")
        if outcome.error:
            warn(message := f"The figure {picture.name} could not be drawn: {outcome.error}")
            document.replace(picture, Text(message))
        else:
            picture.image = outcome.value


def _even_shares(pictures: Sequence[Picture], count: int) -> list[list[Picture]]:
    """The largest first, each to the share that has least. A figure costs a panel of its own."""
    shares: list[list[Picture]] = [[] for _ in range(min(count, len(pictures)))]
    for picture in sorted(pictures, key=lambda picture: -picture.panels):
        min(shares, key=lambda share: sum(each.panels + 1 for each in share)).append(picture)
    return shares


def _images(pictures: Sequence[Picture], result: AnyResult) -> list[Outcome]:
    return [attempt(partial(_image, picture, result)) for picture in pictures]


@styled
def _image(picture: Picture, result: AnyResult) -> Image:
    figure = picture.plot(result)
    figure.set_dpi(DPI)
    lay_out(figure)
    alt = figure.alt_text
    figure.savefig(png := BytesIO(), format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    labels = {"Date": None, "Description": alt}
    figure.savefig(svg := BytesIO(), format="svg", dpi=DPI, metadata=labels)
    return Image(
        alt, png.getvalue(), svg.getvalue(), (figure.get_figwidth(), figure.get_figheight())
    )
