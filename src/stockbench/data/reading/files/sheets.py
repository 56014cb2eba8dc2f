"""From a file of any kind to its sheets of cells."""

import bz2
import gzip
import lzma
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

from stockbench.data.reading.cells import Line
from stockbench.data.reading.files.delimited import HeaderTest, split_lines
from stockbench.data.reading.files.r_files import R_SIGNATURES, read_r
from stockbench.data.reading.files.text import decoded, read_bytes
from stockbench.data.reading.files.workbooks import read_workbook
from stockbench.data.reading.limits import LIMITS, require_within
from stockbench.errors import InputError

OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
ZIP_SIGNATURE = b"PK\x03\x04"
COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\0": lzma}


@dataclass(frozen=True)
class Sheet:
    """The numbered lines of a text file, of a workbook's sheet or of an R data frame."""

    name: str
    lines: list[Line]
    row_word: str = "row"
    """What a message calls one of the lines: "line" or "row"."""
    semicolons: bool = False
    """Whether semicolons separate the cells."""


def read_sheets(path: Path, encoding: str | None, is_header: HeaderTest) -> list[Sheet]:
    """Return a file's sheets. The kind of file is known by its content, whatever its name.

    `is_header` recognises a line of headers, which helps to find the separator of a text file.
    """
    raw = _decompressed(read_bytes(path))
    if raw.startswith(OLD_EXCEL_SIGNATURE):
        raise InputError("This is an old .xls workbook, or a locked one. Save it as .xlsx or CSV.")
    if raw.startswith(ZIP_SIGNATURE):
        lines_by_name = read_workbook(raw)
    elif raw.startswith(R_SIGNATURES):
        lines_by_name = read_r(raw)
    else:
        lines, separator = split_lines(decoded(raw, encoding, path), is_header)
        return [Sheet(path.stem, lines, "line", semicolons=separator == ";")]
    return [Sheet(name or path.stem, lines) for name, lines in lines_by_name.items()]


def _decompressed(raw: bytes) -> bytes:
    """Undo any compression. R compresses its files, and a text file may be compressed too."""
    for mark, module in COMPRESSIONS.items():
        if raw.startswith(mark):
            try:
                with module.open(BytesIO(raw)) as file:
                    raw = file.read(LIMITS["bytes"] + 1)
            except Exception as error:  # Each library has its own errors.
                raise InputError(f"The file is compressed, and damaged ({error}).") from None
            require_within("bytes", len(raw))
    if raw.startswith(tuple(COMPRESSIONS)):
        raise InputError("The file is compressed twice. Unpack it first.")
    return raw
