"""A Word document with real tables, heading styles and numbered captions.

python-docx has no public way to make fields, bookmarks, links within a document or alt text. They
go through its XML elements (`_p`, `_inline`, `parse_xml`), so pyproject.toml bounds its version.
"""

from collections.abc import Iterator
from io import BytesIO
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Pt, RGBColor

from stockbench.reports.document import Bullets, Document, ReportFigure, Table, printable

TEXT_INCHES, TWIPS_PER_INCH = 6.5, 1440
NAMESPACE = nsdecls("w")
STYLES = {"body": "Normal", "verdict": "Verdict", "small": "Small", "code": "Code"}


def render(document: Document) -> bytes:
    word, tables = _styled_document(document.title), list[tuple[Any, str]]()
    word.add_heading(printable(document.title), 0)
    _add_paragraph(word, "Small", document.subtitle)
    for k, section in enumerate(document.sections):
        heading = word.add_heading(printable(section.title), section.level)
        heading._p.insert(
            1, parse_xml(f'<w:bookmarkStart {NAMESPACE} w:id="{k}" w:name="{section.anchor}"/>')
        )
        heading._p.append(parse_xml(f'<w:bookmarkEnd {NAMESPACE} w:id="{k}"/>'))
        for block in section.blocks:
            if isinstance(block, Table):
                tables += _add_table_captions(word, block)
            elif isinstance(block, ReportFigure):
                _add_figure(word, block)
            elif isinstance(block, Bullets):
                for line in block.lines:
                    _add_paragraph(word, "List Bullet", line)
            else:
                _add_paragraph(word, STYLES[block.style], block.without_link)
        if k == 0:
            _add_contents(word, document)
    # The tables go in last, because python-docx searches the whole document at every addition.
    for caption, table in tables:
        caption._p.addnext(parse_xml(table))
    word.save(buffer := BytesIO())
    return buffer.getvalue()


def _styled_document(title: str) -> Any:
    word = docx.Document()
    properties, page = word.core_properties, word.sections[0]
    properties.title = printable(title)[:255]
    properties.author, properties.comments = "stockbench", ""
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(1)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    _add_field(footer, "PAGE", "1")
    styles: Any = word.styles
    styles["Normal"].font.name, styles["Normal"].font.size = "Arial", Pt(10)
    styles["Normal"].paragraph_format.space_after = Pt(6)
    for name, size in {
        "Verdict": 11,
        "Small": 9,
        "Code": 8,
        "Table Text": 8,
        "Contents": 10,
    }.items():
        style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size = styles["Normal"], Pt(size)
    styles["Code"].font.name = "Courier New"
    for name in ("Table Text", "Contents"):
        spacing = styles[name].paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(1), Pt(1), 1
    caption = styles["Caption"]
    caption.font.bold, caption.font.color.rgb = False, RGBColor(0, 0, 0)
    caption.paragraph_format.space_before, caption.paragraph_format.space_after = Pt(8), Pt(4)
    return word


def _add_paragraph(word: Any, style: str, text: str = "") -> Any:
    """Add a paragraph, setting its style by id. By name, python-docx would search every style."""
    paragraph = word.add_paragraph(printable(text))
    paragraph._p.style = _style_id(style)
    return paragraph


def _style_id(name: str) -> str:
    return name.replace(" ", "")


def _run_xml(text: str, formatting: str = "") -> str:
    content = f'<w:t xml:space="preserve">{escape(printable(text))}</w:t>'
    return f"<w:r><w:rPr>{formatting}</w:rPr>{content}</w:r>"


def _add_field(paragraph: Any, code: str, shown: str, formatting: str = "") -> None:
    run = _run_xml(shown, formatting)
    paragraph._p.append(
        parse_xml(f'<w:fldSimple {NAMESPACE} w:instr=" {code} ">{run}</w:fldSimple>')
    )


def _add_contents(word: Any, document: Document) -> None:
    word.add_heading("Contents", 1)
    for section in document.sections[1:]:
        line = _add_paragraph(word, "Contents")
        line.paragraph_format.left_indent = Inches(0.25 * (section.level - 1))
        title = _run_xml(section.title)
        link = f'<w:hyperlink {NAMESPACE} w:anchor="{section.anchor}">{title}</w:hyperlink>'
        line._p.append(parse_xml(link))


def _add_caption(word: Any, kind: str, number: int, text: str | None) -> Any:
    """Add a caption, or with no `text` the caption of a continued table.

    The number is a field, so that Word renumbers it when it is pasted elsewhere.
    """
    paragraph = _add_paragraph(word, "Caption")
    paragraph.add_run(f"{kind} ").bold = True
    repeat = r" \c" if text is None else ""
    _add_field(paragraph, rf"SEQ {kind}{repeat} \* ARABIC", str(number), "<w:b/>")
    paragraph.add_run(", continued." if text is None else ". ").bold = True
    paragraph.add_run(printable(text or ""))
    return paragraph


def _add_figure(word: Any, figure: ReportFigure) -> None:
    paragraph = word.add_paragraph()
    paragraph.paragraph_format.keep_with_next = True
    shrink = min(1, 8.2 / figure.image.size_inches[1])
    shape = paragraph.add_run().add_picture(
        BytesIO(figure.image.png), Inches(figure.image.size_inches[0] * shrink)
    )
    shape._inline.docPr.set("descr", printable(figure.image.alt))
    _add_caption(word, "Figure", figure.number, figure.caption)


def _add_table_captions(word: Any, table: Table) -> Iterator[tuple[Any, str]]:
    """Add the caption of each part of a table, and yield it with the XML that must follow it.

    The XML is written here because python-docx takes seconds over a few thousand cells.
    """
    style = _style_id("Table Text")
    short = len(table.rows) <= 15 and sum(len(text) for row in table.text for text in row) <= 1500
    for count, part in enumerate(table.page_parts()):
        caption = _add_caption(word, "Table", table.number, None if count else table.caption)
        caption.paragraph_format.keep_with_next = True
        widths = {k: round(share * TEXT_INCHES * TWIPS_PER_INCH) for k, share in part.items()}
        columns = {
            k: (width, "right" if table.is_numeric(k) else "left") for k, width in widths.items()
        }
        # A short table stays on one page, and a long one does not leave its header alone.
        kept_together = len(table.rows) - 1 if short else 2
        rows = [
            _row_xml(texts, columns, style, header=k == 0, with_next=k <= kept_together)
            for k, texts in enumerate([table.headers, *table.text])
        ]
        rules = "".join(
            f'<w:{side} w:val="single" w:sz="8" w:color="000000"/>' for side in ("top", "bottom")
        )
        margins = "".join(f'<w:{side} w:w="70" w:type="dxa"/>' for side in ("left", "right"))
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths.values())
        yield (
            caption,
            (
                f"<w:tbl {NAMESPACE}><w:tblPr>"
                f'<w:tblW w:w="{sum(widths.values())}" w:type="dxa"/>'
                f'<w:tblBorders>{rules}</w:tblBorders><w:tblLayout w:type="fixed"/>'
                f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>"
                f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
            ),
        )
    _add_paragraph(word, "Table Text")


def _row_xml(
    texts: list[str],
    columns: dict[int, tuple[int, str]],
    style: str,
    *,
    header: bool,
    with_next: bool,
) -> str:
    """Return a row. `columns` has the width and the alignment of each column to show."""
    row_format = cell_format = ""
    if header:
        row_format = "<w:tblHeader/>"
        cell_format = (
            '<w:tcBorders><w:bottom w:val="single" w:sz="4" w:color="000000"/></w:tcBorders>'
            '<w:vAlign w:val="bottom"/>'
        )
    keep_next = "<w:keepNext/>" if with_next else ""
    cells = []
    for k, (width, side) in columns.items():
        bold = "<w:b/>" if header or texts[k].startswith("✗") else ""
        cells.append(
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{cell_format}</w:tcPr><w:p><w:pPr>'
            f'<w:pStyle w:val="{style}"/>{keep_next}<w:jc w:val="{side}"/></w:pPr>'
            f"{_run_xml(texts[k], bold)}</w:p></w:tc>"
        )
    return f"<w:tr><w:trPr><w:cantSplit/>{row_format}</w:trPr>{''.join(cells)}</w:tr>"
