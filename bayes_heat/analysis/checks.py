"""One check's verdict, and a set of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_heat._display import Described, Facts
from bayes_heat._errors import unknown
from bayes_heat._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Check(Described):
    """A verdict, the numbers behind it, and what to try if it failed."""

    name: str
    passed: bool
    text: str
    advice: str
    table: pd.DataFrame
    _picture: str

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        from bayes_heat.plots.checks import plot_check

        return plot_check(self, ax)

    @property
    def verdict(self) -> str:
        return "passed" if self.passed else "FAILED"

    @property
    def detail(self) -> str:
        return self.text if self.passed else f"{self.text} {self.advice}"

    def _facts(self) -> Facts:
        return [(self.name, f"{self.verdict}. {self.detail}")]


@dataclass(frozen=True, eq=False, repr=False)
class Checks(Described):
    """Made by ``Fit.check``. Loop over it, or take one by name."""

    _checks: list[Check]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self)

    def __iter__(self) -> Iterator[Check]:
        return iter(self._checks)

    def __getitem__(self, name: str) -> Check:
        by_name = {check.name: check for check in self}
        if name not in by_name:
            raise unknown("check", name, by_name)
        return by_name[name]

    def to_pandas(self) -> pd.DataFrame:
        return pd.DataFrame(
            [(c.name, c.passed, c.text, c.advice) for c in self], columns=["name", "passed", "text", "advice"]
        )

    def plot(self, ax: "Axes | Array | None" = None) -> Array:
        """One panel for each check; ``ax`` is an array of as many axes, or one to divide."""
        from bayes_heat.plots.checks import plot_checks

        return plot_checks(self._checks, ax)

    def _facts(self) -> Facts:
        return [fact for check in self for fact in check._facts()]


def predictive_check(name: str, observed: float, simulated: Array, advice: str) -> Check:
    low, high = np.quantile(simulated, [0.025, 0.975], method="inverted_cdf")
    passed = bool(low <= observed <= high)
    place = "inside" if passed else "outside"
    text = f"The observed {observed:.4g} lies {place} the 95% band of simulated records, {low:.4g} to {high:.4g}."
    return Check(name, passed, text, advice, pd.DataFrame({"simulated": simulated, "observed": observed}), "predictive")
