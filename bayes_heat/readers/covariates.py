"""Reads the user's series by year: covariates, and paths of global warming."""

import itertools
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_heat.base.errors import InputError, listed
from bayes_heat.base.text_columns import TEXT
from bayes_heat.base.types import Array
from bayes_heat.base.units import to_celsius
from bayes_heat.data.covariates import Covariates
from bayes_heat.data.sources import CovariateSource, Scenario, ScenarioSource
from bayes_heat.data.warming import (
    DEFAULT_SCENARIO,
    OBSERVED,
    UNUSED_COLUMNS,
    global_temperature,
    plain_scenario,
    scenario_name,
)
from bayes_heat.readers.screening import is_missing_code
from bayes_heat.readers.tables.dates import RecordDatesError, number_or_month, parse_dates
from bayes_heat.readers.tables.header import is_data, wide_columns
from bayes_heat.readers.tables.labels import roles_of
from bayes_heat.readers.tables.layout import TIME_ROLES
from bayes_heat.readers.tables.numbers import parse_numbers
from bayes_heat.readers.tables.small_tables import small_table, stated_units, units_above

_DATE_PARTS = ["year", "month", "day"]


def as_covariates(data: CovariateSource) -> Covariates:
    """From None, the path of a table, a Series, a DataFrame, a dict of Series, or a list of these."""
    if isinstance(data, Covariates):
        return data
    series = named_series(data)
    gmst = series.pop("gmst", None)
    if gmst is None:
        return Covariates(series)
    return Covariates(series, global_temperature(gmst.groupby(level=0).mean()))


def named_series(data: CovariateSource) -> dict[str, pd.Series]:
    if data is None:
        return {}
    if isinstance(data, list | tuple):
        return {name: series for item in data for name, series in named_series(item).items()}
    if isinstance(data, Mapping):
        return named_series([_as_series(values).rename(name) for name, values in data.items()])
    if isinstance(data, str | os.PathLike):
        return named_columns(covariate_table(data), Path(data).name)
    if isinstance(data, pd.DataFrame):
        return named_columns(data, None)
    series = _as_series(data)
    if series.name is None:
        raise InputError("A covariate needs a name for formulas to use. Pass it as {'name': series}.")
    return named_columns(series.to_frame(), None)


def covariate_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    return small_table(path, _is_header, "'year' or 'date', and the values")


def _as_series(values: Any) -> pd.Series:
    if isinstance(values, str | os.PathLike):
        raise InputError(f"Give the file alone, as covariates='{values}'. Its columns name the covariates.")
    if isinstance(values, list | tuple):
        raise InputError(
            "A list of values has no dates. Give a Series by year or date, or one number to hold the covariate at."
        )
    return values.to_series() if hasattr(values, "dims") else pd.Series(values)


def _is_header(labels: list[str]) -> bool:
    names_time = bool(roles_of(labels).keys() & {"year", "date", "time"})
    return (names_time and not is_data(labels)) or _has_months(labels)


def _has_months(labels: list[str]) -> bool:
    return (wide := wide_columns(labels)) is not None and wide.part == "month" and "year" in roles_of(labels)


def named_columns(table: pd.DataFrame, file_name: str | None) -> dict[str, pd.Series]:
    labels = [str(label).strip() for label in table.columns]
    if table.empty:
        raise InputError(f"{file_name or 'The table of covariates'} has no rows of values. Check how it was made.")
    if _has_months(labels):
        return named_columns(_by_month(table, labels, file_name), file_name)
    roles = _time_columns(table, labels, is_from_file=bool(file_name))
    table = table.set_axis(range(len(labels)), axis=1)
    index = _index(table, roles, labels)
    dated = index.to_frame().notna().all(axis=1).to_numpy()
    series = {}
    for column, name in enumerate(labels):
        if column in roles.values():
            continue
        values = _numbers(table[column], name, dated, file_name)
        if values is None:
            continue
        if name in series:
            raise InputError(f"The covariates have two columns named '{name}'. Rename one of them.")
        is_code = is_missing_code(values) & (values < 0)
        usable = np.isfinite(values) & ~is_code
        series[name] = pd.Series(values[dated], _as_integers(index[dated]))[usable[dated]]
    if not series:
        raise InputError(f"No column of the covariates holds numbers (found: {listed(labels)}). Check the table.")
    return series


def _time_columns(table: pd.DataFrame, labels: list[str], *, is_from_file: bool) -> dict[str, int]:
    """The index of each column that gives the time, by its role."""
    # In a data frame, names such as "y" and "m" are the user's own, unless nothing else gives the time.
    exact = {label.lower(): labels.index(label) for label in labels if label.lower() in ("date", *_DATE_PARTS)}

    def by_vocabulary(*wanted: str) -> dict[str, int]:
        return {role: indices[0] for role, indices in roles_of(labels).items() if role in wanted}

    if not exact.keys() & {"date", "year"} and (is_from_file or _has_no_index(table)):
        return by_vocabulary("date", "time", *_DATE_PARTS)
    if "year" in exact and table.iloc[:, exact["year"]].duplicated().any():
        return by_vocabulary(*_DATE_PARTS) | exact
    return exact


def _has_no_index(table: pd.DataFrame) -> bool:
    return isinstance(table.index, pd.RangeIndex) and table.index.start == 0


def _by_month(table: pd.DataFrame, labels: list[str], file_name: str | None) -> pd.DataFrame:
    """A table with a column for each month holds one covariate, which is named after its file."""
    if file_name is None or (wide := wide_columns(labels)) is None:
        raise InputError(
            "A table with a column for each month has no name. Pass {'name': table.stack()} by year and month."
        )
    name = re.sub(r"\W+", "_", file_name.partition(".")[0])
    years = table.iloc[:, roles_of(labels)["year"][0]]
    months = [
        pd.DataFrame({"year": years, "month": month, name: table.iloc[:, column]})
        for column, month in wide.numbers.items()
    ]
    return pd.concat(months).sort_index(kind="stable")


def _index(table: pd.DataFrame, roles: dict[str, int], labels: list[str]) -> pd.Index:
    """By year, by year and month, or by year, month and day; NaN for rows with no date, such as footnotes."""
    if "date" in roles:
        return _date_index(table[roles["date"]])
    if "time" in roles and "year" not in roles:
        return _date_index(table[roles["time"]])
    if "year" in roles and ("month" in roles or "day" not in roles):  # a day needs its month
        parts = [number_or_month(table[roles[key]]) for key in _DATE_PARTS if key in roles]
        return pd.MultiIndex.from_arrays(parts) if len(parts) > 1 else pd.Index(parts[0])
    if _has_no_index(table) or roles:
        raise InputError(
            f"The covariates need a column 'date', or 'year' with or without 'month' (found: {listed(labels)})."
        )
    plain = isinstance(table.index, pd.MultiIndex) or table.index.dtype.kind in "iuf"
    return table.index if plain else _date_index(table.index.to_series())


def _date_index(column: pd.Series) -> pd.Index:
    """Dates that fall once a month, or once a year, stand for that month or year."""
    if column.dtype.kind != "M" and not (len(column) and hasattr(column.iloc[0], "calendar")):
        text = column.astype(TEXT).fillna("").str.strip()
        # A month such as 200308, 2003-08 or 8/2003 becomes its first day.
        text = text.str.replace(r"^([12]\d{3})[-/]?(\d\d)$", r"\1-\2-01", regex=True)
        column = text.str.replace(r"^(\d\d?)[-/.]([12]\d{3})$", r"\2-\1-01", regex=True)
    try:
        dates = parse_dates(column, _order_of_monthly(column))
    except InputError as error:
        cause = error.cause if isinstance(error, RecordDatesError) else str(error)
        raise InputError(
            f"The covariates' dates cannot be read. {cause} Write them like 2003-08-12 or 2003-08."
        ) from None
    index = pd.MultiIndex.from_arrays([dates.year, dates.month, dates.day])
    while index.nlevels > 1 and not index[~np.isnan(dates.day)].droplevel(-1).has_duplicates:
        index = index.droplevel(-1)
    return index


def _order_of_monthly(column: pd.Series) -> str | None:
    """Among dates like 01/02/2001 that fall once a month, the number that never changes is the day."""
    parts = column.astype(TEXT).str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.]\d+").dropna().nunique()
    return {(1, 12): "dmy", (12, 1): "mdy"}.get(tuple(parts))


def _as_integers(index: pd.Index) -> pd.Index:
    parts = [index.get_level_values(level).astype(int) for level in range(index.nlevels)]
    index = (pd.MultiIndex.from_arrays(parts) if len(parts) > 1 else parts[0]).set_names(_DATE_PARTS[: len(parts)])
    if index.has_duplicates:
        shown = "-".join(map(str, np.ravel(index[index.duplicated()][0])))
        raise InputError(f"The covariates hold {shown} twice. Keep one row for it.")
    return index


def _numbers(column: pd.Series, name: str, dated: Array, file_name: str | None) -> Array | None:
    """None for a column of remarks."""
    numbers = parse_numbers(column)
    is_number = ~np.isnan(numbers.values)
    unreadable = numbers.unreadable & dated
    unreadable |= column.astype(TEXT).str.contains(r"\d ?k$", na=False).to_numpy()  # a thousand, or kelvins?
    if is_number.sum() <= unreadable.sum():
        return None
    wrong = unreadable | (is_number & ~dated)
    if wrong.any():
        where = f"Line {column.index[wrong][0]} of {file_name}" if file_name else f"Row {column.index[wrong][0]}"
        fault = "is not a number" if unreadable[wrong][0] else "has no date that can be read"
        raise InputError(f"{where}: '{column[wrong].iloc[0]}' in the covariate '{name}' {fault}. Correct or remove it.")
    return numbers.values


def read_scenarios(given: ScenarioSource) -> list[Scenario]:
    """One or several. A file is the user's own path, named after it. With none, the default scenario."""
    if given is None:
        items = []
    elif isinstance(given, list | tuple):
        items = list(given)
    else:
        items = [given]
    names = [os.fspath(item) if isinstance(item, os.PathLike) else item for item in items or [DEFAULT_SCENARIO]]
    names = [plain_scenario(name) if isinstance(name, str) else name for name in names]
    # A Series cannot be a key, so it counts as repeated only if it is the same object.
    unique = {name if isinstance(name, str) else id(name): name for name in names}.values()
    files = [Path(name) for name in unique if isinstance(name, str) and _is_path(name)]
    scenarios = [
        _read_warming_path(Path(name), files) if isinstance(name, str) and _is_path(name) else name for name in unique
    ]
    return _named_apart(scenarios)


def _named_apart(scenarios: list[Scenario]) -> list[Scenario]:
    """Results tell scenarios apart by name, so a path whose name is taken gets a number."""
    taken = {OBSERVED, *(scenario for scenario in scenarios if isinstance(scenario, str))}
    named = []
    for scenario in scenarios:
        if isinstance(scenario, pd.Series):
            name = scenario_name(scenario)
            if name in taken:
                numbered = (f"{name} {number}" for number in itertools.count(2))
                scenario = scenario.rename(next(free for free in numbered if free not in taken))
            taken.add(scenario_name(scenario))
        named.append(scenario)
    return named


def _is_path(name: str) -> bool:
    """The name SSP2-4.5 has a dot too."""
    return Path(name).suffix[1:2].isalpha() or (Path(name).is_file() and not name.lower().startswith("ssp"))


def _read_warming_path(path: Path, all_files: list[Path]) -> pd.Series:
    """In °C. It takes its folder's name too, if another file has the same name."""
    table = covariate_table(path)
    columns = named_columns(table, path.name)
    if len(columns) != 1:
        raise InputError(
            f"{path} must have two columns: year, and warming in °C above 1850-1900. It has several of values: "
            f"{listed(columns)}. Give each scenario a file of its own."
        )
    [(label, values)] = columns.items()
    units = (stated_units(table[label]) if label in table else None) or units_above(table) or {"C"}
    if len(units) > 1:
        raise InputError(f"The unit of {path.name} is given as {listed(sorted(units))}. Give only one.")
    has_namesake = any(other.stem == path.stem and other.parent != path.parent for other in all_files)
    name = f"{path.absolute().parent.name}/{path.stem}" if has_namesake else path.stem
    warming = to_celsius(values.groupby(level=0).mean(), units.pop(), difference=True).rename(name)
    unused = [f"'{other}'" for other in table.columns if other != label and not roles_of([other]).keys() & TIME_ROLES]
    if unused and label in table:  # or else there is a column for each month
        warming.attrs[UNUSED_COLUMNS] = listed(unused)
    return warming
