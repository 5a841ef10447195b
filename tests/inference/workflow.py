"""What ArviZ must do with any tree, with no other argument."""

import arviz as az
import numpy as np
import pytest


def assert_the_workflow_runs(tree):
    assert 0 < az.loo(tree).p < 2 * len(tree["posterior"].data_vars)
    assert np.isfinite(az.psense_summary(tree)[["prior", "likelihood"]]).all(axis=None)
    for shares in az.loo_pit(tree).values():
        assert shares.mean() == pytest.approx(0.5, abs=0.15)
    for figure, group in [
        (az.plot_prior_posterior(tree), "posterior"),
        (az.plot_ppc_dist(tree, group="prior_predictive"), "observed_data"),
    ]:
        assert sum(ax.has_data() for ax in figure.get_viz("figure").axes) == len(tree[group].data_vars)
