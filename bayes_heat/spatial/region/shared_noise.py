"""Random numbers that are correlated between sites, and standard normal and independent at each one."""

import copy
import itertools
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtr

from bayes_heat.base.types import Array
from bayes_heat.generators.noise import Noise
from bayes_heat.simulation.engine import Block
from bayes_heat.spatial.region.dependence import Dependence

_BOOTSTRAP, _DAYS, _SEASONS, _SPAWNED, _BLOCK = range(100, 105)


class Mixtures:
    """The random weights with which the patterns are mixed. All sites use the same, so each is drawn once.

    With ``years``, each of them has weather of its own. Otherwise all years have the same.
    """

    def __init__(self, dependence: Dependence, seed: int, draws: int, replicates: int, years: Sequence[int]) -> None:
        self.dependence, self.seed, self.draws, self.replicates = dependence, seed, draws, replicates
        self.years = list(years)
        self._block_key: tuple[int, ...] = ()
        # The Bayesian bootstrap: each draw weighs the observed seasons anew, which gives the dependence's uncertainty.
        self._weights = self._rng(_BOOTSTRAP).exponential(size=(draws, dependence.means.shape[1])).astype(np.float32)
        self._kept: dict[tuple[Any, ...], Any] = {}
        self._lock = threading.Lock()

    def of_block(self, block: Block) -> "Mixtures":
        """For the weather of some seasons, which no other block shares. It is held only as long as the result is."""
        part = copy.copy(self)
        part.draws = len(block.positions)
        part.replicates = len(block.replicates)
        part._weights = self._weights[block.positions]
        part._block_key = (_BLOCK, block.first_season(self.draws), *self.years[:1])
        part._kept = {}
        return part

    def by_season(self, site: int, key: tuple[int, ...], size: tuple[int, ...]) -> Array:
        """Weather is by (draw, replicate, number). Other numbers are for what the record leaves unknown."""
        patterns = self.dependence.means if len(size) == 3 else self.dependence.errors
        pattern = patterns[site].astype(np.float32)
        shape = (*size, len(pattern))
        mixture = self._once((key, size), lambda: self._rng(_SEASONS, *key).standard_normal(shape, dtype=np.float32))
        if size[0] != self.draws:
            return (mixture @ (pattern / np.linalg.norm(pattern))).astype(float)
        by_draw = pattern * np.sqrt(self._weights)
        by_draw /= np.linalg.norm(by_draw, axis=1, keepdims=True)
        return np.einsum("d...y,dy->d...", mixture, by_draw).astype(float)

    def by_day(self, site: int, key: tuple[int, ...]) -> Array:
        """By (draw, replicate of any year, day)."""
        mixture = self._once(key, lambda: self._daily_mixture(key))
        own, length = self.dependence.days[site], self.dependence.season_length
        spectrum = np.matmul(own[:, None], mixture).reshape(len(own), self.draws, -1)
        # The real and the imaginary part then each have a variance of 1.
        spectrum /= np.sqrt(np.abs(own) ** 2 @ self._weights.T)[:, :, None]
        spectrum[1 : (length + 1) // 2] /= np.sqrt(2, dtype=np.float32)
        return np.fft.irfft(np.ascontiguousarray(np.moveaxis(spectrum, 0, -1)), length, norm="ortho").astype(float)

    def _daily_mixture(self, key: tuple[int, ...]) -> Array:
        frequencies, seasons = self.dependence.days.shape[1:]
        shape = (frequencies, seasons, self.draws, self.replicates * max(len(self.years), 1))
        mixture = self._rng(_DAYS, *key).standard_normal((*shape, 2), dtype=np.float32).view(np.complex64)[..., 0]
        mixture *= np.sqrt(self._weights.T)[:, :, None]
        return mixture.reshape(frequencies, seasons, -1)

    def _rng(self, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *self._block_key, *keys])

    def _once[T](self, key: tuple[Any, ...], make: Callable[[], T]) -> T:
        with self._lock:
            if key not in self._kept:
                self._kept[key] = make()
            return self._kept[key]


class SharedStream:
    """Stands in for a NumPy generator, for the numbers that a season or a draw has one of."""

    def __init__(self, mixtures: Mixtures, site: int, key: tuple[int, ...]) -> None:
        self._mixtures, self._site, self._key, self._calls = mixtures, site, key, itertools.count(1)

    def normal(self, *, size: tuple[int, ...]) -> Array:
        return self._mixtures.by_season(self._site, (*self._key, next(self._calls)), tuple(size))

    def integers(self, high: int, *, size: tuple[int, ...]) -> Array:
        return np.minimum(ndtr(self.normal(size=size)) * high, high - 1).astype(int)

    def spawn(self, count: int) -> list["SharedStream"]:
        return [
            SharedStream(self._mixtures, self._site, (*self._key, _SPAWNED, next(self._calls))) for _ in range(count)
        ]


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedNoise(Noise):
    """One site's numbers."""

    mixtures: Mixtures
    site: int
    _days: dict[tuple[int, ...], Array] = field(default_factory=dict, repr=False)

    def _stream(self, *keys: int) -> Any:
        return SharedStream(self.mixtures, self.site, (*keys, *self._series))

    def _by_day(self, kind: str) -> Array:
        if self._series not in self._days:
            self._days[self._series] = self.mixtures.by_day(self.site, self._series)
        _, replicates, days = self.shape
        first = replicates * self.mixtures.years.index(self._block[-1]) if self.mixtures.years else 0
        found = self._days[self._series][:, first : first + replicates]
        # A leap day that no fitted season had takes the number of the first day, which is long forgotten by then.
        found = np.ascontiguousarray(
            found[..., :days] if days <= found.shape[2] else found[..., np.arange(days) % found.shape[2]]
        )
        return found if kind == "normal" else ndtr(found)
