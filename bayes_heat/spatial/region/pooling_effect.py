"""How far pooling moves a site's answers from those of its own record, and the notices that say so."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_heat.answers.bands import HEADLINE_YEAR
from bayes_heat.base.display import counted
from bayes_heat.base.errors import listed
from bayes_heat.base.messages import Message, difference, typed
from bayes_heat.base.types import Array
from bayes_heat.data.tail import Tail
from bayes_heat.data.warming import DEFAULT_SCENARIO, scenario_in_words
from bayes_heat.events.days import Days
from bayes_heat.generators.generator import as_generator
from bayes_heat.generators.noise import Noise
from bayes_heat.inference.posterior import Posterior, spells_of, thinned_fit, with_run_notices
from bayes_heat.simulation.climates import Climates
from bayes_heat.simulation.drivers import Request
from bayes_heat.simulation.engine import Engine

_DRAWS, _REPLICATES = 1000, 8
_PERIOD = 50  # seasons
# Smaller changes than these would hardly show in the digits of an answer.
_NOTABLE_SHARE, _NOTABLE_DEGREES = 0.05, 0.5
_CLIMATE = f"In {HEADLINE_YEAR} under {scenario_in_words(DEFAULT_SCENARIO)}"
_CURE = Message("For each site's own answer, fit with {}.", typed("--no-pooled", "pooled=False"))


class PoolingEffect(NamedTuple):
    """The pooled fit against the separate one, in the headline year. These are columns of the table of sites."""

    pooling_moves_hot_days: float  # as a share of their mean
    pooling_moves_level: float  # the hottest day that comes once in so many seasons, in °C


NO_EFFECT = PoolingEffect(0.0, 0.0)


def pooling_effect(alone: Posterior, pooled: Posterior) -> PoolingEffect:
    """Both have the same weather, and a pooled draw is the separate one moved, so few seasons are enough."""
    days_alone, level_alone = _hot_days_and_level(alone)
    days_pooled, level_pooled = _hot_days_and_level(pooled)
    share = days_pooled / days_alone - 1 if days_alone else 0.0
    return PoolingEffect(round(share, 3), round(level_pooled - level_alone, 2))


def _hot_days_and_level(fit: Posterior) -> tuple[float, float]:
    fit, data = thinned_fit(fit, _DRAWS), spells_of(fit)

    def read(days: Days) -> Array:
        found = days.spell_statistics(data.threshold.boundary)
        return np.array([found["hot_days"], days.by_season.max(axis=1)])

    climates = Climates.of(fit, [Request(scenario=DEFAULT_SCENARIO, years=HEADLINE_YEAR)], Noise(fit.random_seed))
    engine = Engine(fit, as_generator(fit.model).mixture, climates, np.arange(_DRAWS), _REPLICATES, True, cores=1)
    ((hot_days, hottest),) = engine.each_climate(read, np.asarray)
    return float(hot_days.mean()), float(data.tail.celsius(np.quantile(hottest, 1 - 1 / _PERIOD)))


def with_pooling_notices[T: Posterior](fits: Mapping[str, T], table: pd.DataFrame) -> dict[str, T]:
    """The fit of each site that was moved says so in its answers."""
    found = dict(fits)
    for row in _moved(table).to_dict("records"):
        if (site := row["site"]) in fits:
            found[site] = with_run_notices(fits[site], [_notice(row, fits[site].data.tail)])
    return found


def pooling_warnings(table: pd.DataFrame, tail: Tail) -> list[str]:
    """For the region as a whole."""
    moved = _moved(table)["site"]
    if moved.empty:
        return []
    change = Message(
        "{}, the mean number of hot days moves by over {:.0%}, or the {}-season hottest day by over {}.",
        _CLIMATE,
        _NOTABLE_SHARE,
        _PERIOD,
        difference(_NOTABLE_DEGREES),
    )
    text = "Pooling moves the answers of {} ({}) from those of their own records. {} Each change is in {}. {}"
    sites, table_name = counted(len(moved), "site"), typed("sites.csv", "the fit's table of sites")
    return [Message(text, sites, listed(moved, 5), tail.worded(change), table_name, _CURE, kind="pooling")]


def _moved(table: pd.DataFrame) -> pd.DataFrame:
    """A fit in format 3 has no such columns."""
    days, level = (table.get(name, pd.Series(0.0, table.index)).astype(float).abs() for name in PoolingEffect._fields)
    return table[(days > _NOTABLE_SHARE) | (level > _NOTABLE_DEGREES)]


def _notice(row: Mapping[Any, Any], tail: Tail) -> str:
    text = (
        "This site's warming and tail are pooled with its neighbours'. {}, that changes its mean number of hot days by "
        "{hot_days:+.0%}, and its {}-season hottest day by {level}. {}"
    )
    fields = {"hot_days": row["pooling_moves_hot_days"], "level": difference(row["pooling_moves_level"], "+.1f")}
    return tail.worded(Message(text, _CLIMATE, _PERIOD, _CURE, kind="pooling", fields=fields))
