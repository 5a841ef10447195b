"""All that is said of the run of days above one threshold that the record ends with."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bayes_heat.answers.simulated import USUAL, each_climate
from bayes_heat.answers.simulator import Simulator
from bayes_heat.answers.statistics import Definitions
from bayes_heat.data.calendar import iso_dates
from bayes_heat.events.days import Days
from bayes_heat.events.threshold import Threshold
from bayes_heat.in_progress.outlook import Outlook
from bayes_heat.in_progress.rarity import longest_run_above, rarity
from bayes_heat.in_progress.so_far import Run, SeasonSoFar, Standing

_DECIMALS = 4


@dataclass(frozen=True, eq=False)
class CurrentRun:
    """``continues`` holds the chances of 1, 2, ... more days. ``rarity`` and ``standings`` are by length and peak."""

    threshold: Threshold
    run: Run
    continues: list[float]
    rarity: dict[str, dict[str, Any]]
    standings: dict[str, Standing]


def current_runs(
    thresholds: Sequence[Threshold],
    so_far: SeasonSoFar,
    simulator: Simulator,
    definitions: Definitions,
    outlook: Outlook,
    completed: Days,
) -> list[CurrentRun | None]:
    """For each threshold. None if the last day does not pass it."""
    distinct = [threshold for place, threshold in enumerate(thresholds) if threshold not in thresholds[:place]]
    runs = [(threshold, run) for threshold in distinct if (run := so_far.run(threshold)) is not None]
    lengths = [longest_run_above(threshold, definitions) for threshold, _ in runs]
    peak = definitions["season_max"]
    climates = list(each_climate(simulator, [*lengths, peak], USUAL)) if runs else []
    days_seen = len(so_far.days().dates)
    found = []
    for (threshold, run), length in zip(runs, lengths, strict=True):
        continues = outlook.above(threshold.boundary, definitions.data).continues(completed, days_seen)
        how_rare = {
            "length": rarity(climates, length, run.days),
            "peak": rarity(climates, peak, definitions.least(peak, run.peak)),
        }
        found.append(CurrentRun(threshold, run, continues.tolist(), how_rare, so_far.standings(run, threshold)))
    return [next((run for run in found if run.threshold == threshold), None) for threshold in thresholds]


def run_as_dict(current: CurrentRun | None, calendar: str) -> dict[str, Any]:
    """As ``now.json`` has it."""
    if current is None:
        return {"run": None, "continues": [], "rarity": None, "record": None}
    run = current.run
    return {
        "run": {"start": iso_dates(run.start, calendar)[0], "days": run.days, "peak": round(run.peak, _DECIMALS)},
        "continues": [round(chance, _DECIMALS) for chance in current.continues],
        "rarity": current.rarity,
        "record": {name: standing._asdict() for name, standing in current.standings.items()},
    }
