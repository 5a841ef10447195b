"""How often does ``run`` advise a longer season? Each of the 124 stations is fitted on its default season."""

from functools import partial

import pandas as pd

import bayes_heat as bh
from bayes_heat.checks.outside_season import cut_wave_warnings
from bayes_heat.events.auto_season import YEAR_TO_HOLD
from benchmarks._records import Station, benchmark_stations, on_all_cores, study_options

_SAMPLING = {"draws": 200, "tune": 200, "chains": 2, "cores": 1, "random_seed": 1}


def advice(season: str, station: Station) -> dict[str, float]:
    """The three warnings that end with that advice, for the default wave and scenario."""
    spells = bh.hot_spells(station.read(), season=season)
    fit = bh.default_model().fit(spells, **_SAMPLING)
    when = {"scenario": "ssp245", "years": [int(spells.years[-1]), 2030, YEAR_TO_HOLD]}
    outside = fit.outside_season(**when)
    bands = fit.simulate(**when, cores=1, random_seed=1).waves(bh.Wave()).bands()
    warnings = {
        "hot days outside": outside.warnings,
        "the record's longest wave is cut": cut_wave_warnings(bh.Wave(), spells),
        "simulated waves fill the season": bands.warnings,
    }
    advised = {cause: any("longer season" in text for text in texts) for cause, texts in warnings.items()}
    about = {"days": spells.season_lengths.max(), "share outside": outside.to_pandas()["share"].max()}
    return about | advised | {"any": any(advised.values())}


if __name__ == "__main__":
    options = study_options(__doc__, season="auto")
    stations = benchmark_stations(options.part)
    table = pd.DataFrame(on_all_cores(partial(advice, options.season), stations), [one.name for one in stations])
    if options.out:
        table.to_csv(options.out)
    print(table[["days", "share outside"]].describe().round(3).to_string())
    print(f"Of {len(table)} stations, so many are told to fit a longer season:")
    print(table.select_dtypes(bool).sum().to_string())
