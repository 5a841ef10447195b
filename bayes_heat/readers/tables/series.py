"""The rows of one series, in a table that may hold several stations or sensors."""

import re
import shlex
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_heat.base.errors import InputError
from bayes_heat.base.text_columns import TEXT
from bayes_heat.base.types import Array
from bayes_heat.readers.options import ReadOptions, SeveralSitesError
from bayes_heat.readers.place import FURTHEST_KM, Place, degrees, in_range, last_place, nearest, stated_place
from bayes_heat.readers.raw import DAY_HOURS, RawRecord, find_conflicts
from bayes_heat.readers.screening import is_missing_code, is_reading
from bayes_heat.readers.stations import OtherStationError, choices, choose_station, find_station, is_named_in, plain_id
from bayes_heat.readers.tables.dates import parse_hours
from bayes_heat.readers.tables.layout import TIME_ROLES, Layout
from bayes_heat.readers.tables.numbers import parse_numbers
from bayes_heat.readers.tables.sheet import Sheet

SERIES_SEPARATOR = "/"  # between the parts of a --station that several columns hold
# A column of ids has about one label for each row of a time. A measurement has many more.
_MAX_LABELS_FOR_A_ROW = 3
_MIN_SHARE_TOLD_APART = 0.9  # of the shared times. A flag differs only at some
_MAX_SHARE_WITH_NO_ID = 0.1
_MAX_PARTS = 4
_MINUTES_AN_HOUR = 60
_LIKE_A_TIME = r"(?i)\d{1,4}(?:[:.h]\d\d?)*(?: ?(?:[ap]m|h|z|utc|gmt))?"  # "09:00", "9 am" or "0900Z"
_LONGEST_MEASUREMENT = 4  # digits
_STATUS_LINE_IDS = ["-999", "-9999"]  # such rows of CABO's files say how the next row's values were found
# What a label may say in brackets if its column is in degrees. Anything else, such as (m) or (rad), is in doubt.
_IN_DEGREES = r"(?:dec(?:imal[e]?)?|deg(?:rees?|res?)?|dd|wgs84|north|south|east|west|[nsewxy])*"


def settle_stacked_rows(raw: RawRecord, sheet: Sheet, layout: Layout, rows: Array, asked: str | None) -> None:
    """Refuses rows that contradict each other, if a column tells them apart. That column may also be one of minutes.

    ``rows`` are the positions of the rows of ``raw`` in the table.
    """
    conflicts = find_conflicts(replace(raw, ticks=None))  # two sensors may be read some seconds apart
    if not conflicts.are_many:
        return
    table = _other_columns(sheet, layout).iloc[rows]
    telling = _telling_columns(table[conflicts.rows], conflicts.times[conflicts.rows])
    if not telling or table[telling[0]].str.fullmatch(r"(?i)[ap]\.?m\.?").all():
        return
    column = table[telling[0]]
    if raw.is_hourly and _are_minutes(column):
        raw.ticks = pd.to_numeric(column).to_numpy(dtype=float)
        return
    number = sheet.as_option(telling[0])
    if not raw.is_hourly and _are_hours(column):
        raise InputError(
            f"Dates appear more than once, and column {number} may be the time of day. If it is, add --hour-column "
            f"{number} (hour_column= in Python). If it names stations, choose one with --station.{sheet.preview}"
        )
    names_by_id = table[telling[-1]].groupby(column, sort=False).unique()
    prefix = f"{asked}{SERIES_SEPARATOR}" if asked else ""
    series = {}
    for key, names in names_by_id.items():
        if key:
            has_a_name = len(names) == 1 and names[0] != key
            series[f"{prefix}{key}"] = names[0] if has_a_name else None
    label = f" ({sheet.labels[telling[0]]})" if sheet.labels and sheet.labels[telling[0]] else ""
    raise SeveralSitesError(
        f"Rows share a time but differ in value, and column {number}{label} tells them apart. Choose one with "
        f"--station (station= in Python): {choices(series)}. For the first, add --station "
        f"{shlex.quote(next(iter(series)))}.",
        {key: {"station": key} for key in series},
    )


def rows_that_hold(sheet: Sheet, layout: Layout, asked: str) -> Array | None:
    """True for the rows that have this label in a column of ids, or each of its parts in one. None if no row has."""
    table = _other_columns(sheet, layout)
    time_columns = sheet.load([index for role, index in layout.roles.items() if role in TIME_ROLES])
    times = time_columns.groupby(list(time_columns.columns), dropna=False).ngroup().to_numpy()

    def among(rows: Array, label: str) -> Array | None:
        holding = {index: _holds(table[index], label) & rows for index in table.columns}
        candidates = [index for index, holds in holding.items() if holds.any()]
        id_columns = _telling_columns(table.loc[rows, candidates], times[rows])
        id_columns += [index for index in candidates if _could_be_ids(table.loc[rows, index], label)]
        if id_columns:
            return holding[id_columns[0]]
        for first, rest in split_series(label):
            if (rows_of_first := among(rows, first)) is not None:
                return among(rows_of_first, rest)
        return None

    return among(np.ones(len(table), dtype=bool), asked)


def split_series(asked: str) -> list[tuple[str, str]]:
    """At each separator in turn, since a name may have one of its own, as Cologne/Bonn does."""
    positions = [position for position, letter in enumerate(asked) if letter == SERIES_SEPARATOR]
    return [(asked[:position], asked[position + 1 :]) for position in positions[:_MAX_PARTS]]


def _other_columns(sheet: Sheet, layout: Layout) -> pd.DataFrame:
    """As text, and without the times, the temperatures and their flags."""
    taken = layout.columns - {index for role, index in layout.roles.items() if role not in TIME_ROLES}
    table = sheet.load(range(sheet.width))
    return table.drop(columns=list(taken)).astype(TEXT).fillna("")


def _are_minutes(column: pd.Series) -> bool:
    """Numbers that go round the hour in even steps."""
    minutes = np.unique(pd.to_numeric(pd.Series(column.unique()), errors="coerce"))
    steps = np.diff(minutes, append=minutes[0] + _MINUTES_AN_HOUR)
    return bool((steps == steps[0]).all() and minutes[0] in (0, steps[0]))


def _are_hours(column: pd.Series) -> bool:
    """Times like 09:00, or numbers that go round the clock. Members 1 to 20 do not."""
    labels = pd.Series(column.unique())
    hours = np.unique(parse_hours(labels)[0])
    if not labels.str.fullmatch(_LIKE_A_TIME).all() or not (hours <= DAY_HOURS).all():
        return False
    steps = np.diff(hours, append=hours[0] + DAY_HOURS)
    is_a_count = hours[0] <= 1 and (steps[:-1] == 1).all() and len(hours) < DAY_HOURS
    return bool(labels.str.fullmatch(r"\d\d?:\d\d.*").all() or (steps.max() <= DAY_HOURS / 2 and not is_a_count))


def _holds(column: pd.Series, label: str) -> Array:
    """In any spelling. But 01 and 1 may be two stations."""
    cells = column.unique()
    if label.isdecimal() and label in cells:
        return (column == label).to_numpy()
    wanted = plain_id(label)
    return column.isin([cell for cell in cells if wanted and plain_id(cell) == wanted]).to_numpy()


def _could_be_ids(column: pd.Series, label: str) -> bool:
    """Where times do not repeat. Remarks and flags are mostly empty, and a short number may be any measurement."""
    if (column == "").mean() > _MAX_SHARE_WITH_NO_ID:
        return False
    if any(map(str.isalpha, label)) or (label.isdecimal() and len(label) > _LONGEST_MEASUREMENT):
        return True
    return bool(plain_id(label)) and column[column != ""].nunique() == 1


def _telling_columns(table: pd.DataFrame, times: Array) -> list[int]:
    """The columns of ids that leave the fewest rows with a time in common. Those that tie are ids and names."""
    rows_a_time = pd.Series(times).value_counts()
    shared = rows_a_time.index[rows_a_time > 1]
    scores = {}
    for index in table.columns:
        labels, distinct = pd.factorize(table[index])
        still_shared = int(pd.DataFrame({"time": times, "label": labels}).duplicated().sum())
        is_few = len(distinct) <= min(_MAX_LABELS_FOR_A_ROW * rows_a_time.max(), len(times) / 2)
        if not is_few:
            continue
        is_told_apart = pd.Series(labels).groupby(times).nunique()[shared] > 1
        if is_told_apart.mean() > _MIN_SHARE_TOLD_APART:
            scores[index] = (still_shared, len(distinct))
    return [index for index, score in scores.items() if score == min(scores.values())]


class Station(NamedTuple):
    rows: np.ndarray  # true for its rows
    id: str | None
    name: str | None
    nearness: str | None = None  # a note, if lat and lon chose the station
    note: str | None = None  # if its rows were chosen by a column that has no station's label


def one_station(
    sheet: Sheet, table: pd.DataFrame, places: pd.DataFrame, layout: Layout, options: ReadOptions
) -> Station:
    """``--station`` may also name what another column holds, such as a sensor, or both, such as ``Paris/roof``."""
    ids, stations = _row_stations(table, layout)
    rows = ~ids.isin(_STATUS_LINE_IDS).to_numpy()
    ids = ids.where(ids.isin(list(stations))).ffill().bfill()  # some tables name a station on its first row only
    asked = options.station
    series = None
    note = None
    if asked is not None and find_station(stations, asked) is None:
        asked, series, rows_of_series = _series_of_a_station(sheet, layout, stations, asked)
        rows &= rows_of_series
        if not rows.all():
            note = f"Only the {rows.sum():,} of {len(rows):,} rows that hold '{series}' were read."
        stations = {key: stations[key] for key in ids[rows].dropna().unique()} or stations
    if not stations:
        return Station(rows, series, layout.station_name, note=note)
    nearness = None
    if asked is None and len(stations) > 1 and options.place:
        station_places = _station_places(table, ids, places, layout, options.variable)
        if station_places:
            are_grid_points = not layout.roles.keys() & {"station", "station_name"}
            furthest_km = _reach(station_places) if are_grid_points else FURTHEST_KM
            asked, nearness = nearest(station_places, options.place, furthest_km)
    chosen = choose_station(stations, asked)
    rows = rows & (ids.fillna(chosen) == chosen).to_numpy()
    return Station(rows, chosen, stations[chosen], nearness, note)


def _row_stations(table: pd.DataFrame, layout: Layout) -> tuple[pd.Series, dict[str, str | None]]:
    """What each row has for its station, and the name of each station by its id."""
    roles = layout.roles
    text = {
        role: table[roles[role]].astype(TEXT).fillna("").reset_index(drop=True)
        for role in ("station", "station_name", "lat", "lon")
        if role in roles
    }
    ids = text.get("station", text.get("station_name"))
    if ids is None and "lat" in text and "lon" in text:
        ids = text["lat"] + "," + text["lon"]
    above_the_table = {layout.station: layout.station_name} if layout.station else {}
    if ids is None:
        return pd.Series("", range(len(table)), dtype=TEXT), above_the_table
    ids = _one_spelling(ids)
    # Rows of units, totals and repeated headers name no station.
    has_date = table[roles.get("date", roles.get("year"))].astype(TEXT).str.contains(r"\d", na=False).to_numpy()
    distinct_ids = ids[has_date & ~ids.isin(["", ",", *_STATUS_LINE_IDS])].drop_duplicates()
    names = (
        text["station_name"][distinct_ids.index]
        if "station_name" in text
        else [layout.station_name] * len(distinct_ids)
    )
    return ids, dict(zip(distinct_ids, names, strict=True)) or above_the_table


def _series_of_a_station(
    sheet: Sheet, layout: Layout, stations: dict[str, str | None], asked: str
) -> tuple[str | None, str | None, Array]:
    """The known station that is asked for, if any; the rest of what is asked; and the rows that hold that rest."""
    if (rows := rows_that_hold(sheet, layout, asked)) is not None:
        return None, asked, rows
    for station, rest in split_series(asked):
        if find_station(stations, station) and (rows := rows_that_hold(sheet, layout, rest)) is not None:
            return station, rest, rows
    if not stations and is_named_in(sheet.preamble, asked):
        return None, None, np.array(True)
    raise OtherStationError(asked, stations or ({layout.station_name: None} if layout.station_name else {}))


def _one_spelling(ids: pd.Series) -> pd.Series:
    """Names that differ only in case or spacing are one station."""
    key_by_name = {name: " ".join(name.casefold().split()) for name in ids.unique()}
    first_name_by_key = {key: name for name, key in reversed(key_by_name.items())}
    return (
        ids
        if len(first_name_by_key) == len(key_by_name)
        else ids.map({name: first_name_by_key[key] for name, key in key_by_name.items()})
    )


def _reach(points: dict[str, Place]) -> float:
    """How far from a grid's nearest point a place may lie, in km. The points may be any distance apart."""
    first, *others = points.values()
    return max(FURTHEST_KM, min((first.km_from(other) for other in others), default=0))


def _station_places(
    table: pd.DataFrame, ids: pd.Series, places: pd.DataFrame, layout: Layout, variable: str
) -> dict[str, Place]:
    """Of the stations that have temperatures, since many measure only rain."""
    index = layout.values.get(variable, next(iter(layout.values.values())))
    measured = is_reading(parse_numbers(table[index]).values)
    last_places = places.groupby(ids.to_numpy()).last()
    by_station = {}
    for key in ids[measured].unique():
        if place := stated_place(*last_places.loc[key]) or layout.station_places.get(key):
            by_station[key] = place
    return by_station


def row_places(table: pd.DataFrame, roles: dict[str, int], labels: list[str]) -> pd.DataFrame:
    """``lat`` and ``lon`` of each row, with NaN in both where the row states no place."""
    places = pd.DataFrame(np.nan, table.index, ["lat", "lon"])
    if "lat" not in roles or "lon" not in roles:
        return places
    for kind in places:
        places[kind] = _angles(table[roles[kind]], kind, labels[roles[kind]])
    unknown = places.isna().any(axis=1)
    if "station" in roles or "station_name" in roles:
        unknown |= (places == 0).all(axis=1)  # lists of stations write 0, 0 for a place that is not known
    return places.mask(unknown, axis=0)


def place_of_rows(places: pd.DataFrame) -> tuple[Place | None, list[str]]:
    """The place of one station, from its rows in order of time."""
    distinct = places.dropna().drop_duplicates(keep="last")
    return last_place([stated_place(lat, lon) for lat, lon in distinct.to_numpy()])


def _angles(cells: pd.Series, kind: str, label: str) -> Array:
    """A column of latitudes or longitudes in degrees north or east. All are NaN if its unit is in doubt."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    angles = np.array([degrees(cell, kind) for cell in distinct.to_numpy()])
    angles = np.where(np.isnan(angles), parse_numbers(pd.Series(distinct)).values, angles)  # such as 4.04E+01 or (3.7)
    in_brackets = "".join(re.findall(r"[(\[](.*?)[)\]]", label))
    unit = re.sub(r"[\W_]|º", "", in_brackets.lower().replace("é", "e"))
    outside = ~in_range(angles, kind) & ~np.isnan(angles)
    # One value out of range shows that the column is in metres or in a code, even where other values would fit.
    if not re.fullmatch(_IN_DEGREES, unit) or (outside & ~is_missing_code(angles)).any():
        return np.full(len(cells), np.nan)
    if re.fullmatch(r"(?:deg(?:rees?)?)?(?:s|w|south|west)", unit):
        angles = np.where(angles >= 0, -angles, np.nan)
    return np.where(in_range(angles, kind), angles, np.nan)[codes]
