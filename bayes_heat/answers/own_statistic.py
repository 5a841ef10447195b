"""A statistic that a user writes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayes_heat.base.errors import InputError, listed
from bayes_heat.base.types import Array
from bayes_heat.data.calendar import time_index
from bayes_heat.events.days import Days

_CURE = "Reduce over day and keep the other dimensions, like days.tmax.max('day')."
_CURE_IN_A_REGION = "Reduce over day and site, like days.tmax.max('day').weighted(days.weight).mean('site')."


@dataclass(frozen=True)
class Statistic:
    """One number for each season. It is accepted wherever the name of a statistic is.

    Simulated days are not rounded, and the record's are. A built-in level is moved to between two of the record's
    readings. To match it in a record of whole degrees, write ``days.tmax > 35.5`` for "above 35".

    Parameters
    ----------
    name
        As results will call it.
    function
        Takes an ``xarray.Dataset`` of many seasons in °C: ``tmax`` or whichever variable was fitted, and ``tmin`` and
        ``tmean`` if nights were. The dimension ``day`` holds the dates. It returns a DataArray without that dimension.
        Missing days of the record are NaN. For a region there is also the dimension ``site``, with each site's share of
        the region as ``weight``, and the function reduces over both.
    units
        For tables and plots.

    Examples
    --------
    >>> import bayes_heat as bh
    >>> hottest_week = bh.Statistic("hottest_week", lambda days: days.tmax.rolling(day=7).mean().max("day"), "°C")
    >>> hottest_week.name
    'hottest_week'
    """

    name: str
    function: Callable[[xr.Dataset], xr.DataArray]
    units: str = ""

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name and callable(self.function)):
            raise InputError("A Statistic takes a name and then a function, like Statistic('mean', my_function).")


def as_dataset(celsius: Mapping[str, Array], dims: tuple[str, ...], days: Days) -> xr.Dataset:
    """What a user's function is given, from the temperatures of each variable on these days."""
    dates = time_index(days.dates, days.calendar)
    variables = {name: (dims, values, {"units": "degC"}) for name, values in celsius.items()}
    return xr.Dataset(variables, {"day": ("day", dates), "date": ("day", dates)})


def read_own(statistic: Statistic, seasons: xr.Dataset) -> Array:
    """By season."""
    count = seasons.sizes["season"]
    cure = _CURE_IN_A_REGION if "site" in seasons.dims else _CURE
    try:
        found = statistic.function(seasons)
    except (AttributeError, KeyError, ValueError, TypeError, IndexError) as error:
        raise InputError(
            f"The function of '{statistic.name}' failed: {error}. It is given {listed(seasons.data_vars)}, with "
            f"the dimensions {' and '.join(map(str, seasons.dims))}. {cure}"
        ) from error
    if isinstance(found, xr.Dataset) and len(found) == 1:
        (found,) = found.values()
    if getattr(found, "dims", ("season",)) != ("season",) or np.shape(found) != (count,):
        shape = dict(found.sizes) if hasattr(found, "sizes") else np.shape(found)
        raise InputError(
            f"The function of '{statistic.name}' must give one number for each season, but gave a "
            f"{type(found).__name__} of the shape {shape}. {cure}"
        )
    if np.asarray(found).dtype.kind not in "biuf":
        raise InputError(f"The function of '{statistic.name}' must give numbers, not {np.asarray(found).dtype}.")
    return np.asarray(found, dtype=float)
