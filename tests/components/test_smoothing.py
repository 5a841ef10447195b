"""A field's form, its likelihood and its left-out sites, against SciPy's multivariate normal."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from bayes_heat.spatial.fields.smoothing import _NUGGETS, _RANGE_SHARES, _SPREADS, _TERM_PRIOR_SD, Smoothing

CENTRE, SIZE = 0.3, 0.5


def field_correlation(distances, range_km, nugget):
    scaled = np.sqrt(3) * distances / range_km
    return (1 - nugget) * (1 + scaled) * np.exp(-scaled) + nugget * np.eye(len(distances))


@pytest.mark.parametrize("sites", [2, 5, 60])
@pytest.mark.parametrize(("true_range", "true_nugget"), [(40, 0.0), (150, 0.3), (500, 0.0), (100, 0.9)])
def test_the_best_form_has_the_highest_marginal_likelihood(sites, true_range, true_nugget):
    rng = np.random.default_rng(sites)
    places = rng.uniform(0, 500, sites)
    distances = np.abs(places - places[:, None])
    errors = 0.02 * np.exp(-distances / 30)
    columns = np.c_[np.ones(sites), rng.normal(size=sites)]
    truth = errors + SIZE**2 * field_correlation(distances, true_range, true_nugget)
    estimates = rng.multivariate_normal(np.full(sites, CENTRE), truth)
    of_regression = (_TERM_PRIOR_SD * SIZE) ** 2 * columns @ columns.T

    def evidence(form):
        correlation = field_correlation(distances, *form)
        return sum(
            stats.multivariate_normal.pdf(estimates - CENTRE, cov=errors + of_regression + spread**2 * correlation)
            * stats.halfnorm.pdf(spread, scale=SIZE)
            * spread
            for spread in SIZE * _SPREADS
        )

    forms = product(distances.max() * np.array(_RANGE_SHARES), _NUGGETS)
    found = Smoothing(estimates, np.linalg.cholesky(errors), distances, columns, CENTRE, SIZE).best_form()
    assert (found.range_km, found.nugget) == pytest.approx(max(forms, key=evidence))


def test_a_single_site_has_a_form():
    one = np.ones((1, 1))
    form = Smoothing(np.array([1.0]), 0.2 * one, 0 * one, one, CENTRE, SIZE).best_form()
    assert form.variances == pytest.approx([1 / 0.2**2])


def test_a_left_out_site_has_the_conditional_normal_distribution():
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 500, 6)
    distances = np.abs(places - places[:, None])
    errors = 0.04 * np.exp(-distances / 100)
    columns = np.c_[np.ones(6), rng.normal(size=6)]
    smoothing = Smoothing(rng.normal(size=6), np.linalg.cholesky(errors), distances, columns, 0.3, 0.5)
    form = smoothing.best_form()
    field = field_correlation(distances, form.range_km, form.nugget)
    parameters = np.array([[0.7, 0.2, -0.1], [0.4, 0.0, 0.3]])
    joint = [(columns @ terms, errors + spread**2 * field) for spread, *terms in parameters]
    whole = [stats.multivariate_normal(*moments).logpdf(smoothing.estimates) for moments in joint]
    mean, covariance = joint[0]
    others = stats.multivariate_normal(mean[1:], covariance[1:, 1:]).logpdf(smoothing.estimates[1:])

    expected, error = smoothing.from_other_sites(form, parameters)
    assert stats.norm.logpdf(smoothing.estimates[0], expected[0, 0], error[0, 0]) == pytest.approx(whole[0] - others)
    assert np.diff(smoothing.log_likelihood(form, parameters)) == pytest.approx(np.diff(whole))
    simulated = smoothing.simulate(form, np.repeat(parameters[:1], 40_000, axis=0), rng)
    np.testing.assert_allclose(np.cov(simulated.T), covariance, atol=0.015)
