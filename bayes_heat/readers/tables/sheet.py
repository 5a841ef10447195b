"""A table found among rows of cells: its labels, what stands above it, and its columns.

A column's *index* counts from 0, and its *number*, which users type, counts from 1. Its *key* is its label in plain
lower-case letters and digits, and its *role* is what it holds, such as ``date`` or ``tmax``.
"""

import itertools
import re
import shlex
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from bayes_heat.base.errors import InputError, unknown
from bayes_heat.base.text_columns import TEXT
from bayes_heat.readers.options import NoRecordError, ReadOptions, UnknownColumnError
from bayes_heat.readers.tables.header import (
    WHEN,
    Header,
    find_header,
    holds_dates,
    is_comment,
    is_data,
    legend_labels,
    lined_up,
    usual_width,
)
from bayes_heat.readers.tables.labels import roles_of, split_label

type NumberedRows = Iterable[tuple[int, list[str]]]

HEADER_WITHIN = 400  # rows from the top
_FIRST_ROWS = 40
_MAX_PASSES = 2  # through the rows for only some of the columns

MAX_COLUMNS_SHOWN = 40
_ROWS_SHOWN = 3
_CELL_WIDTH = 22


@dataclass
class Sheet:
    labels: list[str]  # empty where the table has no header
    above: list[list[str]]
    sample: list[list[str]]  # the first few hundred rows
    # Gives the columns at these indices, by line number. Only the wanted ones are kept, since files can be wide.
    load: Callable[[Sequence[int]], pd.DataFrame]
    format: str = "table"
    padded: set[int] = field(default_factory=set)  # columns whose first cells start with spaces
    notes: tuple[str, ...] = ()
    fault: str = ""  # why the header's labels were not used
    # Of a table that was rearranged: where each column stands in the source, or None for a new one.
    source_indices: tuple[int | None, ...] | None = None

    @cached_property
    def first_rows(self) -> list[list[str]]:
        return self.sample[:_FIRST_ROWS]

    @cached_property
    def preamble(self) -> str:
        return "\n".join(" ".join(row) for row in self.above)

    @cached_property
    def keys(self) -> list[str]:
        return [split_label(label)[0] for label in self.labels]

    @cached_property
    def roles(self) -> dict[str, list[int]]:
        return roles_of(self.labels)

    @property
    def width(self) -> int:
        return len(self.labels) or max(map(len, self.first_rows))

    @cached_property
    def numbers(self) -> list[int | None]:
        """Columns are counted as they stand in the source, from 1."""
        return [None if index is None else index + 1 for index in self.source_indices or range(self.width)]

    @property
    def preview(self) -> str:
        return preview(self.labels, self.first_rows, self.numbers)

    def has(self, *keys: str) -> bool:
        return set(keys) <= set(self.keys)

    def indices(self, **keys: str) -> dict[str, int]:
        """For each name, the index of the column with that key, if there is one."""
        return {name: self.keys.index(key) for name, key in keys.items() if key in self.keys}

    def first_index(self, *keys: str) -> int | None:
        """The index of the column with the first of these keys that any column has."""
        return next((self.keys.index(key) for key in keys if key in self.keys), None)

    def first_cells(self, index: int) -> list[str]:
        return [row[index] for row in self.first_rows if index < len(row)]

    def index_of(self, name: str) -> int:
        """A column as the user names it: by label, or by number from 1. ``#3`` is a number even if labels are too."""
        if (index := self._find(name)) is None:
            choices = list(filter(None, self.labels)) or range(1, self.width + 1)
            raise UnknownColumnError(f"{unknown('column', name, choices)}{self.preview}", name)
        return index

    def has_column(self, name: str | None) -> bool:
        return name is not None and self._find(name) is not None

    def _find(self, name: str) -> int | None:
        if not re.fullmatch(r"#\d+", name):
            for spellings, wanted in ((self.labels, name), (self.keys, split_label(name)[0])):
                if wanted and wanted in spellings:
                    return spellings.index(wanted)
        number = name.removeprefix("#")
        if number.isdecimal() and int(number) in self.numbers:
            return self.numbers.index(int(number))
        return None

    def as_option(self, index: int) -> str:
        """What to type for this column."""
        number = self.numbers[index]
        if number is None:
            return shlex.quote(self.labels[index])
        return str(number) if self._find(str(number)) == index else f"'#{number}'"

    def with_table(self, labels: list[str], table: pd.DataFrame, *notes: str) -> "Sheet":
        """The same source, rearranged."""
        table = table.set_axis(range(len(labels)), axis=1)
        return replace(
            self,
            labels=labels,
            sample=_sample(table),
            load=lambda indices: table[list(indices)],
            padded=set(),
            notes=(*self.notes, *notes),
        )


def find_sheet(rows: NumberedRows, options: ReadOptions, format: str, *, aligned: bool = True) -> Sheet:
    """``rows`` are gone through more than once.

    Without ``aligned`` (cells split at spaces), a short row does not say which cell it lacks.
    """

    def filled_rows(start: int, stop: int | None = None) -> Iterator[tuple[int, list[str]]]:
        filled = ((number, cells) for number, cells in rows if any(map(str.strip, cells)))
        return itertools.islice(filled, start, stop)

    head = list(filled_rows(0, HEADER_WITHIN))
    cells = [_stripped(row) for _, row in head]
    header = _header(cells, options)
    body = [(number, row) for number, row in head[header.stop :] if not is_comment(row)]
    if not body:
        raise NoRecordError("The table has a header but no rows. Export it again.")
    data_rows = list(filter(is_data, cells[header.stop :]))
    checked = lined_up(header.labels, data_rows)
    if checked.fault:  # a last column may be empty for years
        later_rows = (row for _, row in filled_rows(HEADER_WITHIN) if row[-1].strip())
        widest = _stripped(max(later_rows, key=len, default=[]))
        checked = lined_up(header.labels, [*data_rows, widest] if is_data(widest) else data_rows)
    if checked.fault:
        labels = []
        width = max(map(len, data_rows))
        note = f"{checked.fault}, so the labels were not used."
        body = list(itertools.dropwhile(lambda line: not is_data(_stripped(line[1])), body))
    else:
        labels = checked.labels
        width = len(labels) or len(body[0][1])
        note = checked.note
    if 0 < len(labels) < len(header.labels):
        body = [(number, _without_gaps(row, header.labels)) for number, row in body]
    loaded: dict[Hashable, pd.Series] = {}
    passes = itertools.count(1)

    def load(indices: Sequence[int]) -> pd.DataFrame:
        if missing := [index for index in indices if index not in loaded]:
            if next(passes) > _MAX_PASSES:  # as for a column for each station
                missing = [index for index in range(width) if index not in loaded]
            all_rows = itertools.chain(body, filled_rows(HEADER_WITHIN))
            loaded.update(_columns(all_rows, missing, width, aligned).items())
        return pd.DataFrame({index: loaded[index] for index in indices})

    return Sheet(
        labels,
        above=cells[: header.start],
        sample=[_stripped(row) for _, row in body],
        load=load,
        format=format,
        padded={index for _, row in body[:_FIRST_ROWS] for index, cell in enumerate(row) if re.match(r" +\S", cell)},
        notes=(note,) if note else (),
        fault=checked.fault,
    )


def _stripped(row: list[str]) -> list[str]:
    return [cell.strip() for cell in row]


def _header(rows: list[list[str]], options: ReadOptions) -> Header:
    """A table with no header gets one with no labels, at its first row."""
    header = find_header(rows, filter(None, [*options.named_columns.values(), options.date_column]))
    if not any(map(is_data, rows)):
        if header is not None:
            return header
        raise NoRecordError(
            "No table of dates and temperatures was found. Check that this is the right file, or save it as CSV with "
            f"the columns date and tmax.{preview([], rows)}"
        )
    width = usual_width(rows)
    start = next(index for index, row in enumerate(rows) if is_data(row) and len(row) == width)
    if labels := legend_labels(rows[:start], width):
        if header is not None and len(header.labels) == width:
            return header
        return Header(labels, start, start)
    if header is not None and (header.stop >= start or len(header.labels) == width):
        return header
    # One line of numbers of another length describes the station. With a date, it is a row that lacks cells.
    first = next(index for index, row in enumerate(rows) if is_data(row))
    has_date = holds_dates(rows[first]) or any(re.fullmatch(r"[12]\d{3}", cell) for cell in rows[first][:2])
    if start == first + 1 and not has_date:
        return Header([], start, start)
    return header or Header([], first, first)


def _without_gaps(row: list[str], labels: list[str]) -> list[str]:
    """A row of units has the header's gaps too."""
    if len(row) != len(labels) or is_data(_stripped(row)):
        return row
    return [cell for index, cell in enumerate(row) if labels[index] or not any(labels[:index])]


def _columns(rows: Iterator[tuple[int, list[str]]], indices: Sequence[int], width: int, aligned: bool) -> pd.DataFrame:
    """These columns as text, indexed by line number."""
    line_numbers = []
    kept = []
    padding = [""] * (max(indices, default=0) + 1)
    for number, cells in rows:
        if is_comment(cells):
            continue
        if len(cells) != width or len(padding) > width:
            is_ragged = any(map(str.strip, cells[width:])) or (not aligned and 1 < len(cells) != width)
            if is_ragged and is_data(_stripped(cells)):
                raise InputError(
                    f"Line {number} has {len(cells)} cells where the table has {width}, so its columns cannot be told "
                    "apart. Look for an empty cell or a decimal comma, or save the file with semicolons."
                )
            cells = cells + padding
        line_numbers.append(number)
        kept.append([cells[index] for index in indices])
    return pd.DataFrame(kept, index=line_numbers, columns=list(indices), dtype=TEXT).apply(
        lambda column: column.str.strip()
    )


def _sample(table: pd.DataFrame) -> list[list[str]]:
    return table.head(HEADER_WITHIN).astype(TEXT).fillna("").to_numpy().tolist()


def frame_sheet(frame: pd.DataFrame, format: str) -> Sheet:
    """A data frame, whose columns keep their types."""
    is_time_index = hasattr(frame.index, "year")
    if is_time_index or frame.index.dtype.kind in "OU" or any(frame.index.names):
        if frame.index.nlevels == 1 and (is_time_index or frame.index.name is None):
            column_roles = roles_of(list(map(str, frame.columns))).keys()
            if WHEN & column_roles and not is_time_index:
                frame = frame.reset_index(drop=True)
            else:
                frame = frame.rename_axis("date")
        frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    table = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
    if table.empty:
        raise NoRecordError("The table is empty. Check how it was made.")
    above = [[f"units: {frame.attrs['units']}"]] if "units" in frame.attrs else []
    return Sheet(list(map(str, frame.columns)), above, _sample(table), lambda indices: table[list(indices)], format)


def preview(labels: list[str], rows: list[list[str]], numbers: Sequence[int | None] | None = None) -> str:
    """One line for each column, with its number. It starts on a new line, to follow a message."""
    table = [labels, *rows[:_ROWS_SHOWN]] if labels else rows[:_ROWS_SHOWN]
    width = max(map(len, table), default=0)
    shown = range(min(width, MAX_COLUMNS_SHOWN))
    columns = [[_short(row[index]) if index < len(row) else "" for row in table] for index in shown]
    sizes = [max(map(len, cells)) for cells in zip(*columns, strict=True)]
    lines = []
    for number, cells in zip(numbers or itertools.count(1), columns, strict=False):
        padded = [cell.ljust(size) for cell, size in zip(cells, sizes, strict=True)]
        lines.append(f"{number or '':>4}  " + " | ".join(padded).rstrip())
    if not lines:
        return ""
    if width > MAX_COLUMNS_SHOWN:
        lines.append(f"      and {width - MAX_COLUMNS_SHOWN} more")
    return "\n".join(["\nThe columns, by number, with their first rows:", *lines])


def _short(cell: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in cell[: _CELL_WIDTH + 1])
    return text if len(text) <= _CELL_WIDTH else text[: _CELL_WIDTH - 1] + "…"
