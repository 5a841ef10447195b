"""How rare a run is already, and what warming did to it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_heat.answers.contrast import Contrast
from bayes_heat.answers.simulated import FOR_A_CHANCE, Simulated
from bayes_heat.answers.statistics import Definitions, Measure
from bayes_heat.base.types import Array
from bayes_heat.events.days import Days
from bayes_heat.events.threshold import Threshold

_UNKNOWN = dict.fromkeys(("q50", "q05", "q95"), np.nan)


def longest_run_above(threshold: Threshold, definitions: Definitions) -> Measure:
    def read(days: Days) -> Array:
        return days.remembered(Days.spell_statistics, threshold.boundary)["longest_spell"]

    return replace(definitions["longest_spell"], read=read, lowest_needed=threshold.boundary)


def rarity(climates: Sequence[Simulated], statistic: Measure, least: float) -> dict[str, dict[str, Any]]:
    """The climates are the season's own and, if the model has one, the same without warming."""
    ratio = change = _UNKNOWN
    chance = climates[0].chance(statistic, least, FOR_A_CHANCE).row()
    if len(climates) > 1 and not chance["is_bound"]:
        effect = Contrast(*climates).of_event(statistic, least)
        ratio, change = effect.ratio, effect.change
    of_chance = _figures(chance | {"q50": chance["chance"]}) | {"is_bound": bool(chance["is_bound"])}
    return {"chance": of_chance, "ratio": _figures(ratio), "change": _figures(change)}


def _figures(quantiles: dict[str, Any]) -> dict[str, Any]:
    return {"value": float(quantiles["q50"]), "q05": float(quantiles["q05"]), "q95": float(quantiles["q95"])}
