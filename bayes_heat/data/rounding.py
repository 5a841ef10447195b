"""The step to which readings were rounded, found year by year since it changes along a record."""

from dataclasses import dataclass

import numpy as np

from bayes_heat.base.types import Array
from bayes_heat.data.tail import Tail

# Readings closer than this are equal: it absorbs float32 and conversion between units.
TIE = 1e-3


@dataclass(frozen=True)
class _Grid:
    step: float
    origin: float = 0.0
    slack: float = TIE  # how far a later rounding may have moved a reading off the grid


_ZERO_F, _ZERO_K = -160 / 9, -273.15
_GRIDS = (
    _Grid(1.0),
    _Grid(1.0, _ZERO_K),
    _Grid(5 / 9, _ZERO_F, slack=0.051),
    _Grid(0.5),
    _Grid(5 / 18, _ZERO_F, slack=0.051),
    _Grid(0.2),
    _Grid(0.1),
    _Grid(0.1, _ZERO_K),
    _Grid(1 / 18, _ZERO_F, slack=0.0051),
)
_FINEST = _Grid(0.01, slack=0.0)
_SHARE_ON_GRID = 0.9
_LEAST_DISTINCT = 12


@dataclass(frozen=True, eq=False)
class Readings:
    """Values in °C as they were stored, each with the grid ``origin + k * step`` that it was read on."""

    values: Array
    step: Array
    origin: Array

    def __getitem__(self, index: Array | slice | tuple[Array, Array]) -> "Readings":
        return Readings(self.values[index], self.step[index], self.origin[index])

    def followed_by(self, later: "Readings") -> "Readings":
        return Readings(
            np.r_[self.values, later.values], np.r_[self.step, later.step], np.r_[self.origin, later.origin]
        )

    def oriented(self, tail: Tail) -> "Readings":
        return Readings(tail.oriented(self.values), self.step, tail.oriented(self.origin))

    @property
    def exact(self) -> Array:
        """Undo a second rounding: 40.6 °C in a record of whole °F was 105 °F, or 40.556 °C."""
        nearest = _nearest(self.values, self.step, self.origin)
        return np.where(np.abs(nearest - self.values) <= 0.051, nearest, self.values)

    def tied_to(self, *levels: float) -> Array:
        """The values, with those that stand for one of the levels made equal to it."""
        exact, values = self.exact, self.values
        for level in levels:
            values = np.where((np.abs(exact - level) < TIE) & (self.step > _FINEST.step), level, values)
        return values

    def usual_grid(self) -> tuple[float, float]:
        """The step and origin that most readings have."""
        seen = ~np.isnan(self.values)
        grids, counts = np.unique(self.step[seen] + 1j * self.origin[seen], return_counts=True)
        usual = grids[counts.argmax()]
        return float(usual.real), float(usual.imag)


def detect_rounding(values: Array, year: Array) -> Readings:
    """Years with too few distinct values to tell take the whole record's grid."""
    seen = ~np.isnan(values)
    _, group = np.unique(year, return_inverse=True)
    grids = (*_GRIDS, _FINEST)
    on_grid = [np.abs(_nearest(values, grid.step, grid.origin) - values) <= grid.slack for grid in _GRIDS]
    hits = np.array([np.bincount(group, weights=on) for on in [*on_grid, seen]])
    choice = (hits >= _SHARE_ON_GRID * hits[-1]).argmax(axis=0)
    pairs = np.unique(group[seen] + 1j * values[seen])
    told = np.bincount(pairs.real.astype(int), minlength=len(choice)) >= _LEAST_DISTINCT
    if told.any():
        choice[~told] = np.bincount(choice[told]).argmax()
    else:
        choice[:] = (hits.sum(axis=1) >= _SHARE_ON_GRID * seen.sum()).argmax()
    steps, origins = np.array([(grid.step, grid.origin) for grid in grids]).T
    return Readings(values, steps[choice][group], origins[choice][group])


def describe_step(step: float) -> str:
    in_fahrenheit = round(step * 1.8, 6)
    return f"{in_fahrenheit:g} °F ({step:.3f} °C)" if in_fahrenheit in (1, 0.5, 0.1) else f"{step:g} °C"


def _nearest(values: Array, step: Array | float, origin: Array | float) -> Array:
    return origin + step * np.round((values - origin) / step)
