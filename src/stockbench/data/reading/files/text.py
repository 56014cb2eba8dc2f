"""A file's bytes, and its text in whatever encoding it shows."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stockbench.data.limits import LIMITS, require_within
from stockbench.errors import InputError, warn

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


@contextmanager
def parsing(subject: str, library: str, way_round: str) -> Iterator[None]:
    """A library can raise anything for a damaged file, and the same for a sound one that it does
    not understand. So the message blames neither, and the cause stays attached."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{subject} could not be read with {library} ({error!r:.100}). It may be damaged, or "
            f"use something that stockbench cannot yet read. {way_round}"
        ) from error


def read_text(path: Path, encoding: str | None = None) -> str:
    return decoded(read_bytes(path), encoding, path)


def decoded(raw: bytes, encoding: str | None, path: Path) -> str:
    """With every line ending as \\n."""
    shown = encoding or _unicode_form(raw)
    if b"\0" in raw and not shown:
        raise InputError("This is not a text file. Save it as CSV or .xlsx.")
    try:
        text = raw.decode(shown or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}.") from None
    except UnicodeError as error:
        text = _as_windows_1252(raw, getattr(error, "start", 0), shown, path)
    # Ctrl-Z ends a DOS file, and joined files can have a byte-order mark in the middle.
    text = re.sub(r"\r+\n?", _line_ends, text.rstrip("\x1a").replace("\ufeff", ""))
    if found := CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"line {line}: this is not a text file, or a damaged one: it has the control "
            f"character {found[0]!r}. Save it again as CSV or .xlsx."
        )
    return text


def _line_ends(found: re.Match[str]) -> str:
    return "\n" if found[0].endswith("\n") else "\n" * len(found[0])


def _unicode_form(raw: bytes) -> str | None:
    """By its mark or, for UTF-16 without one, by where its zero bytes are."""
    for mark, name in BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return name
    even, odd = (raw[k:2000:2].count(0) / max(len(raw[k:2000:2]), 1) for k in (0, 1))
    if max(even, odd) > 0.6 and min(even, odd) < 0.1:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _as_windows_1252(raw: bytes, first: int, shown: str | None, path: Path) -> str:
    """Digits are the same in every such code page, so a wrong guess can only misspell a name."""
    line = raw.count(b"\n", 0, first) + 1
    text = raw.decode("cp1252", "replace")
    mostly_utf_8 = (
        not raw.decode("utf-8", "ignore").isascii()
        and raw.decode("utf-8", "replace").count("\ufffd") < 3
    )
    if shown or "\ufffd" in text or mostly_utf_8:
        raise InputError(
            f"line {line}: the text is not {shown or 'UTF-8 or Windows-1252'}. Save the file as "
            "CSV UTF-8, or name its encoding, as in encoding='cp1250'."
        )
    if not CONTROL.search(text):
        word = re.split(r"[\s,;]", text[max(first - 20, 0) : first])[-1]
        word += re.split(r"[\r\n\t ,;]", text[first : first + 20])[0]
        warn(
            f"{path}: line {line} is not UTF-8, and is read as Windows-1252: {word!r}. If that is "
            "misspelt, give `encoding`."
        )
    return text
