"""Output files: tables, summaries, and a folder whose files change together or not at all."""

import json
import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_heat.base.errors import InputError, SetupWarning, listed, warn
from bayes_heat.base.files import is_writable, replacing
from bayes_heat.events.spells import Spells
from bayes_heat.inference.posterior import descriptions_of, parameter_table, sampled_priors
from bayes_heat.report.folders import FORMULA_STARTS, Command, names_to_make_room

if TYPE_CHECKING:
    from bayes_heat.fit import Fit

# By name: the content of a file, or a function that writes it.
type Contents = Mapping[str, str | bytes | Callable[[Path], object]]


def check_folder(folder: Path) -> None:
    """Fail before the work, and not after it."""
    if not is_writable(folder):
        raise InputError(f"Cannot write to {folder}: it is a file, or is read-only. Name another folder with --out.")


def write_together(folder: Path, files: Contents, command: Command | None = None) -> None:
    """Earlier files stay until all new ones are ready. With a ``command``, those of another command are renamed."""
    check_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    new_names = names_to_make_room(folder, files, command) if command else {}
    with ExitStack() as stack:
        for name, content in files.items():
            scratch = stack.enter_context(replacing(folder / name))
            if isinstance(content, str):
                scratch.write_text(content, encoding="utf-8")
            elif isinstance(content, bytes):
                scratch.write_bytes(content)
            else:
                content(scratch)
        for name, new_name in new_names.items():
            (folder / name).replace(folder / new_name)
    if new_names:
        renamed = listed(f"{name} is now {new_name}" for name, new_name in new_names.items())
        warn([f"{folder} held the results of another command, which are kept: {renamed}."], SetupWarning)


def csv_text(table: pd.DataFrame) -> str:
    """Dates in ISO form, and text that a spreadsheet cannot take for a formula."""
    table = table.copy()
    for name in table:
        if len(table) and hasattr(table[name].iloc[0], "day"):
            table[name] = _iso_dates(table[name])
        elif table[name].dtype.kind == "O":
            table[name] = table[name].map(_as_text)
        elif table[name].dtype.kind == "f":
            table[name] = table[name].map(_rounded) + 0.0
    return table.to_csv(index=False, lineterminator="\n", float_format="%.12g")


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def _rounded(value: float) -> float:
    return round(value, 4) if not 0 < abs(value) < 0.1 else float(f"{value:.4g}")


def _iso_dates(dates: pd.Series) -> Any:
    if dates.dtype.kind == "M":
        return np.datetime_as_string(dates.to_numpy(), "D")
    return [f"{date.year:04d}-{date.month:02d}-{date.day:02d}" for date in dates]


def json_text(content: Any) -> str:
    """Strict JSON: a missing or infinite number is null."""
    return json.dumps(_plain(content), indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def _plain(item: Any) -> Any:
    if isinstance(item, pd.DataFrame):
        item = item.to_dict("records")
    if isinstance(item, Mapping):
        return {str(key): _plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(value) for value in item]
    item = item.item() if isinstance(item, np.generic) else item
    return None if isinstance(item, float) and not math.isfinite(item) else item


def fit_summary(fit: "Fit") -> dict[str, Any]:
    """What every ``summary.json`` holds."""
    data = fit.data
    about = {
        "name": data.record.name,
        "variable": data.variable,
        "season": str(data.season),
        "seasons": len(data.years),
    }
    about |= {"first_year": data.years[0], "last_year": data.years[-1], "left_out": data.left_out}
    about |= {"resolution": round(data.resolution, 4), "set_aside": len(data.record.account.set_aside)}
    if isinstance(data, Spells):
        about |= {"spells": len(data), "hot_days": data.hot.sum(), "threshold": round(data.threshold.boundary, 4)}
    return {
        "data": about,
        "model": _model_summary(fit),
        "random_seed": fit.random_seed,
        "parameters": _parameter_summary(fit),
        "diagnostics": vars(fit.diagnostics) | {"converged": fit.diagnostics.converged},
    }


def _parameter_summary(fit: "Fit") -> dict[str, Any]:
    """Users' scripts may read any variable here, so ``is_estimate`` marks those that only serve the computation."""
    descriptions = descriptions_of(fit)
    summary = {str(name): dict(row) for name, row in parameter_table(fit).iterrows()}
    for name in summary.keys() & descriptions.keys():
        summary[name] |= descriptions[name]._asdict()
    return summary


def _model_summary(fit: "Fit") -> dict[str, Any]:
    """Its settings. Users' scripts read the prior of a tail's shape here, so a learnt one is written out too."""
    settings = fit.model.to_dict()
    for name, prior in sampled_priors(fit).items():
        slot, _, parameter = name.partition(".")
        if parameter == "shape" and settings.get(slot, {}).get("learnt_priors"):
            settings[slot]["priors"].setdefault("shape", prior.to_text())
    return settings
