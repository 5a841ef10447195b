"""The part of the year that is analysed."""

import re
from calendar import month_name
from dataclasses import dataclass, replace

import numpy as np

from bayes_heat.base.errors import InputError
from bayes_heat.base.types import Array
from bayes_heat.data.calendar import day_number, day_of_year, month_length, split_date
from bayes_heat.data.record import Record
from bayes_heat.data.tail import Tail

AUTO, PEAK = "auto", "peak"
_WITH_PEAK = ",peak="
_DEFAULT_DAYS = 92
_MONTHS_ON_EACH_SIDE = 2  # of the warmest one, in a summer
MOST_MISSING = 0.1

type Years = str | range | tuple[int, int] | None


@dataclass(frozen=True)
class Season:
    """From one (month, day) to another, both included. It is named by the year in which it starts.

    A season that was widened from the warmest 92 days keeps them as its ``peak``. It then takes its percentiles and the
    names of its years from them.
    """

    start: tuple[int, int]
    end: tuple[int, int]
    peak: "Season | None" = None

    @classmethod
    def parse(cls, text: "str | Season") -> "Season":
        if isinstance(text, Season):
            return text
        if text == AUTO:
            raise InputError("The season auto is only for one station's hot spells. Give peak, summer, year or dates.")
        whole, _, peak = str(text).partition(_WITH_PEAK)
        if peak:
            return replace(cls.parse(whole), peak=cls.parse(peak))
        match = re.fullmatch(r"\s*(\d\d?)-(\d\d?)\s*:\s*(\d\d?)-(\d\d?)\s*", str(text))
        dates = [(int(match[i]), int(match[i + 1])) for i in (1, 3)] if match else []
        if not dates or not all(
            1 <= m <= 12 and 1 <= d <= max(int(month_length(2000, m, "standard")), 30) for m, d in dates
        ):
            raise InputError(
                f"'{text}' is not a season. Write month-day:month-day, like 06-16:09-15, or auto, peak, summer or year."
            )
        return cls(start=dates[0], end=dates[1])

    def __str__(self) -> str:
        return "{:02d}-{:02d}:{:02d}-{:02d}".format(*self.start, *self.end)

    def to_text(self) -> str:
        """The form that ``parse`` reads back whole."""
        return str(self) if self.peak is None else f"{self}{_WITH_PEAK}{self.peak}"

    @property
    def starts_a_year_early(self) -> bool:
        """Whether it starts in the year before the one that names it, since its peak starts after New Year."""
        return self.peak is not None and self.peak.start < self.start

    def in_words(self) -> str:
        return " to ".join(f"{day} {month_name[month]}" for month, day in (self.start, self.end))

    def bounds(self, years: Array, calendar: str) -> tuple[Array, Array]:
        """The first and last day number of each season."""
        years = years - self.starts_a_year_early
        end_years = years + (self.end < self.start)
        (start_month, start_day), (end_month, end_day) = self.start, self.end
        start_day_in_month = np.minimum(start_day, month_length(years, start_month, calendar) + 1)
        end_day_in_month = np.minimum(end_day, month_length(end_years, end_month, calendar))
        return (
            day_number(years, start_month, start_day_in_month, calendar),
            day_number(end_years, end_month, end_day_in_month, calendar),
        )

    def days(self, years: Array, calendar: str) -> tuple[Array, Array]:
        """Day numbers by (season, day), and which are real: a season short of a leap day repeats its last."""
        first, last = self.bounds(years, calendar)
        days = first[:, None] + np.arange((last - first).max() + 1)
        return np.minimum(days, last[:, None]), days <= last[:, None]

    def days_of_year(self) -> Array:
        """For each of 365 days, whether it is in the season."""
        return np.isin(np.arange(1, 366), day_of_year(self.days(np.zeros(1, dtype=int), "noleap")[0], "noleap"))

    def years_in(self, record: Record, years: Years = None) -> Array:
        """The seasons that overlap the record, within ``years`` if given."""
        first_day, last_day = record.days[[0, -1]]
        first_year, last_year = split_date([first_day, last_day], record.calendar)[0]
        found = np.arange(first_year - 1, last_year + 2)
        first, last = self.bounds(found, record.calendar)
        found = found[(last >= first_day) & (first <= last_day)]
        if years is not None:
            low, high = parse_years(years)
            found = found[(found >= low) & (found <= high)]
        if not len(found):
            within = "" if years is None else " in {}-{}".format(*parse_years(years))
            raise InputError(
                f"The record ({first_year}-{last_year}) has no day of the season {self}{within}. "
                "Change the season or the years."
            )
        return found

    def values(self, record: Record, variable: str, years: Array) -> Array:
        """In °C by (season, day); NaN where a day is missing."""
        days, real = self.days(years, record.calendar)
        return np.where(real, record.on_days(days, variable).values, np.nan)

    def complete_years(self, record: Record, variable: str, years: Array) -> Array:
        """Those of these seasons that lack at most a tenth of their days."""
        first, last = self.bounds(years, record.calendar)
        missing = 1 - (~np.isnan(self.values(record, variable, years))).sum(axis=1) / (last - first + 1)
        complete = missing <= MOST_MISSING + 1e-9
        if not complete.any():
            raise InputError(
                f"Every season of {self} lacks over a tenth of its days of {variable} (the fullest lacks "
                f"{missing.min():.0%}). Choose a season that the record covers, or use a longer record."
            )
        return years[complete]


WHOLE_YEAR = Season((1, 1), (12, 31))
JULY_TO_JUNE = Season((7, 1), (6, 30))


def resolve_season(
    season: "str | Season | None", record: Record, years: Years, tail: Tail = Tail.UPPER, variable: str | None = None
) -> Season:
    """None or ``peak`` is the warmest 92 days, or the coldest. ``year`` and ``summer`` go by the hemisphere."""
    if season not in (None, PEAK, "year", "summer"):
        return Season.parse(season or "")
    days, real = WHOLE_YEAR.days(WHOLE_YEAR.years_in(record, years), record.calendar)
    values = record.on_days(days[real], variable or record.variables[0]).values
    if np.isnan(values).all():
        raise InputError(f"The record has no reading in the years {years}. Change them.")
    peak = warmest_season(days[real], values if season == "summer" else tail.oriented(values), record.calendar)
    mid_year = 3 <= peak.start[0] <= 8
    named = {
        "year": WHOLE_YEAR if mid_year else JULY_TO_JUNE,
        "summer": Season((5, 1), (9, 30)) if mid_year else Season((11, 1), (3, 31)),
    }
    if season == "summer" and named["summer"].days_of_year()[peak.days_of_year()].mean() < 0.5:
        return _months_around(peak)  # in the tropics, the hot months may be any
    return named.get(str(season), peak)


def _months_around(peak: Season) -> Season:
    days = peak.days(np.zeros(1, dtype=int), "noleap")[0][0]
    middle = int(split_date(days[len(days) // 2], "noleap")[1])
    first, last = ((middle + step - 1) % 12 + 1 for step in (-_MONTHS_ON_EACH_SIDE, _MONTHS_ON_EACH_SIDE))
    return Season((first, 1), (last, int(month_length(2000, last, "standard"))))


def days_within(record: Record, season: str | None, years: Years) -> Array:
    """Which days of a record lie in these seasons; with no season, in these calendar years."""
    part = WHOLE_YEAR if season is None else resolve_season(season, record, years)
    first, last = part.bounds(part.years_in(record, years), record.calendar)
    return (record.days >= first[0]) & (record.days <= last[np.searchsorted(first, record.days, side="right") - 1])


def parse_years(years: str | range | tuple[int, int]) -> tuple[int, int]:
    if isinstance(years, str):
        match = re.fullmatch(r"\s*(\d*)\s*[:-]\s*(\d*)\s*|\s*(\d+)\s*", years)
        span = [int(match[3] or match[1] or 0), int(match[3] or match[2] or 9999)] if match else []
    else:
        span = [int(year) for year in years]
        if len(span) > 2 and (np.diff(span) != 1).any():
            raise InputError(f"The years to use are one span, and {years} has gaps. Write first:last, like 1934:2007.")
    if not span or span[0] > span[-1]:
        raise InputError(f"'{years}' is not a span of years. Write first:last, like 1934:2007.")
    return span[0], span[-1]


def warmest_season(days: Array, values: Array, calendar: str) -> Season:
    """The warmest 92 days of the average year; fewer if the record never covers that many."""
    seen = ~np.isnan(values)
    place = day_of_year(days[seen], calendar) - 1
    counts = np.bincount(place, minlength=365)
    means = np.bincount(place, weights=values[seen], minlength=365) / np.maximum(counts, 1)
    # Days that few years have would make most seasons incomplete.
    covered = counts >= 0.5 * np.median(counts[counts > 0])
    if calendar == "360_day":
        thirty_firsts = day_number(0, [1, 3, 5, 7, 8, 10, 12], 31, "noleap")
        means[thirty_firsts], covered[thirty_firsts] = means[thirty_firsts - 1], covered[thirty_firsts - 1]
    for length in range(_DEFAULT_DAYS, 0, -1):
        windows = (np.arange(365)[:, None] + np.arange(length)) % 365
        usable = covered[windows[:, [0, -1]]].all(axis=1) & (covered[windows].mean(axis=1) >= 0.95)
        if usable.any():
            break
    warmth = (means * covered)[windows].sum(axis=1) / np.maximum(covered[windows].sum(axis=1), 1)
    best = windows[np.where(usable, warmth, -np.inf).argmax()]
    _, month, day = (part.tolist() for part in split_date(best[[0, -1]], "noleap"))
    return Season((month[0], day[0]), (month[1], day[1]))
