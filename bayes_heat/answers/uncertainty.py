"""Why a band is as wide as it is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_heat.answers.samples import Samples
from bayes_heat.answers.simulator import Simulator
from bayes_heat.answers.statistics import Measure
from bayes_heat.base.display import Table
from bayes_heat.base.types import Array
from bayes_heat.simulation.climates import Climates

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(Table):
    """Shares of the variance of one season's value, and its standard deviation ``sd``.

    ``parameters`` is what the record leaves unknown, local drift included; ``global_warming`` is the
    scenario's own range.
    """

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the shares as stacked bars.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from bayes_heat.answers.plots import plot_uncertainty

        return plot_uncertainty(self, ax)


def split_variance(
    simulator: Simulator, statistics: Sequence[Measure], draws: int, replicates: int
) -> list[Uncertainty]:
    """The share of global warming is what goes when every draw takes the scenario's best estimate."""
    fit, climates = simulator.fit, simulator.climates
    courses = dict.fromkeys(member.drivers for member in climates.members)
    requests = [replace(course.request, years=course.years, middle_path=True) for course in courses]
    middle = replace(simulator, climates=Climates.of(fit, requests, climates.noise))

    def parts(one: Simulator) -> Array:
        """By (statistic, part, climate)."""
        by_climate = one.summarise(
            statistics, draws, replicates, lambda found: list(map(Samples.variance_parts, found))
        )
        return np.moveaxis(np.array(by_climate), 0, -1)

    found = []
    for statistic, (weather, between), (_, parameters) in zip(statistics, parts(simulator), parts(middle), strict=True):
        warming = np.maximum(between - parameters, 0)
        variances = pd.DataFrame({"weather": weather, "parameters": parameters, "global_warming": warming})
        total = variances.sum(axis=1)
        rows = variances.div(total, axis=0).assign(sd=np.sqrt(total)).to_dict("records")
        found.append(
            Uncertainty(climates.table([row] for row in rows), statistic.label, simulator.warnings_for([statistic]))
        )
    return found
