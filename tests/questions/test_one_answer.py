"""Over random runs and questions: a saved fit forgets nothing, and every route to one question gives one answer."""

import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import bayes_heat as bh
from bayes_heat.base.messages import as_message, shown
from tests.helpers import weather, write_csv, write_runs

pytestmark = pytest.mark.thorough

PROJECTIONS = ["named scenario", "own path", "climate-model runs", "scenario and runs"]
NOW, UNTIL = 2026, 2050
STANDARD_ERRORS = 4


def random_options(rng, projection, folder):
    """Of ``analyse``. All that can be a file is one."""
    options = {
        "season": str(rng.choice(["06-01:08-31", "06-15:08-15"])),
        "wave": f"above={rng.integers(29, 33)}C,min_days={rng.choice([3, 5])}",
        "evidence": str(rng.choice(["both", "record", "models"])),
        "model": str(rng.choice(["default", "daily"])),
        "seed": int(rng.integers(1000)),
    }
    if "runs" in projection:
        options["climate"] = write_runs(folder)
    if "scenario" in projection:
        options["scenario"] = str(rng.choice(["ssp126", "ssp370", "ssp585"]))
    if projection == "own path":
        options["scenario"] = folder / "path.csv"
        options["scenario"].write_text(f"year,warming\n2030,1.6\n2050,{rng.uniform(1.7, 3):.2f}\n")
        years = np.arange(1961, 2021)
        pd.DataFrame({"year": years, "soi": rng.normal(size=len(years))}).to_csv(folder / "soi.csv", index=False)
        climate = bh.LocalClimate(mean="~ gmst + soi")
        options |= {"covariates": folder / "soi.csv", "hold": {"soi": 0.5}, "model": bh.DailyModel(climate=climate)}
    return options


def random_question(rng):
    statistic, value = [("hot_days", 30), ("longest_wave", 9), ("waves", 1), ("season_max", 39)][rng.integers(4)]
    when = [{}, {"year": int(rng.integers(1970, UNTIL))}, {"span": "2020:2035"}, {"warming": rng.uniform(1, 5)}]
    how = [{"at_least": value}, {"period": 20}, {"against": 0}, {"window": "07-01:07-31"}]
    return {"statistic": statistic, **when[rng.integers(len(when))], **how[rng.integers(len(how))]}


@pytest.fixture(scope="module", params=range(len(PROJECTIONS)), ids=PROJECTIONS)
def case(request, tmp_path_factory):
    """A run whose input files are gone, with what its fit answered while they were there."""
    rng = np.random.default_rng(request.param)
    inputs, out = tmp_path_factory.mktemp("inputs"), tmp_path_factory.mktemp("out")
    record = weather(60, seed=request.param, trend=rng.uniform(0, 0.04), decimals=int(rng.integers(2)))
    record["1991":] += rng.choice([0, 2])  # a step, which is warned of
    options = random_options(rng, PROJECTIONS[request.param], inputs)
    event = int(bh.heat_waves_by_season(record, options["wave"], season=options["season"])["longest_wave"].idxmax())
    analysis = bh.analyse(write_csv(record, inputs / "record.csv"), now=NOW, until=UNTIL, event=event, **options)
    questions = [random_question(rng) for _ in range(5)]
    answers = [analysis.fit.ask(**question) for question in questions]
    analysis.save(out)
    shutil.rmtree(inputs)
    fit = bh.load(out / "fit.nc")
    return SimpleNamespace(**locals(), other_seed=options["seed"] + 1)


def row(answer, quantity):
    return answer.to_pandas().query("quantity == @quantity").iloc[0]


def assert_agrees(asked, value, error=None):
    """A route that states no error is taken to have that of ``ask``."""
    error = np.hypot(asked["mc_error"], asked["mc_error"] if error is None else error)
    assert value == pytest.approx(asked["value"], abs=STANDARD_ERRORS * error + 1e-9)


def test_saving_and_loading_changes_no_number_and_no_warning(case):
    for question, before in zip(case.questions, case.answers, strict=True):
        after = case.fit.ask(**question)
        pd.testing.assert_frame_equal(after.to_pandas(), before.to_pandas(), check_exact=True)
        assert [vars(as_message(text)) for text in after.warnings] == [vars(as_message(t)) for t in before.warnings]
        with bh.show("F"):
            assert list(map(shown, after.warnings)) == list(map(shown, before.warnings))
            assert after.sentences() == before.sentences()


def test_each_warning_of_the_run_comes_with_a_question_that_it_bears_on(case):
    answer = case.fit.ask(["hot_days", "longest_spell", "waves", "season_max"], year=[NOW, UNTIL])
    assert {as_message(text).kind for text in case.analysis.warnings} <= {as_message(t).kind for t in answer.warnings}


def test_every_route_to_a_return_level_agrees(case):
    asked = row(case.fit.ask("season_max", year=UNTIL, period=50, random_seed=case.other_seed), "level")
    tabled = pd.read_csv(case.out / "levels.csv").query("year == @UNTIL and period == 50").set_index("scenario")
    older = case.fit.return_levels(50, years=UNTIL).to_pandas().set_index("scenario")
    assert asked["scenario"] == case.analysis.bands.main_scenario
    for table in (tabled, older):
        assert_agrees(asked, table.loc[asked["scenario"], "predictive"])


def test_every_route_to_a_usual_season_agrees(case):
    asked = row(case.fit.ask("wave_days", year=UNTIL, random_seed=case.other_seed), "season")
    older = case.fit.simulate(years=UNTIL, random_seed=1).waves(case.options["wave"]).bands().to_pandas()
    for table in (pd.read_csv(case.out / "bands.csv"), older):
        rows = table.query("year == @UNTIL and statistic == 'wave_days' and kind == 'season'").set_index("scenario")
        assert_agrees(asked, rows.loc[asked["scenario"], "q50"])


def test_every_route_to_the_chance_of_a_long_wave_agrees(case):
    asked = row(case.fit.ask("longest_wave", at_least=7, random_seed=case.other_seed), "chance")
    level = bh.Wave.parse(case.options["wave"]).above
    in_finder = case.analysis.chances.query("year == @NOW and days == 7 and scenario == @asked.scenario")
    in_finder = in_finder[in_finder["level"] == float(level.removesuffix("C"))]
    older = case.fit.simulate(years=NOW, random_seed=1).chance("longest_wave", at_least=7).to_pandas()
    for found in pd.concat([in_finder, older]).itertuples():
        assert_agrees(asked, found.chance, found.mc_error)
    periods = case.analysis.wave_periods.to_pandas().set_index(["climate", "days"])["return_period"]
    assert_agrees(asked, 1 / periods[str(NOW), 7])


def test_every_route_to_what_warming_did_agrees(case):
    by_run = case.analysis.attribution
    answer = case.fit.ask(
        "longest_wave", year=case.event, at_least=by_run.value, against=0, random_seed=case.other_seed
    )
    by_method = case.fit.attribute(case.event, wave=case.options["wave"])
    for attributed in (by_run.to_dict(), by_method.to_dict()):
        event_year = attributed["event_year"]
        assert_agrees(row(answer, "chance"), event_year["chance"], event_year["mc_error"])
        assert_agrees(row(answer, "ratio"), attributed["probability_ratio"]["q50"])
    last_day = by_run.to_dict()["dates"][1]
    in_progress = bh.now(case.record, on=last_day, fit=case.fit).to_dict()["wave"]
    assert in_progress["run"]["days"] == by_run.value
    rarity = in_progress["rarity"]["length"]
    assert_agrees(row(answer, "chance"), rarity["chance"]["value"], rarity["chance"]["mc_error"])
    assert_agrees(row(answer, "ratio"), rarity["ratio"]["value"])


def test_the_tables_of_one_run_cannot_disagree(case):
    bands = case.analysis.bands.to_pandas().set_index(["scenario", "year", "statistic", "kind"])
    headline = case.analysis.details.headline.to_pandas().query("statistic != 'longest_wave'")
    headline = headline.set_index(bands.index.names)
    pd.testing.assert_frame_equal(headline, bands.loc[headline.index], check_like=True)
    for level in case.analysis.levels.to_pandas().query("period == 2").itertuples():
        median = bands.loc[(level.scenario, level.year, "season_max", "season"), "q50"]
        assert level.predictive == pytest.approx(median, abs=case.fit.data.resolution / 2 + 0.001)
