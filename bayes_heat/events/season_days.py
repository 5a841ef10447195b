"""A record's complete seasons as a table of season by day, with the covariates that formulas may use.

Some covariates need no file: those of the calendar, and those computed from the record itself.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from bayes_heat.base.display import Described, Facts, counted, year_spans
from bayes_heat.base.errors import InputError, listed
from bayes_heat.base.types import Array
from bayes_heat.data.calendar import day_of_year, split_date
from bayes_heat.data.covariates import Covariates
from bayes_heat.data.humidity import INDICES
from bayes_heat.data.record import Record
from bayes_heat.data.rounding import Readings
from bayes_heat.data.season import Season, Years, resolve_season
from bayes_heat.data.sources import CovariateSource, RecordSource
from bayes_heat.data.tail import Tail
from bayes_heat.data.warming import local_linear
from bayes_heat.readers.covariates import as_covariates
from bayes_heat.readers.read import read

HARMONICS = ("cos1", "sin1", "cos2", "sin2", "cos3", "sin3")
CALENDAR = ("day_of_year", *HARMONICS)
# In simulated seasons these come from the climate slot.
LOCAL = ("season_mean", "mean31", "long_term_mean")
# The names under which a simulated season holds those of its nights.
AT_NIGHT = {name: f"{name}_at_night" for name in LOCAL}
# The seasonal cycle: how much warmer than the season's mean a time of year usually is.
SEASONAL_CYCLE = "seasonal_course"
# In a simulated year: the factor on each day's departure from its season's mean, from amplified warming of extremes.
STRETCH = "stretch of departures"
RUNNING_DAYS = 31
_DAYS_IN_A_PART = 10
_MAX_PARTS = 24
_DAYS_FOR_A_BEND = 120  # the seasonal cycle is a parabola over so many days
_LONG_TERM_SHARE = 0.3  # of the seasons, in each local fit of the long-term mean


def calendar_covariate(name: str, days: Array, calendar: str) -> Array:
    """The day of the year, or one of its harmonics, such as ``cos2``."""
    day = day_of_year(days, calendar).astype(float)
    if name == "day_of_year":
        return day
    cos_or_sin = getattr(np, name[:3])
    harmonic = int(name[3])
    return cos_or_sin(2 * np.pi * harmonic * day / 365)


def parts_of_season(days: int) -> Array:
    """The part that each day lies in. The seasonal cycle is level in a part, so fitting and simulating stay cheap."""
    parts = min(max(round(days / _DAYS_IN_A_PART), 2), _MAX_PARTS, days)
    return np.arange(days) * parts // days


def seasonal_course(data: "SeasonDays") -> Array:
    """The seasonal cycle in °C, by part of the season: a polynomial through the departures from each season's mean."""
    values = data.tail.celsius(data.readings.values)
    departures = values - np.nanmean(values, axis=1, keepdims=True)
    day = np.nonzero(data.observed)[1]
    parts = parts_of_season(values.shape[1])
    degree = min(2 * math.ceil(len(parts) / _DAYS_FOR_A_BEND), len(parts) - 1)
    smooth = np.polynomial.Legendre.fit(day, departures[data.observed], degree)(np.arange(len(parts)))
    return np.bincount(parts, smooth) / np.bincount(parts)


def local_covariate(name: str, data: "SeasonDays") -> Array:
    """One of the ``LOCAL`` covariates for the fitted seasons, in °C."""
    means = data.tail.celsius(np.nanmean(data.readings.values, axis=1))
    if name == "season_mean":
        return means[:, None]
    if name == "long_term_mean":
        # Lowess over the nearest 30% of the seasons, as in Abaurrea et al. 2007.
        apart = np.sort(np.abs(data.years[:, None] - data.years), axis=1)
        half_widths = apart[:, max(int(_LONG_TERM_SHARE * len(means)), 2)] + 0.5
        return (local_linear(data.years, means - data.site_offsets, half_widths) + data.site_offsets)[:, None]
    values = pd.Series(data.record.of(data.variable).values)
    running = values.rolling(RUNNING_DAYS, center=True, min_periods=1).mean().interpolate().to_numpy()
    return running[np.clip(data.days - data.record.first_day, 0, len(running) - 1)]


@dataclass(frozen=True, eq=False, repr=False)
class SeasonDays(Described):
    """The complete seasons of one variable of a record. Its tables are by (season, day)."""

    record: Record
    variable: str
    season: Season
    years: Array
    left_out: tuple[int, ...]
    covariates: Covariates
    tail: Tail = field(default=Tail.UPPER, kw_only=True)  # the readings are oriented by it
    breaks: tuple[int, ...] = field(default=(), kw_only=True)  # the first season at each new site
    made_by: ClassVar[str] = "bh.hot_spells(record)"

    def __post_init__(self) -> None:
        if clashes := self.covariates.series.keys() & {*LOCAL, *CALENDAR, SEASONAL_CYCLE}:
            raise InputError(f"'{clashes.pop()}' is a built-in covariate. Give yours another name.")

    @cached_property
    def _layout(self) -> tuple[Array, Array]:
        """The day numbers, and whether each lies in its season. Seasons may differ in length by a leap day."""
        return self.season.days(self.years, self.record.calendar)

    @property
    def days(self) -> Array:
        return self._layout[0]

    @property
    def season_lengths(self) -> Array:
        """The days in each season."""
        return self._layout[1].sum(axis=1)

    @cached_property
    def readings(self) -> Readings:
        readings = self.record.on_days(self.days, self.variable).oriented(self.tail)
        _, in_season = self._layout
        return Readings(np.where(in_season, readings.values, np.nan), readings.step, readings.origin)

    @cached_property
    def observed(self) -> Array:
        """Whether each day has a reading, by (season, day)."""
        return ~np.isnan(self.readings.values)

    @property
    def for_percentiles(self) -> "SeasonDays":
        """The days of which a level such as p95 is a percentile: these, or those of the season's peak."""
        return self if self.season.peak is None else self._peak_days

    @cached_property
    def _peak_days(self) -> "SeasonDays":
        peak = self.season.peak or self.season
        years = np.union1d(self.years, self.left_out).astype(int)
        complete = peak.complete_years(self.record, self.variable, years)
        return SeasonDays(self.record, self.variable, peak, complete, (), self.covariates, tail=self.tail)

    @property
    def resolution(self) -> float:
        """The usual rounding step, in °C."""
        return self.readings.usual_grid()[0]

    @property
    def steps(self) -> dict[str, int]:
        """A covariate for each break that parts the seasons. It is 1 before the break, and 0 at the latest site."""
        by_position = {int(np.searchsorted(self.years, year)): year for year in self.breaks}
        return {f"before_{year}": year for position, year in by_position.items() if 0 < position < len(self.years)}

    @property
    def step_columns(self) -> Array:
        """Those covariates by (season, break)."""
        return (self.years[:, None] < np.array(list(self.steps.values()))).astype(float)

    @cached_property
    def site_offsets(self) -> Array:
        """By season, the °C by which its site was warmer than the latest one: least squares, beside global warming."""
        if not self.steps:
            return np.zeros(len(self.years))
        design = np.c_[np.ones(len(self.years)), self.covariate("gmst"), self.step_columns]
        coefficients = np.linalg.lstsq(design, self.covariate("season_mean")[:, 0])[0]
        return self.step_columns @ coefficients[2:]

    @property
    def covariate_names(self) -> list[str]:
        return list(
            dict.fromkeys(["year", "gmst", *self.covariates.series, *LOCAL, *CALENDAR, SEASONAL_CYCLE, *self.steps])
        )

    def covariate(self, name: str, years: Array | None = None) -> Array:
        """Give the values of a covariate.

        Parameters
        ----------
        name
            Such as ``"gmst"``, ``"season_mean"`` or one of your own.
        years
            By default the seasons of these data.

        Returns
        -------
        numpy.ndarray
            By (season, day), or (season, 1) if they hold for a whole season.
        """
        if years is None:
            if name not in self._in_own_years:
                values = local_covariate(name, self) if name in LOCAL else self._covariate_in(self.years, name)
                self._in_own_years[name] = values
            return self._in_own_years[name].copy()
        return self._covariate_in(years, name)

    def _covariate_in(self, years: Array, name: str) -> Array:
        if name in LOCAL:
            lacking = np.setdiff1d(years, self.years)
            if len(lacking):
                raise InputError(
                    f"'{name}' is known only for fitted seasons, not {year_spans(lacking)}. Use a HotSpellModel."
                )
            return self.covariate(name)[np.searchsorted(self.years, years)]
        if name in self.steps:
            return (years < self.steps[name]).astype(float)[:, None]
        if name == "year":
            return years.astype(float)[:, None]
        if name == "gmst":
            return self.covariates.gmst.at(years)[:, None]
        days, _ = self.season.days(years, self.record.calendar)
        if name == SEASONAL_CYCLE:
            # A season longer than the fitted ones ends with their last part.
            fitted_length = self.days.shape[1]
            parts = parts_of_season(fitted_length)[np.minimum(np.arange(days.shape[1]), fitted_length - 1)]
            return np.broadcast_to(self.cycle_by_part[parts], days.shape)
        if name in CALENDAR:
            return calendar_covariate(name, days, self.record.calendar)
        return self.covariates.lookup(name, years, days, self.record.calendar)

    @cached_property
    def cycle_by_part(self) -> Array:
        return seasonal_course(self)

    def varies_only_by_part(self, covariates: Iterable[str]) -> bool:
        """Whether no covariate but the seasonal cycle changes within a season."""
        monthly_or_daily = [name for name, series in self.covariates.series.items() if series.index.nlevels > 1]
        by_day = {"mean31", *CALENDAR, *monthly_or_daily}
        return not by_day.intersection(covariates)

    @cached_property
    def _in_own_years(self) -> dict[str, Array]:
        """The covariates that were asked for so far. A simulation asks for them in each block of seasons."""
        return {}

    def in_season(self, season: Season, years: Years) -> Self:
        """The same record's complete seasons of other dates."""
        all_seasons = replace(self, season=season, years=season.years_in(self.record, years), left_out=())
        return all_seasons._with_years(season.complete_years(self.record, self.variable, all_seasons.years))

    def _as_fields(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(SeasonDays)}

    def _with_years(self, years: Array) -> Self:
        """Keep these seasons, and list the others as left out."""
        dropped = np.setdiff1d(self.years, years).tolist()
        return replace(self, years=years, left_out=tuple(sorted({*self.left_out, *dropped})))

    def _facts(self) -> Facts:
        span = f"{counted(len(self.years), 'season')} of {self.season}, {self.years[0]}-{self.years[-1]}"
        facts = [("record", f"{self.record.name} ({self.variable})"), ("seasons", span)]
        if self.season.peak is not None:
            facts.append(("percentiles", f"of the season's peak, {self.season.peak}"))
        if self.variable in INDICES and self.variable not in self.record.variables:
            facts.append(("index", self.record.humidity.method(self.variable, *self.record.extremes)))
        if self.left_out:
            facts.append(("left out", f"{year_spans(self.left_out)} (over a tenth of the days missing)"))
        if missing := int(self.season_lengths.sum() - self.observed.sum()):
            facts.append(("gaps", f"{counted(missing, 'day')} missing in the seasons used"))
        if self.breaks:
            used = listed(self.steps.values()) or "none within these seasons"
            facts.append(("breaks", f"{used} (the first season at each new site)"))
        if self.covariates.series:
            facts.append(("covariates", ", ".join(self.covariates.series)))
        return facts


def season_days(
    data: RecordSource,
    season: str | Season | None,
    years: Years,
    covariates: CovariateSource,
    variable: str | None = None,
    tail: Tail = Tail.UPPER,
) -> SeasonDays:
    record = read(data)
    if record.is_yearly:
        raise InputError("This record holds yearly values, and daily ones are needed. Use bh.block_maxima with it.")
    variable = variable or record.variables[0]
    season = resolve_season(season, record, years, tail, variable)
    all_seasons = SeasonDays(
        record, variable, season, season.years_in(record, years), (), as_covariates(covariates), tail=tail
    )
    return all_seasons._with_years(season.complete_years(record, variable, all_seasons.years))


def checked_breaks(breaks: Iterable[int] | int | None, record: Record) -> tuple[int, ...]:
    """The years of the breaks, in order. Each must lie within the record."""
    years: list[Any]
    if breaks is None:
        years = []
    elif isinstance(breaks, Iterable) and not isinstance(breaks, str):
        years = list(breaks)
    else:
        years = [breaks]
    first, last = split_date(record.days[[0, -1]], record.calendar)[0]
    for year in years:
        if not isinstance(year, int | np.integer) or not first < year <= last:
            raise InputError(
                f"A break is the first year at a new site, and {year!r} is not a year from {first + 1} to {last}, "
                "which the record spans. Correct it, or leave it out."
            )
    return tuple(sorted({int(year) for year in years}))
