"""How far does the seed move an answer? Two stations are fitted with six seeds, and asked for a level of 2050."""

from itertools import product

import pandas as pd

import bayes_heat as bh
from benchmarks._records import DATA, on_all_cores

STATIONS = ("paris", "fort_collins")
SEEDS = range(1, 7)


def hottest_day_in_100_seasons(case: tuple[str, int]) -> dict[str, float]:
    station, seed = case
    spells = bh.hot_spells(bh.read(DATA / "stations" / f"{station}.csv"), season="auto")
    fit = bh.default_model().fit(spells, cores=1, random_seed=seed)
    level = fit.ask("season_max", year=2050, period=100).to_pandas().iloc[-1]
    return {**level[["value", "q05", "q95", "mc_error"]], "step of the record": spells.resolution}


if __name__ == "__main__":
    cases = list(product(STATIONS, SEEDS))
    table = pd.DataFrame(on_all_cores(hottest_day_in_100_seasons, cases), pd.MultiIndex.from_tuples(cases))
    print(table.round(2).to_string())
    by_station = table[["value", "q05", "q95"]].groupby(level=0)
    print(f"From the lowest to the highest, °C:\n{(by_station.max() - by_station.min()).round(2)}")
