"""Credible bands and chances, from several simulated seasons for each posterior draw."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import betaincinv

from bayes_heat._display import Described, Facts, Table, year_spans
from bayes_heat._errors import InputError
from bayes_heat._jit import jit
from bayes_heat._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


KEYS = ["scenario", "year", "statistic", "kind"]
QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
_LEVELS = np.array(list(QUANTILES.values()))


class Statistic(NamedTuple):
    label: str
    units: str

    @property
    def is_temperature(self) -> bool:
        return self.units == "°C"


STATISTICS = {
    "hot_days": Statistic("Hot days", "days"),
    "spells": Statistic("Hot spells", "a season"),
    "longest_spell": Statistic("Longest spell", "days"),
    "season_max": Statistic("Hottest day", "°C"),
    "waves": Statistic("Heat waves", "a season"),
    "wave_days": Statistic("Days in heat waves", "days"),
    "longest_wave": Statistic("Longest heat wave", "days"),
    "wave_excess": Statistic("Excess heat in waves", "°C·days"),
    "mean_wave_length": Statistic("Mean length of heat waves", "days"),
    "wave_peak": Statistic("Hottest day in a heat wave", "°C"),
    "wave_hot_days": Statistic("Hot days in heat waves", "days"),
    "largest_excess": Statistic("Largest excess of one wave", "°C·days"),
    "wave_mean": Statistic("Mean of the waves' means", "°C"),
    "wave_amplitude": Statistic("Hottest day of the hottest wave", "°C"),
    "wave_magnitude": Statistic("Largest magnitude of a wave", "HWMId"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Bands(Described):
    """Equal-tailed quantiles of each statistic by scenario and year.

    ``kind`` is ``season`` for what one season may bring, and ``expected`` for the credible band of the
    long-run mean. ``extrapolated`` marks years whose covariates lie outside the fitted range.
    """

    _table: pd.DataFrame
    observed: pd.DataFrame
    warnings: list[str]
    cold: bool = False

    @classmethod
    def join(cls, bands: Iterable["Bands"]) -> "Bands":
        """Put the bands of several scenarios in one table and one plot."""
        parts = list(bands)
        table = pd.concat(part._table for part in parts).drop_duplicates(KEYS).reset_index(drop=True)
        return cls(
            table,
            parts[0].observed,
            list(dict.fromkeys(text for part in parts for text in part.warnings)),
            parts[0].cold,
        )

    @property
    def main_scenario(self) -> str:
        """The one that plots shade and sentences quote: ssp245 if it is here, or else the last."""
        scenarios = list(self._table["scenario"].unique())
        return "ssp245" if "ssp245" in scenarios else str(scenarios[-1])

    def to_pandas(self) -> pd.DataFrame:
        return self._table.copy()

    def to_xarray(self) -> xr.Dataset:
        """One variable for each statistic, by (scenario, year, kind, quantile)."""
        table = self._table.set_index(KEYS)[list(QUANTILES)].rename(columns=QUANTILES)
        dataset = table.rename_axis(columns="quantile").stack().unstack("statistic").to_xarray()
        return dataset.assign({name: v.assign_attrs(units=STATISTICS[name].units) for name, v in dataset.items()})

    def plot(self, ax: "Axes | None" = None, *, statistic: str | None = None, units: str = "C") -> "Axes":
        """Draw one statistic (by default days in waves, or hot days) with the observed seasons; ``units`` may be F."""
        from bayes_heat.plots.bands import plot_bands

        return plot_bands(self, statistic or ("wave_days" if "wave_days" in self.observed else "hot_days"), ax, units)

    def _facts(self) -> Facts:
        table = self._table
        facts = [("years", year_spans(table["year"].unique()))]
        last = table[(table["year"] == table["year"].max()) & (table["kind"] == "season")]
        for (scenario, year), rows in last.groupby(["scenario", "year"], sort=False):
            facts.append((f"{year}, {scenario}", "one season: median (90% interval)"))
            facts += [(f"  {r.statistic}", f"{r.q50:.3g} ({r.q05:.3g} to {r.q95:.3g})") for r in rows.itertuples()]
        return facts + [("warning", text) for text in self.warnings]


@dataclass(frozen=True, eq=False, repr=False)
class Chances(Table):
    """The chance of an event in each season, with its 90% credible interval, and its return period in seasons.

    Where no simulated season held the event, ``is_bound`` is true: the chance is then an upper bound
    (95%), and the return period a lower one.
    """

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        from bayes_heat.plots.bands import plot_chances

        return plot_chances(self, ax)


@dataclass(frozen=True, eq=False, repr=False)
class ReturnLevels(Table):
    """The temperature in °C that a season passes with a chance of one in ``period``: median and 90% interval."""

    def plot(self, ax: "Axes | None" = None, *, units: str = "C", observed: pd.Series | None = None) -> "Axes":
        """Against the period for up to four years, and else against the year; ``observed`` adds maxima by year."""
        from bayes_heat.plots.extremes import plot_return_levels

        return plot_return_levels(self, ax, units, observed)


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(Table):
    """Shares of the variance of one season's value, and its standard deviation ``sd``.

    ``parameters`` is what the record leaves unknown, local drift included; ``global_warming`` is the
    scenario's own range.
    """

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        from bayes_heat.plots.bands import plot_uncertainty

        return plot_uncertainty(self, ax)


def checked_periods(periods: Iterable[float] | float) -> Array:
    chosen = np.array(list(periods) if isinstance(periods, Iterable) else [periods])
    if not len(chosen) or chosen.dtype.kind not in "iuf" or not (chosen > 1).all():
        raise InputError(f"Return periods must be numbers of seasons above 1, like (10, 100), not {periods!r}.")
    return chosen


def interval(draws: Array) -> dict[str, Array]:
    """Over the first axis. No value is interpolated, so infinite draws keep their place."""
    quantiles = np.quantile(draws, [0.05, 0.5, 0.95], axis=0, method="inverted_cdf")
    return dict(zip(("q05", "q50", "q95"), quantiles, strict=True))


def level_rows(maxima: Array, periods: Array) -> dict[str, Array]:
    """From season maxima by (draw, replicate)."""
    levels = interval(np.quantile(maxima, 1 - 1 / periods, axis=1, method="inverted_cdf").T)
    return {"period": periods} | {name: np.where(level == -np.inf, np.nan, level) for name, level in levels.items()}


def band_rows(values: Array) -> Array:
    """From (statistic, draw, year, replicate) to quantiles by (statistic and kind, quantile)."""
    seasons = np.sort(values.reshape(len(values), -1))
    samples = (
        sample for pair in zip(seasons, values, strict=True) for sample in (pair[0], np.sort(long_run_means(pair[1])))
    )
    rows = np.array([_quantiles(ordered[: np.searchsorted(ordered, np.nan)]) for ordered in samples])
    return np.where(rows == -np.inf, np.nan, rows)


def _quantiles(ordered: Array) -> Array:
    return ordered[np.ceil(_LEVELS * len(ordered)).astype(int) - 1] if len(ordered) else _LEVELS * np.nan


def long_run_means(table: Array) -> Array:
    """Each draw's mean over the seasons in which the statistic exists, less the scatter that weather adds.

    A mean of few seasons is noisy, which would widen the credible band. The noise is known from the
    scatter within draws, so the means are drawn together until only the variance between draws is left.
    """
    means, _, noise = _means_and_noise(table)
    total = means.var(ddof=1) if len(means) and np.isfinite(noise) else 0
    if not 0 < total < np.inf:
        return means
    return means.mean() + (means - means.mean()) * np.sqrt(_between_draws(total, noise, len(means)) / total)


def variance_parts(table: Array) -> tuple[float, float]:
    """From (draw, replicate) to the variance of seasons within a draw, and of the draws' long-run means."""
    means, weather, noise = _means_and_noise(table.reshape(len(table), 1, -1))
    return (weather, max(means.var(ddof=1) - noise, 0)) if len(means) else (np.nan, np.nan)


@jit
def _means_and_noise(table: Array) -> tuple[Array, float, float]:
    """From (draw, year, replicate): the means of draws, the variance of weather, and that left in a mean."""
    means, usable, weather, noise = np.empty(len(table)), 0, 0.0, 0.0
    for draw in range(len(table)):
        total, seasons, scatter, freedom = 0.0, 0, 0.0, 0
        for year in range(table.shape[1]):
            count, summed, squares = 0, 0.0, 0.0
            for replicate in range(table.shape[2]):
                exists = table[draw, year, replicate] > -np.inf
                value = table[draw, year, replicate] if exists else 0.0
                count, summed, squares = count + exists, summed + value, squares + value * value
            total, seasons = total + summed, seasons + count
            scatter, freedom = scatter + squares - summed * summed / max(count, 1), freedom + max(count - 1, 0)
        if freedom:
            means[usable], usable = total / seasons, usable + 1
            weather, noise = weather + scatter / freedom, noise + scatter / freedom / seasons
    if usable < len(table) / 2:
        return means[:0], np.nan, np.nan
    return means[:usable], weather / usable, noise / usable


def _between_draws(total: float, noise: float, draws: int) -> float:
    """Never less than its own Monte Carlo error, below which it cannot be resolved."""
    return max(total - noise, total * np.sqrt(2 / (draws - 1)))


def chance_row(happened: Array) -> dict[str, float]:
    """From (draw, replicate) to the mean chance, and quantiles of the beta law with the draws' mean and variance."""
    shares, seasons = happened.mean(axis=1), happened.size
    chance = float(shares.mean())
    bound = 1 - 0.05 ** (1 / seasons)
    if chance in (0, 1):
        low, high = (0.0, bound) if chance == 0 else (1 - bound, 1.0)
    else:
        noise = np.mean(shares * (1 - shares)) / (happened.shape[1] - 1)
        variance = _between_draws(shares.var(ddof=1), noise, len(shares)) + chance * (1 - chance) / seasons
        weight = max(chance * (1 - chance) / variance - 1, 1e-3)
        low, high = betaincinv(chance * weight, (1 - chance) * weight, [0.05, 0.95])
    reported = chance or bound
    return {"chance": reported, "q05": low, "q95": high, "return_period": 1 / reported, "is_bound": chance == 0}
