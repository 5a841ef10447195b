"""Does the threshold of the spells change the answer about a wave above a higher level?

The wave is the longest run above the 95th percentile that two or more of the record's seasons hold.
"""

import numpy as np

import bayes_heat as bh
from bayes_heat.events.observed_waves import detector_for, fitted_season_statistics
from benchmarks._records import Station, benchmark_stations, on_all_cores

_SAMPLING = {"draws": 200, "tune": 200, "chains": 2, "cores": 1, "random_seed": 1}  # enough for a mean chance


def return_period(record: bh.Record, threshold: str) -> float:
    spells = bh.hot_spells(record, threshold=threshold)
    runs = bh.Wave(above="p95", min_days=1)
    days = int(fitted_season_statistics(detector_for(runs, spells), spells)["longest_wave"].nlargest(2).iloc[-1])
    seasons = bh.default_model().fit(spells, **_SAMPLING).simulate(years=spells.years[-1], cores=1, random_seed=1)
    return seasons.waves(runs).chance("longest_wave", at_least=days, replicates=500).to_pandas()["return_period"].item()


def ratio_of_periods(station: Station) -> float:
    record = station.read()
    return return_period(record, "p80") / return_period(record, "p90")


if __name__ == "__main__":
    ratios = np.array(on_all_cores(ratio_of_periods, benchmark_stations()))
    factors = np.maximum(ratios, 1 / ratios)
    print(f"Under a factor of two at {np.mean(factors < 2):.1%} of stations.")
    print(f"The median factor is {np.median(factors):.2f}, and the largest {factors.max():.2f}.")
