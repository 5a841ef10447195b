"""Looks for steps in the season means, and asks the neighbours whether the station or the climate changed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_heat.base.errors import InputError, listed
from bayes_heat.base.messages import Message, difference, option
from bayes_heat.base.types import Array
from bayes_heat.data.record import Record
from bayes_heat.data.season import MOST_MISSING
from bayes_heat.events.own_steps import EDGE_SEASONS, SEASONS_FOR_STEPS, Step, own_steps
from bayes_heat.events.season_days import SeasonDays
from bayes_heat.events.step_network import COPY_NOISE, StepNetwork, common_changes

_LEAST_CORRELATION = 0.8
_SAME_STEP = 2  # years
_LEAST_IN_SEASON_ALONE = 0.75  # °C, for a step that the whole years do not show (benchmarks/steps.py)
_YEAR_DAYS = 365


class _Neighbour(NamedTuple):
    name: str
    means: Array  # for the station's seasons; NaN where incomplete
    year_means: Array  # likewise, for the twelve months around each season


def find_steps(data: SeasonDays, neighbours: Sequence[Record] = ()) -> list[Step]:
    """Find lasting steps in the season means, and tell a change at the station from a change of climate.

    Parameters
    ----------
    data
        The station's seasons. Its known breaks are allowed for, and are not reported.
    neighbours
        Records of nearby stations, with any gaps and calendar. One is used if it has 20 complete seasons in common
        with the station, and if their changes from season to season correlate above 0.8.

    Returns
    -------
    list of Step
        In order of year. The verdict is ``local`` if the station steps against its neighbours, ``shared`` if they
        step with it, and ``unknown`` if they cannot tell. With one usable neighbour, either may have moved.

    Raises
    ------
    InputError
        If a neighbour lacks the variable, or is a copy of the station.
    """
    return _steps(data, _screened(data, neighbours)[0])


def step_warnings(data: SeasonDays, neighbours: Sequence[Record] = ()) -> list[str]:
    """A warning for each step of :func:`find_steps`, and then one for each neighbour that could not be used."""
    usable, refusals = _screened(data, neighbours)
    return [*(_in_words(step, has_neighbours=bool(usable)) for step in _steps(data, usable)), *refusals]


def _steps(data: SeasonDays, neighbours: list[_Neighbour]) -> list[Step]:
    if len(data.years) < SEASONS_FOR_STEPS:
        return []
    years, means = data.years, data.covariate("season_mean")[:, 0]
    known = np.c_[data.covariate("gmst"), data.step_columns]
    if not neighbours:
        return own_steps(years, means, known)
    # A move changes every month, and a year's differences are half as noisy as a season's. So years are searched first.
    names, found, places = [neighbour.name for neighbour in neighbours], [], []
    least = 0.0
    by_year = np.array([_year_means(data, data.record), *(neighbour.year_means for neighbour in neighbours)])
    if ((~np.isnan(by_year - by_year[0])).sum(axis=1) >= SEASONS_FOR_STEPS).all():
        whole_years = StepNetwork(data, names, by_year)
        found, places = whole_years.station_steps(), whole_years.places
        least = _LEAST_IN_SEASON_ALONE
    network = StepNetwork(data, names, np.array([means, *(neighbour.means for neighbour in neighbours)]), places)
    found += [
        step
        for step in network.station_steps()
        if abs(step.size) >= least and all(abs(step.year - one.year) > _SAME_STEP for one in found)
    ]
    adjusted = means - sum(step.size * (years >= step.year) for step in found)
    for step in own_steps(years, adjusted, known):
        if all(abs(step.year - other.year) > _SAME_STEP for other in found):
            found.append(step._replace(verdict="shared" if network.shares(step) else "unknown"))
    return sorted(found)


def _screened(data: SeasonDays, records: Sequence[Record]) -> tuple[list[_Neighbour], list[str]]:
    """The neighbours that can be used, and the reason for each of the others."""
    usable: list[_Neighbour] = []
    refusals: list[str] = []
    for record in records:
        own, means = data.covariate("season_mean")[:, 0], _season_means(data, record)
        if _is_copy(own, means):
            raise InputError(
                f"The neighbour {record.name} is a copy of the station: their season means rise and fall by the same "
                "amounts. Give the record of another station nearby, or leave this one out."
            )
        if reason := _reason_to_refuse(own, means, usable):
            refusals.append(
                Message("The neighbour {} was not used to look for steps. {}", record.name, reason, kind="step")
            )
        else:
            usable.append(_Neighbour(record.name, means, _year_means(data, record)))
    return usable, refusals


def _season_means(data: SeasonDays, record: Record) -> Array:
    try:
        values = data.season.values(record, data.variable, data.years)
    except InputError as error:
        raise InputError(f"The neighbour {record.name} cannot be compared with the station. {error}") from None
    first, last = data.season.bounds(data.years, record.calendar)
    counts = (~np.isnan(values)).sum(axis=1)
    complete = counts >= np.maximum((1 - MOST_MISSING) * (last - first + 1) - 1e-9, 1)
    return np.where(complete, np.nansum(values, axis=1) / np.maximum(counts, 1), np.nan)


def _year_means(data: SeasonDays, record: Record) -> Array:
    """Of departures from each date's own mean, so that missing days do not matter."""
    middles = np.mean(data.season.bounds(data.years, record.calendar), axis=0).astype(int)
    days = middles[:, None] + np.arange(_YEAR_DAYS) - _YEAR_DAYS // 2
    values = pd.DataFrame(record.on_days(days, data.variable).values)
    is_complete = values.isna().mean(axis=1) <= MOST_MISSING
    return (values - values[is_complete].mean()).mean(axis=1).where(is_complete).to_numpy()


def _is_copy(one: Array, other: Array) -> bool:
    first, second = common_changes(one, other)
    return len(first) >= EDGE_SEASONS and bool(np.quantile(np.abs(first - second), 0.75) < COPY_NOISE)


def _reason_to_refuse(own: Array, means: Array, usable: list[_Neighbour]) -> str:
    common = int((~np.isnan(means)).sum())
    if common < SEASONS_FOR_STEPS:
        return (
            f"It overlaps too little with the station: {SEASONS_FOR_STEPS} complete seasons in common are needed, "
            f"and it has {common}. Give a longer record."
        )
    changes = common_changes(own, means)
    correlation = np.corrcoef(changes)[0, 1] if changes.std(axis=1).all() else 0.0
    if correlation <= _LEAST_CORRELATION:
        return (
            "It is too weakly correlated with the station: the year-to-year changes of their season means have a "
            f"correlation of {np.floor(100 * correlation) / 100:.2f}, and more than {_LEAST_CORRELATION} is needed. "
            "Give a nearer station."
        )
    for other in usable:
        if _is_copy(other.means, means):
            return f"It repeats the neighbour {other.name}."
    return ""


def _in_words(step: Step, *, has_neighbours: bool) -> Message:
    as_break = option("break", step.year, in_python=f"breaks=[{step.year}]")
    name_it = Message("name the year ({}), or use a homogenised record.", as_break)
    neighbour = option("neighbour", "FILE", in_python="neighbours=")
    against = f"compared with {listed(step.compared) or 'the neighbours'}"
    if step.verdict == "shared":
        text = (
            "beyond what global warming explains. The neighbours show this step too, so it is probably a change of "
            "the regional climate. Do not use {} for it: that would remove a real change."
        )
        rest = Message(text, option("break", in_python="breaks="))
    elif step.verdict == "local" and len(step.compared) == 1:
        text = (
            "{}. With only one neighbour, either station may have moved or changed its instruments. Check their "
            "histories, or add another neighbour ({}). If your station changed, {}"
        )
        rest = Message(text, against, neighbour, name_it)
    elif step.verdict == "local":
        text = "{}. The station probably moved or changed its instruments then. To allow for that, {}"
        rest = Message(text, against, name_it)
    else:
        if step.compared:
            doubt = f"{against}. Too few neighbours cover those years to tell which station changed."
        else:
            doubt = (
                "beyond what global warming explains. The station may have moved, but a regional change of climate "
                "looks the same in one record."
            )
        more = "more nearby stations that cover those years" if has_neighbours else "nearby stations"
        text = (
            "{} First compare it with {} ({}). Only if they, or the station's history, show a change at the station, {}"
        )
        rest = Message(text, doubt, more, neighbour, name_it)
    fields = {"size": difference(step.size, "+.1f"), "year": step.year, "verdict": step.verdict}
    return Message("The season means step by {size} near {year}, {}", rest, kind="step", fields=fields)
