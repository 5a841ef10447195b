"""The components that together drive the simulator."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from bayes_heat.events.days import Days
from bayes_heat.events.spells import Spells
from bayes_heat.generators.climate import Climate
from bayes_heat.generators.cool_days import fill_cool_days
from bayes_heat.generators.daily_model import DailyModel, as_weather_law, broadcast_law, in_climate
from bayes_heat.generators.generator import Generator
from bayes_heat.generators.noise import Noise
from bayes_heat.generators.spell_days import spell_laws, spell_values
from bayes_heat.inference.component import Component, Values

_SAME_LEVEL = 1e-6  # °C


class HotSpellModel(Generator):
    """When spells start, how long they last and how hot their days are.

    A slot left empty takes the default model's component, unless another component given fills it too.
    ``climate`` is filled only if a formula uses a local mean. ``peak`` and ``mean_intensity`` stay empty: they
    describe spells, and do not drive the simulator.

    With a ``daily`` component, as in the default model, the fit holds the daily generator too, on the same local
    climate. Each posterior draw then takes one of the two, so that bands include the doubt about the model's form.
    The daily generator also gives the spell simulator's seasons their cool days.

    Parameters
    ----------
    climate
        The local climate. By default ``LocalClimate``, if a formula uses a local mean such as ``season_mean``.
    occurrence
        When spells start, such as ``PoissonOccurrence``.
    length
        How long they last, such as ``HazardLength``.
    first_excess
        The heat of the first day, such as ``GPExcess``.
    chain
        The heat of later days, such as ``GPChain``.
    peak
        A ``GPPeak``, which only describes spells.
    mean_intensity
        A ``GPMeanIntensity``, which only describes spells.
    daily
        A ``DailyAutoregression``, for the second generator.
    daily_share
        The share of the posterior draws that take the daily generator. ``benchmarks.backtest`` gives the default.
    run_peaks
        A ``GPRunPeaks``, which sets the tail of the hottest days in both generators. ``FieldFit.apply_to`` fills it.

    References
    ----------
    Furrer, Katz, Walter and Furrer (2010), Statistical modeling of hot spells and heat waves, Climate Research 43,
    191-205.

    Examples
    --------
    >>> import bayes_heat as bh
    >>> bh.HotSpellModel(length=bh.GeometricLength(mean="~ year")).length.mean
    '~ year'
    """

    name = "spells"
    _needed = ("occurrence", "length", "first_excess", "chain")
    occurrence: Component | None = None
    length: Component | None = None
    first_excess: Component | None = None
    chain: Component | None = None
    peak: Component | None = None
    mean_intensity: Component | None = None
    daily: Component | None = None
    daily_share: Annotated[float, Field(ge=0, lt=1)] = 0.5
    run_peaks: Component | None = None

    @property
    def mixture(self) -> dict[Generator, float]:
        if self.daily is None or not self.daily_share:
            return {self: 1.0}
        daily = DailyModel(daily=self.daily, climate=self.climate, run_peaks=self.run_peaks)
        return {replace(self, daily_share=0): 1 - self.daily_share, daily: self.daily_share}

    def known_above(self, data: Spells) -> float:
        return data.threshold.boundary if self.daily is None else -np.inf

    def generate(self, values: Mapping[str, Values], climate: Climate, noise: Noise) -> Days:
        laws, boundary = (
            spell_laws({slot: values[slot] for slot in self._needed}, climate),
            climate.data.threshold.boundary,
        )
        days, warnings = spell_values(laws, noise.uniform(), noise.rng, boundary)
        if self.daily is not None:
            # A season with no hot day still has a hottest one. Cool days have their own noise: no hot day changes.
            chosen = (days.max(axis=2) == -np.inf) | (climate.lowest_needed < boundary - _SAME_LEVEL)
            if chosen.any():
                law = broadcast_law(as_weather_law(in_climate(values["daily"].laws()["daily"], climate)), noise.shape)
                fill_cool_days(days, chosen, noise.of(variable="cool days").uniform(), law, boundary)
        return climate.oriented_days(days, warnings)
