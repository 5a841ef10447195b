"""What a question is put to: a station's fit here, and a region's in its own package."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from bayes_heat.answers.own_statistic import Statistic
from bayes_heat.answers.simulated import Simulated, Source
from bayes_heat.answers.simulator import Simulator, lowest_needed
from bayes_heat.answers.statistics import COOLING_BASE, TROPICAL_NIGHT, Definitions, Measure
from bayes_heat.base.display import place_name
from bayes_heat.base.messages import Message
from bayes_heat.base.types import Array
from bayes_heat.data.curve import Curve
from bayes_heat.data.season import MOST_MISSING
from bayes_heat.events.days import Days
from bayes_heat.events.runs import SPELL_ROWS, WAVE_ROWS
from bayes_heat.events.wave import Wave
from bayes_heat.generators.needs import makes_nights
from bayes_heat.inference.posterior import Posterior, spells_of, with_evidence
from bayes_heat.inference.samplers.settings import checked_seed
from bayes_heat.questions.measures import Caution, Window, cut_by_the_season, impact_of, merging_waves
from bayes_heat.questions.question import Question
from bayes_heat.simulation.defaults import Defaults
from bayes_heat.simulation.drivers import Request
from bayes_heat.simulation.extrapolation import beyond_the_fit

_COPIES = 200
_TOTALS = ("tropical_nights", "cooling_degree_days")


class Place(Protocol):
    """It knows its statistics and its record. ``fit`` gives the years, the season and the covariates."""

    @property
    def fit(self) -> Posterior: ...
    @property
    def defaults(self) -> Defaults: ...
    @property
    def usual_statistics(self) -> Sequence[str]: ...
    @property
    def where(self) -> str:
        """As it starts a sentence."""

    def describe(self) -> list[str]:
        """The definitions and the seed."""

    def measure(self, statistic: str | Statistic) -> Measure: ...
    def impact(self, curve: Curve) -> tuple[Measure, list[Caution]]: ...
    def least(self, measure: Measure, value: str | float) -> float: ...

    def simulator(self, *requests: Request) -> Source: ...

    def beyond_the_fit(self, seasons: Simulated) -> str | None:
        """How far its last year lies from the fitted climates, in words, if that matters."""

    def wave_warnings(self) -> list[str]:
        """For an answer about waves."""

    def season_cautions(self, measures: Sequence[Measure]) -> list[Caution]: ...

    def observed(self, measure: Measure, window: Window | None) -> pd.Series:
        """By year, with NaN where it is not known."""

    def copies(self, measures: Sequence[Measure]) -> Array | None:
        """Simulated records, by (measure, year, copy)."""


@dataclass(frozen=True, eq=False)
class Station:
    """Only the definitions that the statistics ``asked`` need are made, so that no other can be refused."""

    fit: Posterior
    defaults: Defaults
    asked: Sequence[str | Statistic]
    seed: int
    usual_statistics: Sequence[str] = ("hot_days", "waves", "longest_wave", "season_max")

    @classmethod
    def for_question(cls, fit: Posterior, question: Question, evidence: str | None, seed: int | None) -> "Station":
        defaults = Defaults.of(fit)
        if question.wave is not None:
            defaults = replace(defaults, wave=Wave.parse(question.wave))
        seed = checked_seed(fit.random_seed if seed is None else seed)
        return cls(with_evidence(fit, evidence), defaults, question.statistics(cls.usual_statistics), seed)

    @cached_property
    def definitions(self) -> Definitions:
        names, given = {name for name in self.asked if isinstance(name, str)}, self.defaults
        of_waves, wave = names - {*SPELL_ROWS, *_TOTALS, "season_mean"}, None
        if of_waves:
            wave = given.wave or Wave()
            wave = replace(wave, detailed=wave.detailed or bool(of_waves - set(WAVE_ROWS)))
        night = (
            (TROPICAL_NIGHT if given.tropical_night is None else given.tropical_night) if _TOTALS[0] in names else None
        )
        base = (COOLING_BASE if given.cooling_base is None else given.cooling_base) if _TOTALS[1] in names else None
        return Definitions.of(self.fit.model, spells_of(self.fit), wave, night, base)

    @property
    def where(self) -> str:
        return f"At {place_name(self.fit.data.record.name)}"

    def describe(self) -> list[str]:
        definitions = self.definitions
        found = [definitions.data.tail.worded(Message("A hot day is {}.", definitions.data.threshold.in_words()))]
        found += [Message("A wave is {}.", definitions.wave_in_words)] * bool(definitions.wave)
        found += [
            Message("{} are {}.", one.label, one.meaning)
            for one in definitions.statistics
            if one.meaning and one.name in self.asked
        ]
        return [*found, f"The evidence is '{self.fit.evidence}', and the seed is {self.seed}."]

    def measure(self, statistic: str | Statistic) -> Measure:
        return self.definitions[statistic]

    def impact(self, curve: Curve) -> tuple[Measure, list[Caution]]:
        return impact_of(curve, self.definitions)

    def least(self, measure: Measure, value: str | float) -> float:
        return self.definitions.least(measure, value)

    def simulator(self, *requests: Request) -> Simulator:
        return Simulator.of(self.fit, *requests, seed=self.seed)

    def beyond_the_fit(self, seasons: Simulated) -> str | None:
        return beyond_the_fit(self.fit.data, seasons.member)

    def wave_warnings(self) -> list[str]:
        return self.definitions.warnings + self.definitions.rare_wave_warnings

    def season_cautions(self, measures: Sequence[Measure]) -> list[Caution]:
        definitions, names = self.definitions, {measure.name for measure in measures}
        cautions = []
        if any(measure.is_of_waves for measure in measures):
            cautions += cut_by_the_season(definitions["longest_wave"], definitions.data)
        elif "longest_spell" in names:
            cautions += cut_by_the_season(definitions["longest_spell"], definitions.data)
        if "waves" in names:
            cautions.append(merging_waves(definitions["wave_days"], definitions.data))
        return cautions

    def observed(self, measure: Measure, window: Window | None) -> pd.Series:
        data = self.definitions.data
        if window is None and any(measure is one for one in self.definitions.statistics):
            return self._built_in[measure.name].loc[data.years]
        with_nights = makes_nights(self.definitions.generator, data)

        def in_season(place: int) -> float:
            days = data.season_days(place, with_nights=with_nights)
            if np.isnan((window.cut(days) if window else days).values).mean() > MOST_MISSING:
                return np.nan
            return float(np.ravel(measure.read(days))[0])

        return pd.Series(measure.reported(np.array([in_season(place) for place in range(len(data.years))])), data.years)

    @cached_property
    def _built_in(self) -> pd.DataFrame:
        return self.definitions.observed()

    def copies(self, measures: Sequence[Measure]) -> Array:
        def read(days: Days) -> Array:
            central = replace(days, ranks=None)
            return np.array([one.reported(np.asarray(one.read(central), dtype=float)) for one in measures])

        simulator = self.simulator(Request(years=self.fit.data.years))
        return np.stack(simulator.paths(read, _COPIES, lowest_needed(measures), len(measures)), axis=1)
