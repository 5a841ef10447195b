"""The second step of pooling: one quantity as a smooth field, seen through errors that neighbours share.

    estimate = regression on the site covariates + field + error

The field is a Matérn process plus a nugget, which is each site's own part. Along the axes that make both field and
error independent, the field integrates out of the PyMC model. It is drawn afterwards, by kriging.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr
from scipy.linalg import cho_solve_banded, cholesky, cholesky_banded, lapack, solve_triangular
from scipy.optimize import nnls

from bayes_heat.base.types import Array
from bayes_heat.inference.diagnostics import Diagnostics, diagnose, summarise_posterior
from bayes_heat.inference.priors import Prior
from bayes_heat.inference.samplers.sampler import sample
from bayes_heat.inference.samplers.settings import Sampling

if TYPE_CHECKING:
    import pymc as pm

# The forms that are tried. The range of the correlation is a share of the region's width: short, middle or long.
_RANGE_SHARES = (0.08, 0.25, 0.8)
_NUGGETS = (0.02, 0.25, 0.7)  # the share of the field's variance that a site does not share with any other
_MIN_RANGE_KM = 1.0  # a region of one site has no width
_SPREADS = np.geomspace(0.02, 3, 12)  # the field's standard deviations to average over, in units of the size
_TERM_PRIOR_SD = 4  # of each regression term, in units of the size; wide, so that the data decide
# The gamma prior of the field's spread, in units of the size.
_SPREAD_SHAPE = 2
_SPREAD_RATE = 3
_IDENTITY_BANDS = np.array([[1.0], [0.0]])  # the diagonal, and the one below it
_LAPACK_BLOCK = 32  # columns of work space, without which LAPACK takes one column at a time
_KEPT_DRAWS = 500  # for each site; limits the memory that a large grid needs

# The correlation of the errors is a sum of exponential curves in distance.
_CURVES = 8
_RANGE_DIVISOR = 300  # the shortest range is at least the greatest distance divided by this
_RANGE_FACTOR = 10  # the longest range is the greatest distance times this
_DISTANCE_BIN_EDGES = 12
_EXTRA_PAIRS = 20.0  # added to each bin's count, so that a bin with very few pairs does not get a large weight
_MAX_CORRELATION = 0.99  # under 1, so that the covariance can be inverted even if two sites coincide
_MIN_DISTANCE_KM = 0.01  # added to all distances, because the bins are on a log scale
_TINY = 1e-12  # prevents a division by zero


class Form(NamedTuple):
    """The field's correlation in space."""

    range_km: float
    nugget: float
    rotation: Array  # to the independent axes
    variances: Array  # of the field, along each


@dataclass(frozen=True, eq=False)
class Smoothing:
    """The spatial model of one quantity.

    ``size`` is a large but credible spread of the quantity over the region, and ``centre`` is its prior mean.
    """

    estimates: Array
    error_root: Array
    distances: Array  # in km, by (site, site)
    columns: Array  # by (site, term), standardised, the constant first
    centre: float
    size: float
    known_spread: float | None = None  # of the field, in units of the size; None estimates it

    def best_form(self) -> Form:
        """The range and nugget with the highest marginal likelihood."""
        # After whitening, the errors are independent and have a variance of 1.
        whiten = solve_triangular(self.error_root, np.eye(len(self.distances)), lower=True)
        whitened = whiten @ np.c_[self.estimates - self.centre, self.columns]
        nugget_covariance = whiten @ whiten.T
        candidates = []
        for share in _RANGE_SHARES:
            range_km = max(share * self.distances.max(), _MIN_RANGE_KM)
            smooth_covariance = whiten @ _matern(self.distances / range_km) @ whiten.T
            for nugget in _NUGGETS:
                covariance = (1 - nugget) * smooth_covariance + nugget * nugget_covariance
                evidence = self._log_marginal_likelihood(*_to_tridiagonal(covariance, whitened))
                candidates.append((evidence, range_km, nugget, covariance))
        _, range_km, nugget, covariance = max(candidates, key=lambda candidate: candidate[0])
        variances, axes = np.linalg.eigh(covariance)
        return Form(range_km, nugget, axes.T @ whiten, np.maximum(variances, 0))

    def _log_marginal_likelihood(self, bands: Array, rotated: Array) -> float:
        """Up to a constant. ``rotated`` holds the estimates and then the regression's columns."""
        prior_precision = np.eye(self.columns.shape[1]) / (_TERM_PRIOR_SD * self.size) ** 2
        by_spread = []
        relative_spreads = _SPREADS if self.known_spread is None else np.array([self.known_spread])
        for spread in self.size * relative_spreads:
            root = cholesky_banded(_IDENTITY_BANDS + spread**2 * bands, lower=True)
            products = rotated.T @ cho_solve_banded((root, True), rotated)
            information = products[1:, 1:] + prior_precision
            score = products[1:, 0]
            misfit = products[0, 0] - score @ np.linalg.solve(information, score)
            log_likelihood = -np.log(root[0]).sum() - (np.linalg.slogdet(information)[1] + misfit) / 2
            # A half-normal prior, times the spread because the grid is even in its log.
            log_prior = np.log(spread) - (spread / self.size) ** 2 / 2
            by_spread.append(log_likelihood + log_prior)
        return float(np.logaddexp.reduce(by_spread))

    def build(self, form: Form) -> "pm.Model":
        import pymc as pm

        with pm.Model(model=None) as model:
            size = pm.Data("size", self.size)
            if self.known_spread is None:
                # Gamma keeps the spread from zero, where the bands would claim that all sites are alike.
                spread = pm.Gamma("spread", _SPREAD_SHAPE, _SPREAD_RATE) * size
            else:
                spread = self.known_spread * size
            mean = sum(
                pm.Normal(f"term_{index}", 0, _TERM_PRIOR_SD) * size * pm.Data(f"column_{index}", column)
                for index, column in enumerate((form.rotation @ self.columns).T)
            )
            observed = pm.Data("estimates_data", form.rotation @ (self.estimates - self.centre))
            # Along each axis, the error has a variance of 1 and the field adds its own.
            sd = pm.math.sqrt(1 + spread**2 * pm.Data("variances", form.variances))
            pm.Normal("estimates", mean, sd, observed=observed)
        return model

    def sample(self, form: Form, sampling: Sampling, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        """The posterior, and the sampler's statistics."""
        return sample(self.build(form), sampling, seed)

    def parameters(self, posterior: xr.Dataset) -> Array:
        """By (draw, parameter), in the quantity's own units: the field's spread, and then the regression's terms."""
        terms = [posterior[f"term_{index}"].to_numpy().ravel() for index in range(self.columns.shape[1])]
        spread = posterior["spread"].to_numpy().ravel() if self.known_spread is None else self.known_spread
        parameters = self.size * np.column_stack(np.broadcast_arrays(spread, *terms))
        parameters[:, 1] += self.centre
        return parameters

    def priors(self) -> list[Prior]:
        """The priors of the ``parameters``, for a spread that is not known."""
        term_sd = _TERM_PRIOR_SD * self.size
        slopes = [Prior("Normal", 0, term_sd)] * (self.columns.shape[1] - 1)
        return [Prior("Gamma", _SPREAD_SHAPE, _SPREAD_RATE / self.size), Prior("Normal", self.centre, term_sd), *slopes]

    def log_likelihood(self, form: Form, parameters: Array) -> Array:
        """By draw, up to a constant."""
        residuals, variances = self._along_axes(form, parameters)
        return -(residuals**2 / variances + np.log(variances)).sum(axis=1) / 2

    def from_other_sites(self, form: Form, parameters: Array) -> tuple[Array, Array]:
        """By (draw, site), the mean and standard deviation of each site's estimate, given those of all the others."""
        residuals, variances = self._along_axes(form, parameters)
        # With the inverse covariance Q and residuals r, a site has variance 1 / Q_ii and misses by (Q r)_i / Q_ii.
        precision = (1 / variances) @ form.rotation**2
        miss = (residuals / variances) @ form.rotation / precision
        return self.estimates - miss, precision**-0.5

    def simulate(self, form: Form, parameters: Array, rng: np.random.Generator) -> Array:
        """New estimates, by (draw, site)."""
        _, variances = self._along_axes(form, parameters)
        noise = np.linalg.solve(form.rotation, rng.normal(0, np.sqrt(variances)).T).T
        return parameters[:, 1:] @ self.columns.T + noise

    def _along_axes(self, form: Form, parameters: Array) -> tuple[Array, Array]:
        """By (draw, axis), the estimates' residuals about the regression, and their variances."""
        residuals = (self.estimates - parameters[:, 1:] @ self.columns.T) @ form.rotation.T
        return residuals, 1 + parameters[:, :1] ** 2 * form.variances

    def draw(
        self, to_targets: Array, target_columns: Array, site_index: Array, sampling: Sampling, seed: int
    ) -> tuple[Array, Diagnostics]:
        """Draws by (draw, target). Each target's are from its marginal posterior, so targets are not correlated.

        ``to_targets`` holds distances by (site, target). ``site_index`` is each target's index among the sites, or -1.
        """
        form = self.best_form()
        posterior, statistics = self.sample(form, sampling, seed)
        is_same_site = np.arange(len(self.distances))[:, None] == site_index
        correlation = (1 - form.nugget) * _matern(to_targets / form.range_km) + form.nugget * is_same_site
        mean, variance = self._krige(form, thinned(self.parameters(posterior)), correlation, target_columns)
        at_targets = mean + np.sqrt(variance) * np.random.default_rng(seed).normal(size=mean.shape)
        return at_targets, diagnose(summarise_posterior(posterior), statistics)

    def _krige(self, form: Form, parameters: Array, correlation: Array, target_columns: Array) -> tuple[Array, Array]:
        """The mean and variance by (draw, target), given the field's ``correlation`` by (site, target)."""
        rotated_correlation = form.rotation @ correlation
        residuals, variances = self._along_axes(form, parameters)
        field_variance = parameters[:, :1] ** 2
        weights = field_variance / variances
        mean = parameters[:, 1:] @ target_columns.T + (residuals * weights) @ rotated_correlation
        return mean, field_variance * np.maximum(1 - weights @ rotated_correlation**2, 0)


def _to_tridiagonal(covariance: Array, vectors: Array) -> tuple[Array, Array]:
    """The covariance's diagonal and the one below, and the vectors, on axes that leave no other entry.

    That is enough to compare forms, and it takes a third of the time of the eigenvectors.
    """
    work_space = _LAPACK_BLOCK * max(vectors.shape)
    reflectors, diagonal, below, scales, _ = lapack.dsytrd(covariance, lower=True, lwork=work_space)
    rotated = vectors.copy()
    if len(below):  # the first axis stays as it is
        rotated[1:] = lapack.dormqr("L", "T", reflectors[1:, :-1], scales, vectors[1:], work_space)[0]
    return np.array([diagonal, np.r_[below, 0]]), rotated


def thinned(draws: Array) -> Array:
    """Evenly spaced draws along the first axis, about as many as a site keeps."""
    return draws[:: max(len(draws) // _KEPT_DRAWS, 1)]


def error_root(variances: Array, scores: Array, distances: Array) -> Array:
    """The Cholesky factor of the errors' covariance. ``scores`` is by (site, season)."""
    return cholesky(_error_correlation(scores, distances) * np.sqrt(np.outer(variances, variances)), lower=True)


def _error_correlation(scores: Array, distances: Array) -> Array:
    """The correlation of two sites' scores, smoothed into a function that falls with distance."""
    overlap = _record_overlap(scores)  # records that overlap little share little error, however near they are
    pairs = np.triu(overlap > 0, 1)
    if not pairs.any():
        return np.eye(len(scores))
    norms = np.linalg.norm(scores, axis=1)
    observed = scores @ scores.T / np.maximum(np.outer(norms, norms), _TINY)
    shares, ranges = _fit_curves(observed[pairs], distances[pairs] + _MIN_DISTANCE_KM, overlap[pairs])
    correlation = overlap * sum(
        share * np.exp(-distances / range_km) for share, range_km in zip(shares, ranges, strict=True)
    )
    np.fill_diagonal(correlation, 1)
    return correlation


def _record_overlap(scores: Array) -> Array:
    """The seasons that two records both span, over the geometric mean of their lengths; by (site, site)."""
    has_events = scores != 0
    start = has_events.argmax(axis=1)
    end = scores.shape[1] - has_events[:, ::-1].argmax(axis=1)
    shared = np.maximum(np.minimum.outer(end, end) - np.maximum.outer(start, start), 0)
    return shared / np.sqrt(np.outer(end - start, end - start))


def _fit_curves(correlations: Array, distances: Array, overlap: Array) -> tuple[Array, Array]:
    """The shares and ranges of exponential curves whose sum fits the correlations of some pairs of sites."""
    nearest, farthest = distances.min(), distances.max()
    ranges = np.geomspace(max(nearest, farthest / _RANGE_DIVISOR), _RANGE_FACTOR * farthest, _CURVES)
    # The last edge is a little further out, so that the farthest pair is inside the last bin.
    bins = np.digitize(distances, np.geomspace(nearest, farthest * 1.001, _DISTANCE_BIN_EDGES))
    # Near pairs are few but matter most, so each bin of distance gets about the same weight.
    weight = (np.bincount(bins)[bins] + _EXTRA_PAIRS) ** -0.5
    curves = overlap[:, None] * np.exp(-distances[:, None] / ranges)
    shares = nnls(curves * weight[:, None], correlations * weight)[0]
    return shares / max(shares.sum() / _MAX_CORRELATION, 1), ranges


def _matern(scaled: Array) -> Array:
    """The Matérn correlation of smoothness 3/2, at distances in units of the range."""
    return (1 + np.sqrt(3) * scaled) * np.exp(-np.sqrt(3) * scaled)
