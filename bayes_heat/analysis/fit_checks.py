"""Did the sampler converge, and does the fitted model reproduce the record?"""

from collections.abc import Callable
from functools import partial

import numpy as np

from bayes_heat._types import Array
from bayes_heat.analysis.checks import Check, Checks, predictive_check
from bayes_heat.analysis.rate_checks import rate_checks
from bayes_heat.analysis.replicas import Replicas, replicate_record
from bayes_heat.components.nhpp_occurrence import NHPPOccurrence
from bayes_heat.inference.fit import Fit

_OF_INTENSITY = "Try a higher threshold, another chain link, or DailyModel."


def check_fit(fit: Fit, replicas: Replicas | None = None) -> Checks:
    advice = "Take more draws, simplify the formulas or tighten the priors."
    sampler = Check(
        "Sampler", fit.diagnostics.converged, f"The fit has {fit.diagnostics}.", advice, fit._summary, "sampler"
    )
    predictive = _of_seasons(fit, replicas or replicate_record(fit)) if fit.model._simulates else _of_observations(fit)
    has_daily_rate = any(isinstance(component, NHPPOccurrence) for component in fit.model.components)
    return Checks([sampler, *predictive, *(rate_checks(fit) if has_daily_rate else [])])


def _of_seasons(fit: Fit, replicas: Replicas) -> list[Check]:
    data, observed = fit.data, fit.data.by_season().loc[fit.data.years]
    decades = (data.years - data.years.mean()) / 10

    def peaks(values: Array) -> Array:
        # A season with no hot day has no simulated maximum, so both sides count it at the threshold.
        return np.fmax(data.sign * values, data.threshold.boundary)

    summaries: list[tuple[str, str, Callable[[Array], Array], str]] = [
        ("Mean number of spells", "spells", lambda v: v.mean(axis=-1), "Try other formulas for the rate."),
        ("Mean number of hot days", "hot_days", lambda v: v.mean(axis=-1), "Try another law of lengths."),
        ("Mean hottest day", "season_max", lambda v: data.sign * peaks(v).mean(axis=-1), _OF_INTENSITY),
        ("Variance of the number of spells", "spells", lambda v: v.var(axis=-1), "Let the rate follow season_mean."),
        ("Variance of hot days", "hot_days", lambda v: v.var(axis=-1), "Let the rate and length follow season_mean."),
        ("Longest spell", "longest_spell", lambda v: v.max(axis=-1), "Try StretchedRuns or NegativeBinomialLength."),
        ("Hottest day of all", "season_max", lambda v: data.sign * peaks(v).max(axis=-1), _OF_INTENSITY),
        (
            "Trend in hot days per decade",
            "hot_days",
            lambda v: v @ decades / (decades @ decades),
            "A trend is left over: add gmst or year.",
        ),
    ]
    return [
        predictive_check(
            data._worded(name),
            float(summary(observed[statistic].to_numpy())),
            summary(replicas.statistics[statistic].to_numpy()),
            advice,
        )
        for name, statistic, summary, advice in summaries
    ]


def _of_observations(fit: Fit) -> list[Check]:
    """For a component alone: the spread, the largest value and the drift of what it observes."""
    checks = []
    for name in map(str, fit.tree["observed_data"].data_vars):
        observed = fit.tree["observed_data"][name].to_numpy()
        simulated = fit.tree["posterior_predictive"][name].to_numpy().reshape(-1, len(observed))
        order = np.linspace(-0.5, 0.5, len(observed))
        if name.endswith(("at_least", "contrast")) or len(observed) < 5:  # bounds and rotations, not draws to compare
            continue
        for label, summary, advice in (
            ("Variance of", partial(np.var, axis=-1), "Add season_mean or another covariate."),
            ("Largest value of", partial(np.max, axis=-1), "Try another law, or a higher threshold."),
            ("Trend in", partial(np.dot, b=order / (order @ order)), "A trend is left over: add gmst or year."),
        ):
            checks.append(
                predictive_check(f"{label} {name}", float(summary(observed)), np.asarray(summary(simulated)), advice)
            )
    return checks
