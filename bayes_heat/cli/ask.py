"""Any question, asked of a saved fit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bayes_heat.base.errors import InputError
from bayes_heat.cli import options
from bayes_heat.cli.console import say, say_warnings
from bayes_heat.cli.inputs import given, held_covariates

if TYPE_CHECKING:
    from bayes_heat.data.climate_runs import ClimateRuns
    from bayes_heat.fit import Fit
    from bayes_heat.spatial.region.region_fit import RegionFit

_WHAT, _WHEN, _HOW = "What", "When", "How"


def _option(help: str, metavar: str, panel: str) -> object:
    return Option(help=help, metavar=metavar, rich_help_panel=panel, show_default=False)


Statistics = Annotated[
    list[str] | None, _option("Such as hot_days, longest_wave, season_max or season_mean; repeatable.", "NAME", _WHAT)
]
Wave = Annotated[str | None, _option("Defines the wave. Default: that of the run.", "SPEC", _WHAT)]
Impact = Annotated[Path | None, _option("A curve x,value that is applied to each day and summed.", "FILE", _WHAT)]
Payout = Annotated[Path | None, _option("A curve x,value of the one statistic or impact.", "FILE", _WHAT)]
Units = Annotated[str | None, _option("Of a curve's temperatures, where its label does not say.", "C|F", _WHAT)]
Window = Annotated[str | None, _option("Only these days of the season.", "07-01:07-31", _WHAT)]
Share = Annotated[float | None, _option("For a region: the share that makes heat widespread.", "0.5", _WHAT)]
Years = Annotated[list[str] | None, _option("A year, or now (the default); repeatable.", "2050|now", _WHEN)]
Spans = Annotated[list[str] | None, _option("Years taken together; repeatable.", "2026:2060", _WHEN)]
Scenarios = Annotated[list[str] | None, _option("For years and spans; repeatable. Default: the run's.", "NAME", _WHEN)]
Warming = Annotated[list[float] | None, _option("Global warming in °C above 1850-1900; repeatable.", "1.5", _WHEN)]
AtLeast = Annotated[list[str] | None, _option("Give the chance of reaching this value; repeatable.", "X", _HOW)]
Periods = Annotated[list[float] | None, _option("Give the value that comes once in N seasons; repeatable.", "N", _HOW)]
Against = Annotated[
    str | None, _option("Compare with this global warming, or this value of your covariate.", "0|soi=0", _HOW)
]


def climate_runs(files: list[Path] | None, place: str | None, fit: "Fit | RegionFit") -> "ClimateRuns | None":
    from bayes_heat.data.readers.gridded.climate_runs import read_climate_runs
    from bayes_heat.fit import Fit

    if not files:
        if place is not None:
            raise InputError("--climate-place needs --climate, the file that holds that place.")
        return None
    variable = fit.data.variable if isinstance(fit, Fit) else "tmax"
    return read_climate_runs(files, variable=variable, station=place)


def _against(text: str | None) -> float | dict[str, float] | None:
    if text is None:
        return None
    name, has_name, number = text.rpartition("=")
    try:
        return {name.strip(): float(number)} if has_name else float(number)
    except ValueError:
        raise InputError(
            f"--against takes a level of warming or a covariate's value, like 0 or soi=0: not '{text}'."
        ) from None


def ask(
    fit_file: Annotated[Path, Argument(metavar="FIT.nc", help="The fit.nc of run or region.", show_default=False)],
    statistic: Statistics = None,
    wave: Wave = None,
    impact: Impact = None,
    payout: Payout = None,
    units: Units = None,
    window: Window = None,
    share: Share = None,
    year: Years = None,
    span: Spans = None,
    scenario: Scenarios = None,
    climate: options.Climate = None,
    climate_place: options.ClimatePlace = None,
    warming: Warming = None,
    now: options.Now = None,
    at_least: AtLeast = None,
    period: Periods = None,
    against: Against = None,
    evidence: options.Evidence = None,
    hold: options.Hold = None,
    seed: options.Seed = None,
) -> None:
    """Ask a saved fit about any statistic, in any climate. Prints CSV, with 90% intervals."""
    from bayes_heat.fit import Fit
    from bayes_heat.jobs.loading import load
    from bayes_heat.report.outputs import csv_text
    from bayes_heat.spatial.region.region_fit import RegionFit

    question = given(statistic=statistic, wave=wave, impact=impact, payout=payout, units=units, window=window)
    question |= given(year=year, span=span, scenario=scenario, warming=warming, now=now, at_least=at_least)
    question |= given(period=period, against=_against(against), evidence=evidence, random_seed=seed)
    question |= given(covariates=held_covariates(hold or []) or None, share=share)
    if not isinstance(fit := load(fit_file), Fit | RegionFit):
        raise InputError(f"{fit_file.name} is a fit for maps. Give the fit.nc of bayes-heat run or region.")
    if share is not None and isinstance(fit, Fit):
        raise InputError("--share is for the fit of a region. Leave it out.")
    question |= given(climate=climate_runs(climate, climate_place, fit))
    answer = fit.ask(**question)
    say(answer.subject)
    print(csv_text(answer.to_pandas()), end="")
    say("\n".join(answer.sentences()))
    say_warnings(answer.warnings)
