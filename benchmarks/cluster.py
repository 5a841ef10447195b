"""Runs ``run --each``, ``region`` and ``map`` on a Dask cluster of its own, and kills a worker in mid-job.

The cluster is one ``dask scheduler`` and two ``dask worker`` processes on loopback. Each job's tables must be the same
as with no cluster.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr
from distributed import Client

from benchmarks._records import DATA

_BIN = Path(sys.executable).parent
_SITES, _YEARS = 6, slice("1991", "2020")
_JOBS = {
    "run --each": ["run", "--each", "--no-reports", "--model", "daily", "--until", "2050"],
    "region": ["region", "--until", "2050"],
    "map": ["map", "--trend", "gmst", "--project"],
}
_ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard"]
_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
_POLL_SECONDS, _START_SECONDS = 0.1, 60


@contextmanager
def cluster(folder: Path) -> Iterator[tuple[Client, list[subprocess.Popen]]]:
    """Yields a client, and the workers' processes. With no nanny, a worker that is killed stays dead."""
    described = folder / "scheduler.json"
    described.unlink(missing_ok=True)
    common = [*_ON_LOOPBACK, "--scheduler-file", described]
    scheduler = [_BIN / "dask", "scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0", *common]
    worker = [_BIN / "dask", "worker", "--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0", *common]
    processes = [subprocess.Popen(scheduler, **_QUIET)]
    processes += [subprocess.Popen([*worker, "--name", str(number)], **_QUIET) for number in range(2)]
    try:
        with Client(scheduler_file=str(described), timeout=_START_SECONDS) as client:
            client.wait_for_workers(2, timeout=_START_SECONDS)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def start(job: list[str], data: Path, out: Path, workers: str) -> subprocess.Popen:
    command = [_BIN / "bayes-heat", *job, data, "--out", out, "--seed", "1", "--workers", workers]
    return subprocess.Popen(command, **_QUIET)


def kill_a_busy_worker(client: Client, workers: list[subprocess.Popen], job: subprocess.Popen, out: Path) -> None:
    """Once some sites are finished, and while each worker holds a task."""
    while job.poll() is None:
        is_under_way = any((out / ".unfinished").glob("*.npz"))
        if is_under_way and all(client.processing().values()):
            workers[0].kill()
            return
        time.sleep(_POLL_SECONDS)
    raise SystemExit("The job ended before a worker could be killed.")


def differences(first: Path, second: Path) -> tuple[int, list[str]]:
    """How many files were compared, and those that differ. Pages and methods hold the command, which differs."""
    names = {path.relative_to(folder) for folder in (first, second) for path in folder.rglob("*")}
    compared = sorted(name for name in names if name.suffix in (".csv", ".json", ".nc"))
    return len(compared), [str(name) for name in compared if not _is_same(first / name, second / name)]


def _is_same(first: Path, second: Path) -> bool:
    if not (first.is_file() and second.is_file()):
        return False
    if first.suffix == ".nc":
        return xr.load_datatree(first, decode_times=False).equals(xr.load_datatree(second, decode_times=False))
    if first.suffix == ".json":
        return json.loads(first.read_bytes()) == json.loads(second.read_bytes())
    return first.read_bytes() == second.read_bytes()


def main(folder: Path) -> None:
    data = folder / "sites.nc"
    with xr.open_dataset(DATA / "fields" / "spain_stations_daily.nc") as spain:
        spain.isel(station=slice(_SITES)).sel(time=_YEARS).to_netcdf(data)
    for number, (name, job) in enumerate(_JOBS.items()):
        alone, on_cluster = folder / f"alone {number}", folder / f"cluster {number}"
        if start(job, data, alone, "1").wait():
            raise SystemExit(f"{name} failed with no cluster.")
        with cluster(folder) as (client, workers):
            running = start(job, data, on_cluster, client.scheduler.address)
            kill_a_busy_worker(client, workers, running, on_cluster)
            if running.wait():
                raise SystemExit(f"{name} failed on the cluster.")
            left = len(client.nthreads())
        count, different = differences(alone, on_cluster)
        print(f"{name}: {left} of 2 workers left; {count - len(different)} of {count} files are the same", flush=True)
        if different:
            raise SystemExit(f"These differ: {', '.join(different)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
