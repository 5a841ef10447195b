"""Saves a small fit of each new kind, or of every kind with --all. Files of earlier versions stay as they are."""

import sys
from functools import cache
from pathlib import Path

import bayes_heat as bh
from bayes_heat.inference.saving import FORMAT_VERSION
from benchmarks._fields import simulated_field
from tests.helpers import days_and_nights, travelling_weather, weather

FOLDER = Path(__file__).with_name("fits")


@cache
def kinds():
    record = bh.read(weather(20, first=2001, decimals=0), units="C")
    spells = bh.hot_spells(record, season="06-01:08-31")
    placed = bh.read(record, lat=48.8, lon=2.3)
    return {
        "default": (bh.HotSpellModel(), spells),
        "both": (bh.default_model(), bh.hot_spells(placed, season="06-01:08-31", breaks=2011)),
        "local_maxima": (bh.GEV(location="~ season_mean"), bh.block_maxima(record)),
        "abaurrea2007": (bh.read_model("abaurrea2007").model, spells),
        "furrer2010": (bh.read_model("furrer2010").model, spells),
        "daily": (bh.DailyModel(), spells),
        "day_night": (bh.DayNightModel(), bh.hot_spells(days_and_nights(20, first=2001).round(), season="06-01:08-31")),
        "runs": (bh.StretchedRuns(), spells),
        "point_process": (bh.PointProcessGEV(location="~ gmst"), spells),
        "maxima": (bh.GEV(), bh.block_maxima(record)),
        "field": (
            bh.PooledGP(trend="~ gmst"),
            bh.field_extremes(simulated_field(4, 50, 0)[["tasmax"]], threshold="p80"),
        ),
    }


def region_records():
    return travelling_weather(sites=3, years=20)


def small_fit(kind):
    if kind == "region":
        return bh.fit_region(region_records(), season="06-01:08-31", draws=20, random_seed=1)
    model, data = kinds()[kind]
    return model.fit(data, draws=20, chains=2, random_seed=1)


if __name__ == "__main__":
    for kind in [*kinds(), "region"]:
        path = FOLDER / f"{kind}-v{FORMAT_VERSION}.nc"
        is_new_kind = not any(FOLDER.glob(f"{kind}-v*.nc"))
        if not path.exists() and (is_new_kind or "--all" in sys.argv):
            small_fit(kind).save(path)
