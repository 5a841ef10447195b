"""The chance of a run of so many days above each of many temperatures, all from one simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_heat.answers.simulated import Simulated
from bayes_heat.answers.statistics import Definitions, Measure
from bayes_heat.base.jit import jit
from bayes_heat.base.types import Array
from bayes_heat.base.units import from_celsius, to_celsius
from bayes_heat.events.days import Days
from bayes_heat.events.spells import Spells
from bayes_heat.events.threshold import boundary

LENGTHS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 21)
_MOST_BEYOND_THE_RECORD = 25.0  # °C; levels are prepared up to here
_BEYOND_THE_RECORD = 3.0  # °C
_DECIMALS, _SAME_LEVEL = 8, 1e-6
_SAME_WHEN_SHOWN = 0.05  # °C


def levels_of_wave(definitions: Definitions) -> list[float]:
    """In °C: one, or none."""
    detector = definitions.detector
    return [detector.threshold.celsius] if detector and detector.threshold else []


def whole_degrees(data: Spells, units: str, also: Sequence[float] = (), reach: Sequence[float] = ()) -> Array:
    """In °C: the threshold, and each whole degree from there to beyond the record and all levels to ``reach``.

    Those of ``also`` that pass the threshold are added.
    """
    tail, lowest = data.tail, data.threshold.level
    highest = np.nanmax([np.nanmax(data.values) + _BEYOND_THE_RECORD, *tail.oriented(np.array(reach))])
    ends = from_celsius(tail.celsius(np.array([lowest, highest])), units)
    whole = to_celsius(np.arange(np.floor(ends.min()), np.ceil(ends.max()) + 1), units)
    others = tail.oriented(np.r_[whole, also])
    known = [level for level in others if _cut(level, data) >= data.threshold.boundary - _SAME_LEVEL]
    # A threshold from readings that were converted from °F is nearly a whole degree, which then stands for it.
    if not np.isclose(known, lowest, rtol=0, atol=_SAME_WHEN_SHOWN).any():
        known += [lowest] if _cut(lowest, data) >= data.threshold.boundary - _SAME_LEVEL else []
    return tail.celsius(np.unique(np.round(known, _DECIMALS)))


@dataclass(frozen=True, eq=False)
class SustainedHeat:
    """For each length, a statistic: how many of the ``cuts`` are passed by all days of a season's best such run.

    That is a small count, so many seasons can be kept.
    """

    data: Spells
    cuts: Array  # oriented and rising

    @classmethod
    def of(cls, data: Spells, also: Sequence[float]) -> "SustainedHeat":
        """For the whole degrees of either unit, and for the levels of ``also``."""
        highest = data.tail.celsius(np.nanmax(data.values) + _MOST_BEYOND_THE_RECORD)
        levels = np.concatenate([whole_degrees(data, units, also, [highest]) for units in ("C", "F")])
        return cls(data, np.unique([_cut(level, data) for level in data.tail.oriented(levels)]))

    @cached_property
    def by_length(self) -> dict[int, Measure]:
        def cuts_passed(days: Days) -> Array:
            return _cuts_passed(days.by_season, self.cuts, LENGTHS[-1])

        def for_length(length: int) -> Measure:
            lowest = self.data.threshold.boundary
            return Measure("sustained", lambda days: days.remembered(cuts_passed)[length - 1], lowest_needed=lowest)

        return {length: for_length(length) for length in LENGTHS if length <= self.data.season_lengths.min()}


@dataclass(frozen=True, eq=False)
class RunChances:
    heat: SustainedHeat
    climates: Sequence[Simulated]

    def table(self, levels: Array) -> pd.DataFrame:
        """The columns of ``Seasons.chance``, for each climate, ``level`` in °C and least number of ``days``."""
        data, cuts = self.heat.data, self.heat.cuts
        needed = {level: 1 + int(np.searchsorted(cuts, _cut(data.tail.oriented(level), data))) for level in levels}
        rows = []
        for seasons in self.climates:
            by_length = {days: seasons[statistic] for days, statistic in self.heat.by_length.items()}
            rows += seasons.member.labelled(
                {"level": level, "days": days} | samples.chance(count).row()
                for level, count in needed.items()
                if count <= len(cuts)
                for days, samples in by_length.items()
            )
        return pd.DataFrame(rows)


def _cut(level: float, data: Spells) -> float:
    return boundary(level, data.readings, inclusive=False)


@jit
def _cuts_passed(seasons: Array, cuts: Array, longest: int) -> Array:
    """From (season, day) to (length - 1, season)."""
    found = np.zeros((longest, len(seasons)), np.uint16)
    best = np.empty(longest)  # by length - 1: the coolest day of the hottest run
    for season, days in enumerate(seasons):
        best[:] = -np.inf
        for start in range(len(days)):
            coolest = np.inf
            for later in range(min(longest, len(days) - start)):
                if not days[start + later] > cuts[0]:
                    break
                coolest = min(coolest, days[start + later])
                best[later] = max(best[later], coolest)
        passed = 0
        for later in range(longest - 1, -1, -1):  # a shorter run is at least as hot
            while passed < len(cuts) and best[later] > cuts[passed]:
                passed += 1
            found[later, season] = passed
    return found
