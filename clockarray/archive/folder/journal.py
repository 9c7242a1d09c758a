"""The journal of an archive folder: what is done, from which input, and which files are clockarray's own.

It is JSON, an object a line. The first line says what the folder is, and each later one changes what came before.
A line counts once its line end is written, so a kill or a full disk leaves the journal as it was before that line.
"""

import dataclasses
import json
import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from clockarray.io.files.atomic import write_atomically
from clockarray.io.finding import JOURNAL
from clockarray.io.rinex.products import GPS_START, ProductFile, from_name
from clockarray.model.errors import FileFormatError
from clockarray.model.selection import DAY

FORMAT, FORMAT_VERSION = "clockarray archive", 2
LINEAGE_ATTRIBUTE = "archive_lineage"
HELD_FOLDER, RINEX_FOLDER = "held", "rinex"

Days = range  # counted from 1970
Key = tuple[str, int]  # a path and a day, since one name may serve a new day each time


def week_of(day: int) -> int:
    """The GPS week."""
    return (day - GPS_START // DAY) // 7


def days_of_week(week: int) -> Days:
    first = GPS_START // DAY + 7 * week
    return range(first, first + 7)


def date_of(day: int) -> str:
    return str(np.datetime64(day, "D"))


def files_by_day(paths: Iterable[str], folder: str = RINEX_FOLDER) -> dict[int, list[str]]:
    by_day = defaultdict(list)
    for path in sorted(paths):
        if path.startswith(f"{folder}/") and (file := from_name(path)):
            by_day[file.day // DAY].append(path)
    return dict(by_day)


@dataclass(frozen=True)
class Source:
    """An input file. Times are in ns since 1970."""

    file: ProductFile
    stamp: list[int]  # size, and the times of the last changes
    start: int  # the part of it that is wanted
    end: int
    checksum: int | None = None
    span: list[int] | None = None  # its first and last epoch
    reach: int | None = None  # the last epoch taken from it
    fault: str | None = None  # why it was left out
    done: bool = False

    @property
    def key(self) -> Key:
        return self.file.path, self.day

    @property
    def day(self) -> int:
        return self.file.day // DAY

    @property
    def days(self) -> Days:
        """Those to which it gives more than a closing midnight, as far as is known."""
        first = max(self.day, self.start // DAY)
        return range(first, max(first, ((self.reach or 0) - 1) // DAY) + 1)

    @property
    def last_day(self) -> int:
        """The last day to which it gives data, as far as is known."""
        return max(self.day, min(self.span[1], self.end) // DAY) if self.span else self.day


@dataclass(frozen=True)
class Week:
    """A GPS week's file of clocks."""

    number: int
    first: int  # the first and last epoch of its input, ns
    last: int
    days: list[int]  # those with data
    clocks: list[str]
    next_day: int  # where its checkpoint goes on: the day after the last whole one
    lineage: str  # stays while days are only added to the file
    c0: list[int]  # a checksum for each of the seven days
    standards: int  # a checksum
    references: dict[str, str] = field(default_factory=dict)  # the attributes that tell what its input was against

    @property
    def clock_path(self) -> str:
        return self._path("clocks", ".nc")

    @property
    def held_path(self) -> str:
        return f"{HELD_FOLDER}/{Path(self.clock_path).name}"

    @property
    def checkpoint_path(self) -> str:
        return self._path("state", f"-until-{date_of(self.next_day)}.json.gz")

    def _path(self, folder: str, ending: str) -> str:
        sunday = date_of(days_of_week(self.number)[0])
        return f"{folder}/{sunday[:4]}/{sunday}{ending}"


@dataclass
class Journal:
    folder: Path
    options: dict[str, Any] = field(default_factory=dict)
    sources: dict[Key, Source] = field(default_factory=dict)
    weeks: dict[int, Week] = field(default_factory=dict)  # in the order of time
    held: dict[int, Week] = field(default_factory=dict)  # weeks to be done again, which keep their clocks until then
    removed: dict[Key, Source] = field(default_factory=dict)  # files that the user took out
    outranked: set[str] = field(default_factory=set)  # files of which the user knows that they gave way to others
    own: set[str] = field(default_factory=set)  # paths within the folder, noted before the files appear
    products_until: int = 0  # the yearly files hold the days before this one
    reported: bool = False
    rinex: list[Any] | None = None  # how all its RINEX files are written; unknown in format 1

    @classmethod
    def read(cls, folder: Path) -> "Journal":
        """Empty where the folder has none. Raises `FileFormatError` for one that is damaged or too new."""
        journal, path = cls(folder), folder / JOURNAL
        if not os.path.lexists(path):
            return journal
        *lines, _unfinished = path.read_bytes().split(b"\n")
        for number, line in enumerate(lines or [b""], 1):
            try:
                entry = json.loads(line)
                if number == 1:
                    _check_format(entry, path)
                journal._apply(entry)
            except FileFormatError:
                raise
            except (ValueError, TypeError, KeyError, AttributeError):
                cause = "this is no journal of an archive, or a damaged one. Restore it, or use another folder."
                raise FileFormatError(path, number, cause) from None
        return journal

    @property
    def last_week(self) -> Week | None:
        return next(reversed(self.weeks.values()), None)

    def save(self) -> None:
        """Write it anew, without what later lines have undone."""
        entries = [
            {"format": FORMAT, "version": FORMAT_VERSION, "options": self.options},
            {"products_until": self.products_until, "reported": self.reported, "rinex": self.rinex},
            {"own": sorted(self.own)},
            {"removed": list(self.removed.values()), "outranked": sorted(self.outranked)},
            *({"sources": [source]} for source in self.sources.values()),
            *({"week": week} for week in self.weeks.values()),
            {"held": list(self.held.values())},
        ]
        write_atomically(self.folder / JOURNAL, b"".join(map(_line, entries)))

    def append(self, **entry: Any) -> None:
        """Add a line to a journal that this process has saved."""
        line, path = _line(entry), self.folder / JOURNAL
        try:
            with path.open("ab") as file:
                file.write(line)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from error
        self._apply(json.loads(line))

    def _apply(self, entry: dict[str, Any]) -> None:
        self.options = entry.get("options", self.options)
        self.products_until = entry.get("products_until", self.products_until)
        self.reported = entry.get("reported", self.reported)
        self.rinex = entry.get("rinex", self.rinex)
        self.own.update(map(_inside_the_folder, entry.get("own", ())))
        self.outranked.update(entry.get("outranked", ()))
        for path, day in entry.get("replaced", ()):
            self.sources.pop((path, day), None)
            self.outranked.add(path)
        for name, sources in (("sources", self.sources), ("removed", self.removed)):
            for fields in entry.get(name, ()):
                source = Source(**{**fields, "file": ProductFile(*fields["file"])})
                sources[source.key] = source
        if entry.get("week"):
            week = Week(**entry["week"])
            self.weeks[week.number] = week
            self.held = {number: each for number, each in self.held.items() if number > week.number}
        self.held |= {fields["number"]: Week(**fields) for fields in entry.get("held", ())}


def _line(entry: Any) -> bytes:
    return json.dumps(entry, default=_fields, separators=(",", ":")).encode() + b"\n"


def _fields(record: Any) -> dict[str, Any]:
    return {each.name: getattr(record, each.name) for each in dataclasses.fields(record)}


def _inside_the_folder(path: str) -> str:
    if Path(path).is_absolute() or ".." in Path(path).parts:
        raise ValueError(path)
    return path


def _check_format(entry: dict[str, Any], path: Path) -> None:
    if entry["format"] != FORMAT:
        raise ValueError(entry["format"])
    if entry["version"] > FORMAT_VERSION:
        cause = f"the archive has format version {entry['version']}, but this clockarray reads up to {FORMAT_VERSION}."
        raise FileFormatError(path, None, f"{cause} Upgrade clockarray.")
