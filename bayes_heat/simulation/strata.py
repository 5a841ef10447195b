"""Which posterior draws are simulated, when only some can be.

Draws differ mostly in how much they warm. So one is taken from each of equal strata of that warming, and an answer
hardly moves with the seed. The strata only lessen the Monte Carlo error: a poor measure of warming would bias nothing.
"""

import numpy as np

from bayes_heat.base.types import Array
from bayes_heat.generators.noise import Noise
from bayes_heat.inference.component import Values
from bayes_heat.inference.posterior import Posterior, part_in_slot, spaced_draws, spells_of

# Every question takes the same strata, so that its climates stay paired. They are of a climate like that of 2060 under
# SSP2-4.5, as seen from a record that ends today.
_YEARS_AHEAD = 35
_WARMING_AHEAD, _WARMING_SD = 0.8, 0.3  # °C
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def stratified_draws(fit: Posterior, count: int, noise: Noise) -> Array:
    """Draw numbers, in an order in which any stretch of them spans the strata."""
    heat = _future_heat(fit, noise)
    if heat is None:
        return spaced_draws(fit, count)
    middles_of_strata = (2 * np.arange(count) + 1) * fit.draw_count // (2 * count)
    evenly_mixed = np.argsort(np.argsort(np.arange(count) * _GOLDEN_RATIO % 1))
    return np.argsort(heat, kind="stable")[middles_of_strata[evenly_mixed]]


def _future_heat(fit: Posterior, noise: Noise) -> Array | None:
    """By draw, about the hottest day of an average season. None if the model has no local climate."""
    climate = part_in_slot(fit, "climate")
    if climate is None:
        return None
    data = spells_of(fit)
    year = data.years[-1:] + _YEARS_AHEAD
    covariates = {name: data.covariate(name)[None, -1:] for name in climate.covariates}
    if "gmst" in covariates:
        warming = _WARMING_AHEAD + _WARMING_SD * noise.scenario_scores(fit.draw_count)
        covariates["gmst"] = covariates["gmst"] + warming[:, None, None]
    if "year" in covariates:
        covariates["year"] = covariates["year"] + _YEARS_AHEAD
    law = climate.component.climate_law(Values(climate, fit.draws, covariates.__getitem__), year, noise.drift_rng())
    usual_lead = np.mean(np.nanmax(data.values, axis=1) - np.nanmean(data.values, axis=1))
    heat = data.tail.oriented(law.level) + usual_lead * law.stretch
    return np.broadcast_to(heat, (fit.draw_count, 1, 1)).ravel()
