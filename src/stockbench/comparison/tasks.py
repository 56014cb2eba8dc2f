"""Running fits, here or in other processes, and keeping what they warn of or raise."""

import multiprocessing
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Any, TypeVar

from stockbench.errors import InputError, StockbenchWarning

Key = TypeVar("Key", bound=Hashable)
Task = Callable[[], Any]


@dataclass(frozen=True)
class Outcome:
    value: Any
    warnings: list[str]
    error: str | None = None
    bad_input: bool = False


def attempt(task: Task) -> Outcome:
    value, error, bad_input = None, None, False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StockbenchWarning)
        try:
            value = task()
        except InputError as fault:
            error, bad_input = str(fault), True
        except Exception as fault:
            error = f"{type(fault).__name__}: {fault}"
    messages = list(dict.fromkeys(str(warning.message) for warning in caught))
    return Outcome(value, messages, error, bad_input)


def run_all(
    here: Mapping[Key, Task], anywhere: Mapping[Key, Task], jobs: int
) -> Iterator[tuple[Key, Outcome]]:
    """Outcomes as they come, from `jobs` processes counting this one."""
    if jobs == 1:
        yield from ((key, attempt(task)) for key, task in {**here, **anywhere}.items())
        return
    pool = ProcessPoolExecutor(jobs - 1, multiprocessing.get_context("spawn"))
    try:
        waiting = {pool.submit(attempt, task): key for key, task in anywhere.items()}
        yield from ((key, attempt(task)) for key, task in here.items())
        # This process then takes, from the far end, whatever no worker has begun.
        for future in reversed(list(waiting)):
            if future in waiting and future.cancel():
                key = waiting.pop(future)
                yield key, attempt(anywhere[key])
            for finished in [each for each in waiting if each.done()]:
                yield waiting.pop(finished), finished.result()
        yield from ((waiting[future], future.result()) for future in as_completed(waiting))
    finally:
        pool.shutdown(cancel_futures=True)
