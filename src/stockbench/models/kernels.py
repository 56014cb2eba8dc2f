"""Numba functions whose machine code is kept between runs."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

from stockbench.errors import warn


def cached_with(module: str, *others: str, nogil: bool = False) -> Callable[..., Any]:
    """A decorator for the kernels that rest on the file `module` and on `others` beside it.

    Numba renews its cache only when a function's own file changes, though it bakes in what that
    calls, constants and the order of a tuple's fields. So the sources go into the cache's name.
    """
    sources = [Path(module), *(Path(module).with_name(f"{name}.py") for name in others)]
    stamp = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]

    def compiled(function: Any, signature: Any = None) -> Any:
        function.__qualname__ = f"{function.__name__}_{stamp}"
        try:
            return njit(signature, cache=True, nogil=nogil, error_model="numpy")(function)
        except RuntimeError:
            warn("Numba can write no cache, so each run compiles again. Set NUMBA_CACHE_DIR.")
            return njit(signature, nogil=nogil, error_model="numpy")(function)

    return compiled
