"""Numbers as people and spreadsheets write them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_heat.base.types import Array
from bayes_heat.base.units import recognise_units
from bayes_heat.data.readers.tables.vocabulary import VOCABULARY

_MISSING = "(?i)" + "|".join(VOCABULARY["missing"])
_UNIT = r"(?i)\s*(?:°|deg)?\s*([cfk])$"
_VALUE_AND_FLAG = r"[-+]0\d{3},\d"  # nobody pads a decimal number like that
_GROUPED = "[1-9]\\d{0,2}(?:[.,' \xa0\u202f]\\d{3})+"


class Numbers(NamedTuple):
    values: Array
    unreadable: Array  # text that is neither a number nor a word for "missing"
    units: set[str]  # written in the cells


def without_thousands_marks(column: pd.Series) -> pd.Series:
    """For counts such as populations. ``1,200`` alone may be a decimal, but not beside ``300`` or ``1,200,000``."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    text = column.astype("str").fillna("").str.strip()
    is_grouped = text.str.fullmatch(_GROUPED)
    is_plain = text.str.fullmatch(r"\d*")
    is_surely_whole = text.str.fullmatch(r"\d{3,}") | (is_grouped & ~text.str.fullmatch(r"\d+[.,]\d+"))
    if not ((is_grouped | is_plain).all() and is_surely_whole.any()):
        return column
    return text.str.replace(r"\D", "", regex=True)


def parse_numbers(column: pd.Series) -> Numbers:
    if pd.api.types.is_numeric_dtype(column):
        return Numbers(column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), dtype=bool), set())
    codes, texts = pd.factorize(column.astype("str").fillna(""))
    text = (
        pd.Series(texts)
        .str.replace("º", "°")
        .str.normalize("NFKC")
        .str.strip(" '")
        .str.replace("[−–—]", "-", regex=True)
    )
    letters = text.str.extract(r"\d" + _UNIT.removeprefix("(?i)"), flags=2)[0].dropna()
    number = text.str.replace(_UNIT, "", regex=True).str.rstrip("°").str.replace(",", ".")
    number = number.str.replace(r"^\(([\d.]+)\)$|^([\d.]+)-$", r"-\1\2", regex=True)
    values = pd.to_numeric(number, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    values = np.where(text.str.fullmatch(_VALUE_AND_FLAG).to_numpy(), np.nan, values)
    unreadable = ~np.isfinite(values) & ~text.str.fullmatch(_MISSING).to_numpy()
    units = {found for letter in letters if (found := recognise_units(letter))}
    return Numbers(np.where(unreadable, np.nan, values)[codes], unreadable[codes], units)
