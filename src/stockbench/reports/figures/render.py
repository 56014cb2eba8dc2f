"""Rendering a report's figures as PNG and SVG, shared among the worker processes."""

from collections.abc import Sequence
from functools import partial
from io import BytesIO

from stockbench.engine.tasks import Outcome, Task, Work, attempt
from stockbench.engine.workers import Workers
from stockbench.errors import RunError, warn
from stockbench.reports.document import Document, Image, ReportFigure, Text
from stockbench.reports.figures.canvas import styled
from stockbench.reports.figures.layout import lay_out
from stockbench.results import AnyResult

DPI = 160


def render_figures(
    document: Document, result: AnyResult, pool: Workers, meanwhile: Work | None = None
) -> None:
    """Give each of the document's figures its image, while this process does `meanwhile`.

    A figure that cannot be drawn is replaced by the reason, so that the report is not lost.
    """
    figures, outcomes = document.figures, dict[str, Outcome]()
    # Every task carries a copy of the result, so each worker gets just one task.
    batches = _even_batches(figures, pool.size)

    def keep(task: Task, outcome: Outcome) -> None:
        if outcome.error:
            raise RunError(f"The figures cannot be drawn: {outcome.error}")
        names = [figure.name for figure in batches[task.key]]
        outcomes.update(zip(names, outcome.value, strict=True))

    tasks = [Task(k, "figures", partial(_images, batch, result)) for k, batch in enumerate(batches)]
    pool.run(tasks, keep, meanwhile)
    for figure in figures:
        outcome = outcomes[figure.name]
        for message in outcome.warnings:
            warn(f"In the figure {figure.name}: {message}")
        if outcome.error:
            message = f"The figure {figure.name} could not be drawn: {outcome.error}"
            warn(message)
            document.replace(figure, Text(message))
        else:
            figure.image = outcome.value


def _even_batches(figures: Sequence[ReportFigure], count: int) -> list[list[ReportFigure]]:
    """Split figures into batches of similar work, adding the largest first to the lightest."""

    def work(batch: list[ReportFigure]) -> int:
        # Setting a figure up and saving it takes about as long as one more panel.
        return sum(figure.panels + 1 for figure in batch)

    batches: list[list[ReportFigure]] = [[] for _ in range(min(count, len(figures)))]
    for figure in sorted(figures, key=lambda figure: -figure.panels):
        min(batches, key=work).append(figure)
    return batches


def _images(figures: Sequence[ReportFigure], result: AnyResult) -> list[Outcome]:
    return [attempt(partial(_image, figure, result)) for figure in figures]


@styled
def _image(entry: ReportFigure, result: AnyResult) -> Image:
    figure = entry.plot(result)
    figure.set_dpi(DPI)
    lay_out(figure)
    alt, png, svg = figure.alt_text, BytesIO(), BytesIO()
    figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    figure.savefig(svg, format="svg", dpi=DPI, metadata={"Date": None, "Description": alt})
    size = figure.get_figwidth(), figure.get_figheight()
    return Image(alt, png.getvalue(), svg.getvalue(), size)
