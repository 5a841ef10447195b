"""The picture of an answer."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayes_heat.answers.statistics import STATISTICS
from bayes_heat.base.plot_style import GREY, SERIES, SKY, axes, finish, with_unit

_LEGENDS = {
    "mean": "long-run mean, 90% interval",
    "season": "median season, 90% of seasons",
    "change": "change of the mean, 90% interval",
    "level": "once in {:g} seasons",
}
_OF_CHANCES = {"chance": "Chance in a season", "at_least_once": "Chance of at least once", "ratio": "Ratio of chances"}


def plot_answer(table: pd.DataFrame, quantity: str, warnings: Sequence[str], ax: Axes | None) -> Axes:
    """``table`` is of one statistic. Climates run down the side, where their names have room."""
    ax, chosen, name = axes(ax), table[table["quantity"] == quantity], table["statistic"].iloc[0]
    places = {climate: place for place, climate in enumerate(chosen["climate"].unique())}
    if quantity == "mean":
        seasons = table[table["quantity"] == "season"]
        style = {"color": SKY, "alpha": 0.5, "height": 0.3, "label": "9 seasons in 10"}
        ax.barh(seasons["climate"].map(places), seasons["q95"] - seasons["q05"], left=seasons["q05"], **style)  # type: ignore[arg-type]
        _mark_the_record(ax, table, places)
        ax.use_sticky_edges = False
    groups = chosen.groupby("at", dropna=False)
    for number, ((at, rows), colour) in enumerate(zip(groups, cycle(SERIES))):
        heights = rows["climate"].map(places) + 0.6 * (number - (len(groups) - 1) / 2) / len(groups)
        ax.hlines(heights, rows["q05"], rows["q95"].replace(np.inf, np.nan), color=colour, linewidth=2)
        ax.plot(rows["value"], heights, "o", color=colour, label=_LEGENDS.get(quantity, "at least {:g}").format(at))
    ax.set_yticks(list(places.values()), list(places), parse_math=False)
    ax.set_ylim(len(places) - 0.5, -0.5)
    label, unit = STATISTICS[name].label if name in STATISTICS else name, table["unit"].iloc[0]
    label = with_unit(label, unit)
    return finish(ax, f"{_OF_CHANCES[quantity]}: {label}" if quantity in _OF_CHANCES else label, "", warnings, "above")


def _mark_the_record(ax: Axes, table: pd.DataFrame, places: Mapping[str, int]) -> None:
    """With several sites, each has its own mark."""
    observed = table[table["quantity"] == "observed"]
    if "site" not in table:
        label = f"observed mean, {observed['climate'].iloc[0]}"
        ax.axvline(observed["value"].iloc[0], color=GREY, linestyle="--", label=label)
        return
    means = table[table["quantity"] == "mean"]
    values = means["site"].map(observed.set_index("site")["value"])
    ax.plot(values, means["climate"].map(places), "|", color=GREY, markersize=14, label="observed mean")
