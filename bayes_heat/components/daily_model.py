"""The generator that makes every day of the season."""

from dataclasses import field

from bayes_heat.components.daily_autoregression import DailyAutoregression
from bayes_heat.components.generator import Generator
from bayes_heat.inference.component import Component
from bayes_heat.inference.specification import CHECKED_BY_OWNER


class DailyModel(Generator):
    """Every day of the season, for heat waves that are defined by days below the threshold of the spells.

    ``climate`` is filled, with ``LocalClimate``, only if a formula uses a local mean.
    """

    _needed = ("daily",)
    _makes_every_day = True
    daily: Component | None = field(default=DailyAutoregression(), metadata=CHECKED_BY_OWNER)
