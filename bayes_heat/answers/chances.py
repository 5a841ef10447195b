"""How rare heat is: the chances and return periods of waves, and the return levels of a statistic.

``Chances`` holds one event's chance in each climate, and ``WaveReturnPeriods`` the return periods of waves by length.
``RunChances`` gives the chance of a run of each length above each of many temperatures, all from one simulation.
``ReturnLevels`` holds the value of a statistic that is reached once in a given number of seasons, on average.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_heat.answers.samples import RARE, Chance, Samples
from bayes_heat.answers.simulated import FOR_A_TABLE, FOR_TABLES, Simulated, Simulator, each_climate
from bayes_heat.answers.statistics import Definitions, Measure, Row
from bayes_heat.base.display import Table, year_spans
from bayes_heat.base.errors import InputError
from bayes_heat.base.intervals import NINETY, Interval
from bayes_heat.base.jit import jit
from bayes_heat.base.messages import DEGREES, Message, advice, distinct, level_in_words
from bayes_heat.base.types import Array
from bayes_heat.base.units import from_celsius, in_units, parse_temperature, to_celsius
from bayes_heat.events.days import Days
from bayes_heat.events.observed_waves import length_warnings
from bayes_heat.events.spells import Spells
from bayes_heat.events.threshold import boundary
from bayes_heat.events.wave import Wave
from bayes_heat.inference.posterior import Posterior, spells_of
from bayes_heat.simulation.climates import Climates
from bayes_heat.simulation.covariate_paths import ClimateSpec, warming_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes


LENGTHS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 21)  # of runs, in days
_BEYOND_THE_RECORD = 3.0  # °C; a table's levels go at least this far
_MAX_BEYOND_THE_RECORD = 25.0  # °C; levels are prepared up to here
_DECIMALS = 8
_SAME_LEVEL = 1e-6  # °C
_SAME_WHEN_SHOWN = 0.05  # °C
_UNRESOLVED = Message(
    "Some chances have no interval, since too few simulated seasons differ. {}",
    advice("For one, give more replicates."),
    kind="no_interval",
)


@dataclass(frozen=True, eq=False, repr=False)
class Chances(Table):
    """The chance of an event in each season, with its 90% credible interval, and its return period in seasons.

    Where no simulated season held the event, ``is_bound`` is true: the chance is then an upper bound
    (95%), and the return period a lower one. ``mc_error`` is the Monte Carlo standard error of the chance. It is not
    part of the interval, which is NaN where it cannot be told from the simulation's noise.
    """

    # If the event is to pass a temperature: the words before it, and its value in °C.
    passing: tuple[str, float] | None = field(default=None, kw_only=True)

    def _shown(self) -> pd.DataFrame:
        # The return period of a span of years counts such spans, and would be read as seasons.
        return self._table.drop(columns="return_period") if "first_year" in self._table else self._table

    def plot(self, ax: "Axes | None" = None, *, units: str | None = None) -> "Axes":
        """Draw the chance through the years.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.
        units
            ``"C"`` or ``"F"``. By default the unit chosen with :class:`show`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from bayes_heat.answers.plots import plot_chances

        return plot_chances(self, ax, units)


@dataclass(frozen=True, eq=False, repr=False)
class WaveReturnPeriods(Table):
    """Seasons between those with a wave of at least ``days``, with a 90% credible interval.

    Where too few simulated seasons held one, ``is_bound`` is true and the period is a lower bound. ``mc_error`` is the
    Monte Carlo standard error of the period.
    """

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the return period against the length, for each climate.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from bayes_heat.answers.plots import plot_wave_periods

        return plot_wave_periods(self._table, self.interval, self.warnings, ax)


def chances_in(
    climates: Climates,
    chances: Iterable[Chance],
    about: Measure | Row,
    at_least: str | float,
    warnings: list[str],
    interval: Interval,
    span: Array | None = None,
    wave_in_words: str = "",
) -> Chances:
    """Tabulate a statistic's chance in each climate, or its one chance in a ``span`` of years."""
    event = f"{about.label.lower()}: at least"
    span_columns = {}
    if span is not None:
        event = f"once in {year_spans(span)}, {event}"
        span_columns = {"first_year": span[0]}
    table = climates.table([chance.row(interval) | span_columns] for chance in chances)
    wave_clause = Message("; a wave is {}", wave_in_words) if wave_in_words else ""
    warnings = warnings + unresolved_warnings(table, interval)
    if about.units != "°C":
        return Chances(table, f"{event} {at_least}" + wave_clause, warnings, interval=interval)
    level = parse_temperature(at_least)
    subject = f"{event} " + level_in_words(level) + wave_clause
    return Chances(table, subject, warnings, passing=(event, level), interval=interval)


def unresolved_warnings(table: pd.DataFrame, interval: Interval = NINETY) -> list[str]:
    return [_UNRESOLVED] if (table[interval.low].isna() & (table["chance"] < 1 - RARE)).any() else []


def wave_return_periods(
    fit: Posterior,
    wave: Wave | str,
    lengths: Sequence[int],
    warming: Iterable[float],
    shifts: Iterable[float],
    interval: Interval,
    covariates: Mapping[str, Any] | None,
) -> WaveReturnPeriods:
    """Simulate the last fitted year, and that year at each warming level and with each shift."""
    definitions = Definitions.from_fit(fit.model, spells_of(fit), wave)
    last = ClimateSpec(years=int(fit.data.years[-1]), covariates=covariates)
    specs = {str(last.years): last}
    specs |= {warming_name(level): last.at_warming(level) for level in warming}
    specs |= {f"shifted {shift:+g} °C": replace(last, shift=shift) for shift in shifts}
    climates = each_climate(Simulator.from_fit(fit, *specs.values()), [definitions["longest_wave"]], FOR_TABLES)
    return read_wave_periods(zip(specs, climates, strict=True), definitions, lengths, interval)


def read_wave_periods(
    climates: Iterable[tuple[str, Simulated]],
    definitions: Definitions,
    lengths: Sequence[int],
    interval: Interval = NINETY,
) -> WaveReturnPeriods:
    """The return periods by length and labelled climate, like Table 3 of Kyselý 2002."""
    longest_wave = definitions["longest_wave"]
    rows = []
    warnings = length_warnings(max(lengths, default=0), definitions.data)
    for label, seasons in climates:
        for days in lengths:
            chance = seasons.chance(longest_wave, days, FOR_A_TABLE)
            rows.append({"climate": label, "days": days} | chance.row(interval))
        warnings += seasons.source.warnings_for([longest_wave])
    table = pd.DataFrame(rows)
    # The interval and the Monte Carlo error are still those of the chance. Turn them into those of its inverse.
    with np.errstate(divide="ignore"):
        table[interval.low], table[interval.high] = 1 / table[interval.high], 1 / table[interval.low]
    table["mc_error"] = (table["mc_error"] * table["return_period"] ** 2).mask(table["is_bound"])
    columns = ["climate", "days", "return_period", interval.low, interval.high, "is_bound", "mc_error"]
    warnings = distinct(warnings + definitions.warnings)
    return WaveReturnPeriods(table[columns], definitions.wave_in_words, warnings, interval=interval)


def levels_of_wave(definitions: Definitions) -> list[float]:
    """The wave's threshold in °C, as a list. It is empty if the wave has no single threshold."""
    detector = definitions.detector
    return [detector.threshold.celsius] if detector and detector.threshold else []


def whole_degrees(data: Spells, units: str, also: Sequence[float] = (), reach: Sequence[float] = ()) -> Array:
    """The levels of a table, in °C.

    They are the threshold, and each whole degree from there to beyond the record and beyond all levels in ``reach``.
    Those of ``also`` that pass the threshold are added.
    """

    def counts_only_hot_days(level: float) -> bool:
        return _cut(level, data) >= data.threshold.boundary - _SAME_LEVEL

    tail = data.tail
    lowest = data.threshold.level
    highest = np.nanmax([np.nanmax(data.values) + _BEYOND_THE_RECORD, *tail.oriented(np.array(reach))])
    limits = from_celsius(tail.celsius(np.array([lowest, highest])), units)
    whole = to_celsius(np.arange(np.floor(limits.min()), np.ceil(limits.max()) + 1), units)
    levels = [level for level in tail.oriented(np.r_[whole, also]) if counts_only_hot_days(level)]
    # A threshold from readings that were converted from °F is nearly a whole degree, which then stands for it.
    has_threshold = np.isclose(levels, lowest, rtol=0, atol=_SAME_WHEN_SHOWN).any()
    if not has_threshold and counts_only_hot_days(lowest):
        levels.append(lowest)
    return tail.celsius(np.unique(np.round(levels, _DECIMALS)))


@dataclass(frozen=True, eq=False)
class SustainedHeat:
    """One statistic for each length of run, which answers for all temperatures at once.

    It takes the season's hottest run of that length, and counts the ``cuts`` that all of its days pass.
    That is a small count, so many seasons can be kept.
    """

    data: Spells
    cuts: Array  # oriented and rising

    @classmethod
    def from_spells(cls, data: Spells, also: Sequence[float]) -> "SustainedHeat":
        """Make cuts for the whole degrees of °C and °F, and for the levels of ``also``."""
        highest = data.tail.celsius(np.nanmax(data.values) + _MAX_BEYOND_THE_RECORD)
        levels = np.concatenate([whole_degrees(data, units, also, [highest]) for units in ("C", "F")])
        return cls(data, np.unique([_cut(level, data) for level in data.tail.oriented(levels)]))

    @cached_property
    def by_length(self) -> dict[int, Measure]:
        def cuts_passed(days: Days) -> Array:
            return _cuts_passed(days.by_season, self.cuts, LENGTHS[-1])

        def for_length(length: int) -> Measure:
            lowest = self.data.threshold.boundary
            return Measure("sustained", lambda days: days.cached(cuts_passed)[length - 1], lowest_needed=lowest)

        return {length: for_length(length) for length in LENGTHS if length <= self.data.season_lengths.min()}


@dataclass(frozen=True, eq=False)
class RunChances:
    """The chances of runs in some climates, whose seasons hold the statistics of ``heat``."""

    heat: SustainedHeat
    climates: Sequence[Simulated]

    def table(self, levels: Array) -> pd.DataFrame:
        """The columns of ``Seasons.chance``, for each climate, ``level`` in °C and least number of ``days``."""
        data = self.heat.data
        cuts = self.heat.cuts
        # A run lies above a level if it passes the level's cut and all lower ones.
        cuts_needed = {level: 1 + int(np.searchsorted(cuts, _cut(data.tail.oriented(level), data))) for level in levels}
        rows = []
        for seasons in self.climates:
            by_length = {days: seasons[statistic] for days, statistic in self.heat.by_length.items()}
            rows += seasons.climate_year.labelled(
                {"level": level, "days": days} | samples.chance(count).row()
                for level, count in cuts_needed.items()
                if count <= len(cuts)
                for days, samples in by_length.items()
            )
        return pd.DataFrame(rows)


def _cut(level: float, data: Spells) -> float:
    """The value that an unrounded, simulated day must pass to be recorded above an oriented level."""
    return boundary(level, data.readings, inclusive=False)


@jit
def _cuts_passed(seasons: Array, cuts: Array, longest: int) -> Array:
    """Count the cuts that the hottest run of each length passes: from (season, day) to (length - 1, season)."""
    counts = np.zeros((longest, len(seasons)), np.uint16)
    # The runs of one length that pass the lowest cut: the last day of each, and its coolest value.
    last_days = np.empty(seasons.shape[1] + 1, np.uint64)
    coolest = np.empty(seasons.shape[1] + 1)
    for season, days in enumerate(seasons):
        # The processor cannot predict a branch on the weather, so each run is written and some are overwritten.
        runs = np.uint64(0)
        for day in range(len(days)):
            last_days[runs], coolest[runs] = day, days[day]
            runs += np.uint64(days[day] > cuts[0])
        for length in range(longest):
            if not runs:
                break
            hottest = -np.inf
            longer_runs = np.uint64(0)
            for run in range(runs):
                hottest = max(hottest, coolest[run])
                next_day = last_days[run] + np.uint64(1)
                next_value = days[next_day] if next_day < len(days) else -np.inf
                last_days[longer_runs], coolest[longer_runs] = next_day, min(coolest[run], next_value)
                longer_runs += np.uint64(next_value > cuts[0])
            runs = longer_runs
            passed = 0
            for cut in cuts:
                passed += cut < hottest
            counts[length, season] = passed
    return counts


@dataclass(frozen=True, eq=False, repr=False)
class ReturnLevels(Table):
    """The temperature in °C that a season passes with a chance of one in ``period``: median and 90% interval.

    From simulated seasons, ``predictive`` is the highest reading that has this chance when all draws are averaged.
    Levels of another statistic are in its own ``units``.
    """

    units: str = field(default="°C", kw_only=True)

    def plot(self, ax: "Axes | None" = None, *, units: str | None = None, observed: pd.Series | None = None) -> "Axes":
        """Draw the levels: against the period for up to four years, and else against the year.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.
        units
            ``"C"`` or ``"F"``. By default the unit chosen with :class:`show`.
        observed
            Season maxima in °C by year, to draw as dots.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from bayes_heat.answers.plots import plot_return_levels

        return plot_return_levels(self, ax, units, observed)

    def _shown(self) -> pd.DataFrame:
        table = self.to_pandas()
        quantiles = list(self.interval.with_median)
        return table.assign(**in_units(table.filter([*quantiles, "predictive"]), self.units)[0])


def read_levels(
    climates: Iterable[Simulated], statistic: Measure, periods: Array, interval: Interval = NINETY
) -> ReturnLevels:
    rows, warnings = [], []
    for seasons in climates:
        samples = seasons[statistic]
        quantiles_by_period = samples.levels(periods, interval)
        predictive_levels = levels_to_plan_with(samples, statistic, periods)
        rows += seasons.climate_year.labelled(
            {"period": period, **quantiles, "predictive": level}
            for period, quantiles, level in zip(periods, quantiles_by_period, predictive_levels, strict=True)
        )
        warnings += seasons.source.warnings_for([statistic])
    table = pd.DataFrame(rows)
    table = table[[*table.columns.drop("predictive"), "predictive"]]
    units = DEGREES if statistic.is_temperature else statistic.units
    subject = Message("{} ({}), from simulated seasons, with {} interval", statistic.name, units, interval)
    return ReturnLevels(table, subject, distinct(warnings), interval=interval, units=statistic.units)


def levels_to_plan_with(samples: Samples, statistic: Measure, periods: Array) -> Array:
    """The posterior predictive return levels, as the nearest readings that the record could hold."""
    return statistic.reported(statistic.as_recorded(samples.predictive_levels(periods)))


def checked_periods(periods: Iterable[float] | float) -> Array:
    chosen = np.array(list(periods) if isinstance(periods, Iterable) else [periods])
    if chosen.dtype.kind == "f" and np.isposinf(chosen).any():
        raise InputError(
            "An infinite return period has no level. For the highest value possible, use fit.upper_bound()."
        )
    if not len(chosen) or chosen.dtype.kind not in "iuf" or not (chosen > 1).all():
        raise InputError(f"Return periods must be numbers of seasons above 1, like (10, 100), not {periods!r}.")
    return chosen
