"""Waves of three days with both maximum and minimum above their 85th percentiles, at the stations that have minima.

Each whole record is ranked among 200 simulated copies. Its last 25 seasons are then predicted from the 80 before.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import bayes_heat as bh
from bayes_heat.answers.simulated import Simulator
from bayes_heat.checks.backtest import crps, shifted_seasons, split_record
from bayes_heat.checks.comparisons import replicate_record
from bayes_heat.events.days import Days
from bayes_heat.events.observed_waves import detector_for
from bayes_heat.simulation.covariate_paths import ClimateSpec
from benchmarks._records import Station, benchmark_stations, on_all_cores, study_options

WAVE = bh.Wave(above="p85", night_above="p85", min_days=3)
COPIES, _PATHS, _HELD_OUT, _MAX_FITTED = 200, 2000, 25, 80


def ranks(simulated: np.ndarray, observed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The share of the first axis that lies below, with ties split at random."""
    return (simulated < observed).mean(axis=0) + (simulated == observed).mean(axis=0) * rng.random(np.shape(observed))


def whole_record(fit: bh.Fit, rng: np.random.Generator) -> dict[str, float]:
    replicas = replicate_record(fit, COPIES, WAVE)
    (days, longest), (real_days, real_longest) = (
        [found[name].to_numpy() for name in ("wave_days", "longest_wave")]
        for found in (replicas.statistics, replicas.observed)
    )
    return {
        "ratio": days.sum(axis=1).mean() / max(real_days.sum(), 1),
        "cover": np.mean(np.abs(ranks(days, real_days, rng) - 0.5) < 0.45),
        "rank of longest": float(ranks(longest.max(axis=1), real_longest.max(), rng)),
        "divergences": fit.diagnostics.divergences,
        "converged": fit.diagnostics.converged,
    }


def held_out(record: bh.Record, model: bh.Generator, rng: np.random.Generator) -> dict[str, float]:
    """The baseline shifts past maxima and minima, each by its own predicted warming."""
    early, late = split_record(record, _HELD_OUT, _MAX_FITTED, {}, model)
    fit, detector = model.fit(early, cores=1, random_seed=1), detector_for(WAVE, early)
    observed = [late.season_days(index, with_nights=True) for index in range(_HELD_OUT)]

    def wave_days(days: Days) -> np.ndarray:
        return days.seen_in(observed[np.searchsorted(late.years, days.year)]).wave_statistics(detector)["wave_days"]

    def of_past(maxima: np.ndarray, minima: np.ndarray, season: Days) -> np.ndarray:
        width = np.minimum(np.arange(len(season.dates)), maxima.shape[1] - 1)
        return wave_days(replace(season, values=maxima[:, width], nights=minima[:, width]))

    seed = rng.integers(2**32)  # the same for both, so that days and nights share their place in the doubt on warming
    shifted = (shifted_seasons(data, late, np.random.default_rng(seed)) for data in (early, early.nights))
    forecasts = {
        "model": Simulator.from_fit(fit, ClimateSpec(scenario="ssp245", years=late.years), cores=1).paths(
            wave_days, _PATHS, -np.inf
        ),
        "shifted": [of_past(*parts) for parts in zip(*shifted, observed, strict=True)],
        "climatology": [of_past(early.values, early.nights.values, season) for season in observed],
    }
    truth = np.concatenate([wave_days(season) for season in observed])
    scores = {name: crps(np.array(found), truth).mean() for name, found in forecasts.items()}
    result = {f"skill, {name}": 1 - scores[name] / scores["climatology"] for name in ("model", "shifted")}
    for name in ("model", "shifted"):
        result[f"held-out cover, {name}"] = np.mean(
            np.abs(ranks(np.transpose(forecasts[name]), truth, rng) - 0.5) < 0.45
        )
    return result


def score(model_name: str, station: Station) -> dict[str, float]:
    """It is empty for a station without minima."""
    record = station.read()
    if "tmin" not in record.variables:
        return {}
    model, rng = bh.read_model(model_name).model, np.random.default_rng(station.number)
    scores = whole_record(model.fit(bh.hot_spells(record), cores=1, random_seed=1), rng)
    try:
        return scores | held_out(record, model, rng)
    except bh.InputError as error:
        print(f"{station.name} is not backtested: {error}")
        return scores


if __name__ == "__main__":
    options = study_options(__doc__, "day_night")
    stations = benchmark_stations(options.part)
    rows = zip(stations, on_all_cores(partial(score, options.model), stations), strict=True)
    table = pd.DataFrame.from_dict({station.name: row for station, row in rows if row}, orient="index")
    if options.out:
        table.to_csv(options.out)
    longest = table.pop("rank of longest")
    print(f"{len(table)} stations. Simulated over observed wave days, median: {table.pop('ratio').median():.3f}")
    above, under = np.mean(longest > 0.95), np.mean(longest < 0.05)
    print(f"The longest wave is above 95% of its copies at {above:.1%} of stations, and under 5% at {under:.1%}.")
    print(
        f"Stations with divergences: {(table.pop('divergences') > 0).sum()}.",
        table.agg(["mean", "median"]).T.round(3),
        sep="\n",
    )
