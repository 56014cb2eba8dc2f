"""Tasks whose results are stored, run round after round, each only if it is not yet there."""

import inspect
import secrets
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

from stockbench.comparison.contest import Entrant
from stockbench.comparison.storage.descriptions import class_name
from stockbench.comparison.storage.encoding import json_bytes
from stockbench.comparison.storage.store import FORMAT, Record, Store, digest, versions
from stockbench.comparison.tasks import Outcome, Progress, Task, Work
from stockbench.comparison.workers import Workers
from stockbench.models.assessment import Assessment
from stockbench.models.settings import as_plain

Value = TypeVar("Value")


@dataclass(frozen=True)
class Round:
    """Tasks that do not wait on each other."""

    tasks: Callable[[], Iterable[Task]]
    """Called twice, to count them and to run them, so that they are never all in memory."""
    later: int = 0
    """The most tasks that later rounds can add."""


def stored_task(
    kind: str, entrant: Entrant, when: str, seed: int, work: Work, terms: Any, prefix: str = ""
) -> Task:
    """`work` gives a Record. `terms` has the data, and all else that decides the result."""
    model = entrant.model
    identity = {
        "task": kind,
        "run": entrant.name,
        "when": when,
        "seed": seed,
        "aggregation": entrant.aggregation.model_dump(exclude_defaults=True),
    }
    code = (FORMAT, versions()["stockbench"], _source_of(type(model)))
    key = digest(json_bytes([identity, as_plain(model), terms, code]))
    label = f"{prefix}{entrant.name}, {when}"
    return Task(key, label, partial(_signed, identity, work), type(model).__module__)


@cache
def _source_of(kind: type[Assessment]) -> str:
    """An analyst's own model has no version. If its code cannot be read, it is never reused."""
    if (name := class_name(kind)) == kind.__name__:
        return name
    try:
        return name + digest(inspect.getsource(inspect.getmodule(kind) or kind).encode())
    except (OSError, TypeError):
        return secrets.token_hex()


def _signed(identity: dict[str, Any], work: Work) -> Record:
    record = work()
    return Record(identity | {"versions": versions()} | record.document, record.files)


def _stored(outcome: Outcome) -> Record:
    record = outcome.value or Record()
    ending = {"warnings": outcome.warnings, "error": outcome.error, "bad_input": outcome.bad_input}
    return Record(record.document | ending, record.files)


def drive(
    rounds: Generator[Round, None, Value], store: Store, pool: Workers, progress: Progress | None
) -> Value:
    done = total = 0

    def keep(task: Task, outcome: Outcome) -> None:
        nonlocal done
        store.put(task.key, _stored(outcome))
        done += 1
        if progress:
            progress(task.label, done, max(total, done))

    def missing(stage: Round) -> Iterator[Task]:
        return (task for task in stage.tasks() if not store.has(task.key))

    while True:
        try:
            stage = next(rounds)
        except StopIteration as end:
            return end.value
        if count := sum(1 for _ in missing(stage)):
            total = done + count + stage.later
            pool.run(missing(stage), keep)


def together(
    parts: Mapping[str, Generator[Round, None, Value]], later: int = 0
) -> Generator[Round, None, dict[str, Value]]:
    """Every part's next round as one, so that no worker waits on another stock or grid."""
    finished: dict[str, Value] = {}
    while True:
        stages = []
        for name in [name for name in parts if name not in finished]:
            try:
                stages.append(next(parts[name]))
            except StopIteration as end:
                finished[name] = end.value
        if not stages:
            return {name: finished[name] for name in parts}

        def tasks(stages: list[Round] = stages) -> Iterable[Task]:
            return (task for stage in stages for task in stage.tasks())

        yield Round(tasks, later + sum(stage.later for stage in stages))
