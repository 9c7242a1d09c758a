"""A first reading of the files that would have the archive do days again, so that a bad one costs it nothing."""

import dataclasses
import functools
import os
from concurrent.futures import ThreadPoolExecutor

from clockarray.archive.folder.journal import Source
from clockarray.archive.weeks.read import read_source, with_extent
from clockarray.io.rinex.read_many import attempt
from clockarray.model.errors import FileFormatError
from clockarray.model.selection import DAY, SECOND, Selection, time_text

_SLOT = 300 * SECOND  # some 30 s products stop at 23:55, and are whole
_MOST_THREADS = 8


def vetted(sources: list[Source], selection: Selection, time_system: str | None) -> list[Source | FileFormatError]:
    """Each with its extent, or else its fault."""
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        return list(pool.map(functools.partial(_vetted, selection, time_system), sources))


def _vetted(selection: Selection, time_system: str | None, source: Source) -> Source | FileFormatError:
    wanted = dataclasses.replace(selection, start=source.start, end=source.end)
    grid = attempt(functools.partial(read_source, selection=wanted), source.file)
    if isinstance(grid, FileFormatError):
        return grid
    if grid.epochs.size and time_system not in (None, own := grid.attrs["time_system"]):
        cause = f"its epochs are in {own} time and the archive's in {time_system} time, and two time systems never mix."
        return FileFormatError(source.file.path, None, cause)
    return with_extent(source, grid)


def loss(old: list[Source], new: list[Source], step: int) -> str | None:
    """In words, if the `old` files gave epochs that the `new` ones do not reach, as after a broken download."""
    slot = max(step, _SLOT)
    lost = set().union(*(_slots(each, slot) for each in old if each.done))
    if not (lost := lost.difference(*(_slots(each, slot) for each in new))):
        return None
    return (
        f"it lacks {time_text(min(lost) * slot)} to {time_text(max(lost) * slot)}, which the archive holds. If it is a "
        "broken download, fetch it again; to take it as it is, pass --replace (from Python, replace=True)."
    )


def _slots(source: Source, slot: int) -> range:
    if source.span is None or source.reach is None:
        return range(0)
    first = max(source.span[0], source.start)
    last = source.reach - (source.reach % DAY == 0 and source.reach > first)  # a closing midnight is another day's
    return range(-(-first // slot), last // slot + 1)
