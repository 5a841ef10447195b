"""Return levels, upper bounds, attribution and the choice of a threshold."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayes_heat.answers.levels import ReturnLevels
from bayes_heat.answers.plots import plot_return_levels
from bayes_heat.base.errors import unknown
from bayes_heat.base.plot_style import BLUE, GREEN, GREY, INK, RED, SKY, axes, finish
from bayes_heat.base.units import in_units
from bayes_heat.extremes.attribution import Attribution
from bayes_heat.extremes.classical import GumbelOrGEV
from bayes_heat.extremes.return_levels import UpperBound, return_levels
from bayes_heat.extremes.threshold_choice import ThresholdChoice

CURVE_PERIODS = np.geomspace(1.2, 1000, 24)
_LEAST_SHOWN = 0.001  # of a probability
_QUANTITIES = {
    "mean_excess": ("Mean excess of peaks", "°C of excess"),
    "shape": ("Shape", ""),
    "modified_scale": ("Modified scale", "°C of excess"),
    "extremal_index": ("Extremal index", ""),
    "dispersion": ("Variance of counts over their mean", ""),
}


def plot_attribution(result: Attribution, ax: Axes | None, units: str | None) -> Axes:
    now = float(result.fit.data.covariates.gmst.at(np.array([result.year]))[0])
    parts = [return_levels(result.fit, CURVE_PERIODS, years=result.year, warming=round(w, 2)) for w in (0.0, now)]
    both = ReturnLevels(pd.concat(part.to_pandas() for part in parts), "", result.warnings)
    ax = axes(ax)
    ax.axhline(in_units(result.value, "°C", units)[0], color=RED, linestyle="--", label="the event")
    return plot_return_levels(both, ax, units, None)


def plot_upper_bound(result: UpperBound, ax: Axes | None, units: str | None) -> Axes:
    ax, row = axes(ax), result.to_pandas().iloc[-1]
    draws, label = in_units(np.sort(result.draws[:, -1]), "°C", units)
    shown = np.isfinite(draws) & (np.arange(len(draws)) < 0.99 * len(draws)) & (draws < draws[0] + 30)
    unbounded = f"{row['p_unbounded']:.3f}" if row["p_unbounded"] >= _LEAST_SHOWN else f"under {_LEAST_SHOWN}"
    name = f"{row['year']}; the probability of no bound is {unbounded}"
    ax.plot(draws[shown], np.arange(shown.sum()) / len(draws), color=BLUE, label=name)
    ax.set_ylim(0, 1)
    return finish(ax, f"Temperature ({label})", "Probability that the bound is lower", result.warnings, "lower right")


def plot_shape(result: GumbelOrGEV, ax: Axes | None) -> Axes:
    ax = axes(ax)
    ax.hist(result.fit.draws["gev.shape"], 40, density=True, color=SKY, label="posterior")
    ax.axvline(0, color=INK, label="Gumbel")
    for row, colour in zip(result.to_pandas().iloc[2:].itertuples(), (RED, GREEN), strict=True):
        ax.axvline(row.shape, color=colour, linestyle="--", label=row.estimate.removeprefix("GEV, "))
    return finish(ax, "Shape", "Density", result.warnings)


def plot_threshold_choice(choice: ThresholdChoice, quantity: str, ax: Axes | None, units: str | None) -> Axes:
    if quantity not in _QUANTITIES:
        raise unknown("quantity", quantity, _QUANTITIES)
    ax, table, (name, own_units) = axes(ax), choice.to_pandas(), _QUANTITIES[quantity]
    thresholds, label = in_units(table["threshold"], "°C", units)
    ax.axvspan(*in_units(np.array(choice.suggested), "°C", units)[0], color=SKY, alpha=0.2, label="suggested")
    errors = in_units(1.645 * table[f"{quantity}_se"], own_units, units)[0] if f"{quantity}_se" in table else None
    values = in_units(table[quantity], own_units, units)[0]
    ax.errorbar(
        thresholds,
        values,
        errors,
        fmt="o",
        color=BLUE,
        ecolor=GREY,
        markersize=4,
        label=None if errors is None else "with 90% interval",
    )
    return finish(ax, f"Threshold ({label})", f"{name} ({label})" if own_units else name, legend="above")
