"""Return levels and attribution."""

from typing import Annotated, Literal

from typer import Option

from bayes_heat.base.errors import InputError
from bayes_heat.cli import options
from bayes_heat.cli.console import command_line, print_findings, say, say_warnings
from bayes_heat.cli.inputs import Reading, given, with_flag_groups

Method = Annotated[
    Literal["pp", "maxima"] | None, Option(help="Spell peaks (the default for daily data) or season maxima.")
]
Trend = Annotated[
    Literal["gmst", "local", "year", "none"], Option(help="What the location follows; local is the season's mean.")
]
Window = Annotated[int, Option(help="With maxima: the hottest mean of so many days.", metavar="DAYS")]
Event = Annotated[int | None, Option(help="Attribute this season's maximum to warming.", metavar="YEAR")]
EventValue = Annotated[str | None, Option(help="The event's value, if the record lacks it.", metavar="42.6C")]
LeaveOut = Annotated[bool, Option("--leave-event-out", help="Attribute with a fit that has not seen the event.")]


@with_flag_groups
def extremes(
    reading: Reading,
    data: options.Data,
    out: options.Out,
    method: Method = None,
    trend: Trend = "gmst",
    window: Window = 1,
    event: Event = None,
    event_value: EventValue = None,
    leave_event_out: LeaveOut = False,
    years: options.Years = None,
    season: options.Season = None,
    threshold: options.Threshold = None,
    covariates: options.Covariates = None,
    breaks: options.Breaks = None,
    scenario: options.Scenario = None,
    until: options.Until = 2100,
    now: options.Now = None,
    name: options.Name = None,
    seed: options.Seed = None,
    wave: Annotated[str | None, Option(hidden=True)] = None,
) -> None:
    """Return levels, now and to come: writes levels.csv, summary.json, report.html and fit.nc."""
    from bayes_heat.events.maxima import NOT_FOR_LENGTHS
    from bayes_heat.jobs.extremes import analyse_extremes
    from bayes_heat.report.outputs import check_folder

    if wave is not None:
        raise InputError(NOT_FOR_LENGTHS)
    check_folder(out)
    flags = given(method=method, trend=trend, window=window, scenario=scenario, until=until, name=name, seed=seed)
    flags |= given(now=now, event=event, event_value=event_value, leave_event_out=leave_event_out)
    flags |= given(years=years, season=season, threshold=threshold, covariates=covariates, breaks=breaks)
    analysis = analyse_extremes(data, log=say, **flags, **reading.given)
    analysis.save(out, command=command_line(analysis.fit.random_seed, now=analysis.now))
    print_findings(analysis.findings)
    say_warnings(analysis.warnings)
    say(f"Wrote levels.csv, summary.json, fit.nc and the report: {out / 'report.html'}")
