"""Which column of a table is which, and what the lines above it say about its station and its clock.

A provider states its own layout; any other is read from the labels.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_heat.base.errors import InputError, listed
from bayes_heat.base.text_columns import TEXT
from bayes_heat.readers.humidity import humidity_columns
from bayes_heat.readers.options import NoColumnError, NoRecordError, ReadOptions, SeveralSitesError
from bayes_heat.readers.place import Place, header_place, stated_place
from bayes_heat.readers.raw import DAY_HOURS
from bayes_heat.readers.tables.dates import monthly_error, number_or_month, signed_hours
from bayes_heat.readers.tables.header import holds_dates, is_data
from bayes_heat.readers.tables.labels import (
    VARIABLES,
    names_another_quantity,
    patterns,
    roles_of,
    split_label,
    variable_in_title,
)
from bayes_heat.readers.tables.offers import first_numbers, is_of_another_quantity, offered_dates, offered_temperatures
from bayes_heat.readers.tables.sheet import Sheet

# A column's index, and a test of its cells.
type Flag = tuple[int, Callable[[pd.Series], pd.Series]]

TIME_ROLES = ("date", "time", "year", "month", "day", "doy", "hour", "minute")
_OTHER_ROLES = ("station", "station_name", "lat", "lon", "units", "zone", "period_end")

_VARIABLES = set(VARIABLES)
_NUMBER = r"[-+−]?\d*[.,]?\d+|na|nan|"  # or an empty cell

_TIME_OF_DAY = r"\d\d?:\d\d(:\d\d)?( ?[apAP][mM]?)?"  # "14:30:00" or "2:30 pm"
_UTC_OFFSET = r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z]|_off)(?: ?([-+])(\d\d?)(?::?(\d\d))?)?"  # "UTC" or "GMT+05:30"
_LONGEST_MONTH = 31

_FACT_LABELS = patterns("facts")
_OF_TIME = r"(?i)time|date|zone|hora|heure|zeit|hour|aika"
# Such as "24 hours to 1200" or "24-hour period ending at 9 am".
_DAY_END = (
    r"24[- ]?h\w*(?: period)? (?:end(?:ing|ed|s)(?: at)?|(?:up )?to|before) "
    r"(?P<hour>2[0-4]|[01]?\d)(?:[:.]?(?P<minute>[0-5]\d)|(?= ?(?:[ap]\.?m|utc|gmt|z)\b)) ?(?:(?P<half>[ap])\.?m\b)?"
)
# Then the line is about something else, or the provider has already given each extreme its date.
_NO_PLAIN_DAY_END = r"24[- ]?h\w* (?:from|after)|following|next|previous|total|^(?!.*\bmax).*\bmin"
# Such a line gives the time of the download, and not the clock of the table.
_OF_A_DOWNLOAD = r"(?i)\d\d:\d\d|\d{4}|download|creat|generat|export|retriev"


@dataclass(frozen=True)
class Layout:
    """What each column holds. Columns are given by their index.

    By variable or kind of humidity, ``flags`` finds the values that failed a check, and ``forecasts`` those that come
    from a model.
    """

    format: str
    values: dict[str, int]
    roles: dict[str, int]
    units: str | None = None
    flags: dict[str, Flag] = field(default_factory=dict)
    forecasts: dict[str, Flag] = field(default_factory=dict)
    station: str | None = None
    station_name: str | None = None
    # What the lines above the table state: the one place, or the place of each station by its id.
    place: Place | None = None
    station_places: dict[str, Place | None] = field(default_factory=dict)
    # The values are temperatures of the moment, which give maxima only if there are several a day.
    instant: bool = False
    readings: int | None = None  # such a column, beside one of maxima
    report: int | None = None  # the column with each row's kind of report, where a station sends several
    periods: tuple[int, ...] = ()  # the columns that say how many hours a row covers
    hours_end: bool = False  # hours 1 to 24 each name the hour that ends then
    clock: float | None = None  # hours ahead of UTC; NaN for local time
    home_clock: float | None = None  # that of the provider's country
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    humidity: dict[str, int] = field(default_factory=dict)

    @property
    def columns(self) -> set[int]:
        flagged = (index for index, _ in (*self.flags.values(), *self.forecasts.values()))
        others = (index for index in (self.readings, self.report) if index is not None)
        named = (*self.values.values(), *self.roles.values(), *self.humidity.values())
        return {*named, *flagged, *others, *self.periods}


def general_layout(sheet: Sheet, format: str | None = None, **overrides: object) -> Layout:
    """The layout that the labels suggest, with what a provider knows better."""
    roles = {role: indices[0] for role, indices in sheet.roles.items()}
    values = {name: roles[name] for name in VARIABLES if name in roles}
    other_roles = {role: index for role, index in roles.items() if role in TIME_ROLES + _OTHER_ROLES}
    readings = roles.get("temperature")
    layout = Layout(format or sheet.format, values, other_roles, humidity=humidity_columns(sheet.labels))
    period_columns = sheet.roles.get("period_hours", ())
    periods = tuple(index for index in period_columns if not names_another_quantity(sheet.labels[index]))
    layout = replace(layout, periods=periods)
    if readings is not None and "tmax" in roles:
        layout = replace(layout, readings=readings)
    elif readings is not None and (titled := variable_in_title(sheet.preamble)) in ("tmax", "tmin"):
        layout = replace(layout, values={titled: readings})
    elif readings is not None:
        layout = replace(layout, values={"tmax": readings}, instant=True)
    changes = _facts_above(sheet)._asdict() | overrides
    return replace(layout, **changes)  # type: ignore[arg-type]


def with_options(layout: Layout, sheet: Sheet, options: ReadOptions) -> Layout:
    """The layout with the columns that the user names. Raises unless the date and the values are then clear."""
    named = {variable: sheet.index_of(name) for variable, name in options.named_columns.items()}
    roles = _date_roles(layout.roles, sheet, options)
    if named and layout.instant:
        values = named
    else:
        values = {name: index for name, index in layout.values.items() if index not in named.values()} | named
    notes = layout.notes
    if not values and (index := _unlabelled_values(sheet, roles)) is not None:
        titled = variable_in_title(sheet.preamble)
        values = {} if titled == "other" else {titled or options.variable: index}
        guess = f"The values have no telling label, and were taken as {options.variable}."
        notes = (*notes, f"The title says that the values are {titled}." if titled else guess)
    warnings = [
        f"Column {sheet.as_option(index)} is analysed as a temperature, but its label is '{sheet.labels[index]}'."
        for index in named.values()
        if sheet.labels and is_of_another_quantity(sheet.labels[index]) and options.variable in VARIABLES
    ]
    if options.variable in values and options.variable not in named:
        _refuse_rival_columns(layout, sheet, options.variable)
    if not values:
        raise no_column_error(sheet, options.variable, roles)
    return replace(
        layout,
        values=values,
        roles=roles,
        flags=_flags_that_apply(layout, values, named),
        instant=layout.instant and not named,
        readings=None if named or "tmax" not in values else layout.readings,
        notes=notes,
        warnings=(*layout.warnings, *warnings),
    )


def _refuse_rival_columns(layout: Layout, sheet: Sheet, variable: str) -> None:
    """Raises if several labels fit the variable equally well, and no provider's rule chooses among them."""
    rivals = sheet.roles.get("temperature" if layout.instant else variable, [])
    if len(rivals) > 1 and layout.format == sheet.format:
        labels = listed(sheet.labels[index] for index in rivals)
        raise SeveralSitesError(
            f"Several columns fit {variable}. Choose with --column: {labels}. "
            f"For the first, add --column {sheet.as_option(rivals[0])}.{sheet.preview}",
            station_columns(sheet, variable),
        )


def _flags_that_apply(layout: Layout, values: dict[str, int], named: dict[str, int]) -> dict[str, Flag]:
    """A variable's flag does not apply to another column that the user has named for that variable."""

    def applies(name: str) -> bool:
        if name in layout.values:
            return values[name] == layout.values[name]
        return name not in named

    flags = {name: flag for name, flag in layout.flags.items() if name in values and applies(name)}
    return flags | {kind: flag for kind, flag in layout.flags.items() if kind in layout.humidity}


def no_column_error(sheet: Sheet, variable: str, roles: dict[str, int]) -> NoRecordError:
    example = offered_temperatures(sheet, variable, roles)
    hours = " If the rows are hours, name their column with --hour-column." if "temperature" in sheet.roles else ""
    return NoColumnError(
        f"No column is plainly the daily {variable}; a daily mean is no substitute. If one is, name it with "
        f"--column (column= in Python): {_choices(sheet)}.{example}{hours}{sheet.preview}",
        station_columns(sheet, variable),
    )


def _choices(sheet: Sheet) -> str:
    return listed(filter(None, sheet.labels), most=30) or f"its number, from 1 to {sheet.width}"


def _unlabelled_values(sheet: Sheet, roles: dict[str, int]) -> int | None:
    if sheet.labels:
        return sheet.roles.get("value", [None])[0]
    spare = [index for index in range(sheet.width) if index not in roles.values()]
    return spare[0] if len(spare) == 1 else None


def _date_roles(roles: dict[str, int], sheet: Sheet, options: ReadOptions) -> dict[str, int]:
    """Leaves ``date``, or ``year`` with ``month`` and ``day`` or ``doy``; and ``hour`` if there is one."""
    time_roles = {role: index for role, index in roles.items() if role in TIME_ROLES}
    other_roles = {role: index for role, index in roles.items() if role not in TIME_ROLES}
    clock_roles: dict[str, int] = {role: time_roles[role] for role in ("hour", "minute") if role in time_roles}
    has_other_dates = time_roles.keys() & {"date", "day", "doy"} or any(
        _holds_dates(sheet, index) for index in range(sheet.width)
    )
    if "time" in time_roles and has_other_dates and not _holds_dates(sheet, time_roles["time"]):
        clock_roles = {"hour": time_roles.pop("time")} | clock_roles
    if (
        "hour" in clock_roles
        and _holds_dates(sheet, clock_roles["hour"])
        and not time_roles.keys() & {"date", "time", "year"}
    ):
        time_roles["time"] = clock_roles.pop("hour")
    if options.hour_column:
        clock_roles["hour"] = sheet.index_of(options.hour_column)
    elif not clock_roles:
        with_hours = [index for index in range(sheet.width) if _holds_hours(sheet, index)]
        if len(with_hours) == 1:
            clock_roles["hour"] = with_hours[0]
    return other_roles | clock_roles | _date_columns(time_roles, sheet, options, other_roles.get("period_end"))


def _date_columns(
    time_roles: dict[str, int], sheet: Sheet, options: ReadOptions, period_end: int | None
) -> dict[str, int]:
    if options.date_column:
        indices = [sheet.index_of(name.strip()) for name in options.date_column.split(",")]
        names = {1: ["date"], 2: ["year", "doy"], 3: ["year", "month", "day"]}.get(len(indices))
        if names is None:
            raise InputError("Name one date column, or three with commas between them: year, month and day.")
        return dict(zip(names, indices, strict=True))
    # Whole columns of year, month and day cannot be misordered, so they come first.
    for parts in (("year", "month", "day"), ("year", "month", "date"), ("year", "doy"), ("year", "day")):
        if set(parts) <= time_roles.keys() and not _holds_dates(sheet, time_roles[parts[-1]]):
            names = ["year", "month", "day"] if len(parts) == 3 else ["year", "doy"]
            return dict(zip(names, (time_roles[part] for part in parts), strict=True))
    labelled = [time_roles[role] for role in ("date", "time", "day") if role in time_roles]
    if not labelled and period_end is not None:
        labelled = [period_end]
    if labelled:
        dated = [index for index in labelled if _holds_dates(sheet, index)] or labelled
    else:
        dated = [index for index in range(sheet.width) if _holds_dates(sheet, index)]
    if labelled or len(dated) == 1:
        return {"date": dated[0]}
    if "year" in time_roles and "month" in time_roles:
        raise monthly_error()
    if "year" in time_roles:
        return {"date": time_roles["year"]}
    if not sheet.labels and sheet.width > 2 and all(re.fullmatch(r"[12]\d{3}", row[0]) for row in sheet.first_rows):
        # With no header, a year is followed by the day of the year, or by the month and the day.
        second = first_numbers(sheet, 1)
        third = first_numbers(sheet, 2)
        if second.diff().median() == 1 and (second.max() > _LONGEST_MONTH or (third % 1).any()):
            return {"year": 0, "doy": 1}
        if sheet.width > 3:
            return {"year": 0, "month": 1, "day": 2}
    raise NoRecordError(
        f"No column is plainly the date. Name it with --date-column (date_column= in Python): {_choices(sheet)}."
        f"{offered_dates(sheet, dated)}{sheet.preview}"
    )


def _holds_dates(sheet: Sheet, index: int) -> bool:
    return holds_dates(sheet.first_cells(index))


def refuse_unlabelled_month(sheet: Sheet, roles: dict[str, int], days: pd.Series) -> None:
    """A column ``day`` beside a year is the day of the year, unless it never passes 31 and another could be months."""
    if roles["doy"] not in sheet.roles.get("day", ()) or np.nanmax(number_or_month(days), initial=0) > _LONGEST_MONTH:
        return
    with_a_role = {index for indices in sheet.roles.values() for index in indices}
    for index in sorted(set(range(sheet.width)) - with_a_role, key=lambda index: abs(index - roles["doy"])):
        months = number_or_month(pd.Series([cell for cell in sheet.first_cells(index)[1:] if cell], dtype=TEXT))
        if len(months) and np.isin(months, np.arange(1, 13)).all():
            year, month, day = map(sheet.as_option, (roles["year"], index, roles["doy"]))
            raise InputError(
                f"No column is plainly the month. If '{sheet.labels[index]}' is, add --date-column "
                f"{year},{month},{day} (date_column= in Python). If the days are of January, give only {year},{day}."
                f"{sheet.preview}"
            )


def _holds_hours(sheet: Sheet, index: int) -> bool:
    """Several times on one date, unlike a column with the time of each day's maximum."""
    cells = sheet.first_cells(index)[1:4]
    if len(set(cells)) != 3 or not all(re.fullmatch(_TIME_OF_DAY, cell) for cell in cells):
        return False
    date_columns = [other for other in range(sheet.width) if _holds_dates(sheet, other)]
    return bool(date_columns) and len(set(sheet.first_cells(date_columns[0])[1:4])) < 3


def station_columns(sheet: Sheet, variable: str) -> dict[str, dict[str, str]]:
    """The options that read each station. Labels are names, such as ``Paris``, or pairs, such as ``tmax_Paris``."""
    taken = {index for role, indices in sheet.roles.items() if role not in _VARIABLES for index in indices}
    # A station may be called D or M, but a day or a month has no decimals.
    of_dates = (index for role in ("year", "month", "day") for index in sheet.roles.get(role, ()))
    taken -= {index for index in of_dates if (first_numbers(sheet, index) % 1).any()}
    by_variable: dict[str | None, dict[str, str]] = {}
    for index, label in enumerate(sheet.labels):
        cells = [row[index].lower() for row in sheet.first_rows[2:] if index < len(row)]
        if label and index not in taken and all(re.fullmatch(_NUMBER, cell) for cell in cells):
            measured, name = _variable_and_name(label)
            names = by_variable.setdefault(measured, {})
            names[f"{name} ({index + 1})" if name in names else name] = str(index + 1)
    columns = by_variable.get(variable if by_variable.keys() & _VARIABLES else None, {})
    minima = by_variable.get("tmin", {}) if variable == "tmax" else {}
    stations = {}
    for name, number in columns.items():
        stations[name] = {"column": f"#{number}"}
        if name in minima:
            stations[name]["tmin_column"] = f"#{minima[name]}"
    return stations if len(stations) > 1 else {}


def _variable_and_name(label: str) -> tuple[str | None, str]:
    """``("tmax", "Paris")`` for ``tmax_Paris`` or ``Paris tmax``, and ``(None, "Paris")`` for ``Paris``."""
    if split_label(label)[1]:
        label = re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", label)  # without its unit in brackets
    words = re.findall(r"[^\W_]+", label)
    for word, others in ((words[:1], words[1:]), (words[-1:], words[:-1])):
        if measured := roles_of(word).keys() & _VARIABLES:
            return measured.pop(), " ".join(others) or label
    return None, label


class _Facts(NamedTuple):
    station: str | None
    station_name: str | None
    place: Place | None


def _facts_above(sheet: Sheet) -> _Facts:
    facts = {}
    for label, value in _fact_pairs(sheet.above):
        if value and (role := _fact_role(label)):
            facts[role] = value
    has_table_of_facts = any(map(_is_header_of_facts, sheet.above))
    in_table = stated_place(facts.get("lat"), facts.get("lon")) if has_table_of_facts else None
    return _Facts(facts.get("station"), facts.get("station_name"), header_place(sheet.preamble) or in_table)


def _fact_role(label: str) -> str | None:
    key = split_label(label)[0]
    for role, words in _FACT_LABELS.items():
        if re.fullmatch(words, key):
            return role
    return next((role for role in roles_of([label]) if role in ("lat", "lon")), None)


def _is_header_of_facts(row: list[str]) -> bool:
    return len({_fact_role(cell) for cell in row} - {None}) > 1 and not is_data(row)


def _fact_pairs(rows: list[list[str]]) -> Iterator[tuple[str, str]]:
    """From lines like ``Station: Town``, and from the last row of a small table about one station."""
    for index, row in enumerate(rows):
        cells = list(filter(None, row))
        if _is_header_of_facts(row):
            body = _rows_under(row, rows[index + 1 :])
            id_columns = [column for column, label in enumerate(row) if _fact_role(label) == "station"]
            stations = {tuple(line[column] for column in id_columns) for line in body}
            if len(stations) == 1:
                yield from zip(row, body[-1], strict=True)
        elif match := re.match(r"\W*([^:=]{1,40})[:=](.*)", " ".join(cells)):
            yield match[1], match[2].strip()
        elif len(cells) == 2:
            yield cells[0], cells[1]


def _rows_under(header: list[str], rows: list[list[str]]) -> list[list[str]]:
    body = []
    for row in rows:
        if len(row) != len(header) or not re.search(r"\d", "".join(row)):
            break
        body.append(row)
    return body


def about_the_clock(labels: list[str], preamble: str) -> list[str]:
    """The labels of the date and time, and then the lines about them."""
    lines = preamble.splitlines()
    return [*labels, *(line for line in lines if re.search(_OF_TIME, line) and not re.search(_OF_A_DOWNLOAD, line))]


def stated_day_end(preamble: str) -> tuple[float, float] | None:
    """The hour, and how far its clock is ahead of UTC, from a line such as ``A day is the 24 hours to 1200 UTC``."""
    lines = [line for line in preamble.lower().splitlines() if re.search(r"24[- ]?h", line)]
    lines = [line for line in lines if not names_another_quantity(line)]
    if any(re.search(_NO_PLAIN_DAY_END, line) for line in lines):
        return None
    for line in lines:
        if (match := re.search(_DAY_END, line)) and re.search(r"\bda(?:ys?|ily)\b", line):
            hour = int(match["hour"])
            if match["half"]:
                hour = hour % 12 + 12 * (match["half"] == "p")
            end_hour = (hour + int(match["minute"] or 0) / 60) or DAY_HOURS
            clock = stated_clock([line[match.end() :]])
            return end_hour, np.nan if clock is None else clock
    return None


def states_local_time(texts: list[str]) -> bool:
    return any(re.search(r"(?i)lo[ck]al|\bl[sd]t\b|paikallinen|ortszeit", text) for text in texts)


def stated_clock(texts: list[str]) -> float | None:
    """Hours ahead of UTC, from the first text that names UTC or GMT. None if any of them names local time."""
    if states_local_time(texts):
        return None
    for text in texts:
        if match := re.search(_UTC_OFFSET, text):
            return signed_hours(*match.groups())
    return None
