"""The spell simulator: a weather generator that makes the hot days, spell by spell.

``HotSpellModel.generate`` takes three steps. ``spell_laws`` gives each component's distribution in one year's climate.
``spell_values`` turns those and uniform random numbers into hot days, with the loops in ``spell_kernels``.
``fill_cool_days`` then adds the days between the spells, where they are needed.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from bayes_heat.base.errors import InputError
from bayes_heat.base.messages import notice
from bayes_heat.base.types import Array
from bayes_heat.events.days import Days
from bayes_heat.events.season_days import SEASONAL_CYCLE, STRETCH
from bayes_heat.events.spells import Spells
from bayes_heat.inference.component import Component, Values
from bayes_heat.inference.distributions.laws import (
    BY_HEAT,
    ON_SCORES,
    ChainLaw,
    CountLaw,
    ExcessLaw,
    Law,
    LengthLaw,
    OnsetLaw,
    RateLaw,
)
from bayes_heat.simulation.generators import spell_kernels as kernels
from bayes_heat.simulation.generators.cool_days import fill_cool_days
from bayes_heat.simulation.generators.daily_model import DailyModel, as_weather_law, broadcast_law, in_climate
from bayes_heat.simulation.generators.generator import SAME_LEVEL, Climate, Generator
from bayes_heat.simulation.generators.noise import Noise

_CROWDED_SHARE = 0.1  # of the seasons; a warning is given if the spells do not fit in more of them
_EXCESS_SLOTS = {"first_excess", "chain"}
_MIN_EXCESS_RANGE = 1.0  # °C


class HotSpellModel(Generator):
    """When spells start, how long they last and how hot their days are.

    A slot left empty takes the default model's component, unless another component given fills it too.
    ``climate`` is filled only if a formula uses a local mean. ``peak`` and ``mean_intensity`` stay empty: they
    describe spells, and do not drive the simulator.

    With a ``daily`` component, as in the default model, the fit holds the daily generator too, on the same local
    climate. Each posterior draw then takes one of the two, so that bands include the model's structural uncertainty.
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
        laws = spell_laws({slot: values[slot] for slot in self._needed}, climate)
        threshold = climate.data.threshold.boundary
        days, warnings = spell_values(laws, noise.uniform(), noise.rng, threshold)
        if self.daily is not None:
            _add_cool_days(days, values["daily"], climate, noise)
        return climate.oriented_days(days, warnings)


def spell_laws(values: Mapping[str, Values], climate: Climate) -> dict[str, Law]:
    """The distribution of each slot, in one year's climate."""
    data = climate.data
    covariates = dict(climate.covariates)
    used = {name for slot_values in values.values() for name in slot_values.prepared.covariates}
    if SEASONAL_CYCLE in used and data.varies_only_by_part(used):
        covariates[SEASONAL_CYCLE] = data.cycle_by_part[None, None]
    # The stretch multiplies each day's departure from the season's mean. It is the amplified warming of extremes.
    stretch: Array | float = 1.0
    if STRETCH in covariates and spells_take_the_stretch(values["occurrence"].prepared.component):
        stretch = covariates[STRETCH]
        # Days that lie further from their mean pass the threshold as they would in a season with this mean.
        threshold = data.tail.celsius(data.threshold.boundary)
        covariates["season_mean"] = threshold - (threshold - covariates["season_mean"]) / stretch
    return {
        slot: _law_of_slot(slot, replace(slot_values, lookup=covariates.__getitem__), stretch)
        for slot, slot_values in values.items()
    }


def spells_take_the_stretch(occurrence: Component) -> bool:
    """Whether the spells follow the amplified warming of extremes, which acts through the season's mean."""
    return "season_mean" in occurrence.covariates


def is_held_beyond_the_fit(component: Component) -> bool:
    """Whether its slope on the season's mean stops at the warmest fitted season."""
    return "season_mean" in component.covariates and set(component.fills) <= _EXCESS_SLOTS


def _law_of_slot(slot: str, values: Values, stretch: Array | float) -> Law:
    if slot not in _EXCESS_SLOTS:
        return values.laws()[slot]
    if is_held_beyond_the_fit(values.prepared.component):
        return _extrapolated_excess_law(slot, values, stretch)
    return values.laws()[slot].scaled(stretch)


def _extrapolated_excess_law(slot: str, values: Values, stretch: Array | float) -> Law:
    """Beyond the warmest fitted season, slopes would warm the hottest day too slowly or too fast.

    So the excesses are those of that season, scaled until the top of their range has warmed as much as the mean. A
    chain on scores knows each day's rank among all days, so its days are simply moved up with the mean.
    """
    data = values.data
    means = data.tail.oriented(values.lookup("season_mean"))
    warmest_fitted = data.tail.oriented(data.covariate("season_mean")).max()
    capped_means = np.minimum(means, warmest_fitted)
    beyond_fit = means - capped_means

    def capped_lookup(name: str) -> Array:
        return data.tail.celsius(capped_means) if name == "season_mean" else values.lookup(name)

    law = replace(values, lookup=capped_lookup).laws()[slot]
    if isinstance(law, ChainLaw) and law.link == ON_SCORES:
        threshold_score = values.laws()[slot].threshold_score
        return law.lifted(beyond_fit, threshold_score).scaled(stretch)
    # The warmest seasons come close to the record's largest excess.
    excess_range = max(np.nanmax(data.values) - data.threshold.boundary, _MIN_EXCESS_RANGE)
    return law.scaled(stretch * (1 + beyond_fit / excess_range))


def spell_values(
    laws: Mapping[str, Any], noise: Array, rng: np.random.Generator, boundary: float
) -> tuple[Array, list[str]]:
    """Values by (draw, season, day) from uniform noise of that shape, and any warning about them.

    A hot day has the threshold (``boundary``) plus its excess, and a cool day has minus infinity.
    """
    season_length = noise.shape[2]
    occurrence = laws["occurrence"]
    warnings: list[str] = []
    if isinstance(occurrence, CountLaw) and laws["length"].form == BY_HEAT:
        # Such spells have no length until their days are drawn, so they cannot be placed beforehand.
        occurrence = RateLaw(occurrence.rate / season_length)
    if isinstance(occurrence, RateLaw):
        occurrence, warnings = _onsets_from_rate(occurrence, laws["length"])

    occurrence = _for_kernels(occurrence, noise.shape)
    length = _for_kernels(laws["length"], noise.shape)
    first = _for_kernels(laws["first_excess"], noise.shape)
    chain = _for_kernels(laws["chain"], noise.shape)
    if np.isnan(length.first).any() or np.isnan(length.second).any():
        raise InputError(
            "The distribution of lengths is undefined at these covariates. Ask for a climate nearer the fitted one."
        )

    uniform = noise.reshape(-1, season_length)
    if isinstance(occurrence, CountLaw):
        hot, warnings = _placed_spells(occurrence, length, season_length, rng)
        values = kernels.heat_placed_spells(uniform.reshape(hot.shape) * hot, first, chain, boundary)
    else:
        values = kernels.run_seasons(uniform, occurrence, length, first, chain, boundary)
    return values.reshape(noise.shape), warnings


def _onsets_from_rate(law: RateLaw, length: LengthLaw) -> tuple[OnsetLaw, list[str]]:
    """Spells can start only on the days that other spells leave free, so the chance on those is higher."""
    with np.errstate(invalid="ignore", divide="ignore"):
        free_share = 1 - law.rate * length.mean
        is_full = ~(law.rate < free_share)
        chance = np.where(is_full, 1.0, law.rate / free_share)
    warnings = []
    if is_full.mean() > _CROWDED_SHARE:
        warnings.append(
            "The fitted rate and length together ask for more spells than a season can hold, so fewer were simulated. "
            "Counting only days at risk, as the default model does, avoids this."
        )
    return OnsetLaw(chance), warnings


def _placed_spells(
    count: CountLaw, length: LengthLaw, season_length: int, rng: np.random.Generator
) -> tuple[Array, list[str]]:
    """The hot days by (day, season), placed at random as in Furrer et al. (2010), and any warning about them."""
    hot, tries = kernels.place_spells(rng, count.rate.mean(axis=0), length, season_length)
    if (tries > 1).mean() <= _CROWDED_SHARE:
        return hot, []
    text = (
        "The spells often do not fit in the season, so the paper's placement redraws or cuts them and they come "
        "out too short. Counting only days at risk, as the default model does, avoids this."
    )
    return hot, [notice("crowded_spells", text)]


def _for_kernels(law: Any, shape: tuple[int, ...]) -> Any:
    """The same distribution, with each parameter as a ``_day_table``."""
    return type(law)(*(_day_table(item, shape) if np.ndim(item) == 3 else item for item in law))


def _day_table(array: Array, shape: tuple[int, ...]) -> Array:
    """By (day or part of the season, every season of every draw)."""
    table = np.empty((array.shape[2], *shape[:2]))
    table[:] = array.transpose(2, 0, 1)
    return table.reshape(len(table), -1)


def _add_cool_days(days: Array, daily: Values, climate: Climate, noise: Noise) -> None:
    """In place, in the seasons that need them. Cool days have their own noise, so no hot day changes."""
    threshold = climate.data.threshold.boundary
    has_no_hot_day = (days == -np.inf).all(axis=2)  # such a season still has a hottest day
    cool_days_are_read = climate.lowest_needed < threshold - SAME_LEVEL
    chosen = has_no_hot_day | cool_days_are_read
    if not chosen.any():
        return
    law = as_weather_law(in_climate(daily.laws()["daily"], climate))
    law = broadcast_law(law, noise.shape)
    fill_cool_days(days, chosen, noise.of(variable="cool days").uniform(), law, threshold)


def compile_simulator() -> None:
    """Simulate one day, so that numba's cache holds the loops for any process that needs them later."""
    ones = np.ones((1, 1, 1))
    laws = {
        "occurrence": OnsetLaw(ones),
        "length": LengthLaw.geometric(ones),
        "first_excess": ExcessLaw(ones, ones),
        "chain": ChainLaw(link=0, a=ones, b=ones, s=ones, shape=ones),
    }
    spell_values(laws, ones, np.random.default_rng(0), 0.0)
