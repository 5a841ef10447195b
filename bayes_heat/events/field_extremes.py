"""The extremes of a field: excesses over each site's threshold, or yearly maxima."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from bayes_heat.base.display import Described, Facts, counted
from bayes_heat.base.errors import InputError, listed, unknown
from bayes_heat.base.types import Array
from bayes_heat.base.units import parse_temperature
from bayes_heat.data.calendar import split_date
from bayes_heat.data.covariates import Covariates
from bayes_heat.data.rounding import TIE, detect_rounding
from bayes_heat.data.season import PEAK, WHOLE_YEAR, Season, Years, parse_years, warmest_season
from bayes_heat.data.sites import Field
from bayes_heat.data.sources import CovariateSource, SitesSource
from bayes_heat.data.sphere import distance
from bayes_heat.data.warming import local_linear
from bayes_heat.events.threshold import percentile_of
from bayes_heat.readers.covariates import as_covariates
from bayes_heat.readers.gridded.field import read_field

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MIN_EVENTS = 8  # with fewer, a site's own estimates are too poor to inform other sites
_MIN_SEASONS = 3  # with fewer, a site's threshold is too uncertain to map
_TREND_HALF_WIDTH = 10.5  # years
_FINEST_ROUNDING = 0.01  # °C; readings this fine count as exact
_MID_MONTH = 15  # a monthly value is in a season if this day is
_LONG_MONTHS = (1, 3, 5, 7, 8, 10, 12)
_MISSING_MONTH = -1e3  # °C; so cold that a month with no data is not chosen as warm


@dataclass(frozen=True, eq=False, repr=False)
class FieldExtremes(Described):
    """What pooled models are fitted to. Tables are by (site, time in the season). Made by :func:`field_extremes`."""

    field: Field
    season: Season
    times: Array  # indices in the field's time axis
    season_of: Array  # each time's index in ``years``
    years: Array
    thresholds: Array | None  # None for yearly maxima
    events: Array  # an excess or a maximum; NaN elsewhere
    resolution: float
    description: str
    covariates: Covariates
    kept_day: str | None = None  # of each run of hot days, "peak" or "first"; None unless the field is daily
    made_by: ClassVar[str] = "bh.field_extremes(field)"

    @property
    def values(self) -> Array:
        return self.field.values[:, self.times]

    @property
    def months(self) -> Array:
        return split_date(self.field.days[self.times], self.field.calendar)[1]

    @property
    def event_counts(self) -> Array:
        return (~np.isnan(self.events)).sum(axis=1)

    @property
    def exposure(self) -> Array:
        """Each site's observed time, in seasons."""
        return (~np.isnan(self.values)).sum(axis=1) / np.median(np.bincount(self.season_of))

    @property
    def is_mapped(self) -> Array:
        """Sites with enough data for a threshold of their own."""
        return (self.exposure >= _MIN_SEASONS) & (self.event_counts > 0)

    def covariate(self, name: str) -> Array:
        """The values of a covariate, by (time, 1)."""
        years = self.years[self.season_of]
        if name in self.covariates.series:
            return self.covariates.lookup(name, years, self.field.days[self.times, None], self.field.calendar)
        if name not in ("year", "gmst"):
            raise unknown("covariate of a trend", name, ["year", "gmst", *self.covariates.series])
        return (self.covariates.gmst.at(years) if name == "gmst" else years.astype(float))[:, None]

    def nearest_mapped(self, lat: float, lon: float) -> int:
        self.field.warn_if_far(lat, lon)
        apart = distance(self.field.sites["lat"], self.field.sites["lon"], lat, lon)
        return int(np.where(self.is_mapped, apart, np.inf).argmin())

    def by_season(self, table: Array) -> Array:
        """Sums over each season's times, along the last axis."""
        return np.add.reduceat(table, np.flatnonzero(np.diff(self.season_of, prepend=-1)), axis=-1)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        near: tuple[float, float] | None = None,
        against: str = "year",
        units: str | None = None,
    ) -> "Axes":
        """Draw the values and extremes of one site.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.
        near
            A (lat, lon). By default, the site with most events is drawn.
        against
            The covariate on the horizontal axis.
        units
            ``"C"`` or ``"F"``. By default the unit chosen with :class:`show`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from bayes_heat.events.plots import plot_site

        return plot_site(self, near, against, ax, units)

    def _facts(self) -> Facts:
        counts = self.event_counts
        mapped = self.is_mapped
        return [
            ("seasons", f"{counted(len(self.years), 'season')} of {self.season}, {self.years[0]}-{self.years[-1]}"),
            ("events", f"{self.description}; {np.median(counts[mapped]):.0f} at a typical site"),
            (
                "mapped",
                f"{mapped.sum():,} sites; {(~mapped).sum():,} masked, with under {_MIN_SEASONS} seasons or no event",
            ),
            (
                "too short to inform others",
                f"{(mapped & (counts < MIN_EVENTS)).sum():,}, with under {MIN_EVENTS} events",
            ),
        ]


def field_extremes(
    field: SitesSource,
    *,
    threshold: str | float = "p90",
    varying: bool = False,
    season: str | None = None,
    years: Years = None,
    events: str = "peak",
    covariates: CovariateSource = None,
) -> FieldExtremes:
    """Find the extremes at each site of a field. Yearly values are taken as maxima, and need no threshold.

    Parameters
    ----------
    threshold
        A percentile of each site's season, or a temperature.
    varying
        The threshold of Coelho et al. 2008: a local trend for each calendar month, raised by one constant
        until the percentile's share of values lies below it.
    events
        Of each run of days above the threshold, keep its ``"peak"`` or its ``"first"`` day.
    season, years, covariates
        As in :func:`hot_spells`. The default season is the warmest of the field's mean.
    field
        Anything that :func:`read_field` takes.

    Returns
    -------
    FieldExtremes
        What ``PooledGP`` is fitted to.
    """
    field = read_field(field)
    if events not in ("peak", "first"):
        raise unknown("events", events, ["peak", "first"])
    chosen_season, times, year = _season_times(field, season, years)
    season_years, season_of = np.unique(year, return_inverse=True)
    values = field.values[:, times]
    fullest_site = np.isnan(values).sum(axis=1).argmin()
    rounding = detect_rounding(values[fullest_site].astype(float).round(4), np.zeros_like(year))
    step, _ = rounding.usual_grid()

    if field.spacing == "yearly":
        thresholds = None
        event_values = values
        description = "yearly maxima"
    else:
        month = split_date(field.days[times], field.calendar)[1]
        thresholds = _thresholds(values, year, month, threshold, varying, step)
        event_values = np.where(values > thresholds, values - thresholds, np.nan)
        description = f"excesses over the time-varying {threshold}" if varying else f"excesses over {threshold}"
    kept_day = events if field.spacing == "daily" else None
    if kept_day is not None:
        follows_previous = np.diff(field.days[times], prepend=0) == 1
        event_values = _decluster(event_values, follows_previous, kept_day)
        description = f"{kept_day} {description}"

    extremes = FieldExtremes(
        field=field,
        season=chosen_season,
        times=times,
        season_of=season_of,
        years=season_years,
        thresholds=thresholds,
        events=event_values,
        resolution=step,
        description=description,
        covariates=as_covariates(covariates),
        kept_day=kept_day,
    )
    if not (extremes.is_mapped & (extremes.event_counts >= MIN_EVENTS)).any():
        raise InputError(
            f"No site has {MIN_EVENTS} {description} (the most is {extremes.event_counts.max()}). "
            "Lower the threshold, or use more years."
        )
    return extremes


def _chosen_season(field: Field, season: str | None) -> Season:
    if field.spacing == "yearly":
        return WHOLE_YEAR
    if season is not None and season != PEAK:
        return Season.parse(season)
    if field.spacing == "daily":
        return warmest_season(field.days, field.mean_anomaly, field.calendar)
    return _warmest_three_months(split_date(field.days, field.calendar)[1], field.mean_anomaly)


def _warmest_three_months(month: Array, values: Array) -> Season:
    usual = np.array([np.nanmean(values[month == m]) if (month == m).any() else _MISSING_MONTH for m in range(1, 13)])
    start = int((usual + np.roll(usual, -1) + np.roll(usual, -2)).argmax())  # January is 0
    first_month = start + 1
    last_month = (start + 2) % 12 + 1
    return Season((first_month, 1), (last_month, 31 if last_month in _LONG_MONTHS else 30))


def _season_times(field: Field, season: str | None, years: Years) -> tuple[Season, Array, Array]:
    """The season, the indices of the times in it, and the year in which each one's season starts."""
    chosen_season = _chosen_season(field, season)
    year, month, day = split_date(field.days, field.calendar)
    date = month * 100 + (_MID_MONTH if field.spacing == "monthly" else day)  # 16 June is 616
    from_start = date >= chosen_season.start[0] * 100 + chosen_season.start[1]
    until_end = date <= chosen_season.end[0] * 100 + chosen_season.end[1]
    if chosen_season.start <= chosen_season.end:
        inside = from_start & until_end
        season_year = year
    else:  # the season crosses New Year
        inside = from_start | until_end
        season_year = np.where(until_end, year - 1, year)
    first_year, last_year = (0, 9999) if years is None else parse_years(years)
    times = np.flatnonzero(inside & (season_year >= first_year) & (season_year <= last_year))
    if not len(times):
        raise InputError(
            f"The field ({listed(year[[0, -1]])}) has no value in that season of those years. Change them."
        )
    return chosen_season, times, season_year[times]


def _thresholds(values: Array, year: Array, month: Array, threshold: str | float, varying: bool, step: float) -> Array:
    """The threshold at each site and time. ``step`` is the rounding step of the values."""
    probability = percentile_of(threshold)
    if varying and probability is None:
        raise InputError("A time-varying threshold needs a percentile, like p95.")
    trend = _local_trends(values, year, month) if varying else np.zeros((len(values), 1), dtype=np.float32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # sites with no value in the season are masked later
        if probability:
            # In single precision, the last digit would depend on NumPy's version.
            by_site = [np.nanquantile(of_site.astype(float), probability) for of_site in values - trend]
            level = np.array(by_site, values.dtype)[:, None]
        else:
            level = np.full((len(values), 1), parse_temperature(threshold))
    if not varying and step > _FINEST_ROUNDING:
        # Half a step above the highest reading that does not pass, so that rounding does not bias the excesses.
        highest = np.fmax.reduce(np.where(values <= level + TIE, values, np.nan), axis=1, keepdims=True)
        level = np.fmax(highest, level - step) + step / 2
    return np.broadcast_to((trend + level).astype(np.float32), values.shape)


def _local_trends(values: Array, year: Array, month: Array) -> Array:
    """A local line over 20 years, for each site and calendar month."""
    trends = np.full(values.shape, np.nan, dtype=np.float32)
    for number in np.unique(month):
        columns = np.flatnonzero(month == number)
        years, starts, year_index = np.unique(year[columns], return_index=True, return_inverse=True)
        observed = ~np.isnan(values[:, columns])
        counts = np.add.reduceat(observed, starts, axis=1)
        means = np.add.reduceat(np.nan_to_num(values[:, columns]), starts, axis=1) / np.maximum(counts, 1)
        # Sites that have the same years are smoothed together.
        patterns, group = np.unique(counts > 0, axis=0, return_inverse=True)
        smooth = np.full(means.shape, np.nan)
        for index, pattern in enumerate(patterns):
            if pattern.any():
                cells = np.ix_(group == index, pattern)
                smooth[cells] = local_linear(years[pattern], means[cells].T, _TREND_HALF_WIDTH).T
        trends[:, columns] = smooth[:, year_index]
    return trends


def _decluster(excesses: Array, follows_previous: Array, keep: str) -> Array:
    """Keep one excess of each run of hot days: that of its ``"peak"`` or of its ``"first"`` day."""
    hot = ~np.isnan(excesses)
    starts = hot & ~(np.roll(hot, 1, axis=1) & follows_previous)
    run_starts = np.flatnonzero(starts[hot])
    declustered = np.full(excesses.shape, np.nan, dtype=np.float32)
    if keep == "peak" and len(run_starts):
        # A run's peak is filed under its first day, whose covariates it takes.
        declustered[starts] = np.maximum.reduceat(excesses[hot], run_starts)
    else:
        declustered[starts] = excesses[starts]
    return declustered
