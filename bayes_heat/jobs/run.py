"""The job ``run``: from a record to its fit, checks, trends and projections."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_heat.answers.attribution import attribute_wave
from bayes_heat.answers.bands import CLIMATE_SPAN, HEADLINE_YEAR, Bands, in_every_year, main_of, simulate_bands
from bayes_heat.answers.chances import WaveReturnPeriods, wave_return_periods
from bayes_heat.answers.event import Event, require_warming
from bayes_heat.answers.evidence import in_each_line
from bayes_heat.answers.levels import ReturnLevels, simulate_levels
from bayes_heat.answers.run_chances import RunChances
from bayes_heat.answers.simulator import Simulator
from bayes_heat.answers.statistics import Definitions, Measure
from bayes_heat.answers.uncertainty import split_variance
from bayes_heat.base.errors import InputError, unknown
from bayes_heat.base.intervals import NINETY
from bayes_heat.base.progress import progress
from bayes_heat.base.types import Array, one_or_many
from bayes_heat.checks.comparisons import comparisons
from bayes_heat.checks.fit_checks import check_fit, disagreement_warnings, failure_warnings_of
from bayes_heat.checks.outside_season import cut_wave_warnings, outside_season
from bayes_heat.checks.replicas import Replicas, replicate_record
from bayes_heat.checks.run_lengths import run_lengths
from bayes_heat.components.local_climate import LocalClimate
from bayes_heat.components.spells.stretched_runs import StretchedRuns
from bayes_heat.data.climate_runs import ClimateRuns
from bayes_heat.data.climate_scaling import scale_to_record
from bayes_heat.data.readers.gridded.climate_runs import read_climate_runs
from bayes_heat.data.readers.read import read, read_example
from bayes_heat.data.readers.scenarios import read_scenarios
from bayes_heat.data.record import Record
from bayes_heat.data.season import AUTO
from bayes_heat.data.sources import RecordSource, Scenario
from bayes_heat.data.tail import Tail
from bayes_heat.data.warming import OBSERVED
from bayes_heat.events.own_steps import Step
from bayes_heat.events.spells import hot_spells
from bayes_heat.events.steps import find_steps, step_warnings
from bayes_heat.events.wave import Wave
from bayes_heat.extremes.cross_check import CrossCheck, cross_check_model
from bayes_heat.fit import Fit
from bayes_heat.generators.day_night_model import DayNightModel
from bayes_heat.generators.spell_days import compile_simulator
from bayes_heat.inference.model_files import ModelFile, read_model
from bayes_heat.inference.posterior import (
    lines_of,
    with_evidence,
    with_failed_checks,
    with_run_options,
    with_step_warnings,
)
from bayes_heat.inference.samplers.sampler import preparing
from bayes_heat.inference.samplers.settings import Sampling, meanwhile
from bayes_heat.inference.specification import Specification
from bayes_heat.jobs.analysis import Analysis, Details, last_year_warned
from bayes_heat.jobs.options import RunOptions, python_call, taking_run_options
from bayes_heat.jobs.pinning import pinned_options
from bayes_heat.simulation.climates import in_key_years, in_years, timeline
from bayes_heat.simulation.defaults import Defaults
from bayes_heat.simulation.drivers import Request, check_follows_local_climate, check_projection
from bayes_heat.simulation.local import covered_years
from bayes_heat.simulation.now import year_called_now

type Log = Callable[[object], None]

_LEVEL_PERIODS = (2, 5, 10, 20, 50, 100)
_TABLED_YEARS = (2030, 2050, 2075, 2100)
_WARMING_LEVELS, _WAVE_LENGTHS = (1.5, 2.0, 3.0), (3, 5, 7, 10, 15, 20, 30)
_DRAWS_FOR_SHARES, _REPLICATES_FOR_SHARES = 400, 25
_DRAWS_FOR_LEVELS = 200
_DRAWS_FOR_A_RISE, _REPLICATES_FOR_A_RISE = 1000, 20
_LEAST_YEARS_AT_A_SITE = 20


@taking_run_options
def analyse(
    data: RecordSource | None = None, *, random_seed: int | None = None, log: Log = lambda _: None, **reading: Any
) -> Analysis:
    """Fit a record, check the fit, test for trends and project heat waves: ``bayes-heat run`` in Python.

    Parameters
    ----------
    data
        A :class:`Record`, or anything that :func:`read` takes. By default the bundled record.
    years, season, threshold, tail, covariates, breaks
        Which days are hot, and known moves of the station, as in :func:`hot_spells`. But for heat, the default season
        is ``"auto"``.
    model
        A model, the name of a ready one, or a model file. By default ``"default"``, or ``"day_night"`` if maxima and
        minima are needed together.
    hold
        The value of each of your covariates after the record ends.
    wave
        A :class:`Wave` or its text. By default three or more hot days in a row.
    scenario
        One or several: a name such as ``"ssp245"`` (the default), or your own warming path as a Series or CSV file.
    climate, climate_place
        Climate-model output to project with, and the place to take from it.
    until
        The last year to project.
    now
        The year that results call now. By default the calendar's, but no later than ``until``.
    evidence
        Where local warming comes from: the ``"record"`` alone, climate ``"models"`` alone, or ``"both"``.
    warming
        Levels of global warming to add to the report, in °C above 1850-1900.
    neighbours
        Records of nearby stations, to tell a move of the station from a change of climate.
    event, event_measure, event_value
        A year whose wave is attributed to warming, by its ``"length"``, ``"peak"`` or summed ``"excess"``; and that
        size, if it is not to be read from the record. The season may be unfinished.
    tropical_night, cooling_base
        The minimum above which a night is tropical, and the base of cooling degree-days. A model of days and nights
        projects both, by default with 20 and 18 °C.
    name
        Of the place, for the report's title.
    show
        ``"F"`` gives the findings and the report in °F. Tables stay in °C. See :class:`show` for single plots.
    seed, random_seed
        Two names for the seed of the random numbers: the command line's and PyMC's.
    log
        Is called with the record, the spells and each choice that is made for you; ``print`` shows them.
    **reading
        Options of :func:`read`, such as ``units``, ``station`` and ``variable``.

    Returns
    -------
    Analysis
        The findings, with ``fit``, ``bands``, ``levels``, ``trends``, ``checks`` and ``save(folder)``.

    Examples
    --------
    >>> import bayes_heat as bh
    >>> analysis = bh.analyse(wave="above=95F,min_days=3", show="F", until=2050, seed=1)
    >>> analysis.findings[2].startswith("How often")
    True
    """
    return run_analysis(data, RunOptions.of(reading, random_seed), log)  # it holds the options of the job too


def run_analysis(
    data: RecordSource | None, options: RunOptions, log: Log = lambda _: None, *, with_details: bool = True
) -> Analysis:
    if options.event is None and options.event_value is not None:
        raise InputError("--event-value needs --event, the year whose climate that event is judged in.")
    definitions = define(
        read_example(**options.reading) if data is None else read(data, **options.reading), options, log
    )
    model, spells = definitions.generator, definitions.data
    runs = _read_climate(options, spells.variable, log)
    scenarios = [] if options.scenario is None and runs is not None else read_scenarios(options.scenario)
    _check_before_fitting(definitions, options, scenarios, runs)
    options = replace(options, now=_now(definitions, options, scenarios, runs))

    neighbours = [_read_neighbour(source, options) for source in one_or_many(options.neighbours)]
    steps, verdicts = find_steps(spells, neighbours), step_warnings(spells, neighbours) if neighbours else None

    to_compile = [*model.components, *filter(None, [cross_check_model(model, spells)])]
    with preparing(to_compile, spells, Sampling(), [compile_simulator] if "chain" in model.slots else []):
        fit = model.fit(spells, random_seed=options.seed)
    defaults = Defaults(
        definitions.wave,
        main_of(scenarios),
        options.hold or {},
        options.now,
        options.tropical_night,
        options.cooling_base,
        own_paths=[scenario for scenario in scenarios if isinstance(scenario, pd.Series)],
        has_only_runs=not scenarios,
    )
    fit = with_run_options(with_evidence(fit, options.evidence), defaults.to_dict(), runs)
    if verdicts is not None:
        fit = with_step_warnings(fit, verdicts)
    pinned = pinned_options(definitions, options.wave)
    call = python_call("analyse", data, {**options.reading, **options.given(), **pinned})
    return _Projection(fit, options, definitions, scenarios, runs).analysis(call, steps, with_details=with_details)


def define(record: Record, options: RunOptions, log: Log) -> Definitions:
    """The model, the spells and the wave."""
    model, reading = options.model, options.reading
    chosen = ModelFile(model, {}, None, "") if isinstance(model, Specification) else read_model(model or "default")
    wave = Wave.parse(options.wave or chosen.wave or Wave())
    record = record.named(options.name)
    log(record)
    has_totals = options.tropical_night is not None or options.cooling_base is not None
    if model is None and _needs_pairs(wave, record, has_totals, reading.get("variable")):
        log("Maxima and minima are needed together, so the model day_night is fitted. Hot days are of the maxima.")
        chosen = read_model("day_night")
    variable = "tmax" if isinstance(chosen.model, DayNightModel) else wave.variable
    of_wave: dict[str, Any] = {"variable": variable, "season": wave.season, "tail": wave.tail.name.lower()}
    selection = of_wave | chosen.station_options | options.selection()
    if selection["season"] is None and not Tail.parse(selection["tail"]).is_cold:
        selection["season"] = AUTO
    spells = chosen.model.usable(hot_spells(record, **selection))
    log(spells)
    return Definitions.of(chosen.model, spells, wave, options.tropical_night, options.cooling_base)


def _read_neighbour(source: RecordSource, options: RunOptions) -> Record:
    """The options that choose a station or a column are the main record's own."""
    shared = {name: options.reading[name] for name in ("variable", "units", "date_order") if name in options.reading}
    try:
        return read(source, **shared)
    except InputError as error:
        raise InputError(f"A neighbour cannot be read. {error}") from None


def _needs_pairs(wave: Wave, record: Record, has_totals: bool, variable: str | None) -> bool:
    """The Excess Heat Factor is made from pairs where there are any, unless the daily mean itself was asked for."""
    has_pairs = {"tmax", "tmin"} <= set(record.variables) and "tmean" not in record.variables
    if wave.needs_nights or (has_totals and variable in (None, "tmax")):
        return True
    return wave.index == "ehf" and wave.variable == "tmean" and has_pairs and variable in (None, "tmax")


def _read_climate(options: RunOptions, variable: str, log: Log) -> ClimateRuns | None:
    if options.climate is None or isinstance(options.climate, ClimateRuns):
        return options.climate
    place = {key: options.reading[key] for key in ("station", "lat", "lon") if key in options.reading}
    if options.climate_place is not None:
        place = {"station": options.climate_place}
    runs = read_climate_runs(options.climate, variable=variable, **place)
    log(runs)
    return runs


def _check_before_fitting(
    definitions: Definitions, options: RunOptions, scenarios: Sequence[Scenario], runs: ClimateRuns | None
) -> None:
    """Raise now whatever would stop the job after its fit."""
    model, spells, held = definitions.generator, definitions.data, options.hold or {}
    check_projection(spells, scenarios, options.until)
    for name in held.keys() - spells.covariates.series.keys():
        raise unknown("covariate to hold", name, spells.covariates.series or ["(none was given)"])
    for component in model.components:
        component.prepare(spells)
        for name in spells.covariates.series.keys() & component.covariates:
            last_needed = spells.years[-1] if name in held else options.until
            spells.covariate(name, np.arange(spells.years[0], last_needed + 1))
    if runs is not None:
        check_follows_local_climate(model)
        scale_to_record(runs, spells)
    if options.evidence != "both" and not isinstance(model.slots.get("climate"), LocalClimate):
        raise InputError("This model has only the evidence 'both', since it has no LocalClimate. Use the default one.")
    for level in one_or_many(options.warming):
        Request(warming=level)
        require_warming(model, "A level of warming")
    if options.event is not None:
        require_warming(model)
        Event.of(spells, options.event, definitions.wave, options.event_measure, options.event_value)


def _now(definitions: Definitions, options: RunOptions, scenarios: Sequence[Scenario], runs: ClimateRuns | None) -> int:
    spells = definitions.data
    now, observed = (
        year_called_now(definitions.generator, spells, options.now, options.until, options.hold),
        spells.covariates.gmst.last_year,
    )
    if scenarios or runs is None or now <= observed or now in covered_years(runs, spells):
        return now
    if options.now is not None:
        raise InputError(f"The climate model lacks {now}. Add a --scenario, or give --now a year up to {observed}.")
    return observed


@dataclass(frozen=True, eq=False)
class _Projection:
    """The steps from a fit to its analysis."""

    fit: Fit
    options: RunOptions
    definitions: Definitions
    scenarios: Sequence[Scenario]
    runs: ClimateRuns | None

    def analysis(self, call: str, steps: list[Step], *, with_details: bool) -> Analysis:
        fit, options, wave = self.fit, self.options, self.definitions.wave
        assert wave is not None

        def simulated() -> tuple[Bands, ReturnLevels, WaveReturnPeriods]:
            return self._bands(), self._levels(), self._wave_periods(wave)

        # The steps that hold the interpreter come first, while the second core has seasons to simulate.
        with progress("Simulating seasons"), meanwhile(simulated) as projected:
            cross_check = self._cross_check() if with_details else None
            replicas = replicate_record(fit, wave=wave)
            trends, checks, spans = fit.trends(wave), check_fit(fit, replicas=replicas), self._spans()
            outside = outside_season(
                fit,
                years=self._tabled_years,
                scenario=main_of(self.scenarios),
                covariates=options.hold,
                warn_until=last_year_warned(self.years),
            )
            details = self._details(replicas, cross_check) if with_details else None
            headline = self._in_main_scenario(self._up_to_the_end(self.years[1], HEADLINE_YEAR))
            of_waves = disagreement_warnings(headline, self.definitions["waves"])
            of_waves += cut_wave_warnings(wave, self.definitions.data)
            event = None
            if options.event is not None:
                event = attribute_wave(
                    fit, options.event, wave, options.event_measure, options.event_value, None, self._today
                )
            by_evidence, at_warming = self._by_evidence(), self._at_warming()
            bands, levels, wave_periods = projected()
        return Analysis(
            fit=with_failed_checks(fit, failure_warnings_of(checks)),
            options=options,
            definitions=self.definitions,
            years=self.years,
            bands=bands,
            spans=spans,
            levels=levels,
            trends=trends,
            checks=checks,
            wave_periods=wave_periods,
            outside_season=outside,
            wave_warnings=of_waves,
            attribution=event,
            steps=steps,
            by_evidence=by_evidence,
            at_warming=at_warming,
            runs_and_scenario=self._runs_and_scenario(),
            call=call,
            _details=details,
        )

    @property
    def years(self) -> tuple[int, int, int]:
        """Then, now and ahead. "Then" is at the station's latest site, if that has been in use for long enough."""
        data, until = self.fit.data, self.options.until
        now = self.options.now or until
        starts = [int(data.years[0]), *(year for year in data.steps.values() if year <= now - _LEAST_YEARS_AT_A_SITE)]
        return max(starts), now, min(HEADLINE_YEAR, until) if now < HEADLINE_YEAR else until

    def _up_to_the_end(self, *years: int) -> list[int]:
        return sorted({min(year, self.options.until) for year in years})

    @property
    def _tabled_years(self) -> list[int]:
        return self._up_to_the_end(int(self.fit.data.years[-1]), self.years[1], *_TABLED_YEARS)

    @cached_property
    def _timeline(self) -> list[Request]:
        data, until, held = self.fit.data, self.options.until, self.options.hold
        requests = timeline(data, data.years[0], until, self.scenarios, held)
        ahead = self._years_of_runs[self._years_of_runs > max(data.covariates.gmst.last_year, data.years[0] - 1)]
        return [*requests, Request(climate=self.runs, years=ahead, covariates=held)] if len(ahead) else requests

    @cached_property
    def _years_of_runs(self) -> Array:
        years = np.empty(0, dtype=int) if self.runs is None else covered_years(self.runs, self.fit.data)
        return years[years <= self.options.until]

    def _in_main_scenario(self, years: Iterable[int]) -> Simulator:
        return Simulator.of(
            self.fit, Request(scenario=main_of(self.scenarios), years=years, covariates=self.options.hold)
        )

    def _bands(self) -> Bands:
        """Global warming and drift change smoothly, so some years stand for all. Other covariates may not."""
        data = self.fit.data
        needed = [*self._tabled_years, *data.breaks, *(year - 1 for year in data.breaks)]
        has_own_covariates = any(data.covariates.series.keys() & part.covariates for part in self.fit.model.components)
        requests, smooth = [], set()
        for request in self._timeline:
            if has_own_covariates or request.climate is not None or isinstance(request.scenario, pd.Series):
                requests.append(request)
            else:
                requests.append(in_key_years(request, needed))
                smooth.add(request.scenario or OBSERVED)
        return in_every_year(simulate_bands(Simulator.of(self.fit, *requests), self.definitions), smooth)

    def _spans(self) -> Bands | None:
        """Means over some decades, from a climate model."""
        if len(self._years_of_runs) < CLIMATE_SPAN:
            return None
        request = Request(climate=self.runs, years=self._years_of_runs, covariates=self.options.hold)
        return simulate_bands(Simulator.of(self.fit, request), self.definitions, span=CLIMATE_SPAN)

    @property
    def _years_of_levels(self) -> list[int]:
        return self._up_to_the_end(int(self.fit.data.years[-1]), self.years[1], HEADLINE_YEAR, self.options.until)

    def _levels(self) -> ReturnLevels:
        requests = []
        for request in self._timeline:
            last_of_runs = self._years_of_runs[-1:].tolist() if request.climate else []
            requests += in_years([request], [*self._years_of_levels, *last_of_runs])
        simulator = Simulator.of(self.fit, *requests)
        return simulate_levels(simulator, self.definitions["season_max"], _LEVEL_PERIODS, _DRAWS_FOR_LEVELS)

    def _wave_periods(self, wave: Wave) -> WaveReturnPeriods:
        lengths = [days for days in _WAVE_LENGTHS if days >= wave.min_days] or [wave.min_days]
        return wave_return_periods(
            self.fit, wave, lengths, self._warming_levels, (), NINETY, self.options.hold, self._today
        )

    @property
    def _today(self) -> Request:
        held = self.options.hold if self.years[1] > self.fit.data.years[-1] else None
        return Request(scenario=main_of(self.scenarios), years=self.years[1], covariates=held)

    def _by_evidence(self) -> dict[str, Bands]:
        """The headline year's bands."""
        if not self.scenarios or not lines_of(self.fit):
            return {}
        request = Request(scenario=main_of(self.scenarios), years=self.years[2], covariates=self.options.hold)
        return in_each_line(self.fit, lambda line: simulate_bands(Simulator.of(line, request), self.definitions))

    def _runs_and_scenario(self) -> tuple[Bands, Bands] | None:
        """The headline year by the climate-model runs, and by the station's own projection."""
        year = self.years[2]
        if year not in self._years_of_runs or year <= self.fit.data.covariates.gmst.last_year:
            return None
        by_runs = Simulator.of(self.fit, Request(climate=self.runs, years=year, covariates=self.options.hold))
        return simulate_bands(by_runs, self.definitions), simulate_bands(
            self._in_main_scenario([year]), self.definitions
        )

    def _at_warming(self) -> Bands | None:
        requests = [replace(self._today, scenario=None, warming=level) for level in one_or_many(self.options.warming)]
        return simulate_bands(Simulator.of(self.fit, *requests), self.definitions) if requests else None

    def _cross_check(self) -> CrossCheck | None:
        return CrossCheck.of(self.fit, _LEVEL_PERIODS, self._years_of_levels, main_of(self.scenarios))

    def _details(self, replicas: Replicas, cross_check: CrossCheck | None) -> Details:
        fit, statistics = self.fit, [self.definitions["hot_days"], self.definitions["season_max"]]
        has_stretched_runs = isinstance(fit.model.slots.get("length"), StretchedRuns)
        by_year = in_years(self._timeline, {*self.years, *self._tabled_years})
        levels = [replace(self._today, scenario=None, warming=level) for level in self._warming_levels]
        headline = partial(simulate_bands, definitions=self.definitions, statistics=self._headline_statistics)
        return Details(
            headline(Simulator.of(fit, *by_year)),
            headline(Simulator.of(fit, *levels)) if levels else None,
            split_variance(
                self._in_main_scenario(self._tabled_years), statistics, _DRAWS_FOR_SHARES, _REPLICATES_FOR_SHARES
            ),
            RunChances.simulate(Simulator.of(fit, *by_year)),
            self._chances_of_a_rise(),
            [make() for make in comparisons(fit, replicas).values()],
            run_lengths(fit) if has_stretched_runs else None,
            cross_check,
        )

    @cached_property
    def _headline_statistics(self) -> list[Measure]:
        """The longest wave is of the seasons that have one, so that it is never shorter than a wave must be."""
        longest = self.definitions["longest_wave"]
        if_any = replace(longest, read=lambda days: np.where((length := longest.read(days)) > 0, length, np.nan))
        return [if_any if one is longest else one for one in self.definitions.statistics]

    @property
    def _warming_levels(self) -> list[float]:
        return sorted({*_WARMING_LEVELS, *one_or_many(self.options.warming)}) if self.fit.model.follows_warming else []

    def _chances_of_a_rise(self) -> dict[str, float]:
        _, now, ahead = self.years
        if ahead == now or not self.scenarios:
            return {}
        statistics = self._headline_statistics
        before, after = self._in_main_scenario([now, ahead]).samples(
            statistics, _DRAWS_FOR_A_RISE, _REPLICATES_FOR_A_RISE
        )
        return {
            one.name: later.chance_of_a_rise(earlier)
            for one, earlier, later in zip(statistics, before, after, strict=True)
        }
