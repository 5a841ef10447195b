"""The choice of a field's range and nugget, against SciPy's multivariate normal."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from bayes_heat.spatial.fields import smoothing
from bayes_heat.spatial.fields.smoothing import Smoothing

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
    of_regression = (smoothing._TERM_PRIOR_SD * SIZE) ** 2 * columns @ columns.T

    def evidence(form):
        correlation = field_correlation(distances, *form)
        return sum(
            stats.multivariate_normal.pdf(estimates - CENTRE, cov=errors + of_regression + spread**2 * correlation)
            * stats.halfnorm.pdf(spread, scale=SIZE)
            * spread
            for spread in SIZE * smoothing._SPREADS
        )

    forms = product(distances.max() * np.array(smoothing._RANGE_SHARES), smoothing._NUGGETS)
    found = Smoothing(estimates, np.linalg.cholesky(errors), distances, columns, CENTRE, SIZE).best_form()
    assert (found.range_km, found.nugget) == pytest.approx(max(forms, key=evidence))


def test_a_single_site_has_a_form():
    one = np.ones((1, 1))
    form = Smoothing(np.array([1.0]), 0.2 * one, 0 * one, one, CENTRE, SIZE).best_form()
    assert form.variances == pytest.approx([1 / 0.2**2])
