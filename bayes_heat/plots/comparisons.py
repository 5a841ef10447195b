"""The record beside what the model expects of it."""

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayes_heat.analysis.comparisons import Comparison
from bayes_heat.plots.style import BLUE, GREY, INK, SERIES, SKY, axes, finish, in_units


def plot_comparison(comparison: Comparison, ax: Axes | None, units: str) -> Axes:
    ax, table, warnings = axes(ax), comparison.to_pandas(), comparison.warnings
    if comparison.kind == "spells":
        _histogram(ax, table.set_index("spells"), log=False)
        return finish(ax, "Spells in a season", "Seasons", warnings, "upper right")
    if comparison.kind == "lengths":
        _histogram(ax, table.set_index("days"), log=True)
        return finish(ax, "Length (days)", "Spells", warnings, "upper right")
    table, label = in_units(table, "°C", units)
    if comparison.kind == "next_day":
        _quartiles(ax, table)
        return finish(ax, f"The day before ({label})", f"The next day of the spell ({label})", warnings)
    _quantiles(ax, table)
    return finish(ax, f"Model's quantile ({label})", f"Observed quantile ({label})", warnings)


def _histogram(ax: Axes, table: pd.DataFrame, *, log: bool) -> None:
    ax.bar(table.index, table["observed"], color="#c9c9c9", label="observed")
    ax.vlines(table.index, table["q05"], table["q95"], color=BLUE)
    ax.plot(table.index, table["mean"], "o", color=BLUE, markersize=3, label="model, with 90% interval")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if log:
        ax.set_yscale("symlog", linthresh=1, linscale=0.4)
        ax.yaxis.set_major_formatter("{x:g}")
    ax.set_ylim(0, table[["observed", "q95"]].to_numpy().max() * (3 if log else 1.25))  # with room for the legend


def _quantiles(ax: Axes, table: pd.DataFrame) -> None:
    ax.fill_between(table["mean"], table["q05"], table["q95"], color=SKY, alpha=0.4, linewidth=0, label="model, 90%")
    ax.plot(table["mean"], table["mean"], color=BLUE, linewidth=1)
    shown = table.round(2).drop_duplicates(["mean", "observed"])
    ax.plot(shown["mean"], shown["observed"], ".", color=INK, markersize=3, label="observed")


def _quartiles(ax: Axes, table: pd.DataFrame) -> None:
    before = table["previous"]
    ax.fill_between(before, table["fitted_q25"], table["fitted_q75"], color=SKY, alpha=0.4, linewidth=0)
    ax.plot(before, table["fitted_q50"], color=BLUE, label="model: median and quartiles")
    ax.vlines(before, table["q25"], table["q75"], color=GREY)
    ax.plot(before, table["q50"], "o", color=INK, markersize=4, label="observed")


def plot_run_lengths(table: pd.DataFrame, warnings: list[str], ax: Axes | None, units: str) -> Axes:
    ax = axes(ax)
    for (threshold, rows), colour in zip(table.groupby("threshold", sort=False), cycle(SERIES)):
        ax.fill_between(rows["days"], rows["q05"], rows["q95"], color=colour, alpha=0.2, linewidth=0)
        ax.plot(
            rows["days"], rows["expected"], color=colour, label="{:.1f} {}".format(*in_units(threshold, "°C", units))
        )
        ax.plot(rows["days"], rows["observed"].where(rows["observed"] > 0), "o", color=colour, markersize=3)
    ax.set_yscale("log")
    ax.set_ylim(bottom=0.1)
    ax.yaxis.set_major_formatter("{x:g}")
    return finish(ax, "Length (days)", "Runs: observed (dots) and 90% band", warnings, "upper right")
