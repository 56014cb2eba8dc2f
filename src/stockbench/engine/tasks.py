"""A piece of work, and what came of it: a value or an error, and every warning."""

import hashlib
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from stockbench.errors import InputError, StockbenchWarning

Work = Callable[[], Any]
Progress = Callable[[str, int, int], None]
"""Called as each task ends, with its label, the number done, and the number in all."""


@dataclass(frozen=True)
class Task:
    key: Any
    label: str
    work: Work
    family: str = ""
    """Tasks of one family share compiled code, so a worker keeps to the family that it began."""
    then: Callable[[], Iterable["Task"]] | None = None
    """Returns the tasks that wait on this one. It is called in the main process, after this task's
    outcome has been kept."""
    most_following: int = 0
    """The most tasks that `then` can return, so that progress can count them in advance."""

    def following(self) -> Iterable["Task"]:
        return self.then() if self.then else ()


@dataclass(frozen=True)
class Outcome:
    value: Any
    warnings: list[str]
    error: str | None = None
    bad_input: bool = False


def attempt(work: Work) -> Outcome:
    """Do the work, catching any exception and recording every warning."""
    value, error, bad_input = None, None, False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StockbenchWarning)
        try:
            value = work()
        except InputError as fault:
            error, bad_input = str(fault), True
        except Exception as fault:
            error = f"{type(fault).__name__}: {fault}"
    messages = list(dict.fromkeys(str(warning.message) for warning in caught))
    return Outcome(value, messages, error, bad_input)


def task_seed(seed: int, name: str, when: str) -> int:
    """Return a seed from a task's name, so that it does not depend on the other tasks."""
    return int.from_bytes(hashlib.sha256(repr((seed, name, when)).encode()).digest()[:4])
