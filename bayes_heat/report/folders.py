"""A folder that several commands write to. Each replaces its own files, and renames those of another."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

type Command = Literal["run", "each", "now", "extremes", "region", "map"]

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
            stem, ending = name.rsplit(".", 1)
            new_names[name] = f"{stem}.{writers[0]}.{ending}"
    return new_names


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
