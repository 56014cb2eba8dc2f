"""The readers' warnings, which are also recorded so that the stock can carry them to a report."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from stockbench import errors

_RECORD: ContextVar[list[str] | None] = ContextVar("reading_warnings", default=None)
_ABOUT: ContextVar[str] = ContextVar("stock_being_read", default="")


def warn(message: str) -> None:
    """Give a warning, and record it whether or not the analyst's filters let it be shown."""
    record = _RECORD.get()
    if record is not None and message not in record:
        record.append(message)
    errors.warn(f"{_ABOUT.get()}: {message}" if _ABOUT.get() else message)


@contextmanager
def warnings_about(name: str) -> Iterator[None]:
    """Put this name before each warning as it is shown, where many stocks are read."""
    token = _ABOUT.set(name)
    try:
        yield
    finally:
        _ABOUT.reset(token)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Yield a list, to which each warning that a reader gives is added."""
    record: list[str] = []
    token = _RECORD.set(record)
    try:
        yield record
    finally:
        _RECORD.reset(token)
