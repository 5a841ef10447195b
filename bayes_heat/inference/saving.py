"""Fits as netCDF files, with no pickled object in them."""

import json
import os
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from bayes_heat.base.errors import InputError
from bayes_heat.base.files import for_netcdf, replacing
from bayes_heat.base.messages import Message, as_message
from bayes_heat.events.storage import Groups
from bayes_heat.inference.priors import Prior
from bayes_heat.inference.specification import Specification, from_dict, kind_named

FORMAT_VERSION = 4
REGION = "region"  # the group that only a region's file has
# By kind of model: what formats 1 and 2 did, where today's default differs or may come to differ.
_CLIMATE_BEFORE_3 = {"own_pace": False, "station_spread": 0.4}
_SETTINGS_BEFORE_3: dict[str, dict[str, Any]] = {
    "HotSpellModel": {"daily_share": 0.7},
    "DailyAutoregression": {"resampled": False},
    "NightAutoregression": {"resampled": False},
    "LocalClimate": _CLIMATE_BEFORE_3,
    "DayNightClimate": _CLIMATE_BEFORE_3,
}
_LIBRARIES = ("bayes-heat", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "xarray", "formulaic")


def library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES}


def save(fit: Any, groups: Groups, path: str | os.PathLike[str], **more: Any) -> None:
    json_attributes = {"model": fit.model.to_dict(), "versions": library_versions(), "warnings": fit.warnings} | more
    attributes = {"format": "bayes-heat fit", "format_version": FORMAT_VERSION, "random_seed": fit.random_seed}
    root = xr.Dataset(attrs=attributes | {key: json.dumps(value) for key, value in json_attributes.items()})
    path = Path(path)
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"Cannot save to {path}. Name a file in a folder that exists.")
    import netCDF4

    # This is what DataTree.to_netcdf writes, without its search for a Dask cluster, which takes half a second.
    with replacing(path) as scratch, netCDF4.Dataset(for_netcdf(scratch), "w") as file:
        for name, group in {"/": root, **groups}.items():
            numeric_names = [key for key, variable in group.data_vars.items() if variable.dtype.kind in "fiub"]
            store = xr.backends.NetCDF4DataStore(file if name == "/" else file.createGroup(name))
            group.dump_to_store(store, encoding={key: {"zlib": True, "complevel": 1} for key in numeric_names})


def warnings_as_data(warnings: Iterable[str] | None) -> list[dict[str, Any]] | None:
    return None if warnings is None else [as_message(text).to_dict() for text in warnings]


class Saved(NamedTuple):
    model: Specification
    groups: Groups
    seed: int
    evidence: str
    run_options: dict[str, Any]
    step_warnings: list[str] | None
    run_notices: list[str]
    diagnostics: dict[str, Any] | None
    priors: dict[str, Prior]
    versions: dict[str, str]


def read_saved(path: str | os.PathLike[str]) -> Saved:
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        tree = _whole_tree(path)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            f"{path} is damaged, or is no netCDF file. Give the fit.nc of a run; bh.read_model opens model files."
        ) from None
    if tree.attrs.get("format") != "bayes-heat fit":
        raise InputError(f"{path} is not a saved fit. Give the fit.nc of a run; bh.read opens records.")
    format_version = tree.attrs["format_version"]
    if format_version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {format_version}, and this bayes-heat reads up to "
            f"{FORMAT_VERSION}. Upgrade bayes-heat."
        )
    groups = {node.path.lstrip("/"): node.to_dataset(inherit=False).drop_encoding() for node in tree.descendants}
    if format_version == 1:
        _from_format_1(groups)
    model = json.loads(tree.attrs["model"])
    if format_version < 3:
        model = _from_format_2(model)

    def attribute(name: str, in_older_formats: Any) -> Any:
        return json.loads(tree.attrs[name]) if name in tree.attrs else in_older_formats

    steps = attribute("steps", None)
    return Saved(
        from_dict(model),
        groups,
        int(tree.attrs["random_seed"]),
        evidence=attribute("evidence", "both"),
        run_options=attribute("run", {}),
        step_warnings=None if steps is None else [_step_warning(saved) for saved in steps],
        run_notices=[Message.from_dict(saved) for saved in attribute("notices", [])],
        diagnostics=attribute("diagnostics", None),
        priors={name: Prior.parse(text) for name, text in attribute("priors", {}).items()},
        versions=attribute("versions", {}),
    )


def _whole_tree(path: str | os.PathLike[str]) -> xr.DataTree:
    """Each variable is read once. netCDF's cache would keep a second copy of it, which doubles a large region."""
    import netCDF4

    usual_cache = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(0)
    try:
        # Given only the engine's name, older versions of xarray import every plug-in that is installed.
        return xr.load_datatree(for_netcdf(path), engine=xr.backends.NetCDF4BackendEntrypoint, decode_times=False)
    finally:
        netCDF4.set_chunk_cache(*usual_cache)


def _step_warning(saved: str | dict[str, Any]) -> Message:
    """Format 3 kept only the words, in °C."""
    return Message("{}", saved, kind="step") if isinstance(saved, str) else Message.from_dict(saved)


def _from_format_1(groups: Groups) -> None:
    """Format 1 had no breaks. A model's newer settings default to what format 1 did, so models need no change."""
    if "seasons" in groups:
        attributes = groups["seasons"].attrs
        attributes["settings"] = json.dumps(json.loads(attributes["settings"]) | {"breaks": []})


def _from_format_2(model: dict[str, Any]) -> dict[str, Any]:
    """Format 2 took the margin and the amplified warming of extremes as known. Ordinary settings say that now."""
    parts = {name: _from_format_2(part) for name, part in model.items() if isinstance(part, dict) and "kind" in part}
    old_defaults: dict[str, Any] = {}
    for kind in kind_named(model["kind"]).__mro__:  # a user's subclass has the settings too
        old_defaults |= _SETTINGS_BEFORE_3.get(kind.__name__, {})
    return old_defaults | model | parts
