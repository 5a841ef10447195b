"""The days between spells, drawn from the daily generator's distribution given the spells.

In that distribution's normal scores, they are an AR(1) bridge from one spell to the next, kept under the threshold.
"""

import math

import numpy as np
from scipy.special import expit, ndtri

from bayes_heat.base.jit import jit, step
from bayes_heat.base.types import Array
from bayes_heat.inference.distributions.laws import MARGIN_GRID, SLOW_PERSISTENCE, TAIL_SHARE, WeatherLaw
from bayes_heat.simulation.generators.daily_kernel import on_grid, tail_excess

# The normal quantile function is tabulated at even steps of the log odds.
_MAX_LOG_ODDS = 30.0
_LOG_ODDS_STEP = 0.02
_SCORES = -ndtri(expit(-np.arange(0, _MAX_LOG_ODDS + 2 * _LOG_ODDS_STEP, _LOG_ODDS_STEP)))
_MAX_SCORE = 5.0  # for a hot day that lies beyond the end of the daily generator's tail
_MIN_SHORTFALL = 1e-3  # °C; a cool day stays under the threshold in single precision too
_MAX_MOVE = 0.9  # standard deviations
_TINY = 1e-300


@step
def _normal_score(share: float) -> float:
    """The standard normal quantile, interpolated in ``_SCORES``."""
    log_odds = math.log(max(share, _TINY) / max(1 - share, _TINY))
    position = min(abs(log_odds), _MAX_LOG_ODDS) / _LOG_ODDS_STEP
    below = int(position)
    return math.copysign(_SCORES[below] + (position - below) * (_SCORES[below + 1] - _SCORES[below]), log_odds)


@step
def _share_below(score: float) -> float:
    return math.erfc(-score / math.sqrt(2)) / 2


@step
def _score_of(residual: float, quantiles: Array, tail_scale: float, shape: float) -> float:
    """The inverse of ``_residual_of``."""
    if residual <= quantiles[-1]:
        above = max(int(np.searchsorted(quantiles, residual)), 1)
        gap = max(quantiles[above] - quantiles[above - 1], _TINY)
        share = max((residual - quantiles[above - 1]) / gap, -len(quantiles))
        return float(MARGIN_GRID[above - 1] + share * (MARGIN_GRID[1] - MARGIN_GRID[0]))
    excess = (residual - quantiles[-1]) / tail_scale
    hazard = math.log(max(1 + shape * excess, _TINY)) / shape if shape else excess
    return min(-_normal_score(TAIL_SHARE * math.exp(-hazard)), _MAX_SCORE)


@step
def _residual_of(score: float, quantiles: Array, tail_scale: float, shape: float) -> float:
    """The standardised day with this normal score: from the tabulated ``quantiles``, or the tail above them."""
    if score > MARGIN_GRID[-1]:
        return float(quantiles[-1] + tail_excess(score, tail_scale, shape))
    below, share = on_grid(score, len(quantiles))
    return float(quantiles[below] + share * (quantiles[below + 1] - quantiles[below]))


@step
def _keep_the_mean(days: Array, freedom: Array, threshold: float, level: float, sd: float) -> None:
    """Move the cool days, so that the season has the mean that its spells were drawn for.

    ``freedom`` is 0 on a hot day, and nears 1 far from any, as the bridge's covariance with the mean does. Days within
    ``sd`` of the threshold move less, so that none passes it.
    """
    total_freedom = 0.0
    for day in range(len(days)):
        total_freedom += freedom[day] * min(threshold - days[day], sd)
    share = (days.sum() - level * len(days)) / max(total_freedom, _MIN_SHORTFALL)
    for day in range(len(days)):
        if freedom[day] > 0:
            move = min(max(share * freedom[day], -_MAX_MOVE), _MAX_MOVE) * min(threshold - days[day], sd)
            days[day] = min(days[day] - move, threshold - _MIN_SHORTFALL)


@jit
def fill_cool_days(values: Array, chosen: Array, uniform: Array, law: WeatherLaw, threshold: float) -> None:
    """In place, in the seasons that are ``chosen`` by (draw, season). Other arrays are by (draw, season, day)."""
    draws, seasons, length = values.shape
    last_day = len(law.anomaly_profile) - 1
    # Work space for one season at a time.
    centres, spreads, scores = np.empty(length), np.empty(length), np.empty(length)
    next_hot = np.empty(length, np.int64)  # the next hot day after each day, or -1
    is_cool = np.empty(length, np.bool_)
    autocorrelations = np.empty(length + 1)  # by lag
    freedom = np.empty(length)
    for draw in range(draws):
        for season in range(seasons):
            if not chosen[draw, season]:
                continue
            days = values[draw, season]
            first_row = int(law.first_row[draw, season, 0])
            scale = law.tail_scale[draw, season, 0]
            shape = law.shape[draw, season, 0]
            anomaly = law.anomaly[draw, season, 0]
            offset = law.level[draw, season, 0] - law.mean[draw, season].mean() if law.holds_season_mean else 0.0
            widening = math.exp(law.sd_slope[draw, season, 0] * anomaly)

            # One AR(1) stands in for the sum of the fast and the slow one.
            slow_share = law.slow_share[draw, season, 0]
            persistence = (1 - slow_share) * law.persistence[draw, season, length // 2] + slow_share * SLOW_PERSISTENCE
            autocorrelations[0] = 1.0
            for lag in range(length):
                autocorrelations[lag + 1] = autocorrelations[lag] * persistence

            # Going backwards, find each day's normal score and the next hot day.
            following = -1
            for day in range(length - 1, -1, -1):
                date = min(day, last_day)
                centres[day] = offset + law.mean[draw, season, day] + anomaly * law.anomaly_profile[date]
                spreads[day] = widening * law.sd[draw, season, day]
                is_cool[day] = days[day] == -np.inf
                # A cool day keeps the score of the threshold, which it must stay under.
                residual = (max(days[day], threshold) - centres[day]) / spreads[day]
                row = first_row + date
                scores[day] = _score_of(residual, law.quantiles[row], scale * law.tail_spreads[row], shape)
                next_hot[day] = following
                following = following if is_cool[day] else day

            # Going forwards, draw each cool day given the day before and the next hot day.
            score = 0.0
            last_hot = -1
            for day in range(length):
                if not is_cool[day]:
                    score = scores[day]
                    last_hot = day
                    freedom[day] = 0.0
                    continue
                freedom[day] = 1 - autocorrelations[day - last_hot] if last_hot >= 0 else 1.0
                mean, variance = (persistence * score, 1 - persistence**2) if day else (0.0, 1.0)
                if next_hot[day] >= 0:
                    # This is a Kalman update, with the next hot day as the observation.
                    correlation = autocorrelations[next_hot[day] - day]
                    freedom[day] *= 1 - correlation
                    gain = variance * correlation / (variance * correlation**2 + 1 - correlation**2)
                    mean = mean + gain * (scores[next_hot[day]] - correlation * mean)
                    variance = variance * (1 - gain * correlation)
                sd = math.sqrt(variance)
                row = first_row + min(day, last_day)
                # The normal distribution is truncated at the threshold's score.
                share = uniform[draw, season, day] * _share_below((scores[day] - mean) / sd)
                score = min(mean + sd * _normal_score(share), scores[day])
                residual = _residual_of(score, law.quantiles[row], scale * law.tail_spreads[row], shape)
                days[day] = min(centres[day] + spreads[day] * residual, threshold - _MIN_SHORTFALL)
            if law.holds_season_mean:
                _keep_the_mean(days, freedom, threshold, law.level[draw, season, 0], spreads.mean())
