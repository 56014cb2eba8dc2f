"""Numba functions whose machine code is kept between runs."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

from stockbench.errors import warn


def cached_with(module: str, *others: str, nogil: bool = False) -> Callable[..., Any]:
    """Return a decorator that compiles a function with Numba and caches the machine code.

    `module` is the path of the function's own file. `others` name the modules in the same folder
    that it depends on.

    Numba renews its cache only when the function's own file changes. But the compiled code also
    contains the functions that it calls, constants, and the order of a tuple's fields. So a
    digest of all these files goes into the cache's name.
    """
    sources = [Path(module), *(Path(module).with_name(f"{name}.py") for name in others)]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]

    def compile_kernel(function: Any, signature: Any = None) -> Any:
        function.__qualname__ = f"{function.__name__}_{digest}"
        try:
            return njit(signature, cache=True, nogil=nogil, error_model="numpy")(function)
        except RuntimeError:
            warn("Numba can write no cache, so each run compiles again. Set NUMBA_CACHE_DIR.")
            return njit(signature, nogil=nogil, error_model="numpy")(function)

    return compile_kernel
