"""The pooled model around one site, as ArviZ takes it. A field's fit keeps no chains, so it is sampled again."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats
from scipy.special import logsumexp

from bayes_heat.base.errors import warn
from bayes_heat.base.linear_algebra import one_blas_thread
from bayes_heat.base.types import Array
from bayes_heat.checks import loo
from bayes_heat.checks.arviz_groups import ScoredData, as_tree, by_chain, checksum, log_likelihood_group, with_the_rest
from bayes_heat.inference.arviz_tree import PRIOR_DRAWS, SeasonLikelihood, predicted_rows, prior_groups
from bayes_heat.inference.diagnostics import diagnose, summarise_posterior
from bayes_heat.inference.posterior import Posterior, joint_statistics
from bayes_heat.inference.samplers.settings import derived_seed
from bayes_heat.spatial.fields.smoothing import Form, Smoothing
from bayes_heat.spatial.fields.tasks import Plan


@one_blas_thread()
def tree_around(plan: Plan, site: int) -> xr.DataTree:
    make_groups = _neighbourhood_groups if plan.model.form == "neighbourhood" else _hierarchical_groups
    groups = make_groups(plan, site)
    warn(diagnose(summarise_posterior(groups["posterior"]), groups["sample_stats"]).warnings)
    tree = as_tree(groups)
    tree.attrs["site"] = plan.data.field.labels[site]
    return tree


def _neighbourhood_groups(plan: Plan, site: int) -> dict[str, xr.Dataset]:
    """The unit is the season, with its events at all sites of the neighbourhood."""
    task = plan.neighbourhood(site)
    events = task.events
    prepared = task.prepare()
    fit = Posterior(prepared.component, events, *task.sample(prepared), task.seed)  # type: ignore[arg-type]
    groups = {"posterior": fit.posterior, "sample_stats": fit.sample_stats} | prior_groups(fit)
    groups["posterior_predictive"], observed = predicted_rows(fit)
    groups["prior_predictive"], _ = predicted_rows(replace(fit, posterior=groups["prior"]))
    groups["observed_data"] = observed

    seasons, season_of_event = np.unique(events.years, return_inverse=True)
    by_event = SeasonLikelihood(prepared)(fit.draws, events.covariate)
    scores = _tempered_scores(by_event, season_of_event, events.tempering if task.tempered else 1.0)
    by_season = by_chain(fit.posterior, scores.T, pd.Index(plan.data.years[seasons], name="year")).rename("season")
    scored_data = ScoredData(checksum([np.r_[events.years, events.excess]]))
    rows = {prepared.dimension("row"): season_of_event}
    groups["log_likelihood"] = log_likelihood_group(by_season, scored_data, observed, rows)

    names = {name: _with_term_names(name, plan) for name in fit.draws}
    return groups | {group: groups[group].rename(names) for group in ("posterior", "prior", "log_prior")}


def _tempered_scores(by_event: Array, season_of_event: Array, weight: float) -> Array:
    """By (season, draw): the weighted log-likelihood that was sampled, plus a constant for each season.

    The weight differs between models. So the constant makes ``az.loo`` give the unweighted score of the season's
    events, each predicted from the other seasons.
    """
    in_season = season_of_event == np.arange(season_of_event.max() + 1)[:, None]
    weighted = weight * (in_season @ by_event)
    log_weights, _ = loo.leave_out(weighted)
    unweighted_score = in_season @ logsumexp(log_weights[season_of_event] + by_event, axis=1)
    return weighted + (unweighted_score - logsumexp(log_weights + weighted, axis=1))[:, None]


def _with_term_names(name: str, plan: Plan) -> str:
    """Put the name of a term in place of its number.

    The model numbers its terms, since a formula cannot name a column such as ``I(gmst**2)``.
    """
    parameter, _, term = name.partition(":")
    kind, _, rest = term.partition("_")
    if kind not in ("term", "site"):
        return name
    number, *direction = rest.split("_")
    design = plan.trend if kind == "term" else plan.site_design
    return ":".join([parameter, design.terms[int(number)], *direction])


def _hierarchical_groups(plan: Plan, site: int) -> dict[str, xr.Dataset]:
    """The unit is the site, and its observations are its own estimates of each quantity."""
    tile, informing = plan.tile_around(site)
    sites = pd.Index(np.array(plan.data.field.labels)[informing], name="site")
    rng = np.random.default_rng(tile.seed)
    by_quantity = []
    statistics = []
    scores = []
    for index, (quantity, smoothing) in enumerate(zip(tile.quantities, tile.smoothings(), strict=True)):
        form = smoothing.best_form()
        posterior, sample_stats = smoothing.sample(form, tile.sampling, derived_seed(tile.seed, index))
        names = [
            f"{quantity}.spread",
            f"{quantity}.mean",
            *(f"{quantity}.mean:{term}" for term in plan.site_design.terms),
        ]
        groups, score = _quantity_groups(smoothing, form, posterior, names, quantity, sites, rng)
        by_quantity.append(groups)
        statistics.append(sample_stats)
        scores.append(score)

    groups = {name: xr.merge([part[name] for part in by_quantity], compat="override") for name in by_quantity[0]}
    by_site = by_chain(groups["posterior"], np.sum(scores, axis=0).T, sites).rename("estimates")
    scored_data = ScoredData(checksum([tile.estimates.values]))
    groups["log_likelihood"] = log_likelihood_group(by_site, scored_data, groups["observed_data"], {})
    return groups | {"sample_stats": joint_statistics(statistics)}


def _quantity_groups(
    smoothing: Smoothing,
    form: Form,
    sampled: xr.Dataset,
    names: list[str],
    quantity: str,
    sites: pd.Index,
    rng: np.random.Generator,
) -> tuple[dict[str, xr.Dataset], Array]:
    """One quantity's groups, and its log-likelihood by (site, draw). ``names`` are of the spread and the terms."""
    draws = smoothing.parameters(sampled)
    priors = [prior.in_scipy() for prior in smoothing.priors()]
    prior_draws = np.column_stack([prior.rvs(PRIOR_DRAWS, random_state=rng) for prior in priors])
    log_prior = np.column_stack([prior.logpdf(values) for prior, values in zip(priors, draws.T, strict=True)])
    one_chain = xr.Dataset(coords={"chain": [0], "draw": np.arange(PRIOR_DRAWS)})

    def by_parameter(like: xr.Dataset, values: Array) -> xr.Dataset:
        return by_chain(like, values, pd.Index(names, name="parameter")).to_dataset("parameter")

    def by_site(like: xr.Dataset, values: Array) -> xr.Dataset:
        return by_chain(like, values, sites).to_dataset(name=quantity)

    expected, error = smoothing.from_other_sites(form, draws)
    groups = {
        "posterior": by_parameter(sampled, draws),
        "log_prior": by_parameter(sampled, log_prior),
        "prior": by_parameter(one_chain, prior_draws),
        "prior_predictive": by_site(one_chain, smoothing.simulate(form, prior_draws, rng)),
        "posterior_predictive": by_site(sampled, rng.normal(expected, error)),
        "observed_data": xr.Dataset({quantity: ("site", smoothing.estimates)}, {"site": sites}),
    }
    scored = stats.norm.logpdf(smoothing.estimates, expected, error).T
    return groups, with_the_rest(scored, smoothing.log_likelihood(form, draws))
