"""The real records that studies use, from the folder that BAYES_HEAT_TEST_DATA names."""

import argparse
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import bayes_heat as bh
from bayes_heat.base.memory import keep_freed_memory

DATA = Path(os.environ.get("BAYES_HEAT_TEST_DATA", "set-BAYES_HEAT_TEST_DATA"))


def stations() -> dict[str, bh.Record]:
    paths = sorted((DATA / "stations").glob("*.csv"))
    if not paths:
        raise SystemExit("This study needs real records: set BAYES_HEAT_TEST_DATA.")
    return {path.stem: bh.read(path) for path in paths}


class Station(NamedTuple):
    """One of the 124 further stations."""

    number: int
    name: str
    file: str
    place: dict[str, float]

    @property
    def part(self) -> int:
        """Part 0 is the half that may be tuned on."""
        return self.number % 2

    def in_turn[T](self, choices: tuple[T, ...]) -> T:
        """The stations of each part take the choices in turn."""
        return choices[self.number // 2 % len(choices)]

    def read(self) -> bh.Record:
        return bh.read(DATA / "benchmark" / self.file, **self.place)


def benchmark_stations(part: int | None = None) -> list[Station]:
    if not (DATA / "benchmark.csv").is_file():
        raise SystemExit("This study needs real records: set BAYES_HEAT_TEST_DATA.")
    every = []
    for number, row in enumerate(pd.read_csv(DATA / "benchmark.csv").itertuples()):
        place = {} if pd.isna(row.lat) else {"lat": row.lat, "lon": row.lon}
        every.append(Station(number, f"{row.name} ({row.file.partition('.')[0]})", row.file, place))
    return [station for station in every if part in (None, station.part)]


def benchmark_records(part: int | None) -> Iterator[tuple[str, bh.Record]]:
    """The records of those stations, by name."""
    for station in benchmark_stations(part):
        yield station.name, station.read()


def _start_worker() -> None:
    warnings.simplefilter("ignore", bh.BayesHeatWarning)
    keep_freed_memory()


def on_all_cores[T, R](study: Callable[[T], R], cases: Iterable[T]) -> list[R]:
    """Each case runs in a process, so ``study`` should use one core."""
    with ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=_start_worker) as pool:
        return list(pool.map(study, cases))


def study_options(description: str | None, model: str = "default", season: str | None = None) -> argparse.Namespace:
    """The command line of a study of those stations."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--model", default=model)
    if season is not None:
        parser.add_argument("--season", default=season)
    parser.add_argument("--part", type=int, choices=(0, 1))
    parser.add_argument("--out", help="A CSV file for each station's figures.")
    return parser.parse_args()
