"""Do learnt priors help a record of 15 seasons? Each of the 124 stations is fitted with them, and with wide ones.

The trials are those of ``benchmarks.backtest``, so a station's priors were learnt without it. ``benchmarks.answer_cover
--seasons 15`` tells whether the narrower intervals still hold a known truth.
"""

import numpy as np
import pandas as pd

import bayes_heat as bh
from benchmarks._held_out import RIVALS, Trial, calibration, loss_against, refitted, with_places
from benchmarks._records import benchmark_stations, on_all_cores, study_options
from benchmarks.weather_priors import with_wide_priors

_SEASONS, _PERIOD = 15, 50
_NINETY_PERCENT = 1.645  # standard errors


def interval_width(fit: bh.Fit) -> float:
    """Of the hottest day that comes once in 50 seasons, in the last fitted year."""
    seasons = fit.simulate(years=fit.data.years[-1], cores=1, random_seed=fit.random_seed)
    level = seasons.return_levels(_PERIOD, draws=200).to_pandas().iloc[0]
    return float(level["q95"] - level["q05"])


def score(trial: Trial) -> pd.DataFrame:
    learnt = trial.fit(bh.default_model())
    wide = refitted(learnt, with_wide_priors(bh.default_model()))
    fits = {"learnt": learnt, "wide": wide}
    return pd.concat(
        trial.scores(name, trial.simulated(fit)).assign(width=interval_width(fit)) for name, fit in fits.items()
    )


if __name__ == "__main__":
    options = study_options(__doc__)
    scores = pd.concat(on_all_cores(score, [Trial(station, _SEASONS) for station in benchmark_stations(options.part)]))
    if options.out:
        scores.to_csv(options.out, index=False)
    widths = scores.pivot_table("width", "station", "method")
    logs = np.log(widths["learnt"] / widths["wide"])
    low, ratio, high = np.exp(logs.mean() + _NINETY_PERCENT * logs.sem() * np.array([-1, 0, 1]))
    print(f"Median widths in °C: {widths.median().round(2).to_dict()}")
    print(f"Learnt over wide: {ratio:.3f} ({low:.3f}-{high:.3f}), and narrower at {(logs < 0).mean():.0%} of stations.")
    scores = with_places(scores[scores["statistic"].isin(RIVALS)]).reset_index(drop=True)
    print(scores.groupby(["statistic", "method"]).apply(calibration).to_string())
    print("Loss with learnt priors, above that with wide ones, %")
    print(scores.groupby("statistic").apply(loss_against, "learnt", "wide").to_string())
