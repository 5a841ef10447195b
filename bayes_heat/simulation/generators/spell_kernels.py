"""The spell simulator's inner loops, compiled by numba.

``run_seasons`` is the usual entry. On each day it finds the seasons that are hot, and ``_advance_spells`` gives each
an excess and a chance of going on. The excess comes from the ``ExcessLaw`` on a spell's first day, and from the
``ChainLaw`` on later days (``_draw_excesses``). The method of Furrer et al. (2010) takes two steps instead:
``place_spells`` and then ``heat_placed_spells``.

``run_seasons`` takes and gives arrays by (season, day). Inside the loops, random numbers are by (day, season), and a
distribution's parameters by (part of the season, season). ``progress`` is
the share of the season that has passed. A ``survival`` is the probability of exceeding a value. A cool day has the
excess minus infinity.

Each day depends on the one before, so the innermost loops run across spells, several to one instruction (SIMD).
A choice between two plain loads would stop that, so one of them goes through ``abs`` or a sum. For the same reason,
both sides of a choice are often computed first. A loop holds few calls of ``exp`` and its kin, since the processor
overlaps the turns of a short loop, but waits for each call in a long one.
"""

import numpy as np

from bayes_heat.base.jit import array_step, inline, jit
from bayes_heat.base.types import Array
from bayes_heat.base.vector_math import MAX_POWER, erfc, erfcinv, exp, log
from bayes_heat.inference.distributions.laws import (
    BY_HEAT,
    BY_LENGTH,
    CHAIN_LINKS,
    NEGATIVE_BINOMIAL,
    ON_SCORES,
    STRETCHED,
    ChainLaw,
    ExcessLaw,
    LengthLaw,
    OnsetLaw,
)
from bayes_heat.inference.distributions.score_chain import LINGERS_FROM, LINGERS_TO, MAX_HAZARD, SD_PER_SCALE

MAX_TRIES = 200
_SERIES_BELOW = 1e-3  # nearer to a shape of zero, the exact formulas lose their digits and a Taylor series is used
_SMALL_SURVIVAL = 1e-6  # under this, 1 - (1 - s)^p is p s, and the subtraction would lose its digits
_TINY = 1e-300
_ROOT_2 = 2**0.5
_MIN_EXCESS = 1e-9  # °C; rounding error must not make a hot day cool
_ROUNDING_MARGIN = 1e-9  # keeps a product that should be a whole number from falling just short of it
_LATER_DIGITS = 2.0**20  # a uniform number's digits from here on are another one, which is all but independent of it
_UNIFORM_RANGE = 12**0.5  # of a uniform number with a variance of one
_GROUP = 200  # seasons that share a run of random numbers. Another size would change what a saved fit's seed gives
_SIDE_BY_SIDE = 10 * _GROUP  # with fewer, too few are in a spell to fill an instruction; more overflow the cache
_LINEAR = CHAIN_LINKS.index("linear")
_EXPONENTIAL = CHAIN_LINKS.index("exponential")

# The state of the spells is an array by (row, spell), with these rows.
_DAYS_SO_FAR = 0  # with today
_EXCESS = 1  # the day before's, until today's is drawn
_SURVIVAL = 2  # the uniform number that sets today's excess
_EFFECT = 3  # the spell's random effect on the log of the chain's power
_GOING_ON = 4  # the chance that tomorrow is hot too
_MASS = 5  # the probability of the latest length
_REACHED = 6  # the probability of reaching the next length
_EARLIER_HOT_DAYS = 7  # in the earlier parts of the season
_TERMS = 8  # the first of three rows, for the terms of the ``LengthLaw``
_STATE_ROWS = 11


@inline
def gp_excess(survival: float, scale: float, shape: float) -> float:
    """The generalised Pareto excess with this survival: ``scale * (survival ** -shape - 1) / shape``."""
    hazard = -log(survival)
    power = shape * hazard
    series = hazard * (1 + power * (1 / 2 + power * (1 / 6)))
    exact = (exp(power) - 1) / shape
    return scale * (series if abs(power) < _SERIES_BELOW else exact)


@inline
def _gp_hazard(excess: float, scale: float, shape: float) -> float:
    """The inverse of ``gp_excess``, as minus the log of the survival."""
    bend = shape * excess / scale
    series = excess / scale * (1 - bend * (1 / 2 - bend * (1 / 3)))
    exact = log(max(1 + bend, _TINY)) / shape
    return series if abs(bend) < _SERIES_BELOW else exact


@inline
def _tanh_of_ratio(excess: float, s: float) -> float:
    """``tanh(excess / s)``, written with the ``exp`` that can be vectorised."""
    return 1 - 2 / (exp(2 * excess / s) + 1)


@array_step
def _raised_survivals(survivals: Array, powers: Array) -> Array:
    """The survivals at the same values, once each distribution function is raised to its power."""
    raised = np.empty(len(survivals))
    for i in range(len(raised)):
        raised[i] = powers[i] * log(max(1 - survivals[i], _TINY))
    for i in range(len(raised)):
        exact = 1 - exp(raised[i])
        approximate = survivals[i] * powers[i]
        raised[i] = approximate if survivals[i] < _SMALL_SURVIVAL else exact
    return raised


@array_step
def _shares_above(scores: Array) -> Array:
    """The survival function of the standard normal distribution."""
    shares = np.empty(len(scores))
    for i in range(len(scores)):
        shares[i] = erfc(scores[i] / _ROOT_2) / 2
    return shares


@array_step
def _upper_scores(shares: Array) -> Array:
    """The inverse of ``_shares_above``."""
    scores = np.empty(len(shares))
    for i in range(len(shares)):
        scores[i] = erfcinv(2 * shares[i]) * _ROOT_2
    return scores


@inline
def _row_of_day(table: Array, progress: float) -> Array:
    return table[int(progress * len(table) + _ROUNDING_MARGIN)]


@array_step
def _taken(row: Array, indices: Array) -> Array:
    taken = np.empty(len(indices))
    for i in range(len(indices)):
        taken[i] = row[indices[i]]
    return taken


@array_step
def _on_day(table: Array, progress: float, seasons: Array) -> Array:
    """A parameter's value today, in each of these seasons."""
    return _taken(_row_of_day(table, progress), seasons)


@array_step
def _set_chance_of_going_on(
    form: int, days_so_far: Array, terms: Array, mass: Array, reached: Array, chance: Array
) -> None:
    """Set the chance that each spell outlasts ``days_so_far``, given the three ``terms`` of its ``LengthLaw``.

    ``mass`` is the probability of the length before, and ``reached`` that of reaching this one. Both are updated.
    """
    first, second, third = terms[0], terms[1], terms[2]
    if form == NEGATIVE_BINOMIAL:
        for i in range(len(days_so_far)):
            following = mass[i] * second[i] * (days_so_far[i] - 2 + third[i]) / (days_so_far[i] - 1)
            mass[i] = following if days_so_far[i] > 1 else first[i]
    elif form == STRETCHED:
        for i in range(len(days_so_far)):
            mass[i] = first[i] * exp(second[i] * (1 - exp(third[i] * log(max(days_so_far[i], 1.0)))))
    else:
        for i in range(len(days_so_far)):
            chance[i] = first[i]
        return
    for i in range(len(days_so_far)):
        reached_today = reached[i] if days_so_far[i] > 1 else 1.0
        chance[i] = 1 - mass[i] / reached_today
        reached[i] = reached_today - mass[i]


@array_step
def _set_chance_by_heat(length: LengthLaw, progress: float, seasons: Array, spells: Array) -> None:
    """Set the chance of going on from a logistic regression on the spell's age, its excess and the earlier hot days."""
    days_so_far = spells[_DAYS_SO_FAR]
    excess = spells[_EXCESS]
    earlier_hot_days = spells[_EARLIER_HOT_DAYS]
    chance = spells[_GOING_ON]
    base, per_log_day, per_root_excess = spells[_TERMS], spells[_TERMS + 1], spells[_TERMS + 2]
    per_surplus_day = _on_day(length.per_surplus_day, progress, seasons)
    expected = _on_day(length.expected_before, progress, seasons)
    for i in range(len(days_so_far)):
        log_odds = base[i] + per_log_day[i] * log(max(days_so_far[i], 1.0))
        log_odds += per_root_excess[i] * np.sqrt(max(excess[i], 0.0))
        log_odds += per_surplus_day[i] * (earlier_hot_days[i] - expected[i])
        chance[i] = 1 / (1 + exp(-log_odds))


@array_step
def _draw_effects(spell_spread: float, previous: Array, survival: Array, effect: Array) -> None:
    """A spell draws its own addition to the log of the power on its first day, and keeps it."""
    for i in range(len(survival)):
        centred_uniform = survival[i] * _LATER_DIGITS - np.floor(survival[i] * _LATER_DIGITS) - 0.5
        effect[i] = spell_spread * _UNIFORM_RANGE * centred_uniform if previous[i] == -np.inf else effect[i] + 0.0


@array_step
def _undo_power(
    chain: ChainLaw, progress: float, seasons: Array, previous: Array, survival: Array, effect: Array
) -> None:
    """From a later day's survival under the extended distribution to that of the same excess under the plain one."""
    log_power = _on_day(chain.log_power, progress, seasons)
    power_slope = _on_day(chain.power_slope, progress, seasons)
    inverse_power = np.empty(len(survival))
    for i in range(len(survival)):
        inverse_power[i] = exp(-log_power[i] - effect[i] - power_slope[i] * np.sqrt(max(previous[i], 0.0)))
    plain = _raised_survivals(survival, inverse_power)
    for i in range(len(survival)):
        survival[i] = abs(survival[i]) if previous[i] == -np.inf else plain[i]


@array_step
def _set_length_terms(length: LengthLaw, progress: float, seasons: Array, days_so_far: Array, terms: Array) -> None:
    """A spell keeps the distribution of lengths that it had on its first day, unless that goes ``by_day``."""
    if length.form == BY_LENGTH:
        for i in range(len(days_so_far)):
            row = min(max(int(days_so_far[i]), 1), len(length.first)) - 1
            terms[0, i] = length.first[row, seasons[i]]
        return
    for row, table in enumerate((length.first, length.second, length.third)):
        kept = terms[row]
        today = _row_of_day(table, progress)
        for i in range(len(days_so_far)):
            kept[i] = today[seasons[i]] if days_so_far[i] <= 1 or length.by_day else kept[i]


@array_step
def _chain_scales(chain: ChainLaw, progress: float, seasons: Array, previous: Array, scale: Array) -> None:
    """Set today's scale from the day before's excess, as ``ChainLaw.scale_after`` does."""
    a = _on_day(chain.a, progress, seasons)
    b = _on_day(chain.b, progress, seasons)
    s = _on_day(chain.s, progress, seasons)
    if chain.link == _LINEAR:
        for i in range(len(scale)):
            scale[i] = a[i] + b[i] * previous[i]
    elif chain.link == _EXPONENTIAL:
        for i in range(len(scale)):
            log_scale = a[i] + b[i] * previous[i]
            scale[i] = exp(log_scale) if log_scale < MAX_POWER else np.inf
    else:  # saturating
        for i in range(len(scale)):
            scale[i] = a[i] + b[i] * s[i] * _tanh_of_ratio(previous[i], s[i])


@array_step
def _draw_excesses_on_scores(first: ExcessLaw, chain: ChainLaw, progress: float, seasons: Array, spells: Array) -> None:
    """The arithmetic of ``ChainLaw.quantile_after``. Unlike that method, it also applies ``lift`` and ``tail_score``.

    Steps 2 to 4 leave their result in ``score``.
    """
    days_so_far = spells[_DAYS_SO_FAR]
    excess = spells[_EXCESS]
    uniform = spells[_SURVIVAL]

    # 1. Find where the generalised Pareto tail starts (``Margin.above``).
    scale = _on_day(chain.a, progress, seasons)
    shape = _on_day(chain.shape, progress, seasons)
    threshold_score = _on_day(chain.threshold_score, progress, seasons)
    tail_score = _on_day(chain.tail_score, progress, seasons)
    lift = _on_day(chain.lift, progress, seasons)
    tail_excess = np.empty(len(excess))
    for i in range(len(excess)):
        tail_excess[i] = lift[i] + max(-tail_score[i], 0.0) * SD_PER_SCALE * scale[i]
        tail_score[i] = max(tail_score[i], threshold_score[i], 0.0)
    tail_share = _shares_above(tail_score)

    # 2. Level off the day before's excess (``ChainLaw.carried``), and take its normal score (``Margin.score``).
    s = _on_day(chain.s, progress, seasons)
    carried, hazard, share = np.empty(len(excess)), np.empty(len(excess)), np.empty(len(excess))
    for i in range(len(excess)):
        carried[i] = s[i] * _tanh_of_ratio(max(excess[i] - tail_excess[i], 0.0), s[i])
    for i in range(len(excess)):
        hazard[i] = min(_gp_hazard(carried[i], scale[i], shape[i]), MAX_HAZARD)
    for i in range(len(excess)):
        share[i] = tail_share[i] * exp(-hazard[i])
    score = _upper_scores(share)
    for i in range(len(excess)):
        under_tail = max(1 - max(excess[i], 0.0) / max(tail_excess[i], _TINY), 0.0)
        score[i] -= under_tail * (tail_score[i] - threshold_score[i])

    # 3. Find the centre of today's score (``ChainLaw.score_after``).
    b = _on_day(chain.b, progress, seasons)
    ageing = _on_day(chain.ageing, progress, seasons)
    lingering = _on_day(chain.lingering, progress, seasons)
    for i in range(len(excess)):
        age = max(days_so_far[i] - 1, 1.0)
        log_age = log(min(max(age, LINGERS_FROM), LINGERS_TO) / LINGERS_FROM)
        score[i] = b[i] * score[i] + ageing[i] * (1 - 1 / age) + lingering[i] * log_age

    # 4. Draw today's score, given that it is above the threshold (``NextScore.quantile``).
    log_power = _on_day(chain.log_power, progress, seasons)
    power_slope = _on_day(chain.power_slope, progress, seasons)
    sd = _on_day(chain.score_sd, progress, seasons)
    effect = spells[_EFFECT]
    power, inverse_power, least_shock = np.empty(len(excess)), np.empty(len(excess)), np.empty(len(excess))
    for i in range(len(excess)):
        power[i] = exp(log_power[i] + effect[i] + power_slope[i] * np.sqrt(max(excess[i] - lift[i], 0.0)))
    for i in range(len(excess)):
        inverse_power[i] = 1 / power[i]
        least_shock[i] = (threshold_score[i] - score[i]) / sd[i]
    chance_hot = _raised_survivals(_shares_above(least_shock), power)
    for i in range(len(excess)):
        share[i] = uniform[i] * chance_hot[i]
    shock = _upper_scores(_raised_survivals(share, inverse_power))
    for i in range(len(excess)):
        score[i] = max(score[i] + sd[i] * shock[i], threshold_score[i])

    # 5. Turn the score into an excess (``Margin.excess``). A spell's first day takes the ``first`` distribution.
    first_scale = _on_day(first.scale, progress, seasons)
    first_shape = _on_day(first.shape, progress, seasons)
    share = _shares_above(score)
    for i in range(len(excess)):
        starts = excess[i] == -np.inf
        survival = uniform[i] + 0.0 if starts else min(share[i] / tail_share[i], 1.0)
        shape_today = (first_shape[i] if starts else 0.0) + (0.0 if starts else shape[i])
        scale_today = abs(first_scale[i]) if starts else scale[i]
        in_tail = gp_excess(survival, scale_today, shape_today)
        under_tail = max(tail_score[i] - score[i], 0.0) / max(tail_score[i] - threshold_score[i], _TINY)
        excess_today = in_tail if starts else max(in_tail + tail_excess[i] * (1 - under_tail), _MIN_EXCESS)
        excess[i] = excess_today if uniform[i] > 0 else -np.inf


@inline
def _draw_excesses(first: ExcessLaw, chain: ChainLaw, progress: float, seasons: Array, spells: Array) -> None:
    """From the day before's excess and today's survival to today's excess. A survival of zero marks a cool day."""
    excess = spells[_EXCESS]
    survival = spells[_SURVIVAL]
    effect = spells[_EFFECT]
    if chain.spell_spread:
        _draw_effects(chain.spell_spread, excess, survival, effect)
    if chain.link == ON_SCORES:
        _draw_excesses_on_scores(first, chain, progress, seasons, spells)
        return
    later_scale = np.empty(len(seasons))
    _chain_scales(chain, progress, seasons, excess, later_scale)
    if chain.extended:
        _undo_power(chain, progress, seasons, excess, survival, effect)
    first_scale = _on_day(first.scale, progress, seasons)
    first_shape = _on_day(first.shape, progress, seasons)
    later_shape = _on_day(chain.shape, progress, seasons)
    for i in range(len(excess)):
        starts = excess[i] == -np.inf
        shape = (first_shape[i] if starts else 0.0) + (0.0 if starts else later_shape[i])
        excess_today = gp_excess(survival[i], abs(first_scale[i]) if starts else later_scale[i], shape)
        excess[i] = excess_today if survival[i] > 0 else -np.inf


@inline
def _advance_spells(
    length: LengthLaw, first: ExcessLaw, chain: ChainLaw, progress: float, seasons: Array, spells: Array
) -> None:
    """Take each spell through one day: draw its excess, and set its chance of going on."""
    days_so_far = spells[_DAYS_SO_FAR]
    terms = spells[_TERMS:]
    going_on = spells[_GOING_ON]
    _set_length_terms(length, progress, seasons, days_so_far, terms)
    _draw_excesses(first, chain, progress, seasons, spells)
    if length.form == BY_HEAT:
        _set_chance_by_heat(length, progress, seasons, spells)
    else:
        _set_chance_of_going_on(length.form, days_so_far, terms, spells[_MASS], spells[_REACHED], going_on)


@array_step
def _onset_chances(onset: OnsetLaw, progress: float, start: int, earlier_hot_days: Array, chances: Array) -> None:
    """Set the chance that a spell starts today, for the seasons from ``start`` on. See ``OnsetLaw``."""
    usual = _row_of_day(onset.chance, progress)[start:]
    per_surplus_day = _row_of_day(onset.per_surplus_day, progress)[start:]
    expected = _row_of_day(onset.expected_before, progress)[start:]
    power = np.empty(len(chances))
    for i in range(len(chances)):
        power[i] = exp(per_surplus_day[i] * (earlier_hot_days[i] - expected[i]))
    adjusted = _raised_survivals(usual[: len(chances)], power)
    for i in range(len(chances)):
        chances[i] = adjusted[i] if per_surplus_day[i] else abs(usual[i])


@inline
def _is_new_row(rows: int, day: int, days: int) -> bool:
    """Whether this day starts a new part of the season, in a table with one row for each part."""
    return day * rows // days != (day - 1) * rows // days


@array_step
def _numbers_of_day(uniform: Array, day: int) -> Array:
    """One for each season. The numbers are independent, so each group takes its own in the order of their storage."""
    count, days = uniform.shape
    numbers = np.empty(count)
    for start in range(0, count, _GROUP):
        size = min(_GROUP, count - start)
        of_day = uniform[start : start + size].reshape(days, size)[day]
        of_group = numbers[start : start + size]
        for i in range(size):
            of_group[i] = of_day[i]
    return numbers


@array_step
def _where_at_most(numbers: Array, limits: Array) -> Array:
    """The indices. The processor cannot predict a branch on the weather, so each is written and some overwritten."""
    indices = np.empty(len(numbers) + 1, np.uint64)
    count = np.uint64(0)
    for i in range(len(numbers)):
        indices[count] = i
        count += np.uint64(numbers[i] <= limits[i])
    return indices[:count]


@array_step
def _todays_spells(in_spell: Array, yesterday: Array, numbers: Array, onset_chances: Array) -> tuple[Array, Array]:
    """The seasons that are hot today, and the state of their spells. Those that go on come before the new ones."""
    going_on = _where_at_most(_taken(numbers, in_spell), yesterday[_GOING_ON])
    chances = onset_chances.copy()
    for season in in_spell:
        chances[season] = 0.0  # a spell starts only after a cool day
    starting = _where_at_most(numbers, chances)

    seasons = np.empty(len(going_on) + len(starting), np.uint64)
    spells = np.zeros((_STATE_ROWS, len(seasons)))
    for i, index in enumerate(going_on):
        seasons[i] = in_spell[index]
        for row in range(_STATE_ROWS):
            spells[row, i] = yesterday[row, index]
    for i, season in enumerate(starting, len(going_on)):
        seasons[i] = season
        spells[_EXCESS, i] = -np.inf
        spells[_GOING_ON, i] = chances[season]
    for i in range(len(seasons)):
        spells[_DAYS_SO_FAR, i] += 1
        spells[_SURVIVAL, i] = numbers[seasons[i]] / spells[_GOING_ON, i]
    return seasons, spells


@jit
def run_seasons(
    uniform: Array, onset: OnsetLaw, length: LengthLaw, first: ExcessLaw, chain: ChainLaw, threshold: float
) -> Array:
    """Values by (season, day). A spell starts on a day after a cool one, and goes on by the length's hazard.

    One uniform number in (0, 1] serves each day. The day is hot if it falls below that day's chance, and
    its ratio to that chance, which is uniform again, sets the excess.
    """
    count, days = uniform.shape
    values = np.full((count, days), -np.inf)
    parts = max(len(onset.expected_before), len(length.expected_before))
    onset_rows = max(len(onset.chance), len(onset.per_surplus_day))
    for start in range(0, count, _SIDE_BY_SIDE):
        size = min(_SIDE_BY_SIDE, count - start)
        # Most days are cool, so only the seasons that are in a spell are listed, with the state of that spell.
        in_spell = np.empty(0, np.uint64)
        spells = np.empty((_STATE_ROWS, 0))
        hot_days = np.zeros(size)
        earlier_hot_days = np.zeros(size)
        onset_chances = np.empty(size)
        for day in range(days):
            is_new_part = _is_new_row(parts, day, days)
            if is_new_part:
                earlier_hot_days = hot_days.copy()
            if is_new_part or _is_new_row(onset_rows, day, days):
                _onset_chances(onset, day / days, start, earlier_hot_days, onset_chances)

            numbers = _numbers_of_day(uniform[start : start + size], day)
            in_spell, spells = _todays_spells(in_spell, spells, numbers, onset_chances)
            for i, season in enumerate(in_spell):
                spells[_EARLIER_HOT_DAYS, i] = earlier_hot_days[season]
                hot_days[season] += 1

            seasons = in_spell + np.uint64(start)
            _advance_spells(length, first, chain, day / days, seasons, spells)
            for i in range(len(seasons)):
                values[seasons[i], day] = threshold + spells[_EXCESS, i]
    return values


@jit
def place_spells(rng: np.random.Generator, rates: Array, length: LengthLaw, days: int) -> tuple[Array, Array]:
    """Furrer et al., appendix 1: draw a count, draw lengths until they fit, and place the spells at random.

    Returns the hot days and the tries that each season took. When the tries run out, the last spells
    are cut at the season's end.
    """
    hot = np.zeros((days, len(rates)), dtype=np.bool_)
    tries = np.zeros(len(rates), dtype=np.int64)
    lengths = np.empty(days, dtype=np.int64)
    # The state of one spell at a time.
    terms = np.zeros((3, 1))
    days_so_far, going_on, mass, reached = np.zeros(1), np.zeros(1), np.zeros(1), np.zeros(1)
    for season in range(len(rates)):
        this_season = np.full(1, season, np.uint64)
        count = days  # too many to fit, so the first try draws a count
        spare_days = -1
        while spare_days < 0 and tries[season] < MAX_TRIES:
            tries[season] += 1
            if count > days // 2:
                count = min(rng.poisson(min(rates[season], days)), days)
            for spell in range(count):
                start = int(rng.random() * days)
                days_so_far[0] = 0.0
                going_on[0] = 1.0
                _set_length_terms(length, 0.0, this_season, days_so_far, terms)
                while days_so_far[0] < days and rng.random() < going_on[0]:
                    days_so_far[0] += 1
                    _set_length_terms(length, start / days, this_season, days_so_far, terms)
                    _set_chance_of_going_on(length.form, days_so_far, terms, mass, reached, going_on)
                lengths[spell] = days_so_far[0]
            spare_days = days - int(lengths[:count].sum()) - max(count - 1, 0)

        # Share the spare cool days out at random, before and between the spells.
        day = 0
        spare_days = max(spare_days, 0)
        for spell in range(count):
            while rng.random() * (spare_days + count - spell) < spare_days:
                day += 1
                spare_days -= 1
            hot[day : day + lengths[spell], season] = True
            day += lengths[spell] + 1
    return hot, tries


@jit
def heat_placed_spells(survival: Array, first: ExcessLaw, chain: ChainLaw, threshold: float) -> Array:
    """Values by (season, day), for spells that ``place_spells`` placed. ``survival`` is zero on the cool days."""
    days, count = survival.shape
    values = np.empty((count, days))
    seasons = np.arange(count).astype(np.uint64)
    spells = np.zeros((_STATE_ROWS, count))
    spells[_EXCESS] = -np.inf
    for day in range(days):
        for season in range(count):
            spells[_SURVIVAL, season] = survival[day, season]
            spells[_DAYS_SO_FAR, season] = spells[_DAYS_SO_FAR, season] + 1 if survival[day, season] > 0 else 0
        _draw_excesses(first, chain, day / days, seasons, spells)
        for season in range(count):
            values[season, day] = threshold + spells[_EXCESS, season]
    return values
