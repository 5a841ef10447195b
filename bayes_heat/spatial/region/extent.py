"""All the simulated seasons of a region that its bands, chances and maps need."""

from functools import partial

import numpy as np

from bayes_heat.base.types import Array
from bayes_heat.events.days import Days
from bayes_heat.simulation.engine import Block, require_room
from bayes_heat.spatial.region.region_days import AVERAGES, SITES_HIT, RegionDays, SiteReader
from bayes_heat.spatial.region.simulation import Simulation

_EXAMPLES = "examples"


class Extent:
    """Making one runs the simulation.

    Attributes
    ----------
    shares
        Of the region that is in a wave: for each year, by (draw, replicate, day).
    sums
        Of the sites' statistics over the region: for each name, by (year, draw, replicate).
    climates
        Those of the first site.
    """

    def __init__(self, simulation: Simulation) -> None:
        region, size, years = simulation.region, simulation.size, len(simulation.years)
        require_room(size.seasons, years * region.dates.shape[1])
        self._simulation = simulation
        self.climates = simulation.climates_at(next(iter(simulation.fits)))
        self.shares = [np.empty((*size, len(member.dates)), np.float32) for member in self.climates.members]
        self.sums = {name: np.empty((years, *size)) for name in (*AVERAGES, SITES_HIT)}
        self._examples: list[list[Array]] = [[] for _ in range(years)]
        self._site_sums = np.zeros((len(region.rows), years, len(AVERAGES), size.draws), np.float32)
        self._site_squares = np.zeros(self._site_sums.shape[:-1])
        readers: dict[str, SiteReader] = {name: partial(region.read, name, simulation.waves) for name in self.sums}
        simulation.each_block(readers | {_EXAMPLES: self._first_replicate}, self._add)

    @property
    def site_means(self) -> Array:
        """Of the ``AVERAGES``, by (site, year, statistic, draw)."""
        return self._site_sums / self._simulation.size.replicates

    @property
    def site_noise(self) -> Array:
        """The Monte Carlo variance of those means, by (site, year, statistic)."""
        size = self._simulation.size
        within_draws = self._site_squares / size.seasons - np.mean(self.site_means**2, axis=-1, dtype=float)
        return np.maximum(within_draws, 0) / max(size.replicates - 1, 1)

    def examples(self, year: int, count: int) -> Array:
        """The days in waves in the first replicate of so many draws, by (site, draw, day). ``year`` is an index."""
        bits = np.concatenate(self._examples[year], axis=1)[:, :count]
        return np.unpackbits(bits, axis=-1, count=self.shares[year].shape[2]).view(bool)

    def _first_replicate(self, site: str, days: Days) -> Array:
        detector = self._simulation.region.detector(site, self._simulation.waves[site])
        in_waves = days.remembered(Days.in_waves, detector).reshape(days.values.shape)
        return np.packbits(in_waves[:, 0], axis=-1)

    def _add(self, block: Block, by_year: list[RegionDays]) -> None:
        seasons = np.ix_(block.positions, block.replicates)
        for year, days in enumerate(by_year):
            shape = days.values.shape[:2]
            self.shares[year][seasons] = days.values
            for name, sums in self.sums.items():
                sums[year][seasons] = days.summed(name, self._simulation.region.weights_for(name)).reshape(shape)
            for index, name in enumerate(AVERAGES):
                values = days.by_site[name].reshape(-1, *shape).astype(np.float32)
                self._site_sums[:, year, index, block.positions] += values.sum(axis=2)
                self._site_squares[:, year, index] += np.sum(values**2, axis=(1, 2), dtype=float)
            if block.replicates.start == 0:
                self._examples[year].append(days.by_site[_EXAMPLES])
