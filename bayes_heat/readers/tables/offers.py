"""The columns that a refusal offers. People follow such advice, so a column is offered only if its values fit."""

import itertools

import numpy as np
import pandas as pd

from bayes_heat.base.errors import InputError
from bayes_heat.base.text_columns import TEXT
from bayes_heat.base.types import Array
from bayes_heat.data.calendar import day_number
from bayes_heat.readers.humidity import kind_of_label
from bayes_heat.readers.plausibility import is_persistent, unlike_temperature
from bayes_heat.readers.screening import is_reading
from bayes_heat.readers.tables.dates import month_of_name, row_times
from bayes_heat.readers.tables.header import WHAT, is_data
from bayes_heat.readers.tables.labels import names_another_quantity, variable_in_title
from bayes_heat.readers.tables.numbers import parse_numbers
from bayes_heat.readers.tables.sheet import MAX_COLUMNS_SHOWN, Sheet

_LARGEST_TEMPERATURE = 500  # in tenths of °C, too
_USUAL_DAILY_RANGE = (2, 45)  # in °C or °F
_MIN_SHARE_IN_RANGE = 0.9
_MIN_CORRELATION_OF_EXTREMES = 0.3
_MIN_FOR_A_CORRELATION = 28
_DATE_PARTS = ((1600, 2300), (1, 12), (1, 31))  # the range of a year, a month and a day


def offered_temperatures(sheet: Sheet, variable: str, roles: dict[str, int]) -> str:
    """A sentence with the options for the likeliest columns, or nothing if none is plainly likelier than another."""
    if variable_in_title(sheet.preamble) == "other" and sheet.width == len(roles) + 1:
        return ""  # the title says what its one column of values is
    columns = _temperature_columns(sheet, roles)
    labelled = [index for index in sheet.roles.get("temperature", []) if index in columns]
    pairs = [(high, low) for high, low in itertools.permutations(columns, 2) if _are_extremes(columns, high, low)]
    if labelled or len(columns.columns) == 1:
        index = labelled[0] if labelled else next(iter(columns))
        return f" For column {sheet.as_option(index)}, add --column {sheet.as_option(index)}."
    if variable not in ("tmax", "tmin") or not pairs:
        return ""
    widest = max(pairs, key=lambda pair: (columns[pair[0]].mean(), -columns[pair[1]].mean()))
    maxima, minima = map(sheet.as_option, widest)
    if len(pairs) > 1:  # the lowest may be a dew point, and the highest is still the maximum
        return f" If column {maxima} holds the maxima, add --column {maxima}." if variable == "tmax" else ""
    both = f"{maxima} --tmin-column {minima}" if variable == "tmax" else f"{minima} --tmax-column {maxima}"
    return f" If column {maxima} holds the maxima and {minima} the minima, add --column {both}."


def offered_dates(sheet: Sheet, dated: list[int]) -> str:
    """A sentence with the option for the first column of dates, or for three in a row of year, month and day."""
    if dated:
        return f" For column {sheet.as_option(dated[0])}, add --date-column {sheet.as_option(dated[0])}."
    numbers = [first_numbers(sheet, index) for index in range(sheet.width)]
    for start in range(sheet.width - 2):
        for indices in (range(start, start + 3), range(start + 2, start - 1, -1)):
            parts = zip((numbers[index] for index in indices), _DATE_PARTS, strict=True)
            if all(
                len(values) and values.isin(range(lowest, highest + 1)).all() for values, (lowest, highest) in parts
            ):
                year, month, day = map(sheet.as_option, indices)
                return (
                    f" If columns {year}, {month} and {day} are the year, the month and the day, add --date-column "
                    f"{year},{month},{day}."
                )
    return " For three columns, give those of the year, the month and the day, with commas between them."


def first_numbers(sheet: Sheet, index: int) -> pd.Series:
    """Of the first rows that hold numbers, by their position among those."""
    cells = [row[index] if index < len(row) else "" for row in sheet.sample if is_data(row)]
    values = parse_numbers(pd.Series(cells, dtype=TEXT)).values
    return pd.Series(values).where(is_reading(values)).dropna()


def _temperature_columns(sheet: Sheet, roles: dict[str, int]) -> pd.DataFrame:
    """The first values of each column that could be a temperature, by its index."""
    excluded = {index for role, indices in sheet.roles.items() if role not in WHAT for index in indices}
    excluded |= {*roles.values(), *sheet.roles.get("tmean", [])}
    excluded |= {index for index, label in enumerate(sheet.labels) if is_of_another_quantity(label)}
    months = {index for index, label in enumerate(sheet.labels) if len(label) == len("Jul") and month_of_name(label)}
    if len(months) > 1:  # each holds only a part of the record
        excluded |= months
    days = _first_days(sheet, roles)
    columns = {}
    for index in sorted(set(range(min(sheet.width, MAX_COLUMNS_SHOWN))) - excluded):
        values = first_numbers(sheet, index)
        if len(values) and values.any() and values.abs().max() < _LARGEST_TEMPERATURE:
            days_of_values = None if days is None else days[values.index]
            if unlike_temperature(values.to_numpy(), days_of_values, fewest=2) is None and is_persistent(
                values, days_of_values
            ):
                columns[index] = values
    return pd.DataFrame(columns)


def is_of_another_quantity(label: str) -> bool:
    return names_another_quantity(label) or kind_of_label(label) is not None


def _first_days(sheet: Sheet, roles: dict[str, int]) -> Array | None:
    """The day numbers of the first rows that hold numbers, if they can be read."""
    rows = [(row + [""] * sheet.width)[: sheet.width] for row in sheet.sample if is_data(row)]
    if not rows:
        return None
    try:
        dates = row_times(pd.DataFrame(rows, dtype=TEXT), roles, sheet.labels, None)
    except InputError:
        return None
    year, month, day = (np.nan_to_num(part, nan=1) for part in (dates.year, dates.month, dates.day))
    return day_number(year, month, day, "standard")


def _are_extremes(columns: pd.DataFrame, high: int, low: int) -> bool:
    """Whether one lies above the other as maxima do above minima, and both rise and fall together."""
    both = columns[[high, low]].dropna()
    share_in_range = (both[high] - both[low]).between(*_USUAL_DAILY_RANGE).mean()
    if not share_in_range >= _MIN_SHARE_IN_RANGE:  # also if it is NaN
        return False
    return len(both) < _MIN_FOR_A_CORRELATION or both[high].corr(both[low]) > _MIN_CORRELATION_OF_EXTREMES
