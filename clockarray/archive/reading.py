"""The first task of a week: read its files."""

import dataclasses
import functools
from dataclasses import dataclass, field
from pathlib import Path

from isal import isal_zlib

from clockarray.archive.job import Job, task
from clockarray.errors import FileFormatError
from clockarray.io.archive.journal import Source
from clockarray.io.batch import attempt
from clockarray.io.products import ProductFile
from clockarray.io.rinex.grid import Grid, read_grid
from clockarray.io.selection import DAY, day_text

LONGEST_FILE = 32 * DAY


@dataclass(frozen=True)
class Order:
    """A week to do, from `first_day` on. The first of a run may have sources that begin before that day."""

    week: int
    first_day: int
    sources: list[Source]


@dataclass
class Reading:
    grids: list[Grid] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    bad: FileFormatError | None = None  # the file at which the run must stop
    bad_day: int | None = None


@task
def read_files(job: Job, order: Order) -> Reading:
    """Unless bad files are skipped, this gives only the days before the first."""
    reading = Reading()
    for source in order.sources:
        # Taken first: if the file changes from now on, the next run finds another checksum.
        source = dataclasses.replace(source, checksum=checksum_of(source.file.path), done=True)
        grid = attempt(functools.partial(_read, job, source), source.file)
        if not isinstance(grid, FileFormatError):
            reading.grids += [grid] if grid.epochs.size else []
            span, reach = list(grid.span) if grid.span else None, int(grid.epochs[-1]) if grid.epochs.size else None
            reading.sources.append(dataclasses.replace(source, span=span, reach=reach, fault=None))
            reading.notes += grid.notes
        elif job.skip_bad:
            reading.sources.append(dataclasses.replace(source, span=None, reach=None, fault=fault_text(grid)))
        else:
            grids = [each for each in reading.grids if each.file.day // DAY < source.day]
            earlier = [each for each in reading.sources if each.day < source.day]
            return Reading(grids, earlier, reading.notes, with_way_out(grid), source.day)
    return reading


def with_way_out(error: FileFormatError) -> FileFormatError:
    way_out = "Pass --skip-bad (from Python, skip_bad=True) to go on without it."
    return FileFormatError(error.path, error.line, f"{error.cause}\n{way_out}")


def fault_text(error: FileFormatError) -> str:
    return error.cause if error.line is None else f"line {error.line}: {error.cause}"


def checksum_of(path: str) -> int | None:
    """None for a file that cannot be read."""
    checksum = 0
    try:
        with Path(path).open("rb") as file:
            while block := file.read(1 << 20):
                checksum = isal_zlib.crc32(block, checksum)
    except OSError:
        return None
    return checksum


def _read(job: Job, source: Source, file: ProductFile) -> Grid:
    """The work is laid out by the files' names, so a file must keep what its name promises."""
    grid = read_grid(file, job.selection(source.start, source.end))
    if grid.span is None:
        return grid
    first, last = grid.span
    if first < source.day * DAY or (file.is_named and first >= file.day + file.length):
        said, remedy = ("name", "Rename it") if file.is_named else ("first record", "Sort its records by time")
        cause = f"its {said} says {day_text(file.day)}, but its records begin on {day_text(first)}. {remedy}."
        raise FileFormatError(file.path, None, cause)
    if last - file.day > LONGEST_FILE:
        cause = "it spans more than a month. Split it into days with `clockarray convert`."
        raise FileFormatError(file.path, None, cause)
    return grid
