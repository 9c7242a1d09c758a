"""The clocks' metadata in an archive. Each week takes what holds for most of it."""

import datetime
from dataclasses import dataclass

import xarray as xr
from isal import isal_zlib

from clockarray.archive.folder.journal import Week, date_of, days_of_week
from clockarray.io.stations.add_metadata import Source, read_facts, with_facts
from clockarray.io.stations.facts import Fact


@dataclass(frozen=True)
class Standards:
    facts: list[list[Fact]]

    @classmethod
    def read(cls, metadata: Source | list[Source]) -> "Standards":
        return cls(read_facts(metadata if isinstance(metadata, list | tuple) else [metadata]))

    @property
    def checksum(self) -> int:
        return isal_zlib.crc32(repr(self.facts).encode())

    def added(self, ds: xr.Dataset, week: int) -> xr.Dataset:
        days = days_of_week(week)
        start, end = (datetime.datetime.fromisoformat(date_of(day)) for day in (days.start, days.stop))
        return with_facts(ds, self.facts, (start, end))[0]

    def first_revised_day(self, weeks: list[Week]) -> int | None:
        """The start of the first week in which a clock's standard is not what it was."""
        for week in weeks:
            clocks = self.added(xr.Dataset(coords={"clock": week.clocks}), week.number)
            if checksum_of_standards(clocks) != week.standards:
                return days_of_week(week.number).start
        return None


def checksum_of_standards(ds: xr.Dataset) -> int:
    pairs = zip(ds["clock"].values.tolist(), ds["standard"].values.tolist(), strict=True) if "standard" in ds else ()
    return isal_zlib.crc32(repr([pair for pair in pairs if pair[1] != "unknown"]).encode())
