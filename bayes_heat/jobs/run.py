"""The job ``run``: from a record to its fit, checks, trends and projections."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_heat.answers.bands import main_of
from bayes_heat.answers.event import Event, require_warming
from bayes_heat.answers.statistics import Definitions
from bayes_heat.base.errors import InputError, unknown
from bayes_heat.base.linear_algebra import one_blas_thread
from bayes_heat.base.messages import option
from bayes_heat.base.types import one_or_many
from bayes_heat.components.local_climate import LocalClimate
from bayes_heat.data.climate_runs import ClimateRuns, scale_to_record
from bayes_heat.data.record import Record
from bayes_heat.data.season import AUTO
from bayes_heat.data.sources import RecordSource, Scenario
from bayes_heat.data.tail import Tail
from bayes_heat.events.spells import hot_spells
from bayes_heat.events.steps import find_steps, step_warnings
from bayes_heat.events.wave import Wave
from bayes_heat.extremes.return_levels import cross_check_model
from bayes_heat.inference.model_files import ModelFile, read_model
from bayes_heat.inference.posterior import with_evidence, with_run_options, with_step_warnings
from bayes_heat.inference.samplers.sampler import preparing
from bayes_heat.inference.samplers.settings import Sampling
from bayes_heat.inference.specification import Specification
from bayes_heat.jobs.projections import Projections
from bayes_heat.readers.covariates import read_scenarios
from bayes_heat.readers.gridded.climate_runs import read_climate_runs
from bayes_heat.readers.read import read, read_example
from bayes_heat.report.analysis import Analysis
from bayes_heat.report.options import RunOptions, pinned_options, python_call, taking_run_options
from bayes_heat.simulation.covariate_paths import ClimateSpec, check_follows_local_climate, check_projection
from bayes_heat.simulation.defaults import Defaults, named_apart, year_called_now
from bayes_heat.simulation.generators.day_night_model import DayNightModel
from bayes_heat.simulation.generators.hot_spell_model import compile_simulator
from bayes_heat.simulation.local import covered_years

type Log = Callable[[object], None]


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
        Global warming levels to add to the report, in °C above 1850-1900.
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
    options = RunOptions.from_keywords(reading, random_seed)  # ``reading`` holds the options of the job too
    return run_analysis(data, options, log)


@one_blas_thread()
def run_analysis(
    data: RecordSource | None, options: RunOptions, log: Log = lambda _: None, *, with_details: bool = True
) -> Analysis:
    if options.event is None and options.event_value is not None:
        raise InputError(
            f"{option('event-value')} needs {option('event')}, the year whose climate that event is judged in."
        )
    record = read_example(**options.reading) if data is None else read(data, **options.reading)
    definitions = definitions_for(record, options, log)
    model = definitions.generator
    spells = definitions.data
    runs = _read_climate(options, spells.variable, log)
    scenarios = [] if options.scenario is None and runs is not None else read_scenarios(options.scenario)
    if runs is not None:
        runs = named_apart(runs, scenarios)
    _check_before_fitting(definitions, options, scenarios, runs)
    options = replace(options, now=_now(definitions, options, scenarios, runs))

    neighbours = [_read_neighbour(source, options) for source in one_or_many(options.neighbours)]
    steps = find_steps(spells, neighbours)
    verdicts = step_warnings(spells, neighbours) if neighbours else None

    to_compile = list(model.components)
    if point_process := cross_check_model(model, spells):
        to_compile.append(point_process)
    other_compilations = [compile_simulator] if "chain" in model.slots else []
    with preparing(to_compile, spells, Sampling(), other_compilations):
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
    return Projections(fit, options, definitions, scenarios, runs, with_details).analysis(call, steps)


def definitions_for(record: Record, options: RunOptions, log: Log) -> Definitions:
    """Choose the model, the spells and the wave. Options come before a model file, and that before the wave."""
    model = options.model
    model_file = ModelFile(model, {}, None, "") if isinstance(model, Specification) else read_model(model or "default")
    wave = Wave.parse(options.wave or model_file.wave or Wave())
    record = record.named(options.name)
    log(record)
    has_totals = options.tropical_night is not None or options.cooling_base is not None
    if model is None and _needs_pairs(wave, record, has_totals, options.reading.get("variable")):
        log("Maxima and minima are needed together, so the model day_night is fitted. Hot days are of the maxima.")
        model_file = read_model("day_night")
    variable = "tmax" if isinstance(model_file.model, DayNightModel) else wave.variable
    from_wave: dict[str, Any] = {"variable": variable, "season": wave.season, "tail": wave.tail.name.lower()}
    selection = from_wave | model_file.station_options | options.selection()
    if selection["season"] is None and not Tail.parse(selection["tail"]).is_cold:
        selection["season"] = AUTO
    spells = model_file.model.usable(hot_spells(record, **selection))
    log(spells)
    return Definitions.from_fit(model_file.model, spells, wave, options.tropical_night, options.cooling_base)


def _read_neighbour(source: RecordSource, options: RunOptions) -> Record:
    """The options that choose a station or a column are the main record's own."""
    shared = {name: options.reading[name] for name in ("variable", "units", "date_order") if name in options.reading}
    try:
        return read(source, **shared)
    except InputError as error:
        raise InputError(f"A neighbour cannot be read. {error}") from None


def _needs_pairs(wave: Wave, record: Record, has_totals: bool, variable: str | None) -> bool:
    """Whether daily maxima and minima must be modelled together."""
    if wave.needs_nights:
        return True
    if variable not in (None, "tmax"):
        return False
    if has_totals:
        return True
    # The Excess Heat Factor is made from pairs where there are any, unless the daily mean itself was asked for.
    has_pairs = {"tmax", "tmin"} <= set(record.variables) and "tmean" not in record.variables
    return wave.index == "ehf" and wave.variable == "tmean" and has_pairs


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
    model = definitions.generator
    spells = definitions.data
    held = options.hold or {}
    check_projection(spells, scenarios, options.until)
    for name in held:
        if name not in spells.covariates.series:
            raise unknown("covariate to hold", name, spells.covariates.series or ["(none was given)"])
    for component in model.components:
        component.prepare(spells)
        for name in spells.covariates.series.keys() & component.covariates:
            last_needed = spells.years[-1] if name in held else options.until
            spells.covariate(name, np.arange(spells.years[0], last_needed + 1))  # raises if a year is missing
    if runs is not None:
        check_follows_local_climate(model)
        scale_to_record(runs, spells)
    if options.evidence != "both" and not isinstance(model.slots.get("climate"), LocalClimate):
        raise InputError("This model has only the evidence 'both', since it has no LocalClimate. Use the default one.")
    for level in one_or_many(options.warming):
        ClimateSpec(warming=level)  # raises if the level is out of range
        require_warming(model, "A level of warming")
    if options.event is not None:
        require_warming(model)
        Event.from_record(spells, options.event, definitions.wave, options.event_measure, options.event_value)


def _now(definitions: Definitions, options: RunOptions, scenarios: Sequence[Scenario], runs: ClimateRuns | None) -> int:
    """The year called now. With only climate-model runs that lack it, it is the last observed year."""
    spells = definitions.data
    now = year_called_now(definitions.generator, spells, options.now, options.until, options.hold)
    last_observed = spells.covariates.gmst.last_year
    if scenarios or runs is None or now <= last_observed or now in covered_years(runs, spells):
        return now
    if options.now is not None:
        raise InputError(
            f"The climate model lacks {now}. Add a {option('scenario')}, "
            f"or give {option('now')} a year up to {last_observed}."
        )
    return last_observed
