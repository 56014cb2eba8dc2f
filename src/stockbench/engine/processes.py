"""Starting and stopping worker processes. It imports no numerical library, so that a command
can start its workers before it loads its own."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib import import_module

from stockbench.streams import outlive_closed_pipes

RARE_COLLECTIONS = 50_000
"""Python's default spends a tenth of the time looking for cycles among the libraries' objects."""


class WorkerProcess:
    """One process with an executor of its own, so that its death takes no other task with it."""

    def __init__(self, preload: Sequence[str] = ()) -> None:
        before = set(multiprocessing.active_children())
        context = multiprocessing.get_context("spawn")
        self.executor = ProcessPoolExecutor(1, context, _prepare_worker, (preload,))
        with _ctrl_c_held_back():
            self.started = self.executor.submit(os.getpid)
            self._processes = set(multiprocessing.active_children()) - before

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        self.executor.shutdown(cancel_futures=True)


_started_early: list[WorkerProcess] = []


@contextmanager
def head_start(jobs: int, preload: Sequence[str] = ()) -> Iterator[None]:
    """Start the processes that `jobs` will need, each importing `preload` while the caller imports
    its own libraries. Those that no pool has taken by the end are stopped."""
    try:
        for _ in range(jobs if jobs > 1 else 0):
            _started_early.append(WorkerProcess(preload))
        yield
    finally:
        while _started_early:
            _started_early.pop().close()


def worker_process() -> WorkerProcess:
    """One that has a head start, or else a new one. It is the caller's to close."""
    return _started_early.pop(0) if _started_early else WorkerProcess()


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A process started here never sees Ctrl-C, even before it runs any code of ours. This one
    gets it at the end, so that it does not leave a worker half started."""
    pressed: list[int] = []
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread() and callable(
            handler := signal.getsignal(signal.SIGINT)
        ):
            signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
            restore.callback(signal.signal, signal.SIGINT, handler)
        # A new process inherits either way of not listening.
        if sys.platform == "win32":
            from ctypes import windll

            windll.kernel32.SetConsoleCtrlHandler(None, True)
            restore.callback(windll.kernel32.SetConsoleCtrlHandler, None, False)
        else:
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            restore.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield
    if pressed:
        signal.raise_signal(signal.SIGINT)


def _prepare_worker(preload: Sequence[str]) -> None:
    """Ctrl-C is the run's to handle, and a worker must not outlive a run that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(RARE_COLLECTIONS)
    outlive_closed_pipes()

    def leave_with_the_run() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=leave_with_the_run, daemon=True).start()
    for module in preload:
        import_module(module)
