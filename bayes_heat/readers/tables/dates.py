"""Reads each row's date and time, as people and spreadsheets write them, from whichever columns hold them.

The order of day and month is settled from the whole column. Where the century is a guess, it is checked against the
years that the lines above the table state.
"""

import datetime
import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayes_heat.base.display import counted
from bayes_heat.base.errors import InputError, listed
from bayes_heat.base.messages import notice
from bayes_heat.base.text_columns import TEXT
from bayes_heat.base.types import Array
from bayes_heat.data.calendar import day_number, from_time_index, month_length, split_date
from bayes_heat.readers.raw import DAY_MINUTES
from bayes_heat.readers.tables.labels import VOCABULARY, plain_key

type Parts = tuple[Array, Array, Array]

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_MONTH_AT = {"a": 0, "b": 1}  # the position of each group of _DATE
_LAST_YEAR = 10_000
_DAY_SECONDS = 86400
_SERIAL_ZERO = np.datetime64("1899-12-30").astype(int)
_SERIAL_ZERO_OF_MACS = np.datetime64("1904-01-01").astype(int)
_FALSE_LEAP_DAY = 60  # Excel's number for 29 February 1900, which never was
_MAX_UNIX_SECONDS = 2e10  # larger numbers are milliseconds

# The forms of a date, in lower case.
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"  # "friday, "
# "14:30:00", "14h30" or "2 p.m."
_CLOCK = r"(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d))?(?::\d\d(?:[.,]\d+)?)?[時时시]? ?(?:(?P<half>[ap])\.?m?\.?)?"
_ZONE = r" ?(?P<zone>(?:z|utc|gmt)?(?: ?[-+]\d\d?(?::?\d\d)?)?)(?: utc)?"  # "z" or " utc+05:30"
_PART = r"\d{1,4}|\pL+"  # a number or a month's name
_BETWEEN = r"(?:st|nd|rd|th)?(?: de |[-/., 年月년월]+)"
# Three parts a, b and c in any order: "13/07/2001", "friday, july 13th, 2001 2 pm" or "2001年7月13日".
_DATE = (
    rf"^{_WEEKDAY}(?P<a>{_PART}){_BETWEEN}(?P<b>{_PART}){_BETWEEN}(?P<c>\d{{1,4}})[.日일]?(?:[t ,_]+{_CLOCK})?{_ZONE}$"
)
# "20010713", "2001071314" or "20010713t1430z".
_COMPACT = r"^([12]\d{3})(\d\d)(\d\d)(?:\.0|[t :]?(\d\d):?(\d\d)?(?::?\d\d)?(z)?)?$"
_LOOKS_COMPACT = r"(1[6-9]|2[0-3])\d\d(0[1-9]|1[0-2])[0-3]\d.*"
# "200107", "2001-7", "07/2001" or "jul-01".
_MONTH_ONLY = r"[12]\d{3}[-/]?(0[1-9]|1[0-2])|[12]\d{3}[-/]\d|\d\d?[-/.][12]\d{3}|[a-z]{3,9}[- ]\d{2,4}"
_YEAR_AND_DAY = r"(1[6-9]|2[0-2])\d\d-?[0-3]\d\d"  # "2001194" or "2001-194"
_NAMES_YEAR_AND_DAY = r"(?i)^@|yyddd|doy|julian"
# "2001-07-13", and "2001-07-13 14:30:00".
_ISO_FORMS = (r"[0-9]{4}-[0-9]{2}-[0-9]{2}", r"[0-9]{4}-[0-9]{2}-[0-9]{2}[t ][0-9]{2}:[0-9]{2}(:[0-9]{2})?")
_SMALL_NUMBER = r"-?\d{1,5}([.,]\d+)?"  # "37085" or "37085.5"
_UNIX_TIME = r"-?\d{7,12}0"  # "994982400"

# The years in the lines above a table. This matches "2001", but not "2001.5" or "2001 m".
_YEAR = r"(?<![\d.,])(?:1[6-9]|2[0-2])\d\d(?!\d|[.,]\d|\s?(?:m|ft|feet|h?pa|utc)\b)"
# "year: 2001" or "period 1961-1990".
_NAMES_THE_YEARS = r"\W*(?:years?|ano|año|jahr|année|annee|anno|period[oe]?|période|zeitraum)\s*(?:[:=]|\d{4})"
# A number in a line with one of these words is no year of the record.
_OF_SOMETHING_ELSE = (
    r"download|creat|generat|export|retriev|print|copyright|©|version|updat|open|since|normal|base|et al|"
    r"station|site|elev|alti|height|\bid\b"
)


@dataclass
class Dates:
    """NaN where a row has no readable date. ``clock`` is the hours by which a row's time is ahead of UTC.

    Where the cells do not spell out the year, it ``is_guess``, and ``other_readings`` are the less likely ones.
    """

    year: Array
    month: Array
    day: Array
    hour: Array
    calendar: str = "standard"
    notes: list[str] = field(default_factory=list)
    clock: Array | float = np.nan
    is_unix_time: bool = False
    is_guess: bool = False
    other_readings: list["Dates"] = field(default_factory=list)

    def guessing_century(self) -> "Dates":
        """For years that were written with two digits."""
        readings = [replace(self, year=self.year + shift, is_guess=True) for shift in (0, -100, 100, -200)]
        likeliest, *others = (
            replace(reading, notes=[*self.notes, _century_note(reading.year)]) for reading in readings
        )
        return replace(likeliest, other_readings=others)


def parse_dates(column: pd.Series, order: str | None, label: str = "") -> Dates:
    """Reads a column in the form that most of its cells have. ``order`` is a key of ``ORDERS``, if it is known."""
    if column.dtype.kind == "M" or (column.dtype.kind == "O" and hasattr(column.iloc[0], "calendar")):
        return _from_objects(column)
    text = column.astype(TEXT).fillna("").str.normalize("NFKC").str.strip(" '").str.lower()
    sample = text.iloc[:: len(text) // 500 + 1]

    def share(pattern: str) -> float:
        return sample.str.fullmatch(pattern).mean()

    if any(sample.str.fullmatch(form).all() and text.str.fullmatch(form).all() for form in _ISO_FORMS):
        return _from_iso(text)
    if share(_MONTH_ONLY) > 0.5:
        raise monthly_error()
    if share(_YEAR_AND_DAY) > 0.5:
        year, day_of_year = np.divmod(_numbers(text.str.replace("-", "")), 1000)
        return _from_year_and_day(year, day_of_year)
    if share(_SMALL_NUMBER) > 0.5:
        return _from_small_numbers(text, label)
    if share(_UNIX_TIME) > 0.5 and share(_LOOKS_COMPACT) < 0.5:
        return _from_unix_time(_numbers(text))
    return _from_three_parts(text, column, order)


def _from_three_parts(text: pd.Series, as_written: pd.Series, order: str | None) -> Dates:
    """Each date has the parts a, b and c, which are its year, month and day in some order."""
    text = text.str.replace(_COMPACT, r"\1-\2-\3 \4:\5\6", regex=True).str.rstrip(" :")
    parts = _extract(text, _DATE)
    a, b, c = (number_or_month(parts[name]) for name in "abc")
    a_is_name, b_is_name = (parts[name].str.isalpha().to_numpy(dtype=bool) for name in "ab")
    is_complete = ~np.isnan(a + b + c)
    year_first = (parts["a"].str.len() == 4).to_numpy() & (a > 12)
    no_century = ~year_first & (parts["c"].str.len() < 4).to_numpy() & is_complete
    open_order = ~year_first & ~a_is_name & ~b_is_name & ~np.isnan(a + b) & ~no_century
    is_day_first = _is_day_first(a[open_order], b[open_order], order, as_written[open_order])
    day_first = b_is_name | (open_order & is_day_first)
    dates = Dates(
        year=np.where(year_first, a, c),
        month=np.where(year_first | day_first, b, a),
        day=np.where(year_first, c, np.where(day_first, a, b)),
        hour=_hours(parts),
        clock=parse_zones(parts["zone"]),
    )
    if no_century.any():
        example = as_written[no_century].iloc[0]
        if (~no_century & is_complete).sum() > no_century.sum():
            raise InputError(f"The date '{example}' has no century, unlike most others. Correct it.")
        month_part = None
        if a_is_name[no_century].any():
            month_part = "a"
        elif b_is_name[no_century].any():
            month_part = "b"
        in_order, note = short_dates((a[no_century], b[no_century], c[no_century]), month_part, order, str(example))
        dates.year[no_century], dates.month[no_century], dates.day[no_century] = in_order
        dates.notes.append(note)
    if open_order.any():
        _refuse_half_converted(dates, year_first)
        dates.notes.append(f"Dates were read {'day' if is_day_first else 'month'} first.")
    return dates.guessing_century() if no_century.any() else dates


def parse_hours(column: pd.Series) -> tuple[Array, Array]:
    """A column of times, like ``13:30``, ``1 pm``, ``13`` or ``1330 UTC``, and the zones that they state."""
    text = column.astype(TEXT).fillna("").str.lower().str.removesuffix(".0")
    if text.str.fullmatch(r"0[.,]\d{3,}").any():  # a spreadsheet's fractions of a day
        return (_numbers(text) * DAY_MINUTES).round() / 60, np.full(len(text), np.nan)
    if text.str.match(r"\d{3,4}\b").any():  # 930 becomes 09:30, and 30 becomes 00:30
        text = text.str.replace(r"^(\d{1,4})\b", r"000\1", regex=True)
        text = text.str.replace(r"^\d*(\d\d)(\d\d)", r"\1:\2", regex=True)
    parts = _extract(text, f"^{_CLOCK}(?: ?(?P<zone>z|utc|gmt)$)?")
    return _hours(parts), parse_zones(parts["zone"])


def parse_zones(column: pd.Series) -> Array:
    """Hours ahead of UTC, from ``Z``, ``UTC`` or ``+10:30``. NaN for anything else."""
    codes, texts = pd.factorize(column.astype(TEXT).fillna(""))
    return np.array([hours_ahead(text) for text in texts], dtype=float)[codes]


def hours_ahead(text: str) -> float:
    match = re.fullmatch(r"(?i)(?:z|utc|gmt)|(?:utc|gmt)? ?([-+])(\d\d?)(?::?(\d\d))?", text.strip().replace("−", "-"))
    return np.nan if match is None else signed_hours(*match.groups())


def signed_hours(sign: str | None, hours: str | None, minutes: str | None) -> float:
    """An offset from UTC in hours, from the parts of a text such as ``-03:30``. Any part may be missing."""
    return (-1 if sign == "-" else 1) * (int(hours or 0) + int(minutes or 0) / 60)


def number_or_month(column: pd.Series) -> Array:
    codes, texts = pd.factorize(column.astype(TEXT).fillna(""))
    return np.array([_number_or_month(text) for text in texts], dtype=float)[codes]


def month_of_name(text: str) -> int | None:
    key = plain_key(text)
    return next((number for number, names in enumerate(VOCABULARY["months"], 1) if re.match(names, key)), None)


class RecordDatesError(InputError):
    """Its cure is for a record of temperatures. A reader of other tables quotes the ``cause`` alone."""

    def __init__(self, cause: str, cure: str = "") -> None:
        super().__init__(f"{cause} {cure}".strip())
        self.cause = cause


def monthly_error() -> InputError:
    return RecordDatesError("The table holds monthly values, and daily ones are needed.", "Order the daily product.")


def _number_or_month(text: str) -> float:
    if match := re.fullmatch(r"([0-9]{1,9})(?:[.,]0*|[年月日년월일])?", text):
        return float(match[1])
    return month_of_name(text) or np.nan


def _numbers(text: pd.Series) -> Array:
    numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.abs(numbers) < 1e14, numbers, np.nan)


def _extract(text: pd.Series, pattern: str) -> pd.DataFrame:
    """A column for each named group of the pattern, with empty text where it does not match."""
    groups = pc.extract_regex(pa.array(text.array), pattern)
    return pd.DataFrame({item.name: pc.struct_field(groups, item.name).to_pandas() for item in groups.type}).fillna("")


def _hours(parts: pd.DataFrame) -> Array:
    hour = number_or_month(parts["hour"])
    hour = np.where(parts["half"] == "", hour, hour % 12 + 12 * (parts["half"] == "p"))
    return hour + np.nan_to_num(number_or_month(parts["minute"])) / 60


def _is_day_first(first: Array, second: Array, order: str | None, cells: pd.Series) -> bool:
    if order in ("dmy", "mdy") or not len(first):
        return order == "dmy"
    day_first = first > 12
    month_first = second > 12
    if day_first.any() and month_first.any():
        raise InputError(
            f"The dates mix two orders: '{cells[day_first].iloc[0]}' and '{cells[month_first].iloc[0]}'. Use one."
        )
    if not day_first.any() and not month_first.any() and (first != second).any():
        raise InputError(
            f"The date '{cells[first != second].iloc[0]}' could be day first or month first, and no other settles it. "
            "Say which with --date-order (date_order= in Python): dmy or mdy."
        )
    return bool(day_first.any())


def _refuse_half_converted(dates: Dates, year_first: Array) -> None:
    """A spreadsheet set to the other order turns days 1 to 12 into wrong dates, and leaves the rest as text."""
    sort_key = dates.year * 372 + dates.month * 31 + dates.day  # as if each month had 31 days
    steps = np.diff(sort_key[~np.isnan(dates.day)])
    if year_first.any() and dates.day[year_first].max() <= 12 and (steps < 0).any() and (steps > 0).any():
        raise InputError(
            "Only days 1 to 12 are stored as dates and the rest as text, so a spreadsheet has probably swapped their "
            "day and month. Use the original file."
        )


def _from_iso(text: pd.Series) -> Dates:
    """The commonest form has its parts at fixed positions, which is several times faster to read."""

    def part(start: int, digits: int = 2) -> Array:
        return pc.utf8_slice_codeunits(pa.array(text.array), start, start + digits).cast(pa.int32()).to_numpy() * 1.0

    hour = part(11) + part(14) / 60 if len(text.iloc[0]) > len("2001-07-13") else np.full(len(text), np.nan)
    return Dates(part(0, 4), part(5), part(8), hour)


def _from_small_numbers(text: pd.Series, label: str) -> Dates:
    """Five digits are a spreadsheet's day number, or else a year of two digits and a day of the year."""
    numbers = _numbers(text)
    years, days = np.divmod(numbers, 1000)
    is_number = ~np.isnan(numbers)
    if not text[is_number].str.fullmatch(r"\d{4,5}").all() or not np.isin(days[is_number], np.arange(1, 367)).all():
        return _from_serials(numbers)
    by_year = _from_year_and_day(with_century(years), days)
    by_year.notes.append("Dates were read as a year and a day of the year.")
    by_year = by_year.guessing_century()
    turns_the_year = (np.isin(days[:-1], (365, 366)) & (days[1:] == 1)).any()
    is_whole_year = np.nanmin(days) == 1 and np.nanmax(days) >= 365
    if re.search(_NAMES_YEAR_AND_DAY, label) or text.str.match(r"0\d{4}").any() or turns_the_year or is_whole_year:
        return by_year
    serials = _from_serials(numbers)
    if serials.is_guess:
        serials.other_readings += [by_year, *by_year.other_readings]
    return serials


def _from_year_and_day(year: Array, day_of_year: Array) -> Dates:
    numbers = day_number(np.nan_to_num(year), 1, np.nan_to_num(day_of_year), "standard")
    actual_year, month, day = split_date(numbers, "standard")
    return Dates(year, np.where(actual_year == year, month, np.nan), day, np.full(len(year), np.nan))


def _from_serials(serials: Array) -> Dates:
    """From a spreadsheet's day numbers. Numbers that all look like years are taken as years."""
    if np.nanmin(serials) > 1500 and np.nanmax(serials) < 2400:
        first = np.where(np.isnan(serials), np.nan, 1.0)
        return Dates(serials, month=first, day=first.copy(), hour=np.full(len(serials), np.nan))
    if np.nanmax(np.abs(serials)) < 1500 or (np.nanmin(serials) in (0, 1) and np.nanmax(serials) < 10_000):
        raise InputError("The date column holds small numbers, not dates. Name the right one with --date-column.")
    # Excel counts a 29 February 1900 that never was, unless the numbers run on into earlier years.
    skips_leap_day = _FALSE_LEAP_DAY not in serials and np.nanmin(serials) > 0
    shifted = serials + ((serials < _FALSE_LEAP_DAY) & skips_leap_day)
    note = "Dates were spreadsheet day numbers, counted from {}."
    on_older_macs = _from_day_numbers(serials + _SERIAL_ZERO_OF_MACS, note.format(1904))
    likeliest = _from_day_numbers(shifted + _SERIAL_ZERO, note.format(1900))
    return replace(likeliest, is_guess=True, other_readings=[on_older_macs])


def _from_unix_time(counts: Array) -> Dates:
    seconds = counts / (1000 if np.nanmax(np.abs(counts)) > _MAX_UNIX_SECONDS else 1)
    dates = _from_day_numbers(seconds / _DAY_SECONDS, "Dates were Unix times, counted from 1970 in UTC.")
    return replace(dates, clock=0.0, is_unix_time=True)


def _from_day_numbers(days: Array, note: str) -> Dates:
    whole, minutes = np.divmod(np.round(np.nan_to_num(days) * DAY_MINUTES), DAY_MINUTES)
    year, month, day = (np.where(np.isnan(days), np.nan, part) for part in split_date(whole, "standard"))
    return Dates(year, month, day, minutes / 60, notes=[note])


def _from_objects(column: pd.Series) -> Dates:
    has_date = column.notna().to_numpy()
    clock = np.full(len(column), np.nan)
    if column.dtype.kind == "M":
        index = pd.DatetimeIndex(column[has_date])
        if index.tz is not None:
            clock[has_date] = (index.tz_localize(None) - index.tz_convert(None)) / pd.Timedelta(hours=1)
    else:
        import xarray as xr

        index = xr.CFTimeIndex(column[has_date].to_numpy())
    days, hours, calendar = from_time_index(index)
    parts = np.full((4, len(column)), np.nan)
    parts[:, has_date] = [*split_date(days, calendar), hours]
    return Dates(parts[0], parts[1], parts[2], parts[3], calendar, clock=clock)


def short_dates(parts: Parts, month_part: str | None, order: str | None, example: str) -> tuple[Parts, str]:
    """Year, month and day, with a note. The order is the one in which most rows follow each other day by day.

    ``month_part`` says which of the parts a and b is the name of a month.
    """
    orders = [name for name in ORDERS if month_part is None or name.index("m") == _MONTH_AT[month_part]]
    if order in orders:
        orders = [order]
    readings = {name: _in_order(parts, name) for name in orders}
    scores = {name: _score(*reading) for name, reading in readings.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise RecordDatesError(
            f"The date '{example}' can be read in several orders, and the other rows do not settle it.",
            f"Say which with --date-order (date_order= in Python): {' or '.join(best)}.",
        )
    return readings[best[0]], f"Dates were read as {ORDERS[best[0]]}."


def _in_order(parts: Parts, order: str) -> Parts:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    return with_century(year), month, day


def _score(year: Array, month: Array, day: Array) -> tuple[int, int]:
    """How many dates are possible, and how many of those lie one day from the date before."""
    possible = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    steps = np.diff(day_number(year[possible], month[possible], day[possible], "standard"))
    return int(possible.sum()), int((np.abs(steps) == 1).sum())


def with_century(years: Array) -> Array:
    """The latest years that are not in the future. Rows in order of time may run through several centuries."""
    this_year = datetime.date.today().year
    has_year = ~np.isnan(years)
    unwrapped = np.unwrap(years[has_year], period=100)
    steps = np.diff(unwrapped)
    full = years + (this_year - years) // 100 * 100
    if len(unwrapped) and ((steps >= 0).all() or (steps <= 0).all()):
        full[has_year] = unwrapped + (this_year - unwrapped.max()) // 100 * 100
    return full


def _century_note(years: Array) -> str:
    span = _span(np.nanmin(years), np.nanmax(years))
    return f"The years have two digits, and were taken as {span}. If the century is wrong, save them with four."


def row_times(table: pd.DataFrame, roles: dict[str, int], labels: list[str], order: str | None) -> Dates:
    """Each row's date, hour and clock, from the columns that have these roles."""
    if "date" in roles:
        label = labels[roles["date"]] if labels else ""
        dates = parse_dates(table[roles["date"]], order or _order_in(label), label)
    else:
        dates = _from_parts(table, roles)
    if "hour" in roles and not np.nanmax(dates.hour, initial=0):
        minutes = np.nan_to_num(number_or_month(table[roles["minute"]])) if "minute" in roles else 0
        hours, dates.clock = parse_hours(table[roles["hour"]])
        dates.hour = hours + minutes / 60
    if "zone" in roles and np.isnan(dates.clock).all():
        dates.clock = parse_zones(table[roles["zone"]])
    dates.other_readings = [replace(other, hour=dates.hour, clock=dates.clock) for other in dates.other_readings]
    return dates


def _order_in(label: str) -> str | None:
    """From a label such as ``Date (MM/DD/YYYY)``."""
    match = re.search(r"(?i)\b(dd\W?mm|mm\W?dd)\W?(?:yy|aa)", label)
    if match is None:
        return None
    return "dmy" if match[1][0] in "dD" else "mdy"


def _from_parts(table: pd.DataFrame, roles: dict[str, int]) -> Dates:
    year = number_or_month(table[roles["year"]])
    has_two_digits = (year < 100).any() and not (year >= 100).any()
    year = with_century(year) if has_two_digits else np.where(year >= 100, year, np.nan)
    if "doy" in roles:
        dates = _from_year_and_day(year, number_or_month(table[roles["doy"]]))
    else:
        month, day = (number_or_month(table[roles[part]]) for part in ("month", "day"))
        dates = Dates(year, month, day, np.full(len(year), np.nan))
    return dates.guessing_century() if has_two_digits else dates


def dated_rows(dates: Dates, has_value: Array, table: pd.DataFrame, roles: dict[str, int], preview: str) -> Array:
    """Rows with a real date. Any other that holds a value is an error, unless it is a footer."""
    year, month, day = (np.nan_to_num(part).astype(int) for part in (dates.year, dates.month, dates.day))
    if ((month == 2) & (day == 30) & has_value).any() and not ((day == 31) & has_value).any():
        dates.calendar = "360_day"
    dated = (year > 0) & (year < _LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1) & ~(dates.hour > 24)
    dated &= day <= month_length(year, month, dates.calendar)
    if not dated.any():
        raise InputError(
            "No row has a date that can be read. Name the date column with --date-column (date_column= in Python), or "
            f"write the dates like 2003-08-12.{preview}"
        )
    columns = [roles[role] for role in ("date", "year", "month", "day", "doy", "hour") if role in roles]
    footers = []
    for row in np.flatnonzero(~dated & has_value):
        written = " ".join(table[columns].iloc[row].astype(TEXT).fillna("")).strip()
        is_total = re.match(r"(?i)(sub)?total|sum|mean|average", written) or not dated[row:].any()
        if re.search(r"\d", written) or not is_total:
            raise InputError(
                f"Line {table.index[row]} has a value, but '{written}' is not a date. Correct or remove it."
            )
        footers.append(table.index[row])
    if footers:
        dates.notes.append(
            f"Passed over {counted(len(footers), 'row')} with no date, such as totals: line {listed(footers, 5)}."
        )
    return dated


def fitting_stated_years(dates: Dates, preamble: str) -> tuple[Dates, list[str]]:
    """The first reading of the dates that fits those years, and warnings. Only a guess is ever replaced or refused."""
    lines = [line for line in preamble.lower().splitlines() if not re.search(_OF_SOMETHING_ELSE, line)]
    plainly_stated = [line for line in lines if re.match(_NAMES_THE_YEARS, line)]
    stated = [int(year) for line in plainly_stated or lines for year in re.findall(_YEAR, line)]
    if not stated or np.isnan(dates.year).all():
        return dates, []

    def fits(reading: Dates) -> bool:
        return bool(np.nanmin(reading.year) <= max(stated) and np.nanmax(reading.year) >= min(stated))

    if fitting := [reading for reading in (dates, *dates.other_readings) if fits(reading)]:
        return fitting[0], []
    text = notice(
        "stated_years",
        "The lines above the table state {stated}, but the dates were read as {read}.",
        stated=_span(min(stated), max(stated)),
        read=_span(np.nanmin(dates.year), np.nanmax(dates.year)),
    )
    if dates.is_guess and plainly_stated:
        raise InputError(f"{text} Write the dates like 2003-08-12, or correct that line.")
    if dates.is_guess or plainly_stated:
        return dates, [text + " Check them."]
    return dates, []


def _span(first: float, last: float) -> str:
    return f"{first:.0f}" if first == last else f"{first:.0f} to {last:.0f}"
