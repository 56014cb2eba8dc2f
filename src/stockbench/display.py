"""Sentences and tables, for a terminal and for Jupyter."""

from html import escape
from typing import TypeAlias

import pandas as pd

Part: TypeAlias = str | pd.DataFrame


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def rounded(value: float, digits: int = 3) -> str:
    """Format a number for a sentence: `digits` significant figures, and no exponent."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def text(*parts: Part) -> str:
    return "\n\n".join(
        part if isinstance(part, str) else part.to_string(float_format=_number, na_rep="n/a")
        for part in parts
    )


def html(*parts: Part) -> str:
    """Return the parts as HTML. The class stops Jupyter from reading a "$" as mathematics."""
    blocks = (
        f"<p>{escape(part)}</p>"
        if isinstance(part, str)
        else part.to_html(float_format=_number, na_rep="n/a", border=0)
        for part in parts
    )
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'
