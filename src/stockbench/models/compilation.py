"""Compiling a PyTensor graph with Numba, and keeping it between runs.

PyTensor caches machine code, but builds and rewrites the graph afresh in every process, and not
always to the same result, which then misses its cache. So the rewritten graph is kept as well.
"""

import hashlib
import logging
import pickle
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from stockbench.errors import StockbenchWarning
from stockbench.models import compat

Graph = Callable[[], tuple[list[Any], list[Any]]]
"""Builds the inputs and the outputs."""


def compiled(graph: Graph, sources: Sequence[Path]) -> Callable[..., Any]:
    """The graph as a Numba function. It is built again if any of its `sources` changes."""
    compat.arviz()
    logging.getLogger("pytensor.configdefaults").addFilter(
        lambda record: "g++ not" not in record.getMessage()
    )
    import pytensor

    path = _folder() / _key([*sources, Path(__file__)])
    # Numba does all the compiling, so PyTensor needs neither a C compiler nor its own BLAS.
    # Fast math would round differently in fresh and in cached code, and so change the draws.
    flags = pytensor.config.change_flags(cxx="", numba__fastmath=False, floatX="float64")
    with flags, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        function = _load(path)
        if function is None:
            function = pytensor.function(*graph(), mode="NUMBA")
            _store(function, path)
    return function.vm.jit_fn


def _folder() -> Path:
    import pytensor

    return Path(pytensor.config.base_compiledir, "stockbench")


def _key(sources: Sequence[Path]) -> str:
    versions = [sys.version, *map(version, ["pymc", "pytensor", "numba", "numpy"])]
    parts = [repr(versions).encode(), *(source.read_bytes() for source in sources)]
    return hashlib.sha256(b"".join(parts)).hexdigest()


def _load(path: Path) -> Any:
    try:
        return pickle.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except Exception as error:  # A damaged pickle can raise anything.
        message = f"The cached model {path} cannot be read ({error!r}), and is compiled again."
        warnings.warn(message, StockbenchWarning, stacklevel=2)
        return None


def _store(function: Any, path: Path) -> None:
    """Under another name first, so that no process reads half of it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            Path(folder, path.name).write_bytes(pickle.dumps(function))
            Path(folder, path.name).replace(path)
    except OSError as error:
        message = f"The model cannot be cached in {path.parent}: {error.strerror}."
        warnings.warn(f"{message} Each run will compile it.", StockbenchWarning, stacklevel=2)
