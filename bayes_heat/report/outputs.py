"""The output folder, and the CSV and JSON text of its files.

The files of a folder change together or not at all. Several commands may write to one folder: each replaces its own
files, and renames those of another command.
"""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
import pandas as pd

from bayes_heat.base.display import Described, Facts
from bayes_heat.base.errors import InputError, SetupWarning, listed, warn
from bayes_heat.base.files import is_writable, replacing
from bayes_heat.base.messages import notice
from bayes_heat.base.text_columns import TEXT
from bayes_heat.data.sources import FilePath
from bayes_heat.events.spells import Spells
from bayes_heat.inference.posterior import descriptions_of, parameter_table, sampled_priors

if TYPE_CHECKING:
    from bayes_heat.fit import Fit


type Command = Literal["run", "each", "now", "extremes", "region", "map"]
# By name: the content of a file, or a function that writes it.
type Contents = Mapping[str, str | bytes | Callable[[Path], object]]

FORMULA_STARTS = tuple("=+-@\t\r")  # a spreadsheet takes a cell that starts so for a formula
_FILES_OF_A_FIT = {"report.html", "summary.json", "fit.nc"}
# Only the names that two commands share matter here.
_FILES_BY_COMMAND: dict[Command, set[str]] = {
    "run": {*_FILES_OF_A_FIT, "bands.csv", "levels.csv"},
    "each": {"bands.csv", "trends.csv", "sites.csv"},
    "now": {"report.html"},
    "extremes": {*_FILES_OF_A_FIT, "levels.csv"},
    "region": {*_FILES_OF_A_FIT, "bands.csv", "trends.csv", "sites.csv"},
    "map": {*_FILES_OF_A_FIT, "sites.csv"},
}
# In every release, a command leaves a marker in its folder: a file of its own, or a key of its summary.
_MARKER_FILE: dict[Command, str] = {"now": "now.json", "each": "overview.csv"}
_MARKER_KEY: dict[Command, str] = {"run": "wave_return_periods", "extremes": "upper_bound"}
_MARKER_KEY_IN_DATA: dict[Command, str] = {"region": "weighted_by", "map": "masked"}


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
        text = "{folder} held the results of another command, which are kept: {renamed}."
        warn([notice("files_renamed", text, folder=str(folder), renamed=renamed)], SetupWarning)


def names_to_make_room(folder: Path, names: Iterable[str], command: Command) -> dict[str, str]:
    """A new name, such as ``fit.run.nc``, for each of these files that another command wrote."""
    earlier_commands = _commands_latest_first(folder)
    new_names = {}
    for name in names:
        writer = _last_writer(name, earlier_commands)
        if writer is not None and writer != command and (folder / name).is_file():
            new_names[name] = _renamed(name, writer)
    return new_names


def fits_in_folder(folder: Path) -> dict[str | None, Path]:
    """The fits of the last command here whose fits answer questions. ``run --each`` gives them by site."""
    commands = [command for command in _commands_latest_first(folder) if command in ("run", "each", "region")]
    command = commands[0] if commands else None
    if command == "each":
        sites = pd.read_csv(_file_of(folder, "sites.csv", command), dtype=TEXT, keep_default_na=False)
        fitted = sites.loc[sites["folder"] != "", ["site", "folder"]].map(_without_guard)
        return {site: _file_of(folder / name, "fit.nc", "run") for site, name in fitted.itertuples(index=False)}
    path = folder / "fit.nc" if command is None else _file_of(folder, "fit.nc", command)
    if not path.is_file():
        raise InputError(f"{folder} holds no fit.nc. Give the folder that run, run --each or region wrote with --out.")
    return {None: path}


def _file_of(folder: Path, name: str, command: Command) -> Path:
    """The path of a command's file, which a later command may have renamed."""
    renamed = folder / _renamed(name, command)
    if _last_writer(name, _commands_latest_first(folder)) != command and renamed.is_file():
        return renamed
    return folder / name


def _last_writer(name: str, commands_latest_first: list[Command]) -> Command | None:
    for command in commands_latest_first:
        if name in _FILES_BY_COMMAND[command]:
            return command
    return None


def _renamed(name: str, command: Command) -> str:
    stem, ending = name.rsplit(".", 1)
    return f"{stem}.{command}.{ending}"


def _commands_latest_first(folder: Path) -> list[Command]:
    command_by_marker: dict[Path, Command] = {folder / name: command for command, name in _MARKER_FILE.items()}
    for summary in folder.glob("summary*.json"):
        if command := _command_of_summary(summary):
            command_by_marker[summary] = command
    present = [path for path in command_by_marker if path.is_file()]
    present.sort(key=lambda path: path.stat().st_mtime_ns, reverse=True)
    return [command_by_marker[path] for path in present]


def _command_of_summary(path: Path) -> Command | None:
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        matches = [command for command, key in _MARKER_KEY.items() if key in summary]
        matches += [command for command, key in _MARKER_KEY_IN_DATA.items() if key in summary["data"]]
    except (OSError, ValueError, KeyError, TypeError):
        return None  # it is someone else's file
    return matches[0] if matches else None


def csv_text(table: pd.DataFrame) -> str:
    """Dates in ISO form, and text that a spreadsheet cannot take for a formula."""
    table = table.copy()
    for name in table:
        if len(table) and hasattr(table[name].iloc[0], "day"):
            table[name] = _iso_dates(table[name])
        elif table[name].dtype.kind == "O":
            table[name] = table[name].map(_with_guard)
        elif table[name].dtype.kind == "f":
            table[name] = table[name].map(_rounded) + 0.0  # adding 0 turns -0 into 0
    return table.to_csv(index=False, lineterminator="\n", float_format="%.12g")


def _with_guard(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def _without_guard(cell: str) -> str:
    """Remove the apostrophe that ``_with_guard`` added."""
    return cell[1:] if cell.startswith(tuple(f"'{start}" for start in FORMULA_STARTS)) else cell


def _rounded(value: float) -> float:
    """Round to four decimals, or to four significant digits if that is finer."""
    if 0 < abs(value) < 0.1:
        return float(f"{value:.4g}")
    return round(value, 4)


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
    if isinstance(item, np.generic):
        item = item.item()
    if isinstance(item, float) and not math.isfinite(item):
        return None
    return item


def fit_summary(fit: "Fit") -> dict[str, Any]:
    """What every ``summary.json`` holds."""
    data = fit.data
    about = {
        "name": data.record.name,
        "variable": data.variable,
        "season": str(data.season),
        "seasons": len(data.years),
        "first_year": data.years[0],
        "last_year": data.years[-1],
        "left_out": data.left_out,
        "resolution": round(data.resolution, 4),
        "set_aside": len(data.record.account.set_aside),
    }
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
    """The model's settings. Users' scripts read the prior of a tail's shape here, so a learnt one is written too."""
    settings = fit.model.to_dict()
    for name, prior in sampled_priors(fit).items():
        slot, _, parameter = name.partition(".")
        if parameter == "shape" and settings.get(slot, {}).get("learnt_priors"):
            settings[slot]["priors"].setdefault("shape", prior.to_text())
    return settings


class JobResult(Described):
    """A subclass has ``findings``, ``warnings`` and the ``call`` that repeats it, and lays itself out in ``_files``."""

    _command: ClassVar[Command]
    call: str

    def save(self, folder: FilePath, *, command: str | None = None) -> None:
        """Write the files that the command of this job writes.

        Parameters
        ----------
        folder
            It is made if it is not there. Files of another command that would be replaced are renamed first, as
            ``fit.nc`` to ``fit.run.nc``.
        command
            The report quotes it as the way to repeat the run. By default, the call in Python.
        """
        write_together(Path(folder), self._files(command or self.call), self._command)

    def _files(self, command: str) -> Contents:
        raise NotImplementedError

    def _facts(self: Any) -> Facts:
        return [("finding", text) for text in self.findings] + [("warning", text) for text in self.warnings]
