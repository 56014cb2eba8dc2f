"""How stockbench tells an analyst that something is wrong, or needs care."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from inspect import currentframe
from numbers import Integral


class InputError(ValueError):
    """Data or settings that cannot be used. The message gives the cause and the remedy."""


class RunError(RuntimeError):
    """A run that could not finish, through no fault of the input."""


class StockbenchWarning(UserWarning):
    """A result was produced, but needs care."""


def warn(message: str) -> None:
    """Give a StockbenchWarning that points at the analyst's own line of code."""
    frame, level = currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, StockbenchWarning, stacklevel=level)


@contextmanager
def reading(source: object) -> Iterator[None]:
    """Put the name of what is being read before any InputError. None adds nothing."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if source is None else f"{source}: {error}") from None


def listed(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas for a message, naming at most `most` of them."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    """Return "1 model" or "3 models", for a noun whose plural adds an s."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def unknown_name(kind: str, name: object, known: Iterable[object]) -> str:
    """Return the message for a name that does not exist, suggesting the nearest one that does."""
    choices = [str(choice) for choice in known]
    in_another_case = [choice for choice in choices if choice.casefold() == str(name).casefold()]
    nearest = in_another_case or get_close_matches(str(name), choices, n=1)
    if nearest:
        return f"There is no {kind} {name!r}. Did you mean {nearest[0]!r}?"
    return f"There is no {kind} {name!r}. There are: {listed(choices, most=20) or 'none'}."


def require_known(kind: str, names: Iterable[object], known: Iterable[object]) -> None:
    choices = list(known)
    for name in names:
        if name not in choices:
            raise InputError(unknown_name(kind, name, choices))


def require_count(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"`{name}` must be a whole number, 1 or more, not {value!r}.")
