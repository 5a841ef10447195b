"""The page of ``run``: the answers. Its folds on the method are in ``station_method``."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_heat.answers.bands import CLIMATE_SPAN, HEADLINE_YEAR, climate_in_words, in_scenario
from bayes_heat.answers.chances import ReturnLevels
from bayes_heat.answers.statistics import STATISTICS
from bayes_heat.base.messages import RANGE_LABEL, Message, verbatim, with_range
from bayes_heat.base.units import in_units
from bayes_heat.data.place_names import place_in_words
from bayes_heat.data.warming import OBSERVED, scenario_in_words
from bayes_heat.inference.samplers.settings import run_in_thread
from bayes_heat.report.analysis import QUOTED_PERIOD
from bayes_heat.report.chance_finder import finder_section
from bayes_heat.report.common import (
    checks_in_words,
    event_section,
    hottest_in_words,
    in_range,
    level_grid,
    record_in_words,
    season_picture,
    trust_section,
)
from bayes_heat.report.findings import has_fixed_length, night_warming, overview
from bayes_heat.report.marks import Climate, Marks
from bayes_heat.report.page import Grid, Picture, Section, Text, render
from bayes_heat.report.pictures import picture
from bayes_heat.report.station_method import method_sections

if TYPE_CHECKING:
    from bayes_heat.report.analysis import Analysis

_CAPTIONS = {
    "waves": "How often: the number of heat waves in a season. See whether the line leaves its past range.",
    "longest_wave": "How long: the longest heat wave, in the seasons that have one.",
    "season_max": "How hot: each season's hottest day. Compare the future's pale band with the most extreme dots.",
}
_TABLED = ("hot_days", "waves", "longest_wave", "season_max", "tropical_nights", "cooling_degree_days")


def station_report(analysis: "Analysis", command: str) -> str:
    data = analysis.fit.data
    with run_in_thread(lambda: analysis.wave_periods) as wait_for_wave_periods:
        lead = overview(analysis)
        sections = [
            *_event_section(analysis),
            _level_section(analysis),
            finder_section(analysis),
            _band_section(analysis),
            trust_section(checks_in_words(analysis.checks), analysis.definitions.data),
        ]
        wait_for_wave_periods()
    sections += method_sections(analysis, command)
    words = data.tail.worded
    title = f"{words('Heat waves')}: {place_in_words(data.record)}"
    return render(title, record_in_words(data), lead, sections, analysis.marks.warnings, words)


def _event_section(analysis: "Analysis") -> list[Section]:
    attribution = analysis.attribution
    if attribution is None:
        return []
    data = analysis.definitions.data
    event = attribution.event
    today = Climate(analysis.bands.main_scenario, analysis.years[1])
    pictures = []
    if event.dates:
        detector = analysis.definitions.detector
        threshold = detector.threshold.celsius if detector and detector.threshold else None
        pictures.append(season_picture(data, data.record, event.year, event.dates, threshold, attribution.warnings))
    return [event_section("The heat wave", attribution, event.statistic, analysis.marks, today, pictures)]


def _level_section(analysis: "Analysis") -> Section:
    """The predictive level is quoted, tabled and drawn, in place of the median."""
    _, now, _ = analysis.years
    main_scenario = analysis.bands.main_scenario
    table = analysis.levels.to_pandas().query(f"year >= {now}")
    table["q50"] = table["predictive"]
    in_main = in_scenario(table, main_scenario)
    about = "These are the levels to plan with. They hold a margin for uncertainty, which is larger in later years."
    if not analysis.bands.tail.is_cold:
        about += " In tests at many stations, later seasons passed the default model's levels less often than stated."
    caption = "Read up from a return period to the level that comes so often in each climate."
    curves = ReturnLevels(in_main, "", analysis.levels.warnings)
    tabled = table[(table["year"] > now) | table.index.isin(in_main.index)]  # scenarios hardly differ now
    return Section(
        "How hot the hottest day gets",
        [*_quoted_level(analysis, in_main), about],
        [picture(caption, curves.plot, analysis.marks.on_rows("season_max", in_main))],
        [level_grid(tabled, analysis.marks, "The hottest day to plan with")],
    )


def _quoted_level(analysis: "Analysis", table: pd.DataFrame) -> list[Text]:
    """One return level now and ahead, if either is known, and its paired change."""
    _, now, ahead = analysis.years
    data = analysis.fit.data
    rows = table[(table["period"] == QUOTED_PERIOD) & table["year"].isin([now, ahead])].dropna(subset="q50")
    if rows.empty:
        return []
    levels = []
    for number, row in enumerate(rows.to_dict("records")):
        level = with_range(row, "°C", label="" if number else RANGE_LABEL) + f" in {row['year']}"
        if row["year"] > now:
            level += Message(" under {}", verbatim(scenario_in_words(row["scenario"])))
        levels.append(level)
    template = "At {}, the {} that comes once in {} seasons is {}."
    place = place_in_words(data.record)
    text = Message(template, place, hottest_in_words(data.variable), QUOTED_PERIOD, Message(", and ").join(levels))
    change = analysis.details.level_change
    if change and len(rows) == 2 and not np.isnan(change["q50"]):
        # As for each level, the figure is the predictive one, and the range is over the posterior draws.
        change = change | {"q50": rows["q50"].diff().iloc[-1]}
        text += Message(" That is a change of {}.", with_range(change, "°C of change", "+.1f"))
    return [Text(text, analysis.marks.on_rows("season_max", rows))]


def _band_section(analysis: "Analysis") -> Section:
    captions = dict(_CAPTIONS)
    for statistic in analysis.definitions.statistics:
        if statistic.meaning:
            captions[statistic.name] = Message("{} in a season: {}.", statistic.label, statistic.meaning)
    if has_fixed_length(analysis):
        del captions["waves"], captions["longest_wave"]
    pictures = [_band_picture(analysis, name, caption) for name, caption in captions.items()]
    hot_days = Message("Hot days, in waves or not. A hot day is {}.", analysis.definitions.data.threshold.in_words())
    single_seasons = Section(
        "Hot days, and what a single season may bring",
        pictures=[_band_picture(analysis, "hot_days", hot_days)],
        tables=_band_grids(analysis),
    )
    about = "The lines are the average seasons of the first table. Pale bands hold 9 seasons in 10."
    return Section("Past and future seasons", [about, *night_warming(analysis)], pictures, folds=[single_seasons])


def _band_picture(analysis: "Analysis", statistic: str, caption: str) -> Picture:
    bands = analysis.details.headline
    warnings = analysis.marks.on_rows(statistic, bands.to_pandas().query(f"statistic == '{statistic}'"))
    return picture(caption, partial(bands.plot, statistic=statistic), warnings)


def _band_grids(analysis: "Analysis") -> list[Grid]:
    details = analysis.details
    now = analysis.years[1]
    table = details.headline.to_pandas()
    is_now = (table["year"] == now) & table["scenario"].isin([OBSERVED, details.headline.main_scenario])
    is_later = (table["year"] > now) & table["year"].isin([HEADLINE_YEAR, table["year"].max()])
    climates = _by_year(table[is_now | is_later])
    if details.headline_by_warming is not None:
        climates |= {str(name): rows for name, rows in details.headline_by_warming.to_pandas().groupby("scenario")}
    caption = "One season: median and 90% range. The longest wave is of the seasons that have one."
    grids = [_grid_by_climate(climates, "season", analysis.marks, "Climate", caption)]
    if analysis.spans is not None:
        spans = _by_year(analysis.spans.to_pandas())
        caption = "The average season, by the supplied runs. Here a season with no wave counts as 0 days."
        grids.append(_grid_by_climate(spans, "expected", analysis.marks, f"{CLIMATE_SPAN} years to", caption))
    return grids


def _by_year(bands: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {climate_in_words(*climate): rows for climate, rows in bands.groupby(["year", "scenario"])}


def _grid_by_climate(climates: dict[str, pd.DataFrame], kind: str, marks: Marks, label: str, caption: str) -> Grid:
    """A row for each climate's bands, and a column for each statistic."""
    first_climate = next(iter(climates.values()))
    statistics = [name for name in _TABLED if name in set(first_climate["statistic"])]
    rows: list[list[Text | str]] = []
    for name, bands in climates.items():
        of_kind = bands[bands["kind"] == kind]
        rows.append([name, *(_band_cell(of_kind, statistic, marks) for statistic in statistics)])
    return Grid(rows, [label, *map(_column_title, statistics)], caption)


def _band_cell(bands: pd.DataFrame, statistic: str, marks: Marks) -> Text:
    rows = bands[bands["statistic"] == statistic]
    values, _ = in_units(rows[["q50", "q05", "q95"]].iloc[0], STATISTICS[statistic].units)
    digits = 1 if statistic == "season_max" else 0
    return Text(in_range(values["q50"], values["q05"], values["q95"], digits), marks.on_rows(statistic, rows))


def _column_title(statistic: str) -> str:
    _, units = in_units(0, STATISTICS[statistic].units)
    return f"{STATISTICS[statistic].label} ({units})".replace("days (days)", "days")
