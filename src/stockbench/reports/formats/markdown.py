"""Markdown, with tables as GitHub and Pandoc read them."""

import re
from collections.abc import Mapping

from stockbench.reports.document import Block, Bullets, Document, ReportFigure, Table, printable


def escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&#~^])", r"\\\1", " ".join(printable(text).split()))


def render_table(table: Table) -> bytes:
    return _table(table).encode()


def _table(table: Table) -> str:
    alignments = ["--:" if table.is_numeric(k) else ":--" for k in range(len(table.headers))]
    head, *rows = ([escaped(text) for text in row] for row in [table.headers, *table.text])
    lines = "".join(f"| {' | '.join(row)} |\n" for row in [head, alignments, *rows])
    return f"**Table {table.number}.** {escaped(table.caption)}\n\n{lines}"


def render(document: Document) -> bytes:
    figure_stems = document.figure_stems()
    parts = [f"# {escaped(document.title)}", escaped(document.subtitle)]
    for section in document.sections:
        parts.append(f"{'#' * (section.level + 1)} {escaped(section.title)}")
        parts += [_block(block, figure_stems).rstrip() for block in section.blocks]
    return ("\n\n".join(parts) + "\n").encode()


def _block(block: Block, figure_stems: Mapping[str, str]) -> str:
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, ReportFigure):
        image = f"![{escaped(block.image.alt)}](figures/{figure_stems[block.name]}.png)"
        return f"{image}\n\n**Figure {block.number}.** {escaped(block.caption)}"
    if isinstance(block, Bullets):
        return "\n".join(f"- {escaped(line)}" for line in block.lines)
    if block.style == "code":
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", block.text))])
        return f"{fence}\n{printable(block.text)}\n{fence}"
    text = escaped(block.text)
    return f"[{text}]({block.link.removesuffix('.html')}.md)" if block.link else text
