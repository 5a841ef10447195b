"""Are the outlooks of ``now`` right? Every hot day of the last ten seasons is replayed, from a fit of the 80 before.

``--part 0`` or ``--part 1`` takes every second station.
"""

from functools import partial

import numpy as np
import pandas as pd

import bayes_heat as bh
from bayes_heat.answers.in_progress import Outlook
from bayes_heat.answers.simulated import Simulator
from bayes_heat.answers.statistics import Definitions
from bayes_heat.checks.backtest import split_record
from bayes_heat.events.days import Days
from bayes_heat.simulation.covariate_paths import ClimateSpec
from benchmarks._records import Station, benchmark_stations, on_all_cores, study_options

AHEAD, STATISTICS = (1, 3, 7), ("hot_days", "longest_spell", "season_max", "waves", "wave_days")
_SIMULATED_DAYS, _RESAMPLES, _MIN_RUNS = 2_300_000, 500, 200  # a quarter of the seasons that a user gets


def replay(season: Days, outlook: Outlook) -> list[dict]:
    """``constant`` is from the station's own chance that a hot day is followed by another."""
    is_hot, rows = np.r_[season.values > outlook.boundary, np.zeros(max(AHEAD), dtype=bool)], []
    for seen in np.flatnonzero(is_hot) + 1:
        completed = outlook.completed(season.only(season.dates < season.dates[0] + seen))
        chances = np.nan_to_num(outlook.continues(completed, seen))  # here, a run ends with the season
        rows += [
            {
                "question": f"{days} more",
                "chance": chances[days - 1],
                "constant": outlook.share_going_on**days * (seen + days <= len(season.dates)),
                "happened": float(is_hot[seen : seen + days].all()),
            }
            for days in AHEAD
            if not np.isnan(season.values[seen : seen + days]).any()
        ]
    return rows


def cover(season: Days, outlook: Outlook, definitions: Definitions, rng: np.random.Generator) -> list[dict]:
    completed, rows = outlook.completed(season.only(season.dates < np.median(season.dates))), []
    for name in STATISTICS:
        simulated, observed = (definitions[name].read(days) for days in (completed, season))
        rank = (simulated < observed).mean() + rng.random() * (simulated == observed).mean()
        rows.append({"question": name, "happened": float(0.05 < rank < 0.95)})
    return rows


def reliability(rows: pd.DataFrame, rng: np.random.Generator) -> pd.Series:
    seasons = (
        rows.assign(miss=rows["happened"] - rows["chance"]).groupby(["station", "year"])["miss"].agg(["sum", "size"])
    )
    sums = seasons.to_numpy()[rng.integers(len(seasons), size=(_RESAMPLES, len(seasons)))].sum(axis=1)
    return pd.Series(
        {"runs": len(rows), **rows[["chance", "happened"]].mean(), "error": np.std(sums[:, 0] / sums[:, 1])}
    )


def report(table: pd.DataFrame) -> None:
    rng, runs = np.random.default_rng(0), table.dropna(subset="chance")
    bins = runs.groupby(["question", (10 * runs["chance"]).astype(int)]).apply(reliability, rng)
    print(bins[bins["runs"] >= _MIN_RUNS].round(3).to_string())
    brier = runs[["chance", "constant"]].sub(runs["happened"], axis=0) ** 2
    print("Brier score", brier.groupby(runs["question"]).mean().round(4).to_string(), sep="\n")
    print(
        "Cover", table[table["chance"].isna()].groupby("question")["happened"].agg(["mean", "size"]).round(3), sep="\n"
    )


def score(model_name: str, station: Station) -> pd.DataFrame:
    model, rng = bh.read_model(model_name).model, np.random.default_rng(station.number)
    early, late = split_record(station.read(), 10, 80, {}, model)
    fit = model.fit(early, draws=250, tune=250, chains=2, cores=1, random_seed=1)
    definitions = Definitions.from_fit(model, early, bh.Wave())
    rows = []
    for place, year in enumerate(late.years):
        simulator = Simulator.from_fit(fit, ClimateSpec(scenario="ssp245", years=year), cores=1)
        outlook = Outlook.from_simulator(simulator, early.threshold.boundary, _SIMULATED_DAYS)
        days = late.season_days(place)
        rows += [row | {"year": year} for row in replay(days, outlook) + cover(days, outlook, definitions, rng)]
    return pd.DataFrame(rows).assign(station=station.name)


if __name__ == "__main__":
    options = study_options(__doc__)
    table = pd.concat(on_all_cores(partial(score, options.model), benchmark_stations(options.part)), ignore_index=True)
    if options.out:
        table.to_csv(options.out, index=False)
    report(table)
