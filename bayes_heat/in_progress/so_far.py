"""The days seen so far, and the run of hot days that they end with."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_heat.base.errors import InputError
from bayes_heat.base.messages import option
from bayes_heat.base.types import Array
from bayes_heat.data.calendar import day_number, iso_dates, month_length, split_date
from bayes_heat.data.record import Record
from bayes_heat.data.season import Season
from bayes_heat.events.days import Days
from bayes_heat.events.spells import Spells
from bayes_heat.events.threshold import Threshold

NEARBY_DAYS = 15  # on each side of a date, for "this time of year"
_LEAST_SEEN = 0.8  # of those days, for a year to be ranked


class Run(NamedTuple):
    """``start`` is a day number, and ``peak`` is in °C."""

    start: int
    days: int
    peak: float


class Standing(NamedTuple):
    """A run's length or peak among earlier years. ``rank`` 1 is the most, at this time of year; ties come first."""

    rank: int
    years: int
    last_time: str | None  # the last day of any season, before this run, on which the record saw as much


@dataclass(frozen=True, eq=False)
class SeasonSoFar:
    """``fitted`` gives the season. ``record`` ends on the last day that is used."""

    fitted: Spells
    record: Record

    @property
    def last_day(self) -> int:
        return int(self.record.days[-1])

    @cached_property
    def year(self) -> int:
        return season_holding(self.last_day, self.fitted.season, self.record.calendar)

    def days(self, *, with_nights: bool = False) -> Days:
        """From the season's start to the last day."""
        record, tail, variable = self.record, self.fitted.tail, self.fitted.variable
        dates = np.arange(self.fitted.season.bounds(np.array([self.year]), record.calendar)[0][0], self.last_day + 1)
        nights = tail.oriented(record.on_days(dates, "tmin").values) if with_nights else None
        values = tail.oriented(record.on_days(dates, variable).values)
        return Days(values, ("day",), self.year, dates, record.calendar, tail, variable=variable, nights=nights)

    def run(self, threshold: Threshold) -> Run | None:
        values = self._oriented(self.record, self.record.days, threshold)
        if not (days := int(run_lengths(values > threshold.cut)[-1])):
            return None
        return Run(self.last_day - days + 1, days, float(self.fitted.tail.celsius(values[-days:].max())))

    def standings(self, run: Run, threshold: Threshold) -> dict[str, Standing]:
        """By ``length`` and ``peak``. The fitted record fills what this one lacks, since a new file may be short."""
        records, calendar = (self.record, self.fitted.record), self.record.calendar
        days = np.arange(min(run.start - 1, *(record.first_day for record in records)), run.start)
        own, fitted = (self._oriented(record, days, threshold) for record in records)
        values = np.where(np.isnan(own), fitted, own)
        lengths = np.where(np.isnan(values), np.nan, run_lengths(values > threshold.cut))
        year, month, day = (int(part) for part in split_date(self.last_day, calendar))
        years = np.arange(int(split_date(days[0], calendar)[0]), year)
        middles = day_number(years, month, np.minimum(day, month_length(years, month, calendar)), calendar)
        nearby = middles[:, None] + np.arange(-NEARBY_DAYS, NEARBY_DAYS + 1) - days[0]

        def standing(by_day: Array, size: float) -> Standing:
            near = np.where((nearby >= 0) & (nearby < len(by_day)), by_day.take(nearby, mode="clip"), np.nan)
            near = near[(~np.isnan(near)).mean(axis=1) >= _LEAST_SEEN]
            as_much = days[by_day >= size - 1e-6]
            last_time = iso_dates(as_much[-1], calendar)[0] if len(as_much) else None
            return Standing(int((near >= size - 1e-6).any(axis=1).sum()) + 1, len(near) + 1, last_time)

        return {"length": standing(lengths, run.days), "peak": standing(values, self.fitted.tail.oriented(run.peak))}

    def _oriented(self, record: Record, days: Array, threshold: Threshold) -> Array:
        return record.on_days(days, self.fitted.variable).oriented(self.fitted.tail).tied_to(threshold.level)


def run_lengths(is_hot: Array) -> Array:
    """For each day (the last axis), how many hot days in a row end with it."""
    count = np.cumsum(is_hot, axis=-1)
    return count - np.maximum.accumulate(np.where(is_hot, 0, count), axis=-1)


def season_holding(day: int, season: Season, calendar: str) -> int:
    years = int(split_date(day, calendar)[0]) + np.array([-1, 0, 1])
    first, last = season.bounds(years, calendar)
    if not len(holding := years[(first <= day) & (day <= last)]):
        raise InputError(
            f"The last day, {iso_dates(day, calendar)[0]}, lies outside the season, {season.in_words()}. Fit a season "
            f"that holds it ({option('season', 'year')} holds every day), "
            f"or replay a day of the season with {option('on')}."
        )
    return int(holding[0])


def ended_on(record: Record, variable: str, on: object) -> tuple[Record, list[str]]:
    """Up to its last reading on or before a date, with a warning if that is not the day that was meant."""
    meant = int(record.days[-1]) if on is None else _day(on, record.calendar)
    known = record.days[~np.isnan(record.of(variable).values) & (record.days <= meant)]
    date, first = iso_dates(np.array([meant, record.first_day]), record.calendar)
    if not len(known):
        raise InputError(
            f"The record has no reading up to {date}: it starts on {first}. Give {option('on')} a later date."
        )
    last = iso_dates(known[-1], record.calendar)[0]
    if on is not None and meant - known[-1] > NEARBY_DAYS:
        raise InputError(
            f"The record's last reading up to {date} is of {last}. Give newer data, or {option('on')} that date."
        )
    late = [f"There is no reading after {last}, up to {date}. So every figure is as of {last}."] * (last != date)
    set_aside = tuple(item for item in record.account.set_aside if item.date <= date)
    return replace(record, account=replace(record.account, set_aside=set_aside)).before(known[-1] + 1), late


def _day(on: object, calendar: str) -> int:
    match = re.match(r"(\d{4})-(\d\d?)-(\d\d?)(?!\d)", str(on).strip())
    year, month, day = map(int, match.groups()) if match else (0, 0, 0)
    if not (1 <= month <= 12 and 1 <= day <= month_length(year, month, calendar)):
        raise InputError(f"'{on}' is not a date. Write it like 2003-08-12.")
    return int(day_number(year, month, day, calendar))
