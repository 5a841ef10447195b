"""Why a band is as wide as it is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_heat.answers.simulated import Simulated, Size, each_climate
from bayes_heat.answers.simulator import Simulator
from bayes_heat.answers.statistics import Measure
from bayes_heat.base.display import Table
from bayes_heat.base.types import Array
from bayes_heat.data.warming import OBSERVED
from bayes_heat.simulation.climates import Climates, Member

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
    simulator: Simulator, climates: Iterable[Simulated], statistics: Sequence[Measure], size: Size
) -> list[Uncertainty]:
    """``climates`` are the simulator's own seasons.

    The share of global warming is what goes when every draw takes the scenario's best estimate.
    """
    members = simulator.climates.members
    courses = dict.fromkeys(member.drivers for member in members)
    requests = [replace(course.request, years=course.years, middle_path=True) for course in courses]
    middle = replace(simulator, climates=Climates.of(simulator.fit, requests, simulator.climates.noise))
    uncertain = [place for place, member in enumerate(members) if _has_a_range(member)]

    def parts(simulated: Iterable[Simulated]) -> Array:
        """By (climate, statistic, part)."""
        return np.array([[seasons[statistic].variance_parts() for statistic in statistics] for seasons in simulated])

    weather, between_draws = np.moveaxis(parts(climates), -1, 0)
    parameters = between_draws.copy()
    if uncertain:
        parameters[uncertain] = parts(each_climate(middle.take(uncertain), statistics, size))[..., 1]
    warming = np.maximum(between_draws - parameters, 0)
    found = []
    for column, statistic in enumerate(statistics):
        sources = {"weather": weather, "parameters": parameters, "global_warming": warming}
        variances = pd.DataFrame({name: values[:, column] for name, values in sources.items()})
        total = variances.sum(axis=1)
        rows = variances.div(total, axis=0).assign(sd=np.sqrt(total)).to_dict("records")
        table = simulator.climates.table([row] for row in rows)
        found.append(Uncertainty(table, statistic.label, simulator.warnings_for([statistic])))
    return found


def _has_a_range(member: Member) -> bool:
    """Of global warming. The past, a level of warming and a user's own path have none."""
    return isinstance(member.drivers.request.scenario, str) and not member.scenario.startswith(OBSERVED)
