"""The rows of an answer for one statistic in one climate."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bayes_heat.answers.contrast import Contrast
from bayes_heat.answers.estimates import Chance, monte_carlo_error
from bayes_heat.answers.levels import levels_to_plan_with
from bayes_heat.answers.samples import Samples
from bayes_heat.answers.simulated import FOR_A_CHANCE, Simulated, resolved
from bayes_heat.answers.statistics import Measure
from bayes_heat.base.intervals import NINETY
from bayes_heat.base.types import Array
from bayes_heat.questions.resolved import Target

type Row = dict[str, Any]

_QUANTILES = np.array([0.05, 0.5, 0.95])


def summarise(
    statistic: Measure,
    seasons: Simulated,
    others: Simulated | None,
    targets: Sequence[Target],
    periods: Array,
    is_span: bool,
) -> Iterator[Row]:
    """``others`` are the seasons to compare with."""
    samples = seasons[statistic]
    yield _mean_row(statistic, samples)
    yield _season_row(statistic, samples)
    for target in targets:
        (enough,) = resolved([seasons], statistic, target.least, FOR_A_CHANCE)
        yield _chance_row("chance", target, enough.chance(target.least))
        if is_span:
            yield _chance_row("at_least_once", target, enough.at_least_once(target.least))
    if len(periods):
        yield from _level_rows(statistic, samples, periods)
    if others is not None:
        contrast = Contrast(seasons, others)
        change = contrast.change(statistic)
        yield _row("change", np.nan, change["value"], change["q05"], change["q95"], statistic.units, change["mc_error"])
        for target in targets:
            yield _ratio_row(statistic, contrast, target)


def _mean_row(statistic: Measure, samples: Samples) -> Row:
    low, _, high = samples.mean(_QUANTILES)
    error = monte_carlo_error(lambda draws: samples.of_draws(draws).average(), len(samples.values))
    return _row("mean", np.nan, samples.average(), low, high, statistic.units, error)


def _season_row(statistic: Measure, samples: Samples) -> Row:
    def median(draws: slice) -> float:
        return float(samples.of_draws(draws).season(_QUANTILES)[1])

    low, middle, high = samples.season(_QUANTILES)
    error = monte_carlo_error(median, len(samples.values), step=1.0 if samples.are_counts else 0.0)
    return _row("season", np.nan, middle, low, high, statistic.units, error)


def _chance_row(quantity: str, target: Target, chance: Chance) -> Row:
    found = chance.row()
    if found["is_bound"]:
        return _row(quantity, target.shown, found["chance"], np.nan, np.nan, "", np.nan) | {"note": "upper_bound"}
    return _row(quantity, target.shown, found["chance"], found["q05"], found["q95"], "", found["mc_error"])


def _level_rows(statistic: Measure, samples: Samples, periods: Array) -> Iterator[Row]:
    step = 1.0 if samples.are_counts else 0.0
    if statistic.grid:
        step, _ = statistic.grid
    for period, ends in zip(periods, samples.levels(periods, NINETY), strict=True):

        def level(draws: slice, period: float = period) -> float:
            return float(levels_to_plan_with(samples.of_draws(draws), statistic, np.array([period]))[0])

        error = monte_carlo_error(level, len(samples.values), step)
        yield _row("level", period, level(slice(None)), ends["q05"], ends["q95"], statistic.units, error)


def _ratio_row(statistic: Measure, contrast: Contrast, target: Target) -> Row:
    effect = contrast.of_event(statistic, target.least)
    ratio = effect.ratio
    low, high = ratio["q05"], ratio["q95"]
    if np.isnan(ratio["q50"]) or (low == 0 and np.isinf(high)):
        low = high = np.nan
    return _row("ratio", target.shown, ratio["q50"], low, high, "", effect.ratio_error)


def _row(quantity: str, at: float, value: float, low: float, high: float, unit: str, error: float) -> Row:
    numbers = {"at": at, "value": value, "q05": low, "q95": high, "mc_error": error}
    return {"quantity": quantity, **numbers, "unit": unit, "note": ""}
