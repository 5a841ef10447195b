"""Reads the records of many sites, and a table that gives their places and numbers such as population."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayes_heat.base.errors import InputError, listed
from bayes_heat.base.text_columns import TEXT
from bayes_heat.base.units import recognise_units
from bayes_heat.data.record import Record
from bayes_heat.data.sites import Sites, require_some
from bayes_heat.data.sources import SitesSource, is_labelled
from bayes_heat.readers.assemble import assemble
from bayes_heat.readers.files import File, Unpacker, files_in
from bayes_heat.readers.formats import join_parts, read_file
from bayes_heat.readers.gridded import cf
from bayes_heat.readers.gridded.netcdf import read_dataset
from bayes_heat.readers.options import NoRecordError, ReadOptions, SeveralSitesError
from bayes_heat.readers.plausibility import MIN_PERSISTENCE
from bayes_heat.readers.raw import RawRecord
from bayes_heat.readers.read import example_name, read, read_example_with, read_object, source_paths
from bayes_heat.readers.stations import plain_id
from bayes_heat.readers.tables.labels import roles_of
from bayes_heat.readers.tables.numbers import parse_numbers, without_thousands_marks
from bayes_heat.readers.tables.series import row_places
from bayes_heat.readers.tables.small_tables import small_table

# The end of a file's name, such as ".csv.gz".
_EXTENSIONS = r"(\.(csv|tsv|txt|dat|dly|op|epw|json|xlsx?|ods|nc4?|parquet|gz|zip))+$"

_NAMING_ROLES = ("station", "station_name")
_MAX_SHARE_OF_OVERLAP = 0.1  # of a file's days, for it to continue the record of another file


class Network(NamedTuple):
    records: list[RawRecord]
    is_grid: bool
    notes: list[str]


def network_records(data: SitesSource | bytes, options: ReadOptions) -> Network | None:
    """From netCDF or xarray. None for anything else, for one place, and if the options choose one."""
    if options.station or options.place:
        return None
    if isinstance(data, bytes | Path):
        with cf.open_netcdf(data) as opened:
            return network_records(opened, options)
    if not is_labelled(data):
        return None
    dataset = cf.as_dataset(data, options.variable)
    time = cf.time_dimension(dataset)
    names = [options.column] if options.column in dataset else list(cf.temperature_variables(dataset, time))
    if names:
        subject = dataset[names[0]]
    elif isinstance(data, xr.DataArray):
        subject = data
    else:
        return None
    dims = [str(dim) for dim, size in subject.sizes.items() if dim != time and size > 1]
    lat, lon = cf.lat_and_lon(dataset, time)
    if lat is not None and lon is not None:
        dims = [dim for dim in dims if dim in (*lat.dims, *lon.dims)]
    if not dims:
        return None

    dataset = dataset.load()
    has_values = subject.load().notnull().any([dim for dim in subject.dims if dim not in dims]).transpose(*dims)
    is_grid = lat is not None and lon is not None and len({*lat.dims, *lon.dims}) > 1
    stations = list(cf.site_labels(dataset, dims[0]).items()) if len(dims) == 1 and not is_grid else None
    covariates = cf.site_covariates(dataset, set(dims), {axis.name for axis in (lat, lon) if axis is not None})
    records = []
    for index in np.argwhere(has_values.to_numpy()):
        selection = dict(zip(dims, index.tolist(), strict=True))
        at_site = dataset.isel(selection)
        source = at_site[str(subject.name or options.variable)] if isinstance(data, xr.DataArray) else at_site
        raw = read_dataset(source, options, "netCDF")
        cell = "{:g},{:g}".format(*raw.place) if raw.place else ",".join(map(str, index))
        raw.station, name = stations[index[0]] if stations else (cell, None)
        raw.station_name = None if name == raw.station else name
        raw.site_values = {key: float(values.isel(selection)) for key, values in covariates.items()}
        records.append(raw)
    empty = has_values.size - len(records)
    notes = [f"{empty:,} sites with no value, such as sea, were passed over."] if empty else []
    return Network(records, is_grid, notes)


def read_sites(data: SitesSource, *, site_table: Any = None, **options: Any) -> Sites:
    """Read the daily records of many sites. A site that cannot be read is listed, and the rest go on.

    Parameters
    ----------
    data
        A grid or network in netCDF or xarray; a table with one column, one block of rows or one sheet for each station;
        a folder or pattern of files; or a list or dict of any of these, or of records. Files of one station that do not
        overlap, such as one for each year, are joined.
    site_table
        A file or DataFrame with a row for each site: its name, and ``lat``, ``lon`` or other numbers. A column
        ``above`` gives each site its own level of a heat wave, such as ``35``, ``95F`` or ``p95``; ``below``
        does so for cold waves.
    **options
        Those of :func:`read`, for every site.

    Returns
    -------
    Sites
        A record for each site, by its name.

    Examples
    --------
    >>> import bayes_heat as bh
    >>> table = bh.example().to_pandas()["tmax"]
    >>> list(bh.read_sites({"town": table, "hill": table - 3}))
    ['town', 'hill']
    """
    if not isinstance(data, Sites):
        collector = _SiteCollector(ReadOptions.parsed(**options))
        if isinstance(data, Mapping) and not hasattr(data, "dims"):
            for name, item in data.items():
                collector.add(item, str(name))
        else:
            for item in data if isinstance(data, list | tuple) else [data]:
                collector.add(item, None)
        data = collector.sites()
    return data if site_table is None else _with_site_table(data, site_table)


@dataclass
class _Site:
    """One site's pieces, from the source with this number."""

    name: str
    source: int
    files: list[str]
    parts: list[RawRecord] = field(default_factory=list)
    record: Record | None = None
    values: dict[str, float] = field(default_factory=dict)
    is_named: bool = False  # by the user

    def continues_with(self, other: "_Site") -> bool:
        """The same station, or with no ids the same folder, and no value for the same day."""
        if not self.parts or not other.parts:
            return False
        is_same_source = self.source == other.source
        if (self.is_named or other.is_named) and not is_same_source:
            return False
        if self.station_id != other.station_id or (self.station_id is None and not is_same_source):
            return False
        return not any(_overlap(part, other.parts[0]) for part in self.parts)

    @property
    def station_id(self) -> str | None:
        station = self.parts[0].station
        return station and plain_id(station)


def _overlap(first: RawRecord, second: RawRecord) -> bool:
    if not first.values.keys() & second.values.keys():
        return False
    return bool(np.isin(second.days, first.days).mean() > _MAX_SHARE_OF_OVERLAP)


@dataclass
class _SiteCollector:
    """Gathers the sites of one source after another, and the reason for each that cannot be read."""

    options: ReadOptions
    gathered: list[_Site] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)  # of the sources
    is_grid: bool = False

    def add(self, item: Any, name: str | None) -> None:
        is_path = isinstance(item, str | os.PathLike)
        if is_path:
            source_name = name or Path(item).name
            default_name = _stem(source_name)
        else:
            source_name = name or getattr(item, "name", None) or type(item).__name__
            default_name = str(source_name)
        self.names.append(source_name)
        count_before = len(self.gathered)
        try:
            if isinstance(item, Record):
                self.gathered.append(_Site(default_name, len(self.names), [], record=item))
            elif (example := example_name(item)) is not None:
                record = read_example_with(example, self.options)
                self.gathered.append(_Site(record.name, len(self.names), [], record=record))
            elif is_path or isinstance(item, list | tuple):
                self._add_files([item] if is_path else item)
            elif not self._add_network(item, default_name):
                self._add_parts(partial(read_object, item), default_name, default_name)
        except InputError as error:
            self.failures[name or default_name] = str(error)
        added = self.gathered[count_before:]
        for site in added:
            site.is_named = name is not None
            if name is not None:
                site.name = name if len(added) == 1 else f"{name}: {site.name}"
            elif len(added) == 1 and is_path and Path(item).is_dir():
                site.name = default_name

    def _add_files(self, sources: Iterable[Any]) -> None:
        paths = [path for source in sources for path in source_paths(os.fspath(source), self.notes)]
        file_paths = (file_path for path in paths for file_path in files_in(path))
        files: Iterator[File] = (file for file_path in file_paths for file in Unpacker().files(file_path))
        is_empty = True
        for file in files:
            is_empty = False
            try:
                if file.kind != "netcdf" or not self._add_network(file.content, file.name):
                    self._add_parts(partial(read_file, file, kept=[]), _stem(file.name), file.name)
            except InputError as error:
                if isinstance(error, NoRecordError) and any(path.is_dir() or path.suffix == ".zip" for path in paths):
                    self.notes.append(f"{file.name} was passed over: {error}")
                else:
                    self.failures[_stem(file.name)] = str(error)
        if is_empty:
            raise InputError("There is no file in it. Check the path.")

    def _add_network(self, data: SitesSource | bytes, source: str) -> bool:
        if (network := network_records(data, self.options)) is None:
            return False
        self.is_grid = network.is_grid
        self.notes += network.notes
        for raw in network.records:
            self._add_site(_Site(str(raw.station), len(self.names), [source], [raw], values=raw.site_values))
        return True

    def _add_parts(self, read: Callable[[ReadOptions], RawRecord], name: str, source: str) -> None:
        try:
            raw = read(self.options)
            self._add_site(_Site(name, len(self.names), [source], [raw], values=raw.site_values))
        except SeveralSitesError as several:
            if not several.sites:
                raise
            for site, site_options in several.sites.items():
                try:
                    raw = read(replace(self.options, **site_options))  # type: ignore[arg-type]
                    if "column" in site_options:
                        _require_temperatures(raw)
                    if "station" not in site_options:
                        raw.station = site
                    self._add_site(_Site(site, len(self.names), [source], [raw], values=raw.site_values))
                except InputError as error:
                    self.failures[site] = str(error)
            if any("column" in site_options for site_options in several.sites.values()):
                self.notes.append(f"Each column of {source} was taken as the {self.options.variable} of one station.")

    def _add_site(self, site: _Site) -> None:
        earlier = self._continued_by(site)
        if earlier is None:
            self.gathered.append(site)
            return
        earlier.parts += site.parts
        earlier.files += site.files
        earlier.name = site.parts[0].station or earlier.name

    def _continued_by(self, site: _Site) -> _Site | None:
        # Sites of one file are never the same, so the many cells of a grid are not compared with each other.
        if not self.gathered or self.gathered[0].files == site.files:
            return None
        of_other_files = (other for other in self.gathered if other.files != site.files)
        return next((other for other in of_other_files if other.continues_with(site)), None)

    def sites(self) -> Sites:
        records: dict[str, Record] = {}
        rows = []
        for site in self.gathered:
            name = next(new for new in _numbered(site.name) if new not in records and new not in self.failures)
            try:
                records[name] = site.record or self._record(site)
                rows.append({"lat": records[name].lat, "lon": records[name].lon} | site.values)
            except InputError as error:
                self.failures[name] = str(error)
        require_some(records, self.failures)
        table = pd.DataFrame(rows, pd.Index(list(records), name="site"), dtype=float)
        notes = tuple(dict.fromkeys(self.notes))
        return Sites(listed(dict.fromkeys(self.names), most=3), records, table, self.failures, self.is_grid, notes)

    def _record(self, site: _Site) -> Record:
        raw = site.parts[0] if len(site.parts) == 1 else join_parts(site.parts, self.options)
        if site.is_named and raw.station is None and raw.station_name is None:
            raw = replace(raw, station_name=site.name)
        return assemble(raw, listed(site.files, most=3), self.options)


def _stem(name: str) -> str:
    return re.sub(_EXTENSIONS, "", Path(name).name, flags=re.IGNORECASE) or name


def _numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name} ({number})" for number in range(2, 10**6))


def _require_temperatures(raw: RawRecord) -> None:
    values = pd.Series(next(iter(raw.values.values()))[np.argsort(raw.days, kind="stable")])
    values = values.where(values.abs() < 400).where(values > -90)
    if values.nunique() < 2 or not values.autocorr() >= MIN_PERSISTENCE:
        raise InputError("This column does not vary from day to day as a temperature does. Remove it, or check it.")


def _with_site_table(sites: Sites, site_table: Any) -> Sites:
    """The table's places and numbers come before those of the records."""
    table, levels = _site_table(site_table)
    by_key = {plain_id(str(site)): site for site in table.index}
    rows = {}
    for site, record in sites.items():
        names = (plain_id(name) for name in (site, *record.name.split(", ")))
        if (key := next((name for name in names if name in by_key), None)) is not None:
            rows[site] = by_key[key]
    if not rows:
        raise InputError(
            f"The table of sites ({listed(table.index, 5)}) names none of these: {listed(sites, 5)}. Use their names."
        )
    table = table.loc[list(rows.values())].set_axis(list(rows))
    places = table[["lat", "lon"]].dropna().to_dict("index")
    placed = {site: read(sites[site], **place) for site, place in places.items()}
    unnamed = [site for site in sites if site not in rows]
    levels = {site: levels[row] for site, row in rows.items() if row in levels}
    notes = list(sites.notes)
    if unnamed:
        notes.append(f"The table of sites has no row for {listed(unnamed)}.")
    return replace(
        sites,
        records={**sites.records, **placed},
        table=table.combine_first(sites.table).reindex(sites.table.index),
        notes=tuple(notes),
        levels=levels or sites.levels,
    )


def _site_table(source: Any) -> tuple[pd.DataFrame, dict[Any, tuple[str, str]]]:
    """Its numbers, and the level of a wave in each row that has one."""
    if isinstance(source, str | os.PathLike):
        source = small_table(source, _names_sites, "a column named site or station")
    table = pd.DataFrame(source)
    labels = list(map(str, table.columns))
    roles = {role: indices[0] for role, indices in roles_of(labels).items()}
    name_column = next((roles[role] for role in _NAMING_ROLES if role in roles), None)
    table = table.set_axis(range(len(labels)), axis=1)
    if name_column is not None:
        table = table.set_index(table[name_column].astype(TEXT).str.replace("\xa0", " ").to_numpy())
        names_no_site = table.index.fillna("").str.fullmatch(r"(?i)|(sub|grand )?totals?:?|sum|mean|average")
        table = table[~names_no_site]
    if table.index.has_duplicates:
        raise InputError(f"The table of sites has '{table.index[table.index.duplicated()][0]}' twice. Keep one row.")
    site_values = row_places(table, {role: roles[role] for role in ("lat", "lon") if role in roles}, labels)
    levels: dict[Any, tuple[str, str]] = {}
    for index, label in enumerate(labels):
        if index not in (name_column, roles.get("lat"), roles.get("lon")):
            numbers = parse_numbers(without_thousands_marks(table[index]))
            if not numbers.unreadable.all():
                site_values = site_values.assign(**{label: numbers.values})
            levels |= _wave_levels(label, table[index])
    return site_values, levels


def _names_sites(labels: list[str]) -> bool:
    return bool(roles_of(labels).keys() & _NAMING_ROLES)


def _wave_levels(label: str, column: pd.Series) -> dict[Any, tuple[str, str]]:
    """If this is the column ``above`` or ``below``. Its label may name the unit of the cells that are bare numbers."""
    match = re.fullmatch(r"(above|below)(.*)", label.strip().lower())
    if match is None:
        return {}
    side = match[1]
    units = recognise_units(match[2])
    if match[2] and not units:
        return {}
    numbers = parse_numbers(column)
    is_filled = numbers.unreadable | ~np.isnan(numbers.values)
    cells = column[is_filled].astype(TEXT).str.strip().str.replace(",", ".")
    is_bare = cells.str.fullmatch(r"[-+]?[\d.]+")
    return {row: (side, level) for row, level in cells.mask(is_bare, cells + (units or "")).items()}
