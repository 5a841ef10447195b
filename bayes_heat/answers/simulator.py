"""The one route from a fit to samples: statistics of simulated seasons in some climates."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayes_heat.answers.estimates import RARE, Chance
from bayes_heat.answers.samples import Samples
from bayes_heat.answers.statistics import Measure
from bayes_heat.base.errors import require_count, warn
from bayes_heat.base.messages import Message, bearing_on
from bayes_heat.base.types import Array
from bayes_heat.events.days import Days
from bayes_heat.generators.generator import Generator, as_generator
from bayes_heat.generators.needs import able_generators
from bayes_heat.generators.noise import Noise
from bayes_heat.inference.posterior import Posterior, failed_checks_of, spaced_draws, spells_of
from bayes_heat.simulation.climates import Climates
from bayes_heat.simulation.drivers import Request
from bayes_heat.simulation.engine import Engine, Reader, require_room
from bayes_heat.simulation.strata import stratified_draws

FIRST_REPLICATES = 500
_FURTHER_SEASONS = 1_000_000
_LEAST_FURTHER_REPLICATES = 1000
_LEAST_REPLICATES_IN_A_SPAN = 50


@dataclass(frozen=True, eq=False)
class Simulator:
    """``generator`` names one of a model's two, to take only that."""

    fit: Posterior
    climates: Climates
    cores: int | None = None
    generator: str | None = None
    _noted: dict[str, None] = field(default_factory=dict)  # what the generators have had to say

    @classmethod
    def of(
        cls,
        fit: Posterior,
        *requests: Request,
        seed: int | None = None,
        cores: int | None = None,
        generator: str | None = None,
    ) -> "Simulator":
        """By default with the fit's seed."""
        require_count("cores", cores or 1, 1)
        able_generators(as_generator(fit.model), spells_of(fit), np.inf, generator)
        return cls(fit, Climates.of(fit, requests, Noise(fit.random_seed if seed is None else seed)), cores, generator)

    @property
    def warnings(self) -> list[str]:
        noted = [Message("{}", text, kind="generator", from_year=self.climates.years.min()) for text in self._noted]
        return self.fit.warnings + self.climates.warnings + noted

    def warnings_for(self, statistics: Iterable[Measure]) -> list[str]:
        """With those of the run's failed checks that bear on these statistics."""
        return self.warnings + failed_checks_for(self.fit, statistics)

    def take(self, places: Iterable[int]) -> "Simulator":
        return replace(self, climates=self.climates.take(places))

    def tilted(self) -> "Simulator":
        return replace(self, climates=self.climates.tilted())

    def generators(self, lowest_needed: float) -> dict[Generator, float]:
        """Those that know the days down to a level, with their shares of the posterior draws."""
        return able_generators(as_generator(self.fit.model), spells_of(self.fit), lowest_needed, self.generator)

    def summarise[T](
        self,
        statistics: Sequence[Measure],
        draws: int,
        replicates: int,
        summary: Callable[[list[Samples]], T],
        *,
        same_weather: bool = True,
    ) -> list[T]:
        """For each climate, the ``summary`` of its samples of the statistics. The samples themselves are not kept."""
        require_count("draws", draws, 10)
        require_count("replicates", replicates, 2)
        require_room(draws * replicates, len(statistics))
        is_weighted, lowest = self.climates.is_tilted, lowest_needed(statistics)

        def read(days: Days) -> Array:
            rows = [statistic.read(days) for statistic in statistics]
            return np.array(np.broadcast_arrays(*rows, *[days.weights] * is_weighted), dtype=float)

        def finish(rows: Array) -> T:
            weights = rows[-1, :, None] if is_weighted else None
            return summary([Samples(rows[row, :, None], one.tail, weights) for row, one in enumerate(statistics)])

        chosen = stratified_draws(self.fit, draws, self.climates.noise)
        return self._run(read, finish, chosen, replicates, lowest, same_weather=same_weather)

    def samples(
        self, statistics: Sequence[Measure], draws: int, replicates: int, *, same_weather: bool = True
    ) -> list[list[Samples]]:
        """By climate and statistic."""
        require_room(draws * replicates, len(statistics) * len(self.climates))
        return self.summarise(statistics, draws, replicates, list, same_weather=same_weather)

    def paths(self, read: Reader, paths: int, lowest_needed: float, numbers_each: int = 1) -> list[Array]:
        """What ``read`` finds in each climate, with the path as its last axis. Each year has weather of its own."""
        require_count("paths", paths, 1)
        require_room(paths, numbers_each * len(self.climates))
        return self._run(
            read, lambda found: found[..., 0], spaced_draws(self.fit, paths), 1, lowest_needed, same_weather=False
        )

    def chances(
        self,
        statistic: Measure,
        leasts: Sequence[float],
        draws: int,
        replicates: int | None = None,
        *,
        first_replicates: int = FIRST_REPLICATES,
        further_seasons: int = _FURTHER_SEASONS,
    ) -> list[list[Chance]]:
        """By climate and oriented value. Unless ``replicates`` is given, unresolved chances are simulated further."""

        def of_values(samples: list[Samples]) -> list[Chance]:
            return [samples[0].chance(least) for least in leasts]

        found = self.summarise([statistic], draws, replicates or first_replicates, of_values)
        unsure = [place for place, chances in enumerate(found) if any(chance.needs_more for chance in chances)]
        if replicates is not None or not unsure:
            return found
        is_rare = any(chance.needs_more and chance.chance < RARE for chances in found for chance in chances)
        more = max(further_seasons // (draws * len(unsure)), min(_LEAST_FURTHER_REPLICATES, further_seasons // draws))
        further = (self.tilted() if is_rare else self).take(unsure).summarise([statistic], draws, more, of_values)
        for place, chances in zip(unsure, further, strict=True):
            found[place] = list(map(_better, chances, found[place]))
        return found

    def at_least_once(self, statistic: Measure, least: float, draws: int) -> Chance:
        """In all the climates together, each of which has weather of its own."""

        def simulated(simulator: Simulator, replicates: int) -> Chance:
            by_climate = simulator.samples([statistic], draws, replicates, same_weather=False)
            return Samples.joined([samples for (samples,) in by_climate]).at_least_once(least)

        years = len(self.climates)
        found = simulated(self, max(2 * FIRST_REPLICATES // years, _LEAST_REPLICATES_IN_A_SPAN))
        if not found.needs_more:
            return found
        more = max(2 * _FURTHER_SEASONS // (draws * years), 2 * _LEAST_REPLICATES_IN_A_SPAN)
        return _better(simulated(self.tilted() if found.chance < RARE else self, more), found)

    def _run[T](
        self,
        read: Reader,
        finish: Callable[[Array], T],
        draws: Array,
        replicates: int,
        lowest: float,
        *,
        same_weather: bool,
    ) -> list[T]:
        engine = Engine(
            self.fit, self.generators(lowest), self.climates, draws, replicates, same_weather, self.cores, lowest
        )
        found = engine.each_climate(read, finish)
        self._noted.update(engine.warnings)
        warn([*self.fit.diagnostics.warnings, *engine.warnings])
        return found


def failed_checks_for(fit: Posterior, statistics: Iterable[Measure]) -> list[str]:
    return bearing_on((topic for statistic in statistics for topic in statistic.topics), failed_checks_of(fit))


def lowest_needed(statistics: Iterable[Measure]) -> float:
    return min(statistic.lowest_needed for statistic in statistics)


def _better(first: Chance, second: Chance) -> Chance:
    return max(first, second, key=lambda chance: chance.events)
