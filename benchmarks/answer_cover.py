"""How often do the 90% intervals of two answers hold the truth? Records are simulated from four known truths.

The answers are for the last fitted year: the hottest day that comes once in 50 seasons, and the chance of a wave of
ten days above the 90th percentile. Two truths are inside the default model, and two are not.
"""

import argparse
from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter

import bayes_heat as bh
from bayes_heat.data.warming import observed_warming
from benchmarks._records import on_all_cores

DAYS, LAST_YEAR, WAVE_DAYS, PERIOD = 92, 2020, 10, 50
_SEASONS_OF_TRUTH, _SPIN_UP = 200_000, 40
type Weather = Callable[[int, np.random.Generator], np.ndarray]


def _scores(seasons: int, rng: np.random.Generator, persistence: float = 0.7) -> np.ndarray:
    noise = rng.normal(size=(seasons, _SPIN_UP + DAYS))
    return lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], noise)[:, _SPIN_UP:]


def normal(seasons: int, rng: np.random.Generator) -> np.ndarray:
    return 3.5 * _scores(seasons, rng) + 0.7 * rng.normal(size=(seasons, 1))


def skewed(seasons: int, rng: np.random.Generator) -> np.ndarray:
    """Skewed towards heat, with a bounded upper tail."""
    grid = np.linspace(-6, 6, 2001)
    margin = stats.genextreme(0.2, scale=3.5).ppf(stats.norm.cdf(grid))
    return np.interp(_scores(seasons, rng), grid, margin) + 0.7 * rng.normal(size=(seasons, 1))


def dry_soil(seasons: int, rng: np.random.Generator) -> np.ndarray:
    """The soil dries out for weeks at a time. Days are then hotter, and vary more."""
    is_dry = _scores(seasons, rng, 0.98) > 1
    return np.where(is_dry, 4, 3) * _scores(seasons, rng) + 2.5 * is_dry


def sea_breeze(seasons: int, rng: np.random.Generator) -> np.ndarray:
    """A breeze keeps most days mild. When it fails, the coast is as hot as the land."""
    inland = 4 * _scores(seasons, rng, 0.75) + 0.8 * rng.normal(size=(seasons, 1))
    has_failed = _scores(seasons, rng, 0.6) > 1
    return np.where(has_failed, inland + 3, 0.4 * inland) + 0.8 * rng.normal(size=inland.shape)


INSIDE, OUTSIDE = (normal, skewed), (dry_soil, sea_breeze)


def true_answers(weather: Weather, rng: np.random.Generator) -> tuple[float, float, float]:
    """The 90th percentile, the level and the chance."""
    days = weather(_SEASONS_OF_TRUTH, rng)
    high = float(np.quantile(days[:20_000], 0.9))
    has_wave = np.lib.stride_tricks.sliding_window_view(days > high, WAVE_DAYS, axis=1).all(axis=2).any(axis=1)
    return high, float(np.quantile(days.max(axis=1), 1 - 1 / PERIOD)), float(has_wave.mean())


def trial(weather: Weather, seasons: int, truth: tuple[float, float, float], rng: np.random.Generator) -> dict:
    years = np.arange(LAST_YEAR - seasons + 1, LAST_YEAR + 1)
    climate = 26 + rng.normal(1.3, 0.7) * observed_warming().at(years)
    dates = np.concatenate([pd.date_range(f"{year}-06-01", periods=DAYS) for year in years])
    series = pd.Series((climate[:, None] + weather(seasons, rng)).ravel().round(2), dates, name="tmax")
    spells = bh.hot_spells(bh.read(series, units="C"), season="06-01:08-31")
    fit = bh.default_model().fit(spells, draws=250, tune=250, chains=2, cores=1, random_seed=int(rng.integers(2**31)))
    high, level, chance = truth[0] + climate[-1], truth[1] + climate[-1], truth[2]
    simulated = fit.simulate(years=LAST_YEAR, cores=1, random_seed=1)
    levels = simulated.return_levels(PERIOD, draws=100).to_pandas().iloc[0]
    wave = simulated.waves(f"above={high:.3f}C,min_days={WAVE_DAYS}")
    chances = wave.chance(draws=100, replicates=1000).to_pandas().iloc[0]
    # An interval that cannot be resolved counts as a miss.
    return {
        "level": levels["q05"] <= level <= levels["q95"],
        "chance": chances["q05"] <= chance <= chances["q95"],
        "level_too_low": levels["q95"] < level,
        "chance_too_low": chances["q95"] < chance,
        "level_miss": abs(levels["q50"] - level),
        "level_width": levels["q95"] - levels["q05"],
    }


def numbered_trial(case: tuple[Weather, int, tuple[float, float, float], int]) -> dict:
    weather, seasons, truth, number = case
    about = {"kind": "inside" if weather in INSIDE else "outside", "truth": weather.__name__, "seasons": seasons}
    return about | trial(weather, seasons, truth, np.random.default_rng([1, number]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=30, help="For each truth and length of record.")
    parser.add_argument("--seasons", type=int, nargs="+", default=[30, 70], help="The lengths of record.")
    parser.add_argument("--out", help="A CSV file for each record's result.")
    options, generator = parser.parse_args(), np.random.default_rng(0)
    truths = {weather: true_answers(weather, generator) for weather in (*INSIDE, *OUTSIDE)}
    print({weather.__name__: np.round(truth, 3) for weather, truth in truths.items()}, flush=True)
    kinds = list(product(truths, options.seasons)) * options.records
    cases = [(weather, seasons, truths[weather], number) for number, (weather, seasons) in enumerate(kinds)]
    table = pd.DataFrame(on_all_cores(numbered_trial, cases))
    if options.out:
        table.to_csv(options.out, index=False)
    for keys in (["kind", "truth", "seasons"], ["kind", "seasons"], ["kind"]):
        print(table.groupby(keys).mean(numeric_only=True).round(2).to_string())
