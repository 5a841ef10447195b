"""Small tables that are not records, such as covariates or a list of sites, in any form that a record may have."""

import itertools
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_heat.base.errors import InputError
from bayes_heat.base.text_columns import TEXT
from bayes_heat.base.units import recognise_units
from bayes_heat.readers.files import File, Unpacker
from bayes_heat.readers.tables.header import is_data
from bayes_heat.readers.tables.labels import units_anywhere_in
from bayes_heat.readers.tables.numbers import parse_numbers, with_plain_numbers
from bayes_heat.readers.tables.sheet import HEADER_WITHIN, NumberedRows
from bayes_heat.readers.tables.split import SPACES, WIDE_SPACES, decode, separators, split_rows, workbook_rows

SEPARATOR = "separator"  # among a table's attributes
_ABOVE = "above"


def small_table(path: str | os.PathLike[str], is_header: Callable[[list[str]], bool], header: str) -> pd.DataFrame:
    """Text cells under the first row that ``is_header``, by line number. ``header`` says in words what that needs."""
    first_rows = []
    errors = []
    for file in Unpacker().files(Path(path).expanduser()):
        for numbered, separator in _ways_to_split(file):
            aligned = separator not in (SPACES, WIDE_SPACES)  # or else an empty cell leaves no trace
            rows = [(line, [cell.strip() for cell in cells]) for line, cells in numbered if any(map(str.strip, cells))]
            first_rows += rows[:1]
            index = _header_index(rows, is_header)
            if index is None:
                continue
            try:
                table = _table(_labels(rows[index][1]), rows[index + 1 :], file.name, aligned=aligned)
            except InputError as error:
                if aligned:
                    raise
                errors.append(error)
                continue
            table.attrs[SEPARATOR] = separator
            table.attrs[_ABOVE] = "\n".join(" ".join(cells) for _, cells in rows[:index])
            return table
    if errors:
        raise errors[0]
    shown = f" Its first row is: {', '.join(first_rows[0][1])[:200]}." if first_rows else ""
    raise InputError(f"{Path(path).name} needs a header with {header}.{shown}")


def stated_units(column: pd.Series) -> set[str]:
    """The units of temperature in its label, in a row of units under that, and in its cells."""
    numbers = parse_numbers(column)
    above_the_numbers = itertools.takewhile(lambda index: np.isnan(numbers.values[index]), range(len(column)))
    texts = [column.name, *(column.iloc[index] for index in above_the_numbers)]
    return {units for text in texts if (units := units_anywhere_in(str(text)))} | numbers.units


def units_above(table: pd.DataFrame | pd.Series) -> set[str]:
    """From lines above the header, such as ``Temperatures in °F``. The unit of one number does not count."""
    phrases = re.findall(r"(?i)\b(?:in|units?\W*) ((?:°|deg\w* )? ?\w+)", table.attrs.get(_ABOVE, ""))
    return {units for phrase in phrases if (units := recognise_units(phrase))}


def _labels(cells: list[str]) -> list[str]:
    return [cell.lstrip("# ") for cell in cells]


def _header_index(rows: list[tuple[int, list[str]]], is_header: Callable[[list[str]], bool]) -> int | None:
    """A title may look like a header too, so the last one before the numbers is taken."""
    header_index = None
    for index, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        if sum(map(bool, cells)) > 1 and is_header(_labels(cells)):
            header_index = index
        elif header_index is not None and is_data(cells):
            break
    return header_index


def _ways_to_split(file: File) -> Iterator[tuple[NumberedRows, str | None]]:
    """Each with its separator. A workbook has none."""
    if file.kind not in ("text", "workbook") or isinstance(file.content, Path):
        raise InputError(f"{file.name} is a {file.kind} file. Save this table as CSV or as a workbook.")
    if file.kind == "workbook":
        return ((rows, None) for _, rows in workbook_rows(file.content, None))
    text = decode(file.content)
    return ((split_rows(text, separator), separator) for separator in separators(text))


def _table(labels: list[str], rows: list[tuple[int, list[str]]], name: str, *, aligned: bool) -> pd.DataFrame:
    width = len(labels)
    for line, cells in rows:
        # The last row of a table by month may stop early. Any other short row could lack any of its cells.
        is_short = not aligned and len(cells) < width and line != rows[-1][0]
        if (any(cells[width:]) or is_short) and is_data(cells):
            raise InputError(
                f"Line {line} of {name} has {len(cells)} cells where the header has {width}. Look for a decimal "
                "comma or an empty cell, or save the file with semicolons."
            )
    rows = [(line, cells) for line, cells in rows if cells != labels]
    padded = [(cells + [""] * width)[:width] for _, cells in rows]
    table = pd.DataFrame(padded, [line for line, _ in rows], labels, dtype=TEXT)
    return with_plain_numbers(table.loc[:, table.columns != ""])
