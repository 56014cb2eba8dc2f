"""The readers' warnings, which are also recorded so that the stock can carry them to a report."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from stockbench import errors

_RECORD: ContextVar[list[str] | None] = ContextVar("reading_warnings", default=None)


def warn(message: str) -> None:
    """Give a warning, and record it whether or not the analyst's filters let it be shown."""
    record = _RECORD.get()
    if record is not None and message not in record:
        record.append(message)
    errors.warn(message)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Yield a list, to which each warning that a reader gives is added."""
    record: list[str] = []
    token = _RECORD.set(record)
    try:
        yield record
    finally:
        _RECORD.reset(token)
