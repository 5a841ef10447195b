"""The formats of worldwide services, such as Open-Meteo, and of programs, such as Climpact, DSSAT and EnergyPlus."""

import math
import re
from collections.abc import Iterator

import pandas as pd

from bayes_heat.base.errors import InputError
from bayes_heat.base.text_columns import TEXT
from bayes_heat.readers.daily_values import TYPICAL_YEAR
from bayes_heat.readers.options import ReadOptions
from bayes_heat.readers.place import stated_place
from bayes_heat.readers.raw import RawRecord
from bayes_heat.readers.tables.extract import extract
from bayes_heat.readers.tables.header import is_data
from bayes_heat.readers.tables.labels import plain_key
from bayes_heat.readers.tables.layout import Layout, general_layout
from bayes_heat.readers.tables.numbers import parse_numbers
from bayes_heat.readers.tables.offers import first_numbers
from bayes_heat.readers.tables.sheet import Sheet, find_sheet
from bayes_heat.readers.tables.split import split_rows

_OFFSET_KEY = "utcoffsetseconds"
_MIN_FOR_A_DRY_DAY = 60
_EPW_CELLS = {"year": 0, "month": 1, "day": 2, "hour": 3, "dry bulb": 6, "dew point": 7, "relative humidity": 8}
_EPW_CITY = 1  # the cells of the first line
_EPW_LAT = 6
_EPW_LON = 7

_DSSAT_HEADER = re.compile(r"(?im)^@[ \w]* T(?:MAX|MIN)\b[ \w]*(?:!.*)?$")  # "@DATE  SRAD  TMAX  TMIN  RAIN"
_DSSAT_LABEL = re.compile(r"@ *\w+|\w+")
# A letter after a number says where the value is from. The next number may touch that letter, or start with its sign,
# as in "31.5E-2.0".
_DSSAT_CELL = re.compile(r"([-+]?[\d.]+)(?:[A-Za-z](?![A-Za-z])|(?=[\s-]|$))|(\S+)")
_DSSAT_REMARK = re.compile(r"\s(?!NaN|NA\b)[A-Za-z]{2}")


def open_meteo_layout(sheet: Sheet) -> Layout | None:
    """Open-Meteo: a block on the location, then a daily or hourly table with the unit in each label."""
    if _OFFSET_KEY not in plain_key(sheet.preamble):
        return None
    pairs = [row[0].partition(": ")[::2] for row in sheet.above]  # as JSON has them
    for number, row in enumerate(sheet.above):
        if _OFFSET_KEY in map(plain_key, row):
            values = next((later for later in sheet.above[number + 1 :] if is_data(later)), [""])
            pairs = list(zip(row, values, strict=False))
    facts = {plain_key(label): value for label, value in pairs}
    seconds = re.sub(r"[.,]0$|[.,\s](?=\d{3})", "", facts.get(_OFFSET_KEY, ""))  # "3,600" or "3600.0" is 3600
    clock = float(seconds) / 3600 if re.fullmatch(r"-?[0-9]{1,5}", seconds) else None
    if "locationid" in facts:
        rows = re.findall(r"(?m)^(\d+) (-?[\d.]+) (-?[\d.]+) ", sheet.preamble)
        places = {key: stated_place(lat, lon) for key, lat, lon in rows}
        return general_layout(sheet, "Open-Meteo", clock=clock, place=None, station_places=places)
    lat = facts.get("latitude")
    lon = facts.get("longitude")
    place = stated_place(lat, lon)
    return general_layout(sheet, "Open-Meteo", clock=clock, station=f"{lat},{lon}" if place else None, place=place)


def meteostat_layout(sheet: Sheet) -> Layout | None:
    """Meteostat: exports with a header, in the units chosen on the site, and bulk files in °C with none."""
    if sources := sheet.indices(tmax="tmaxsource", tmin="tminsource") or sheet.indices(tmax="tempsource"):
        forecasts = {name: (index, _is_forecast) for name, index in sources.items()}
        clock = None if sheet.has("tmaxsource") else 0.0  # only its hours are in UTC
        return general_layout(sheet, "Meteostat", forecasts=forecasts, clock=clock, readings=None)
    if sheet.has("tmin", "tmax", "wspd", "pres"):
        return general_layout(sheet, "Meteostat", notes=("Meteostat may fill gaps with forecast-model values.",))
    if not sheet.labels and sheet.width == 11 and re.fullmatch(r"\d{4}-\d\d-\d\d", sheet.first_rows[0][0]):
        return Layout("Meteostat", {"tmax": 3, "tmin": 2, "tmean": 1}, {"date": 0}, units="C")
    return None


def _is_forecast(source: pd.Series) -> pd.Series:
    return source.str.contains("forecast|mosmix|model", case=False)


def nasa_power_layout(sheet: Sheet) -> Layout | None:
    """NASA POWER: °C and -999. T2M is a daily mean unless the rows are hours; regional files stack points."""
    if "NASA/POWER" not in sheet.preamble:
        return None
    location = re.search(r"(?i)Location: *latitude +(-?[\d.]+) +longitude +(-?[\d.]+)", sheet.preamble)
    in_celsius = re.search(r"(?m)^T2M.*\(C\)", sheet.preamble)
    station = f"{location[1]},{location[2]}" if location else None
    place = stated_place(location[1], location[2]) if location else None
    clock = 0.0 if re.search(r"(?m)^Dates.* in UTC", sheet.preamble) else None
    units = "C" if in_celsius else None
    return general_layout(sheet, "NASA POWER", units=units, station=station, place=place, clock=clock)


def visual_crossing_layout(sheet: Sheet) -> Layout | None:
    """Visual Crossing: in the units that were ordered. Days that are still to come are forecasts or statistics."""
    if not sheet.has("datetime", "tempmax", "feelslikemax"):
        return None
    sources = sheet.indices(tmax="source").items()
    forecasts = {name: (index, lambda source: source.isin(["fcst", "histfcst", "stats"])) for name, index in sources}
    values = sheet.indices(tmax="tempmax", tmin="tempmin", tmean="temp")
    return general_layout(sheet, "Visual Crossing", values=values, readings=None, forecasts=forecasts)


def climpact_layout(sheet: Sheet) -> Layout | None:
    """Climpact and RClimDex: no header; year, month, day, rain, maximum and minimum in °C, with -99.9 for missing."""
    dated = all(re.fullmatch(r"[12]\d{3} \d\d? \d\d?", " ".join(row[:3])) for row in sheet.first_rows)
    if sheet.labels or sheet.width != 6 or not dated or not _could_be_rain(sheet, 3):
        return None
    return Layout("Climpact", {"tmax": 4, "tmin": 5}, {"year": 0, "month": 1, "day": 2}, units="C")


def _could_be_rain(sheet: Sheet, index: int) -> bool:
    """Numbers that are never negative, and of which some are zero unless there are only a few."""
    cells = parse_numbers(pd.Series(sheet.first_cells(index), dtype=TEXT))
    amounts = first_numbers(sheet, index)
    has_dry_days = len(amounts) < _MIN_FOR_A_DRY_DAY or (amounts == 0).any()
    return bool(cells.unreadable.mean() < 0.5 and (amounts >= 0).all() and has_dry_days)


def read_epw(text: str, options: ReadOptions) -> RawRecord | None:
    """EnergyPlus weather files: hours 1 to 24 in local standard time, in °C, with 99.9 for missing."""
    if not text.startswith("LOCATION,") or "\nDATA PERIODS," not in text[:100_000]:
        return None
    padding = [""] * (max(_EPW_CELLS.values()) + 1)
    lines = [(number, cells + padding) for number, cells in split_rows(text.replace('"', ""), ",")]
    location = lines[0][1]
    rows = [(0, list(_EPW_CELLS))]
    for number, cells in lines:
        if cells[0][:1].isdigit():
            rows.append((number, [cells[index] for index in _EPW_CELLS.values()]))
    sheet = find_sheet(rows, options, "EPW")
    layout = general_layout(
        sheet,
        "EPW",
        units="C",
        hours_end=True,
        clock=math.nan,
        warnings=(TYPICAL_YEAR,),
        station_name=location[_EPW_CITY] or None,
        place=stated_place(location[_EPW_LAT], location[_EPW_LON]),
    )
    return extract(sheet, layout, options)


def read_dssat(text: str, options: ReadOptions) -> RawRecord | None:
    """DSSAT: each value ends under the end of its label, and any may be left blank. Remarks may follow the values."""
    if not _DSSAT_HEADER.search(text[:100_000]):
        return None
    sheet = find_sheet(list(_dssat_rows(text)), options, "DSSAT")
    return extract(sheet, general_layout(sheet), options)


def _dssat_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    label_ends: dict[str, int] = {}
    for number, whole_line in enumerate(text.split("\n"), 1):
        line = whole_line.partition("!")[0]
        if _DSSAT_HEADER.match(line):
            ends = {label[0].replace(" ", "").upper(): label.end() for label in _DSSAT_LABEL.finditer(line)}
            if not label_ends:
                yield number, list(ends)
            elif list(ends) != list(label_ends):
                raise InputError(f"Line {number} starts a table with other columns. Give each table its own file.")
            label_ends = ends
        elif not label_ends:
            yield number, line.lstrip("@").split()
        elif line.startswith("@"):
            raise InputError(f"Line {number} starts the table of another station. Give each station its own file.")
        elif re.search(r"\d", line) and not line.startswith(("*", "$")):
            yield number, _under_labels(line, label_ends, number)


def _under_labels(line: str, label_ends: dict[str, int], number: int) -> list[str]:
    after_temperatures = max(label_ends.get(label, 0) for label in ("TMAX", "TMIN"))
    remark = _DSSAT_REMARK.search(line, after_temperatures)
    matches = list(_DSSAT_CELL.finditer(line[: remark.start()] if remark else line))
    if len(matches) >= len(label_ends):
        return [match[1] or match[2] for match in matches]
    cells: dict[str, str] = {}
    for match in matches:
        label = min(label_ends, key=lambda label: abs(label_ends[label] - match.end()))
        if label in cells:
            raise InputError(f"Line {number} lacks values, and the rest do not stand under their labels. Correct it.")
        cells[label] = match[1] or match[2]
    return [cells.get(label, "") for label in label_ends]
