"""Dated daily series, and intervals of other widths, from the saved fits."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_heat as bh
from tests.promises.make_fits import FOLDER

BOTH, OPTIONS = FOLDER / "both-v2.nc", ("--years", "2049:2050", "--scenario", "SSP5-8.5", "--paths", 30, "--seed", 1)


def test_every_format_holds_the_same_dated_days(cli, tmp_path):
    for name in ("a.csv", "a.nc", "a.parquet"):
        result = cli("simulate", BOTH, *OPTIONS, "--out", tmp_path / name)
        assert result.code == 0 and "not converged" in result.err
    table = pd.read_csv(tmp_path / "a.csv", parse_dates=["date"])
    assert list(table) == ["path", "date", "tmax"] and table["tmax"].notna().all()
    summers = [day for year in (2049, 2050) for day in pd.date_range(f"{year}-06-01", f"{year}-08-31")]
    assert table["date"].tolist() == 30 * summers
    seasons = bh.load(BOTH).simulate(scenario="ssp585", years="2049:2050", paths=30, random_seed=1)
    for found in (
        table,
        pd.read_parquet(tmp_path / "a.parquet"),
        xr.load_dataset(tmp_path / "a.nc"),
        seasons.daily_series(),
    ):
        np.testing.assert_allclose(np.ravel(found["tmax"]), seasons.to_xarray().values.ravel(), atol=0.0051)


def test_nights_and_fahrenheit(cli, tmp_path):
    for units in "CF":
        cli("simulate", FOLDER / "day_night-v2.nc", *OPTIONS, "--units", units, "--out", tmp_path / f"{units}.csv")
    celsius, fahrenheit = (pd.read_csv(tmp_path / f"{units}.csv") for units in "CF")
    np.testing.assert_allclose(fahrenheit[["tmax_F", "tmin_F"]], celsius[["tmax", "tmin"]] * 1.8 + 32, atol=0.015)
    assert (celsius["tmin"] <= celsius["tmax"]).all()


@pytest.mark.parametrize(
    ("fit", "out", "message"),
    [
        ("default-v1.nc", "a.csv", "--model daily"),
        ("field-v1.nc", "a.csv", "for maps"),
        ("both-v2.nc", "a.txt", ".parquet"),
    ],
)
def test_what_cannot_be_written_is_refused(fit, out, message, cli, tmp_path):
    result = cli("simulate", FOLDER / fit, "--out", tmp_path / out)
    assert result.code == 2 and message in result.err and not list(tmp_path.iterdir())


def test_ci_prob_gives_the_quantiles_that_it_names():
    fit = bh.load(BOTH)
    summary = fit.summary(ci_prob=0.95).loc["climate.mean"]
    assert summary[["q02.5", "q97.5"]].tolist() == np.quantile(fit.draws["climate.mean"], [0.025, 0.975]).tolist()
    seasons = fit.simulate(years=2020, random_seed=1).waves("min_days=3")
    row = seasons.bands(ci_prob=0.8).to_pandas().query("statistic == 'hot_days' and kind == 'season'").iloc[0]
    expected = np.quantile(seasons.per_draw()["hot_days"], [0.1, 0.9], method="inverted_cdf")
    assert row[["q10", "q90"]].tolist() == expected.tolist()
    with pytest.raises(bh.InputError, match=r"such as 0\.95"):
        seasons.bands(ci_prob=95)


@pytest.mark.slow
def test_every_result_narrows_with_ci_prob_and_draws_that_interval():
    fit, peaks = bh.load(BOTH), bh.load(FOLDER / "point_process-v1.nc")
    seasons = fit.simulate(years=[2019, 2020], random_seed=1).waves("min_days=5")
    for ask in (
        *(fit.trends, seasons.bands, seasons.chance, seasons.at_least_once, peaks.return_levels),
        lambda **width: seasons.return_levels((2, 10), **width),
        lambda **width: peaks.exceedances(36, **width),
        lambda **width: fit.effect("climate.mean", **width),
        lambda **width: fit.wave_return_periods("min_days=3", lengths=[5], warming=(), **width),
    ):
        wide, narrow = ask().to_pandas(), (result := ask(ci_prob=0.5)).to_pandas()
        assert 0 < (narrow["q75"] - narrow["q25"]).sum() < (wide["q95"] - wide["q05"]).sum()
        ax = result.plot()
        legend = [text.get_text() for text in ax.get_legend().get_texts()] if ax.get_legend() else []
        assert "50%" in " ".join([ax.get_xlabel(), ax.get_ylabel(), *legend])
