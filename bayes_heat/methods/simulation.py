"""The rules that act only in simulated seasons, and that no component's likelihood shows."""

from bayes_heat.components.daily.daily_autoregression import DailyAutoregression
from bayes_heat.components.local_climate import LocalClimate
from bayes_heat.components.spells.gp_chain import GPChain
from bayes_heat.generators.hot_spell_model import HotSpellModel
from bayes_heat.generators.spell_days import is_held_beyond_the_fit, spells_take_the_stretch
from bayes_heat.inference.specification import Specification

_STRETCH = (
    "In {}, each day's departure from its season's mean is stretched in proportion to the expected lead of the hottest "
    "days. So extremes can warm at their own rate."
)
_NO_STRETCH = "The lead of the hottest days has no effect on {}."
_SLOW_SPREAD = (
    "In the daily generator, the spread follows its smoothed change over the record, and stays level beyond the record."
)
_BEYOND = "In a season beyond the hottest fitted one, `{}` has the distribution of that season. "
_MOVED = (
    "It is moved with the season's mean. Once most days are hot, `ageing`, `lingering` and log κ fade with the share "
    "of the other days."
)
_SCALED = "Its excesses are scaled, so that the record's largest excess would move as far as the season's mean."


def simulation_sentences(model: Specification) -> list[str]:
    sentences = []
    if isinstance(model, HotSpellModel) and len(model.mixture) > 1:
        sentences.append(
            f"Seasons are simulated by the daily generator (`daily`) in {model.daily_share:.0%} of the posterior "
            "draws, and by the spell simulator in the others."
        )
    sentences += _of_the_spread(model)
    if isinstance(model, HotSpellModel):
        sentences += _beyond_the_fit(model)
    return sentences


def _of_the_spread(model: Specification) -> list[str]:
    climate, daily = model.slots.get("climate"), model.slots.get("daily")
    has_lead = isinstance(climate, LocalClimate) and climate.own_pace
    takes_stretch, sentences = {}, []
    if isinstance(model, HotSpellModel):
        takes_stretch["the spell simulator"] = spells_take_the_stretch(model.slots["occurrence"])
    if isinstance(daily, DailyAutoregression):
        is_seasonal = daily.margin == "seasonal"
        takes_stretch["the daily generator"] = is_seasonal and daily.has_own_level
        if is_seasonal and not (has_lead and daily.has_own_level):
            sentences.append(_SLOW_SPREAD)
    for template, is_stretched in ((_STRETCH, True), (_NO_STRETCH, False)):
        generators = [name for name, takes in takes_stretch.items() if takes == is_stretched]
        if has_lead and generators:
            sentences.append(template.format(" and ".join(generators)))
    return sentences


def _beyond_the_fit(model: HotSpellModel) -> list[str]:
    sentences = []
    for slot, component in model.slots.items():
        if is_held_beyond_the_fit(component):
            is_on_scores = isinstance(component, GPChain) and component.link == "scores"
            sentences.append(_BEYOND.format(slot) + (_MOVED if is_on_scores else _SCALED))
    return sentences
