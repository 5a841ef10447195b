"""Adds to a posterior the groups that ArviZ's comparisons and predictive plots need."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import xarray as xr

from bayes_heat.base.progress import progress
from bayes_heat.inference.builder import build_model
from bayes_heat.inference.posterior import parts_of
from bayes_heat.inference.prior_draws import log_prior
from bayes_heat.inference.samplers.precision import double_precision

if TYPE_CHECKING:
    from bayes_heat.inference.posterior import Posterior


@contextmanager
def _quiet() -> Iterator[None]:
    """PyMC logs the name of each variable that it draws. It warns of potentials too, and ours only weight the data."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The effect of Potentials")
            yield
    finally:
        logger.setLevel(level)


@double_precision()
def arviz_tree(fit: "Posterior") -> xr.DataTree:
    model = build_model(parts_of(fit))
    tree = xr.DataTree.from_dict({"posterior": fit.posterior, "sample_stats": fit.sample_stats})
    with progress("Computing log-likelihoods and predictions", 2) as advance, np.errstate(all="ignore"), _quiet():
        pm.compute_log_likelihood(tree, **_options(model))
        tree["log_prior"] = log_prior(fit)
        advance(1)
        _add_predictions(tree, model, fit.random_seed)
    return tree


@double_precision()
def predicted_rows(fit: "Posterior") -> tuple[xr.Dataset, xr.Dataset]:
    """The components' own observations as each draw predicts them, and as they were."""
    tree = xr.DataTree.from_dict({"posterior": fit.posterior})
    with np.errstate(all="ignore"), _quiet():
        _add_predictions(tree, build_model(parts_of(fit)), fit.random_seed)
    return tree["posterior_predictive"].to_dataset(), tree["observed_data"].to_dataset()


def _add_predictions(tree: xr.DataTree, model: pm.Model, seed: int) -> None:
    parameters = [variable.name for variable in model.free_RVs]
    pm.sample_posterior_predictive(
        tree, extend_inferencedata=True, freeze_vars=parameters, random_seed=seed, **_options(model)
    )


def _options(model: pm.Model) -> dict[str, Any]:
    """Each graph runs once over the draws, which NumPy finishes before a compiler would."""
    return {"model": model, "progressbar": False, "compile_kwargs": {"mode": "FAST_COMPILE"}}
