"""Speed and memory, as ratios in one run. Arguments choose parts: peers, job, questions, each, simulator, growth."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd

import bayes_heat as bh
from benchmarks._fields import simulated_field
from benchmarks._records import DATA
from benchmarks._samplers import SEASON, THRESHOLD

COMMAND = Path(sys.executable).with_name("bayes-heat")
PACKAGES = ("bayes_heat", "pyextremes", "nsevdx")
RECORD = DATA / "stations" / "fort_collins.csv"
DEFAULT, STATIONS = bh.default_model(), 50


def process(*command: object, **environment: str) -> tuple[float, float, str]:
    """A new process's seconds, peak gigabytes and output."""
    start = time.perf_counter()
    with subprocess.Popen(
        list(map(str, command)), env=os.environ | environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"Failed: {command}")
    return time.perf_counter() - start, usage.ru_maxrss / 1e6, output.decode()


def ratio(work: Callable[[], object], baseline: Callable[[], object], turns: int = 5) -> float:
    """The median over turns in which the work is timed between two timings of the baseline, since machines drift."""
    seconds = np.array([timeit.timeit(task, number=1) for task in [baseline, *[work, baseline] * turns]])
    return float(np.median(2 * seconds[1::2] / (seconds[:-1:2] + seconds[2::2])))


def bare_import() -> float:
    return process(sys.executable, "-c", "import pymc, arviz")[0]


def peers(folder: Path) -> None:
    record = bh.read(RECORD)
    days = record.to_pandas()["tmax"].rename_axis("date")
    days.to_csv(folder / "record.csv")
    summer = days[days.index.strftime("%m-%d").to_series(days.index).between(*SEASON.split(":"))]
    hot = summer > THRESHOLD
    spell = (~hot | (summer.index.to_series().diff().dt.days != 1)).cumsum()[hot]
    summer[summer[hot].groupby(spell).idxmax()].to_csv(folder / "gp.csv")
    summer[summer.groupby(summer.index.year).idxmax()].to_csv(folder / "gev.csv")

    def sampled(package: str, model: str, *more: str) -> float:
        seconds, _, output = process(sys.executable, "-m", "benchmarks._samplers", package, model, folder, *more)
        draws = np.moveaxis(np.load(folder / "draws.npy"), -1, 0)
        return min(float(az.ess(one)) for one in draws) / (float(output) if more else seconds)

    for model in ("gp", "gev"):
        turns = [
            [sampled("bayes_heat", model, "again"), *(sampled(name, model) for name in PACKAGES)] for _ in range(3)
        ]
        again, ours, emcee, walk = np.median(turns, axis=0)
        print(
            f"{model}: {ours:.0f} effective draws a second, {ours / emcee:.1f} times pyextremes and "
            f"{ours / walk:.1f} times nsEVDx; a second fit, {again / emcee:.0f} times pyextremes"
        )


def job(folder: Path) -> None:
    print(f"import pymc, arviz: {bare_import():.1f} s")
    empty = {"BAYES_HEAT_CACHE": f"{folder}/a", "NUMBA_CACHE_DIR": f"{folder}/b"}
    empty["PYTENSOR_FLAGS"] = f"base_compiledir={folder}/c"
    runs = []

    def run(*options: object) -> None:
        runs.append(process(COMMAND, "run", RECORD, "--out", folder / "out", "--seed", 1, *options, **empty))

    for name, turns in (("cold", 1), ("warm", 5)):
        times = ratio(run, bare_import, turns)
        print(f"run, {name}: {times:.1f} times the import; {runs[-1][0]:.0f} s, {runs[-1][1]:.2f} GB")
    (with_nights := partial(run, "--model", "day_night"))()
    print(f"run of days and nights: {ratio(with_nights, bare_import, 3):.1f} times the import; {runs[-1][1]:.2f} GB")
    for name, command in (("--help", (COMMAND, "--help")), ("import", (sys.executable, "-c", "import bayes_heat"))):
        print(f"{name}: {ratio(partial(process, *command), bare_import, 3):.2f} times the import")
    DEFAULT.fit(bh.hot_spells(bh.example()))
    refit = partial(DEFAULT.fit, bh.hot_spells(bh.read(RECORD)))
    print(f"another station: {ratio(refit, bare_import, 3):.2f} times the import")


def questions(folder: Path) -> None:
    process(COMMAND, "run", RECORD, "--out", folder, "--seed", 1)
    ask = (COMMAND, "ask", folder / "fit.nc", "--statistic", "season_max", "--at-least", 38)
    commands = {
        "ask, one climate": (*ask, "--year", 2050),
        "ask, 50 years": (*ask, "--span", "2026:2075"),
        "now --fit": (
            COMMAND,
            "now",
            RECORD,
            "--fit",
            folder / "fit.nc",
            "--on",
            "1998-07-20",
            "--out",
            folder / "now",
        ),
        "simulate, 10,000 paths": (
            COMMAND,
            "simulate",
            folder / "fit.nc",
            "--paths",
            10_000,
            "--out",
            folder / "a.csv",
        ),
    }
    for name, command in commands.items():
        gigabytes = process(*command)[1]
        print(f"{name}: {ratio(partial(process, *command), bare_import, 3):.2f} times the import; {gigabytes:.2f} GB")


def each(folder: Path) -> None:
    files = sorted((DATA / "benchmark").glob("*.csv.gz"))[:STATIONS]
    process(COMMAND, "run", RECORD, "--out", folder / "warming-up")
    run = partial(process, COMMAND, "run", *files, "--each", "--no-reports", "--out", folder / "each", "--seed", 1)
    print(f"run --each on {len(files)} stations: {ratio(run, bare_import, 1) / len(files):.2f} imports for each")


def simulator(_: Path) -> None:
    fit = DEFAULT.fit(bh.hot_spells(bh.read(RECORD), season=SEASON), random_seed=1)
    years, rng = fit.data.years, np.random.default_rng(0)
    for generator, draw in (("spells", rng.random), ("daily", rng.standard_normal)):
        seasons = partial(fit.simulate, years=years, generator=generator)
        one, two = (seasons(cores=cores).waves("above=33,min_days=3").bands for cores in (1, 2))
        times = ratio(one, lambda draw=draw: [draw((400 * 50, 92)).size for _ in years], 3)
        print(f"{generator}: {times:.1f} times {draw.__name__}; two cores are {ratio(one, two, 3):.2f} times faster")
    # Each path has weather of its own in each year, so here no random number is used twice.
    paths = fit.simulate(years=years, generator="daily", paths=4000, cores=1).waves("above=33,min_days=3").statistics
    times = ratio(paths, lambda: [rng.standard_normal((4000, 92)).size for _ in years], 3)
    print(f"daily, by path: {times:.1f} times standard_normal")


def growth(_: Path) -> None:
    summer = bh.example().to_pandas()["tmax"]["1981":"2000"].to_numpy()
    ahead = partial(DEFAULT.fit(bh.hot_spells(bh.example()), random_seed=1).simulate, scenario="ssp245")

    def years(times: int) -> Callable[[], object]:
        series = pd.Series(np.tile(summer, times), pd.date_range(end="2020-12-31", periods=len(summer) * times))
        return lambda: DEFAULT.fit(bh.hot_spells(bh.read(series, units="C")), random_seed=1)

    def draws(times: int) -> Callable[[], object]:
        return partial(DEFAULT.fit, bh.hot_spells(bh.example()), draws=1000 * times, random_seed=1)

    def paths(times: int) -> Callable[[], object]:
        return lambda: ahead(years=range(2041, 2061), paths=5000 * times).waves(bh.Wave()).statistics()

    def climates(times: int) -> Callable[[], object]:
        return lambda: ahead(years=range(2100 - 15 * times, 2100)).waves(bh.Wave()).bands()

    def sites(times: int) -> Callable[[], object]:
        extremes = bh.field_extremes(simulated_field(round(12 * times**0.5), 70, 0))
        return lambda: bh.PooledGP().fit(extremes, random_seed=1).maps()

    for work, size in ((years, 1), (draws, 1), (paths, 1), (climates, 1), (sites, 1), (sites, 7)):
        small, large, peaks = work(size), work(10 * size), []
        small()
        times = ratio(large, small, 3 if size == 1 else 1)
        for task in (small, large):
            tracemalloc.start()
            task()
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        print(f"{work.__name__}, from {size} to {10 * size} times the least: {times:.1f} times the time, ", end="")
        print(f"{peaks[1] / peaks[0]:.1f} times the memory that Python allocates")


if __name__ == "__main__":
    warnings.simplefilter("ignore", bh.BayesHeatWarning)
    compileall.compile_dir(Path(bh.__file__).parent, quiet=1)  # as pip does, and as the baseline's libraries are
    for part in (peers, job, questions, each, simulator, growth):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
