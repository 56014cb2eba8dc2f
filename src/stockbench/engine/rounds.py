"""Running stored tasks in rounds, and skipping those whose results are already in the store."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, TypeVar

from stockbench.engine import fingerprint
from stockbench.engine.encoding import json_bytes
from stockbench.engine.store import FORMAT, Record, Store, task_key, versions
from stockbench.engine.tasks import Outcome, Progress, Task, Work
from stockbench.engine.workers import Workers
from stockbench.errors import warn

Value = TypeVar("Value")


@dataclass(frozen=True)
class Round:
    """Tasks that do not wait on each other."""

    tasks: Callable[[], Iterable[Task]]
    """Called once to count the tasks and once to run them, so they are never all in memory."""
    later: int = 0
    """The most tasks that later rounds can add."""


def stored_task(
    identity: dict[str, Any], inputs: Any, model: object, work: Work, label: str
) -> Task:
    """Return a task whose key covers everything that decides its result.

    Parameters
    ----------
    identity : dict
        What the task is. It is written into the task's record.
    inputs : object
        Everything else that decides the result, as JSON can hold it.
    model : object
        The object whose code does the work. A change to that code changes the key.
    work : callable
        Returns a Record.
    label : str
        Shown in the progress of a run.
    """
    code = fingerprint.of_model(model)
    key = task_key(json_bytes([identity, inputs, FORMAT]), code)
    identified_work = partial(_with_identity, identity | {"code": code}, work)
    return Task(key, label, identified_work, type(model).__module__)


def _with_identity(identity: dict[str, Any], work: Work) -> Record:
    record = work()
    return Record(identity | {"versions": versions()} | record.document, record.files)


def _record_of(outcome: Outcome) -> Record:
    record = outcome.value or Record()
    status = {"warnings": outcome.warnings, "error": outcome.error, "bad_input": outcome.bad_input}
    return Record(record.document | status, record.files)


def drive(
    rounds: Generator[Round, None, Value], store: Store, pool: Workers, progress: Progress | None
) -> Value:
    """Run each round that the generator yields, and return the generator's own result.

    When the generator resumes, every task of the round that it yielded has a record in the store.
    """
    done = total = 0
    fingerprint.read_again()
    made_by_other_code, warned = store.made_by_other_code(), False

    def keep(task: Task, outcome: Outcome) -> None:
        nonlocal done, total
        store.put(task.key, _record_of(outcome))
        done += 1
        total += (
            sum(1 + follow_up.most_following for follow_up in task.following())
            - task.most_following
        )
        if progress:
            progress(task.label, done, max(total, done))

    def missing(tasks: Iterable[Task]) -> Iterator[Task]:
        for task in tasks:
            if store.has(task.key):
                yield from missing(task.following())
            elif task.then:
                # Cached, because both `keep` and the workers ask for the tasks that follow.
                yield replace(task, then=cache(partial(missing_after, task)))
            else:
                yield task

    def missing_after(task: Task) -> list[Task]:
        return list(missing(task.following()))

    while True:
        try:
            next_round = next(rounds)
        except StopIteration as end:
            return end.value
        count, outdated = 0, False
        for task in missing(next_round.tasks()):
            count += 1 + task.most_following
            outdated |= made_by_other_code(task.key)
        if outdated and not warned:
            warned = True
            warn(
                f"Fits stored in {store.folder} are made again, because the code that made them "
                "has changed: stockbench, its numerical libraries, or your own model's. (A model "
                "that is not defined in a file always counts as changed.)"
            )
        if count:
            total = done + count + next_round.later
            pool.run(missing(next_round.tasks()), keep)


def together(
    parts: Mapping[str, Generator[Round, None, Value]], later: int = 0
) -> Generator[Round, None, dict[str, Value]]:
    """Run several generators of rounds side by side, and return their results by name.

    Their next rounds are merged into one, so that no worker waits on another stock or grid.
    """
    finished: dict[str, Value] = {}
    while True:
        next_rounds = []
        for name in [name for name in parts if name not in finished]:
            try:
                next_rounds.append(next(parts[name]))
            except StopIteration as end:
                finished[name] = end.value
        if not next_rounds:
            return {name: finished[name] for name in parts}

        def tasks(next_rounds: list[Round] = next_rounds) -> Iterable[Task]:
            return (task for next_round in next_rounds for task in next_round.tasks())

        yield Round(tasks, later + sum(next_round.later for next_round in next_rounds))
