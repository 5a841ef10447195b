"""Each of the six components, with a trend, drives the simulator to bands through the public interface."""

import numpy as np
import pytest
import xarray as xr

import bayes_heat as bh
from tests.helpers import weather

pytestmark = pytest.mark.slow
TREND, OPTIONS = "~ gmst", {"threshold": "p85", "season": "06-01:08-31"}
STEADY = {
    "occurrence": bh.PoissonOccurrence(),
    "length": bh.GeometricLength(),
    "first_excess": bh.GPExcess(),
    "chain": bh.GPChain(),
}


def warming_and_widening(seed=0):
    """A shift alone hardly changes the chain, so the summer days spread out too, by a half over the record."""
    series = weather(55, seed, trend=0.08)
    years = series.index.year.to_numpy() - 1961
    usual = series.groupby(series.index.day_of_year).transform("mean") + 0.08 * (years - years.mean())
    return (usual + (series - usual) * (0.8 + 0.4 * years / years.max())).round(1)


def pooled_fit():
    days = [warming_and_widening(seed) for seed in range(12)]
    places = {"lat": ("site", np.linspace(40, 42, 12)), "lon": ("site", np.zeros(12)), "time": days[0].index}
    extremes = bh.field_extremes(xr.DataArray(days, places, ("site", "time"), "tmax"), **OPTIONS)
    return bh.PooledGP(trend=TREND).fit(extremes, random_seed=1)


POINT_PROCESS = {"occurrence": bh.PointProcessGEV(location=TREND, events="first"), "first_excess": None}


@pytest.mark.parametrize(
    ("slots", "statistic"),
    [
        pytest.param(POINT_PROCESS, "hot_days", id="point process"),
        pytest.param({"chain": bh.GPChain(a=TREND)}, "season_max", id="chain"),
        pytest.param({"length": bh.GeometricLength(mean=TREND)}, "longest_spell", id="geometric"),
        pytest.param({"occurrence": bh.NHPPOccurrence(rate=f"{TREND} + cos1")}, "spells", id="NHPP"),
        pytest.param({"length": bh.StretchedRuns(beta=TREND, counts=False)}, "longest_spell", id="runs"),
    ],
)
def test_a_trend_in_one_component_alone_moves_the_bands(slots, statistic):
    assert_that_it_rises(steady_fit(**slots), statistic)


def test_a_trend_in_the_pooled_tail_alone_moves_the_bands():
    assert_that_it_rises(pooled_fit().apply_to(steady_fit(), near=(40, 0)), "season_max")


def steady_fit(**slots):
    return bh.HotSpellModel(**STEADY | slots).fit(bh.hot_spells(warming_and_widening(), **OPTIONS), random_seed=1)


def assert_that_it_rises(fit, statistic):
    seasons = fit.simulate(years=[1961, 2015], random_seed=1)
    bands = seasons.bands().to_pandas()
    early, late = bands[(bands["statistic"] == statistic) & (bands["kind"] == "expected")].itertuples()
    assert early.q05 < early.q50 < early.q95
    assert late.q50 > early.q75
    # The two bands share most of their width, so the change is judged draw by draw.
    assert (seasons.per_draw()[statistic].mean("replicate").diff("year") > 0).mean() > 0.95
