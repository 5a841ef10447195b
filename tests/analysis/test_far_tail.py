"""Chances that the draws cannot resolve, and the sentences that quote them."""

import re

import numpy as np
import pytest

import bayes_heat as bh
from bayes_heat.base import display as _display
from tests.helpers import station, weather

EXPONENT = re.compile(r"\de[-+]\d")


@pytest.mark.parametrize(
    ("number", "qualifier", "words"),
    [
        (72.4, "about", "about 72"),
        (1399, "over", "over 1,300"),
        (15_234, "", "15,000"),
        (99.7, "", "100"),
        (0.000741, "under", "under 0.00075"),
        (4.2e13, "about", "over a million"),
        (0, "", "0"),
    ],
)
def test_two_digits(number, qualifier, words):
    assert _display.two_digits(number, qualifier) == words


@pytest.mark.slow
def test_the_chance_never_rises_with_the_level():
    fit = bh.GEV(priors={"shape": "Normal(-0.25, 0.03)"}).fit(bh.block_maxima(weather(60)), random_seed=1)
    results = [fit.exceedances(level, years=range(2001, 2011)) for level in np.arange(34.0, 60, 0.5)]
    for chances in ([r.to_pandas()["chance"].iloc[0] for r in results], [r.at_least_once["chance"] for r in results]):
        assert (np.diff(chances) <= 0).all()
        assert chances[-1] == pytest.approx(3 / 4000, rel=0.01)
    assert not any(EXPONENT.search(repr(result)) for result in results)
    assert "over 1,300" in repr(results[-1])
    assert "At least once in 2001-2010: under 0.00075\n" in repr(results[-1])


@pytest.mark.slow
@pytest.mark.parametrize("value", [None, 37, 39, 60])
@pytest.mark.parametrize("name", ["paris", "clemson"])
def test_the_numbers_of_an_attribution_agree(name, value):
    maxima = bh.block_maxima(station(name), years="1950:2018")
    event = bh.GEV(location="~ gmst").fit(maxima, random_seed=1).attribute(2019, value)
    periods, ratio = event.sentences()[:2]
    assert not EXPONENT.search(repr(event))
    (now_is, now), (then_is, then) = re.findall(r"once in (about|over) ([\d,.]*\d)", periods)
    assert periods.count("(") == [now_is, then_is].count("about")
    if now_is == "over":
        assert "too small for the draws to resolve" in ratio
        return
    middle, high = np.quantile(event.draws["probability_ratio"], [0.5, 0.95], method="inverted_cdf")
    if np.isinf(middle) or then_is == "over":
        assert re.search(r"(at least|over) [\d,.]+ times as likely", ratio)
        return
    times = re.search(r"about ([\d,.]*\d) times as likely", ratio)[1]
    now, then, times = (float(text.replace(",", "")) for text in (now, then, times))
    assert times == pytest.approx(middle, rel=0.05)  # it is rounded to two digits
    assert ("(at least" in ratio) == np.isinf(high)
    if times > 1.5 * 1.15 * then / now:  # three numbers, each rounded by up to 5%
        assert "The two return periods differ only" in ratio
