"""Starting and stopping worker processes.

This imports no numerical library, so a command can start its workers before it loads them.
"""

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
"""The garbage collector's threshold. With Python's default it takes a tenth of a run's time."""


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
    """Start the processes for `jobs` early, so that they import `preload` while the caller loads.

    Any that no pool has taken by the end of the context are stopped.
    """
    try:
        for _ in range(jobs if jobs > 1 else 0):
            _started_early.append(WorkerProcess(preload))
        yield
    finally:
        while _started_early:
            _started_early.pop().close()


def worker_process() -> WorkerProcess:
    """Return a process that `head_start` began, or else a new one. The caller must close it."""
    return _started_early.pop(0) if _started_early else WorkerProcess()


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Delay Ctrl-C until the context ends, so that no worker is left half started.

    A process that is started within the context never receives Ctrl-C.
    """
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
    """Leave Ctrl-C to the main process, and exit if that process is killed."""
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
