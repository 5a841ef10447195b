"""Simulated copies of the fitted record: the same years, with the same days missing."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayes_heat.answers.seasons import as_dataset
from bayes_heat.answers.simulator import Simulator, lowest_needed
from bayes_heat.answers.statistics import Definitions, Measure
from bayes_heat.base.types import Array
from bayes_heat.events.days import Days
from bayes_heat.events.runs import DETAILED_ROWS, WAVE_ROWS, Rule, list_waves, wave_statistics
from bayes_heat.events.spells import Spells
from bayes_heat.events.threshold import Threshold
from bayes_heat.events.wave import Wave
from bayes_heat.generators.needs import makes_nights
from bayes_heat.inference.posterior import Posterior, spells_of
from bayes_heat.simulation.drivers import Request

_PATHS = 500


@dataclass(frozen=True, eq=False)
class Replicas:
    statistics: xr.Dataset  # by (path, year)
    observed: xr.Dataset  # the same of the record, by year
    length_counts: Array  # spells of each length from 1 up, by (path, length)
    lowest_known: float  # the oriented level above which every copy has its days


@dataclass(frozen=True)
class HighLevels:
    """Percentiles of a season's days, or their cold counterparts. Each lies between two readings."""

    p90: float
    p95: float
    p99: float

    @classmethod
    def of(cls, data: Spells) -> "HighLevels":
        given = (f"p{data.tail.percentile(percentile)}" for percentile in (90, 95, 99))
        readings = data.for_percentiles.readings
        return cls(*(Threshold.resolve(p, readings, inclusive=False, tail=data.tail).boundary for p in given))

    def statistics(self) -> list[Measure]:
        """Of the long, hot runs that a model can miss while it fits the spells."""
        rows = WAVE_ROWS + DETAILED_ROWS

        def of_runs(name: str, level: float, row: int) -> Measure:
            def read(days: Days) -> Array:
                return wave_statistics(
                    days.by_season, days.by_season, Rule.above(level, level, len(days.dates)), row + 1
                )[row]

            return Measure(name, read, lowest_needed=np.inf)

        return [
            of_runs("longest_above_p95", self.p95, rows.index("longest_wave")),
            of_runs("longest_above_p99", self.p99, rows.index("longest_wave")),
            of_runs("largest_excess_over_p90", self.p90, rows.index("largest_excess")),
        ]


def replicate_record(fit: Posterior, paths: int = _PATHS, wave: Wave | str | None = None) -> Replicas:
    data, width = spells_of(fit), fit.data.observed.shape[1]
    simulator, definitions = Simulator.of(fit, Request(years=data.years)), Definitions.of(fit.model, data, wave)
    statistics = definitions.statistics + HighLevels.of(data).statistics()
    with_nights = makes_nights(definitions.generator, data)
    observed = {year: data.season_days(place, with_nights=with_nights) for place, year in enumerate(data.years)}

    def read(days: Days) -> Array:
        days = days.seen_in(observed[days.year])
        counts = _length_counts(days.by_season, data.threshold.boundary, width)
        return np.array([*(statistic.read(days) for statistic in statistics), *counts.T], dtype=np.float32)

    lowest = lowest_needed(statistics)
    copies = np.array(simulator.paths(read, paths, lowest))
    record = np.array([read(days) for days in observed.values()])
    return Replicas(
        as_dataset(statistics, copies[:, :-width], ("path",), data.years),
        as_dataset(statistics, record[:, :-width, 0], (), data.years),
        copies[:, -width:].sum(axis=0).T,
        max(generator.known_above(data) for generator in simulator.generators(lowest)),
    )


def at_least_threshold(maxima: Any, data: Spells) -> Any:
    """A season with no hot day has no simulated maximum, so simulated and observed ones both count as the threshold."""
    return data.tail.celsius(np.fmax(data.tail.oriented(maxima), data.threshold.boundary))


def _length_counts(days: Array, cut: float, width: int) -> Array:
    joined = np.pad(days, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    start, end = list_waves(joined, joined, Rule.above(cut, cut, joined.size))[:, :2].astype(int).T
    cell = start // (days.shape[1] + 1) * width + end - start
    return np.bincount(cell, minlength=len(days) * width).reshape(len(days), width)
