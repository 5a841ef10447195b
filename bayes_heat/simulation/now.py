"""The year that results call now."""

import datetime
from collections.abc import Mapping
from typing import Any

from bayes_heat.base.errors import InputError, require_count
from bayes_heat.base.messages import option
from bayes_heat.data.warming import LAST_SCENARIO_YEAR
from bayes_heat.events.season_days import SeasonDays
from bayes_heat.inference.specification import Specification


def year_called_now(
    model: Specification,
    data: SeasonDays,
    given: int | None = None,
    until: int = LAST_SCENARIO_YEAR,
    held: Mapping[str, Any] | None = None,
) -> int:
    """By default the calendar's, but no later than ``until``, or than the user's covariates that are not held."""
    first = int(data.years[0])
    if given is not None:
        require_count(option("now"), given, 0)
        if not first <= given <= until:
            raise InputError(
                f"{option('now')} must lie between the first season, {first}, and the last year projected, {until}."
            )
        return int(given)
    used = {name for part in model.components for name in part.covariates} - set(held or ())
    ends = [data.covariates.last_year_of(name) for name in used & data.covariates.series.keys()]
    return max(int(min(datetime.date.today().year, until, *ends)), first)
