"""Linear algebra on one thread.

The matrices are small, so further threads would only spin while the sampler or the simulator needs their cores. They
would also round differently for each number of cores, and a sampler turns that into other draws for the same seed.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For a block or, as a decorator, for a function. The user's own setting comes back afterwards."""
    with threadpool_limits(1, user_api="blas"):
        yield


def keep_to_one_blas_thread() -> None:
    """For the rest of the process."""
    threadpool_limits(1, user_api="blas")  # NumPy's library, which is loaded already
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # those that are loaded later, such as SciPy's
