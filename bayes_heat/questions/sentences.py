"""An answer in plain words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayes_heat.answers.statistics import STATISTICS
from bayes_heat.base.display import two_digits
from bayes_heat.base.messages import shown
from bayes_heat.data.tail import Tail

_COUNTS = {
    "hot_days",
    "spells",
    "waves",
    "wave_days",
    "wave_hot_days",
    "tropical_nights",
    "widespread_days",
    "sites_hit",
}
_OTHER_SUBJECTS = {"season_mean": "the season's mean", "impact": "the impact", "payout": "the payout"}
_ONLY_FOR_CONTEXT = ["observed", "mean", "season"]
_MOST_DIGITS = 3


@dataclass(frozen=True)
class Context:
    """What the sentences need beside the table. ``against`` names what was compared with."""

    place: str = "Here"  # as it starts a sentence
    tail: Tail = Tail.UPPER
    against: str = ""
    window: str = ""  # in words, if only some days of the season count
    waves: Mapping[str, str] = field(default_factory=dict)  # in words, by statistic
    held: Mapping[str, str] = field(default_factory=dict)  # the covariates that were held, in words, by climate


def sentences(table: pd.DataFrame, context: Context) -> list[str]:
    """Of a table in the shown unit, with the column ``climate``. The mean is said only if nothing else was asked."""
    units = dict(table.loc[table["quantity"] == "observed", ["statistic", "unit"]].to_numpy())
    asked = table[~table["quantity"].isin(_ONLY_FOR_CONTEXT)]
    rows = asked if len(asked) else table[table["quantity"] == "mean"]
    found = []
    for row in rows.to_dict("records"):
        when = f"in {row['climate']}" if np.isnan(row["warming"]) else f"with {row['climate']}"
        if held := context.held.get(row["climate"]):
            when += f" and with {held}"
        found.append(f"{context.place} {when}, {_claim(row, units[row['statistic']], context)}.")
    return found


def _claim(row: Mapping[str, Any], unit: str, context: Context) -> str:
    subject, quantity = _subject(row["statistic"], context.tail), row["quantity"]
    if wave := context.waves.get(row["statistic"]):
        subject += f" ({shown(wave)})"
    if context.window:
        subject += f" from {context.window}"
    is_temperature = unit in ("°C", "°F")
    reaches = "falls to" if is_temperature and context.tail.is_cold else "reaches"
    if row["statistic"] in _COUNTS:
        unit = ""
    if np.isnan(row["value"]):
        return f"the {quantity} of {subject} is not known, since too few simulated seasons have it"
    if quantity == "mean":
        return f"{subject} averages {_amount(row, unit)} a season{_interval(row)}"
    if quantity == "level":
        return f"{subject} {reaches} {_amount(row, unit)} once in {row['at']:,g} seasons{_interval(row)}"
    event = f"{subject} {reaches} {row['at']:,g} {unit}".strip()
    if quantity == "chance":
        return f"the chance that {event} in a season is {_chance(row)}"
    if quantity == "at_least_once":
        return f"the chance that {event} in at least one of these seasons is {_chance(row)}"
    other_climate = f"with {context.against}"
    if quantity == "change":
        return (
            f"{subject} differs by {_amount(row, unit, '+')} on average from that {other_climate}{_interval(row, '+')}"
        )
    return f"a season in which {event} is {_ratio(row)} as {other_climate}{_interval(row)}"


def _subject(statistic: str, tail: Tail) -> str:
    """A user's own name for a statistic is left as it is."""
    if statistic not in STATISTICS:
        return _OTHER_SUBJECTS.get(statistic, statistic)
    label = tail.worded(STATISTICS[statistic].label)
    label = label[0].lower() + label[1:]
    return f"the number of {label}" if statistic in _COUNTS else f"the {label}"


def _number(value: float, error: float, sign: str = "") -> str:
    """The last digit is of about the size of the Monte Carlo error, or larger."""
    if np.isinf(value):
        return "no limit"
    if value == 0:
        return "0"
    first_digit = math.floor(math.log10(abs(value)))
    last_digit = first_digit - _MOST_DIGITS + 1
    if error > 0:
        last_digit = min(max(last_digit, round(math.log10(error))), first_digit)
    decimals = 0 if value % 1 == 0 else max(-last_digit, 0)
    return f"{round(value, -last_digit):{sign},.{decimals}f}"


def _amount(row: Mapping[str, Any], unit: str, sign: str = "") -> str:
    return f"{_number(row['value'], row['mc_error'], sign)} {unit}".strip()


def _interval(row: Mapping[str, Any], sign: str = "") -> str:
    if np.isnan(row["q05"]) or np.isnan(row["q95"]):
        return ""
    low, high = (_number(row[end], row["mc_error"], sign) for end in ("q05", "q95"))
    return f" (90% interval {low} to {high})"


def _chance(row: Mapping[str, Any]) -> str:
    if row["note"] == "upper_bound":
        return f"{two_digits(100 * row['value'], 'under')}%"

    def percent(column: str) -> str:
        text = _number(100 * row[column], 100 * row["mc_error"])
        return "nearly 100%" if text == "100" else f"{text}%"

    if np.isnan(row["q05"]):
        return percent("value")
    return f"{percent('value')} (90% interval {percent('q05')} to {percent('q95')})"


def _ratio(row: Mapping[str, Any]) -> str:
    if np.isinf(row["value"]):
        return "many times as likely"
    return f"{_number(row['value'], row['mc_error'])} times as likely"
