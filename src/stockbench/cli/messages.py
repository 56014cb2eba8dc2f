"""What a command prints, and its exit status."""

import errno
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import typer
from rich.console import Console

from stockbench.errors import InputError, RunError

BAD_INPUT, OTHER_FAULT = 2, 1
MOST_WARNINGS = 5
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(line: str) -> None:
    out.print(line, soft_wrap=True)


def exit_status(bad_input: Sequence[bool]) -> int:
    """Return the status of a finished run, given whether bad input is to blame for each failure."""
    if not bad_input:
        return 0
    return BAD_INPUT if all(bad_input) else OTHER_FAULT


@contextmanager
def first_warnings(where_the_rest_are: str) -> Iterator[list[str]]:
    """Show only the first few warnings, and yield a list to which the others are added."""
    show, shown, unshown = warnings.showwarning, list[str](), list[str]()

    def show_or_keep(message: Warning | str, *details: Any, **more: Any) -> None:
        if len(shown) < MOST_WARNINGS:
            shown.append(str(message))
            show(message, *details, **more)
            return
        if not unshown:
            err.print(f"There are more warnings. {where_the_rest_are}", soft_wrap=True)
        unshown.append(str(message))

    with warnings.catch_warnings():
        warnings.showwarning = show_or_keep
        yield unshown


@contextmanager
def plain_messages(reword: Callable[[str], str] = str) -> Iterator[None]:
    """Show bad input, warnings and faults of the machine as sentences, with no traceback.

    `reword` is applied to each message before it is shown.
    """

    def stop(message: object, status: int) -> typer.Exit:
        err.print(f"Error: {reword(str(message))}", soft_wrap=True)
        return typer.Exit(status)

    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: err.print(
            f"Warning: {reword(str(message))}", soft_wrap=True
        )
        try:
            yield
        except InputError as error:
            raise stop(error, BAD_INPUT) from None
        except RunError as error:
            raise stop(error, OTHER_FAULT) from None
        except KeyboardInterrupt:
            raise stop("Interrupted.", OTHER_FAULT) from None
        except OSError as error:
            if error.errno == errno.EPIPE or not error.filename:
                raise
            raise stop(f"{error.filename}: {error.strerror}.", OTHER_FAULT) from None
