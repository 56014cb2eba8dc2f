"""Reading a file's bytes, and decoding them as text in the encoding that they show."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stockbench.data.reading.limits import LIMITS, require_within
from stockbench.data.reading.recorded_warnings import warn
from stockbench.errors import InputError

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(LIMITS["bytes"] + 1)
    except FileNotFoundError:
        raise InputError("There is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"The file cannot be opened: {error.strerror}.") from None
    require_within("bytes", len(raw))
    return raw


def peek(path: Path) -> list[str]:
    """Return roughly the first lines of any file, from which to recognise its format.

    ASCII characters come out right in any usual encoding. A file that cannot be opened has no
    lines, and the format that goes on to read it reports why.
    """
    try:
        with path.open("rb") as file:
            text = file.read(4000).replace(b"\0", b"").decode("latin-1")
    except OSError:
        return []
    return re.split(r"\r\n?|\n", text)


@contextmanager
def parsing(subject: str, library: str, remedy: str) -> Iterator[None]:
    """Turn any exception from a parsing library into an InputError, keeping it as the cause.

    A library raises the same for a damaged file as for a sound one that it does not understand,
    so the message allows for both.
    """
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{subject} could not be read with {library} ({error!r:.100}). It may be damaged, or "
            f"use something that stockbench cannot yet read. {remedy}"
        ) from error


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return a file's text, finding its encoding unless one is given."""
    return decoded(read_bytes(path), encoding, path)


def decoded(raw: bytes, encoding: str | None, path: Path) -> str:
    """Return the bytes as text, with every line ending as \\n."""
    known_encoding = encoding or _unicode_form(raw)
    if b"\0" in raw and not known_encoding:
        raise InputError("This is not a text file. Save it as CSV or .xlsx.")
    try:
        text = raw.decode(known_encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}.") from None
    except UnicodeError as error:
        text = _as_windows_1252(raw, getattr(error, "start", 0), known_encoding, path)
    # Ctrl-Z ends a DOS file, and joined files can have a byte-order mark in the middle.
    text = re.sub(r"\r+\n?", _line_ends, text.rstrip("\x1a").replace("\ufeff", ""))
    if control := CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"line {line}: this is not a text file, or a damaged one: it has the control "
            f"character {control[0]!r}. Save it again as CSV or .xlsx."
        )
    return text


def _line_ends(ending: re.Match[str]) -> str:
    return "\n" if ending[0].endswith("\n") else "\n" * len(ending[0])


def _unicode_form(raw: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows or, for UTF-16, that the zero bytes show."""
    for mark, name in BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return name
    even, odd = (raw[k:2000:2].count(0) / max(len(raw[k:2000:2]), 1) for k in (0, 1))
    if max(even, odd) > 0.6 and min(even, odd) < 0.1:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _as_windows_1252(
    raw: bytes, first_bad_byte: int, known_encoding: str | None, path: Path
) -> str:
    """Decode text that is not UTF-8 as Windows-1252, with a warning.

    Digits are the same in every such code page, so a wrong guess can only misspell a name.
    """
    line = raw.count(b"\n", 0, first_bad_byte) + 1
    text = raw.decode("cp1252", "replace")
    mostly_utf_8 = (
        not raw.decode("utf-8", "ignore").isascii()
        and raw.decode("utf-8", "replace").count("\ufffd") < 3
    )
    if known_encoding or "\ufffd" in text or mostly_utf_8:
        raise InputError(
            f"line {line}: the text is not {known_encoding or 'UTF-8 or Windows-1252'}. Save the "
            "file as CSV UTF-8, or name its encoding, as in encoding='cp1250'."
        )
    if not CONTROL.search(text):
        word = re.split(r"[\s,;]", text[max(first_bad_byte - 20, 0) : first_bad_byte])[-1]
        word += re.split(r"[\r\n\t ,;]", text[first_bad_byte : first_bad_byte + 20])[0]
        warn(
            f"{path}: line {line} is not UTF-8, and is read as Windows-1252: {word!r}. If that is "
            "misspelt, give `encoding`."
        )
    return text
