"""Simulates every site with shared weather, and adds up the share of the region that is in a wave on each day."""

import math
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from bayes_heat.base.progress import progress
from bayes_heat.base.types import Array
from bayes_heat.events.days import Days
from bayes_heat.events.wave import Wave
from bayes_heat.generators.generator import as_generator
from bayes_heat.generators.needs import makes_nights
from bayes_heat.generators.noise import Noise
from bayes_heat.inference.posterior import Posterior, spaced_draws, spells_of
from bayes_heat.inference.samplers.settings import available_cores
from bayes_heat.simulation.climates import Climates
from bayes_heat.simulation.drivers import Request, years_asked
from bayes_heat.simulation.engine import Engine, draws_in_a_block, require_room
from bayes_heat.spatial.region.dependence import Dependence
from bayes_heat.spatial.region.region import Region, site_statistics
from bayes_heat.spatial.region.shared_noise import Mixtures, SharedNoise
from bayes_heat.spatial.region.site_fits import as_dataset

_MOST_MIXTURE_BYTES = 400e6
_MOST_THREADS = 4
_STREAMS_WITH_NIGHTS = 4
_HOT, _IN_WAVE = 1, 2
_RANKED_DRAWS = 1000


class Extent(NamedTuple):
    """A simulation's results. Each year's array of days has that year's length."""

    shares: list[Array]  # of the region that is in a wave: for each year, by (draw, replicate, day)
    means: Array  # of the sites' statistics over the region, by (year, statistic, draw, replicate)
    site_means: Array  # by (site, year, statistic, draw)
    site_noise: Array  # the Monte Carlo variance of those means, by (site, year, statistic)
    examples: Array  # the first replicate's days in waves, as bits by (site, year, draw, day)
    climates: Climates  # of the first site
    names: list[str]  # of the sites' statistics
    extrapolated: Array  # the share of the region, by year


class _SiteDays(NamedTuple):
    in_waves: list[Array]  # for each year, by (draw, replicate, day)
    statistics: list[dict[str, Array]]  # for each year, by (draw, replicate)
    climates: Climates


@dataclass(frozen=True, eq=False)
class Simulation:
    """With no ``dependence``, each site has weather of its own. ``as_observed`` gives the sites the record's gaps."""

    region: Region
    fits: Mapping[str, Posterior]
    dependence: Dependence | None
    wave: Wave
    request: Request
    draws: int
    replicates: int
    seed: int
    as_observed: bool = False
    own_weather: bool = False  # each year has its own, as it has with ``as_observed``

    def run(self) -> Extent:
        first_fit = next(iter(self.fits.values()))
        days = len(years_asked(first_fit, self.request)) * self.region.dates.shape[1]
        require_room(self.draws * self.replicates, days)
        blocks = list(self.blocks())
        return blocks[0]._replace(
            shares=[np.concatenate(year) for year in zip(*(block.shares for block in blocks), strict=True)],
            means=np.concatenate([block.means for block in blocks], axis=2),
            site_means=np.concatenate([block.site_means for block in blocks], axis=3),
            site_noise=np.mean([block.site_noise for block in blocks], axis=0),
            examples=np.concatenate([block.examples for block in blocks], axis=2),
        )

    def blocks(self) -> Iterator[Extent]:
        """Of some draws each, so that memory is bounded."""
        sizes = [len(block) for block in np.array_split(np.arange(self.draws), self._block_count)]
        for number, size in enumerate(sizes):
            total = _Total(self.region, self.as_observed)
            with progress("Simulating the region", len(sizes) * len(self.fits)) as advance:
                advance(number * len(self.fits))
                for site, result in enumerate(replace(self, draws=size, seed=self.seed + number)._each_site()):
                    total.add(site, result)
                    advance(1)
            yield total.result()

    @property
    def _own_weather_years(self) -> list[int]:
        if not (self.as_observed or self.own_weather):
            return []
        return years_asked(next(iter(self.fits.values())), self.request).tolist()

    @property
    def _block_count(self) -> int:
        in_engine = math.ceil(self.draws / draws_in_a_block(self.region.dates.shape[1], self.replicates))
        if self.dependence is None:
            return in_engine
        fit = next(iter(self.fits.values()))
        streams = _STREAMS_WITH_NIGHTS if makes_nights(as_generator(fit.model), spells_of(fit)) else 1
        seasons = self.draws * self.replicates * max(len(self._own_weather_years), 1)
        in_memory = math.ceil(streams * self.dependence.days[0].nbytes * seasons / _MOST_MIXTURE_BYTES)
        return min(max(in_engine, in_memory), self.draws)

    @cached_property
    def _mixtures(self) -> Mixtures | None:
        if self.dependence is None:
            return None
        return Mixtures(self.dependence, self.seed, self.draws, self.replicates, self._own_weather_years)

    def _each_site(self) -> Iterator[_SiteDays]:
        """In the order of the sites, so that sums do not depend on the threads."""
        threads, sites, _ = min(available_cores(), _MOST_THREADS), list(enumerate(self.fits)), self._mixtures
        with ThreadPoolExecutor(threads) as pool:
            waiting = [pool.submit(copy_context().run, partial(self._site, *site)) for site in sites[:threads]]
            for site in [*sites[threads:], *[None] * len(waiting)]:
                result = waiting.pop(0).result()
                waiting += [pool.submit(copy_context().run, partial(self._site, *site))] if site else []
                yield result

    def _site(self, number: int, site: str) -> _SiteDays:
        region, noise = self.region, Noise(self.seed).of(site=site)
        noise = noise if self._mixtures is None else SharedNoise(self.seed, mixtures=self._mixtures, site=number)
        fit, detector = _paired(self.fits[site], self.draws, noise), region.detectors(self.wave)[site]

        def marked(days: Days) -> Array:
            if self.as_observed:
                seen = region.observed[number, np.searchsorted(region.years, days.year), : len(days.dates)]
                days = days if seen.all() else replace(days, values=np.where(seen, days.values, np.nan))
            hot = days.by_season > spells_of(fit).threshold.boundary
            return (hot.view(np.uint8) | days.in_waves(detector).view(np.uint8) * np.uint8(_IN_WAVE)).T

        def finish(marks: Array) -> tuple[Array, dict[str, Array]]:
            marks = np.moveaxis(marks, 0, -1)
            inside = marks >= _IN_WAVE
            return inside, site_statistics(marks & _HOT, inside)

        climates, generators = Climates.of(fit, [self.request], noise), as_generator(fit.model).mixture
        engine = Engine(
            fit, generators, climates, np.arange(self.draws), self.replicates, not self._own_weather_years, 1
        )
        inside, statistics = zip(*engine.each_climate(marked, finish), strict=True)
        return _SiteDays(list(inside), list(statistics), climates)


class _Total:
    """Adds up the sites."""

    def __init__(self, region: Region, as_observed: bool) -> None:
        self._region, self._as_observed = region, as_observed
        self._by_site: list[tuple[Array, Array, Array]] = []

    def add(self, site: int, found: _SiteDays) -> None:
        region, weight, inside = self._region, self._region.weights[site], found.in_waves
        statistics = np.array([list(year.values()) for year in found.statistics], dtype=float)
        if not site:
            self._shares = [np.zeros(year.shape, dtype=np.float32) for year in inside]
            self._means, self._extrapolated = 0 * statistics, np.zeros(len(inside))
            self._climates, self._names = found.climates, list(found.statistics[0])
        for year, shares, days in zip(found.climates.years, self._shares, inside, strict=True):
            cover = region.cover[np.searchsorted(region.years, year), : days.shape[2]] if self._as_observed else 1
            shares += days * np.float32(weight / np.maximum(cover, weight + 1e-12))
        self._means += weight * statistics
        self._extrapolated += weight * np.array([member.is_extrapolated for member in found.climates.members])
        width, replicates = max(days.shape[2] for days in inside), statistics.shape[-1]
        examples = [np.pad(days[:, 0], ((0, 0), (0, width - days.shape[2]))) for days in inside]
        noise = statistics.var(axis=-1).mean(axis=-1) / max(replicates - 1, 1)
        self._by_site.append((statistics.mean(axis=-1, dtype=np.float32), noise, np.packbits(examples, axis=-1)))

    def result(self) -> Extent:
        means, noise, examples = (np.array(part) for part in zip(*self._by_site, strict=True))
        return Extent(
            self._shares, self._means, means, noise, examples, self._climates, self._names, self._extrapolated
        )


def _paired(fit: Posterior, draws: int, noise: Noise) -> Posterior:
    """Draws from a site's posterior whose errors go with those of other sites, since all were fitted to the same years.

    Each parameter keeps its distribution, and its rank correlations with the site's other parameters.
    """
    table = np.array([values[spaced_draws(fit, _RANKED_DRAWS)] for values in fit.draws.values()])
    ranks = (np.argsort(np.argsort(table, axis=1), axis=1) + 0.5) / _RANKED_DRAWS
    variances, axes = np.linalg.eigh(np.corrcoef(ndtri(ranks)))
    # The symmetric root, unlike others, is nearly the same at every site.
    root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
    shares = ndtr(root @ noise.of(variable="parameters").drift_rng().normal(size=(draws, len(table))).T)
    found = {name: np.quantile(fit.draws[name], share)[None] for name, share in zip(fit.draws, shares, strict=True)}
    return Posterior(fit.model, fit.data, as_dataset(found), xr.Dataset(), fit.random_seed)
