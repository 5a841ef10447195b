"""The chance of an event in each climate, and the return periods of waves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_heat.answers.estimates import RARE, Chance
from bayes_heat.answers.simulated import FOR_A_TABLE, FOR_TABLES, Simulated, each_climate
from bayes_heat.answers.simulator import Simulator
from bayes_heat.answers.statistics import Definitions, Measure, Row
from bayes_heat.base.display import Table, year_spans
from bayes_heat.base.intervals import NINETY, Interval
from bayes_heat.base.messages import Message, distinct, level_in_words
from bayes_heat.base.types import Array
from bayes_heat.base.units import parse_temperature
from bayes_heat.events.observed_waves import length_warnings
from bayes_heat.events.wave import Wave
from bayes_heat.inference.posterior import Posterior, spells_of
from bayes_heat.simulation.climates import Climates
from bayes_heat.simulation.drivers import Request, warming_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNRESOLVED = Message(
    "Some chances have no interval, since too few simulated seasons differ. For one, give more replicates.",
    kind="no_interval",
)


@dataclass(frozen=True, eq=False, repr=False)
class Chances(Table):
    """The chance of an event in each season, with its 90% credible interval, and its return period in seasons.

    Where no simulated season held the event, ``is_bound`` is true: the chance is then an upper bound
    (95%), and the return period a lower one. ``mc_error`` is the Monte Carlo standard error of the chance. It is not
    part of the interval, which is NaN where it cannot be told from the simulation's noise.
    """

    # If the event is to pass a temperature: the words before it, and its value in °C.
    passing: tuple[str, float] | None = field(default=None, kw_only=True)

    def _shown(self) -> pd.DataFrame:
        # The return period of a span of years counts such spans, and would be read as seasons.
        return self._table.drop(columns="return_period") if "first_year" in self._table else self._table

    def plot(self, ax: "Axes | None" = None, *, units: str | None = None) -> "Axes":
        """Draw the chance through the years.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.
        units
            ``"C"`` or ``"F"``. By default the unit chosen with :class:`show`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from bayes_heat.answers.plots import plot_chances

        return plot_chances(self, ax, units)


@dataclass(frozen=True, eq=False, repr=False)
class WaveReturnPeriods(Table):
    """Seasons between those with a wave of at least ``days``, with a 90% credible interval.

    Where too few simulated seasons held one, ``is_bound`` is true and the period is a lower bound. ``mc_error`` is the
    Monte Carlo standard error of the period.
    """

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the return period against the length, for each climate.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from bayes_heat.answers.plots import plot_wave_periods

        return plot_wave_periods(self._table, self.interval, self.warnings, ax)


def chances_in(
    climates: Climates,
    chances: Iterable[Chance],
    about: Measure | Row,
    at_least: str | float,
    warnings: list[str],
    ends: Interval,
    span: Array | None = None,
    wave_in_words: str = "",
) -> Chances:
    """From a statistic's chance in each climate, or from its one chance in a ``span`` of years."""
    more = {} if span is None else {"first_year": span[0]}
    table = climates.table([chance.row(ends) | more] for chance in chances)
    event = ("" if span is None else f"once in {year_spans(span)}, ") + f"{about.label.lower()}: at least"
    of_wave = Message("; a wave is {}", wave_in_words) if wave_in_words else ""
    warnings = warnings + unresolved_warnings(table, ends)
    if about.units != "°C":
        return Chances(table, f"{event} {at_least}" + of_wave, warnings, interval=ends)
    level = parse_temperature(at_least)
    return Chances(
        table, f"{event} " + level_in_words(level) + of_wave, warnings, passing=(event, level), interval=ends
    )


def unresolved_warnings(table: pd.DataFrame, ends: Interval = NINETY) -> list[str]:
    return [_UNRESOLVED] if (table[ends.low].isna() & (table["chance"] < 1 - RARE)).any() else []


def wave_return_periods(
    fit: Posterior,
    wave: Wave | str,
    lengths: Sequence[int],
    warming: Iterable[float],
    shifts: Iterable[float],
    ends: Interval,
    covariates: Mapping[str, Any] | None,
) -> WaveReturnPeriods:
    """In the last fitted year, and in that year made warmer."""
    definitions = Definitions.of(fit.model, spells_of(fit), wave)
    last = Request(years=int(fit.data.years[-1]), covariates=covariates)
    requests = {str(last.years): last}
    requests |= {warming_name(level): last.at_warming(level) for level in warming}
    requests |= {f"shifted {shift:+g} °C": replace(last, shift=shift) for shift in shifts}
    climates = each_climate(Simulator.of(fit, *requests.values()), [definitions["longest_wave"]], FOR_TABLES)
    return read_wave_periods(zip(requests, climates, strict=True), definitions, lengths, ends)


def read_wave_periods(
    climates: Iterable[tuple[str, Simulated]], definitions: Definitions, lengths: Sequence[int], ends: Interval = NINETY
) -> WaveReturnPeriods:
    """By length and labelled climate, like Table 3 of Kyselý 2002."""
    longest_wave = definitions["longest_wave"]
    rows = []
    warnings = length_warnings(max(lengths, default=0), definitions.data)
    for label, seasons in climates:
        for days in lengths:
            rows.append({"climate": label, "days": days} | seasons.chance(longest_wave, days, FOR_A_TABLE).row(ends))
        warnings += seasons.source.warnings_for([longest_wave])
    table = pd.DataFrame(rows)
    with np.errstate(divide="ignore"):
        table[ends.low], table[ends.high] = 1 / table[ends.high], 1 / table[ends.low]
    table["mc_error"] = (table["mc_error"] * table["return_period"] ** 2).mask(table["is_bound"])  # was the chance's
    columns = ["climate", "days", "return_period", ends.low, ends.high, "is_bound", "mc_error"]
    warnings = distinct(warnings + definitions.warnings)
    return WaveReturnPeriods(table[columns], definitions.wave_in_words, warnings, interval=ends)
