"""Tables that are not one row for each date and one column for each variable are rearranged to be."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_heat.base.errors import InputError, listed
from bayes_heat.base.text_columns import TEXT
from bayes_heat.readers.humidity import kind_of_label
from bayes_heat.readers.options import NoRecordError, ReadOptions
from bayes_heat.readers.tables.dates import monthly_error, number_or_month, parse_dates
from bayes_heat.readers.tables.header import WideColumns, is_data, wide_columns
from bayes_heat.readers.tables.labels import VARIABLES, is_plainly_temperature, roles_of, split_label, variable_of
from bayes_heat.readers.tables.sheet import Sheet

_LEAP_YEAR = 2000
_MAX_ELEMENTS = 500
_PARTS = ("year", "month", "day")


def reshaped(sheet: Sheet, options: ReadOptions) -> Sheet:
    """Unstacks a table with a column for each year, month or day, and splits one with a row for each element."""
    if sheet.roles.keys() & {*VARIABLES, "temperature"} and "element" not in sheet.roles and not _is_mostly_wide(sheet):
        return sheet
    if (wide := wide_columns(sheet.labels)) and not sheet.has_column(options.column):
        sheet = _unstacked(sheet, wide)
    if not sheet.has_column(options.column) and (indices := _element_and_value(sheet)):
        return _by_element(sheet, *indices, options)
    return sheet


def _element_and_value(sheet: Sheet) -> tuple[int, int] | None:
    """Where each row says what it measures. That column is known by its label, or by naming a temperature."""
    values = sheet.roles.get("value", [])
    if values and "element" in sheet.roles:
        return sheet.roles["element"][0], values[0]
    rows = list(filter(is_data, sheet.first_rows))
    columns = [[row[index] for row in rows if index < len(row)] for index in range(sheet.width)]
    word_columns = [index for index, cells in enumerate(columns) if cells and all(cell[:1].isalpha() for cell in cells)]
    table = sheet.load(word_columns)
    for index in word_columns:
        if any(is_plainly_temperature(str(name)) for name in table[index].unique()[:_MAX_ELEMENTS]):
            if values:
                return index, values[0]
            if index == sheet.width - 2:  # only the last column is left for the values
                return index, index + 1
    return None


def _is_mostly_wide(sheet: Sheet) -> bool:
    """Whether most columns are years, months or days. Such a table may end with each row's mean or maximum."""
    wide = wide_columns(sheet.labels)
    return wide is not None and len(wide.numbers) > sheet.width / 2


def _unstacked(sheet: Sheet, wide: WideColumns) -> Sheet:
    table = sheet.load(range(sheet.width))
    roles = {role: indices[0] for role, indices in sheet.roles.items() if indices[0] not in wide.numbers}
    date_parts = _other_parts(sheet, table, roles, wide)
    kept = {role: table[roles[role]] for role in ("station", "station_name", "lat", "lon", "element") if role in roles}
    rows = pd.DataFrame(date_parts | kept, table.index).dropna(subset=list(date_parts))
    if rows.empty:
        raise NoRecordError(f"No row of this table with a column for each {wide.part} has a date.{sheet.preview}")
    rows[list(date_parts)] = rows[list(date_parts)].astype(int)
    blocks = [rows.assign(**{wide.part: number}, value=table[index]) for index, number in wide.numbers.items()]
    long = pd.concat(blocks)
    rearranged = sheet.with_table(list(long.columns), long, f"The table has one column for each {wide.part}.")
    return replace(rearranged, source_indices=tuple(roles.get(label) for label in long.columns))


def _other_parts(sheet: Sheet, table: pd.DataFrame, roles: dict[str, int], wide: WideColumns) -> dict[str, np.ndarray]:
    """The parts of the date that each row gives. They are NaN in rows of totals."""
    if wide.part == "month" and "day" not in roles:
        if "year" in roles or "date" not in roles:
            raise monthly_error()
        roles = roles | {"day": roles["date"]}
    parts = {part: number_or_month(table[roles[part]]) for part in _PARTS if part in roles and part != wide.part}
    if wide.part == "year" and len(parts) < 2:
        index = next((roles[role] for role in ("doy", "date", "day", "time") if role in roles), 0)
        return _days_of_year(table[index], sheet)
    if wide.part == "month" and "year" not in parts:
        years = set(re.findall(r"(?<!\d)(?:1[6-9]|20)\d\d(?!\d)", sheet.preamble))
        if len(years) == 1:
            parts["year"] = np.full(len(table), float(years.pop()))
    if len(parts) < 2:
        lacking = [part for part in _PARTS if part != wide.part and part not in parts]
        raise NoRecordError(
            f"The table has a column for each {wide.part}, but none for the {' or '.join(lacking)}. Add it, with that "
            f"label.{sheet.preview}"
        )
    if "year" in parts:  # some tables give the year on its first row only
        parts["year"] = pd.Series(parts["year"]).ffill().to_numpy()
    return parts


def _days_of_year(column: pd.Series, sheet: Sheet) -> dict[str, np.ndarray]:
    """From ``07-13``, ``13 Jul``, the day of the year, or a date that a spreadsheet has given some year."""
    text = column.astype(TEXT).fillna("").str.strip(" .")
    if text.str.fullmatch(r"\d{1,3}(\.0)?").mean() > 0.5:
        return {"doy": number_or_month(text)}
    has_year = text.str.contains(r"\d{4}")
    try:
        dates = parse_dates(text.where(has_year, text.str.replace("日", "") + f" {_LEAP_YEAR}"), None)
    except InputError as error:
        raise InputError(f"{error} With a column for each year, write the days like 13 Jul.{sheet.preview}") from None
    return {"month": dates.month, "day": dates.day}


def _by_element(sheet: Sheet, element: int, value: int, options: ReadOptions) -> Sheet:
    """Gives each element a column of its own, empty on the other elements' rows."""
    table = sheet.load(range(sheet.width))
    elements = table[element].astype(TEXT).fillna("")
    names = [name for name in elements.unique() if name]
    asked = {split_label(name)[0] for name in options.named_columns.values()}
    wanted = [name for name in names if variable_of(name) or kind_of_label(name) or split_label(name)[0] in asked]
    if not any(map(variable_of, wanted)):
        wanted += [name for name in names if "temperature" in roles_of([name]) and name not in wanted]
    if not wanted:
        raise NoRecordError(
            f"No element is plainly the daily {options.variable}. If one is, name it with --column (column= in "
            f"Python): {listed(names, most=30)}."
        )
    is_temperature = elements.isin([name for name in wanted if not kind_of_label(name)])
    for index in sheet.roles.get("units", ()):
        table[index] = table[index].where(is_temperature)
    others = [index for index in range(sheet.width) if index not in (element, value)]
    long = pd.concat([table[others], *(table[value].where(elements == name) for name in wanted)], axis=1)
    labels = [sheet.labels[index] if sheet.labels else "" for index in others]
    rearranged = sheet.with_table([*labels, *wanted], long[elements.isin(wanted).to_numpy()])
    return replace(rearranged, source_indices=(*others, *[None] * len(wanted)))
