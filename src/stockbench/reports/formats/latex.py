"""LaTeX: each table with booktabs and longtable, and a document that holds them."""

import textwrap
import unicodedata
from collections.abc import Iterator, Mapping

from stockbench.reports.document import Block, Bullets, Document, ReportFigure, Table, printable

GREEK = {
    "α": "alpha",
    "β": "beta",
    "γ": "gamma",
    "ρ": "rho",
    "σ": "sigma",
    "τ": "tau",
    "φ": "phi",
    "ψ": "psi",
}
SIGNS = {
    "−": "-",
    "≤": r"\le",
    "≥": r"\ge",
    "∞": r"\infty",
    "√": r"\surd",
    "✗": r"\times",
    "✓": r"\checkmark",
}
ESCAPES = {
    **{sign: f"\\{sign}" for sign in "#$%&{}"},
    # Without braces, LaTeX would read these as arguments of the line break before them.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{letter: f"$\\{name}$" for letter, name in GREEK.items()},
    **{sign: f"${{{command}}}$" for sign, command in SIGNS.items()},
    "_": r"\_\allowbreak{}",
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "-": "-{}",
    "ₑ": r"\textsubscript{e}",
    "\n": " ",
}
PDFTEX_LETTERS = set("–—‘’“”…÷×²°±·§©µßøØæÆœŒłŁðÐþÞ\xa0")
PDFTEX_ACCENTS = set("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327")
PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage{iftex}
\ifPDFTeX\usepackage[T1]{fontenc}\usepackage{lmodern}\else\usepackage{fontspec}\fi
\usepackage[margin=1in]{geometry}
\usepackage{amssymb,array,booktabs,graphicx,longtable}
\setlength{\LTcapwidth}{\textwidth}
\setlength{\parindent}{0pt}\setlength{\parskip}{6pt}
\sloppy
\setcounter{secnumdepth}{0}
"""


def escaped(text: str) -> str:
    return "".join(ESCAPES.get(letter, letter) for letter in printable(text))


def render_table(table: Table) -> bytes:
    """Return one table, which needs the packages amssymb, array, booktabs and longtable."""
    return _table(table).encode()


def _table(table: Table) -> str:
    lines = [r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}"]
    for count, part in enumerate(table.page_parts()):
        columns = "".join(
            rf">{{\ragged{'left' if table.is_numeric(k) else 'right'}\arraybackslash"
            rf"\hspace{{0pt}}}}p{{\dimexpr{share:.3f}\linewidth-2\tabcolsep}}"
            for k, share in part.items()
        )
        head, *rows = (
            " & ".join(escaped(row[k]) for k in part) + r" \\"
            for row in [table.headers, *table.text]
        )
        caption = escaped(table.caption)
        if count > 0:
            caption = "Continued."
            lines.append(r"\addtocounter{table}{-1}")
        lines += [rf"\begin{{longtable}}{{{columns}}}", rf"\caption[]{{{caption}}}\\"]
        lines += [r"\toprule", head, r"\midrule\endfirsthead"]
        lines += [r"\toprule", head, r"\midrule\endhead"]
        lines += [r"\bottomrule\endfoot", *rows, r"\end{longtable}"]
    return "\n".join([*lines, r"\endgroup", ""])


def render(document: Document) -> bytes:
    figure_stems = document.figure_stems()
    lines = [
        rf"\begin{{document}}{{\LARGE {escaped(document.title)}\par}}",
        escaped(document.subtitle),
    ]
    for k, section in enumerate(document.sections):
        lines.append(rf"\{'sub' * (section.level - 1)}section{{{escaped(section.title)}}}")
        lines += [line for block in section.blocks for line in _block(block, figure_stems)]
        if k == 0:
            lines.append(r"\tableofcontents")
    body = "\n\n".join([*lines, r"\end{document}", ""])
    # pdfLaTeX would stop at a letter that it lacks, so it is told to print the letter's code.
    placeholders = "".join(
        rf"\ifPDFTeX\DeclareUnicodeCharacter{{{ord(letter):04X}}}{{[U+{ord(letter):04X}]}}\fi"
        + "\n"
        for letter in sorted(set(body))
        if not _in_pdftex(letter)
    )
    return (PREAMBLE + placeholders + body).encode()


def _in_pdftex(letter: str) -> bool:
    """Return whether pdfLaTeX can set this letter. The others need XeLaTeX or LuaLaTeX."""
    accented = ord(letter) < 0x180 and unicodedata.normalize("NFD", letter)[1:] in PDFTEX_ACCENTS
    return letter.isascii() or letter in PDFTEX_LETTERS or accented


def _block(block: Block, figure_stems: Mapping[str, str]) -> Iterator[str]:
    if isinstance(block, Table):
        yield _table(block)
    elif isinstance(block, ReportFigure):
        yield (
            r"\begin{minipage}{\linewidth}\includegraphics[width=\linewidth,height=0.85\textheight,"
            rf"keepaspectratio]{{figures/{figure_stems[block.name]}.png}}\par"
            rf"{{\small Figure {block.number}: {escaped(block.caption)}\par}}\end{{minipage}}"
        )
    elif isinstance(block, Bullets):
        items = "".join(f"\\item {escaped(line)}\n" for line in block.lines)
        yield f"\\begin{{itemize}}\n{items}\\end{{itemize}}"
    elif block.style == "code":
        lines = [
            part for line in block.text.splitlines() for part in textwrap.wrap(line, 100) or [""]
        ]
        code = "\n".join(rf"\mbox{{{escaped(line).replace(' ', '~')}}}\par" for line in lines)
        yield rf"{{\ttfamily\footnotesize\setlength{{\parskip}}{{0pt}}{code}}}"
    else:
        yield escaped(block.without_link)
