"""ArviZ works on a pooled fit with no other argument."""

import warnings

import arviz as az
import numpy as np
import pytest
from scipy import stats

import bayes_heat as bh
from benchmarks._fields import THRESHOLD, simulated_field
from tests.helpers import warns_of
from tests.inference.workflow import assert_the_workflow_runs

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning:arviz")]
SAMPLING = {"draws": 250, "random_seed": 1}
MODELS = {
    "hierarchical": bh.PooledGP(trend="~ gmst"),
    "by latitude": bh.PooledGP(trend="~ gmst", sites="~ lat"),
    "neighbourhood": bh.PooledGP(trend="~ gmst", form="neighbourhood"),
    "no trend": bh.PooledGP(form="neighbourhood"),
}


@pytest.fixture(scope="module")
def fits():
    extremes = bh.field_extremes(simulated_field(4, 40, 0), threshold=THRESHOLD, season="06-01:08-31")
    return {name: model.fit(extremes, **SAMPLING) for name, model in MODELS.items()}


@pytest.fixture(scope="module")
def trees(fits):
    return {name: fit.to_arviz() for name, fit in fits.items()}


@pytest.mark.parametrize(("name", "unit"), [("by latitude", "site"), ("neighbourhood", "year")])
def test_the_whole_workflow_runs(trees, name, unit):
    tree = trees[name]
    assert az.loo(tree).elpd_i.dims == (unit,)
    assert_the_workflow_runs(tree)


def test_a_neighbourhood_has_the_draws_of_its_map(fits):
    fit = fits["neighbourhood"]
    place = [fit.data.field.sites[name][3] for name in ("lat", "lon")]
    tree = fit.to_arviz(near=place)
    assert tree.attrs["site"] == fit.status.index[3]
    for name in ("shape", "scale:gmst"):
        assert np.isin(fit.draws[name][:, 3], tree["posterior"][f"neighbourhood.{name}"].astype("float32")).all()


def test_a_tempered_score_is_that_of_the_excesses_with_no_weight(fits, trees):
    """It lies near that of SciPy's best fit. A weighted score would be higher by hundreds."""
    excesses = trees["no trend"]["observed_data"]["neighbourhood.excess"].to_numpy()
    shape, _, scale = stats.genpareto.fit(excesses, floc=0)
    best = np.log(stats.genpareto.pdf(excesses, shape, scale=scale) * fits["no trend"].data.resolution).sum()
    assert az.loo(trees["no trend"]).elpd == pytest.approx(best, rel=0.02)


@pytest.mark.parametrize("names", [("hierarchical", "by latitude"), ("neighbourhood", "no trend")])
def test_fits_of_the_same_observations_are_compared(trees, names):
    with warnings.catch_warnings(action="error", category=bh.BayesHeatWarning):
        assert set(az.compare({name: trees[name] for name in names}).index) == set(names)


def test_other_sites_are_not_ranked_without_a_word(fits):
    sites = fits["no trend"].data.field.sites
    corners = {site: fits["no trend"].to_arviz(near=(sites["lat"][site], sites["lon"][site])) for site in (0, -1)}
    with warns_of("different_observations"):
        az.compare(corners)


def test_chains_that_have_not_converged_are_warned_of(fits):
    fit = MODELS["hierarchical"].fit(fits["hierarchical"].data, draws=20, random_seed=1)
    with warns_of("not_converged"):
        fit.to_arviz()
