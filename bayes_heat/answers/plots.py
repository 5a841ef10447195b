"""The plots of bands, chances, return levels, attributions and answers. Each result's ``plot`` method calls one."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, PercentFormatter
from matplotlib.transforms import offset_copy

from bayes_heat.answers.attribution import WaveAttribution
from bayes_heat.answers.bands import Bands, Uncertainty, climate_in_words, quantile_columns
from bayes_heat.answers.chances import Chances, ReturnLevels
from bayes_heat.answers.event_words import LONGEST_PERIOD
from bayes_heat.answers.statistics import STATISTICS
from bayes_heat.base.errors import unknown
from bayes_heat.base.intervals import Interval
from bayes_heat.base.messages import SCENARIO_UNUSED, as_message, shown
from bayes_heat.base.plot_style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SCENARIO_COLOURS,
    SERIES,
    SKY,
    axes,
    finish,
    with_unit,
)
from bayes_heat.base.units import in_units, show, shown_units
from bayes_heat.data.warming import OBSERVED, scenario_in_words

_MAX_CURVES = 4
_WIDE_SPAN = 1000  # longest return period over shortest; so wide an axis has room only for ticks at powers of ten
_FEW_YEARS = 12
_SMOOTHING_YEARS = 2  # on each side
_MAX_SMOOTHING = 0.015  # of the plot's height
_ROOM_UNDER_ZERO = 0.03  # of the plot's height, so that seasons with a count of zero show
_LABEL_WIDTH = 40  # characters
_CLIMATE_COLOURS = (ORANGE, RED, BLUE, PURPLE)  # of an attribution
_BAR_POINTS = 2.5
_LEGENDS = {
    "mean": "long-run mean, 90% interval",
    "season": "median season, 90% of seasons",
    "change": "change of the mean, 90% interval",
    "level": "once in {:g} seasons",
}
_CHANCE_LABELS = {
    "chance": "Chance in a season",
    "at_least_once": "Chance of at least once",
    "ratio": "Ratio of chances",
}


def plot_bands(bands: Bands, statistic: str, ax: Axes | None, units: str | None) -> Axes:
    table = bands.to_pandas()
    if statistic not in set(table["statistic"]):
        raise unknown("statistic", statistic, table["statistic"].unique())
    ax = axes(ax)
    about = STATISTICS[statistic]
    table = table[table["statistic"] == statistic]
    quantiles = quantile_columns(table)
    interval = bands.interval
    table[quantiles], label = in_units(table[quantiles], about.units, units)
    futures = [name for name in table["scenario"].unique() if name != "observed"]
    shaded_colour = GREY
    height = table[interval.high].max() - table[interval.low].min()
    for scenario, colour, rows in by_scenario(table):
        season = _smoothed(rows[rows["kind"] == "season"], quantiles, _MAX_SMOOTHING * height)
        expected = _smoothed(rows[rows["kind"] == "expected"], quantiles, _MAX_SMOOTHING * height)
        for band, alpha in ((season, 0.16), (expected, 0.4)):
            # Overlapping bands cannot be read: one scenario is shaded, and each has a bar for its last year.
            if scenario in ("observed", bands.main_scenario):
                _band(ax, band, interval, colour, alpha)
                shaded_colour = colour
            if len(futures) > 1 and scenario in futures:
                offset = (futures.index(scenario) + 1) * max(0.03 * np.ptp(table["year"]), 0.1)
                last_year = band.tail(1).assign(year=band["year"].max() + offset)
                _band(ax, last_year, interval, colour, 1.5 * alpha)
        name = climate_name(scenario, bands.warnings)
        ax.plot(expected["year"], expected["q50"], color=colour, label=name, marker="_" if len(expected) == 1 else "")
    observed = in_units(bands.observed[statistic], about.units, units)[0]
    ax.plot(observed.index, observed, ".", color=INK, markersize=4, label="observed")
    # These two draw nothing. They only add the bands to the legend.
    ax.fill_between([], [], color=shaded_colour, alpha=0.5, linewidth=0, label=f"average season, {interval}")
    ax.fill_between([], [], color=shaded_colour, alpha=0.16, linewidth=0, label=f"one season, {interval}")
    mark_extrapolated(ax, table)
    if about.units != "°C":
        ax.set_ylim(bottom=-_ROOM_UNDER_ZERO * ax.get_ylim()[1])
    return finish(ax, "Year", with_unit(bands.tail.worded(about.label), label), bands.warnings, legend="above")


def plot_chances(chances: Chances, ax: Axes | None, units: str | None) -> Axes:
    ax = axes(ax)
    table = chances.to_pandas()
    for scenario, colour, rows in by_scenario(table):
        drawn = _smoothed(rows, ["chance", *quantile_columns(rows)], _MAX_SMOOTHING * table["chance"].max())
        _band(ax, drawn, chances.interval, colour, 0.3)
        name = f"{climate_name(scenario, chances.warnings)}, {chances.interval} band"
        ax.plot(drawn["year"], drawn["chance"], "-" if len(rows) > _FEW_YEARS else ".-", color=colour, label=name)
    if table["is_bound"].any():
        bounds = table[table["is_bound"]]
        ax.plot(bounds["year"], bounds["chance"], "v", color=INK, label="upper bound")
    mark_extrapolated(ax, table)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    event = chances.subject
    if chances.passing is not None:
        words, celsius = chances.passing
        level, label = in_units(celsius, "°C", units)
        event = f"{words} {level:.1f} {label}"
    with show(units or shown_units()):
        y_label = "Chance in one season\n" + textwrap.fill(f"({shown(event)})", _LABEL_WIDTH)
        return finish(ax, "Year", y_label, chances.warnings, legend="above")


def plot_uncertainty(split: Uncertainty, ax: Axes | None) -> Axes:
    ax = axes(ax)
    table = split.to_pandas()
    if len(table) <= _FEW_YEARS:
        years = table["year"].astype(str)
        width = 0.8
    else:
        years = table["year"]
        width = np.diff(np.unique(table["year"])).min()
    bottom = np.zeros(len(table))
    for name, colour in (("weather", SKY), ("parameters", BLUE), ("global_warming", ORANGE)):
        ax.bar(years, table[name], width, bottom, color=colour, label=name.replace("_", " "))
        bottom = bottom + table[name]
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return finish(ax, "Year", f"{split.subject}: share of the variance", split.warnings, "above")


def plot_wave_periods(table: pd.DataFrame, interval: Interval, warnings: list[str], ax: Axes | None) -> Axes:
    ax = axes(ax)
    for (climate, rows), colour in zip(table.groupby("climate", sort=False), cycle(SERIES)):
        seen = rows[~rows["is_bound"]]
        bounds = rows[rows["is_bound"]]
        longest = seen[interval.high].clip(upper=1e6)
        ax.fill_between(seen["days"], seen[interval.low], longest, color=colour, alpha=0.2, linewidth=0)
        ax.plot(seen["days"], seen["return_period"], ".-", color=colour, label=climate)
        ax.plot(bounds["days"], bounds["return_period"], "^", color=colour)
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.minorticks_off()
    return finish(ax, "Least length of the wave (days)", f"Return period (seasons), {interval} band", warnings, "above")


def by_scenario(table: pd.DataFrame) -> list[tuple[str, str, pd.DataFrame]]:
    """Each scenario with its colour and rows. A future starts in the past's last year, so that their bands meet."""
    spare_colours = cycle(SERIES)
    past = table[table["scenario"] == OBSERVED]
    scenarios = []
    for name, rows in table.groupby("scenario", sort=False):
        year_before = past[past["year"] == rows["year"].min() - 1]
        joined = pd.concat([year_before, rows]) if rows["year"].nunique() > 1 else rows
        colour = SCENARIO_COLOURS.get(str(name)) or next(spare_colours)
        scenarios.append((str(name), colour, joined))
    return scenarios


def climate_name(scenario: str, warnings: list[str]) -> str:
    if scenario == OBSERVED:
        return "past climate"
    is_unused = any(as_message(text).kind == SCENARIO_UNUSED for text in warnings)
    return "future, by the formulas alone" if is_unused else scenario_in_words(scenario)


def _smoothed(rows: pd.DataFrame, columns: list[str], most_change: float) -> pd.DataFrame:
    """Smooth away the jitter of Monte Carlo error and whole numbers.

    No value moves by more than ``most_change``, so a real step, as at a break, stays.
    """
    if len(rows) <= _FEW_YEARS or (np.diff(rows["year"]) != 1).any():
        return rows
    values = rows[columns].to_numpy(dtype=float)
    smooth = values.copy()
    # The window narrows towards each end, which stays as it is.
    for index in range(len(values)):
        reach = min(_SMOOTHING_YEARS, index, len(values) - 1 - index)
        smooth[index] = values[index - reach : index + reach + 1].mean(axis=0)
    change = np.clip(np.nan_to_num(smooth - values, posinf=0, neginf=0), -most_change, most_change)
    return rows.assign(**dict(zip(columns, (values + change).T, strict=True)))


def _band(ax: Axes, rows: pd.DataFrame, interval: Interval, colour: str, alpha: float) -> None:
    low = rows[interval.low].fillna(rows.filter(regex=r"^q\d").min(axis=1))
    if len(rows) == 1:
        ax.vlines(rows["year"], low, rows[interval.high], color=colour, alpha=alpha, linewidth=6)
    else:
        ax.fill_between(rows["year"], low, rows[interval.high], color=colour, alpha=alpha, linewidth=0)


def mark_extrapolated(ax: Axes, table: pd.DataFrame) -> None:
    """Draw a strip along the foot of the plot, over the years whose climate lies outside the fitted range."""
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=6, steps=[1, 2, 2.5, 5, 10]))
    outside = table.groupby("year")["extrapolated"].any()
    if outside.any():
        years = np.repeat(outside.index, 2) + np.tile([-0.5, 0.5], len(outside))
        style: dict[str, Any] = {"facecolor": "white", "edgecolor": GREY, "hatch": "/////", "linewidth": 0}
        where = np.repeat(outside.to_numpy(), 2).tolist()
        ax.fill_between(
            years, 0, 0.03, where=where, transform=ax.get_xaxis_transform(), label="beyond the fit", **style
        )


def plot_return_levels(levels: ReturnLevels, ax: Axes | None, units: str | None, observed: pd.Series | None) -> Axes:
    """Draw the levels against the period for a few years, and otherwise against the year."""
    ax = axes(ax)
    table = levels.to_pandas()
    interval = levels.interval
    quantiles = quantile_columns(table)
    table[quantiles], label = in_units(table[quantiles], levels.units, units)
    by_period = table["year"].nunique() <= _MAX_CURVES
    x = "period" if by_period else "year"
    curves = ["year", "scenario"] if by_period else ["period"]
    for (key, rows), colour in zip(table.groupby(curves, sort=False), cycle(SERIES)):
        name = climate_in_words(*key) if by_period else f"once in {key[0]:g} seasons"
        ax.fill_between(rows[x], rows[interval.low], rows[interval.high], color=colour, alpha=0.2, linewidth=0)
        ax.plot(rows[x], rows["q50"], color=colour, label=name)
    if observed is not None:
        values = in_units(observed.dropna().sort_values(), levels.units, units)[0]
        periods = (len(values) + 1) / np.arange(len(values), 0, -1)
        ax.plot(periods if by_period else values.index, values, ".", color=INK, markersize=4, label="observed")
    if by_period:
        period_axis(ax)
    else:
        mark_extrapolated(ax, table)
    x_label = "Return period (seasons)" if by_period else "Year"
    return finish(ax, x_label, f"Return level ({label}), with {interval} band", levels.warnings, legend="above")


def period_axis(ax: Axes) -> None:
    ax.set_xscale("log")
    shortest, longest = ax.get_xlim()
    period_ticks(ax.xaxis, longest / shortest)


def period_ticks(axis: Axis, span: float) -> None:
    """Label a log scale with plain numbers. ``span`` is the longest period over the shortest."""
    if span < _WIDE_SPAN:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:,.10g}")
    axis.minorticks_off()


def _period_bar(ax: Axes, chance: pd.Series, size: float, colour: str, number: int) -> None:
    """Draw the interval of an event's return period. The climates' bars are stacked, since they may overlap."""
    periods = [1 / max(chance[end], 1 / LONGEST_PERIOD) for end in ("q05", "q95")]
    offset = _BAR_POINTS * (number - (len(_CLIMATE_COLOURS) - 1) / 2)
    stacked = offset_copy(ax.transData, ax.get_figure(root=True), y=offset, units="points")
    ax.plot(periods, [size, size], color=colour, linewidth=_BAR_POINTS, solid_capstyle="butt", transform=stacked)
    ax.update_datalim([(period, size) for period in periods if np.isfinite(period)])


def plot_wave_attribution(result: WaveAttribution, ax: Axes | None, units: str | None) -> Axes:
    ax = axes(ax)
    event = result.event
    sizes, label = in_units(result.curves.index.to_numpy(), event.units, units)
    size = in_units(event.value, event.units, units)[0]
    for number, (name, words) in enumerate(result.climates.items()):
        colour = _CLIMATE_COLOURS[number]
        drawn = result.curves[name].to_numpy() > 1 / LONGEST_PERIOD
        ax.plot(1 / result.curves[name][drawn], sizes[drawn], color=colour, label=words)
        _period_bar(ax, result.to_pandas().loc[name], size, colour, number)
    is_temperature = event.units == "°C"
    observed = event.observed.dropna().sort_values(ascending=is_temperature and event.tail.is_cold)
    if not is_temperature:
        observed = observed[observed > 0]
    periods = (len(event.observed) + 1) / (np.arange(len(observed)) + 1)
    ax.plot(periods, in_units(observed, event.units, units)[0], ".", color=INK, markersize=4, label="observed")
    ax.axhline(size, color=GREY, linestyle="--", linewidth=0.8, label="the event")
    period_axis(ax)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    y_label = with_unit(event.tail.worded(STATISTICS[event.statistic].label), label)
    return finish(ax, "Return period (seasons); bars are 90% intervals", y_label, result.warnings, "above")


def plot_answer(table: pd.DataFrame, quantity: str, warnings: Sequence[str], ax: Axes | None) -> Axes:
    """``table`` is of one statistic. Climates run down the side, where their names have room."""
    ax = axes(ax)
    chosen = table[table["quantity"] == quantity]
    positions = {climate: index for index, climate in enumerate(chosen["climate"].unique())}
    if quantity == "mean":
        seasons = table[table["quantity"] == "season"]
        style = {"color": SKY, "alpha": 0.5, "height": 0.3, "label": "9 seasons in 10"}
        ax.barh(seasons["climate"].map(positions), seasons["q95"] - seasons["q05"], left=seasons["q05"], **style)  # type: ignore[arg-type]
        _mark_the_record(ax, table, positions)
        ax.use_sticky_edges = False
    groups = chosen.groupby("at", dropna=False)
    for number, ((at, rows), colour) in enumerate(zip(groups, cycle(SERIES))):
        heights = rows["climate"].map(positions) + 0.6 * (number - (groups.ngroups - 1) / 2) / groups.ngroups
        ax.hlines(heights, rows["q05"], rows["q95"].replace(np.inf, np.nan), color=colour, linewidth=2)
        ax.plot(rows["value"], heights, "o", color=colour, label=_LEGENDS.get(quantity, "at least {:g}").format(at))
    ax.set_yticks(list(positions.values()), list(positions), parse_math=False)
    ax.set_ylim(len(positions) - 0.5, -0.5)
    name = table["statistic"].iloc[0]
    label = with_unit(STATISTICS[name].label if name in STATISTICS else name, table["unit"].iloc[0])
    if quantity in _CHANCE_LABELS:
        label = f"{_CHANCE_LABELS[quantity]}: {label}"
    return finish(ax, label, "", warnings, "above")


def _mark_the_record(ax: Axes, table: pd.DataFrame, positions: Mapping[str, int]) -> None:
    """Mark the observed mean. With several sites, each has its own mark."""
    observed = table[table["quantity"] == "observed"]
    if "site" not in table:
        label = f"observed mean, {observed['climate'].iloc[0]}"
        ax.axvline(observed["value"].iloc[0], color=GREY, linestyle="--", label=label)
        return
    means = table[table["quantity"] == "mean"]
    values = means["site"].map(observed.set_index("site")["value"])
    ax.plot(values, means["climate"].map(positions), "|", color=GREY, markersize=14, label="observed mean")
