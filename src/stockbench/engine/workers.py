"""Running tasks: in this process, in local ones, or on a Dask cluster."""

import pickle
import threading
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice
from typing import Any

from stockbench.engine import fingerprint
from stockbench.engine.processes import worker_process
from stockbench.engine.tasks import Outcome, Task, Work, attempt
from stockbench.errors import InputError, RunError, require_count, warn
from stockbench.threads import one_blas_thread

Keep = Callable[[Task, Outcome], None]
"""Called with each outcome as it arrives. After Ctrl-C it may get the last one a second time."""

LOOK_AHEAD = 200
"""The most tasks that are made before a worker is free for them."""
TRIES = 2
"""How often a task is tried when its worker dies."""
FAILED_STARTS = 3
"""How often each worker may die while starting before the run gives up."""
CONNECT_SECONDS = 10
DIED = "its worker process died each time that it was tried, perhaps for lack of memory"
_one_at_a_time = threading.Lock()


def perform(work: Work) -> Outcome:
    # Warning filters and compiled models belong to a process, and a Dask worker may have threads.
    with _one_at_a_time, one_blas_thread():
        return attempt(work)


class Workers:
    """Runs tasks one after another in this process. Subclasses run them elsewhere."""

    remote = False
    size = 1
    """How many tasks can run at once, where that is known."""

    def run(self, tasks: Iterable[Task], keep: Keep, meanwhile: Work | None = None) -> None:
        """Run the tasks and those that follow them, passing each outcome to `keep`.

        `meanwhile` is called once in this process, as soon as any other workers have a task each.
        """
        if meanwhile:
            meanwhile()
        for task in tasks:
            with one_blas_thread():
                outcome = attempt(task.work)
            try:
                keep(task, outcome)
            except KeyboardInterrupt:
                keep(task, outcome)
                raise
            self.run(task.following(), keep)

    def close(self) -> None:
        """Stop whatever is still running."""


class _Pool(Workers, ABC):
    """Runs tasks in other processes. Few are made ahead, so memory does not grow with them."""

    remote = True

    @abstractmethod
    def _send(self, waiting: list[Task], running: dict[Future[Outcome], Task]) -> None:
        """Move tasks from `waiting` to `running`, until every worker has one."""

    @abstractmethod
    def _outcome(self, future: Future[Outcome], task: Task) -> Outcome | None:
        """Return a finished task's outcome, or None if the task is to be tried again."""

    def run(self, tasks: Iterable[Task], keep: Keep, meanwhile: Work | None = None) -> None:
        source, waiting = iter(tasks), list[Task]()
        running: dict[Future[Outcome], Task] = {}
        try:
            while True:
                waiting += islice(source, max(LOOK_AHEAD - len(waiting), 0))
                self._send(waiting, running)
                if meanwhile:
                    meanwhile()
                    meanwhile = None
                if not running:
                    return
                # The timeout lets Ctrl-C through on Windows, and finds a cluster's new workers.
                done = wait(running, 1, FIRST_COMPLETED).done
                outcomes = {future: self._outcome(future, running[future]) for future in done}
                self._send(waiting, running)
                for future, outcome in outcomes.items():
                    if outcome is None:
                        waiting.insert(0, running[future])
                    else:
                        keep(running[future], outcome)
                        waiting += running[future].following()
                    del running[future]
        except KeyboardInterrupt:
            for future, task in running.items():
                if future.done() and not future.cancelled() and future.exception() is None:
                    keep(task, future.result())
            raise


class _Worker:
    """A worker process, with its present task and the family of its last one."""

    def __init__(self) -> None:
        self.process = worker_process()
        self.future: Future[Outcome] | None = None
        self.family: str | None = None


def _perform_pickled(work: bytes) -> Outcome:
    loaded = attempt(lambda: pickle.loads(work))
    if loaded.error:
        return Outcome(None, [], f"a worker cannot import it, so use jobs=1 ({loaded.error})")
    return perform(loaded.value)


class _Processes(_Pool):
    def __init__(self, jobs: int) -> None:
        self.size, self._workers = jobs, list[_Worker]()
        self._deaths: Counter[Any] = Counter()
        self._failed_starts = 0

    def run(self, tasks: Iterable[Task], keep: Keep, meanwhile: Work | None = None) -> None:
        for worker in [
            worker for worker in self._workers if worker.future
        ]:  # Left by a run that raised.
            self._workers.remove(worker)
            worker.process.close()
        super().run(tasks, keep, meanwhile)

    def _send(self, waiting: list[Task], running: dict[Future[Outcome], Task]) -> None:
        while waiting:
            worker = next((worker for worker in self._workers if worker.future is None), None)
            if worker is None and len(self._workers) == self.size:
                return
            if worker is None:
                self._workers.append(worker := _Worker())
            place = self._next_task(worker, waiting)
            try:
                work = pickle.dumps(waiting[place].work)
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                raise InputError(
                    f"{waiting[place].label} cannot be sent to another process ({error}). Define "
                    "its class at the top of a module, or use jobs=1."
                ) from None
            try:
                worker.future = worker.process.executor.submit(_perform_pickled, work)
            except BrokenProcessPool:  # It died while idle.
                self._drop(worker)
                continue
            running[worker.future] = task = waiting.pop(place)
            worker.family = task.family

    def _next_task(self, worker: _Worker, waiting: list[Task]) -> int:
        """Return the position in `waiting` of this worker's next task.

        It prefers a model that the worker has already loaded, and then one that no worker has.
        """
        begun = {other.family for other in self._workers}
        loaded = (k for k, task in enumerate(waiting) if task.family == worker.family)
        new = (k for k, task in enumerate(waiting) if task.family not in begun)
        return next(loaded, next(new, len(waiting) - 1))

    def _outcome(self, future: Future[Outcome], task: Task) -> Outcome | None:
        worker = next(worker for worker in self._workers if worker.future is future)
        worker.future = None
        if not isinstance(future.exception(), BrokenProcessPool):
            self._failed_starts = 0
            return future.result()
        if self._drop(worker):
            self._deaths[task.key] += 1
        return None if self._deaths[task.key] < TRIES else Outcome(None, [], DIED)

    def _drop(self, worker: _Worker) -> bool:
        """Remove a dead worker. Return whether it had started, so that a task may be to blame."""
        self._workers.remove(worker)
        worker.process.close()
        started = (
            not worker.process.started.cancelled() and worker.process.started.exception() is None
        )
        if not started:
            self._failed_starts += 1
        if self._failed_starts >= FAILED_STARTS * self.size:
            raise RunError(
                "The worker processes die as they start. In a script, put the call under "
                '`if __name__ == "__main__":`, or use jobs=1.'
            )
        return started

    def close(self) -> None:
        while self._workers:
            self._workers.pop().process.close()


def _perform_if_same_code(code: str, work: Work) -> Outcome:
    if fingerprint.of_package() != code:
        raise RuntimeError(
            "a worker runs other code than this stockbench. Install the same on both sides, and "
            "start both again"
        )
    return perform(work)


class _Cluster(_Pool):
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("A scheduler needs Dask: install stockbench[dask].") from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address!r}: {error}") from None
        self._executor, self._address = self._client.get_executor(pure=False), address
        self._code, self._had_workers = fingerprint.of_package(), True

    def _send(self, waiting: list[Task], running: dict[Future[Outcome], Task]) -> None:
        try:
            threads = sum(self._client.nthreads().values())
            while waiting and len(running) <= 2 * threads:
                task = waiting.pop(0)
                running[self._executor.submit(_perform_if_same_code, self._code, task.work)] = task
        except Exception as error:  # Dask has many ways to say that its scheduler is gone.
            raise self._stopped(error) from None
        # Having no workers is not an error: a batch queue may start them hours later.
        if running and self._had_workers and not threads:
            warn(
                f"The scheduler at {self._address} has no workers, so the run is waiting. Start "
                f"some with `dask worker {self._address}`, or stop it with Ctrl-C."
            )
        self._had_workers = bool(threads)

    def _outcome(self, future: Future[Outcome], task: Task) -> Outcome:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:  # Dask has already tried it on other workers.
            return Outcome(None, [], DIED)
        except Exception as error:
            raise self._stopped(error) from None

    def _stopped(self, error: Exception) -> RunError:
        return RunError(f"The cluster at {self._address} failed: {type(error).__name__}: {error}")

    def close(self) -> None:
        self._client.close()


@contextmanager
def workers(jobs: int | Workers = 1, scheduler: str | None = None) -> Iterator[Workers]:
    """Give local processes or a Dask cluster, and close them afterwards.

    If `jobs` is already a set of workers, it is used, and left for its owner to close.
    """
    if isinstance(jobs, Workers) and not scheduler:
        yield jobs
        return
    jobs = 1 if isinstance(jobs, Workers) else jobs
    require_count("jobs", jobs)
    pool: Workers
    if scheduler:
        pool = _Cluster(scheduler)
    elif jobs > 1:
        pool = _Processes(jobs)
    else:
        pool = Workers()
    try:
        yield pool
    finally:
        pool.close()
