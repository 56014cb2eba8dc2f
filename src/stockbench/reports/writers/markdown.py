"""Markdown, with tables as GitHub and Pandoc read them."""

import re
from collections.abc import Mapping

from stockbench.reports.document import Block, Bullets, Document, Picture, Table, printable


def escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&#~^])", r"\\\1", " ".join(printable(text).split()))


def table(own: Table) -> str:
    sides = ["--:" if own.is_numeric(k) else ":--" for k in range(len(own.headers))]
    head, *rows = ([escaped(text) for text in row] for row in [own.headers, *own.text])
    lines = "".join(f"| {' | '.join(row)} |\n" for row in [head, sides, *rows])
    return f"**Table {own.number}.** {escaped(own.caption)}\n\n{lines}"


def render(document: Document, figures: Mapping[str, str]) -> bytes:
    """`figures` has the file of each picture."""
    parts = [f"# {escaped(document.title)}", escaped(document.subtitle)]
    for section in document.sections:
        parts.append(f"{'#' * (section.level + 1)} {escaped(section.title)}")
        parts += [_block(block, figures).rstrip() for block in section.blocks]
    return ("\n\n".join(parts) + "\n").encode()


def _block(block: Block, figures: Mapping[str, str]) -> str:
    if isinstance(block, Table):
        return table(block)
    if isinstance(block, Picture):
        image = f"![{escaped(block.image.alt)}]({figures[block.name]})"
        return f"{image}\n\n**Figure {block.number}.** {escaped(block.caption)}"
    if isinstance(block, Bullets):
        return "\n".join(f"- {escaped(line)}" for line in block.lines)
    if block.style == "code":
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", block.words))])
        return f"{fence}\n{printable(block.words)}\n{fence}"
    words = escaped(block.words)
    return f"[{words}]({block.link.removesuffix('.html')}.md)" if block.link else words
