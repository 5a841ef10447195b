"""Pooling cut into pieces that need nothing but their own arrays, so that any worker can take one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayes_heat.base.errors import InputError
from bayes_heat.base.types import Array
from bayes_heat.components.neighbourhood_gp import NeighbourhoodEvents, NeighbourhoodGP
from bayes_heat.data.sphere import distance
from bayes_heat.inference.component import Prepared, Values
from bayes_heat.inference.diagnostics import Diagnostics, diagnose, summarise
from bayes_heat.inference.samplers.sampler import sample
from bayes_heat.inference.samplers.settings import Sampling, derived_seed
from bayes_heat.spatial.fields.site_estimates import SiteEstimates, natural_parameters
from bayes_heat.spatial.fields.smoothing import Smoothing, error_root

_SHAPE_CENTRE = -0.2  # the prior mean: the upper tails of temperature are usually bounded
# Large but credible spreads over a region: of the shape, of the log scale, and at least of the mean maximum in °C.
_SHAPE_SIZE, _LOG_SCALE_SIZE, _LEAST_MEAN_SIZE = 0.06, 0.4, 1.0
_LEAST_EVENTS, _EVENTS_PER_COLUMN = 5, 2  # a neighbourhood needs the first, and the second more for each slope
DIAGNOSTICS = ("divergences", "max_r_hat", "min_ess_bulk")


@dataclass(frozen=True, eq=False)
class Locations:
    lat: Array
    lon: Array
    columns: Array  # of the sites' formula, by (location, term)

    def __getitem__(self, chosen: Array) -> "Locations":
        return Locations(self.lat[chosen], self.lon[chosen], self.columns[chosen])

    def distances(self, to: "Locations") -> Array:
        return distance(self.lat[:, None], self.lon[:, None], to.lat, to.lon)


@dataclass(frozen=True, eq=False)
class Tile:
    """Smooths the estimates of some sites onto some targets."""

    sites: Locations
    estimates: SiteEstimates
    targets: Locations
    site_index: Array  # each target's index among the sites, or -1
    terms: list[str]
    slope_sizes: Array
    maxima: bool
    sampling: Sampling
    seed: int

    @property
    def quantities(self) -> list[str]:
        """The names of the estimates."""
        of_size = ["log_l_scale", "mean_maximum"] if self.maxima else ["log_mean_excess"]
        return ["shape", *of_size, *(f"slope_{term}" for term in self.terms)]

    def smoothings(self) -> list[Smoothing]:
        """One for each quantity of the estimates."""
        distances, estimates = self.sites.distances(self.sites), self.estimates
        columns = np.c_[np.ones(len(self.sites.lat)), self.sites.columns]
        smoothings = []
        for index, (centre, size) in enumerate(self._centres_and_sizes()):
            root = error_root(estimates.variances[:, index], estimates.scores[:, index].astype(float), distances)
            smoothings.append(Smoothing(estimates.values[:, index], root, distances, columns, centre, size))
        return smoothings

    def _centres_and_sizes(self) -> list[tuple[float, float]]:
        log_scales = self.estimates.values[:, 1]
        priors = [(_SHAPE_CENTRE, _SHAPE_SIZE), (float(log_scales.mean()), _LOG_SCALE_SIZE)]
        if self.maxima:
            means = self.estimates.values[:, 2]
            priors.append((float(means.mean()), max(float(means.std()), _LEAST_MEAN_SIZE)))
        return priors + [(0.0, float(size)) for size in self.slope_sizes]

    def __call__(self) -> dict[str, Array]:
        distances, target_count = self.sites.distances(self.targets), len(self.site_index)
        columns = np.c_[np.ones(target_count), self.targets.columns]
        results = [
            smoothing.draw(distances, columns, self.site_index, self.sampling, derived_seed(self.seed, index))
            for index, smoothing in enumerate(self.smoothings())
        ]
        draws, checks = zip(*results, strict=True)
        return natural_parameters(np.array(draws), self.terms, self.maxima) | _worst(checks, target_count)


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """Fits one site with its neighbours."""

    events: NeighbourhoodEvents
    terms: list[str]
    tempered: bool
    sampling: Sampling
    seed: int

    def prepare(self) -> Prepared:
        if len(self.events.excess) < _LEAST_EVENTS + _EVENTS_PER_COLUMN * len(self.events.columns):
            raise InputError(
                f"The site's neighbourhood has only {len(self.events.excess)} events. "
                "Take more neighbours, a lower threshold or a simpler trend."
            )
        component = NeighbourhoodGP(scale=" + ".join(["~ 1", *self.events.columns]), tempered=self.tempered)
        return component.prepare(self.events)

    def sample(self, prepared: Prepared) -> tuple[xr.Dataset, xr.Dataset]:
        """The posterior, and the sampler's statistics."""
        from bayes_heat.inference.builder import build_model

        return sample(build_model([prepared], merged=True), self.sampling, self.seed)

    def __call__(self) -> dict[str, Array]:
        prepared = self.prepare()
        posterior, statistics = self.sample(prepared)
        draws = {str(name): values.to_numpy().ravel() for name, values in posterior.data_vars.items()}
        at_centre = Values(prepared, draws, lambda _: np.zeros((1, 1)))
        found = {name: at_centre[name][:, 0] for name in ("scale", "shape")}
        found |= {
            f"scale:{term}": draws[f"neighbourhood.scale:term_{index}"][:, None]
            for index, term in enumerate(self.terms)
        }
        return found | _worst([diagnose(summarise(posterior), statistics)], 1)


def _worst(checks: Sequence[Diagnostics], targets: int) -> dict[str, Array]:
    divergences, r_hats, sizes = np.transpose([[getattr(check, name) for name in DIAGNOSTICS] for check in checks])
    worst = zip(DIAGNOSTICS, (divergences.sum(), r_hats.max(), sizes.min()), strict=True)
    return {name: np.full((1, targets), value) for name, value in worst}
