"""The jobs ``run --each`` and ``trends --each``: each of many sites, analysed apart."""

import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_heat.answers.bands import HEADLINE_YEAR, expected_rows, in_scenario, main_of
from bayes_heat.base.display import Described, Facts, counted
from bayes_heat.base.errors import InputError, listed, warn
from bayes_heat.base.messages import not_converged, warnings_about
from bayes_heat.base.text_columns import TEXT
from bayes_heat.base.types import one_or_many
from bayes_heat.base.units import show, shown_units
from bayes_heat.data.record import Record
from bayes_heat.data.sites import Sites, failure_warnings, require_some
from bayes_heat.data.sources import SitesSource
from bayes_heat.events.sites import has_own_waves, missing_level_warnings, site_facts, waves_by_site, with_site
from bayes_heat.events.spells import hot_spells
from bayes_heat.events.wave import Wave
from bayes_heat.inference.model_files import read_model
from bayes_heat.inference.samplers.settings import checked_seed
from bayes_heat.inference.samplers.workers import FAILURE, Result, Workers, over_sites
from bayes_heat.jobs.run import run_analysis
from bayes_heat.readers.sites import read_sites
from bayes_heat.report.analysis import BAND_COLUMNS, Analysis, station_files
from bayes_heat.report.options import RunOptions
from bayes_heat.report.outputs import csv_text, write_together
from bayes_heat.simulation.covariate_paths import warming_name
from bayes_heat.trends.detection import Trends, detect_trends, with_messages

_TABLE_FILES = ("overview.csv", "bands.csv", "trends.csv", "sites.csv")  # no site's folder may take these names
_IN_OVERVIEW = ("wave_days", "waves", "longest_wave", "season_max")
_LONGEST_FOLDER_NAME = 80
_TENTH = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class SiteAnalyses(Described):
    """The result of :func:`analyse_each`.

    Attributes
    ----------
    bands, trends
        The tables of all sites, with a ``site`` column and each site's ``season`` and ``threshold`` (°C).
    sites
        One row for each site: its season, threshold, wave, years, warnings and folder, or the reason why it failed.
    """

    bands: pd.DataFrame
    trends: pd.DataFrame
    sites: pd.DataFrame
    warnings: list[str]
    random_seed: int
    _expected: pd.DataFrame  # the long-run means of all sites, also at levels of warming
    _files: Mapping[str, Mapping[str, bytes]]

    def overview(self) -> pd.DataFrame:
        """Give one row for each site: its trend in heat waves, and its average season now and in 2050.

        Returns
        -------
        pandas.DataFrame
            Columns such as ``wave_days_2050`` hold the median, under ssp245 if that was projected, and
            ``wave_days_2C`` is for a level of ``warming``. Where waves are so rare that a median is 0, that site's
            columns of the statistic hold means, and ``means_not_medians`` names it. Those that end in ``_q05`` and
            ``_q95`` hold the 90% interval. Temperatures are in °C. The last columns have the wave and
            the warnings.
        """
        sites = self.sites[self.sites[FAILURE].isna()].set_index("site")
        verdicts = self.trends.query("parameter == 'waves' and covariate == 'year'").set_index("site")["verdict"]
        table = sites[["season", "threshold"]].assign(trend_in_waves=verdicts)
        expected = self._in_overview_climates(sites)
        median_is_zero = expected["q50"].round(1) == 0
        uses_mean = median_is_zero.groupby([expected["site"], expected["statistic"]]).transform("any")
        expected["central"] = expected["q50"].mask(uses_mean, expected["mean"])
        for name in _IN_OVERVIEW:
            rows = expected[expected["statistic"] == name]
            for climate in expected["climate"].unique():
                in_climate = rows[rows["climate"] == climate].set_index("site")
                for ending, column in (("", "central"), ("_q05", "q05"), ("_q95", "q95")):
                    table[f"{name}_{climate}{ending}"] = in_climate[column].map(_rounded)
        as_means = expected[uses_mean].groupby("site")["statistic"].agg(lambda names: " ".join(names.unique()))
        table["means_not_medians"] = as_means.reindex(table.index, fill_value="")
        return table.assign(wave=sites["wave"], warnings=sites["warnings"]).reset_index()

    def _in_overview_climates(self, sites: pd.DataFrame) -> pd.DataFrame:
        """The long-run means in the last fitted year, now, 2050 and any levels of warming, named by ``climate``."""
        by_year = self._expected[self._expected["warming"].isna()]
        main_scenario = main_of(list(by_year["scenario"].unique()))
        by_year = in_scenario(by_year, main_scenario)
        years = np.minimum([sites["last_year"].max(), sites["now"].max(), HEADLINE_YEAR], by_year["year"].max())
        by_year = by_year[by_year["year"].isin(years)].sort_values("year", kind="stable")
        by_level = self._expected.dropna(subset="warming")
        return pd.concat(
            [
                by_year.assign(climate=by_year["year"].astype(str)),
                by_level.assign(climate=by_level["warming"].map("{:g}C".format)),
            ],
            ignore_index=True,
        )

    def brief(self) -> pd.DataFrame:
        """Give the part of the overview that fits on a screen.

        Returns
        -------
        pandas.DataFrame
            Each site's trend, its days in heat waves, and whether it has warnings.
        """
        table = self.overview()
        main_columns = table.filter(regex=r"^(site|season|threshold|trend_in_waves|wave_days_[-\d.]+C?)$")
        return main_columns.assign(has_warnings=table["warnings"] != "")

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write ``overview.csv``, ``bands.csv``, ``trends.csv``, ``sites.csv``, and a folder for each site.

        Parameters
        ----------
        folder
            It is made if it is not there.
        """
        for name, files in self._files.items():
            write_together(Path(folder, name), files, "run")
        tables = (self.overview(), self.bands, self.trends, self.sites)
        texts = {name: csv_text(table) for name, table in zip(_TABLE_FILES, tables, strict=True)}
        write_together(Path(folder), texts, "each")

    def _facts(self) -> Facts:
        facts = []
        for site, row in self.brief().set_index("site").iterrows():
            cells = [f"{column.replace('_', ' ')} {value}" for column, value in row.items()]
            facts.append((str(site), "; ".join(cells)))
        return facts + [("warning", text) for text in self.warnings]


def analyse_each(
    data: SitesSource,
    *,
    reports: bool = True,
    workers: int | str = 1,
    checkpoint: str | os.PathLike[str] | None = None,
    random_seed: int | None = None,
    **options: Any,
) -> SiteAnalyses:
    """Run the main job at each of many sites: ``bayes-heat run --each`` in Python. A site that fails is listed.

    Parameters
    ----------
    data
        Anything that :func:`read_sites` takes.
    reports
        False leaves out each site's ``report.html``, which saves time.
    workers, checkpoint
        As in ``PooledGP.fit``.
    random_seed
        Each site's results are those of :func:`analyse` with this seed.
    **options
        Those of :func:`analyse` and :func:`read_sites`. Percentiles and the default season are each site's own.
        ``wave`` may give each site its own level, as in :func:`fit_region`.

    Returns
    -------
    SiteAnalyses
        With ``bands``, ``trends``, ``sites``, ``overview()`` and ``save(folder)``.
    """
    for_reading = {name: value for name, value in options.items() if name not in (*RunOptions.names(), "log")}
    for_run = {name: value for name, value in options.items() if name in (*RunOptions.names(), "variable")}
    for_run["show"] = for_run.get("show") or shown_units()
    run_options = RunOptions.from_keywords(for_run, random_seed)
    if run_options.name or run_options.neighbours:
        raise InputError("--name and --neighbour are for one station. Leave them out with --each.")
    runner = Workers(workers, checkpoint)
    sites = read_sites(data, **for_reading)
    input_files = run_options.files()
    tasks = {
        site: _SiteJob(site, sites[site], site_options, input_files, reports)
        for site, site_options in _options_by_site(run_options, sites).items()
    }
    results, failures = over_sites(tasks, "Analysing each site", runner)
    failures = {**sites.failures, **failures}
    require_some(results, failures)

    # Once these tables are taken out, each result holds only its site's files.
    bands = _pop_tables(results, "bands")
    expected = _pop_tables(results, "expected")
    trends = _pop_tables(results, "trends")
    table = _pop_tables(results, "site")
    folders = _folder_names(results)
    warnings = failure_warnings(failures) + missing_level_warnings(sites) + _site_warnings(table)
    warn(warnings)
    failed = pd.DataFrame({"site": list(failures), FAILURE: list(failures.values())}, dtype=TEXT)
    table = pd.concat([table.assign(folder=folders), failed], ignore_index=True)
    seed = checked_seed(run_options.seed)
    files_by_folder = dict(zip(folders, results.values(), strict=True))
    return SiteAnalyses(bands, trends, table, warnings, seed, expected, files_by_folder)


def detect_trends_each(data: SitesSource, wave: Wave | str | None = None, **options: Any) -> Trends:
    """Test each of many sites for trends. A site that fails is listed in the warnings, and the rest go on.

    Parameters
    ----------
    data
        Anything that :func:`read_sites` takes.
    wave
        A :class:`Wave` or its text. By default three or more hot days in a row.
    **options
        Those of :func:`hot_spells`. Percentiles and the default season are each site's own.

    Returns
    -------
    Trends
        One table, with the further columns ``site``, ``season`` and ``threshold`` (°C).
    """
    sites = read_sites(data)
    definition = Wave.parse(wave or Wave())

    def at_site(site: str) -> Result:
        spells = hot_spells(sites[site], **options)
        trends = detect_trends(spells, definition)
        return {
            "table": with_site(with_messages(trends), site, spells),
            "warnings": warnings_about(site, trends.warnings),
        }

    results, failures = over_sites({site: partial(at_site, site) for site in sites}, "Testing each site for trends")
    failures = {**sites.failures, **failures}
    require_some(results, failures)
    warnings = failure_warnings(failures) + [text for result in results.values() for text in result["warnings"]]
    warn(warnings)
    table = pd.concat((result["table"] for result in results.values()), ignore_index=True)
    return Trends(table, f"{sites.name}, with 90% intervals", warnings)


@dataclass(frozen=True, eq=False)
class _SiteJob:
    """The analysis of one site. Its result holds its files too, since a worker may not share this machine's disk."""

    site: str
    record: Record
    options: RunOptions
    input_files: list[Path]  # their content is part of a checkpoint's key
    report: bool

    def __call__(self) -> Result:
        record = self.record
        options = self.options
        if options.climate is not None and not options.climate_place and record.lat is not None:
            options = replace(options, climate_place=f"{record.lat},{record.lon}")
        analysis = run_analysis(record, options, with_details=self.report)
        with show(options.show or "C"), tempfile.TemporaryDirectory() as folder:
            write_together(Path(folder), station_files(analysis, analysis.call, report=self.report))
            files = {path.name: path.read_bytes() for path in Path(folder).iterdir()}
        spells = analysis.definitions.data
        about = {
            "site": self.site,
            "lat": record.lat,
            "lon": record.lon,
            **site_facts(spells),
            "wave": analysis.definitions.wave_in_words,
            "converged": analysis.fit.diagnostics.converged,
            "warnings": " ".join(analysis.warnings),
            "now": analysis.years[1],
        }
        return files | {
            "site": pd.DataFrame([about]).astype({"lat": float, "lon": float}),
            "bands": with_site(analysis.bands.to_pandas()[BAND_COLUMNS], self.site, spells),
            "expected": _long_run_means(analysis, one_or_many(options.warming)).assign(site=self.site),
            "trends": with_site(analysis.trends.to_pandas(), self.site, spells),
        }


def _pop_tables(results: Mapping[str, Result], name: str) -> pd.DataFrame:
    """Remove this table from each site's result, and join them."""
    return pd.concat([result.pop(name) for result in results.values()], ignore_index=True)


def _options_by_site(options: RunOptions, sites: Sites) -> dict[str, RunOptions]:
    """They differ only if the sites have waves of their own. A slip in the wave is found before any site is fitted."""
    wave = options.wave
    if wave is None and isinstance(options.model, str | os.PathLike):
        wave = read_model(options.model).wave
    waves = waves_by_site(wave, sites)
    if not has_own_waves(wave, sites):
        return dict.fromkeys(sites, options)
    return {site: replace(options, wave=site_wave) for site, site_wave in waves.items()}


def _long_run_means(analysis: Analysis, levels: Iterable[float]) -> pd.DataFrame:
    """The overview's statistics by year, and at these levels of global warming."""
    tables = [expected_rows(analysis.bands).assign(warming=np.nan)]
    if analysis.at_warming is not None:
        rows = expected_rows(analysis.at_warming).drop_duplicates(["scenario", "statistic"])
        level_by_name = {warming_name(level): level for level in levels}
        tables.append(rows.assign(warming=rows["scenario"].map(level_by_name).astype(float)))
    table = pd.concat(tables)
    return table[table["statistic"].isin(_IN_OVERVIEW)]


def _rounded(value: float) -> float:
    """To a tenth, or to one significant digit if that is finer."""
    return float(f"{value:.1g}") if abs(value) < _TENTH else round(value, 1)


def _folder_names(sites: Iterable[str]) -> list[str]:
    """A safe and distinct folder name for each site.

    The names of sites come from files, so they may hold anything. Some file systems do not tell capitals apart.
    """
    names = []
    taken = set(_TABLE_FILES)
    for site in sites:
        safe_name = re.sub(r"[^\w.,+-]+", "_", site).strip("._")
        name = safe_name[:_LONGEST_FOLDER_NAME] or "site"
        if name.casefold() in taken:
            name += f"_{len(taken)}"
        while name.casefold() in taken:
            name += "_"
        names.append(name)
        taken.add(name.casefold())
    return names


def _site_warnings(table: pd.DataFrame) -> list[str]:
    warnings: list[str] = []
    unconverged = table.loc[~table["converged"], "site"]
    if len(unconverged):
        warnings.append(
            not_converged(f"The fit has not converged at {listed(unconverged)}. Do not rely on those results.")
        )
    flagged = table.loc[table["warnings"] != "", "site"]
    if len(flagged):
        warnings.append(
            f"{counted(len(flagged), 'site')} had warnings ({listed(flagged, 5)}). See sites.csv, or .sites in Python."
        )
    return warnings
