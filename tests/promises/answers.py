"""A few answers of each saved fit. Run as a module, it pins those of the fits that have none yet.

Each is a count, or a distance in °C from the record's own level, so that a share of it is a fair tolerance.
"""

import json
from pathlib import Path

import numpy as np

import bayes_heat as bh
from bayes_heat.spatial.region.region_fit import RegionFit
from tests.promises.make_fits import FOLDER

PINNED_ANSWERS = Path(__file__).with_name("answers.json")
SEEDS_TO_PIN = range(1, 21)
WARMING = 3.0


def answers(fit, seed):
    if isinstance(fit, RegionFit):
        return _of_region(fit, seed)
    if isinstance(fit.model, bh.PooledGP):
        return _of_field(fit)
    if isinstance(fit.model, bh.StretchedRuns):
        return {"expected runs": bh.run_lengths(fit).to_pandas()["expected"].sum()}
    if isinstance(fit.model, bh.Generator):
        return _of_generator(fit, seed)
    return _of_maxima(fit, seed)


def _of_generator(fit, seed):
    climates = {"fitted years": {"years": fit.data.years}}
    if fit.model.follows_warming:
        climates[f"{WARMING:g} °C"] = {"warming": WARMING}
    usual_day = np.nanmean(fit.data.values)
    figures = {}
    for name, climate in climates.items():
        seasons = fit.simulate(**climate, random_seed=seed).per_draw(draws=400, replicates=10)
        figures[f"hot days, {name}"] = seasons["hot_days"].mean()
        figures[f"longest spell, {name}"] = seasons["longest_spell"].mean()
        figures[f"hottest day over the mean, {name}"] = seasons["season_max"].mean() - usual_day
    return figures


def _of_maxima(fit, seed):
    usual_day = fit.data.record.to_pandas()["tmax"].loc[lambda days: days.index.month.isin([6, 7, 8])].mean()
    levels = fit.return_levels([10, 100]).to_pandas().set_index("period")["q50"]
    return {f"{period:g}-season level over the mean": level - usual_day for period, level in levels.items()}


def _of_field(fit):
    levels = fit.maps().to_xarray()["return_level"]
    return {"mean level": levels.mean(), "width of its interval": (levels[-1] - levels[0]).mean()}


def _of_region(fit, seed):
    seasons = fit.simulate(draws=400, replicates=20, random_seed=seed).per_draw()
    return {name: values.mean() for name, values in seasons.items()}


if __name__ == "__main__":
    pinned = json.loads(PINNED_ANSWERS.read_text(encoding="utf-8")) if PINNED_ANSWERS.exists() else {}
    for path in sorted(FOLDER.glob("*.nc")):
        if path.stem not in pinned:
            fit = bh.load(path)
            by_seed = [answers(fit, seed) for seed in SEEDS_TO_PIN]
            means = {name: np.mean([float(figures[name]) for figures in by_seed]) for name in by_seed[0]}
            pinned[path.stem] = {name: float(f"{mean:.4g}") for name, mean in means.items()}
    PINNED_ANSWERS.write_text(json.dumps(pinned, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
