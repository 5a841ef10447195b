"""The steps of ``run`` after its fit. Each climate is simulated once, and all tables are read from those seasons."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_heat.answers.attribution import EventStudy, WaveAttribution
from bayes_heat.answers.bands import (
    CLIMATE_SPAN,
    HEADLINE_YEAR,
    LONGEST_IF_ANY,
    Bands,
    in_every_year,
    main_of,
    merging_warnings,
    read_bands,
    simulate_bands,
    split_variance,
    with_longest_if_any,
    without_statistic,
)
from bayes_heat.answers.chances import (
    ReturnLevels,
    RunChances,
    SustainedHeat,
    WaveReturnPeriods,
    levels_of_wave,
    read_levels,
    read_wave_periods,
)
from bayes_heat.answers.contrast import Change, median_and_range
from bayes_heat.answers.event import Event
from bayes_heat.answers.evidence import LocalWarming, in_each_line
from bayes_heat.answers.simulated import FOR_BANDS, FOR_TABLES, USUAL, KeptSeasons, Simulated, Simulator, each_climate
from bayes_heat.answers.statistics import Definitions, Measure
from bayes_heat.base.progress import progress
from bayes_heat.base.types import Array, one_or_many
from bayes_heat.checks.comparisons import Replicates, comparisons, replicate_record
from bayes_heat.checks.fit_checks import check_fit, disagreement_warnings, failure_warnings_of
from bayes_heat.checks.outside_season import cut_wave_warnings, outside_season, shares_outside
from bayes_heat.checks.run_lengths import run_lengths
from bayes_heat.components.spells.stretched_runs import StretchedRuns
from bayes_heat.data.climate_runs import ClimateRuns
from bayes_heat.data.sources import Scenario
from bayes_heat.data.warming import OBSERVED
from bayes_heat.events.steps import Step
from bayes_heat.events.wave import Wave
from bayes_heat.extremes.return_levels import CrossCheck
from bayes_heat.fit import Fit
from bayes_heat.inference.posterior import Posterior, evidence_lines_of, with_evidence, with_run_notices
from bayes_heat.inference.samplers.settings import run_in_thread
from bayes_heat.report.analysis import QUOTED_PERIOD, Analysis, Details, last_year_warned
from bayes_heat.report.options import RunOptions
from bayes_heat.simulation.climates import in_key_years, in_years, specs_for, timeline
from bayes_heat.simulation.covariate_paths import ClimateSpec, warming_name
from bayes_heat.simulation.defaults import Projection, projection_name
from bayes_heat.simulation.local import covered_years

_LEVEL_PERIODS = (2, 5, 10, 20, 50, 100)
_TABLED_YEARS = (2030, 2050, 2075, 2100)
_WARMING_LEVELS = (1.5, 2.0, 3.0)
_WAVE_LENGTHS = (3, 5, 7, 10, 15, 20, 30)
_MIN_YEARS_AT_A_SITE = 20
_WITH_CHANGES = ("waves", "wave_days", "wave_peak", "season_max")  # and the longest wave


@dataclass(frozen=True, eq=False)
class Projections:
    """``with_details`` adds what only the report and the findings need."""

    fit: Fit
    options: RunOptions
    definitions: Definitions
    scenarios: Sequence[Scenario]
    runs: ClimateRuns | None
    with_details: bool

    def analysis(self, call: str, steps: list[Step]) -> Analysis:
        fit = self.fit
        wave = self._wave
        # The steps that hold the interpreter come first, while the second core has seasons to simulate.
        with progress("Simulating seasons"), run_in_thread(self._levels_and_bands) as levels_and_bands:
            cross_check = self._cross_check() if self.with_details else None
            replicas = replicate_record(fit, wave=wave)
            trends = fit.trends(wave)
            checks = check_fit(fit, replicas=replicas)
            outside = outside_season(
                fit,
                years=self._tabled_years,
                scenario=main_of(self.scenarios),
                covariates=self.options.hold,
                warn_until=last_year_warned(self.years),
            )
            by_other_lines = self._by_other_lines()
            levels, all_bands = levels_and_bands()
            bands = without_statistic(all_bands, LONGEST_IF_ANY)
            notices = self._wave_notices(bands) + failure_warnings_of(checks) + outside.warnings
            return Analysis(
                fit=with_run_notices(fit, [text for text in notices if text not in fit.warnings]),
                options=self.options,
                definitions=self.definitions,
                years=self.years,
                bands=bands,
                spans=self._spans(),
                levels=levels,
                trends=trends,
                checks=checks,
                outside_season=outside,
                attribution=self._attribution(),
                steps=steps,
                by_evidence=self._by_evidence(by_other_lines),
                at_warming=self._at_warming(),
                runs_and_scenario=self._runs_and_scenario(),
                call=call,
                _details=self._details(all_bands, replicas, cross_check) if self.with_details else None,
                simulate_wave_periods=self._wave_periods,
            )

    # The years and climates

    @property
    def years(self) -> tuple[int, int, int]:
        """Then, now and ahead. "Then" is at the station's latest site, if that has been in use for long enough."""
        data = self.fit.data
        until = self.options.until
        now = self.options.now or until
        moves = [year for year in data.steps.values() if year <= now - _MIN_YEARS_AT_A_SITE]
        then = max([int(data.years[0]), *moves])
        ahead = min(HEADLINE_YEAR, until) if now < HEADLINE_YEAR else until
        return then, now, ahead

    @property
    def _now(self) -> int:
        return self.years[1]

    @property
    def _ahead(self) -> int:
        return self.years[2]

    def _up_to_the_end(self, *years: int) -> list[int]:
        """These years in order, with the last projected year in place of any later one."""
        return sorted({min(year, self.options.until) for year in years})

    @property
    def _tabled_years(self) -> list[int]:
        return self._up_to_the_end(int(self.fit.data.years[-1]), self._now, *_TABLED_YEARS)

    @property
    def _years_of_levels(self) -> list[int]:
        return self._up_to_the_end(int(self.fit.data.years[-1]), self._now, HEADLINE_YEAR, self.options.until)

    @cached_property
    def _years_of_runs(self) -> Array:
        years = np.empty(0, dtype=int) if self.runs is None else covered_years(self.runs, self.fit.data)
        return years[years <= self.options.until]

    @cached_property
    def _timeline(self) -> list[ClimateSpec]:
        """The climates of all years: the past, each scenario, and the future of the climate-model runs."""
        data = self.fit.data
        last_past_year = max(data.covariates.gmst.last_year, data.years[0] - 1)
        future_years = self._years_of_runs[self._years_of_runs > last_past_year]
        by_scenario = timeline(data, data.years[0], self.options.until, self.scenarios, self.options.hold)
        by_runs = specs_for(data, future_years, self.runs, self.options.hold)
        return by_scenario + by_runs

    @property
    def _main_projection(self) -> Projection:
        return self.runs if self.runs is not None and not self.scenarios else main_of(self.scenarios)

    @property
    def _main_label(self) -> str | None:
        """None if no year is projected."""
        is_projected = any(spec.scenario is not None or spec.climate is not None for spec in self._timeline)
        return projection_name(self._main_projection) if is_projected else None

    def _climate_in(self, year: int, projection: Projection | None = None) -> ClimateSpec:
        """By default in the main projection. A year that climate-model runs lack is in the main scenario."""
        projection = self._main_projection if projection is None else projection
        if isinstance(projection, ClimateRuns) and year not in self._years_of_runs:
            projection = main_of(self.scenarios)
        (spec,) = specs_for(self.fit.data, [year], projection, self.options.hold)
        return spec

    @property
    def _warming_levels(self) -> list[float]:
        if not self.fit.model.follows_warming:
            return []
        return sorted({*_WARMING_LEVELS, *one_or_many(self.options.warming)})

    def _at_levels(self, levels: Iterable[float]) -> list[ClimateSpec]:
        return [self._climate_in(self._now).at_warming(level) for level in levels]

    # The seasons, and what is read off them

    @property
    def _wave(self) -> Wave:
        assert self.definitions.wave is not None
        return self.definitions.wave

    @cached_property
    def _longest_if_any(self) -> Measure:
        """The page's longest wave is of the seasons that have one, so that it is never shorter than a wave must be."""
        longest = self.definitions["longest_wave"]

        def length_if_any(days: Any) -> Array:
            length = longest.read(days)
            return np.where(length > 0, length, np.nan)

        return replace(longest, name=LONGEST_IF_ANY, read=length_if_any)

    @property
    def _band_statistics(self) -> list[Measure]:
        return self.definitions.statistics + ([self._longest_if_any] if self.with_details else [])

    @cached_property
    def _sustained_heat(self) -> SustainedHeat:
        return SustainedHeat.from_spells(self.definitions.data, levels_of_wave(self.definitions))

    @cached_property
    def _event_study(self) -> EventStudy | None:
        options = self.options
        if options.event is None:
            return None
        data = self.definitions.data
        event = Event.from_record(data, options.event, self._wave, options.event_measure, options.event_value)
        if event.wave == self._wave:
            return EventStudy(event, self.definitions)
        return EventStudy(event, replace(self.definitions, wave=event.wave))

    @cached_property
    def _kept(self) -> KeptSeasons:
        statistics = list(self._band_statistics)
        if self.with_details:
            statistics += [*self._sustained_heat.by_length.values()]
        if self._event_study is not None:
            statistics += self._event_study.statistics
        return KeptSeasons(list(dict.fromkeys(statistics)))

    def _seasons(self, specs: Iterable[ClimateSpec]) -> list[Simulated]:
        return self._kept.seasons_of(Simulator.from_fit(self.fit, *specs))

    @cached_property
    def _tabled_seasons(self) -> list[Simulated]:
        return self._seasons(in_years(self._timeline, {*self.years, *self._tabled_years}))

    @cached_property
    def _seasons_by_warming(self) -> list[Simulated]:
        return self._seasons(self._at_levels(self._warming_levels))

    # The tables

    def _levels_and_bands(self) -> tuple[ReturnLevels, Bands]:
        """Levels come first, since they need the most seasons of each climate."""
        return self._levels(), self._bands()

    def _levels(self) -> ReturnLevels:
        specs = []
        for spec in self._timeline:
            last_of_runs = self._years_of_runs[-1:].tolist() if spec.climate else []
            specs += in_years([spec], [*self._years_of_levels, *last_of_runs])
        climates = self._kept.seasons_of(Simulator.from_fit(self.fit, *specs), USUAL.for_period(max(_LEVEL_PERIODS)))
        return read_levels(climates, self.definitions["season_max"], np.array(_LEVEL_PERIODS))

    def _bands(self) -> Bands:
        """The bands of every year.

        Global warming and low-frequency variability change smoothly, so key years are simulated and the rest are
        interpolated. Other covariates may not be smooth, so with them every year is simulated.
        """
        data = self.fit.data
        kept_years = {*self.years, *self._tabled_years}
        if self.options.event:
            kept_years.add(self.options.event)
        self._seasons(in_years(self._timeline, kept_years))  # simulates these years and keeps them for other tables
        key_years = [*kept_years, *data.breaks, *(year - 1 for year in data.breaks)]
        user_covariates = data.covariates.series.keys()
        has_own_covariates = any(user_covariates & component.covariates for component in self.fit.model.components)
        specs = []
        smooth_scenarios = set()
        for spec in self._timeline:
            if has_own_covariates or spec.climate is not None or isinstance(spec.scenario, pd.Series):
                specs.append(spec)
            else:
                specs.append(in_key_years(spec, key_years))
                smooth_scenarios.add(spec.scenario or OBSERVED)
        simulator = Simulator.from_fit(self.fit, *specs)
        climates = self._kept.passing_through(simulator, self._band_statistics)
        bands = read_bands(climates, self.definitions, self._band_statistics, main_scenario=self._main_label)
        return in_every_year(bands, smooth_scenarios)

    def _spans(self) -> Bands | None:
        """Means over some decades, from a climate model."""
        if len(self._years_of_runs) < CLIMATE_SPAN:
            return None
        spec = ClimateSpec(climate=self.runs, years=self._years_of_runs, covariates=self.options.hold)
        return simulate_bands(Simulator.from_fit(self.fit, spec), self.definitions, span=CLIMATE_SPAN)

    def _wave_periods(self) -> WaveReturnPeriods:
        shortest = self._wave.min_days
        lengths = [days for days in _WAVE_LENGTHS if days >= shortest] or [shortest]
        years = dict.fromkeys([int(self.fit.data.years[-1]), self._now])
        labels = [*map(str, years), *map(warming_name, self._warming_levels)]
        climates = self._seasons(map(self._climate_in, years)) + self._seasons_by_warming
        return read_wave_periods(zip(labels, climates, strict=True), self.definitions, lengths)

    def _wave_notices(self, bands: Bands) -> list[str]:
        definitions = self.definitions
        headline = self._seasons(map(self._climate_in, self._up_to_the_end(self._now, HEADLINE_YEAR)))
        return [
            *definitions.rare_wave_warnings,
            *merging_warnings(bands, definitions),
            *disagreement_warnings(self.fit, headline, definitions["longest_wave"]),
            *cut_wave_warnings(self._wave, definitions.data),
        ]

    def _attribution(self) -> WaveAttribution | None:
        if self._event_study is None:
            return None
        return self._event_study.attribution(self.fit, self._kept, self._climate_in(self._now), FOR_TABLES)

    def _by_other_lines(self) -> dict[str, Bands]:
        """The headline year's bands by each line of evidence but the fit's own. They need none of the kept seasons."""
        if not self.scenarios:
            return {}
        spec = self._climate_in(self._ahead)
        others = {
            name: with_evidence(self.fit, name) for name in evidence_lines_of(self.fit) if name != self.fit.evidence
        }
        return {name: simulate_bands(Simulator.from_fit(line, spec), self.definitions) for name, line in others.items()}

    def _by_evidence(self, by_other_lines: dict[str, Bands]) -> dict[str, Bands]:
        if not by_other_lines:
            return {}
        by_fitted_line = read_bands(self._seasons([self._climate_in(self._ahead)]), self.definitions)
        return in_each_line(self.fit, lambda line: by_other_lines[line.evidence], by_fitted_line)

    def _runs_and_scenario(self) -> tuple[Bands, Bands] | None:
        """The headline year by the climate-model runs, and by the station's own projection."""
        year = self._ahead
        if year not in self._years_of_runs or year <= self.fit.data.covariates.gmst.last_year:
            return None
        by_runs, by_scenario = self._seasons(
            [self._climate_in(year, self.runs), self._climate_in(year, main_of(self.scenarios))]
        )
        return read_bands([by_runs], self.definitions), read_bands([by_scenario], self.definitions)

    def _at_warming(self) -> Bands | None:
        specs = self._at_levels(one_or_many(self.options.warming))
        return read_bands(self._seasons(specs), self.definitions) if specs else None

    def _cross_check(self) -> CrossCheck | None:
        return CrossCheck.from_fit(self.fit, _LEVEL_PERIODS, self._years_of_levels, main_of(self.scenarios))

    # What only the page and the findings need

    def _details(self, all_bands: Bands, replicas: Replicates, cross_check: CrossCheck | None) -> Details:
        fit = self.fit
        definitions = self.definitions
        levels = self._at_levels(self._warming_levels)
        by_warming = None
        if levels:
            by_warming = with_longest_if_any(read_bands(self._seasons_by_warming, definitions, self._band_statistics))
        specs = specs_for(fit.data, self._tabled_years, main_of(self.scenarios), self.options.hold)
        simulator = Simulator.from_fit(fit, *specs)
        split_statistics = [definitions["hot_days"], definitions["season_max"]]
        has_stretched_runs = isinstance(fit.model.slots.get("length"), StretchedRuns)
        changes = self._changes()
        return Details(
            headline=with_longest_if_any(all_bands),
            headline_by_warming=by_warming,
            changes=changes,
            level_change=self._level_change(),
            disputed_changes=self._disputed_changes(changes.get(str(self._ahead), {}).get("season_max")),
            shares_outside=shares_outside(fit, self._timeline + levels),
            uncertainty=split_variance(simulator, self._kept.seasons_of(simulator), split_statistics, FOR_BANDS),
            runs=RunChances(self._sustained_heat, self._tabled_seasons),
            comparisons=[make() for make in comparisons(fit, replicas).values()],
            run_lengths=run_lengths(fit) if has_stretched_runs else None,
            cross_check=cross_check,
        )

    @cached_property
    def _main_seasons(self) -> dict[int, Simulated]:
        """The tabled years of the past and of the main projection."""
        is_main = (OBSERVED, self._main_label)
        in_main = [seasons for seasons in self._tabled_seasons if seasons.climate_year.scenario in is_main]
        return {seasons.climate_year.year: seasons for seasons in in_main}

    def _changes(self) -> dict[str, dict[str, Change]]:
        """From then to now, and from now to each later year and each level of warming."""
        then, now, _ = self.years
        by_year = self._main_seasons
        statistics = {item.name: item for item in self.definitions.statistics if item.name in _WITH_CHANGES}
        statistics["longest_wave"] = self._longest_if_any
        pairs = {str(year): (by_year[now], seasons) for year, seasons in by_year.items() if year > now}
        if then < now:
            pairs[str(now)] = by_year[then], by_year[now]
        for seasons in self._seasons_by_warming:
            pairs[seasons.climate_year.scenario] = by_year[now], seasons
        return {
            climate: {name: Change.between(before[item], after[item]) for name, item in statistics.items()}
            for climate, (before, after) in pairs.items()
        }

    def _level_change(self) -> dict[str, float] | None:
        _, now, ahead = self.years
        if ahead == now or ahead not in self._main_seasons:
            return None
        before, after = (self._main_seasons[year][self.definitions["season_max"]] for year in (now, ahead))
        return median_and_range(after.level_changes(before, QUOTED_PERIOD))

    def _disputed_changes(self, by_fitted_line: Change | None) -> dict[str, Change]:
        """The hottest day's change from now to ahead by each line of evidence, if the record and models disagree."""
        _, now, ahead = self.years
        warming = LocalWarming.from_fit(self.fit)
        if warming is None or not warming.disagrees or not self.scenarios or ahead == now:
            return {}
        hottest_day = self.definitions["season_max"]

        def by_line(line: Posterior) -> Change:
            simulator = Simulator.from_fit(line, self._climate_in(now), self._climate_in(ahead))
            before, after = each_climate(simulator, [hottest_day], FOR_BANDS)
            return Change.between(before[hottest_day], after[hottest_day])

        return in_each_line(self.fit, by_line, by_fitted_line)
