"""The result of ``run``: every number of the main job, and its files. Its page is in ``station``."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_heat.answers.attribution import WaveAttribution
from bayes_heat.answers.bands import KEYS, QUANTILES, Bands, Uncertainty, merged_waves_warning, with_merged_waves
from bayes_heat.answers.chances import ReturnLevels, RunChances, WaveReturnPeriods, levels_of_wave, whole_degrees
from bayes_heat.answers.contrast import Change
from bayes_heat.answers.evidence import LocalWarming
from bayes_heat.answers.statistics import Definitions
from bayes_heat.base.display import Facts
from bayes_heat.base.errors import InputError
from bayes_heat.base.messages import as_message, distinct
from bayes_heat.base.progress import progress
from bayes_heat.base.units import show, shown_units
from bayes_heat.checks.outside_season import OutsideSeason
from bayes_heat.checks.results import Checks
from bayes_heat.checks.run_lengths import RunLengths
from bayes_heat.events.auto_season import YEAR_TO_HOLD
from bayes_heat.events.steps import Step
from bayes_heat.extremes.return_levels import CrossCheck
from bayes_heat.fit import Fit
from bayes_heat.inference.check import Comparison
from bayes_heat.inference.posterior import run_notices_of
from bayes_heat.methods.text import methods_text
from bayes_heat.report.findings import findings
from bayes_heat.report.marks import Marks, with_limits_of_season
from bayes_heat.report.options import RunOptions
from bayes_heat.report.outputs import Contents, JobResult, csv_text, fit_summary, json_text
from bayes_heat.report.overview import Changes
from bayes_heat.trends.detection import Trends

BAND_COLUMNS = [*KEYS, *QUANTILES]
QUOTED_PERIOD = 50  # seasons; the page's sentence gives the hottest day that comes once in so many
_LEVEL_COLUMNS = ["scenario", "year", "period", "q05", "q50", "q95", "unit", "predictive"]


def last_year_warned(years: tuple[int, int, int]) -> int:
    """A season that is too short only after this year gives no warning. ``years`` are then, now and ahead."""
    return max(YEAR_TO_HOLD, years[2])


def _year_cut_from(warning: str) -> int | None:
    """If the warning is that the season's ends cut long waves from some year on."""
    message = as_message(warning)
    return message.from_year if message.kind == "cut_waves" else None


@dataclass(frozen=True, eq=False)
class Details:
    """The numbers that only the report and the findings need."""

    headline: Bands  # its longest wave is of the seasons that have a wave
    headline_by_warming: Bands | None
    changes: Changes
    level_change: dict[str, float] | None  # of the hottest day at the ``QUOTED_PERIOD``, from now to ahead
    disputed_changes: dict[str, Change]  # of the hottest day, by line of evidence
    shares_outside: pd.DataFrame  # of the hot days, outside the season, in every climate of the bands
    uncertainty: list[Uncertainty]
    runs: RunChances
    comparisons: list[Comparison]
    run_lengths: RunLengths | None
    cross_check: CrossCheck | None


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(JobResult):
    """The result of :func:`analyse`. It shows its findings.

    Attributes
    ----------
    fit
        The :class:`Fit`, for any further question.
    bands
        Each statistic by year and scenario.
    levels
        Return levels of the hottest day, in °C.
    trends
        The verdicts of the record alone.
    checks
        Whether the model reproduces the record.
    outside_season
        The share of hot days that the season leaves out.
    attribution
        Of the ``event``, or None.
    steps
        Those in the season means, each with its ``year``, ``size`` and ``verdict``.
    by_evidence
        The bands of the headline year by the ``"record"`` alone, by climate ``"models"`` alone, and by ``"both"``.
    at_warming
        The bands at the levels of ``warming`` that were asked for, or None.
    """

    _command = "run"
    fit: Fit
    options: RunOptions
    definitions: Definitions
    years: tuple[int, int, int]  # then, now and ahead
    bands: Bands
    spans: Bands | None
    levels: ReturnLevels
    trends: Trends
    checks: Checks
    outside_season: OutsideSeason
    attribution: WaveAttribution | None
    steps: list[Step]
    by_evidence: dict[str, Bands]
    at_warming: Bands | None
    runs_and_scenario: tuple[Bands, Bands] | None  # the headline year by each, if there are climate-model runs
    call: str
    _details: Details | None
    simulate_wave_periods: Callable[[], WaveReturnPeriods]

    @cached_property
    def wave_periods(self) -> WaveReturnPeriods:
        """Rare waves need further seasons. They are simulated late, when a second core is free."""
        return self.simulate_wave_periods()

    @property
    def details(self) -> Details:
        if self._details is None:
            raise InputError("This analysis was made without its report. Use bh.analyse for the findings.")
        return self._details

    @cached_property
    def local_warming(self) -> LocalWarming | None:
        return LocalWarming.from_fit(self.fit)

    @property
    def warnings(self) -> list[str]:
        """All that a reader of these results should know."""
        of_bands = [text for text in self.bands.warnings if (_year_cut_from(text) or 0) <= last_year_warned(self.years)]
        return distinct([*of_bands, *run_notices_of(self.fit)])

    @cached_property
    def marks(self) -> Marks:
        """Says which of the warnings bear on a figure, in any climate that the page offers."""
        data = self.definitions.data
        details = self.details
        bands = pd.concat(part.to_pandas() for part in (details.headline, details.headline_by_warming) if part)
        marks = with_limits_of_season(Marks(self.warnings, data.variable), data, bands, details.shares_outside)
        merged = with_merged_waves(bands, data)
        if merged.empty:
            return marks
        return marks.with_limit(merged_waves_warning(merged, self.definitions.wave_in_words), merged)

    @property
    def all_warnings(self) -> list[str]:
        """With those of the attribution."""
        return distinct(self.warnings + (self.attribution.warnings if self.attribution else []))

    @property
    def findings(self) -> list[str]:
        """The answers in words."""
        with self._shown_units():
            return findings(self)

    @property
    def chances(self) -> pd.DataFrame:
        """The numbers of the report's chance finder.

        For each ``scenario`` and ``year``, the ``chance`` that a season has at least so many ``days`` in a row above a
        ``level`` (°C), with its 90% interval. The levels are the whole degrees of the unit that is shown.
        """
        asked = levels_of_wave(self.definitions)
        return_levels = self.levels.to_pandas().query(f"year <= {self.years[2]}")["predictive"]
        units = self.options.show or shown_units()
        return self.details.runs.table(whole_degrees(self.definitions.data, units, asked, list(return_levels)))

    def _files(self, command: str) -> Contents:
        with self._shown_units():
            return station_files(self, command)

    def _shown_units(self) -> show:
        return show(self.options.show or shown_units())

    def _shown_facts(self) -> Facts:
        with self._shown_units():
            return super()._shown_facts()

    def _title(self) -> str:
        return f"Analysis: {self.fit.data.record.name}"

    def _facts(self) -> Facts:
        facts = [("a wave is", self.definitions.wave_in_words), ("brackets", "hold 90% ranges for an average season")]
        return facts + [("finding", text) for text in self.findings] + [("warning", text) for text in self.all_warnings]


def station_files(analysis: Analysis, command: str, *, report: bool = True) -> Contents:
    files: dict[str, str | Callable[[Path], object]] = {
        "bands.csv": csv_text(analysis.bands.to_pandas()[BAND_COLUMNS]),
        "levels.csv": csv_text(analysis.levels.to_pandas().assign(unit="°C")[_LEVEL_COLUMNS]),
        "fit.nc": analysis.fit.save,
        "methods.md": methods_text(analysis.fit),
    }
    if analysis.spans is not None:
        files["spans.csv"] = csv_text(analysis.spans.to_pandas()[BAND_COLUMNS])
    if report:
        with progress("Writing the report"):
            from bayes_heat.report.station import station_report

            files["report.html"] = station_report(analysis, command)
    # This comes last, so that its wave periods are simulated while the report is drawn.
    files["summary.json"] = json_text(_summary(analysis))
    return files


def _summary(analysis: Analysis) -> dict[str, Any]:
    by_evidence = {line: bands.to_pandas()[BAND_COLUMNS] for line, bands in analysis.by_evidence.items()}
    results = {
        "trends": analysis.trends.to_pandas(),
        "checks": analysis.checks.to_pandas(),
        "wave_return_periods": analysis.wave_periods.to_pandas(),
        "outside_season": analysis.outside_season.to_pandas(),
        "warnings": analysis.warnings,
        "now": analysis.years[1],
        "evidence": analysis.fit.evidence,
        "steps": [{"year": step.year, "size": step.size, "verdict": step.verdict} for step in analysis.steps],
        "local_warming": analysis.local_warming and analysis.local_warming.lines,
        "projection_by_evidence": by_evidence,
    }
    if analysis.at_warming is not None:
        results["warming_levels"] = analysis.at_warming.to_pandas()[BAND_COLUMNS]
    if analysis.attribution is not None:
        results["attribution"] = analysis.attribution.to_dict()
    return fit_summary(analysis.fit) | results
