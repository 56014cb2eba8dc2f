"""A study file as tables, and a table as settings."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from stockbench.data.reading.files.text import read_text
from stockbench.errors import InputError, require_count, require_known
from stockbench.models.settings import Settings

STUDY_FORMAT, MOST_BYTES = 1, 1_000_000
SECTIONS = (
    "data",
    "units",
    "aggregations",
    "models",
    "diagnostics",
    "selection",
    "advice",
    "resilience",
    "official",
)
"""The keys that each of several stocks can set for itself."""
OF_A_SIMULATION = ("simulation", "scenarios")
Section = TypeVar("Section", bound=Settings)


def read_tables(path: Path) -> tuple[dict[str, Any], str]:
    """Return a study file's tables and its text. A study with no name takes the file's."""
    if path.is_file() and path.stat().st_size > MOST_BYTES:
        raise InputError(f"A study file can have at most {MOST_BYTES:,} bytes.")
    text = read_text(path).replace("\r\n", "\n")
    try:
        return {"name": path.stem} | tomllib.loads(text), text
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = " Write a Windows path in 'single quotes'." if "\\" in text else ""
        raise InputError(f"This is not valid TOML: {error}.{hint}") from None


def study_tables(given: Any) -> dict[str, Any]:
    """Return the study's tables, having checked its format and its top-level keys."""
    tables = as_table("The study", given)
    require_count("format", tables.get("format", STUDY_FORMAT))
    if tables.get("format", STUDY_FORMAT) > STUDY_FORMAT:
        raise InputError(
            f"This is a study of format {tables['format']}, for a newer stockbench. This one "
            f"reads up to format {STUDY_FORMAT}. Upgrade to run it."
        )
    known = ["format", "name", "seed", "stocks", "report", *SECTIONS, *OF_A_SIMULATION]
    require_known("key", tables, known)
    return tables


def as_table(what: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a table of keys and values, not {value!r}.")
    return {str(name): item for name, item in value.items()}


def as_section(kind: type[Section], name: str, value: Any) -> Section:
    if isinstance(value, kind):
        return value
    table = as_table(f"[{name}]", value)
    try:
        return kind(**table)
    except InputError as error:
        raise InputError(f"[{name}]: {str(error).removeprefix(f'{kind.__name__}: ')}") from None
