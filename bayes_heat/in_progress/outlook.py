"""The rest of a season, given its days so far.

Of many simulated seasons, those are kept whose start is most like the observed one. A regression then moves the rest of
each by what is left of the difference (Beaumont, Zhang and Balding 2002, Genetics 162, 2025-2035). The posterior draws
of the kept seasons are thereby updated too, and any generator will do.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayes_heat.answers.daily_series import series_reader
from bayes_heat.answers.simulator import Simulator
from bayes_heat.base.types import Array
from bayes_heat.events.days import Days
from bayes_heat.events.spells import Spells
from bayes_heat.inference.posterior import spells_of

DAYS_AHEAD = 14
_SIMULATED_DAYS, _KEPT_SHARE, _LEAST_KEPT = 9_200_000, 0.03, 1500
# After an unusual start, the regression must reach far. Fitted to the kept seasons alone, it would move with the seed.
_FITTED_FOR_EACH_KEPT = 5
_RECENT_DAYS, _SLOW_DAYS = 5, 20
# A cold front can end the hottest spell, so simulated seasons alone are too sure. From benchmarks.now, part 0.
_WEIGHT_OF_RECORD = 0.1


@dataclass(frozen=True, eq=False)
class Outlook:
    """``seasons`` are oriented, by (variable, day, season). Days above ``boundary`` are hot.

    ``goes_on`` is the share of the record's hot days that were followed by another.
    """

    seasons: Array
    dates: Array
    boundary: float
    goes_on: float

    @classmethod
    def of(cls, simulator: Simulator, boundary: float, simulated_days: int = _SIMULATED_DAYS) -> "Outlook":
        """For the simulator's one year."""
        dates, tail = simulator.climates.members[0].dates, simulator.fit.data.tail
        (celsius,) = simulator.paths(
            series_reader(simulator.fit), simulated_days // len(dates), -np.inf, 2 * len(dates)
        )
        return cls(tail.oriented(celsius), dates, boundary, _share_going_on(spells_of(simulator.fit), boundary))

    def above(self, boundary: float, record: Spells) -> "Outlook":
        """The same seasons, for a run above another level."""
        return replace(self, boundary=boundary, goes_on=_share_going_on(record, boundary))

    def completed(self, so_far: Days) -> Days:
        """Whole seasons that start with the observed days."""
        seen, count = (
            np.array([so_far.values] if so_far.nights is None else [so_far.values, so_far.nights]),
            len(so_far.dates),
        )
        usual, is_known = self.seasons[:, :count].mean(axis=2, keepdims=True), ~np.isnan(seen)
        observed, weights = self._features(seen[..., None], usual, is_known)
        simulated = self._features(self.seasons[:, :count], usual, is_known)[0]
        gaps = (simulated - observed) / np.maximum(simulated.std(axis=1, keepdims=True), 1e-6)
        kept = max(int(_KEPT_SHARE * gaps.shape[1]), _LEAST_KEPT)
        nearest = np.argsort(weights**2 @ gaps**2)[: _FITTED_FOR_EACH_KEPT * kept]
        gaps, rest = gaps[:, nearest].T.astype(float), self.seasons[:, count:, nearest].reshape(-1, len(nearest)).T
        slopes = np.linalg.lstsq(gaps - gaps.mean(axis=0), rest - rest.mean(axis=0), rcond=1e-3)[0]
        rest = (rest[:kept] - gaps[:kept] @ slopes).reshape(kept, len(seen), -1)
        whole = np.concatenate([np.broadcast_to(seen, (kept, *seen.shape)), rest], axis=2)
        values, *nights = (np.ascontiguousarray(part) for part in whole.swapaxes(0, 1))
        return replace(
            so_far, values=values, nights=nights[0] if nights else None, dates=self.dates, dims=("season", "day")
        )

    def continues(self, completed: Days, days_seen: int) -> Array:
        """The chances that the next 1, 2, ... days are all hot. They are NaN beyond the season's end."""
        still_hot = np.cumprod(completed.values[:, days_seen : days_seen + DAYS_AHEAD] > self.boundary, axis=1)
        by_record = self.goes_on ** np.arange(1, still_hot.shape[1] + 1)
        chances = (1 - _WEIGHT_OF_RECORD) * still_hot.mean(axis=0) + _WEIGHT_OF_RECORD * by_record
        return np.pad(chances, (0, DAYS_AHEAD - len(chances)), constant_values=np.nan)

    def _features(self, starts: Array, usual: Array, is_known: Array) -> tuple[Array, Array]:
        """By (feature, season), with the weight of each in the distance. Only days that were observed count."""
        days = (starts[0] - usual[0])[is_known[0]]
        mean = days.mean(axis=0)
        departures = days - mean
        variance = (departures**2).mean(axis=0)
        latest = (starts[0, -2 * _SLOW_DAYS :] > self.boundary) & is_known[0, -2 * _SLOW_DAYS :, None]
        features = [
            (days[-1], 3.0),
            (np.log1p(np.cumprod(latest[::-1], axis=0, dtype=np.uint8).sum(axis=0)), 1.5),
            (mean, 1.5),
            (days[-_RECENT_DAYS:].mean(axis=0), 1.0),
            (days[-2:].mean(axis=0), 0.5),
            (days[-_SLOW_DAYS:].mean(axis=0), 0.5),
            (np.sqrt(variance), 0.5),
            ((departures[1:] * departures[:-1]).sum(axis=0) / (len(days) * variance + 1e-6), 0.5),
        ]
        if len(starts) > 1 and is_known[1].any():
            nights = (starts[1] - usual[1])[is_known[1]]
            features += [(nights[-1], 0.5), (nights.mean(axis=0), 0.5)]
        values, weights = zip(*features, strict=True)
        return np.array(values, dtype=np.float32), np.array(weights, dtype=np.float32)


def _share_going_on(record: Spells, boundary: float) -> float:
    """It is zero for a level that the record never passed."""
    is_hot = record.readings.exact > boundary
    is_followed = is_hot[:, :-1] & record.observed[:, 1:]
    return int(is_hot[:, 1:][is_followed].sum()) / max(int(is_followed.sum()), 1)
