"""Numbers as people and spreadsheets write them."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from bayes_heat.base.text_columns import TEXT
from bayes_heat.base.types import Array
from bayes_heat.base.units import recognise_units
from bayes_heat.readers.tables.labels import VOCABULARY

_MISSING = "(?i)" + "|".join(VOCABULARY["missing"])
_UNIT = r"\s*(?:°|deg)?\s*([cfk])$"  # the end of "31.5 °C", in either case
_VALUE_AND_FLAG = r"[-+]0\d{3},\d"  # "+0315,1". Nobody pads a decimal number like that
_SPACES = "'’ \xa0\u202f"
# Such as "1,200,000" or "1 200".
_GROUPED = rf"[1-9]\d{{0,2}}(?:[.,{_SPACES}]\d{{3}})+"
_YEAR_AND_MONTH = r"[12]\d{3}\.\d\d|\d\d\.[12]\d{3}"  # "2001.07" or "07.2001"
_ACCOUNTING_NEGATIVE = r"^\(([\d.]+)\)$|^([\d.]+)-$"  # "(3.7)" or "3.7-"


class Numbers(NamedTuple):
    values: Array
    unreadable: Array  # text that is neither a number nor a word for "missing"
    units: set[str]  # written in the cells


def with_plain_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Without marks for thousands, where a small table shows which mark is the decimal one.

    ``1.000`` is a thousand beside ``2,5``, and so is ``1,000`` beside ``2.5``. A space or an apostrophe always groups.
    """
    texts = _as_texts(table)
    group_marks = _SPACES + {".": ",", ",": "."}.get(decimal_marks(table), "")
    grouped = rf"[-+]?[1-9]\d{{0,2}}(?:[{group_marks}]\d{{3}})+(?:[.,]\d+)?"
    plain = table.copy()
    for index in range(table.shape[1]):
        column = texts.iloc[:, index]
        is_grouped = column.str.fullmatch(grouped)
        may_be_ratios = column.str.fullmatch(r"1[.,]\d{3}").all()  # such as relative risks, pasted from elsewhere
        if is_grouped.any() and not may_be_ratios and not is_numeric_dtype(table.iloc[:, index]):
            plain.isetitem(index, column.mask(is_grouped, column.str.replace(f"[{group_marks}]", "", regex=True)))
    return plain


def decimal_marks(table: pd.DataFrame) -> str:
    """Those of the point and the comma that some cell shows to be a decimal mark."""
    cells = pd.Series(_as_texts(table).to_numpy().ravel(), dtype=TEXT)
    cells = cells[~cells.str.fullmatch(_YEAR_AND_MONTH)]
    return "".join(mark for mark in ".," if cells.str.fullmatch(_surely_decimal(mark)).any())


def _as_texts(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(TEXT).fillna("").apply(lambda column: column.str.strip().str.replace("−", "-"))


def _surely_decimal(mark: str) -> str:
    """Numbers in which this mark cannot group thousands, or in which the other mark plainly does."""
    other = "," if mark == "." else "."
    not_three_digits = rf"\d+[{mark}](?:\d\d?|\d{{4,}})"
    no_group_before = rf"(?:0|\d{{4,}})[{mark}]\d+"
    after_groups = rf"\d{{1,3}}(?:[{other}]\d{{3}})+[{mark}]\d+"
    two_groups = rf"\d{{1,3}}(?:[{other}]\d{{3}}){{2,}}"
    return rf"[-+]?(?:{not_three_digits}|{no_group_before}|{after_groups}|{two_groups})"


def without_thousands_marks(column: pd.Series) -> pd.Series:
    """For counts such as populations. ``1,200`` alone may be a decimal, but not beside ``300`` or ``1,200,000``."""
    if is_numeric_dtype(column):
        return column
    text = column.astype(TEXT).fillna("").str.strip()
    is_grouped = text.str.fullmatch(_GROUPED)
    is_plain = text.str.fullmatch(r"\d*")
    is_surely_whole = text.str.fullmatch(r"\d{3,}") | (is_grouped & ~text.str.fullmatch(r"\d+[.,]\d+"))
    if not ((is_grouped | is_plain).all() and is_surely_whole.any()):
        return column
    return text.str.replace(r"\D", "", regex=True)


def parse_numbers(column: pd.Series) -> Numbers:
    if is_numeric_dtype(column):
        return Numbers(column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), dtype=bool), set())
    codes, texts = pd.factorize(column.astype(TEXT).fillna(""))
    text = (
        pd.Series(texts)
        .str.replace("º", "°")
        .str.normalize("NFKC")
        .str.strip(" '")
        .str.replace("[−–—]", "-", regex=True)
    )
    letters = text.str.extract(rf"\d{_UNIT}", flags=re.IGNORECASE)[0].dropna()
    number = text.str.replace(f"(?i){_UNIT}", "", regex=True).str.rstrip("°").str.replace(",", ".")
    number = number.str.replace(_ACCOUNTING_NEGATIVE, r"-\1\2", regex=True)
    values = pd.to_numeric(number, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    values = np.where(text.str.fullmatch(_VALUE_AND_FLAG).to_numpy(), np.nan, values)
    unreadable = ~np.isfinite(values) & ~text.str.fullmatch(_MISSING).to_numpy()
    units = {unit for letter in letters if (unit := recognise_units(letter))}
    return Numbers(np.where(unreadable, np.nan, values)[codes], unreadable[codes], units)
