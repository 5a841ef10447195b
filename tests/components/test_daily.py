import json

import llvmlite.binding
import numpy as np
import pandas as pd
import pytest

import bayes_heat as bh
from bayes_heat.inference.builder import build_model
from bayes_heat.inference.compiled.density import Density
from tests.helpers import station, weather, write_csv

pytestmark = pytest.mark.slow


@pytest.mark.thorough
def test_the_gaussian_model_recovers_known_parameters_and_takes_a_shift():
    spells = bh.hot_spells(weather(60), season="summer")
    fit = bh.read_model("kysely2002").model.fit(spells, random_seed=1)
    summary = fit.summary()
    for name, truth in {"daily.persistence": 0.7, "daily.sd": 2.4 / np.sqrt(0.51), "daily.mean:gmst": 0}.items():
        assert abs(summary.loc[name, "mean"] - truth) < 3 * summary.loc[name, "sd"]
    now, warmer = (fit.simulate(years=2000, shift=shift, random_seed=1).to_xarray() for shift in (0, 3))
    np.testing.assert_allclose(warmer - now, 3, atol=1e-4)
    assert now.std("path").mean() == pytest.approx(summary.loc["daily.sd", "mean"], rel=0.03)


@pytest.mark.parametrize(("name", "years", "level"), [("prague", "1901:2021", 34), ("clemson", "1961:2020", 36.9)])
def test_the_mended_generator_holds_the_variance_and_the_peaks(name, years, level):
    spells = bh.hot_spells(station(name), season="summer", years=years)
    days = bh.DailyModel().fit(spells, random_seed=1).simulate(paths=400, random_seed=1).to_xarray()
    for observed, simulated in (
        (np.nanmean(spells.values, axis=1).var(), days.mean("day").var("year")),
        ((spells.values > level).sum(), (days > level + 0.05).sum(["day", "year"])),
    ):
        assert simulated.quantile(0.05) < observed < simulated.quantile(0.95), (
            observed,
            simulated.quantile([0.05, 0.95]).values,
        )


@pytest.mark.thorough
def test_run_fits_the_daily_generator_or_says_what_is_needed(cli, tmp_path):
    series = weather(25)
    path = tmp_path / "a.csv"
    pd.DataFrame({"tmax": series, "tmin": series - 9}).rename_axis("date").to_csv(path)
    flags = ["--out", tmp_path, "--until", 1990, "--seed", 1]
    assert cli("run", path, "--wave", "knmi", *flags).code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    periods = pd.DataFrame(summary["wave_return_periods"]).pivot(
        index="days", columns="climate", values="return_period"
    )
    assert summary["model"]["daily"]["kind"] == "DailyAutoregression"
    assert (periods["3 °C of warming"] <= periods["1985"]).all()
    assert "--model daily" in cli("run", path, "--wave", "knmi", "--model", "furrer2010", *flags).err
    assert "maxima and minima together" in cli("run", path, "--wave", "heat_wave", "--model", "daily", *flags).err


@pytest.mark.thorough
def test_cold_spells_mirror_hot_ones(cli, tmp_path):
    series = weather(25)
    cold, hot = bh.hot_spells(series, tail="lower", threshold=3), bh.hot_spells(20 - series, threshold=17)
    assert (cold.season, cold.hot.tolist()) == (hot.season, hot.hot.tolist())
    assert (
        cli("run", write_csv(series, tmp_path / "a.csv"), "--tail", "lower", "--out", tmp_path, "--until", 2060).code
        == 0
    )
    bands = pd.read_csv(tmp_path / "bands.csv").query("kind == 'season'").set_index(["statistic", "year"])
    assert (
        bands.loc[("season_max", 1970), "q05"]
        < cold.by_season()["season_max"].median()
        < bands.loc[("season_max", 1970), "q75"]
    )
    assert bands.loc[("hot_days", 2060), "q50"] < bands.loc[("hot_days", 1970), "q50"]
    assert "Cold waves" in (tmp_path / "report.html").read_text()


def test_its_code_is_kept_on_disk(spells):
    density = Density(build_model([bh.DailyAutoregression().prepare(spells)], merged=True))
    assert isinstance(density.function.owner, llvmlite.binding.ExecutionEngine)  # linked from object code


def test_a_whole_year_passes_its_checks_at_phoenix():
    assert bh.DailyModel().fit(bh.hot_spells(station("phoenix"), season="year"), random_seed=1).check().passed


def test_a_whole_year_has_the_seasonal_cycle_of_its_record():
    fit = bh.DailyModel().fit(bh.hot_spells(weather(30), season="01-01:12-31"), random_seed=1)
    days = fit.simulate(years=1975, paths=400, random_seed=1).to_xarray().mean(["path", "year"])
    assert np.abs(days - (17 - 10 * np.cos(2 * np.pi * (days["day"] - 18) / 365.25))).max() < 1


def test_the_search_for_a_start_does_not_settle_on_a_random_walk():
    """A season's centred days have a second, far lower mode at a persistence of one. A free search lands there."""
    spells = bh.hot_spells(station("fort_collins"), season="year")
    assert bh.DailyModel().fit(spells, draws=200, random_seed=1).draws["daily.persistence"].max() < 0.8
