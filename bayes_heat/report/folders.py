"""A folder that several commands write to. Each replaces its own files, and renames those of another."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import pandas as pd

from bayes_heat.base.errors import InputError

type Command = Literal["run", "each", "now", "extremes", "region", "map"]

FORMULA_STARTS = tuple("=+-@\t\r")  # in a spreadsheet
_OF_A_FIT = {"report.html", "summary.json", "fit.nc"}
# Only the names that two commands share matter here.
_WRITES: dict[Command, set[str]] = {
    "run": {*_OF_A_FIT, "bands.csv", "levels.csv"},
    "each": {"bands.csv", "trends.csv", "sites.csv"},
    "now": {"report.html"},
    "extremes": {*_OF_A_FIT, "levels.csv"},
    "region": {*_OF_A_FIT, "bands.csv", "trends.csv", "sites.csv"},
    "map": {*_OF_A_FIT, "sites.csv"},
}
# What tells that a command wrote here, in every release: a file of its own, or a key of its summary.
_OWN_FILE: dict[Command, str] = {"now": "now.json", "each": "overview.csv"}
_OWN_KEY: dict[Command, str] = {"run": "wave_return_periods", "extremes": "upper_bound"}
_OWN_KEY_IN_DATA: dict[Command, str] = {"region": "weighted_by", "map": "masked"}


def names_to_make_room(folder: Path, names: Iterable[str], command: Command) -> dict[str, str]:
    """A new name, such as ``fit.run.nc``, for each of these files that another command wrote."""
    earlier_commands = _commands_latest_first(folder)
    new_names = {}
    for name in names:
        writers = [earlier for earlier in earlier_commands if name in _WRITES[earlier]]
        if writers and writers[0] != command and (folder / name).is_file():
            new_names[name] = _renamed(name, writers[0])
    return new_names


def fits_in_folder(folder: Path) -> dict[str | None, Path]:
    """Those of the last command here whose fits answer questions. ``run --each`` gives them by site."""
    command = next((one for one in _commands_latest_first(folder) if one in ("run", "each", "region")), None)
    if command == "each":
        sites = pd.read_csv(_file_of(folder, "sites.csv", command), dtype="str", keep_default_na=False)
        fitted = sites.loc[sites["folder"] != "", ["site", "folder"]].map(_without_guard)
        return {site: _file_of(folder / name, "fit.nc", "run") for site, name in fitted.itertuples(index=False)}
    path = folder / "fit.nc" if command is None else _file_of(folder, "fit.nc", command)
    if not path.is_file():
        raise InputError(f"{folder} holds no fit.nc. Give the folder that run, run --each or region wrote with --out.")
    return {None: path}


def _file_of(folder: Path, name: str, command: Command) -> Path:
    """A later command may have renamed it."""
    writers = [earlier for earlier in _commands_latest_first(folder) if name in _WRITES[earlier]]
    renamed = folder / _renamed(name, command)
    return renamed if writers[:1] != [command] and renamed.is_file() else folder / name


def _renamed(name: str, command: Command) -> str:
    stem, ending = name.rsplit(".", 1)
    return f"{stem}.{command}.{ending}"


def _without_guard(cell: str) -> str:
    """Text that a spreadsheet would take for a formula was written after an apostrophe."""
    return cell[1:] if cell.startswith(tuple(f"'{start}" for start in FORMULA_STARTS)) else cell


def _commands_latest_first(folder: Path) -> list[Command]:
    signs: dict[Path, Command] = {folder / name: command for command, name in _OWN_FILE.items()}
    for summary in folder.glob("summary*.json"):
        if command := _command_of_summary(summary):
            signs[summary] = command
    present = [path for path in signs if path.is_file()]
    present.sort(key=lambda path: path.stat().st_mtime_ns, reverse=True)
    return [signs[path] for path in present]


def _command_of_summary(path: Path) -> Command | None:
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        matches = [command for command, key in _OWN_KEY.items() if key in summary]
        matches += [command for command, key in _OWN_KEY_IN_DATA.items() if key in summary["data"]]
    except (OSError, ValueError, KeyError, TypeError):
        return None  # it is someone else's file
    return matches[0] if matches else None
