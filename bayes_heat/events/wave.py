"""A definition of a heat wave: the user's own, or an agency's by name.

A wave's percentiles and normals come from its base period, of which the record must hold enough years.
"""

import re
from calendar import month_name
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
import pandas as pd

from bayes_heat.base.errors import InputError, listed, require_count, unknown
from bayes_heat.base.types import Array
from bayes_heat.base.units import parse_temperature
from bayes_heat.data.calendar import split_date
from bayes_heat.data.record import Record
from bayes_heat.data.season import days_within, parse_years
from bayes_heat.data.tail import Tail
from bayes_heat.events.runs import DETAILED_ROWS, WAVE_ROWS
from bayes_heat.events.threshold import percentile_of

_TWO_LEVELS = {"variable": "tmax", "min_hot_days": 3}
_CLIMPACT = {"above": "p90", "window": 15, "season": "summer", "overhang": 14, "most_missing": 15}
_EHF = {"variable": "tmean", "above": "p95", "sample": "year", "running_mean": 3, "index": "ehf"}
_CLIMDEX_GAPS = {"most_missing": 15, "most_missing_in_month": 3}
_XCLIM = {"variable": "tmax", "season": "01-01:12-31"}

NAMED_WAVES: dict[str, dict[str, Any]] = {
    "kysely": _TWO_LEVELS | {"above": 30, "floor": 25, "mean_above": True, "inclusive": True},
    "meehl_tebaldi": _TWO_LEVELS
    | {"above": "p97.5", "floor": "p81", "mean_above": True, "sample": "year", "base": "1961:1990"},
    "wsdi": _XCLIM | {"above": "p90", "window": 5, "min_days": 6, "base": "1961:1990"} | _CLIMDEX_GAPS,
    "ctx90pct": _CLIMPACT | {"variable": "tmax"},
    "ctn90pct": _CLIMPACT | {"variable": "tmin"},
    "ehf": _EHF | {"base": "1971:2000", "next_night": True},
    "ehf_nf13": _EHF | {"spread_means": False, "most_missing": 15},
    "ehf_pa13": _EHF | _CLIMPACT | {"spread_means": False},
    "hwmid": _XCLIM | {"above": "p90", "window": 31, "base": "1981:2010", "index": "hwmid"},
    "knmi": _TWO_LEVELS | {"above": 30, "floor": 25, "min_days": 5, "inclusive": True},
    "met_office": {"variable": "tmax", "inclusive": True},
    "meteo_france": {"variable": "tmax", "running_mean": 3, "inclusive": True},
    "hot_spell": _XCLIM | {"above": 30},
    "heat_wave_index": _XCLIM | {"above": 25, "min_days": 5},
    "heat_wave": _XCLIM | {"above": 30, "night_above": 22},
    "heat_spell": _XCLIM | {"above": 33, "night_above": 20, "running_mean": 3, "inclusive": True},
    "txx": {"variable": "tmax", "hottest": 1, "season": "year"},
    "tx3x": {"variable": "tmax", "hottest": 3, "season": "year"},
}

type Level = str | float | None

# The options that are counts, each with its minimum.
_COUNTS = {"min_days": 1, "gap": 0, "min_hot_days": 0, "window": 0, "running_mean": 1, "overhang": 0, "hottest": 0}
_CHOICES = {"sample": ("season", "year"), "index": (None, "ehf", "hwmid")}
_KEYWORDS = {"true": True, "false": False, "none": None}

_MIN_SHARE_OF_YEARS = 0.7  # of a base period's years must be in the record
_MIN_SHARE_IN_A_MONTH = 0.5  # of a base period's years must hold each month that is needed
_STRAY_SHARE = 0.1  # a month that the record has in fewer of its years is not asked of the base period
_OFFERED_LENGTHS = (30, 20, 10, 5, 1)  # years, of a base period that an error message suggests


@dataclass(frozen=True, kw_only=True, repr=False)
class Wave:
    """A heat wave: a run of hot days that is long enough and, if asked, hot enough.

    ``Wave.parse("knmi")`` gives an agency's definition, and ``Wave.parse("wsdi,base=1981:2010")`` changes it.
    Each level is a temperature (``35``, ``"95F"``) or a percentile (``"p90"``). ``above`` and ``below`` may also be
    so many degrees from the calendar day's normal (``"normal+5"``).

    Parameters
    ----------
    above, below
        The level of a hot day, or of a cold one. By default the threshold of the spells.
    min_days
        The least length, from the first day to the last.
    gap
        The most cooler days in a row that may lie inside a wave. A missing day always ends one.
    inclusive
        Count a day at a level as passing it.
    min_total_excess, min_mean_excess
        The least excess over the level, summed or averaged over the wave's days.
    floor, min_hot_days, adjacent, mean_above
        With a floor, a wave is a run above that lower level with so many hot days in it, in a row if
        ``adjacent``. With ``mean_above``, it is the run's longest stretch whose mean is hot.
    night_above
        The minimum of each day must pass this too.
    next_night
        Pair each maximum with the minimum of the night that follows, and not with that of its own date's morning.
    variable
        ``"tmax"``, ``"tmin"`` or ``"tmean"``. By default that of the record.
    base, sample, window
        Percentiles are of the years ``base`` (by default those analysed), and of the ``"season"`` or the whole
        ``"year"``. A window gives each calendar day its own, from so many days around it.
    running_mean, spread_means
        Test means of so many days. Every day of a passing mean is in the wave, or else only its last.
    index
        ``"ehf"`` measures heat by the Excess Heat Factor; ``"hwmid"`` scores each wave's magnitude.
    hottest
        In place of all that: each season's hottest so many days in a row.
    season, overhang, most_missing
        The definition's own season, at whose ends waves are cut; the days that an observed wave may run past
        it; and the days that a season may lack (by default a tenth).
    most_missing_in_month
        The days that any one month may lack. By default there is no such limit.
    detailed
        Add the further statistics that agencies report.
    name
        The label of a ready definition, for sentences.
    """

    above: Level = None
    below: Level = None
    min_days: int = 3
    gap: int = 0
    inclusive: bool = False
    min_total_excess: Level = None
    min_mean_excess: Level = None
    floor: Level = None
    min_hot_days: int = 0
    adjacent: bool = False
    mean_above: bool = False
    night_above: Level = None
    next_night: bool = False
    variable: str | None = None
    base: str | None = None
    sample: Literal["season", "year"] = "season"
    window: int = 0
    running_mean: int = 1
    spread_means: bool = True
    index: Literal["ehf", "hwmid"] | None = None
    hottest: int = 0
    season: str | None = None
    overhang: int = 0
    most_missing: int | None = None
    most_missing_in_month: int | None = None
    detailed: bool = False
    name: str | None = None

    def __post_init__(self) -> None:
        if self.above is not None and self.below is not None:
            raise InputError("A wave is above a level or below one. Give only one of them.")
        level_unless_normal = self.level if self.over_normal is None else None
        # Parsing raises an error for a level or an excess that cannot be read.
        for level in (level_unless_normal, self.floor, self.night_above):
            if level is not None and percentile_of(level) is None:
                parse_temperature(level)
        for excess in (self.min_total_excess, self.min_mean_excess):
            parse_temperature(excess or 0)
        limits = {name: 0 for name in ("most_missing", "most_missing_in_month") if getattr(self, name)}
        for name, minimum in (_COUNTS | limits).items():
            require_count(f"A wave's {name}", getattr(self, name), minimum)
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise unknown(f"{name} of a wave", getattr(self, name), choices)
        if self.window and not self.window % 2:
            raise InputError(f"A window is centred on its day, so it must be odd, not {self.window}.")
        if self.base is not None:
            parse_years(self.base)

    @classmethod
    def parse(cls, spec: "str | Wave") -> "Wave":
        """Make a definition from its text.

        Parameters
        ----------
        spec
            A name such as ``"knmi"``, options such as ``"above=35C,min_days=3,gap=1"``, or a name and then options.

        Returns
        -------
        Wave
            The definition.

        Examples
        --------
        >>> import bayes_heat as bh
        >>> bh.Wave.parse("above=35C,min_days=5").min_days
        5
        """
        if isinstance(spec, Wave):
            return spec
        parts = [part.strip() for part in spec.split(",")]
        options: dict[str, Any] = {}
        if "=" not in parts[0]:
            name = parts.pop(0).lower().replace("-", "_")
            if name not in NAMED_WAVES:
                raise InputError(
                    f"{unknown('heat wave', name, NAMED_WAVES)} Or write one like above=35C,min_days=3,gap=1."
                )
            options = {"name": name, "detailed": True, **NAMED_WAVES[name]}
        defaults = {item.name: item.default for item in fields(cls)}
        for part in parts:
            key, _, value = map(str.strip, part.partition("="))
            if key not in defaults:
                raise unknown("option of a heat wave", key, defaults)
            if isinstance(defaults[key], bool) and value.lower() not in ("true", "false"):
                raise unknown(f"value of {key}", value, ["true", "false"])
            if value.isdigit() and key != "base":
                options[key] = int(value)
            else:
                options[key] = _KEYWORDS.get(value.lower(), value)
        return cls(**options)

    @property
    def level(self) -> Level:
        return self.below if self.above is None else self.above

    @property
    def over_normal(self) -> float | None:
        """The °C by which the level lies above the calendar day's normal, if it is given so."""
        match = re.fullmatch(r"(?i)\s*normal\s*(?:([-+])(.+))?", str(self.level))
        if match is None:
            return None
        sign = match[1] or ""
        amount = (match[2] or "0").strip()
        return parse_temperature(sign + amount, difference=True)

    @property
    def is_relative(self) -> bool:
        """Whether a level is a percentile or a normal, and so needs a base period."""
        levels = (self.level, self.floor, self.night_above)
        return self.over_normal is not None or any(level and percentile_of(level) for level in levels)

    @property
    def tail(self) -> Tail:
        return Tail.UPPER if self.below is None else Tail.LOWER

    @property
    def needs_nights(self) -> bool:
        """Whether it is defined on maxima and minima together. The Excess Heat Factor can do with daily means."""
        return self.night_above is not None or (self.next_night and self.index != "ehf")

    @property
    def statistics(self) -> tuple[str, ...]:
        if self.index == "hwmid":
            return WAVE_ROWS + DETAILED_ROWS
        if self.detailed:
            return WAVE_ROWS + DETAILED_ROWS[:-1]  # without the magnitude
        return WAVE_ROWS

    def __repr__(self) -> str:
        changed = (item.name for item in fields(self) if getattr(self, item.name) != item.default)
        return f"Wave({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"


def base_days(wave: Wave, record: Record, analysed: Array, season: str | None, whole_years: bool) -> Array:
    """Whether each of the record's days is in the base period. With no base period, the ``analysed`` years serve."""
    year = split_date(record.days, record.calendar)[0]
    if wave.base is None:
        return np.isin(year, year[analysed]) if whole_years else analysed
    first, last = parse_years(wave.base)
    return (year >= first) & (year <= last) if whole_years else days_within(record, season, (first, last))


def require_base(wave: Wave, record: Record, values: Array, needed: Array) -> None:
    """The base period must hold every month of the ``needed`` days, in enough of its years."""
    if wave.base is None:
        return
    year, month, _ = split_date(record.days, record.calendar)
    is_read = ~np.isnan(values)
    counts = pd.crosstab(year[is_read], month[is_read])
    is_asked = counts.columns.isin(month[needed & is_read]) & ((counts > 0).mean() >= _STRAY_SHARE)
    # A month counts if it has half the days that it usually has.
    is_held = (counts >= counts.where(counts > 0).median() / 2).loc[:, is_asked]
    fault = _fault(is_held, *parse_years(wave.base))
    if fault is not None:
        advice = _base_advice(wave, is_held)
        raise InputError(f"The record ({year[0]}-{year[-1]}) {fault} of the base period {wave.base}. {advice}")


def _base_advice(wave: Wave, is_held: pd.DataFrame) -> str:
    """Suggest a base period that the record holds: the longest, then the fullest, then the earliest."""
    spans = ((start, start + length - 1) for length in _OFFERED_LENGTHS for start in is_held.index)
    usable = [(first, last) for first, last in spans if last <= is_held.index[-1] and not _fault(is_held, first, last)]
    if not usable:
        return "Leave out base=, so that the years that are analysed serve."

    def length_and_fullness(span: tuple[int, int]) -> tuple[int, int]:
        first, last = span
        return last - first, is_held.loc[first:last].to_numpy().sum()

    first, last = max(usable, key=length_and_fullness)
    prefix = f"{wave.name}," if wave.name else ""
    return f"Name another, like {prefix}base={first}:{last}."


def _fault(is_held: pd.DataFrame, first: int, last: int) -> str | None:
    """What the record lacks of this base period, in words; None if nothing. ``is_held`` is by year and month."""
    inside = is_held.loc[first:last]
    years = last - first + 1
    if len(inside) < _MIN_SHARE_OF_YEARS * years:
        return f"has {len(inside)} years"
    lacking = inside.columns[inside.sum() < _MIN_SHARE_IN_A_MONTH * years]
    return f"lacks {listed(month_name[month] for month in lacking)} in most years" if len(lacking) else None
