"""All that is said of the run of days above one threshold that the record ends with."""

from dataclasses import dataclass
from typing import Any

from bayes_heat.answers.simulator import Simulator
from bayes_heat.answers.statistics import Definitions
from bayes_heat.data.calendar import iso_dates
from bayes_heat.events.days import Days
from bayes_heat.events.threshold import Threshold
from bayes_heat.in_progress.outlook import Outlook
from bayes_heat.in_progress.rarity import rarity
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

    @classmethod
    def above(
        cls,
        threshold: Threshold,
        so_far: SeasonSoFar,
        simulator: Simulator,
        definitions: Definitions,
        outlook: Outlook,
        completed: Days,
    ) -> "CurrentRun | None":
        """None if the last day does not pass the threshold."""
        run = so_far.run(threshold)
        if run is None:
            return None
        days_seen = len(so_far.days().dates)
        continues = outlook.above(threshold.boundary, definitions.data).continues(completed, days_seen)
        how_rare = rarity(simulator, definitions, threshold, run)
        return cls(threshold, run, continues.tolist(), how_rare, so_far.standings(run, threshold))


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
