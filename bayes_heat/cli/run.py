"""The main job."""

from bayes_heat._errors import InputError
from bayes_heat.cli import options
from bayes_heat.cli.console import command_line, say, say_warnings
from bayes_heat.cli.inputs import Reading, Selection, given, read_scenarios, with_flag_groups


@with_flag_groups
def run(
    reading: Reading,
    selection: Selection,
    out: options.Out,
    data: options.OptionalData = None,
    model: options.Model = "",
    hold: options.Hold = None,
    wave: options.Wave = None,
    scenario: options.Scenario = None,
    climate: options.Climate = None,
    climate_place: options.ClimatePlace = None,
    until: options.Until = 2100,
    seed: options.Seed = None,
) -> None:
    """Fit a record and project it: writes report.html, bands.csv, summary.json and fit.nc."""
    from bayes_heat.components.model_files import read_model
    from bayes_heat.data.climate_runs import read_climate_runs
    from bayes_heat.events.observed_waves import detector_for
    from bayes_heat.events.wave import Wave
    from bayes_heat.report.main_job import Job, analyse, check_job, write_results
    from bayes_heat.report.outputs import check_folder
    from bayes_heat.simulation.seasons import unmet_level

    check_folder(out)
    chosen = read_model(model or "default")
    definition = Wave.parse(wave or chosen.wave or Wave())
    record = reading.record(data)
    of_wave = given(
        variable=definition.variable, season=definition.season, tail=None if definition.below is None else "lower"
    )
    spells = selection.spells(record, of_wave | chosen.data | given(variable=reading.variable))
    if not model and unmet_level(chosen.model, spells, detector_for(definition, spells).lowest_needed):
        say("This heat wave needs days short of the threshold, so the daily generator is fitted.")
        chosen = read_model("daily")
    runs = None
    if climate:
        place = given(station=climate_place) or given(station=reading.station, lat=reading.lat, lon=reading.lon)
        say(runs := read_climate_runs(climate, variable=spells.variable, **place))
    job = Job(definition, read_scenarios(scenario) if scenario or not climate else [], runs, until, _held(hold or []))
    check_job(chosen.model, spells, job)

    results = analyse(chosen.model, spells, job, seed)
    write_results(results, out, command_line(results.fit.random_seed))

    from bayes_heat.report.station import findings

    say(f"A wave is {results.wave_periods.subject}. Brackets hold 90% credible intervals.")
    print("\n".join(findings(results)))
    say_warnings(results.warnings)
    say(f"Wrote bands.csv, summary.json, fit.nc and the report: {out / 'report.html'}")


def _held(settings: list[str]) -> dict[str, float]:
    try:
        return {name.strip(): float(value) for name, value in (setting.split("=") for setting in settings)}
    except ValueError:
        raise InputError(f"Cannot read --hold {' '.join(settings)}. Write it like --hold soi=0.") from None
