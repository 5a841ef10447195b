"""Compiled loops that release the interpreter lock and are kept on disk where that is possible."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Loops in other files are compiled from these too.
_SHARED_FILES = (
    "base/jit.py",
    "base/vector_math.py",
    "inference/distributions/laws.py",
    "inference/distributions/score_chain.py",
    "inference/distributions/scores.py",
    "simulation/generators/daily_kernel.py",
)
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


@functools.cache
def _shared_source_hash() -> str:
    """A short hash of the shared files."""
    source = b"".join((Path(__file__).parents[1] / name).read_bytes() for name in _SHARED_FILES)
    return hashlib.sha256(source).hexdigest()[:12]


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop that Python calls.

    numba's cache raises an error on a damaged entry or a full disk. The loop is then compiled without the cache.
    """
    # numba names its files after the function, and sees changes only to the function's own source file.
    function.__qualname__ += f"_{_shared_source_hash()}"
    uncached = numba.njit(**_OPTIONS)(function)
    compiled = uncached
    with contextlib.suppress(RuntimeError):  # no folder can be written to
        compiled = numba.njit(cache=True, **_OPTIONS)(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        tried = compiled
        try:
            return tried(*arguments)
        except Exception:
            if tried is uncached:
                raise
            with contextlib.suppress(Exception):
                tried.recompile()  # empties the damaged entry, for the next process
            compiled = uncached
            return uncached(*arguments)

    return call


# The rest are for functions that only compiled loops call.
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "fastmath": {"contract"}}
# Its machine code is copied into the loop that calls it, which can then be vectorised.
step = numba.njit(forceinline=True, error_model="numpy", **_INNER)
# It has a long loop of its own. Copies would gain nothing, and take twice as long to compile.
array_step = numba.njit(error_model="numpy", **_INNER)
# Its source is copied into the caller, so it is not compiled alone. Python can call it too.
inline = numba.njit(inline="always", error_model="numpy")
