"""A station's fit as the source of simulated seasons."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayes_heat.answers.samples import Samples
from bayes_heat.answers.simulated import USUAL, Size
from bayes_heat.answers.statistics import Measure
from bayes_heat.base.errors import require_count, warn
from bayes_heat.base.messages import Message, as_message
from bayes_heat.base.types import Array
from bayes_heat.events.days import Days
from bayes_heat.generators.generator import Generator, as_generator
from bayes_heat.generators.needs import able_generators
from bayes_heat.generators.noise import Noise
from bayes_heat.generators.run_peaks import RUN_PEAKS
from bayes_heat.inference.posterior import Posterior, run_notices_of, spaced_draws, spells_of
from bayes_heat.simulation.climates import Climates, Member
from bayes_heat.simulation.drivers import Request
from bayes_heat.simulation.engine import Engine, Reader, require_room
from bayes_heat.simulation.local import Tilt
from bayes_heat.simulation.strata import stratified_draws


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

    @property
    def usual_size(self) -> Size:
        return USUAL

    def warnings_for(self, statistics: Iterable[Measure]) -> list[str]:
        """With those notices of the fit's run that bear on these statistics, in these climates."""
        asked = list(statistics)
        of_run = map(as_message, run_notices_of(self.fit))
        return self.warnings + [notice for notice in of_run if self._bears_on(notice, asked)]

    @property
    def warnings_for_days(self) -> list[str]:
        """A user may read any statistic off whole days. Notices about one wave of the run are left out."""
        return self.warnings_for([Measure("days", lambda days: days.values)])

    def _bears_on(self, notice: Message, statistics: Sequence[Measure]) -> bool:
        def is_of_statistic(statistic: Measure) -> bool:
            has_topic = bool(set(notice.bears_on) & set(statistic.topics))
            return has_topic and notice.wave in (None, statistic.wave)

        def is_of_climate(member: Member) -> bool:
            if notice.scenario not in (None, member.scenario):
                return False
            if notice.from_year is None:
                return True
            # A level of warming that is not yet reached may stand for any later year.
            warming = member.drivers.request.warming
            if warming is not None:
                gmst = self.fit.data.covariates.gmst
                return bool(warming > gmst.at(np.array([gmst.last_year]))[0])
            return member.year >= notice.from_year

        return any(map(is_of_statistic, statistics)) and any(map(is_of_climate, self.climates.members))

    def take(self, places: Iterable[int]) -> "Simulator":
        return replace(self, climates=self.climates.take(places))

    def with_climates(self, climates: Climates) -> "Simulator":
        return replace(self, climates=climates)

    def tilted(self, tilt: Tilt) -> "Simulator":
        """Run peaks are given out by their ranks among the seasons, which must then all count alike."""
        if RUN_PEAKS in self.fit.model.slots:
            return self
        return replace(self, climates=self.climates.tilted(tilt))

    def generators(self, lowest_needed: float) -> dict[Generator, float]:
        """Those that know the days down to a level, with their shares of the posterior draws."""
        return able_generators(as_generator(self.fit.model), spells_of(self.fit), lowest_needed, self.generator)

    def samples(self, statistics: Sequence[Measure], size: Size, *, same_weather: bool = True) -> list[list[Samples]]:
        """By climate and statistic."""
        require_room(size.seasons, len(statistics) * len(self.climates))
        is_weighted = self.climates.is_tilted

        def read(days: Days) -> Array:
            rows = [statistic.read(days) for statistic in statistics]
            if is_weighted:
                rows.append(np.asarray(days.weights))
            return np.array(np.broadcast_arrays(*rows), dtype=float)

        def finish(rows: Array) -> list[Samples]:
            weights = rows[-1, :, None] if is_weighted else None
            return [Samples(rows[row, :, None], one.tail, weights) for row, one in enumerate(statistics)]

        draws = stratified_draws(self.fit, size.draws, self.climates.noise)
        return self._run(read, finish, draws, size.replicates, lowest_needed(statistics), same_weather=same_weather)

    def paths(self, read: Reader, paths: int, lowest_needed: float, numbers_each: int = 1) -> list[Array]:
        """What ``read`` finds in each climate, with the path as its last axis. Each year has weather of its own."""
        require_count("paths", paths, 1)
        require_room(paths, numbers_each * len(self.climates))
        return self._run(
            read, lambda found: found[..., 0], spaced_draws(self.fit, paths), 1, lowest_needed, same_weather=False
        )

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


def lowest_needed(statistics: Iterable[Measure]) -> float:
    return min(statistic.lowest_needed for statistic in statistics)
