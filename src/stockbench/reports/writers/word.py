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

from stockbench.reports.document import Bullets, Document, Picture, Table, printable

TEXT_INCHES, TWIPS = 6.5, 1440
W = nsdecls("w")
STYLES = {"body": "Normal", "verdict": "Verdict", "small": "Small", "code": "Code"}


def render(document: Document) -> bytes:
    word, tables = _blank(document.title), list[tuple[Any, str]]()
    word.add_heading(printable(document.title), 0)
    _paragraph(word, "Small", document.subtitle)
    for k, section in enumerate(document.sections):
        heading = word.add_heading(printable(section.title), section.level)
        heading._p.insert(
            1, parse_xml(f'<w:bookmarkStart {W} w:id="{k}" w:name="{section.anchor}"/>')
        )
        heading._p.append(parse_xml(f'<w:bookmarkEnd {W} w:id="{k}"/>'))
        for block in section.blocks:
            if isinstance(block, Table):
                tables += _table(word, block)
            elif isinstance(block, Picture):
                _picture(word, block)
            elif isinstance(block, Bullets):
                for line in block.lines:
                    _paragraph(word, "List Bullet", line)
            else:
                _paragraph(word, STYLES[block.style], block.unlinked)
        if k == 0:
            _contents(word, document)
    # Last, since python-docx searches the whole document for each thing that it adds.
    for caption, table in tables:
        caption._p.addnext(parse_xml(table))
    word.save(buffer := BytesIO())
    return buffer.getvalue()


def _blank(title: str) -> Any:
    word = docx.Document()
    properties, page = word.core_properties, word.sections[0]
    properties.title, properties.author, properties.comments = (
        printable(title)[:255],
        "stockbench",
        "",
    )
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(1)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    _field(footer, "PAGE", "1")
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


def _paragraph(word: Any, style: str, text: str = "") -> Any:
    """Given a style's name, python-docx would search every style for each paragraph."""
    paragraph = word.add_paragraph(printable(text))
    paragraph._p.style = _style_id(style)
    return paragraph


def _style_id(name: str) -> str:
    return name.replace(" ", "")


def _run(text: str, form: str = "") -> str:
    return (
        f'<w:r><w:rPr>{form}</w:rPr><w:t xml:space="preserve">{escape(printable(text))}</w:t></w:r>'
    )


def _field(paragraph: Any, code: str, shown: str, form: str = "") -> None:
    paragraph._p.append(
        parse_xml(f'<w:fldSimple {W} w:instr=" {code} ">{_run(shown, form)}</w:fldSimple>')
    )


def _contents(word: Any, document: Document) -> None:
    word.add_heading("Contents", 1)
    for section in document.sections[1:]:
        line = _paragraph(word, "Contents")
        line.paragraph_format.left_indent = Inches(0.25 * (section.level - 1))
        link = f'<w:hyperlink {W} w:anchor="{section.anchor}">{_run(section.title)}</w:hyperlink>'
        line._p.append(parse_xml(link))


def _caption(word: Any, kind: str, number: int, words: str | None) -> Any:
    """The number is a field, so that Word renumbers it when it is pasted elsewhere."""
    paragraph = _paragraph(word, "Caption")
    paragraph.add_run(f"{kind} ").bold = True
    repeat = r" \c" if words is None else ""
    _field(paragraph, rf"SEQ {kind}{repeat} \* ARABIC", str(number), "<w:b/>")
    paragraph.add_run(", continued." if words is None else ". ").bold = True
    paragraph.add_run(printable(words or ""))
    return paragraph


def _picture(word: Any, picture: Picture) -> None:
    paragraph = word.add_paragraph()
    paragraph.paragraph_format.keep_with_next = True
    shrink = min(1, 8.2 / picture.image.inches[1])
    shape = paragraph.add_run().add_picture(
        BytesIO(picture.image.png), Inches(picture.image.inches[0] * shrink)
    )
    shape._inline.docPr.set("descr", printable(picture.image.alt))
    _caption(word, "Figure", picture.number, picture.caption)


def _table(word: Any, table: Table) -> Iterator[tuple[Any, str]]:
    """Adds the caption of each part, and gives it with the XML that is to follow it. python-docx
    itself takes seconds over a few thousand cells."""
    style = _style_id("Table Text")
    short = len(table.rows) <= 15 and sum(len(text) for row in table.text for text in row) <= 1500
    for count, part in enumerate(table.parts()):
        caption = _caption(word, "Table", table.number, None if count else table.caption)
        caption.paragraph_format.keep_with_next = True
        widths = {k: round(share * TEXT_INCHES * TWIPS) for k, share in part.items()}
        columns = {
            k: (width, "right" if table.is_numeric(k) else "left") for k, width in widths.items()
        }
        # A short table stays on one page, and a long one does not leave its header alone.
        held = len(table.rows) - 1 if short else 2
        rows = [
            _row(texts, columns, style, header=k == 0, with_next=k <= held)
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
                f'<w:tbl {W}><w:tblPr><w:tblW w:w="{sum(widths.values())}" w:type="dxa"/>'
                f'<w:tblBorders>{rules}</w:tblBorders><w:tblLayout w:type="fixed"/>'
                f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>"
                f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
            ),
        )
    _paragraph(word, "Table Text")


def _row(
    texts: list[str],
    columns: dict[int, tuple[int, str]],
    style: str,
    *,
    header: bool,
    with_next: bool,
) -> str:
    rule = '<w:tcBorders><w:bottom w:val="single" w:sz="4" w:color="000000"/></w:tcBorders>'
    rule += '<w:vAlign w:val="bottom"/>'
    cells = [
        f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{rule * header}</w:tcPr><w:p><w:pPr>'
        f'<w:pStyle w:val="{style}"/>{"<w:keepNext/>" * with_next}<w:jc w:val="{side}"/></w:pPr>'
        f"{_run(texts[k], '<w:b/>' * (header or texts[k].startswith('✗')))}</w:p></w:tc>"
        for k, (width, side) in columns.items()
    ]
    return (
        f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * header}</w:trPr>{''.join(cells)}</w:tr>"
    )
