"""What a command prints, and its exit status."""

import errno
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer
from rich.console import Console

from stockbench.errors import InputError, RunError

BAD_INPUT, OTHER_FAULT = 2, 1
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(line: str) -> None:
    out.print(line, soft_wrap=True)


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
