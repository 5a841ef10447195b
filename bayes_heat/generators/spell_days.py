"""Turns a model's laws and random numbers into daily values."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_heat.base.errors import InputError
from bayes_heat.base.types import Array
from bayes_heat.distributions.laws import (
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
from bayes_heat.events.built_in_covariates import COURSE, STRETCH
from bayes_heat.generators import spell_kernels as kernels
from bayes_heat.generators.climate import Climate
from bayes_heat.inference.component import Component, Values

_CROWDED_SHARE = 0.1

_INTENSITY = {"first_excess", "chain"}
_LEAST_REACH = 1.0  # °C


def spell_values(
    laws: Mapping[str, Any], noise: Array, rng: np.random.Generator, boundary: float
) -> tuple[Array, list[str]]:
    """Values by (draw, season, day) from uniform noise of that shape, and any warning about them."""
    occurrence = laws["occurrence"]
    warnings: list[str] = []
    if isinstance(occurrence, CountLaw) and laws["length"].form == BY_HEAT:
        # Such spells have no length until their days are drawn, so they cannot be placed beforehand.
        occurrence = RateLaw(occurrence.rate / noise.shape[2])
    if isinstance(occurrence, RateLaw):
        occurrence, warnings = _onsets(occurrence, laws["length"])
    occurrence, length, first, chain = (
        _by_day(law, noise.shape) for law in (occurrence, laws["length"], laws["first_excess"], laws["chain"])
    )
    if np.isnan(length.first).any() or np.isnan(length.second).any():
        raise InputError(
            "The law of lengths is undefined at these covariates. Ask for a climate nearer the fitted one."
        )
    uniform = noise.reshape(-1, noise.shape[2])
    if not isinstance(occurrence, CountLaw):
        values = kernels.run_seasons(uniform, occurrence, length, first, chain, boundary)
        return values.reshape(noise.shape), warnings
    hot, tries = kernels.place_spells(rng, occurrence.rate.mean(axis=0), length, noise.shape[2])
    crowded = (tries > 1).mean() > _CROWDED_SHARE
    warning = (
        "The spells often do not fit in the season, so the paper's placement redraws or cuts them and they come "
        "out too short. Counting only days at risk, as the default model does, avoids this."
    )
    values = kernels.heat_placed_spells(uniform.reshape(hot.shape) * hot, first, chain, boundary)
    return values.reshape(noise.shape), [warning] if crowded else []


def compile_simulator() -> None:
    """Simulates one day, so that numba's cache holds the loops for any process that needs them later."""
    one = np.ones((1, 1, 1))
    laws = {
        "occurrence": OnsetLaw(one),
        "length": LengthLaw.geometric(one),
        "first_excess": ExcessLaw(one, one),
        "chain": ChainLaw(0, one, one, one, one),
    }
    spell_values(laws, one, np.random.default_rng(0), 0.0)


def _onsets(law: RateLaw, length: LengthLaw) -> tuple[OnsetLaw, list[str]]:
    """Spells can start only on the days that other spells leave free, so the chance on those is higher."""
    with np.errstate(invalid="ignore", divide="ignore"):
        free = 1 - law.rate * length.mean
        full = ~(law.rate < free)
        chance = np.where(full, 1.0, law.rate / free)
    warning = (
        "The fitted rate and length together ask for more spells than a season can hold, so fewer were simulated. "
        "Counting only days at risk, as the default model does, avoids this."
    )
    return OnsetLaw(chance), [warning] if full.mean() > _CROWDED_SHARE else []


def _day_table(array: Array, shape: tuple[int, ...]) -> Array:
    """By (day or part of the season, every season of every draw)."""
    table = np.empty((array.shape[2], *shape[:2]))
    table[:] = array.transpose(2, 0, 1)
    return table.reshape(len(table), -1)


def _by_day(law: Any, shape: tuple[int, ...]) -> Any:
    return type(law)(*(_day_table(item, shape) if np.ndim(item) == 3 else item for item in law))


def spell_laws(values: Mapping[str, Values], climate: Climate) -> dict[str, Law]:
    """By slot, in one year's climate."""
    data, covariates = climate.data, dict(climate.covariates)
    used = {name for one in values.values() for name in one.prepared.covariates}
    if COURSE in used and data.varies_only_by_part(used):
        covariates[COURSE] = data.course_by_part[None, None]
    stretch = covariates.get(STRETCH, 1.0)
    if STRETCH in covariates and spells_take_the_stretch(values["occurrence"].prepared.component):
        # Days that lie further from their mean pass the threshold as they would in a season with this mean.
        threshold = data.tail.celsius(data.threshold.boundary)
        covariates["season_mean"] = threshold - (threshold - covariates["season_mean"]) / stretch
    else:
        stretch = 1.0
    return {slot: _law(slot, replace(one, lookup=covariates.__getitem__), stretch) for slot, one in values.items()}


def spells_take_the_stretch(occurrence: Component) -> bool:
    return "season_mean" in occurrence.covariates


def is_held_beyond_the_fit(component: Component) -> bool:
    """Whether its slope on the season's mean stops at the warmest fitted season."""
    return "season_mean" in component.covariates and set(component.fills) <= _INTENSITY


def _law(slot: str, values: Values, stretch: Array | float) -> Law:
    """Beyond the warmest fitted season, slopes would warm the hottest day too slowly or too fast.

    So the excesses are those of that season, scaled until the top of their range has warmed as much as the mean. A
    chain on scores knows each day's rank among all days, so its days are simply moved up with the mean.
    """
    component, data = values.prepared.component, values.data
    if slot not in _INTENSITY:
        return values.laws()[slot]
    if not is_held_beyond_the_fit(component):
        return values.laws()[slot].scaled(stretch)
    means = data.tail.oriented(values.lookup("season_mean"))
    within_fit = np.minimum(means, data.tail.oriented(data.covariate("season_mean")).max())
    capped = replace(
        values, lookup=lambda name: data.tail.celsius(within_fit) if name == "season_mean" else values.lookup(name)
    )
    law = capped.laws()[slot]
    if isinstance(law, ChainLaw) and law.link == ON_SCORES:
        threshold_score = values.laws()[slot].threshold_score
        return law.lifted(means - within_fit, threshold_score).scaled(stretch)
    # The warmest seasons come close to the record's largest excess.
    reach = max(np.nanmax(data.values) - data.threshold.boundary, _LEAST_REACH)
    return law.scaled(stretch * (1 + (means - within_fit) / reach))
