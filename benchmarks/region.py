"""Heat waves over a region. Arguments choose parts: spain, india, alone, pooling, growth.

``spain`` and ``india`` run the whole job to 2100, and then compare simulated with observed days on which a quarter and
half of the sites are above their own 90th percentile, and the number of sites that a wave hits.
"""

import resource
import sys
import tempfile
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import bayes_heat as bh
from bayes_heat.checks.backtest import crps
from bayes_heat.data.sites import Sites
from bayes_heat.inference.posterior import spells_of
from bayes_heat.inference.samplers.settings import available_cores
from bayes_heat.spatial.region.region_days import AVERAGES
from bayes_heat.spatial.region.region_fit import RegionFit
from benchmarks._records import DATA

SHARES, WAVE = (0.25, 0.5), "above=p90,min_days=1"
SPAIN, INDIA = (DATA / "fields" / f"{name}_daily.nc" for name in ("spain_stations", "india_cells"))
_FITTED_YEARS, _HELD_OUT_YEARS, _PATHS = 20, 15, 1000
_HITTING_WAVES = ("above=p90,min_days=3", "above=p95,min_days=5", "above=p99,min_days=3")
_NAMED_SITES = {"AEMET8416": "Valencia", "AEMET2539": "Valladolid"}
_YEARS, _CLOSE_ENOUGH = [2025, 2050], 0.1
_SCORED = ["hot_days", "longest_spell", "season_max"]


def against_record(region: RegionFit, *, dependent: bool) -> pd.DataFrame:
    checks, rows = region.check(share=SHARES, dependent=dependent), []
    for share in SHARES:
        where = f"{share:.0%} of the sites"
        days, cover = (checks[f"{name}, {where}"] for name in ("Days of widespread heat", "Seasons inside their band"))
        ratio = days.table["simulated"].mean() / days.table["observed"].iloc[0]
        rows.append({"share": share, "ratio": ratio, "cover": cover.table["observed"].iloc[0], "passed": days.passed})
    return pd.DataFrame(rows).assign(dependent=dependent)


def sites_hit_against_record(region: RegionFit, wave: str, *, dependent: bool) -> dict[str, object]:
    checks = region.check(wave, dependent=dependent)
    hit, cover = (
        checks["Sites hit by a heat wave"].table,
        checks["Seasons inside their band, number of sites hit"].table,
    )
    figures = {"observed": hit["observed"].iloc[0], "simulated": hit["simulated"].mean()}
    return {"wave": wave, "dependent": dependent, **figures, "cover": cover["observed"].iloc[0]}


def whole_job(path: object) -> None:
    start, workers = time.perf_counter(), available_cores()
    region = bh.analyse_region(path, wave=WAVE, workers=workers, random_seed=1).fit
    own, worker = (resource.getrusage(who).ru_maxrss / 1e6 for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    print(f"{len(region.fits)} sites to 2100: {(time.perf_counter() - start) / 60:.1f} minutes on {workers} cores;")
    print(f"peak memory {own:.2f} GB, and {worker:.2f} GB in a worker", *region.warnings, sep="\n")
    tables = [against_record(region, dependent=dependent) for dependent in (True, False)]
    print(pd.concat(tables).round(3).to_string(index=False), flush=True)
    rows = [sites_hit_against_record(region, wave, dependent=one) for wave in _HITTING_WAVES for one in (True, False)]
    print("Sites hit", pd.DataFrame(rows).round(3).to_string(index=False), sep="\n", flush=True)


def alone() -> None:
    """Each Spanish site's mean hot days in the region, over those of the default model alone in the same season."""
    sites = bh.read_sites(SPAIN)
    with tempfile.TemporaryDirectory() as folder:
        fit = partial(bh.fit_region, sites, workers=available_cores(), checkpoint=folder, random_seed=1)
        separate, pooled = fit(pooled=False), fit()
    season = str(spells_of(next(iter(separate.fits.values()))).season)
    extent = separate.simulate(scenario="ssp245", years=_YEARS, draws=1000)._extent
    in_region = extent.site_means[:, :, AVERAGES.index("hot_days")].mean(axis=-1)
    rows = []
    for (site, record), means in zip(sites.items(), in_region, strict=True):
        own = bh.default_model().fit(bh.hot_spells(record, season=season), random_seed=1)
        for name, generator in (("default", None), ("daily generator", "daily")):
            seasons = own.simulate(scenario="ssp245", years=_YEARS, generator=generator, random_seed=1)
            ratios = means / seasons.per_draw(draws=1000, replicates=30)["hot_days"].mean(["draw", "replicate"])
            rows += [{"site": site, "alone": name, "year": int(one.year), "ratio": float(one)} for one in ratios]
        if site in _NAMED_SITES:
            own_season = bh.default_model().fit(bh.hot_spells(record, season="auto"), random_seed=1)
            steps = {"alone": own_season, "season": own, "generator": separate.fits[site], "pooling": pooled.fits[site]}
            print(_NAMED_SITES[site], {step: _chance_of_five_days(one) for step, one in steps.items()}, flush=True)
    by_year = pd.DataFrame(rows).set_index("site").groupby(["alone", "year"])["ratio"]
    outside = by_year.agg(lambda ratio: " ".join(ratio.index[(ratio - 1).abs() > _CLOSE_ENOUGH]))
    print(by_year.agg(["min", "median", "max"]).round(3).assign(outside=outside).to_string())
    print(*pooled.warnings, sep="\n")


def _chance_of_five_days(fit: bh.Fit) -> str:
    answer = fit.ask("waves", wave="above=35C,min_days=5", year=2050, at_least=1).to_pandas()
    return f"{answer.query('quantity == "chance"')['value'].iloc[0]:.1%}"


def pooling() -> None:
    """Records are cut to 20 years, and predict the next 15, with and without their neighbours."""
    with xr.open_dataset(INDIA) as india:
        every_tenth = india.isel({_site_dimension(india): slice(None, None, 10)})
        for name, data in (("Spain", SPAIN), ("India, every tenth cell", every_tenth)):
            print(name)
            _pooled_against_alone(bh.read_sites(data))


def _site_dimension(network: xr.Dataset) -> str:
    return next(str(dim) for dim in network.dims if dim != "time")


def _pooled_against_alone(sites: Sites) -> None:
    rows = []
    for first in (1951, 1971, 1990):
        last = first + _FITTED_YEARS - 1
        with tempfile.TemporaryDirectory() as folder:
            fit = partial(bh.fit_region, sites, years=(first, last), checkpoint=folder, random_seed=1)
            for method, region in (("alone", fit(pooled=False)), ("pooled", fit())):
                rows += [
                    _held_out(one, last) | {"method": method, "site": site, "first": first}
                    for site, one in region.fits.items()
                ]
    table = pd.DataFrame(rows).pivot(index=["first", "site"], columns="method").dropna()
    for name in _SCORED:
        gain = 1 - table[name, "pooled"].groupby("first").sum() / table[name, "alone"].groupby("first").sum()
        better = (table[name, "pooled"] < table[name, "alone"]).mean()
        whole = 1 - table[name, "pooled"].sum() / table[name, "alone"].sum()
        print(
            f"{name}: pooling lowers CRPS by {whole:.1%} ({gain.round(3).to_dict()}), and wins in {better:.0%} of cases"
        )


def _held_out(fit: bh.Fit, last: int) -> dict[str, float]:
    data = spells_of(fit)
    later = bh.hot_spells(data.record, season=str(data.season), threshold=data.threshold.celsius).by_season()
    if (later := later.loc[last + 1 : last + _HELD_OUT_YEARS].dropna()).empty:
        return {}
    simulated = fit.simulate(years=later.index, paths=_PATHS, random_seed=1).statistics()
    return {name: float(crps(simulated[name].to_numpy().T, later[name].to_numpy()).mean()) for name in _SCORED}


def growth() -> None:
    with xr.open_dataset(INDIA) as india:
        along = _site_dimension(india)
        seconds = []
        for sites in (10, 10, 100):  # the first turn loads the libraries
            start, chosen = time.perf_counter(), np.linspace(0, india.sizes[along] - 1, sites).astype(int)
            bh.analyse_region(india.isel({along: chosen}), wave=WAVE, random_seed=1)
            seconds.append(time.perf_counter() - start)
    print(f"From 10 to 100 sites: {seconds[2] / seconds[1]:.1f} times the time")


if __name__ == "__main__":
    warnings.simplefilter("ignore", bh.BayesHeatWarning)
    parts = {
        "spain": partial(whole_job, SPAIN),
        "india": partial(whole_job, INDIA),
        "alone": alone,
        "pooling": pooling,
        "growth": growth,
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
