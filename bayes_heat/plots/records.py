"""Observations, before any fit."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from bayes_heat._errors import unknown
from bayes_heat._types import Array
from bayes_heat.data.calendar import day_of_year, split_date
from bayes_heat.data.climate_runs import ClimateRuns
from bayes_heat.data.record import Record
from bayes_heat.data.warming import local_linear
from bayes_heat.events.days import season_days
from bayes_heat.events.field_extremes import FieldExtremes
from bayes_heat.events.maxima import Maxima
from bayes_heat.events.season import WHOLE_YEAR, Years, days_within
from bayes_heat.events.spells import Spells
from bayes_heat.plots.style import BLUE, GREY, INK, ORANGE, RED, SKY, axes, finish, in_units
from bayes_heat.simulation.local import in_seasons, scale_to_record

_SMOOTHING_YEARS = 15


def plot_record(record: Record, season: str | None, years: Years, ax: Axes | None, units: str) -> Axes:
    ax = axes(ax)
    if season is not None:
        days = season_days(record, season, years, None)
        means, label = in_units(days.covariate("season_mean")[:, 0], "°C", units)
        _dots_and_smooth(ax, days.years, means, BLUE, record.name)
        return finish(ax, "Year", f"Mean {days.variable}, {days.season.in_words()} ({label})", legend="above")
    shown = days_within(record, None, years)
    style: dict[str, Any] = {"marker": "." if record.is_yearly else "", "linewidth": 0.8 if shown.sum() < 2000 else 0.2}
    for variable, colour in zip(record.variables, (RED, SKY, ORANGE), strict=False):
        values, label = in_units(record.of(variable).values[shown], "°C", units)
        ax.plot(_in_years(record.days[shown], record.calendar), values, color=colour, label=variable, **style)
    ax.ticklabel_format(axis="x", useOffset=False)
    finish(ax, "Year", f"Temperature ({label})", legend="above")
    for line in getattr(ax.get_legend(), "get_lines", list)():
        line.set_linewidth(2)
    return ax


def plot_spells(spells: Spells, ax: Axes | None, units: str) -> Axes:
    ax, runs = axes(ax), spells.runs
    peaks, label = in_units(spells.sign * runs.peak, "°C", units)
    ends = np.stack([np.c_[day + 0.5, spells.years[runs.season]] for day in (runs.start, runs.start + runs.length)], 1)
    colours = ListedColormap(colormaps["plasma"](np.linspace(0.85, 0, 64)[:: spells.sign]))  # yellow is lost on white
    width = min(200 / (np.ptp(spells.years) + 1), 8)
    lines = LineCollection(list(ends), array=peaks, cmap=colours, linewidths=width)
    ax.add_collection(lines)
    ax.figure.colorbar(lines, ax=ax).set_label(f"Peak of the spell ({label})")
    ax.set(xlim=(0.5, spells.season_lengths.max() + 0.5), ylim=(spells.years[0] - 1, spells.years[-1] + 1))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    return finish(ax, f"Day of the season ({spells.season.in_words()})", "Year")


def plot_season(spells: Spells, year: int, ax: Axes | None, units: str) -> Axes:
    if year not in spells.years:
        raise unknown("season", year, spells.years)
    ax, place = axes(ax), np.searchsorted(spells.years, year)
    (values, label), hot = in_units(spells.sign * spells.values[place], "°C", units), spells.hot[place]
    days, threshold = np.arange(len(values)) + 1, in_units(spells.sign * spells.threshold.level, "°C", units)[0]
    ax.plot(days, values, color=GREY, linewidth=1)
    ax.plot(days, np.where(hot, values, np.nan), ".-", color=RED, linewidth=2.5, label="spells")
    ax.axhline(threshold, color=INK, linestyle="--", linewidth=1, label="threshold")
    return finish(
        ax, f"Day of {year}'s season ({spells.season.in_words()})", f"{spells.variable} ({label})", legend="above"
    )


def plot_maxima(maxima: Maxima, ax: Axes | None, units: str) -> Axes:
    ax, (values, label) = axes(ax), in_units(maxima.values, "°C", units)
    _dots_and_smooth(ax, maxima.years, values, RED, maxima.record.name)
    return finish(ax, "Year", f"{maxima._title().partition(': the ')[2].capitalize()} ({label})", legend="above")


def plot_climate_runs(runs: ClimateRuns, spells: Spells | None, ax: Axes | None, units: str) -> Axes:
    ax, season = axes(ax), WHOLE_YEAR if spells is None else spells.season
    values = runs.values if spells is None else scale_to_record(runs, spells)
    means, label = in_units(in_seasons(values, runs, season, "noleap", runs.years).mean(axis=2), "°C", units)
    for place, member in enumerate(means):
        name = "" if place else runs.name + ("" if spells is None else ", scaled to the record")
        _dots_and_smooth(ax, runs.years[~np.isnan(member)], member[~np.isnan(member)], ORANGE, name)
    if spells is not None:
        observed = in_units(spells.covariate("season_mean")[:, 0], "°C", units)[0]
        _dots_and_smooth(ax, spells.years, observed, INK, "observed")
    return finish(ax, "Year", f"Mean, {season.in_words()} ({label})", legend="above")


def plot_site(
    data: FieldExtremes, place: tuple[float, float] | None, against: str, ax: Axes | None, units: str
) -> Axes:
    ax, fullest = axes(ax), int(np.where(data.is_mapped, data.event_counts, -1).argmax())
    site = fullest if place is None else data.nearest_mapped(*place)
    x, (values, label) = data.covariate(against)[:, 0], in_units(data.values[site], "°C", units)
    passed = np.ones(len(x), dtype=bool) if data.thresholds is None else data.values[site] > data.thresholds[site]
    ax.plot(x[~passed], values[~passed], ".", color=GREY, markersize=2, alpha=0.5)
    ax.plot(x[passed], values[passed], ".", color=RED, markersize=4, label=f"extremes at {data.field.labels[site]}")
    if data.thresholds is not None and against == "year":
        by_month = pd.Series(in_units(data.thresholds[site], "°C", units)[0]).groupby([x, data.months]).mean().unstack()
        ax.plot(by_month, color=INK, linewidth=0.8)[0].set_label("threshold")
    return finish(ax, against.replace("year", "Year"), f"{data.field.variable} ({label})", legend="above")


def _dots_and_smooth(ax: Axes, years: Array, values: Any, colour: str, name: str) -> None:
    ax.plot(years, values, ".", color=colour, markersize=4, alpha=0.6)
    ax.plot(years, local_linear(years, values, _SMOOTHING_YEARS), color=colour, label=name)


def _in_years(days: Array, calendar: str) -> Array:
    return split_date(days, calendar)[0] + (day_of_year(days, calendar) - 0.5) / 365
