"""The records of many sites."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from bayes_heat.base.display import Described, Facts, counted
from bayes_heat.base.errors import InputError, listed, unknown
from bayes_heat.data.field import Field
from bayes_heat.data.record import Record


@dataclass(frozen=True, eq=False, repr=False)
class Sites(Described, Mapping[str, Record]):
    """A record for each site, used like a dict. Made by :func:`read_sites`.

    Attributes
    ----------
    table
        One row for each site: ``lat``, ``lon`` and any other number that describes it.
    failures
        For each site that could not be read, the reason.
    """

    name: str
    records: Mapping[str, Record]
    table: pd.DataFrame
    failures: Mapping[str, str]
    is_grid: bool = False
    notes: tuple[str, ...] = ()
    levels: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # of waves, such as ("above", "35C")

    def __getitem__(self, site: str) -> Record:
        return self.records[site]

    def __iter__(self) -> Iterator[str]:
        return iter(self.records)

    def __len__(self) -> int:
        return len(self.records)

    @property
    def without_place(self) -> list[str]:
        return list(self.table.index[self.table[["lat", "lon"]].isna().any(axis=1)])

    def require_places(self, purpose: str) -> None:
        if lacking := self.without_place:
            raise InputError(
                f"{purpose} the place of each site, and none is known for {listed(lacking, 5)}. Give a table with the "
                "columns site, lat and lon (--site-table, or site_table= in Python)."
            )

    def column(self, name: str) -> pd.Series:
        if name not in self.table:
            raise InputError(f"{unknown('column of the sites', name, self.table)} Add yours with --site-table.")
        return self.table[name]

    def to_field(self) -> Field:
        """On one axis of time. Sites in another calendar than most are left out, with a note."""
        calendar = pd.Series([record.calendar for record in self.values()]).mode()[0]
        records = {site: record for site, record in self.items() if record.calendar == calendar}
        days = np.arange(min(r.first_day for r in records.values()), max(r.days[-1] for r in records.values()) + 1)
        values = np.array([r.on_days(days, r.variables[0]).values for r in records.values()], dtype=np.float32)
        table, first = self.table.loc[list(records)], next(iter(records.values()))
        coords = {"site": list(records), **{name: ("site", table[name].to_numpy()) for name in ("lat", "lon")}}
        left_out = {
            **self.failures,
            **dict.fromkeys(self.keys() - records.keys(), f"It is not {calendar} in calendar."),
        }
        return Field(
            self.name,
            first.variables[0],
            values,
            days,
            calendar,
            "daily",
            {name: column.to_numpy(dtype=float) for name, column in table.items()},
            list(records),
            xr.DataArray(np.full(len(records), True), coords, "site"),
            (*self.notes, *failure_warnings(left_out)),
        )

    def _title(self) -> str:
        return f"Sites: {self.name}"

    def _facts(self) -> Facts:
        facts = [("sites", f"{len(self):,}: {listed(self, 8)}")]
        if lacking := self.without_place:
            facts.append(("no place", listed(lacking, 8)))
        if set_aside := sum(len(record.account.set_aside) for record in self.values()):
            facts.append(("set aside", f"{counted(set_aside, 'value')}; each record lists its own"))
        facts += [("note", note) for note in self.notes]
        return facts + [("warning", text) for text in failure_warnings(self.failures)]


def failure_warnings(failures: Mapping[str, str]) -> list[str]:
    """One for each reason."""
    by_reason: dict[str, list[str]] = {}
    for site, reason in failures.items():
        by_reason.setdefault(reason, []).append(site)
    return [f"Left out: {listed(sites, 20)}. {reason}" for reason, sites in by_reason.items()]


def require_some(found: object, failures: Mapping[str, str]) -> None:
    if not found and len(set(failures.values())) == 1:
        raise InputError(next(iter(failures.values())))
    if not found:
        reasons = " ".join(f"{site}: {reason}" for site, reason in list(failures.items())[:3])
        raise InputError(f"No site can be used. {reasons or 'Give at least one.'}")
