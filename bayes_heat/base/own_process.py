"""Settings that make a process faster. They hold for all of its code, so only a command and its workers take them."""

import gc
import sys

from bayes_heat.base.memory import keep_freed_memory

# The libraries make a million lasting objects, and searching those for garbage would take a tenth of a run.
_OBJECTS_BETWEEN_COLLECTIONS = 2_000_000
# A thread that simulates needs the interpreter briefly after each step, and by default waits 5 ms for it.
_SECONDS_BETWEEN_THREADS = 1e-4


def tune_own_process() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(_SECONDS_BETWEEN_THREADS)
    keep_freed_memory()
