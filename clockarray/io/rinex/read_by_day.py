"""Clock RINEX or SP3 files as one Dataset a day, for work whose memory must not grow with the number of days."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from clockarray.io.rinex.grid import Grid, read_grid
from clockarray.io.rinex.join import join_grids, step_of
from clockarray.io.rinex.products import ProductFile
from clockarray.io.rinex.read_many import OnBad, read_each
from clockarray.model.names import match_names
from clockarray.model.schema import POSITION
from clockarray.model.selection import DAY, Selection

FILES_AT_ONCE = 4


def read_days(files: Sequence[ProductFile], selection: Selection, on_bad: OnBad = None) -> Iterator[xr.Dataset]:
    """Each day that has clocks, in order, with the names, positions and attributes of its own files."""
    files = sorted(files, key=lambda file: file.day)
    grids: list[Grid] = []
    done = -1
    for first in range(0, len(files), FILES_AT_ONCE):
        batch = read_each(functools.partial(read_grid, selection=selection), files[first:][:FILES_AT_ONCE], on_bad)
        grids += [grid for grid in batch if grid.epochs.size]
        unread = files[first + FILES_AT_ONCE :]
        for day in sorted({day for grid in grids for day in np.unique(grid.epochs // DAY).tolist() if day > done}):
            if unread and day >= unread[0].day // DAY:
                break
            ds = join_grids(_of_day(grids, day * DAY), step_of(grids, selection))
            yield ds.isel(epoch=slice(*np.searchsorted(ds["epoch"].values.view(np.int64) // DAY, [day, day + 1])))
            done = day
        grids = [grid for grid in grids if grid.epochs[-1] // DAY > done]


def _of_day(grids: list[Grid], midnight: int) -> list[Grid]:
    """The day before's closing midnight counts only where no file of this day opens with it."""
    grids = [grid for grid in grids if grid.epochs[0] < midnight + DAY and grid.epochs[-1] >= midnight]
    is_opened = any(grid.epochs[0] == midnight for grid in grids)
    return [grid for grid in grids if not (is_opened and grid.epochs[0] < midnight == grid.epochs[-1])]


def with_known_positions(ds: xr.Dataset, result: xr.Dataset) -> xr.Dataset:
    """What the day's header lacks may be known from other days, or from --metadata."""
    names = match_names(ds["clock"].values.tolist(), result["clock"].values.tolist())
    for name in set(POSITION) & set(result.coords):
        known = result[name].to_series().reindex(names).to_numpy()
        ds = ds.assign_coords({name: ds[name].fillna(known) if name in ds.coords else ("clock", known)})
    return ds
