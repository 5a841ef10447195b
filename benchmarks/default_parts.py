"""Does each part of the default model earn its place? Held-out seasons are scored with it, and without it.

The trials are those of ``benchmarks.backtest``. ``--part 0`` takes only the half of the stations that may be tuned on.
"""

from dataclasses import replace

import pandas as pd

import bayes_heat as bh
from benchmarks._held_out import FITTED, RIVALS, Trial, loss_against, refitted, with_places
from benchmarks._records import benchmark_stations, on_all_cores, study_options

# The slot and the settings that take each part out.
WITHOUT = {
    "skew": ("climate", {"skewed": False}),
    "own pace": ("climate", {"own_pace": False}),
    "resampled margin": ("daily", {"resampled": False}),
}


def score(trial: Trial) -> pd.DataFrame:
    whole = trial.fit(bh.default_model())
    model = whole.model
    scores = [trial.scores("model", trial.simulated(whole))]
    for part, (slot, settings) in WITHOUT.items():
        simpler = replace(model, **{slot: replace(model.slots[slot], **settings)})
        fit = refitted(whole, simpler)
        scores.append(trial.scores(part, trial.simulated(fit)))
    return pd.concat(scores)


def report(scores: pd.DataFrame) -> None:
    cases = with_places(scores[scores["statistic"].isin(RIVALS)]).groupby(["fitted", "statistic"])
    print("Loss without each part, above that with it, %")
    print(pd.concat({part: cases.apply(loss_against, part, "model") for part in WITHOUT}).to_string())


if __name__ == "__main__":
    options = study_options(__doc__)
    trials = [Trial(station, fitted) for station in benchmark_stations(options.part) for fitted in FITTED]
    scores = pd.concat(on_all_cores(score, trials), ignore_index=True)
    if options.out:
        scores.to_csv(options.out, index=False)
    report(scores)
