"""Running in little memory, or under a cap on address space, as ``ulimit -v`` and many batch systems set it."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

_MOST_ARENAS = -8  # the number of this setting in glibc's mallopt


def _cap() -> int | None:
    """In bytes. Only Linux enforces one."""
    if sys.platform != "linux":
        return None
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if cap == resource.RLIM_INFINITY else cap


def reserve_little() -> None:
    """Arrow, and each thread's allocator, reserve gigabytes that they never use. A cap counts those too."""
    if _cap() is not None:
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).mallopt(_MOST_ARENAS, 1)


def release_unused() -> None:
    """The C library keeps freed memory that lies between small arrays, where no large array can use it."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)


def require_free(megabytes: int) -> None:
    """Before work in libraries that would abort or hang, and not raise, if memory ran out."""
    if (cap := _cap()) is not None:
        used = int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
        if cap - used < megabytes * 2**20:
            raise MemoryError(f"The cap on memory (ulimit -v) leaves under {megabytes} MB. Raise it.")
