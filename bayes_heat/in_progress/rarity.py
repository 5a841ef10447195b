"""How rare a run is already, and what warming did to it."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayes_heat.answers.attribution import ratio_interval
from bayes_heat.answers.simulator import FIRST_REPLICATES, Simulator
from bayes_heat.answers.statistics import Definitions
from bayes_heat.base.intervals import interval
from bayes_heat.base.types import Array
from bayes_heat.events.days import Days
from bayes_heat.events.threshold import Threshold
from bayes_heat.in_progress.so_far import Run

_DRAWS, _TILTED_REPLICATES = 200, 1500
_ENOUGH_EVENTS = 5 * _DRAWS


def rarity(simulator: Simulator, definitions: Definitions, threshold: Threshold, run: Run) -> dict[str, dict[str, Any]]:
    """The simulator's climates are the season's own and, if the model has one, the same without warming."""

    def longest_run(days: Days) -> Array:
        return days.remembered(Days.spell_statistics, threshold.boundary)["longest_spell"]

    length = replace(definitions["longest_spell"], read=longest_run, lowest_needed=threshold.boundary)
    measures = [length, definitions["season_max"]]
    leasts = [float(run.days), definitions.least(measures[1], run.peak)]
    plain, tilted, found = simulator.samples(measures, _DRAWS, FIRST_REPLICATES), None, {}
    for place, (name, least) in enumerate(zip(("length", "peak"), leasts, strict=True)):
        climates = plain
        if min(samples[place].chance(least).events for samples in plain) < _ENOUGH_EVENTS:
            climates = tilted = tilted or simulator.tilted().samples(measures, _DRAWS, _TILTED_REPLICATES)
        actual, *natural = (samples[place] for samples in climates)
        chance = actual.chance(least).row()
        ratio: dict[str, Any]
        change: dict[str, Any]
        ratio = change = dict.fromkeys(("q50", "q05", "q95"), np.nan)
        if natural and not chance["is_bound"]:
            ratio = ratio_interval(actual.ratio(natural[0], least))
            change = interval(actual.gain(natural[0], least, in_days=name == "length"))
        parts = {"chance": chance | {"q50": chance["chance"]}, "ratio": ratio, "change": change}
        found[name] = {
            key: {"value": float(part["q50"]), "q05": float(part["q05"]), "q95": float(part["q95"])}
            for key, part in parts.items()
        }
        found[name]["chance"]["is_bound"] = bool(chance["is_bound"])
    return found
