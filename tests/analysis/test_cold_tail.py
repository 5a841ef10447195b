"""Cold days are fitted negated. Results must have the thermometer's sign."""

import numpy as np
import pandas as pd
import pytest

import bayes_heat as bh
from tests.helpers import weather


@pytest.fixture(scope="module")
def cold():
    urban = pd.Series(np.linspace(0, 1, 52), np.arange(1960, 2012), name="urban")
    return bh.hot_spells(weather(50, trend=0.1), tail="lower", season="01-01:03-15", covariates=urban)


@pytest.mark.slow
def test_the_coldest_day_rises_with_every_rising_covariate(cold):
    fit = bh.PointProcessGEV(location="~ urban").fit(cold, random_seed=1)
    rows = fit.trends().to_pandas().query("parameter == 'gev.location'").set_index("covariate")
    assert rows["verdict"].to_dict() == dict.fromkeys(["year", "gmst", "urban"], "increase")
    assert "coldest day is higher when urban is higher" in rows.loc["urban", "sentence"]
    curve = fit.effect("gev.location", "urban").to_pandas()
    assert rows.loc["urban", "change"] == pytest.approx(np.polyfit(curve["urban"], curve["q50"], 1)[0], rel=0.05)


def test_cold_thresholds_mirror_those_of_the_negated_record(cold):
    choice = bh.threshold_choice(cold)
    mirror = bh.threshold_choice(bh.read(-weather(50, trend=0.1), units="C"), season="01-01:03-15")
    ours, theirs = choice.to_pandas(), mirror.to_pandas()
    np.testing.assert_allclose(ours["threshold"], -theirs["threshold"])
    np.testing.assert_allclose(ours["percentile"], 100 - theirs["percentile"])
    np.testing.assert_allclose(ours["shape"], theirs["shape"], atol=1e-4)
    low, high = choice.suggested
    assert (low, high) == pytest.approx((-mirror.suggested[1], -mirror.suggested[0]))
    assert f"from {low:.1f} to {high:.1f} °C" in repr(choice)
    np.testing.assert_allclose(choice.plot().lines[0].get_xdata().astype(float), -theirs["threshold"])


def test_forms_of_a_cold_trend_are_worded_for_cold(cold):
    assert bh.compare_trends(cold, "hot_days").subject == "number of cold days"
