"""Saves a small fit of each kind in the current format version. Files of earlier versions stay as they are."""

from functools import cache
from pathlib import Path

import bayes_heat as bh
from bayes_heat.inference.saving import FORMAT_VERSION
from benchmarks._fields import simulated_field
from tests.helpers import weather

FOLDER = Path(__file__).with_name("fits")


@cache
def kinds():
    record = bh.read(weather(20, first=2001, decimals=0), units="C")
    spells = bh.hot_spells(record, season="06-01:08-31")
    return {
        "default": (bh.HotSpellModel(), spells),
        "abaurrea2007": (bh.read_model("abaurrea2007").model, spells),
        "furrer2010": (bh.read_model("furrer2010").model, spells),
        "daily": (bh.DailyModel(), spells),
        "runs": (bh.StretchedRuns(), spells),
        "point_process": (bh.PointProcessGEV(location="~ gmst"), spells),
        "maxima": (bh.GEV(), bh.block_maxima(record)),
        "field": (
            bh.PooledGP(trend="~ gmst"),
            bh.field_extremes(simulated_field(4, 50, 0)[["tasmax"]], threshold="p80"),
        ),
    }


if __name__ == "__main__":
    for name, (model, data) in kinds().items():
        if not (path := FOLDER / f"{name}-v{FORMAT_VERSION}.nc").exists():
            model.fit(data, draws=20, chains=2, random_seed=1).save(path)
