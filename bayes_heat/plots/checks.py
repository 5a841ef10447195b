"""Pictures of checks and backtests."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayes_heat._errors import InputError, unknown
from bayes_heat._types import Array
from bayes_heat.analysis.backtest import PIT_BINS, Backtest
from bayes_heat.analysis.checks import Check
from bayes_heat.inference.diagnostics import LEAST_ESS, MOST_R_HAT
from bayes_heat.plots.style import BLUE, GREY, INK, RED, SERIES, SKY, axes, finish
from bayes_heat.simulation.bands import STATISTICS


def plot_check(check: Check, ax: Axes | None) -> Axes:
    pictures = {"predictive": _predictive, "uniform": _uniform, "residuals": _residuals, "sampler": _sampler}
    return pictures[check._picture](check, axes(ax))


def plot_checks(checks: list[Check], where: Any) -> Array:
    rows = -(-len(checks) // 3)
    if where is None:
        import matplotlib.pyplot as plt

        where = plt.subplots(rows, 3, figsize=(11, 2.8 * rows), layout="constrained")[1]
    elif isinstance(where, Axes) and (place := where.get_subplotspec()):
        where.remove()
        where = place.subgridspec(rows, 3).subplots()
    panels = np.asarray(where, dtype=object)
    if panels.size < len(checks):
        raise InputError(
            f"There are {len(checks)} checks and {panels.size} axes. Give as many, one to divide, or none."
        )
    for ax in panels.flat[len(checks) :]:
        ax.set_visible(False)
    for check, ax in zip(checks, panels.flat, strict=False):
        plot_check(check, ax)
    return panels


def _sampler(check: Check, ax: Axes) -> Axes:
    ax.plot(check.table["ess_bulk"], check.table["r_hat"], "o", color=BLUE if check.passed else RED, label="parameters")
    ax.axhline(MOST_R_HAT, color=GREY, linestyle="--", label="limits")
    ax.axvline(LEAST_ESS, color=GREY, linestyle="--")
    return finish(ax, "Effective draws", "R-hat", legend="above")


def _predictive(check: Check, ax: Axes) -> Axes:
    simulated = check.table["simulated"]
    ax.hist(
        simulated[np.isfinite(simulated)].clip(upper=simulated.quantile(0.995)),
        30,
        color=SKY,
        label="simulated records",
    )
    ax.axvline(check.table["observed"].iloc[0], color=INK if check.passed else RED, linewidth=2, label="the record")
    return finish(ax, check.name, "Records", legend="above")


def _uniform(check: Check, ax: Axes) -> Axes:
    table = check.table
    ax.fill_between(table["mean"], table["q05"], table["q95"], color=SKY, alpha=0.4, linewidth=0, label="90% band")
    ax.plot(table["mean"], table["observed"], color=INK, label="observed")
    return finish(ax, "Uniform quantile", "Observed quantile")


def _residuals(check: Check, ax: Axes) -> Axes:
    ax.axhspan(-1.645, 1.645, color=SKY, alpha=0.3, linewidth=0, label="90% band")
    ax.plot(check.table.index, check.table["residual"], "o", color=INK, markersize=3)
    return finish(ax, str(check.table.index.name), "Residual (standard deviations)", legend="above")


def plot_pit(result: Backtest, statistic: str, ax: Axes | None) -> Axes:
    histograms = result.pit_histograms()
    if statistic not in (known := histograms.index.unique("statistic")):
        raise unknown("statistic", statistic, known)
    ax, counts = axes(ax), histograms.loc[statistic]
    for method, colour in zip(("model", "shifted", "climatology"), SERIES, strict=False):
        ax.stairs(counts.loc[method], np.linspace(0, 1, PIT_BINS + 1), color=colour, linewidth=2, label=method)
    ax.axhline(counts.to_numpy().mean(), color=GREY, linestyle="--", label="calibrated")
    return finish(ax, f"{STATISTICS[statistic].label}: place in the predicted law", "Seasons", result.warnings, "above")


def plot_prior_and_posterior(prior: tuple[float, ...], draws: pd.Series, label: str, ax: Axes | None = None) -> Axes:
    """For a normal prior."""
    ax, (centre, spread) = axes(ax), prior
    x = np.linspace(min(centre - 3 * spread, draws.min()), max(centre + 3 * spread, draws.max()), 100)
    ax.hist(draws, 30, density=True, color=SKY, label="with the record (posterior)")
    ax.plot(
        x,
        np.exp(-(((x - centre) / spread) ** 2) / 2) / (spread * np.sqrt(2 * np.pi)),
        color=BLUE,
        label="before it (prior)",
    )
    return finish(ax, label, "Density", legend="above")
