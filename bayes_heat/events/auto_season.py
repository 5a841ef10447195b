"""The season ``auto``: the shortest one that holds nine tenths of a station's hot days, now and in 2050."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from bayes_heat.base.types import Array
from bayes_heat.data.calendar import day_of_year, split_date
from bayes_heat.data.season import Season
from bayes_heat.data.warming import warming_prior
from bayes_heat.events.season_days import SeasonDays
from bayes_heat.events.threshold import Threshold

MAX_OUTSIDE = 0.1  # of the hot days
YEAR_TO_HOLD = 2050
_SCENARIO = "ssp585"  # the warmest, so that the season serves for all of them
_RECENT_SEASONS = 20
_MIN_SEASONS = 3  # for a long-term mean
_MIN_COVERED = 0.8  # of the years must have a reading on a date, or a season with it would leave many years out
_MIN_VARIANCE = 1e-6  # of season means, in °C²
_YEAR_DAYS = 365


def auto_season(peak: SeasonDays, threshold: Threshold) -> Season:
    """Widen the warmest 92 days, as far as the record's dates allow."""
    record = peak.record
    if len(peak.years) < _MIN_SEASONS:
        return peak.season
    first, last = peak.season.bounds(peak.years, record.calendar)
    days = (first + last)[:, None] // 2 + np.arange(_YEAR_DAYS) - _YEAR_DAYS // 2
    values = record.on_days(days, peak.variable).oriented(peak.tail).exact
    in_2050 = values + peak.tail.oriented(_expected_mean(peak) - peak.covariate("long_term_mean"))

    dates = day_of_year(days, record.calendar).ravel() - 1
    readings = np.bincount(dates, ~np.isnan(values).ravel(), _YEAR_DAYS)
    # A calendar of 360 days skips some single dates.
    is_covered = maximum_filter1d(readings, 3, mode="wrap") >= _MIN_COVERED * len(peak.years)
    hot_days = [np.bincount(dates, (table > threshold.boundary).ravel(), _YEAR_DAYS) for table in (values, in_2050)]
    return _shortest_holding(np.array(hot_days) / np.maximum(readings, 1), is_covered, peak.season)


def _expected_mean(peak: SeasonDays) -> float:
    """The season's mean in 2050, before any fit: that of the nearest seasons, with the warming to come."""
    recent = np.argsort(np.abs(peak.years - YEAR_TO_HOLD))[:_RECENT_SEASONS]
    means = peak.covariate("season_mean")[:, 0] - peak.site_offsets
    gmst = peak.covariates.gmst
    gmst_in_2050 = gmst.under(_SCENARIO, np.array([YEAR_TO_HOLD]), np.zeros(1))
    global_warming = gmst_in_2050 - gmst.at(peak.years[recent]).mean()
    return float(means[recent].mean() + _local_warming(peak, means) * global_warming.item())


def _local_warming(peak: SeasonDays, means: Array) -> float:
    """Local warming per °C of global warming: the slope of climate models, or the posterior mean if that is higher."""
    prior_slope, prior_sd = warming_prior(peak.record, peak.variable, peak.days)
    gmst = peak.covariate("gmst")[:, 0] - peak.covariate("gmst").mean()
    variance = max(np.var(np.diff(means)) / 2, _MIN_VARIANCE)
    precision = gmst @ gmst / variance + prior_sd**-2
    slope = (gmst @ means / variance + prior_slope / prior_sd**2) / precision
    return max(float(slope), prior_slope)


def _shortest_holding(hot_shares: Array, is_covered: Array, peak: Season) -> Season:
    """The shortest season around the peak that holds enough of the hot days in every climate.

    ``hot_shares`` is by (climate, date). Of equally short seasons, the one that holds most is taken.
    """
    peak_days, _ = peak.days(np.zeros(1, dtype=int), "noleap")
    in_peak = day_of_year(peak_days[0], "noleap") - 1
    spare = _YEAR_DAYS - len(in_peak)
    # The dates that could be added on each side, nearest first, up to the first that the record does not cover.
    before = (in_peak[0] - 1 - np.arange(spare)) % _YEAR_DAYS
    after = (in_peak[-1] + 1 + np.arange(spare)) % _YEAR_DAYS
    before = before[np.logical_and.accumulate(is_covered[before])]
    after = after[np.logical_and.accumulate(is_covered[after])]

    gained_before = np.cumulative_sum(hot_shares[:, before], axis=1, include_initial=True)
    gained_after = np.cumulative_sum(hot_shares[:, after], axis=1, include_initial=True)
    # By (climate, days added before, days added after).
    held = hot_shares[:, in_peak].sum(axis=1)[:, None, None] + gained_before[:, :, None] + gained_after[:, None]
    within_reach = hot_shares[:, np.unique(np.r_[before, in_peak, after])].sum(axis=1)[:, None, None]
    outside = np.max((within_reach - held) / np.where(within_reach > 0, within_reach, 1), axis=0)
    added = np.add.outer(np.arange(len(before) + 1), np.arange(len(after) + 1))
    cost = np.where((outside <= MAX_OUTSIDE) & (added <= spare), added + outside, np.inf)
    days_before, days_after = np.unravel_index(cost.argmin(), cost.shape)

    first_and_last = np.array([in_peak[0] - days_before, in_peak[-1] + days_after]) % _YEAR_DAYS
    _, months, days = (part.tolist() for part in split_date(first_and_last, "noleap"))
    return Season((months[0], days[0]), (months[1], days[1]), peak)
