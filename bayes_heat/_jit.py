"""Compiled loops that release the interpreter lock and are kept on disk where that is possible."""

import contextlib
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

_SHARED_FILES = ("_jit.py", "_vector_math.py", "components/laws.py", "simulation/kernels.py")


@cache
def _shared_source() -> str:
    return hashlib.sha256(b"".join((Path(__file__).parent / name).read_bytes() for name in _SHARED_FILES)).hexdigest()


class _ForgivingCache(FunctionCache):
    """numba's own cache raises on a damaged entry or a full disk, and misses changes to code from other files."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return *super()._index_key(signature, codegen), _shared_source()

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):  # no folder can be written to
        compiled._cache = _ForgivingCache(function)
    return compiled


# For a step of a compiled loop that makes no array, and so need not count references to any.
in_place = numba.njit(
    _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, fastmath={"contract"}, error_model="numpy"
)
inline = numba.njit(inline="always", error_model="numpy")
