"""A delimited text file as a table of text cells, indexed by line number."""

import codecs
import csv
import io
import re
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from stockbench.data.columns import SYNONYMS, plain
from stockbench.errors import InputError, require_known

DELIMITERS = ",;\t|"
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
COMMA_NUMBER = re.compile(r"[+-]?\d+,\d+(e[+-]?\d+)?", re.IGNORECASE)
POINT_NUMBER = re.compile(r"[+-]?\d*\.\d+")
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")

Line = tuple[int, list[str]]


def read_text(path: Path, encoding: str | None = None) -> str:
    try:
        raw = path.read_bytes()
    except FileNotFoundError:
        raise InputError("There is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"The file cannot be opened: {error.strerror}.") from None
    marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)
    if b"\0" in raw and not (encoding or marked):
        raise InputError("This is not a text file. Save it as CSV.")
    try:
        return raw.decode(encoding or marked or "utf-8").removeprefix("\ufeff")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}.") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line}: the text is not {error.encoding}. Save the file as CSV UTF-8, "
            "or name its encoding, as in encoding='cp1252'."
        ) from None


def read_delimited(
    path: Path,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    headers: Collection[str] = (),
) -> pd.DataFrame:
    """The header is the first line that names a time column, or one of `headers`, among others."""
    if decimal is not None:
        require_known("decimal mark", [decimal], [".", ","])
    text = read_text(path, encoding)
    if not text.strip():
        raise InputError("The file is empty.")
    candidates = [_from_header(_split(text, delimiter), headers) for delimiter in DELIMITERS]
    lines = max(candidates, key=lambda lines: _header_rank(lines[0][1], headers) if lines else ())
    if len(lines) < 2:
        raise InputError("The file has no rows of data under a header.")
    (_, header), *body = lines
    for number, cells in body:
        if any(cells[len(header) :]) or len(cells) < len(header):
            raise InputError(
                f"line {number}: there are {len(cells)} cells under {len(header)} headers. "
                "Give a cell for each column, or remove the line if it is a note."
            )
    frame = pd.DataFrame(
        [cells[: len(header)] for _, cells in body], [n for n, _ in body], header, dtype=object
    )
    frame = frame.loc[:, (frame.columns != "") | (frame != "").any().to_numpy()]
    if decimal == "," or (decimal is None and _has_decimal_commas(frame)):
        frame = frame.map(_with_decimal_point)
    return frame


def _split(text: str, delimiter: str) -> list[Line]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: this is not CSV ({error}).") from None
    return [line for line in lines if any(line[1]) and not line[1][0].startswith("#")]


def _header_rank(cells: list[str], headers: Collection[str]) -> tuple[bool, int]:
    names_time = any(plain(cell) in SYNONYMS["time"] or cell in headers for cell in cells)
    filled = sum(map(bool, cells))
    return names_time and filled > 1, filled


def _from_header(lines: list[Line], headers: Collection[str]) -> list[Line]:
    start = next((k for k, line in enumerate(lines) if _header_rank(line[1], headers)[0]), 0)
    return lines[start:]


def _has_decimal_commas(frame: pd.DataFrame) -> bool:
    """Only where some cell cannot be read otherwise, and none has a decimal point."""
    cells = frame.to_numpy().ravel()
    return not any(map(POINT_NUMBER.fullmatch, cells)) and any(
        COMMA_NUMBER.fullmatch(cell) and not MAYBE_THOUSANDS.fullmatch(cell) for cell in cells
    )


def _with_decimal_point(cell: str) -> str:
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?", cell):
        return cell.replace(".", "").replace(",", ".")
    return cell.replace(",", ".") if COMMA_NUMBER.fullmatch(cell) else cell
