"""Rewriting the Python options that a reader's message names as flags of the command line."""

import os
import re
import shlex
from ast import literal_eval
from typing import Any

from stockbench.cli.reading_options import OPTIONS

_NAME = "|".join([*OPTIONS, "stock_column"])
_STRING = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_LIST = rf"""\[(?:{_STRING}|[^\]'"])*\]"""
_DICT = rf"""\{{(?:{_STRING}|[^}}'"])*\}}"""
_OPTION = re.compile(rf"`({_NAME})`|\b({_NAME})=({_STRING}|{_LIST}|{_DICT})")


def with_flags(message: str) -> str:
    """Return the message with each option as it is typed, such as --ignore x for ignore=['x']."""
    message = message.replace("give catch_only=True", "read it in Python with catch_only=True")
    return _OPTION.sub(_as_flags, message)


def _as_flags(match: re.Match[str]) -> str:
    mentioned, name, literal = match.groups()
    flag = "--" + (mentioned or name).replace("_", "-")
    if mentioned:
        return flag
    try:
        value = literal_eval(literal)
    except (ValueError, SyntaxError):
        return match[0]
    if isinstance(value, dict):
        arguments = [f"{key}={text}" for key, given in value.items() for text in _texts(given)]
    elif name == "missing" and not value:
        arguments = ["NA"]  # Any code that is given takes the place of −999 and the like.
    else:
        arguments = _texts(value)
    return " ".join(f"{flag} {_quoted(argument)}" for argument in arguments)


def _texts(value: Any) -> list[str]:
    values = value if isinstance(value, list) else [value]
    return ["HEADER" if item is ... else str(item) for item in values]


def _quoted(argument: str) -> str:
    """Quote an argument for the shell, and also one that could be taken for punctuation."""
    if re.fullmatch(r"[\w=.-]*\w", argument):
        return argument
    if os.name == "nt":
        return '"' + argument.replace('"', '""') + '"'
    quoted = shlex.quote(argument)
    return quoted if quoted != argument else f"'{argument}'"
