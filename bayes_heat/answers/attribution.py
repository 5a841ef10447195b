"""How much likelier, longer or hotter warming made a heat wave, from simulated seasons."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain, repeat
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_heat.answers.chances import unresolved_warnings
from bayes_heat.answers.estimates import Chance
from bayes_heat.answers.event import Event, require_warming, shattered_record_warnings, tie_warnings, with_or_without
from bayes_heat.answers.evidence import LocalWarming, in_each_line, three_ways
from bayes_heat.answers.samples import Samples
from bayes_heat.answers.simulator import FIRST_REPLICATES, Simulator
from bayes_heat.answers.statistics import Definitions, Measure
from bayes_heat.base.display import Described, Facts, period_in_words, two_digits
from bayes_heat.base.intervals import NINETY, interval
from bayes_heat.base.messages import Message, distinct, quantity, shown, with_range
from bayes_heat.base.types import Array
from bayes_heat.data.calendar import iso_dates
from bayes_heat.data.sources import Scenario
from bayes_heat.events.wave import Wave
from bayes_heat.generators.generator import as_generator
from bayes_heat.inference.posterior import Posterior, spells_of
from bayes_heat.simulation.drivers import Request

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS = 200
# Each step is taken only if the one before left the event too rare to resolve.
_TILTED_REPLICATES = (2000, 8000)
_ENOUGH_EVENTS = 10 * _DRAWS
_CURVE_POINTS, _FOR_DEGREES = 60, 50
_LEAST_NOTED = 0.05  # a smaller share of the draws cannot move an end of the interval
_FUTURE_WARMING = 2.0
_LEAST_SHARE = 0.01
_MOST_GAP = 1.5  # between the quoted ratio and that of the two return periods, before a reader needs to be told why
_CANNOT_RESOLVE = (
    "The fit cannot resolve so rare an event: the simulation hardly ever makes it, even in its own year's climate. So "
    "it gives no probability ratio, and the return periods are only lower bounds."
)
_CHANGES = {"days": "length", "°C": "peak", "°C·days": "summed excess"}


@dataclass(frozen=True, eq=False, repr=False)
class WaveAttribution(Described):
    """The chance of a heat wave in four climates, and what warming since 1850-1900 did to it.

    The climates are the ``event_year``'s, ``today``'s (the last fitted year, or a run's ``now``), the event year's at
    the warming of 1850-1900 (``preindustrial``), and today's at ``two_degrees`` of global warming. The
    ``probability_ratio`` and the ``change`` in the event's size compare the first with the third, draw by draw;
    ``draws`` holds them.
    """

    fit: Posterior
    event: Event
    _chances: pd.DataFrame
    draws: pd.DataFrame
    curves: pd.DataFrame
    warnings: list[str]
    _change_is_bound: bool
    _today: int
    _by_evidence: Mapping[str, dict[str, Any]]
    _degrees: dict[str, float]  # what warming added to the hottest day of an average season

    @property
    def year(self) -> int:
        """The event's season."""
        return self.event.year

    @property
    def value(self) -> float:
        """The event's size: in days, °C or °C·days."""
        return self.event.value

    @property
    def climates(self) -> dict[str, str]:
        """Each one in words."""
        years = {"event_year": str(self.year), "today": str(self._today)}
        return years | {"preindustrial": "1850-1900", "two_degrees": "2 °C of warming"}

    def to_pandas(self) -> pd.DataFrame:
        """Give the chance of the event in each climate.

        Returns
        -------
        pandas.DataFrame
            The chance in a season with its 90% interval, and the return period.
        """
        return self._chances.rename_axis("climate").copy()

    def to_dict(self) -> dict[str, Any]:
        """Give the result as ``summary.json`` has it.

        Returns
        -------
        dict
            Chances, the probability ratio and the change in size, with 90% intervals. ``by_evidence`` has them from
            the record alone, from climate models alone, and from both.
        """
        warming = LocalWarming.of(self.fit)
        return {
            "year": self.year,
            "value": self.value,
            "units": self.event.units,
            "event_in_fit": bool(self.year in self.fit.data.years),
            **self._chances.to_dict("index"),
            **self._by_evidence[self.fit.evidence],
            "dates": self.event.dates and iso_dates(np.array(self.event.dates), self.fit.data.record.calendar),
            "hottest_day_change": self._degrees,
            "evidence": self.fit.evidence,
            "by_evidence": dict(self._by_evidence),
            "prior_share": warming and warming.prior_share,
        }

    def sentences(self) -> list[str]:
        """Give the result in words.

        Returns
        -------
        list of str
            The return periods, the probability ratio and the change in size.
        """
        found, labels = self.to_dict(), self.climates
        periods = {name: _period(found[name]) for name in labels}
        units, measure = "°C of change" if self.event.units == "°C" else self.event.units, _CHANGES[self.event.units]
        size = with_range(found["change"], units, "+.1f")
        if self._change_is_bound:
            size = "at least " + quantity(found["change"]["q50"], units, "+.1f")
        degrees = Message(
            " It changed that season's most extreme days by {}.", with_range(self._degrees, "°C of change", "+.1f")
        )
        sentences = [
            "The event is " + self.event.description + f". In the climate of {self.year}, such an event comes once in "
            f"{periods['event_year']} seasons, and in that of 1850-1900 once in {periods['preindustrial']}.",
            f"It comes once in {periods['today']} seasons in {labels['today']}, and once in {periods['two_degrees']} "
            f"at 2 °C of global warming. Brackets hold 90% intervals, and the event's year is "
            f"{'in' if found['event_in_fit'] else 'not in'} the fit.",
            _ratio_sentence(found),
            Message("Warming changed its {} by {}.", measure, size) + ("" if self.event.units == "°C" else degrees),
        ]
        if found["event_year"]["is_bound"]:
            sentences[2:] = [_CANNOT_RESOLVE]
        elif len(lines := self._by_evidence) > 1:
            ratios = {name: _ratio(line) for name, line in lines.items()}
            changes = {name: with_range(line["change"], units, "+.1f") for name, line in lines.items()}
            by_ratio = three_ways("Warming multiplied its chance by", ratios)
            sentences.append(Message("{} {}", by_ratio, three_ways(f"It changed its {measure} by", changes)))
        warming = LocalWarming.of(self.fit)
        return [shown(text) for text in sentences + (warming.behind_an_attribution() if warming else [])]

    def plot(self, ax: "Axes | None" = None, *, units: str | None = None) -> "Axes":
        """Draw each climate's return periods, with the observed seasons and the event.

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
        from bayes_heat.answers.plots import plot_wave_attribution

        return plot_wave_attribution(self, ax, units)

    def _facts(self) -> Facts:
        labels = chain(("then", "now", "ratio", "change"), repeat("evidence"))
        return [*zip(labels, self.sentences(), strict=False), *(("warning", text) for text in self.warnings)]


def attribute_wave(
    fit: Posterior,
    year: int,
    wave: Wave | str | None,
    measure: str,
    value: str | float | None,
    include_event: bool | None,
    today: Request | None = None,
) -> WaveAttribution:
    """With no wave, the event is the season's hottest day."""
    as_generator(fit.model)
    require_warming(fit.model)
    event = Event.of(spells_of(fit), year, wave, measure, value)
    fit = with_or_without(fit, year, include_event)
    last = int(fit.data.years[-1])
    today = today or Request(years=last)
    is_unobserved = year > max(last, fit.data.covariates.gmst.last_year)
    held = today.covariates if year > last else None
    actual_climate = Request(years=year, scenario=(_scenario_of(today) if is_unobserved else None), covariates=held)
    compared = actual_climate, replace(actual_climate, scenario=None, warming=0.0)
    definitions = Definitions.of(fit.model, spells_of(fit), event.wave)
    statistic = event.measured(definitions)

    def simulated(line: Posterior) -> dict[str, Any]:
        # Climates that are compared draw by draw are simulated alike, so that they have the same luck.
        actual, natural = resolved_samples(Simulator.of(line, *compared), statistic, event.least)
        return _Effect.of(actual, natural, event).to_dict()

    simulator = Simulator.of(fit, *compared, today, replace(today, scenario=None, warming=_FUTURE_WARMING))
    (actual, natural), (now,), (warmer,) = (
        resolved_samples(simulator.take(places), statistic, event.least) for places in ([0, 1], [2], [3])
    )
    samples = {"event_year": actual, "today": now, "preindustrial": natural, "two_degrees": warmer}
    chances = {name: one.chance(event.least) for name, one in samples.items()}
    effect = _Effect.of(actual, natural, event)
    by_evidence = in_each_line(fit, simulated, effect.to_dict())
    draws = {name: chance.values for name, chance in chances.items()}
    draws |= {"probability_ratio": effect.ratios, "change": effect.changes}
    table = pd.DataFrame([chance.row() for chance in chances.values()], list(chances))
    warnings = simulator.warnings_for([statistic]) + definitions.warnings + unresolved_warnings(table)
    # In these draws, the season of 1850-1900 that is as rare as the event holds no wave to measure.
    has_no_match = draws["event_year"] > natural.chance(np.nextafter(event.floor, np.inf)).values
    is_bound = bool(has_no_match.mean() > _LEAST_NOTED)
    if is_bound:
        warnings.append(
            "The event is compared with the wave that was as rare without warming. But it is now commoner than any "
            "wave of this kind was then, so the change in its size is only a lower bound. A milder wave avoids this."
        )
    warnings += shattered_record_warnings(fit.data, year, event.value) if event.units == "°C" else []
    warnings += tie_warnings(event, spells_of(fit))
    grid = _curve_grid(event)
    (hottest,), (without,) = simulator.take([0, 1]).samples([definitions["season_max"]], _DRAWS, _FOR_DEGREES)
    degrees = dict(zip(("q50", "q05", "q95"), map(float, hottest.change(without, NINETY)), strict=True))
    curves = pd.DataFrame({name: one.curve(grid) for name, one in samples.items()}, statistic.reported(grid))
    now_year = int(simulator.climates.years[2])
    return WaveAttribution(
        fit, event, table, pd.DataFrame(draws), curves, distinct(warnings), is_bound, now_year, by_evidence, degrees
    )


def _scenario_of(request: Request) -> Scenario:
    return "ssp245" if request.scenario is None else request.scenario


class _Effect(NamedTuple):
    """What warming did to an event, by draw."""

    actual: Chance
    natural: Chance
    ratios: Array
    changes: Array

    @classmethod
    def of(cls, actual: Samples, natural: Samples, event: Event) -> "_Effect":
        changes = actual.gain(natural, event.least, in_days=event.units == "days")
        return cls(actual.chance(event.least), natural.chance(event.least), actual.ratio(natural, event.least), changes)

    def to_dict(self) -> dict[str, Any]:
        return {
            "event_year": self.actual.row(),
            "preindustrial": self.natural.row(),
            "probability_ratio": ratio_interval(self.ratios),
            "change": {name: float(value) for name, value in interval(self.changes).items()},
            "share_infinite": float(np.isinf(self.ratios).mean()),
            "share_unresolved": float(np.isnan(self.ratios).mean()),
        }


def ratio_interval(by_draw: Array) -> dict[str, float]:
    """A draw in which neither climate held the event has no ratio. It widens the interval at both ends."""
    ratios = pd.Series(by_draw)
    low, high = (interval(ratios.fillna(end).to_numpy()) for end in (0, np.inf))
    middle = np.nan if ratios.isna().all() else float(ratios.median())
    return {"q05": float(low["q05"]), "q50": middle, "q95": float(high["q95"])}


def resolved_samples(simulator: Simulator, statistic: Measure, least: float) -> list[Samples]:
    """For each climate, with enough seasons that reach an oriented value to compare them draw by draw."""
    found = simulator.samples([statistic], _DRAWS, FIRST_REPLICATES)
    for replicates in _TILTED_REPLICATES:
        if min(samples.chance(least).events for (samples,) in found) >= _ENOUGH_EVENTS:
            break
        found = simulator.tilted().samples([statistic], _DRAWS, replicates)
    return [samples for (samples,) in found]


def _curve_grid(event: Event) -> Array:
    """Oriented values up to half as far again as the event."""
    top = event.floor + 1.5 * max(event.least - event.floor, 2)
    return np.arange(1.0, top + 1) if event.units == "days" else np.linspace(event.floor, top, _CURVE_POINTS)[1:]


def _period(chance: dict[str, Any]) -> str:
    low, high = (1 / chance[end] if chance[end] else np.inf for end in ("q95", "q05"))
    return period_in_words(chance["return_period"], low, high, is_bound=chance["is_bound"])


def _ratio(found: Mapping[str, Any], words: str = "") -> str:
    """The median of the draws' ratios. That of the two mean chances is ruled by the few draws with little warming."""
    ratios = found["probability_ratio"]
    if found["event_year"]["is_bound"] or np.isnan(ratios["q50"]):
        return "an unknown number of" + words if words else "an unknown factor"
    low, high = two_digits(ratios["q05"]), two_digits(ratios["q95"])
    if np.isinf(ratios["q05"]):
        return two_digits(found["event_year"]["chance"] / found["preindustrial"]["chance"], "over") + words
    if np.isinf(ratios["q95"]) and ratios["q05"] < 1:
        return (
            f"{'an unclear number of' if words else 'an unclear factor'}{words} (it may be under 1, or without limit)"
        )
    if np.isinf(ratios["q50"]):
        return f"at least {low}{words}"
    ends = f"at least {low}" if np.isinf(ratios["q95"]) else f"{low} to {high}"
    return f"{two_digits(ratios['q50'], 'about')}{words} ({ends})"


def _ratio_sentence(found: dict[str, Any]) -> str:
    text = f"Warming had made it {_ratio(found, f' times as likely by {found["year"]}')}."
    of_periods = found["event_year"]["chance"] / found["preindustrial"]["chance"]
    if _MOST_GAP * of_periods < found["probability_ratio"]["q50"] < np.inf and not found["preindustrial"]["is_bound"]:
        text += (
            f" That is the median of the posterior draws. The two return periods differ only {two_digits(of_periods)} "
            "times, because they are averages, which the few draws with little warming pull together."
        )
    if (unseen := found["share_infinite"] + found["share_unresolved"]) >= _LEAST_SHARE:
        text += f" In {unseen:.0%} of the posterior draws, it was too rare in 1850-1900 to come up in the simulation."
    return text
