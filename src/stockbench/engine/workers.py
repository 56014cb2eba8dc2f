"""Running tasks: in this process, in local ones, or on a Dask cluster."""

import pickle
import threading
from abc import ABC, abstractmethod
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
"""Given each outcome as it comes. After Ctrl-C it may be given the last one again."""

LOOK_AHEAD, TRIES, FAILED_STARTS, CONNECT_SECONDS = 200, 2, 3, 10
DIED = "its worker process died each time that it was tried, perhaps for lack of memory"
_one_at_a_time = threading.Lock()


def perform(work: Work) -> Outcome:
    # Warning filters and compiled models belong to a process, and a Dask worker may have threads.
    with _one_at_a_time, one_blas_thread():
        return attempt(work)


class Workers:
    """This process alone."""

    remote = False
    size = 1
    """How many tasks can run at once, where that is known."""

    def run(self, tasks: Iterable[Task], keep: Keep, meanwhile: Work | None = None) -> None:
        """`meanwhile` is called here once, as soon as any other workers have a task each."""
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
    """Only a few tasks are made and sent ahead, so memory does not grow with their number."""

    remote = True

    @abstractmethod
    def _send(self, waiting: list[Task], running: dict[Future[Outcome], Task]) -> None:
        """Move tasks from `waiting` to `running`, until every worker has one."""

    @abstractmethod
    def _outcome(self, future: Future[Outcome], task: Task) -> Outcome | None:
        """None if the task is to be tried again."""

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


class _Lane:
    """A worker process, and what it was last given."""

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
        self.size, self._lanes = jobs, list[_Lane]()
        self._deaths: dict[Any, int] = {}
        self._failed_starts = 0

    def run(self, tasks: Iterable[Task], keep: Keep, meanwhile: Work | None = None) -> None:
        for lane in [lane for lane in self._lanes if lane.future]:  # Left by a run that raised.
            self._lanes.remove(lane)
            lane.process.close()
        super().run(tasks, keep, meanwhile)

    def _send(self, waiting: list[Task], running: dict[Future[Outcome], Task]) -> None:
        while waiting:
            lane = next((lane for lane in self._lanes if lane.future is None), None)
            if lane is None and len(self._lanes) == self.size:
                return
            if lane is None:
                self._lanes.append(lane := _Lane())
            place = self._choice(lane, waiting)
            try:
                work = pickle.dumps(waiting[place].work)
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                raise InputError(
                    f"{waiting[place].label} cannot be sent to another process ({error}). Define "
                    "its class at the top of a module, or use jobs=1."
                ) from None
            try:
                lane.future = lane.process.executor.submit(_perform_pickled, work)
            except BrokenProcessPool:  # It died while idle.
                self._drop(lane)
                continue
            running[lane.future] = task = waiting.pop(place)
            lane.family = task.family

    def _choice(self, lane: _Lane, waiting: list[Task]) -> int:
        """The place of this worker's next task. It prefers a model that it has already loaded, and
        then one that no other worker has."""
        begun = {other.family for other in self._lanes}
        loaded = (k for k, task in enumerate(waiting) if task.family == lane.family)
        new = (k for k, task in enumerate(waiting) if task.family not in begun)
        return next(loaded, next(new, len(waiting) - 1))

    def _outcome(self, future: Future[Outcome], task: Task) -> Outcome | None:
        lane = next(lane for lane in self._lanes if lane.future is future)
        lane.future = None
        if not isinstance(future.exception(), BrokenProcessPool):
            self._failed_starts = 0
            return future.result()
        self._deaths[task.key] = self._deaths.get(task.key, 0) + self._drop(lane)
        return None if self._deaths[task.key] < TRIES else Outcome(None, [], DIED)

    def _drop(self, lane: _Lane) -> bool:
        """Whether it had started, so that a task may be to blame."""
        self._lanes.remove(lane)
        lane.process.close()
        started = not lane.process.started.cancelled() and lane.process.started.exception() is None
        self._failed_starts += not started
        if self._failed_starts >= FAILED_STARTS * self.size:
            raise RunError(
                "The worker processes die as they start. In a script, put the call under "
                '`if __name__ == "__main__":`, or use jobs=1.'
            )
        return started

    def close(self) -> None:
        while self._lanes:
            self._lanes.pop().process.close()


def _perform_as(code: str, work: Work) -> Outcome:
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
                running[self._executor.submit(_perform_as, self._code, task.work)] = task
        except Exception as error:  # Dask has many ways to say that its scheduler is gone.
            raise self._stopped(error) from None
        # It is no error: a batch queue may start them hours later, or only once there are tasks.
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
    """Workers that are already running stay their owner's to close."""
    if isinstance(jobs, Workers) and not scheduler:
        yield jobs
        return
    jobs = 1 if isinstance(jobs, Workers) else jobs
    require_count("jobs", jobs)
    chosen = _Cluster(scheduler) if scheduler else _Processes(jobs) if jobs > 1 else Workers()
    try:
        yield chosen
    finally:
        chosen.close()
