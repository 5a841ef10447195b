"""A region as the source of an answer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayes_heat.answers.own_statistic import Statistic
from bayes_heat.answers.samples import Samples
from bayes_heat.answers.statistics import STATISTICS, Measure, checked_number
from bayes_heat.base.errors import InputError, unknown
from bayes_heat.base.messages import Message
from bayes_heat.base.types import Array
from bayes_heat.data.curve import Curve
from bayes_heat.data.tail import Tail
from bayes_heat.events.days import Days
from bayes_heat.inference.posterior import Posterior
from bayes_heat.questions.measures import Caution, Window
from bayes_heat.questions.question import AskedClimate
from bayes_heat.questions.source import DRAWS
from bayes_heat.simulation.defaults import Defaults
from bayes_heat.simulation.drivers import Request
from bayes_heat.simulation.engine import curve_ranks
from bayes_heat.simulation.extrapolation import beyond_the_fit
from bayes_heat.spatial.region.extent import Simulation
from bayes_heat.spatial.region.region import Region, extent_statistics

_OF_EXTENT = ("widespread_days", "longest_widespread", "largest_extent")
_AVERAGES = ("hot_days", "waves", "wave_days")
_ONLY_REGIONAL = "A region answers for its own statistics: {}. For {}, ask one site's fit, such as fit.fits[site]."
_MOST_DAYS_AT_ONCE = 100_000_000


@dataclass(frozen=True, eq=False)
class _RegionDays(Days):
    """``values`` are the shares of the region in a wave. ``averages`` are by season, and of the whole of it."""

    averages: dict[str, Array] = field(default_factory=dict)
    season_length: int = 0


@dataclass(frozen=True, eq=False)
class RegionSource:
    """``simulation`` takes a request, the replicates, and whether each year has weather of its own."""

    region: Region
    fit: Posterior
    defaults: Defaults
    simulation: Callable[[Request, int, bool], Simulation]
    share: float
    seed: int
    warnings: list[str]
    replicates: int = 100
    usual_statistics: Sequence[str] = _OF_EXTENT
    _beyond: dict[str, str | None] = field(default_factory=dict)

    @property
    def place(self) -> str:
        return "Over the region"

    def describe(self) -> list[str]:
        assert self.defaults.wave is not None
        site, detector = next(iter(self.region.detectors(self.defaults.wave).items()))
        text = "Heat is widespread when {:.0%} of the {} is in a wave. At {}, a wave is {}. The seed is {}."
        return [Message(text, self.share, self.region.weighted_by, site, detector.describe(), self.seed)]

    def measure(self, statistic: str | Statistic) -> Measure:
        if not isinstance(statistic, str):
            raise InputError(_ONLY_REGIONAL.format(", ".join(_OF_EXTENT + _AVERAGES), "a statistic of your own"))
        if statistic not in _OF_EXTENT + _AVERAGES:
            raise unknown("statistic of a region", statistic, _OF_EXTENT + _AVERAGES)

        def read(days: Days) -> Array:
            assert isinstance(days, _RegionDays)
            if statistic in _OF_EXTENT:
                return np.ravel(extent_statistics(days.values, self.share)[statistic])
            if len(days.dates) < days.season_length:
                raise InputError(f"A region's {statistic} is of the whole season. Leave out the window.")
            return np.ravel(days.averages[statistic])

        return Measure(
            statistic,
            read,
            STATISTICS[statistic].units,
            STATISTICS[statistic].label,
            is_of_waves=statistic != "hot_days",
        )

    def impact(self, curve: Curve) -> tuple[Measure, list[Caution]]:
        raise InputError(_ONLY_REGIONAL.format(", ".join(_OF_EXTENT + _AVERAGES), "an impact"))

    def least(self, measure: Measure, value: str | float) -> float:
        return checked_number(value, measure.name)

    def samples(
        self, climate: AskedClimate, measures: Sequence[Measure], replicates: int, *, tilted: bool = False
    ) -> list[Samples]:
        most = _MOST_DAYS_AT_ONCE // (DRAWS * climate.year_count * self.region.dates.shape[1])
        if tilted:  # further seasons are optional: without them, a rare chance is given as a bound
            replicates = min(replicates, most)
        if replicates > most:
            raise InputError("This needs more seasons than a region can hold. Ask for a shorter period, or span.")
        by_year, calendar = [], self.region.first.record.calendar
        for request in climate.requests:
            extent = self.simulation(request, replicates, climate.is_span).run()
            self._beyond[str(climate[:3])] = beyond_the_fit(self.fit.data, extent.climates.members[-1])
            for member, shares, means in zip(extent.climates.members, extent.shares, extent.means, strict=True):
                days = _RegionDays(
                    shares,
                    ("draw", "replicate", "day"),
                    member.year,
                    member.dates,
                    calendar,
                    Tail.UPPER,
                    ranks=curve_ranks(np.arange(DRAWS)),
                    averages=dict(zip(extent.names, means, strict=True)),
                    season_length=len(member.dates),
                )
                by_year.append([np.reshape(measure.read(days), (DRAWS, -1)) for measure in measures])
        return [Samples(np.stack(years, axis=1).astype(float)) for years in zip(*by_year, strict=True)]

    def beyond_the_fit(self, climate: AskedClimate) -> str | None:
        """The first site stands for all, since their warming is pooled."""
        distance = self._beyond.get(str(climate[:3]))
        return distance and Message("at {}, {}", self.fit.data.record.name, distance)

    def warnings_for(self, measures: Sequence[Measure]) -> list[str]:
        return self.warnings

    def cut_wave_cautions(self, measures: Sequence[Measure]) -> list[Caution]:
        return []

    def observed(self, measure: Measure, window: Window | None) -> pd.Series:
        region, wave = self.region, self.defaults.wave
        assert wave is not None
        table, values = region.by_season(wave, self.share), {}
        for year, dates, extent in zip(region.years, region.dates, region.extent(wave), strict=True):
            length, averages = len(np.unique(dates)), dict(table.loc[year])
            days = _RegionDays(
                extent[:length],
                ("day",),
                year,
                dates[:length],
                region.first.record.calendar,
                Tail.UPPER,
                averages=averages,
                season_length=length,
            )
            values[year] = measure.read(days)[0]
        return pd.Series(values, dtype=float).where(region.is_covered)

    def copies(self, measures: Sequence[Measure]) -> None:
        """``RegionFit.check`` compares a region with its record."""
