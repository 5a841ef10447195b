"""NOAA's formats (GHCN-Daily, Climate Data Online, GSOD, ISD, GHCNh and LCD), and Iowa State's airport reports."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from bayes_heat.base.errors import InputError
from bayes_heat.base.text_columns import TEXT
from bayes_heat.base.units import TENTHS
from bayes_heat.readers.options import NoRecordError, ReadOptions
from bayes_heat.readers.raw import RawRecord
from bayes_heat.readers.screening import is_missing_code
from bayes_heat.readers.tables.extract import extract
from bayes_heat.readers.tables.layout import Flag, Layout, general_layout
from bayes_heat.readers.tables.sheet import Sheet, find_sheet, frame_sheet

_GHCN_ELEMENTS = {"TMAX": "tmax", "TMIN": "tmin", "TAVG": "tmean"}

# The first three cells of a row of GHCN-Daily CSV, such as "USW00023183 20010713 TMAX".
_GHCN_ROW = r"[A-Z]{2}[\w-]{9} [\d-]{8,10} [A-Z][A-Z\d]{3}"

# A line of a .dly file starts like "USW00023183200107TMAX  433". These say where its days are.
_DLY_LINE = re.compile(r"\s*[A-Z]{2}[\w-]{9}\d{6}[A-Z][A-Z\d]{3}[ \d-]{5}")
_FIRST_DAY = 21
_DAY_WIDTH = 8
_MIN_WIDTH = 266

# For Climate Data Online, which states no unit. Beyond these, records in °F are rare.
_COLDEST_FAHRENHEIT = -90  # the 5th percentile
_HOTTEST_FAHRENHEIT = 135  # the 95th percentile
_WIDEST_RANGE = 45  # the median daily range
_LARGEST_CHANGE = 9  # the median change from day to day
_MIN_DAYS = 10  # for that median
_MAX_INCHES = 4  # of rain in a day

_OLDER_GSOD_CELLS = {"DATE": 2, "TEMP": 3, "DEWP": 5, "MAX": 17, "MIN": 18}

# A line of the Integrated Surface Database starts with its length, station, time and place, like
# "0165722780231832001071312004+33428-112004". These say where its cells are.
_ISD_LINE = re.compile(r"\s*\d{4}\w{6}\d{17}\w[-+]\d{5}[-+]\d{6}")
_ISD_CELLS = {
    "station": (4, 15),
    "date": (15, 27),
    "lat": (28, 34),
    "lon": (34, 41),
    "report_type": (41, 46),
    "tmp": (87, 93),
    "dew": (93, 99),
}
_ISD_VALUE = r"^([-+]\d{4}),?(\w)$"  # "+0315,1"
_ISD_FAILED = ["2", "3", "6", "7"]  # suspect or erroneous
_ISD_LITE_ROW = r"[12]\d{3} \d\d \d\d \d\d( -?\d{1,5}){8}"  # "2001 07 13 14", and eight values
_ISD_EDITED = list("ACIMPRU")  # accepted or corrected by a person, or given in whole degrees

_LCD_TEMPERATURES = r"hourlydrybulbtemp(erature|f)|dailymaximumdrybulbtemp(erature)?"

_GHCNH_ELEMENTS = {"tmax": "temperature", "dew_point": "dewpointtemperature", "relative_humidity": "relativehumidity"}
_GHCNH_PASSED = ["", "Null", "NA", "0", "1", "4", "5", "9"]
_GHCNH_SOURCES_FROM_ISD = [313, 314, 315, 322, 335, 343, 344, 346]
_GHCNH_SOURCES_THAT_REMOVE = [220, 221, 222, 223, 347, 348]  # for them, 5 means "removed" and not "passed"


def read_ghcn_by_station(sheet: Sheet, options: ReadOptions) -> RawRecord | None:
    """GHCN-Daily CSV by station or by year: one element a row, in tenths of °C. Any quality flag is a failure."""
    if sheet.width < 6 or not re.fullmatch(_GHCN_ROW, " ".join(sheet.first_rows[0][:3])):
        return None
    rows = sheet.load([0, 1, 2, 3, 5]).set_axis(["station", "date", "element", "value", "flag"], axis=1)
    return _from_elements(rows, "GHCN-Daily CSV", options)


def _from_elements(rows: pd.DataFrame, format: str, options: ReadOptions) -> RawRecord:
    """Gives each element a column of its own, empty on the other elements' rows."""
    rows = rows[rows["element"].isin(list(_GHCN_ELEMENTS))]
    if rows.empty:
        raise NoRecordError("This GHCN file holds no temperatures. Choose a station that has TMAX.")
    values = [rows["value"].where(rows["element"] == element, "") for element in _GHCN_ELEMENTS]
    table = pd.concat([rows["station"], rows["date"], rows["flag"], *values], axis=1, ignore_index=True)
    sheet = Sheet(["station", "date", "flag", *_GHCN_ELEMENTS], [], [], lambda indices: table[list(indices)])
    value_columns = {name: 3 + number for number, name in enumerate(_GHCN_ELEMENTS.values())}
    flags = dict.fromkeys(value_columns, (2, lambda flag: flag.str.strip() != ""))
    layout = Layout(format, value_columns, {"station": 0, "date": 1}, TENTHS, flags)
    return extract(sheet, layout, options)


def read_ghcn_dly(text: str, options: ReadOptions) -> RawRecord | None:
    """GHCN-Daily fixed-width files: a month a line, in tenths of °C, with -9999 also padding short months."""
    if not _DLY_LINE.match(text):
        return None
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        element = line[17:21]
        if element not in _GHCN_ELEMENTS:
            continue
        if len(line) < _MIN_WIDTH:
            raise InputError(f"Line {number} is cut short. Fetch the file again.")
        station = line[:11]
        year_and_month = line[11:17]
        for day in range(31):
            cell = line[_FIRST_DAY + day * _DAY_WIDTH :][:_DAY_WIDTH]
            value = cell[:5]
            quality_flag = cell[6:7]
            if value != "-9999":
                rows.append((station, f"{year_and_month}{day + 1:02d}", element, value, quality_flag))
    table = pd.DataFrame(rows, columns=["station", "date", "element", "value", "flag"], dtype=TEXT)
    return _from_elements(table, "GHCN-Daily .dly", options)


def read_noaa_cdo(sheet: Sheet, options: ReadOptions) -> RawRecord | None:
    """NOAA's Climate Data Online CSV. It states no unit: °F, °C or tenths of °C, by how it was ordered."""
    elements = sheet.indices(tmax="tmax", tmin="tmin", tmean="tavg")
    marks = {"name", "stationname", "prcp", "tmaxattributes", "tobs"} & set(sheet.keys)
    if not (elements and sheet.has("station", "date") and (marks or "STATION" in sheet.labels)):
        return None
    attributes = sheet.indices(tmax="tmaxattributes", tmin="tminattributes", tmean="tavgattributes")
    flags = {name: (index, _has_quality_flag) for name, index in attributes.items()}
    for name, index in elements.items():
        if sheet.keys[index + 2 : index + 3] == ["qualityflag"]:  # the layout before 2017
            flags[name] = (index + 2, lambda flag: ~flag.isin(["", "9999"]))
    raw = extract(sheet, general_layout(sheet, "NOAA Climate Data Online", flags=flags), options)
    if raw.units is None and options.units in (None, "C") and _in_tenths(raw, sheet, may_refuse=not options.units):
        raw.units = TENTHS
        raw.units_known_from = "inferred from the values"
    return raw


def _has_quality_flag(flag: pd.Series) -> pd.Series:
    """The attributes are: measurement flag, quality flag, source, time."""
    return flag.str.contains(r"^[^,]*,\s*[A-Z]")


def _in_tenths(raw: RawRecord, sheet: Sheet, *, may_refuse: bool) -> bool:
    """Whole numbers are °F or tenths of °C. At a cool coast, 66 could be either."""
    table = pd.DataFrame(raw.values)
    table = table.mask(is_missing_code(table.to_numpy()))
    values = table.to_numpy()[table.notna()]
    if not len(values) or (values % 1).any():
        return False
    cold, warm = np.percentile(values, [5, 95])
    if warm > _HOTTEST_FAHRENHEIT or cold < _COLDEST_FAHRENHEIT:
        return True
    # NOAA's archive pads its tenths with spaces, and has rain in whole tenths too. Orders in °F have it in inches.
    rain = [cell for index in sheet.indices(rain="prcp").values() for cell in sheet.first_cells(index) if cell]
    if any("." in cell.rstrip("0").rstrip(".") or cell == "0.00" for cell in rain):
        return False
    if sheet.padded & set(sheet.indices(tmax="tmax", tmin="tmin").values()):
        return True
    daily_range = (table["tmax"] - table["tmin"]).median() if {"tmax", "tmin"} <= set(table) else 0
    changes = table.iloc[:, 0].dropna().diff().abs()
    from_whole_fahrenheit = np.isin(values, np.round((np.arange(-40, 60) - 32) * 50 / 9)).all()
    signs_of_tenths = (
        daily_range > _WIDEST_RANGE,
        len(changes) > _MIN_DAYS and changes.median() > _LARGEST_CHANGE,
        from_whole_fahrenheit and len(set(values)) > 2,
        any(cell.isdecimal() and int(cell) > _MAX_INCHES for cell in rain),
    )
    if any(signs_of_tenths) and may_refuse:
        raise InputError(
            f"Climate Data Online states no unit, and whole numbers mostly between {cold:g} and {warm:g} could be "
            "°F or tenths of °C. Add --units F or --units C/10 (units= in Python)."
        )
    return any(signs_of_tenths)


def gsod_layout(sheet: Sheet) -> Layout | None:
    """NOAA's Global Summary of the Day: °F and 9999.9, as CSV or in the older layout with counts that have no label."""
    if not sheet.has("temp", "dewp", "max", "min", "frshtt"):
        return None
    values = sheet.indices(tmax="max", tmin="min", tmean="temp")
    return general_layout(sheet, "GSOD", values=values, units="F", readings=None, clock=0.0)


def read_gsod(text: str, options: ReadOptions) -> RawRecord | None:
    if not re.match(r"\s*STN---[ ,]+WBAN[ ,]+YEARMODA", text):
        return None
    rows = [(0, ["STATION", *_OLDER_GSOD_CELLS, "FRSHTT"])]
    for number, line in enumerate(text.split("\n"), 1):
        # A star marks an extreme that was taken from the hourly readings.
        cells = line.replace(",", " ").replace("*", " ").split()
        if cells and not cells[0].startswith("STN"):
            if len(cells) <= max(_OLDER_GSOD_CELLS.values()):
                raise InputError(f"Line {number} is cut short. Fetch the file again.")
            station = f"{cells[0]}-{cells[1]}"
            values = [cells[index] for index in _OLDER_GSOD_CELLS.values()]
            rows.append((number, [station, *values, ""]))
    sheet = find_sheet(rows, options, "GSOD")
    return extract(sheet, gsod_layout(sheet) or general_layout(sheet), options)


def read_isd_text(text: str, options: ReadOptions) -> RawRecord | None:
    """The Integrated Surface Database in fixed widths, with places in thousandths of a degree."""
    if not _ISD_LINE.match(text):
        return None
    lines = pd.Series(text.split("\n"), dtype=TEXT).str.strip()
    lines = lines.set_axis(lines.index + 1)
    lines = lines[lines != ""]
    is_short = lines.str.len() < _ISD_CELLS["dew"][1]
    if is_short.any():
        raise InputError(f"Line {is_short.idxmax()} is cut short. Fetch the file again.")
    table = pd.DataFrame({label: lines.str.slice(*span) for label, span in _ISD_CELLS.items()})
    for label in ("lat", "lon"):
        table[label] = (pd.to_numeric(table[label], errors="coerce") / 1000).where(~table[label].str.endswith("99999"))
    return read_isd(frame_sheet(table, "NOAA ISD"), options)


def read_isd(sheet: Sheet, options: ReadOptions) -> RawRecord | None:
    """The Integrated Surface Database: reports in UTC. A cell holds tenths of °C, or +9999, and a quality code."""
    columns = sheet.indices(tmax="tmp", dew_point="dew")
    if "tmax" not in columns or not any(re.match(_ISD_VALUE, cell) for cell in sheet.first_cells(columns["tmax"])):
        return None
    labels = list(sheet.labels)
    table = sheet.load(range(sheet.width))
    flags: dict[str, Flag] = {}
    for name, index in columns.items():
        parts = table[index].astype(TEXT).str.extract(_ISD_VALUE)
        quality_index = len(labels)
        labels.append("quality")
        table[index] = parts[0].fillna(table[index])
        table[quality_index] = parts[1].fillna("")
        flags[name] = (quality_index, lambda code: code.isin(_ISD_FAILED))
    split = sheet.with_table(labels, table)
    layout = general_layout(
        split,
        "NOAA ISD",
        values={"tmax": columns["tmax"]},
        units=TENTHS,
        flags=flags,
        instant=True,
        readings=None,
        clock=0.0,
        report=sheet.first_index("reporttype"),
    )
    return extract(split, layout, options)


def ghcnh_layout(sheet: Sheet) -> Layout | None:
    """GHCN-Hourly, which follows ISD: reports in UTC and °C. A quality code's meaning depends on the value's source."""
    if not sheet.has("temperature", "temperaturequalitycode"):
        return None
    quality_columns = sheet.indices(**{name: f"{key}qualitycode" for name, key in _GHCNH_ELEMENTS.items()})
    source_columns = sheet.indices(**{name: f"{key}sourcecode" for name, key in _GHCNH_ELEMENTS.items()})
    sources = sheet.load(list(source_columns.values()))
    flags = {
        name: (index, _ghcnh_test(sources.get(source_columns.get(name)))) for name, index in quality_columns.items()
    }
    report = sheet.first_index("temperaturereporttype")
    return general_layout(sheet, "NOAA GHCNh", units="C", clock=0.0, flags=flags, report=report)


def _ghcnh_test(sources: pd.Series | None) -> Callable[[pd.Series], pd.Series]:
    """By table 3 of NOAA's documentation. Any letter is a failed check, but for ISD's marks of edited values."""

    def has_failed(cells: pd.Series) -> pd.Series:
        codes = cells.str.removesuffix(".0")
        source = pd.Series(np.nan, cells.index) if sources is None else pd.to_numeric(sources, errors="coerce")
        source = source.loc[cells.index]
        has_passed = codes.isin(_GHCNH_PASSED) | (codes.isin(_ISD_EDITED) & source.isin(_GHCNH_SOURCES_FROM_ISD))
        is_removed = (codes == "5") & source.isin(_GHCNH_SOURCES_THAT_REMOVE)
        return ~has_passed | is_removed

    return has_failed


def isd_lite_layout(sheet: Sheet) -> Layout | None:
    """Its extract of whole hours: no header; year, month, day and hour in UTC, then air and dew point in tenths."""
    if sheet.labels or not all(re.fullmatch(_ISD_LITE_ROW, " ".join(row)) for row in sheet.first_rows):
        return None
    roles = {"year": 0, "month": 1, "day": 2, "hour": 3}
    return Layout("NOAA ISD-Lite", {"tmax": 4}, roles, TENTHS, instant=True, clock=0.0, humidity={"dew_point": 5})


def lcd_layout(sheet: Sheet) -> Layout | None:
    """Local Climatological Data: whole °F, or since version 2 °C with a decimal. Neither states its unit."""
    indices = [index for index, key in enumerate(sheet.keys) if re.fullmatch(_LCD_TEMPERATURES, key)]
    if not indices:
        return None
    cells = [row[index] for row in sheet.sample for index in indices if index < len(row) and row[index]]
    is_in_whole_degrees = len(cells) > 1 and not any("." in cell for cell in cells)
    report = sheet.first_index("reporttype", "reporttpye")  # the older layout misspells it
    return general_layout(sheet, "NOAA LCD", units="F" if is_in_whole_degrees else None, report=report)


def iowa_mesonet_layout(sheet: Sheet) -> Layout | None:
    """The Iowa Environmental Mesonet's airport reports. Their times are in UTC, unless another zone was ordered."""
    if not (sheet.has("station", "valid") and (sheet.has("tmpf") or sheet.has("tmpc"))):
        return None
    names_zone = "(" in sheet.labels[sheet.keys.index("valid")]
    return general_layout(sheet, "Iowa Environmental Mesonet", clock=None if names_zone else 0.0)
