"""Low-frequency variability of the local climate ("drift"), and regression with such errors.

A season's residual is a random walk over the years, whose steps have the standard deviation ``step``, plus independent
interannual variability with the standard deviation ``scatter``.
"""

from collections import deque
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from bayes_heat.base.types import Array

_USUAL_LAST_YEAR = 2100  # a walk that is kept runs at least this far, so that it serves later requests
# The regression's grid.
_SCATTERS = np.geomspace(0.15, 1.9, 40)  # in units of the standard deviation about a least-squares fit
_DRIFTS = np.geomspace(0.002, 0.8, 24)  # °C a year
_MIN_RESIDUAL_SD = 0.01  # °C
_DRAWS_AT_ONCE = 32  # whose weights for all cells fit in the processor's cache


class _Drift(NamedTuple):
    """An unconditional walk by (draw, year from the first on), and the kriging weights that correct it."""

    walk: Array
    weights: Array
    directions: Array


# A run asks for the same drift many times, in different years. The last ones are kept, each with its inputs.
_recent: deque[tuple[tuple[Any, ...], _Drift]] = deque(maxlen=3)


def draw_drift(
    residuals: Array, step: Array, scatter: Array, fitted: Array, years: Array, rng: np.random.Generator
) -> Array:
    """Draw the random walk by (draw, year), given ``residuals`` by (draw, fitted season).

    ``step`` and ``scatter`` are columns by draw. ``fitted`` holds the years of the fitted seasons.
    """
    first = min(years[0], fitted[0])
    last = max(years[-1], fitted[-1])
    streams = rng.spawn(2)
    if isinstance(rng, np.random.Generator):
        seed = rng.integers(2**63)
        last = max(last, _USUAL_LAST_YEAR)
        inputs = (seed, first, last, fitted, step, scatter, residuals)
        drift = _recent_drift(inputs)
        if drift is None:
            drift = _conditioned(residuals, step, scatter, fitted, first, last, [*streams, np.random.default_rng(seed)])
            _recent.append((inputs, drift))
    else:  # a stream that the sites of a region share
        drift = _conditioned(residuals, step, scatter, fitted, first, last, [*streams, *rng.spawn(1)])
    return drift.walk[:, years - first] + drift.weights @ (_walk_covariance(years, fitted) @ drift.directions).T


def _recent_drift(inputs: tuple[Any, ...]) -> _Drift | None:
    for earlier_inputs, drift in list(_recent):  # a copy, since another thread may add to it
        if all(map(np.array_equal, inputs, earlier_inputs)):
            return drift
    return None


def _conditioned(
    residuals: Array,
    step: Array,
    scatter: Array,
    fitted: Array,
    first: int,
    last: int,
    streams: list[np.random.Generator],
) -> _Drift:
    """An unconditional walk, corrected by kriging what it leaves unexplained, is a draw given the residuals."""
    forward_rng, backward_rng, scatter_rng = streams
    draws = len(step)
    # Steps are drawn outwards from the first fitted year, so they do not depend on which other years are asked for.
    earlier_steps = backward_rng.normal(size=(fitted[0] - first, draws))
    later_steps = forward_rng.normal(size=(last - fitted[0] + 1, draws))
    walk = step * np.cumsum(np.r_[earlier_steps[::-1], later_steps], axis=0).T
    walk -= walk[:, fitted - first].mean(axis=1, keepdims=True)
    unexplained = residuals - walk[:, fitted - first] - scatter * scatter_rng.normal(size=(draws, len(fitted)))
    variances, directions = walk_axes(fitted)
    weights = (unexplained @ directions) * step**2 / (scatter**2 + step**2 * variances)
    return _Drift(walk, weights, directions)


def _walk_covariance(years: Array, fitted: Array) -> Array:
    """By (year, fitted year), the covariance of a unit random walk, measured from its mean over the fitted seasons."""
    lags = np.abs(years[:, None] - fitted)
    fitted_lags = np.abs(fitted[:, None] - fitted)
    return (lags.mean(axis=1, keepdims=True) + fitted_lags.mean(axis=0) - fitted_lags.mean() - lags) / 2


def walk_axes(years: Array) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors of the walk's covariance. Along these axes its errors are independent."""
    variances, directions = np.linalg.eigh(_walk_covariance(years, years))
    return np.maximum(variances, 0), directions


class DriftingRegression:
    """The posterior on a grid of the scatter and the drift. The coefficients have normal priors.

    ``sizes`` holds the scatter and the drift of each cell, and ``log_likelihoods`` each cell's marginal likelihood.
    """

    def __init__(
        self, years: Array, values: Array, design: Array, prior_means: Array, prior_sds: Array, *, drifts: bool = True
    ) -> None:
        walk_variances, axes = walk_axes(years)
        residuals = values - design @ np.linalg.lstsq(design, values)[0]
        scatters = _SCATTERS * max(residuals.std(), _MIN_RESIDUAL_SD)
        self.sizes = np.array(list(product(scatters, _DRIFTS if drifts else [0.0])))
        weights = 1 / (self.sizes[:, :1] ** 2 + self.sizes[:, 1:] ** 2 * walk_variances)
        # Along the walk's axes, each cell is a weighted regression. Subscripts: c is a cell, y an axis, i and j terms.
        columns = axes.T @ design
        prior_residuals = axes.T @ (values - design @ prior_means)
        precisions = np.einsum("cy,yi,yj->cij", weights, columns, columns) + np.diag(prior_sds**-2.0)
        scores = (weights * prior_residuals) @ columns
        self._covariances = np.linalg.inv(precisions)
        mean_shifts = np.einsum("cij,cj->ci", self._covariances, scores)
        self._means = prior_means + mean_shifts
        misfit = weights @ prior_residuals**2 - (scores * mean_shifts).sum(axis=1)
        log_volume = np.log(weights).sum(axis=1) - np.linalg.slogdet(precisions)[1] - 2 * np.log(prior_sds).sum()
        self.log_likelihoods = (log_volume - misfit) / 2

    def draw(
        self, log_prior: Array, count: int, rng: np.random.Generator, fixed: tuple[int, Array] | None = None
    ) -> tuple[Array, Array]:
        """The coefficients and the sizes, each by draw. ``log_prior`` is the weight of each cell.

        ``fixed`` gives one coefficient's index and its value in each draw. The rest are then drawn given that value,
        and the record does not change it.
        """
        log_weights = self.log_likelihoods + log_prior
        uniform = rng.random(count)
        if fixed is None:
            cells = np.searchsorted(np.cumsum(softmax(log_weights))[:-1], uniform)
        else:
            index, fixed_values = fixed
            cells = self._cells_given(index, fixed_values, log_weights, uniform)
        covariances = self._covariances[cells]
        normal = rng.normal(size=(count, self._means.shape[1]))
        coefficients = self._means[cells] + np.einsum("dij,dj->di", np.linalg.cholesky(covariances), normal)
        if fixed is not None:
            gains = covariances[:, index] / covariances[:, index, index, None]
            coefficients += gains * (fixed_values - coefficients[:, index])[:, None]
        # Each draw is spread evenly over its cell, on the log scale.
        cell_widths = np.log([_SCATTERS[1] / _SCATTERS[0], _DRIFTS[1] / _DRIFTS[0]])
        sizes = self.sizes[cells] * np.exp(cell_widths * (rng.random((count, 2)) - 0.5))
        return coefficients, sizes

    def _cells_given(self, index: int, values: Array, log_weights: Array, uniform: Array) -> Array:
        """A cell for each draw, given its value of one coefficient."""
        variances = self._covariances[:, index, index]
        log_weights = log_weights - np.log(variances) / 2
        cells = np.empty(len(values), dtype=int)
        for start in range(0, len(values), _DRAWS_AT_ONCE):
            draws = slice(start, start + _DRAWS_AT_ONCE)
            departures = values[draws, None] - self._means[:, index]
            cumulative = np.cumsum(softmax(log_weights - departures**2 / (2 * variances), axis=1), axis=1)
            cells[draws] = (cumulative[:, :-1] < uniform[draws, None]).sum(axis=1)
        return cells
