"""Takes one station's dates and values out of a table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_heat.base.display import counted
from bayes_heat.base.errors import InputError, listed
from bayes_heat.base.text_columns import TEXT
from bayes_heat.base.types import Array
from bayes_heat.base.units import LABELS, from_celsius, recognise_units, to_celsius
from bayes_heat.data.calendar import day_number, iso_dates
from bayes_heat.data.record import SetAside
from bayes_heat.readers.humidity import RawHumidity, chosen_columns, recognise_humidity_units, units_in_label
from bayes_heat.readers.options import ReadOptions
from bayes_heat.readers.raw import DAY_HOURS, RawRecord
from bayes_heat.readers.screening import is_missing_code, is_reading
from bayes_heat.readers.tables.dates import Dates, dated_rows, fitting_stated_years, row_times
from bayes_heat.readers.tables.labels import split_label, units_in_title
from bayes_heat.readers.tables.layout import (
    TIME_ROLES,
    Layout,
    about_the_clock,
    no_column_error,
    refuse_unlabelled_month,
    stated_clock,
    stated_day_end,
    states_local_time,
    with_options,
)
from bayes_heat.readers.tables.numbers import Numbers, parse_numbers
from bayes_heat.readers.tables.series import one_station, place_of_rows, row_places, settle_stacked_rows
from bayes_heat.readers.tables.sheet import Sheet

_MAX_SHARE_UNREADABLE = 0.1
_ROWS_WITH_UNITS = 3  # a row of units may stand this far below the header
_MINUTE = 1 / 60  # in hours


def extract(sheet: Sheet, layout: Layout, options: ReadOptions) -> RawRecord:
    # Settle the columns, and keep the rows of one station.
    options = options.for_labels(sheet.labels)
    layout = with_options(layout, sheet, options)
    named_humidity = [sheet.index_of(options.humidity_column)] if options.humidity_column else []
    site_columns = sheet.indices(**{name: split_label(name)[0] for name in options.site_columns})
    all_rows = sheet.load(sorted({*layout.columns, *named_humidity, *site_columns.values()}))
    top_rows = all_rows.head(_ROWS_WITH_UNITS)
    layout = _hour_or_humidity(layout, all_rows)
    places = row_places(all_rows, layout.roles, sheet.labels)
    station = one_station(sheet, all_rows, places, layout, options)
    table = all_rows[station.rows]
    places = places[station.rows]
    layout = _readings_if_no_extremes(layout, table)

    # Date the rows.
    if "doy" in layout.roles and not options.date_column:
        refuse_unlabelled_month(sheet, layout.roles, table[layout.roles["doy"]])
    dates = row_times(table, layout.roles, sheet.labels, options.date_order)
    dates, year_warnings = fitting_stated_years(dates, sheet.preamble)
    numbers = {name: parse_numbers(table[index]) for name, index in layout.values.items()}
    has_value = np.any([is_reading(column.values) for column in numbers.values()], axis=0)
    dated = dated_rows(dates, has_value, table, layout.roles, sheet.preview)
    days = day_number(dates.year[dated], dates.month[dated], dates.day[dated], dates.calendar)
    raw = RawRecord(layout.format, days, {}, station=station.id, station_name=station.name, calendar=dates.calendar)
    _set_times(raw, dates, dated, table, sheet, layout)
    is_yearly = options.yearly and len(set(dates.year[dated])) == len(days)
    if layout.instant and not is_yearly and not raw.is_hourly:
        raise no_column_error(sheet, options.variable, layout.roles)

    # Say where the record is, and how it was read.
    place_in_rows, move_notes = place_of_rows(places[dated].iloc[np.argsort(days, kind="stable")])
    raw.place = place_in_rows or layout.station_places.get(str(station.id)) or layout.place
    raw.is_nearest = station.nearness is not None
    raw.instant = layout.instant
    raw.named = frozenset(options.named_columns)
    if sheet.first_rows:
        raw.columns = {name: sheet.as_option(index) for name, index in layout.values.items()}
        raw.preview = sheet.preview
    station_notes = [note for note in (station.nearness, station.note) if note]
    raw.notes = [*sheet.notes, *layout.notes, *dates.notes, *station_notes, *move_notes]
    raw.warnings = [*layout.warnings, *year_warnings]

    # Take the values, all in one unit.
    units = {
        name: _units(sheet, layout, table, index, numbers[name], top_rows) for name, index in layout.values.items()
    }
    raw.units = units.get(options.variable) or next((unit for unit in units.values() if unit), None)
    if layout.units:
        raw.units_known_from = "the provider's rule"
    for name, index in layout.values.items():
        raw.values[name] = _converted(numbers[name].values[dated], units[name], raw.units)
        raw.unreadable += _unreadable(raw, name, table[index][dated], numbers[name].unreadable[dated], options)
    for name, index in site_columns.items():
        raw.site_values[name] = float(pd.Series(parse_numbers(table[index]).values).ffill().iloc[-1])

    def humidity(index: int) -> RawHumidity:
        label = sheet.labels[index] if sheet.labels else str(index + 1)
        cells = parse_numbers(table[index])
        return RawHumidity(label, cells.values[dated], _humidity_units(label, cells, top_rows[index]))

    labelled = {kind: humidity(index) for kind, index in layout.humidity.items() if index not in layout.values.values()}
    named = humidity(named_humidity[0]) if named_humidity else None
    raw.humidity = chosen_columns(labelled, named, options.humidity_units)
    _read_flags(raw, table[dated], layout)

    # Tell apart the rows that share a time.
    if layout.report is not None and raw.hours is not None:
        raw.reports = table[layout.report][dated].astype(TEXT).fillna("").to_numpy()
    time_columns = [index for role, index in layout.roles.items() if role in TIME_ROLES]
    raw.tell_apart(table.loc[dated, time_columns])
    settle_stacked_rows(raw, sheet, layout, np.flatnonzero(station.rows)[dated], options.station)
    return raw


def _converted(values: Array, units: str | None, to_units: str | None) -> Array:
    """In the other unit, if both are known. Codes for missing values stay as they are."""
    if not units or not to_units or units == to_units:
        return values
    return np.where(is_missing_code(values), values, from_celsius(to_celsius(values, units), to_units))


def _humidity_units(label: str, cells: Numbers, top_cells: pd.Series) -> str | None:
    """From the label, the cells, or a row of units."""
    in_top_rows = [recognise_humidity_units(cell) for cell in map(str, top_cells) if not cell.isdigit()]
    return next((units for units in (units_in_label(label), *cells.units, *in_top_rows) if units), None)


def _set_times(raw: RawRecord, dates: Dates, dated: Array, table: pd.DataFrame, sheet: Sheet, layout: Layout) -> None:
    """Sets the hours of ``raw``, their clock, and the lengths of the periods that end then."""
    labels = [sheet.labels[layout.roles[role]] for role in ("date", "hour") if role in layout.roles and sheet.labels]
    zones = table[layout.roles["zone"]].dropna().astype(TEXT).unique().tolist() if "zone" in layout.roles else []
    texts = about_the_clock(labels, sheet.preamble)
    stated = stated_clock(texts) if layout.clock is None else layout.clock
    clock = np.nan if stated is None else stated
    hours = dates.hour[dated]
    row_clocks = np.broadcast_to(dates.clock, dated.shape)[dated]
    raw.is_local_time = stated is None and bool(np.isnan(row_clocks).all()) and states_local_time([*texts, *zones])
    raw.home_clock = layout.home_clock
    if dates.is_unix_time and np.nan_to_num(clock):
        days_later, hours = np.divmod(hours + clock, DAY_HOURS)
        raw.days = raw.days + days_later.astype(int)
        row_clocks = np.full(len(hours), np.nan)
        if len(np.unique(raw.days)) > len(hours) / 2:
            # Whole days start at local midnight, which summer time moves by an hour against the stated offset.
            raw.days = raw.days + (hours >= 23)
            hours = np.zeros(len(hours))
    if not np.isnan(hours).all():
        raw.period_hours = _period_hours(layout, table[dated], hours)
        raw.hours = np.nan_to_num(hours) if raw.period_hours is not None else _within_their_dates(hours, layout)
        raw.clock = np.where(np.isnan(row_clocks), clock, row_clocks)
    if raw.period_hours is None and not np.median(np.nan_to_num(hours)) and not raw.is_hourly:
        # The rows are whole days, which end at midnight unless the lines above the table say otherwise.
        end_hour, end_clock = stated_day_end(sheet.preamble) or (DAY_HOURS, clock)
        if end_hour != DAY_HOURS or not np.isnan(end_clock):
            raw.end_days_at(end_hour, end_clock)


def _period_hours(layout: Layout, rows: pd.DataFrame, hours: Array) -> Array | None:
    """If each row's time is the end of a period: its length, or NaN where it is not stated."""
    lengths = np.full(len(rows), np.nan)
    for index in layout.periods:
        lengths = np.fmax(lengths, parse_numbers(rows[index]).values)
    is_end = layout.roles.get("period_end", -1) == layout.roles.get("date")
    are_days = (lengths == DAY_HOURS).mean() > 0.5 and np.nanmedian(hours) > 0
    return lengths if is_end or are_days else None


def _within_their_dates(hours: Array, layout: Layout) -> Array:
    """Hours that run from 1 to 24 each name the hour that ends then, so 24:00 closes its own date."""
    if layout.hours_end or ((hours == DAY_HOURS).any() and not (hours == 0).any()):
        return np.maximum(np.nan_to_num(hours) - _MINUTE, 0)
    return np.minimum(np.nan_to_num(hours), DAY_HOURS - _MINUTE)


def _read_flags(raw: RawRecord, rows: pd.DataFrame, layout: Layout) -> None:
    for name, (index, has_failed) in layout.flags.items():
        failed = has_failed(rows[index].astype(TEXT).fillna("")).to_numpy(dtype=bool)
        if name in raw.values:
            raw.failed[name] = failed
        elif name in raw.humidity and failed.any():
            humidity = raw.humidity[name]
            raw.humidity[name] = replace(humidity, values=np.where(failed, np.nan, humidity.values))
            raw.notes.append(f"{counted(int(failed.sum()), 'value')} of {humidity.label} failed the provider's check.")
    for name, (index, is_forecast) in layout.forecasts.items():
        from_model = is_forecast(rows[index].astype(TEXT).fillna("")).to_numpy(dtype=bool)
        if name not in raw.values:
            continue
        days = np.unique(raw.days[from_model & ~np.isnan(raw.values[name])])
        if len(days):
            raw.notes.append(
                f"{name} comes from a forecast model on {counted(len(days), 'day')}, and "
                f"was not observed: {listed(iso_dates(days, raw.calendar), most=5)}."
            )


def _readings_if_no_extremes(layout: Layout, table: pd.DataFrame) -> Layout:
    """A file of hours may have a column for daily maxima, and leave it empty."""
    if layout.readings is None or is_reading(parse_numbers(table[layout.values["tmax"]]).values).any():
        return layout
    return replace(layout, values={"tmax": layout.readings}, instant=True, flags={})


def _hour_or_humidity(layout: Layout, table: pd.DataFrame) -> Layout:
    """``hr`` is the hour in English, and the relative humidity in Spanish and French."""
    index = layout.roles.get("hour")
    if index is None or index not in layout.humidity.values():
        return layout
    values = parse_numbers(table[index]).values
    if np.sum((values > 24) & (values < 100)) > np.sum(values >= 0) / 2:
        return replace(layout, roles={role: other for role, other in layout.roles.items() if role != "hour"})
    return replace(layout, humidity={kind: other for kind, other in layout.humidity.items() if other != index})


def _units(
    sheet: Sheet, layout: Layout, table: pd.DataFrame, index: int, numbers: Numbers, top_rows: pd.DataFrame
) -> str | None:
    """From the provider's rule, the label, a row of units, the cells, a column of units, or a line above the table."""
    candidates = {split_label(sheet.labels[index])[1] if sheet.labels else None, *numbers.units}
    candidates |= {recognise_units(str(cell)) for cell in top_rows[index]}
    if "units" in layout.roles:
        candidates |= {recognise_units(str(cell)) for cell in table[layout.roles["units"]].unique()}
    stated = sorted(filter(None, candidates))
    if len(stated) > 1:
        marks = " and as ".join(LABELS[units] for units in stated)
        raise InputError(f"One column is marked as {marks}. Keep to one unit.")
    return next(iter(stated), None) or layout.units or units_in_title(sheet.preamble)


def _unreadable(raw: RawRecord, name: str, column: pd.Series, is_text: Array, options: ReadOptions) -> list[SetAside]:
    if name == options.variable and is_text.sum() > max(_MAX_SHARE_UNREADABLE * len(is_text), 5):
        raise InputError(
            f"{is_text.sum():,} cells of {name} are not numbers, such as '{column[is_text].iloc[0]}' on line "
            f"{column.index[is_text][0]}. Correct them, or name another column with --column."
        )
    dates = iso_dates(raw.days[is_text], raw.calendar)
    return [
        SetAside(date, name, str(text)[:40], "not a number") for date, text in zip(dates, column[is_text], strict=True)
    ]
