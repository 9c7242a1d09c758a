"""The first task of a week: read its files, or take from the archive what it holds of those that are gone."""

import contextlib
import dataclasses
import functools
import time
from dataclasses import dataclass, field
from pathlib import Path

from isal import isal_zlib

from clockarray.archive.folder.journal import Source, Week, date_of, days_of_week
from clockarray.archive.folder.stitch import whole_days
from clockarray.archive.weeks.join import JoinedWeek, join_week, within
from clockarray.archive.weeks.read_back import HeldClocks
from clockarray.archive.weeks.task import TaskContext, task
from clockarray.io.rinex.grid import Grid, read_grid
from clockarray.io.rinex.products import ProductFile
from clockarray.io.rinex.read_many import attempt
from clockarray.model.errors import ClockarrayError, FileFormatError
from clockarray.model.selection import DAY, Selection, day_text, time_text

LONGEST_FILE = 32 * DAY
CLOCK_ERROR = DAY // 24  # of this machine
PREDICTED = 2 * DAY  # how far in the future a file may end, as ultra-rapid products do


@dataclass(frozen=True)
class WeekToForm:
    """A week to do, from `first_day` on. The first of a run may have sources that begin before that day."""

    number: int
    first_day: int
    sources: list[Source]
    held: list[Week] = field(default_factory=list)  # the archive's earlier weeks that these sources reach into


@dataclass
class WeekInput:
    grids: list[Grid] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    bad: FileFormatError | None = None  # the file at which the run must stop
    bad_day: int | None = None
    joined: JoinedWeek | None = None  # ahead of its turn, so perhaps under the wrong names

    def epochs(self, week: WeekToForm, step: int) -> range:
        """Those that the week is to form."""
        return whole_days(
            week.first_day, days_of_week(week.number).stop if self.bad_day is None else self.bad_day, step
        )


@task
def read_week(context: TaskContext, week: WeekToForm, names: dict[str, str]) -> WeekInput:
    """Also joins the files, under the latest `names` that are known, which shortens the wait for the filter."""
    reading = read_week_input(context, week)
    epochs = reading.epochs(week, context.step)
    # Where files reach into the next week, those of the week before reach into this one, and it would be in vain.
    if (grids := within(reading.grids, epochs)) and all(grid.epochs[-1] < epochs.stop for grid in reading.grids):
        with contextlib.suppress(ClockarrayError):  # the filter will meet it again, if the names were right
            reading.joined = join_week(context, week.number, grids, epochs, names)
    return reading


def read_week_input(context: TaskContext, week: WeekToForm) -> WeekInput:
    """Unless bad files are skipped, this gives only the days before the first."""
    reading, gone = WeekInput(), []
    for source in week.sources:
        # Taken first: if the file changes from now on, the next run finds another checksum.
        checksum = checksum_of(source.file.path)
        if source.done and checksum != source.checksum:
            gone.append(source)
            continue
        is_held, was_vetted = source.done, source.span is not None
        source = dataclasses.replace(source, checksum=checksum, done=True)
        grid = attempt(
            functools.partial(read_source, selection=context.selection(source.start, source.end)), source.file
        )
        if not isinstance(grid, FileFormatError):
            reading.grids += [grid] if grid.epochs.size else []
            reading.sources.append(with_extent(source, grid))
            reading.notes += grid.notes
        elif is_held:  # it passed the checks of an earlier release
            gone.append(source)
        elif was_vetted and week.held:  # it broke during the run, and the week must not be written without it
            raise grid
        elif context.skip_bad:
            reading.sources.append(dataclasses.replace(source, span=None, reach=None, fault=fault_text(grid)))
        else:
            reading.grids = [each for each in reading.grids if each.file.day // DAY < source.day]
            reading.sources = [each for each in reading.sources if each.day < source.day]
            reading.bad, reading.bad_day = with_way_out(grid), source.day
            break
    _add_held(context, week, gone, reading)
    return reading


def _add_held(context: TaskContext, week: WeekToForm, gone: list[Source], reading: WeekInput) -> None:
    held, fresh, start = (
        HeldClocks(context.folder, week.held, context.step),
        list(reading.grids),
        week.first_day * DAY,
    )
    for source in gone:
        reach = source.reach
        if grid := held.grid(source, start, fresh):
            reading.grids.append(grid)
            reach = int(grid.epochs[-1])
        elif reach and source.day < week.first_day:
            reach = min(reach, start - context.step)
        elif reach:
            reading.notes.append(f"{source.file.path} is gone, so {date_of(source.day)} counts as missing.")
            reach = None
        reading.sources.append(dataclasses.replace(source, reach=reach))


def with_extent(source: Source, grid: Grid) -> Source:
    span, reach = list(grid.span) if grid.span else None, int(grid.epochs[-1]) if grid.epochs.size else None
    return dataclasses.replace(source, span=span, reach=reach, fault=None)


def lies_ahead(epoch: int) -> bool:
    return epoch > time.time_ns() + CLOCK_ERROR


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


def read_source(file: ProductFile, selection: Selection) -> Grid:
    """The work is laid out by the files' names, so a file must keep what its name promises."""
    grid = read_grid(file, selection)
    if grid.span is None:
        return grid
    first, last = grid.span
    if first < file.day // DAY * DAY or (file.is_named and first >= file.day + file.length):
        said, remedy = ("name", "Rename it") if file.is_named else ("first record", "Sort its records by time")
        cause = f"its {said} says {day_text(file.day)}, but its records begin on {day_text(first)}. {remedy}."
    elif file.is_named and last > file.day + file.length:
        cause = (
            f"by its name it ends at {time_text(file.day + file.length)}, but its records go on to {time_text(last)}. "
            "Correct their dates, or split it into days with `clockarray convert`."
        )
    elif "predicted_from" in grid.attrs:
        cause = "it holds predicted clocks, and an archive takes only observed ones."
    elif last - file.day > LONGEST_FILE:
        cause = "it spans more than a month. Split it into days with `clockarray convert`."
    elif grid.epochs.size and lies_ahead(int(grid.epochs[-1]) - PREDICTED):
        cause = f"its records go on to {day_text(last)}, which is in the future. Correct their dates."
    else:
        return grid
    raise FileFormatError(file.path, None, cause)
