"""Running in little memory, or under a cap on address space, as ``ulimit -v`` and many batch systems set it."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

# glibc's codes for the settings of its allocator.
_M_TRIM_THRESHOLD = -1
_M_TOP_PAD = -2
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8
_LARGEST_REUSED_BYTES = 32 * 2**20  # the most that glibc allows; a block of simulated days is smaller
_HEAP_BYTES = 64 * 2**20  # glibc's unit of memory for a thread
_MOST_KEPT_BYTES = 256 * 2**20


def _cap() -> int | None:
    """The cap on address space in bytes, if there is one. Only Linux enforces it."""
    if sys.platform != "linux":
        return None
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if cap == resource.RLIM_INFINITY else cap


def reserve_little() -> None:
    """Under a cap, stop Arrow and each thread's allocator from reserving gigabytes. The cap counts unused ones too."""
    if _cap() is not None:
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        _set_allocator(_M_ARENA_MAX, 1)


def keep_freed_memory() -> None:
    """Let each block of seasons reuse the memory of the last. Fresh memory from the system must first be cleared.

    With one arena for each core, threads that take turns also share theirs, which lowers the peak.
    """
    if sys.platform == "linux" and _cap() is None:
        _set_allocator(_M_ARENA_MAX, len(os.sched_getaffinity(0)))
        _set_allocator(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
        _set_allocator(_M_TOP_PAD, _HEAP_BYTES)
        _set_allocator(_M_TRIM_THRESHOLD, _MOST_KEPT_BYTES)


def _set_allocator(setting: int, value: int) -> None:
    with suppress(AttributeError):  # another C library
        ctypes.CDLL(None).mallopt(setting, value)


def release_unused() -> None:
    """Return freed memory to the system. The C library keeps gaps between small arrays, which no large one can use."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)


def require_free(megabytes: int) -> None:
    """Raise MemoryError if the cap leaves too little. Some libraries would abort or hang when memory runs out."""
    cap = _cap()
    if cap is None:
        return
    pages = int(Path("/proc/self/statm").read_text().split()[0])
    used = pages * os.sysconf("SC_PAGE_SIZE")
    if cap - used < megabytes * 2**20:
        raise MemoryError(f"The cap on memory (ulimit -v) leaves under {megabytes} MB. Raise it.")
