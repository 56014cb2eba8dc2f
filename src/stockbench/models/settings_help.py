"""The descriptions of a class's settings, as the Parameters section of its docstring."""

import inspect
import re
import textwrap
from collections.abc import Mapping

from pydantic.fields import FieldInfo

SECTION_HEADING = re.compile(r"^[A-Z][\w ]+\n-{3,}$", re.MULTILINE)
INDENT, WIDTH = "    ", 92


def default_in_words(field: FieldInfo) -> str:
    """Return "required", or the default as it would be typed in Python."""
    if field.is_required():
        return "required"
    return repr(field.get_default(call_default_factory=True))


def with_parameters(docstring: str, fields: Mapping[str, FieldInfo]) -> str:
    """Return the docstring with a Parameters section in NumPy's style, before any other."""
    lines = ["Parameters", "----------"]
    for name, field in fields.items():
        default = default_in_words(field)
        lines.append(f"{name} : {default if field.is_required() else f'default {default}'}")
        lines += textwrap.wrap(
            field.description or "", WIDTH, initial_indent=INDENT, subsequent_indent=INDENT
        )
    docstring = inspect.cleandoc(docstring)
    heading = SECTION_HEADING.search(docstring)
    split = heading.start() if heading else len(docstring)
    parts = [docstring[:split].strip(), "\n".join(lines), docstring[split:]]
    return "\n\n".join(part for part in parts if part)
