"""Which posterior draws are simulated, when only some can be.

Draws differ mostly in how much they warm. So they are taken evenly along their ranks in that warming, and an answer
hardly moves with the seed. This only lessens the Monte Carlo error: a poor measure of warming would bias nothing.
"""

import numpy as np

from bayes_heat.base.types import Array
from bayes_heat.generators.noise import Noise
from bayes_heat.inference.component import Values
from bayes_heat.inference.posterior import Posterior, part_in_slot, spells_of

# Every question takes the same strata, so that its climates stay paired. They are of a climate like that of 2060 under
# SSP2-4.5, as seen from a record that ends today.
_YEARS_AHEAD = 35
_WARMING_AHEAD, _WARMING_SD = 0.8, 0.3  # °C
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def stratified_draws(fit: Posterior, count: int, noise: Noise) -> Array:
    """Draw numbers. Any stretch of them spans the ranks, and a smaller count gives the first ones of a larger."""
    heat = _future_heat(fit, noise)
    by_rank = np.arange(fit.draw_count) if heat is None else np.argsort(heat, kind="stable")
    start = noise.of(variable="strata").drift_rng().random()
    shares = (start + np.arange(count) * _GOLDEN_RATIO) % 1
    return by_rank[(shares * fit.draw_count).astype(int)]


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
