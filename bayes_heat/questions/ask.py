"""From a question to its answer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_heat.answers.levels import SEASONS_FOR_EACH_PASSING
from bayes_heat.answers.statistics import Measure
from bayes_heat.base.display import counted
from bayes_heat.base.errors import InputError, listed
from bayes_heat.base.messages import Message, distinct, quantity
from bayes_heat.base.types import Array, one_or_many
from bayes_heat.base.units import parse_temperature
from bayes_heat.data.readers.curves import read_curve
from bayes_heat.data.warming import OBSERVED
from bayes_heat.events.wave import Wave
from bayes_heat.generators.generator import as_generator
from bayes_heat.inference.posterior import Posterior, spells_of, with_evidence
from bayes_heat.inference.samplers.settings import checked_seed
from bayes_heat.questions.answer import COLUMNS, Answer, climate_label
from bayes_heat.questions.measures import Caution, Window, hottest_day_of_window, payout_of
from bayes_heat.questions.question import AskedClimate, Question, against_in_words
from bayes_heat.questions.sentences import Context
from bayes_heat.questions.source import DRAWS, Source, StationSource
from bayes_heat.questions.summaries import Row, Simulated, replicates_a_year, summarise
from bayes_heat.simulation.defaults import Defaults

_MOST_NUMBERS_AT_ONCE = 10_000_000
_MOST_LISTED = 3
_LEAST_DISAGREEMENT = 0.005  # the share of simulated records that lie beyond the real one, on one side


def station_source(fit: Posterior, question: Question, evidence: str | None, seed: int | None) -> StationSource:
    defaults = Defaults.of(fit)
    defaults = defaults if question.wave is None else replace(defaults, wave=Wave.parse(question.wave))
    asked = one_or_many(question.statistic) or ([] if question.impact is not None else StationSource.usual_statistics)
    return StationSource(
        with_evidence(fit, evidence), defaults, asked, checked_seed(fit.random_seed if seed is None else seed)
    )


def ask(source: Source, question: Question) -> Answer:
    window = None if question.window is None else Window.of(question.window, source.fit.data.season)
    (measures, cautions), climates = (
        measures_of(source, question, window),
        question.climates(source.fit, source.defaults),
    )
    periods = question.periods()
    if window is None:  # a window's ends are the user's own
        cautions += source.cut_wave_cautions(measures)
    reached, unsuited = _reached(source, measures, one_or_many(question.at_least))
    replicates = max(source.replicates, int(np.ceil(SEASONS_FOR_EACH_PASSING * periods.max(initial=0))))

    observed = [source.observed(measure, window) for measure in measures]
    rows = [_observed_row(measure, values) for measure, values in zip(measures, observed, strict=True)]
    shares: dict[Caution, list[float]] = {caution: [] for caution in cautions}
    for climate in climates:
        own = _simulate(source, climate, [*measures, *(caution.measure for caution in cautions)], replicates)
        others = (
            None
            if question.against is None
            else _simulate(source, climate.counterfactual(question.against), measures, replicates)
        )
        for measure in measures:
            about = climate._asdict() | {"statistic": measure.name}
            rows += [
                about | row
                for row in summarise(next(own), next(others) if others else None, reached[measure.name], periods)
            ]
        for caution, marked in zip(cautions, own, strict=True):
            shares[caution].append(marked.samples.average())

    table = pd.DataFrame(rows).reindex(columns=COLUMNS).astype({"at": float, "warming": float, "value": float})
    warnings = (
        source.warnings_for(measures)
        + _disagreements(source, measures, observed)
        + _beyond_the_fit(source, climates, question)
    )
    warnings += _wave_warnings(question, source.defaults.wave, window, measures)
    warnings += unsuited
    for caution, by_climate in shares.items():
        if max(by_climate) >= caution.least_share:
            worst = climate_label(*climates[int(np.argmax(by_climate))][:3])
            text = "In {:.1%} of the seasons of {}, {}"
            warnings.append(Message(text, max(by_climate), worst, caution.text, kind=caution.kind))
    if (table["note"] != "").any():
        warnings.append(
            "A chance marked upper_bound is too small for the simulation to resolve. It is below that value."
        )
    days = (window.part if window else source.fit.data.season).in_words()
    notes = [
        f"Days from {days} count, and now is {question.year_called_now(source.fit, source.defaults)}.",
        *source.describe(),
    ]
    against = "" if question.against is None else against_in_words(question.against)
    context = Context(source.place, source.fit.data.tail, against)
    return Answer(table, Message(" ").join(notes), distinct(warnings), _context=context)


def measures_of(source: Source, question: Question, window: Window | None) -> tuple[list[Measure], list[Caution]]:
    """The payout comes last."""
    asked = one_or_many(question.statistic) or ([] if question.impact is not None else source.usual_statistics)
    measures = [source.measure(statistic) for statistic in dict.fromkeys(asked)]
    cautions: list[Caution] = []
    if window is not None and "season_max" in asked:
        place, fit = [measure.name for measure in measures].index("season_max"), source.fit
        lowest_known = as_generator(fit.model).known_above(spells_of(fit))
        measures[place], cautions = hottest_day_of_window(measures[place], lowest_known)
    if question.impact is not None:
        impact, of_impact = source.impact(read_curve(question.impact, question.units))
        measures, cautions = [*measures, impact], cautions + of_impact
    if question.payout is not None:
        if len(measures) != 1:
            raise InputError("A payout is a curve of one statistic. Give exactly one --statistic, or an --impact.")
        curve = read_curve(question.payout, question.units, of_temperature=measures[0].is_temperature)
        payout, of_payout = payout_of(curve, measures[0])
        measures, cautions = [*measures, payout], cautions + of_payout
    if len({measure.name for measure in measures}) < len(measures):
        raise InputError("Two of the statistics have the same name. Give each its own.")
    if window is None:
        return measures, cautions
    return list(map(window.applied_to, measures)), [
        one._replace(measure=window.applied_to(one.measure)) for one in cautions
    ]


def _reached(
    source: Source, measures: Sequence[Measure], values: Sequence[str | float]
) -> tuple[dict[str, list[tuple[float, float]]], list[str]]:
    """By statistic, each value as it is shown and as it is compared. A sum of money is no value of a temperature."""
    found: dict[str, list[tuple[float, float]]] = {measure.name: [] for measure in measures}
    warnings = []
    for value in values:
        errors = {}
        for measure in measures:
            try:
                least = source.least(measure, value)
            except InputError as error:
                errors[measure.name] = error
            else:
                found[measure.name].append(
                    (parse_temperature(value) if measure.is_temperature else float(value), least)
                )
        if len(errors) == len(measures):
            raise next(iter(errors.values()))
        warnings += [f"{name} has no rows for --at-least {value}. {error}" for name, error in errors.items()]
    return found, warnings


def _simulate(
    source: Source, climate: AskedClimate, measures: Sequence[Measure], replicates: int
) -> Iterator[Simulated]:
    """A few statistics at a time, if their seasons are many."""
    each_year = replicates_a_year(replicates, climate)
    at_once = max(_MOST_NUMBERS_AT_ONCE // (DRAWS * each_year * climate.year_count), 1)
    for start in range(0, len(measures), at_once):
        some = measures[start : start + at_once]
        for measure, samples in zip(some, source.samples(climate, some, each_year), strict=True):
            yield Simulated(source, climate, measure, samples)


def _wave_warnings(
    question: Question, wave: Wave | None, window: Window | None, measures: Sequence[Measure]
) -> list[str]:
    """Where the wave cannot mean what the user expects."""
    is_about_waves = any(measure.is_of_waves for measure in measures)
    if question.wave is not None and not is_about_waves:
        text = (
            "The wave has no effect on {}. Hot days and spells are counted above the fit's threshold. To count the "
            "days above another level, ask for wave_days, with min_days=1 in the wave."
        )
        return [Message(text, listed(measure.name for measure in measures), kind="unused_wave")]
    wave = wave or Wave()
    shortest_wave = wave.hottest or wave.min_days
    if is_about_waves and window is not None and window.days < shortest_wave:
        text = "The window has {} and a wave needs {}, so it holds none. Choose a longer window or a shorter wave."
        return [Message(text, counted(window.days, "day"), shortest_wave, kind="short_window")]
    return []


def _observed_row(measure: Measure, values: pd.Series) -> Row:
    about = {"scenario": OBSERVED, "years": f"{values.index[0]}:{values.index[-1]}", "statistic": measure.name}
    return about | {"quantity": "observed", "value": values.mean(), "unit": measure.units, "note": ""}


def _disagreements(source: Source, measures: Sequence[Measure], observed: Sequence[pd.Series]) -> list[str]:
    """The record's mean of each statistic is ranked among those of simulated records."""
    if (copies := source.copies(measures)) is None:
        return []
    found: list[str] = []
    for measure, record, by_year in zip(measures, observed, copies, strict=True):
        means: Array = pd.DataFrame(by_year[record.notna()]).mean().dropna().to_numpy()
        if len(means) and min((means <= record.mean()).mean(), (means >= record.mean()).mean()) < _LEAST_DISAGREEMENT:
            text = (
                "The model and the record disagree on {}: its mean in the fitted seasons is {}, and the model gives {} "
                "for them. Treat its figures with care. If it counts days above a level, remember that simulated days "
                "are not rounded."
            )
            sizes = (quantity(mean, measure.units, ".3g") for mean in (record.mean(), means.mean()))
            found.append(Message(text, measure.name, *sizes))
    return found


def _beyond_the_fit(source: Source, climates: Sequence[AskedClimate], question: Question) -> list[str]:
    every = list(climates)
    if question.against is not None and not isinstance(question.against, Mapping):
        every.append(climates[0].at_warming(question.against))
    distances = {climate_label(*climate[:3]): source.beyond_the_fit(climate) for climate in every}
    parts: list[str] = [Message("in {}, {}", label, distance) for label, distance in distances.items() if distance]
    if not parts:
        return []
    if len(parts) > _MOST_LISTED:
        parts = [parts[0], f"it is so in {len(parts) - 2} more climates", parts[-1]]
    text = "Some figures rest on the form of the model, since the record holds no such climate: {}."
    return [Message(text, Message("; ").join(parts), kind="extrapolation")]
