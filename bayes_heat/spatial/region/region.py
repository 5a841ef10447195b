"""The seasons of a region's sites, and how widespread its heat waves have been."""

import hashlib
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bayes_heat.base.errors import BayesHeatWarning, InputError, listed
from bayes_heat.base.types import Array
from bayes_heat.data.calendar import time_index
from bayes_heat.data.readers.read import read
from bayes_heat.data.season import PEAK, Season, resolve_season
from bayes_heat.data.sites import Sites, require_some
from bayes_heat.data.sphere import unit_vectors
from bayes_heat.data.tail import Tail
from bayes_heat.events.detector import Detector
from bayes_heat.events.observed_waves import detector_for, fitted_days_in_waves
from bayes_heat.events.runs import spell_statistics
from bayes_heat.events.spells import Spells, hot_spells
from bayes_heat.events.wave import Wave

_LEAST_COVER = 0.5  # of the region; a season with less of it observed has no extent
_ROUNDING = 1e-4  # sums of many weights miss a share by about this much

type Weights = str | Mapping[str, float] | pd.Series | None

_LATTICE_SIDE = 400
_LEAST_PLACES = 3


@dataclass(frozen=True, eq=False)
class Region:
    """``spells`` holds each distinct record once. ``original`` names the one that each site has."""

    sites: Sites
    spells: Mapping[str, Spells]
    original: Mapping[str, str]
    site_weights: pd.Series
    weighted_by: str
    failures: Mapping[str, str]
    _detectors: dict[Wave, dict[str, Detector]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, sites: Sites, weights: Weights, usable: Callable[[Spells], Spells], **options: Any) -> "Region":
        """``options`` go to ``hot_spells``. ``usable`` raises for a site that cannot be fitted."""
        given, weighted_by = site_weights(sites, weights)
        options["season"], calendar = _common_season(sites, options)
        spells: dict[str, Spells] = {}
        by_content: dict[Any, str] = {}
        original, failures = {}, dict(sites.failures)
        for site, record in sites.items():
            try:
                if record.calendar != calendar:
                    raise InputError(f"Its calendar is {record.calendar}, and that of most sites is {calendar}.")
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", BayesHeatWarning)  # the table of sites holds them
                    found = usable(hot_spells(record, **options))
            except InputError as error:
                failures[site] = str(error)
                continue
            content = hashlib.sha256(found.years.tobytes() + found.readings.values.round(3).tobytes()).digest()
            original[site] = by_content.setdefault(content, site)
            spells.setdefault(original[site], found)
        require_some(spells, failures)
        return cls(sites, spells, original, given, weighted_by, failures)

    def without(self, failures: Mapping[str, str]) -> "Region":
        lost = {site: failures[first] for site, first in self.original.items() if first in failures}
        spells = {site: data for site, data in self.spells.items() if site not in failures}
        require_some(spells, lost)
        original = {site: first for site, first in self.original.items() if site not in lost}
        return replace(self, spells=spells, original=original, failures={**self.failures, **lost})

    @property
    def first(self) -> Spells:
        """One site's data, for what all have in common: the season, the calendar and the tail."""
        return next(iter(self.spells.values()))

    @cached_property
    def weights(self) -> Array:
        """Of the distinct records. They add up to 1."""
        weights = self.site_weights[list(self.original)].groupby(self.original).sum()[list(self.spells)].to_numpy()
        if not weights.any():
            raise InputError("Every site that can be used has a weight of 0. Correct the weights.")
        return weights / weights.sum()

    @property
    def row_of_each_site(self) -> list[int]:
        """In the arrays that are by distinct record."""
        rows = {site: row for row, site in enumerate(self.spells)}
        return [rows[first] for first in self.original.values()]

    @cached_property
    def years(self) -> Array:
        return np.unique(np.concatenate([data.years for data in self.spells.values()]))

    @cached_property
    def dates(self) -> Array:
        """By (year, day)."""
        return self.first.season.days(self.years, self.first.record.calendar)[0]

    def aligned(self, tables: Mapping[str, Array], missing: Any) -> Array:
        """From each site's table by (season, day or 1) to one by (site, year, day or 1)."""
        first = next(iter(tables.values()))
        found = np.full((len(tables), len(self.years), self.dates.shape[1] if first.shape[1] > 1 else 1), missing)
        for row, (site, table) in zip(found, tables.items(), strict=True):
            row[np.searchsorted(self.years, self.spells[site].years), : table.shape[1]] = table
        return found

    @cached_property
    def observed(self) -> Array:
        """By (site, year, day)."""
        return self.aligned({site: data.observed for site, data in self.spells.items()}, False)

    @cached_property
    def cover(self) -> Array:
        """The share of the region that has a reading, by (year, day)."""
        return np.einsum("s,syd->yd", self.weights, self.observed)

    @cached_property
    def is_covered(self) -> Array:
        """Whether enough of the region was observed in each year."""
        return np.median(self.cover, axis=1) >= min(_LEAST_COVER, np.median(self.cover, axis=1).max()) - _ROUNDING

    def detectors(self, wave: Wave) -> dict[str, Detector]:
        """Percentiles are each site's own."""
        if wave not in self._detectors:
            self._detectors[wave] = {site: detector_for(wave, data) for site, data in self.spells.items()}
        return self._detectors[wave]

    def in_waves(self, wave: Wave) -> Array:
        """By (site, year, day)."""
        detectors = self.detectors(wave)
        return self.aligned({site: fitted_days_in_waves(detectors[site], d) for site, d in self.spells.items()}, False)

    def extent(self, wave: Wave) -> Array:
        """By (year, day): the share in a wave, of the sites that were observed on that day."""
        inside = self.in_waves(wave) & self.observed
        return np.einsum("s,syd->yd", self.weights, inside) / np.maximum(self.cover, _ROUNDING)

    def by_season(self, wave: Wave, share: float) -> pd.DataFrame:
        """The statistics of each season."""
        inside, extent = self.in_waves(wave), self.extent(wave)
        hot = self.aligned({site: data.hot for site, data in self.spells.items()}, False)
        present = self.weights[:, None] * self.observed.any(axis=2)
        present /= np.maximum(present.sum(axis=0), _ROUNDING)
        means = {name: (values * present).sum(axis=0) for name, values in site_statistics(hot, inside).items()}
        table = pd.DataFrame(extent_statistics(extent, share) | means, pd.Index(self.years, name="year"))
        return table[self.is_covered].reindex(table.index)


def checked_share(share: float) -> float:
    if isinstance(share, bool) or not isinstance(share, int | float | np.number) or not 0 < share <= 1:
        raise InputError(f"The share of the region must be above 0 and at most 1, like 0.5 for half, not {share!r}.")
    return float(share)


def is_widespread(extent: Array, share: float) -> Array:
    return extent >= checked_share(share) * (1 - _ROUNDING)


def extent_statistics(extent: Array, share: float) -> dict[str, Array]:
    """From the share of the region that is in a wave on each day (the last axis)."""
    marks = is_widespread(extent, share).reshape(-1, extent.shape[-1]).astype(np.float32)
    days, _, longest, _ = spell_statistics(marks, 0.5)
    largest = np.minimum(extent.max(axis=-1).astype(float), 1).round(5)
    found = {"widespread_days": days, "longest_widespread": longest, "largest_extent": largest}
    return {name: values.reshape(extent.shape[:-1]) for name, values in found.items()}


def site_statistics(hot: Array, in_waves: Array) -> dict[str, Array]:
    """From marks on the days (the last axis)."""
    return {
        "hot_days": hot.sum(axis=-1, dtype=np.int16),
        "waves": in_waves[..., 0] + (in_waves[..., 1:] > in_waves[..., :-1]).sum(axis=-1, dtype=np.int16),
        "wave_days": in_waves.sum(axis=-1, dtype=np.int16),
    }


def _common_season(sites: Sites, options: Mapping[str, Any]) -> tuple[str, str]:
    """And the calendar. A season that goes by the temperatures goes by those of the region's mean."""
    every = sites.to_field()
    if options.get("season") not in (None, PEAK, "year", "summer"):
        return str(Season.parse(options["season"])), every.calendar
    mean = read(pd.Series(every.mean_anomaly, time_index(every.days, every.calendar)), units="C")
    tail = Tail.parse(options.get("tail", "upper"))
    return str(resolve_season(options.get("season"), mean, options.get("years"), tail)), every.calendar


def site_weights(sites: Sites, weights: Weights) -> tuple[pd.Series, str]:
    """A weight for each site, and what they are shares of. By default the area of a grid, and else the sites."""
    weights = ("area" if sites.is_grid else "equal") if weights is None else weights
    if isinstance(weights, str) and weights == "equal":
        return pd.Series(1.0, list(sites)), "sites"
    if isinstance(weights, str) and weights == "area" and weights not in sites.table:
        sites.require_places("Weights by area need")
        lat, lon = sites.table["lat"].to_numpy(), sites.table["lon"].to_numpy()
        return pd.Series(np.cos(np.radians(lat)) if sites.is_grid else _nearest_area(lat, lon), list(sites)), "area"
    found = sites.column(weights) if isinstance(weights, str) else pd.Series(weights).rename(index=str)
    found = pd.to_numeric(found, errors="coerce").reindex(list(sites))
    if len(unusable := found.index[~(found >= 0) | np.isinf(found)]) or not found.any():
        raise InputError(f"Weights are numbers from 0 up, and not all 0. Correct those of {listed(unusable) or 'all'}.")
    return found.astype(float), weights if isinstance(weights, str) else "weight"


def _nearest_area(lat: Array, lon: Array) -> Array:
    """The area that is nearest to each station, out to the usual distance between stations."""
    places, place_of, copies = np.unique(np.c_[lat, lon], axis=0, return_inverse=True, return_counts=True)
    if len(places) < _LEAST_PLACES:
        return 1 / copies[place_of]
    lat, lon = places[:, 0], (places[:, 1] - places[0, 1] + 180) % 360 - 180
    tree = KDTree(unit_vectors(lat, lon))
    reach = float(np.median(tree.query(tree.data, [2])[0]))  # in radians
    margins = np.degrees(reach) * np.array([1, 1 / np.cos(np.radians(np.abs(lat).max()))])
    axes = (np.linspace(a.min() - m, a.max() + m, _LATTICE_SIDE) for a, m in zip((lat, lon), margins, strict=True))
    north, east = (axis.ravel() for axis in np.meshgrid(*axes))
    away, nearest = tree.query(unit_vectors(north, east))
    area = np.bincount(nearest, np.cos(np.radians(north)) * (away <= reach), len(places))
    return (area / copies)[place_of]
