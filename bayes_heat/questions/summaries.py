"""The rows of an answer for one statistic in one climate."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayes_heat.answers.attribution import ratio_interval
from bayes_heat.answers.estimates import Chance
from bayes_heat.answers.samples import Samples
from bayes_heat.answers.statistics import Measure
from bayes_heat.base.intervals import NINETY
from bayes_heat.base.types import Array
from bayes_heat.questions.question import AskedClimate
from bayes_heat.questions.source import DRAWS, Source

type Row = dict[str, Any]

_LEVELS = np.array([0.05, 0.5, 0.95])
_BATCHES = 10
_LEAST_IN_A_YEAR = 25  # replicates; so all long spans have the same seasons in the years that they share
# With fewer events than the first number for each draw, extreme seasons are simulated so many times as often.
_EVENTS_FOR_A_CHANCE, _EVENTS_FOR_A_RATIO, _FURTHER = 1, 10, (2, 8)


def replicates_a_year(replicates: int, climate: AskedClimate) -> int:
    least = _LEAST_IN_A_YEAR * min(replicates, 1000) // 1000
    return max(math.ceil(replicates / climate.year_count), least, 4)


@dataclass(frozen=True, eq=False)
class Simulated:
    """One statistic's seasons in one climate, and further ones for a value that they seldom reach."""

    source: Source
    climate: AskedClimate
    measure: Measure
    samples: Samples
    _further: dict[int, Samples] = field(default_factory=dict)

    def further(self, factor: int) -> Samples:
        if factor not in self._further:
            replicates = replicates_a_year(factor * self.source.replicates, self.climate)
            self._further[factor] = self.source.samples(self.climate, [self.measure], replicates, tilted=True)[0]
        return self._further[factor]


def resolved(least: float, events: int, *climates: Simulated) -> list[Samples]:
    """Climates that are compared are simulated alike, so that they have the same luck."""

    def fewest(samples: Sequence[Samples]) -> float:
        return min(one.chance(least).events for one in samples)

    found = [one.samples for one in climates]
    for factor in _FURTHER:
        if fewest(found) >= events * DRAWS:
            break
        further = [one.further(factor) for one in climates]
        found = further if fewest(further) >= fewest(found) else found
    return found


def summarise(
    own: Simulated, other: Simulated | None, reached: Sequence[tuple[float, float]], periods: Array
) -> Iterator[Row]:
    """``reached`` holds each value as it is shown, and the oriented number that a season must reach."""
    yield _mean_row(own)
    yield _season_row(own)
    for value, least in reached:
        (enough,) = resolved(least, _EVENTS_FOR_A_CHANCE, own)
        yield _chance_row("chance", value, enough.chance(least))
        if own.climate.is_span:
            yield _chance_row("at_least_once", value, enough.at_least_once(least))
    if len(periods):
        yield from _level_rows(own, periods)
    if other is not None:
        yield _change_row(own, other)
        for value, least in reached:
            yield _ratio_row(value, least, own, other)


def _mean_row(own: Simulated) -> Row:
    low, _, high = own.samples.mean(_LEVELS)
    error = _mc_error(lambda draws: own.samples.of_draws(draws).average())
    return _row("mean", np.nan, own.samples.average(), low, high, own.measure.units, error)


def _season_row(own: Simulated) -> Row:
    low, middle, high = own.samples.season(_LEVELS)
    error = _mc_error(lambda draws: own.samples.of_draws(draws).season(_LEVELS)[1], _step_of_counts(own.samples))
    return _row("season", np.nan, middle, low, high, own.measure.units, error)


def _chance_row(quantity: str, at: float, chance: Chance) -> Row:
    found = chance.row()
    if found["is_bound"]:
        return _row(quantity, at, found["chance"], np.nan, np.nan, "", np.nan) | {"note": "upper_bound"}
    error = _mc_error(lambda draws: chance.values[draws].mean())
    return _row(quantity, at, found["chance"], found["q05"], found["q95"], "", error)


def _level_rows(own: Simulated, periods: Array) -> Iterator[Row]:
    measure, samples = own.measure, own.samples
    step = measure.grid[0] if measure.grid else _step_of_counts(samples)
    for period, ends in zip(periods, samples.levels(periods, NINETY), strict=True):

        def level(draws: slice, period: float = period) -> float:
            (oriented,) = samples.of_draws(draws).predictive_levels(np.array([period]))
            return float(measure.reported(measure.as_recorded(oriented)))

        error = _mc_error(level, step)
        yield _row("level", period, level(slice(None)), ends["q05"], ends["q95"], measure.units, error)


def _change_row(own: Simulated, other: Simulated) -> Row:
    change, low, high = own.samples.change(other.samples, NINETY)
    error = _mc_error(lambda draws: own.samples.of_draws(draws).change(other.samples.of_draws(draws), NINETY)[0])
    return _row("change", np.nan, change, low, high, own.measure.units, error)


def _ratio_row(at: float, least: float, own: Simulated, other: Simulated) -> Row:
    here, there = resolved(least, _EVENTS_FOR_A_RATIO, own, other)
    by_draw = here.ratio(there, least)
    ratio = ratio_interval(by_draw)
    low, high = ratio["q05"], ratio["q95"]
    if np.isnan(ratio["q50"]) or (low == 0 and np.isinf(high)):
        low = high = np.nan
    error = _mc_error(lambda draws: ratio_interval(by_draw[draws])["q50"])
    return _row("ratio", at, ratio["q50"], low, high, "", error)


def _mc_error(value_from: Callable[[slice], float], step: float = 0.0) -> float:
    """By batches of draws, so it holds the choice of draws and their weather. It is NaN if a batch gives no value.

    A value that is rounded to a ``step`` can jump by a whole one, if the batches do not all agree.
    """
    size = DRAWS // _BATCHES
    values = np.array([value_from(slice(start, start + size)) for start in range(0, DRAWS, size)])
    if not np.isfinite(values).all():
        return np.nan
    if np.ptp(values) == 0:
        return 0.0
    return float(np.sqrt(values.var(ddof=1) / _BATCHES + step**2 / 12))


def _step_of_counts(samples: Samples) -> float:
    known = samples.values[np.isfinite(samples.values)]
    return 1.0 if np.array_equal(known, known.round()) else 0.0


def _row(quantity: str, at: float, value: float, low: float, high: float, unit: str, error: float) -> Row:
    numbers = {"at": at, "value": value, "q05": low, "q95": high, "mc_error": error}
    return {"quantity": quantity, **numbers, "unit": unit, "note": ""}
