"""Reads a curve from any table."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_heat.base.errors import InputError, listed
from bayes_heat.base.messages import Message, option
from bayes_heat.base.text_columns import TEXT
from bayes_heat.base.types import Array
from bayes_heat.base.units import LABELS, MAX_BARE_CELSIUS, parse_units, to_celsius
from bayes_heat.data.curve import Curve
from bayes_heat.data.humidity import INDICES
from bayes_heat.readers.tables.labels import split_label, units_anywhere_in, variable_of
from bayes_heat.readers.tables.numbers import decimal_marks, parse_numbers, with_plain_numbers
from bayes_heat.readers.tables.small_tables import SEPARATOR, small_table, stated_units, units_above

type CurveSource = str | os.PathLike[str] | pd.DataFrame | pd.Series | Mapping[Any, Any]

_HEADER = "the columns x and value, and at least two rows under it"
_ANY_TEMPERATURE = ("x", "t", "temp", "temperature")
_OF_THE_INTERVAL = r"(?:value|ci|95|bound|limit|end)*"
# The keys of labels such as "low", "ci95_upper", "lwr" or "conf.high".
_INTERVAL_ENDS = {
    "low": rf"{_OF_THE_INTERVAL}(?:low|lower|lo){_OF_THE_INTERVAL}|lci|lcl|lwr|conflow",
    "high": rf"{_OF_THE_INTERVAL}(?:high|higher|upper|hi){_OF_THE_INTERVAL}|uci|ucl|upr|confhigh",
}
_COLDEST_AIR = -90


class _Columns(NamedTuple):
    """The index of each column of a curve."""

    x: int
    value: int | None
    interval: list[int]  # its lower and upper end
    draws: list[int]


def read_curve(source: CurveSource, units: str | None = None, *, x_units: str = "°C") -> Curve:
    """``x_units`` is the unit of what ``x`` stands for, such as ``°C``, ``°C·days`` or ``days``.

    Degrees are Celsius, unless the label, a row of units, the cells or ``units`` say otherwise.
    """
    all_rows, name = _table(source)
    labels = [str(label) for label in all_rows.columns]
    columns = _columns(labels)
    if columns is None:
        raise InputError(f"{name} needs {_HEADER} (found: {listed(labels)}).")
    is_footnote = np.isnan([parse_numbers(column).values for _, column in all_rows.items()]).all(axis=0)
    table = all_rows[~is_footnote]
    if len(table) < 2:
        raise InputError(f"{name} is empty, or has only one point. A curve needs {_HEADER}.")

    _refuse_unclear_marks(table, name, has_semicolons=all_rows.attrs.get(SEPARATOR) == ";")

    def numbers(index: int) -> Array:
        return _numbers(table.iloc[:, index], name, may_be_degrees=index == columns.x and x_units.startswith("°C"))

    x = _checked_order(numbers(columns.x), name)
    draws = np.array([numbers(index) for index in columns.draws])
    values = draws.mean(axis=0) if columns.value is None else numbers(columns.value)
    interval = np.array([numbers(index) for index in columns.interval])
    is_unclear = len(interval) == 1
    if len(interval) == 2:
        low, high = interval
        is_unclear = bool(len(draws) or (low > values).any() or (values > high).any())
    if is_unclear:
        raise InputError(
            f"The uncertainty in {name} is not clear. Give low and high, a 95% interval with low <= value <= high, "
            "or else the columns draw_1, draw_2 and so on."
        )
    x, unit_warnings = _in_celsius(x, values, all_rows.iloc[:, columns.x], units, x_units, name)
    in_brackets = None if columns.value is None else re.search(r"[(\[](.+)[)\]]", labels[columns.value])
    return Curve(
        x,
        values,
        interval=interval if len(interval) else None,
        draws=draws if len(draws) else None,
        variable=_variable(labels[columns.x]) if x_units == "°C" else None,
        unit=in_brackets[1] if in_brackets else "",
        warnings=(*unit_warnings, *_unused_warnings(labels, columns, name)),
    )


def _table(source: CurveSource) -> tuple[pd.DataFrame, str]:
    if isinstance(source, str | os.PathLike):
        return small_table(source, lambda labels: _columns(labels) is not None, _HEADER), Path(source).name
    if isinstance(source, Mapping) and not any(isinstance(key, str) for key in source):
        source = pd.Series(source)
    if isinstance(source, pd.Series):
        return pd.DataFrame({source.index.name or "x": source.index, "value": source.to_numpy()}), "The curve"
    if not isinstance(source, pd.DataFrame | Mapping):
        raise InputError(f"A curve is a file, a DataFrame or a Series, not a {type(source).__name__}.")
    table = pd.DataFrame(source)
    return with_plain_numbers(table.reset_index() if table.index.name else table), "The curve"


def _columns(labels: list[str]) -> _Columns | None:
    """None if these labels are no curve's header."""
    keys = [split_label(label)[0] for label in labels]

    def matching(pattern: str) -> list[int]:
        return [index for index, key in enumerate(keys) if re.fullmatch(pattern, key)]

    values = matching("value")
    draws = matching(r"draw\d+")
    lows = matching(_INTERVAL_ENDS["low"])
    highs = matching(_INTERVAL_ENDS["high"])
    results = {*values, *draws, *lows, *highs}
    others = [index for index in range(len(labels)) if index not in results]
    named = [index for index in others if keys[index] in _ANY_TEMPERATURE or _variable(labels[index])]
    in_degrees = [index for index in others if units_anywhere_in(labels[index])]
    # A column of any name will do, if it is the only one that is left.
    candidates = named or in_degrees or (others if len(others) == 1 else [])
    if not candidates or not (values or draws):
        return None
    return _Columns(candidates[0], values[0] if values else None, lows[:1] + highs[:1], draws)


def _variable(label: str) -> str | None:
    if (key := split_label(label)[0]) in _ANY_TEMPERATURE:
        return None
    return next((name for name in INDICES if name.replace("_", "") == key), variable_of(label))


def _refuse_unclear_marks(table: pd.DataFrame, name: str, *, has_semicolons: bool) -> None:
    """Sums of money and of load are often written with marks for thousands, which would be read as decimals."""
    for _, column in table.select_dtypes(exclude="number").items():
        texts = column.astype(TEXT).fillna("")
        for mark, word in ((",", "comma"), (".", "point")):
            marked = texts[texts.str.contains(mark, regex=False)]
            in_groups_of_three = rf"\D?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([.,]\d*)?"  # "$1,200" or "1.200,5"
            if marked.empty or not marked.str.fullmatch(in_groups_of_three).all():
                continue
            # Semicolons suggest a country of decimal commas.
            if mark == "," or (has_semicolons and "." not in decimal_marks(table)):
                raise InputError(
                    f"In line {marked.index[0]} of {name}, the {word} of '{marked.iloc[0]}' may mark thousands or "
                    "decimals. Write the numbers with no mark for thousands, and decimals like 1.5 or 1.2340."
                )


def _numbers(cells: pd.Series, name: str, *, may_be_degrees: bool) -> Array:
    texts = cells.astype(TEXT).fillna("")
    with_letter = texts[texts.str.contains(r"\d ?k$" if may_be_degrees else r"\d\W*[cfkCFK]$")]
    if len(with_letter):
        raise InputError(
            f"Line {with_letter.index[0]} of {name} has '{with_letter.iloc[0]}' for '{cells.name}'. Write the number "
            "in full, with no letter."
        )
    values = parse_numbers(cells).values
    lacking = texts[~np.isfinite(values)]
    if len(lacking):
        text = lacking.iloc[0]
        advice = f"Write '{text}' as a plain number." if re.search(r"\d", text) else "Fill it or remove it."
        raise InputError(f"Line {lacking.index[0]} of {name} has no number for '{cells.name}'. {advice}")
    return values


def _checked_order(x: Array, name: str) -> Array:
    twice = x[pd.Series(x).duplicated()]
    if len(twice):
        raise InputError(
            f"{name} has x = {twice[0]:g} twice. Keep one row for it. For a step, give two values of x close together."
        )
    falls = np.flatnonzero(np.diff(x) < 0)
    if len(falls):
        raise InputError(f"{name} is not sorted: x = {x[falls[0] + 1]:g} follows {x[falls[0]]:g}. Sort it by rising x.")
    return x


def _in_celsius(
    x: Array, values: Array, column: pd.Series, given_units: str | None, x_units: str, name: str
) -> tuple[Array, list[str]]:
    """With warnings. A sum of degrees, such as degree-days, is converted as a difference."""
    if not x_units.startswith("°C"):
        if in_label := split_label(str(column.name))[1]:
            text = "The x of {} is marked as {}, but the statistic is no temperature. Check the statistic."
            return x, [Message(text, name, LABELS[in_label], kind="curve_units")]
        return x, []
    stated = stated_units(column) | ({parse_units(given_units)} if given_units else set())
    stated = stated or units_above(column)
    if len(stated) > 1:
        raise InputError(f"The unit of {name} is given as {listed(sorted(stated))}. Give only one.")
    units = next(iter(stated), "C")
    celsius = to_celsius(x, units, difference=x_units != "°C")
    is_no_air = (celsius > MAX_BARE_CELSIUS) | (celsius < _COLDEST_AIR)
    if x_units != "°C" or not is_no_air.any():
        return celsius, []
    problem = Message("Read as {}, the x of {} reaches {:g}, which no air does.", LABELS[units], name, x[is_no_air][-1])
    advice = Message(" Check its unit. State it in the label, like x (°F), or with {}.", option("units", "F"))
    # A far point may only carry a line on. But a curve that changes nowhere else gives the same for any weather.
    is_used = (np.diff(values) != 0) & (celsius[:-1] < MAX_BARE_CELSIUS) & (celsius[1:] > _COLDEST_AIR)
    if not stated and ((celsius > MAX_BARE_CELSIUS).mean() > 0.5 or not is_used.any()):
        raise InputError(problem + advice)
    return celsius, [Message("{}", problem + advice, kind="curve_units")]


def _unused_warnings(labels: list[str], columns: _Columns, name: str) -> list[str]:
    used = {columns.x, columns.value, *columns.interval, *columns.draws}
    unused = [f"'{label}'" for index, label in enumerate(labels) if index not in used]
    text = "Not used in {}: {columns}. A curve has x and value, and low and high (a 95% interval) or draw_1, draw_2..."
    return [Message(text, name, kind="unused_columns", fields={"columns": listed(unused)})] if unused else []
