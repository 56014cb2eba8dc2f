"""LaTeX: each table with booktabs and longtable, and a document that holds them."""

import textwrap
import unicodedata
from collections.abc import Iterator, Mapping

from stockbench.reports.document import Block, Bullets, Document, Picture, Table, printable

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
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # After a line's end they would be its arguments.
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
KNOWN = set("–—‘’“”…÷×²°±·§©µßøØæÆœŒłŁðÐþÞ\xa0")
ACCENTS = set("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327")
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


def table(own: Table) -> str:
    """It needs the packages amssymb, array, booktabs and longtable."""
    lines = [r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}"]
    for count, part in enumerate(own.parts()):
        columns = "".join(
            rf">{{\ragged{'left' if own.is_numeric(k) else 'right'}\arraybackslash\hspace{{0pt}}}}"
            rf"p{{\dimexpr{share:.3f}\linewidth-2\tabcolsep}}"
            for k, share in part.items()
        )
        head, *rows = (
            " & ".join(escaped(row[k]) for k in part) + r" \\" for row in [own.headers, *own.text]
        )
        lines += [r"\addtocounter{table}{-1}"] * bool(count)
        lines += [
            rf"\begin{{longtable}}{{{columns}}}",
            rf"\caption[]{{{'Continued.' if count else escaped(own.caption)}}}\\",
        ]
        lines += [
            r"\toprule",
            head,
            r"\midrule\endfirsthead",
            r"\toprule",
            head,
            r"\midrule\endhead",
        ]
        lines += [r"\bottomrule\endfoot", *rows, r"\end{longtable}"]
    return "\n".join([*lines, r"\endgroup", ""])


def render(document: Document, figures: Mapping[str, str]) -> bytes:
    """`figures` has the file of each picture."""
    lines = [
        rf"\begin{{document}}{{\LARGE {escaped(document.title)}\par}}",
        escaped(document.subtitle),
    ]
    for k, section in enumerate(document.sections):
        lines.append(rf"\{'sub' * (section.level - 1)}section{{{escaped(section.title)}}}")
        lines += [line for block in section.blocks for line in _block(block, figures)]
        lines += [r"\tableofcontents"] * (k == 0)
    body = "\n\n".join([*lines, r"\end{document}", ""])
    absent = "".join(
        rf"\ifPDFTeX\DeclareUnicodeCharacter{{{ord(letter):04X}}}{{[U+{ord(letter):04X}]}}\fi"
        + "\n"
        for letter in sorted(set(body))
        if not _in_pdftex(letter)
    )
    return (PREAMBLE + absent + body).encode()


def _in_pdftex(letter: str) -> bool:
    """Other letters need XeLaTeX or LuaLaTeX. pdfLaTeX prints their code."""
    accented = ord(letter) < 0x180 and unicodedata.normalize("NFD", letter)[1:] in ACCENTS
    return letter.isascii() or letter in KNOWN or accented


def _block(block: Block, figures: Mapping[str, str]) -> Iterator[str]:
    if isinstance(block, Table):
        yield table(block)
    elif isinstance(block, Picture):
        yield (
            r"\begin{minipage}{\linewidth}\includegraphics[width=\linewidth,height=0.85\textheight,"
            rf"keepaspectratio]{{{figures[block.name]}}}\par"
            rf"{{\small Figure {block.number}: {escaped(block.caption)}\par}}\end{{minipage}}"
        )
    elif isinstance(block, Bullets):
        items = "".join(f"\\item {escaped(line)}\n" for line in block.lines)
        yield f"\\begin{{itemize}}\n{items}\\end{{itemize}}"
    elif block.style == "code":
        lines = [
            part for line in block.words.splitlines() for part in textwrap.wrap(line, 100) or [""]
        ]
        code = "\n".join(rf"\mbox{{{escaped(line).replace(' ', '~')}}}\par" for line in lines)
        yield rf"{{\ttfamily\footnotesize\setlength{{\parskip}}{{0pt}}{code}}}"
    else:
        yield escaped(block.unlinked)
