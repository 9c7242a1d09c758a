"""An archive's realigned Clock RINEX: a file a day, with every epoch that its source had."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr

from clockarray.archive.folder.dataset import read_days, with_provenance
from clockarray.archive.folder.journal import RINEX_FOLDER, Source, date_of
from clockarray.archive.folder.stitch import nanoseconds
from clockarray.archive.weeks.read import checksum_of
from clockarray.archive.weeks.task import TaskContext
from clockarray.archive.weeks.workers import OwnThread
from clockarray.io.rinex.grid import read_grid
from clockarray.io.rinex.join import join_grids
from clockarray.io.rinex.products import ProductFile, identify, sampling_of
from clockarray.io.rinex.read_by_day import with_known_positions
from clockarray.io.rinex.write import to_rinex
from clockarray.model.errors import ClockarrayWarning
from clockarray.model.reference import FOLLOWED, by_date, followed_reference
from clockarray.model.selection import DAY, SECOND, Selection
from clockarray.timescale.realign import realign

_catching_warnings = threading.Lock()


@dataclass(frozen=True)
class RinexToWrite:
    """The days of one week that are to get a file. Paths are within the archive's folder."""

    days: list[int] = field(default_factory=list)
    earlier: dict[int, list[str]] = field(default_factory=dict)  # files that were made from the same input
    earlier_scale: str = ""  # the week's file with the scale that those are against


def write_rinex(
    context: TaskContext, result: xr.Dataset, wanted: RinexToWrite, sources: list[Source]
) -> tuple[list[str], list[str]]:
    """The paths written for a week's result, and what to warn of."""
    paths: list[str] = []
    headers = by_date(result.attrs)
    with _remote_warnings() as said:
        for day in wanted.days:
            ds = result.isel(epoch=slice(*np.searchsorted(nanoseconds(result), [day * DAY, (day + 1) * DAY])))
            if np.isnan(ds["phase"].values).all():
                continue
            spacing = headers.get(date_of(day), {}).get("spacing")
            ds = _fullest(context, ds, spacing, wanted, [each for each in sources if day in each.days])
            if FOLLOWED not in result.attrs:  # format 1 called any reference GPS time
                said_then = {"reference": result.attrs["reference"]}
                ds = ds.assign_attrs(with_provenance(said_then, {FOLLOWED: followed_reference(ds)}))
            written = to_rinex(ds, context.staging / RINEX_FOLDER, version=context.rinex.version)
            paths += [f"{RINEX_FOLDER}/{path.name}" for path in written]
    return paths, [str(each.message) for each in said if each.category is ClockarrayWarning]


@contextlib.contextmanager
def _remote_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Records them on a cluster, where they would reach nobody."""
    if isinstance(threading.current_thread(), OwnThread):
        yield []
        return
    with _catching_warnings, warnings.catch_warnings(record=True, action="always", category=ClockarrayWarning) as said:
        yield said


def _fullest(
    context: TaskContext, ds: xr.Dataset, spacing: int | None, wanted: RinexToWrite, sources: list[Source]
) -> xr.Dataset:
    """The day from its source, or else from an earlier RINEX file, where they hold more than the result.

    `spacing` is the source's. Weeks of format 1 lack it, with the rest of their sources' headers.
    """
    day = int(nanoseconds(ds)[0]) // DAY
    is_finer = spacing is not None and spacing % context.step > 0
    if not sources or not (spacing is None or is_finer):
        return ds
    if all(checksum_of(source.file.path) == source.checksum for source in sources):
        if spacing is not None and not context.rinex.every_epoch:
            return ds
        start = max(min(source.start for source in sources), day * DAY)
        end = min(max(source.end for source in sources), (day + 1) * DAY - 1)
        selection = Selection(None if context.rinex.every_epoch else context.step, context.patterns, start, end)
        return realign(with_known_positions(_read([source.file for source in sources], selection), ds), ds)
    earlier = [identify(str(context.folder / path)) for path in wanted.earlier.get(day, ())]
    if finer := [file for file in earlier if sampling_of(file) % context.step or not sampling_of(file)]:
        return _moved(_read([min(finer, key=sampling_of)], Selection(None)), context.folder / wanted.earlier_scale, ds)
    if is_finer and context.rinex.every_epoch:
        message = (
            f"The RINEX file of {date_of(day)} has an epoch only every {context.step / SECOND:g} s, since "
            f"{sources[0].file.path} is gone. For every epoch, bring that back and delete the RINEX file."
        )
        warnings.warn(message, ClockarrayWarning, stacklevel=1)
    return ds


def _read(files: list[ProductFile], selection: Selection) -> xr.Dataset:
    grids = [read_grid(file, selection) for file in files]
    return join_grids([grid for grid in grids if grid.epochs.size], selection.step)


def _moved(clocks: xr.Dataset, earlier_week: Path, result: xr.Dataset) -> xr.Dataset:
    """Clocks that are against the scale in an earlier file of the week, against that of the result."""
    day = int(nanoseconds(result)[0]) // DAY
    earlier = read_days(earlier_week, day, day + 1, ["scale"])
    change = (result["scale"].reset_coords(drop=True) - earlier["scale"].reset_coords(drop=True)).to_dataset()
    moved = realign(clocks.drop_attrs(deep=False), change)[list(clocks)]
    return moved.drop_attrs(deep=False).assign_attrs(result.attrs)
