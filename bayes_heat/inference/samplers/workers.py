"""Runs many independent tasks, here or on Dask workers. A failed one is recorded, and finished ones can be kept."""

import contextlib
import gc
import hashlib
import os
import pickle
import pkgutil
import queue
import threading
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_heat.base.errors import BayesHeatWarning, InputError, listed, require_count
from bayes_heat.base.files import replacing
from bayes_heat.base.linear_algebra import one_blas_thread
from bayes_heat.base.messages import on_command_line, speaking_to
from bayes_heat.base.own_process import tune_own_process
from bayes_heat.base.progress import progress
from bayes_heat.base.types import Array
from bayes_heat.inference.samplers.cache_folders import COMPILED, is_private

type Result = dict[str, Any]  # a checkpoint can keep arrays, plain tables and bytes
type Task = Callable[[], Result]

FAILURE = "failure"
# In a checkpoint, these mark the names of arrays that stand for bytes, or for a column of a table.
_BYTES = "bytes|"
_COLUMN = "|column|"
_CONNECT_SECONDS = 15
_FIRST_WORKER_SECONDS = 10
# Once work has begun, a worker that died is given time to start again.
_NEW_WORKER_SECONDS = 60
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Workers:
    """``where`` is a number of local processes, or a Dask scheduler's address."""

    where: int | str = 1
    checkpoint: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.where, str):
            require_count("workers", self.where, 1)

    def run(self, tasks: Sequence[Task], description: str) -> list[Result]:
        paths = [Path(self.checkpoint, f"{_fingerprint(task)}.npz") if self.checkpoint else None for task in tasks]
        results = {}
        waiting = {}
        for index, (task, path) in enumerate(zip(tasks, paths, strict=True)):
            saved = _read(path) if path else {}
            if saved:
                results[index] = saved
            else:
                waiting[index] = task
        if waiting and not isinstance(self.where, str):
            is_private(COMPILED)  # warns here, since the warnings of a task do not reach the user
        with progress(description, len(waiting)) as advance:
            for index, result in self._as_finished(waiting):
                results[index] = result
                path = paths[index]
                if path and FAILURE not in result:
                    _write(path, result)
                advance(1)
        return [results[index] for index in range(len(tasks))]

    def _as_finished(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Result]]:
        if not tasks or self.where == 1 or (isinstance(self.where, int) and len(tasks) == 1):
            yield from ((index, _attempt(task)) for index, task in tasks.items())
            return
        import cloudpickle

        with self._client() as client:
            if isinstance(self.where, str):
                self._require_worker(client, _FIRST_WORKER_SECONDS)
                self._require_package(client)
            setting = {"is_command": on_command_line.get(), "is_own_worker": isinstance(self.where, int)}
            futures = {
                client.submit(_attempt_packed, cloudpickle.dumps(task), **setting, pure=False): index
                for index, task in tasks.items()
            }
            finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
            for future in futures:
                future.add_done_callback(finished.put)
            while futures:
                try:
                    future = finished.get(timeout=_FIRST_WORKER_SECONDS)
                except queue.Empty:
                    self._require_worker(client, _NEW_WORKER_SECONDS)
                else:
                    yield futures.pop(future), _outcome(future)

    def _require_worker(self, client: Any, seconds: float) -> None:
        try:
            client.wait_for_workers(1, timeout=seconds)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler at {client.scheduler.address} has had no worker for {seconds:g} seconds. "
                "Start one with 'dask worker ADDRESS', or wait until yours have started, and run again."
            ) from None

    def _require_package(self, client: Any) -> None:
        # The question is a function of Python's own, so a worker without the package can still read it.
        answers = client.run(pkgutil.resolve_name, f"{__name__}:{_attempt_packed.__name__}", on_error="return")
        errors = {worker: answer for worker, answer in answers.items() if isinstance(answer, Exception)}
        if errors:
            raise InputError(
                f"These workers of {self.where} cannot import this version of bayes-heat: {listed(errors, most=3)} "
                f"({_described(next(iter(errors.values())))}). Install bayes-heat {version('bayes-heat')} on each."
            )

        required = version("bayes-heat")
        installed = client.run(version, "bayes-heat")
        mismatches = [f"{worker} has {theirs}" for worker, theirs in installed.items() if theirs != required]
        if mismatches:
            raise InputError(
                f"These workers of {self.where} have another version of bayes-heat: {listed(mismatches, most=3)}. "
                f"Install {required} on each."
            )

    def _client(self) -> Any:
        from distributed import Client

        if isinstance(self.where, int):
            return Client(
                n_workers=self.where, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
            )
        try:
            return Client(self.where, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {self.where}: {error}. Check the address.") from None


def _attempt(task: Task) -> Result:
    try:
        # PyMC builds one model at a time.
        with _ONE_AT_A_TIME, one_blas_thread(), warnings.catch_warnings():
            warnings.simplefilter("ignore", BayesHeatWarning)  # a task returns those that matter
            return task()
    except Exception as error:
        return {FAILURE: np.array(_described(error))}
    finally:
        gc.collect(generation=0)  # a tuned process seldom does, and the garbage of a task can hold large arrays


def _attempt_packed(task: bytes, *, is_command: bool, is_own_worker: bool) -> Result:
    """Unpacking is part of the attempt, so a worker that lacks a module of the task reports that."""
    if is_own_worker:
        tune_own_process()  # Dask's own setting returns each freed array to the system, which doubles a site's time
    with speaking_to(command_line=is_command):  # a worker does not know how the job was started
        return _attempt(lambda: pickle.loads(task)())


def _outcome(future: Any) -> Result:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return {FAILURE: np.array("Its worker died again and again.")}
    except Exception as error:
        return {FAILURE: np.array(_described(error))}


def _described(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".removeprefix("InputError: ")


def _as_arrays(result: Result) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for name, item in result.items():
        if isinstance(item, pd.DataFrame):
            arrays |= {f"{name}{_COLUMN}{label}": np.array(column.tolist()) for label, column in item.items()}
        elif isinstance(item, bytes):
            arrays[_BYTES + name] = np.frombuffer(item, np.uint8)
        else:
            arrays[name] = item
    return arrays


def _from_arrays(arrays: Mapping[str, Array]) -> Result:
    result: Result = {}
    for key, array in arrays.items():
        name, is_column, label = key.partition(_COLUMN)
        if is_column:
            result[name] = result.get(name, pd.DataFrame()).assign(**{label: array})
        elif key.startswith(_BYTES):
            result[key.removeprefix(_BYTES)] = array.tobytes()
        else:
            result[key] = array
    return result


def _write(path: Path, result: Result) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch, scratch.open("wb") as stream:
        np.savez(stream, allow_pickle=False, **_as_arrays(result))


def _read(path: Path) -> Result:
    """The result in a checkpoint. It is empty if the file is missing or damaged."""
    with contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile), np.load(path) as stored:
        return _from_arrays(stored)
    return {}


def _fingerprint(task: Task) -> str:
    """A checkpoint's key: a hash of all that a task holds. A ``Path`` stands for what is in that file.

    ``dask.base.tokenize`` hashes only a path's name, so it would reuse a result after its input file had changed.
    """
    digest = hashlib.sha256(version("bayes-heat").encode())

    def add(item: Any) -> None:
        if isinstance(item, np.ndarray) and item.dtype.kind == "O":
            add(item.tolist())
        elif isinstance(item, np.ndarray):
            digest.update(repr((item.dtype, item.shape)).encode() + item.tobytes())
        elif isinstance(item, Path) and item.is_file():
            digest.update(_file_digest(item, item.stat().st_mtime_ns, item.stat().st_size))
        elif is_dataclass(item):
            add([type(item).__name__, *(getattr(item, part.name) for part in fields(item))])
        elif isinstance(item, xr.DataArray):
            add([item.name, item.attrs, item.to_numpy(), {name: axis.to_numpy() for name, axis in item.coords.items()}])
        elif isinstance(item, pd.Series):
            add([item.name, item.index.tolist(), item.to_numpy()])
        elif isinstance(item, Mapping | pd.DataFrame):
            add(list(item.items()))
        elif isinstance(item, list | tuple):
            for part in item:
                add(part)
        else:
            digest.update(f"{item!r},".encode())  # with no comma, 100 and 1400 would read as 1001 and 400

    add(task)
    return digest.hexdigest()


@lru_cache(maxsize=256)
def _file_digest(path: Path, *_version: int) -> bytes:
    """Cached, since every site of a job may name the same large file. ``_version`` only keys the cache."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest()


def over_sites(
    tasks: Mapping[str, Task], description: str, workers: Workers | None = None
) -> tuple[dict[str, Result], dict[str, str]]:
    """The result of each site that succeeded, and the reason of each that failed. A failure stops no other site."""
    workers = workers or Workers()
    results = dict(zip(tasks, workers.run(list(tasks.values()), description), strict=True))
    failures = {site: str(result[FAILURE]) for site, result in results.items() if FAILURE in result}
    successes = {site: result for site, result in results.items() if site not in failures}
    return successes, failures
