"""How fast a place warms in a season, for each °C of global warming, in climate models."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_heat.base.types import Array
from bayes_heat.data.calendar import split_date
from bayes_heat.data.humid_heat import INDICES
from bayes_heat.data.record import Record
from bayes_heat.data.sphere import distance

ANY_PLACE = (1.3, 0.7)  # °C per °C of global warming: the mean and the standard deviation
STATION_SPREAD = 0.6  # about the warming of a known place; from benchmarks.climate_priors
_FURTHEST_KM = 1200  # from the centre of a box of land; a remote island has none
_SEASON_OF_MONTH = np.array(["DJF", "DJF", *["MAM"] * 3, *["JJA"] * 3, *["SON"] * 3, "DJF"])

# The log of the vapour pressure, per °C of global warming. Air over land gains moisture as that over the ocean does
# (Byrne and O'Gorman 2016): about 6.5% for each °C of the ocean's warming, which is slower than the globe's.
MOISTENING, _MOISTENING_SPREAD = 0.055, 0.025
ASSUMED = (
    f"The prior on this index's warming assumes that the air gains about {MOISTENING:.1%} of vapour for each °C of "
    "global warming, so that relative humidity falls a little where land warms fast. Irrigation, drought and a growing "
    "city can change that. Humidity is not simulated apart from the index."
)


def warming_prior(
    record: Record, variable: str, days: Array, station_spread: float = STATION_SPREAD
) -> tuple[float, float]:
    """The mean and standard deviation of a station's warming in °C per °C, on these days by (season, day)."""
    expected = warming_at_place(record, days)
    warming = ANY_PLACE if expected is None else (expected, station_spread)
    return index_warming(record, variable, days, *warming) if is_derivable(record, variable) else warming


def warming_at_place(record: Record, days: Array) -> float | None:
    """Of the air. It is None for a record with no place, or far from any box of land."""
    if record.lat is None or record.lon is None:
        return None
    return expected_local_warming(record.lat, record.lon, split_date(days[0], record.calendar)[1])


def expected_local_warming(lat: float, lon: float, months: Array) -> float | None:
    """For the nearest box, averaged over the months (1 to 12) of a season's days."""
    boxes = _boxes()
    away = distance(boxes["lat"].to_numpy(), boxes["lon"].to_numpy(), lat, lon)
    if away.min() > _FURTHEST_KM:
        return None
    return round(float(boxes.iloc[away.argmin()][_SEASON_OF_MONTH[months - 1]].mean()), 2)


@cache
def _boxes() -> pd.DataFrame:
    return pd.read_csv(Path(__file__).parent / "bundled" / "local_warming.csv")


def is_derivable(record: Record, variable: str) -> bool:
    return variable in INDICES and "tmax" in record.variables and bool(record.humidity.measures)


def index_warming(record: Record, variable: str, days: Array, air: float, air_spread: float) -> tuple[float, float]:
    """The mean and standard deviation in °C per °C, on these days of the record, from those of the air's warming."""
    chosen = np.isin(record.days, days)
    maxima, vapour = record.extremes[0][chosen], record.humidity.vapour_pressure(*record.extremes)[chosen]
    index = INDICES[variable]
    per_degree = np.nanmean(index(maxima + 1, vapour) - index(maxima, vapour))
    by_moisture = np.nanmean(index(maxima + 1, vapour * np.exp(MOISTENING)) - index(maxima + 1, vapour))
    spread = np.hypot(per_degree * air_spread, by_moisture * _MOISTENING_SPREAD / MOISTENING)
    return round(float(per_degree * air + by_moisture), 2), round(float(spread), 2)
