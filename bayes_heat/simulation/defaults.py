"""What a fit remembers of the run that made it, so that later questions mean the same."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from bayes_heat.data.sources import Scenario
from bayes_heat.events.wave import Wave
from bayes_heat.inference.posterior import Posterior, run_options_of


@dataclass(frozen=True, eq=False)
class Defaults:
    """Those of ``run``, for a fit that no run made."""

    wave: Wave | None = None
    scenario: Scenario = "ssp245"
    hold: Mapping[str, float] = field(default_factory=dict)
    now: int | None = None
    tropical_night: str | float | None = None
    cooling_base: str | float | None = None

    @classmethod
    def of(cls, fit: Posterior) -> "Defaults":
        return cls.from_dict(run_options_of(fit))

    @classmethod
    def from_dict(cls, options: Mapping[str, Any]) -> "Defaults":
        saved = dict(options)
        if saved.get("wave"):
            saved["wave"] = Wave(**saved["wave"])
        if isinstance(path := saved.get("scenario"), Mapping):
            saved["scenario"] = pd.Series(path["warming"], path["years"], name=path["name"])
        return cls(**saved)

    def to_dict(self) -> dict[str, Any]:
        plain = asdict(self) | {"hold": {name: float(value) for name, value in self.hold.items()}}
        if isinstance(path := self.scenario, pd.Series):
            plain["scenario"] = {"name": path.name, "years": path.index.tolist(), "warming": path.tolist()}
        return plain
