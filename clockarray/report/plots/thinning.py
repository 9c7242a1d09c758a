"""Bringing years of epochs down to what a picture can show, without losing a spike or closing a gap."""

from typing import Any

import numpy as np
import xarray as xr

from clockarray.model import schema
from clockarray.model.kernel import Floats
from clockarray.model.segments import stretches
from clockarray.model.units import DAY
from clockarray.report.plots import canvas

_COLUMNS = 1200


def envelope(x: Floats, y: Floats, most: int = _COLUMNS) -> tuple[Floats, Floats]:
    """The least and greatest value in each of some thousand columns, in their order; NaN for an empty column."""
    width = -(-y.size // most)
    if width <= 2:
        return x, y
    columns = np.pad(y, (0, -y.size % width), constant_values=np.nan).reshape(-1, width)
    missing = np.isnan(columns)
    extremes = np.where(missing, np.inf, columns).argmin(axis=1), np.where(missing, -np.inf, columns).argmax(axis=1)
    kept = (np.sort(extremes, axis=0) + width * np.arange(len(columns))).T.ravel()
    return x[kept], y[kept]


def without_sparse_gaps(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Drop the NaN between the values of a series that is sparser than its grid, so that it has a line."""
    present = np.flatnonzero(np.isfinite(y))
    steps = np.diff(present)
    if not steps.size or (usual := np.median(steps)) == 1:
        return x, y
    kept = np.union1d(present, present[:-1][steps > usual] + 1)
    return x[kept], y[kept]


def line(x: Floats, y: Floats, segment: Floats | None = None) -> tuple[Floats, Floats]:
    """A series as it is to be drawn, broken at each restart of the timescale."""
    points = []
    for part in stretches(segment):
        times, values = envelope(*without_sparse_gaps(x[part], y[part]), -(-_COLUMNS * x[part].size // x.size))
        points += [np.stack([times, values]), np.array([[times[-1]], [np.nan]])]
    times, values = np.concatenate(points[:-1], axis=1)
    return times, values


def cells(ds: xr.Dataset, mjd: bool, most: int = 700) -> tuple[Floats, int]:
    """The edges in time of at most `most` cells, and the epochs in each. The last cell may have fewer."""
    size = ds.sizes["epoch"]
    width = -(-size // most)
    days = np.append(np.arange(0, size, width), size) * schema.interval_of(ds) / DAY
    return canvas.times(ds["epoch"].values[0], mjd) + days, width


def cell_means(values: Floats, width: int) -> Floats:
    """Row by row, the mean of the values in each cell; NaN where there are none."""
    present = np.isfinite(values)
    counts = cell_sums(present, width)
    means: Floats = cell_sums(np.where(present, values, 0), width) / np.where(counts > 0, counts, np.nan)
    return means


def cell_sums(values: Any, width: int) -> Any:
    """Sums of a `(clock, epoch)` array over cells of `width` epochs. Lazy stays lazy."""
    if not hasattr(values, "dask"):
        return np.add.reduceat(values, np.arange(0, values.shape[1], width), axis=1, dtype=np.float64)
    values = values.rechunk({1: max(max(values.chunks[1]) // width, 1) * width})
    counts = tuple(-(-size // width) for size in values.chunks[1])
    return values.map_blocks(cell_sums, width, chunks=(values.chunks[0], counts), meta=np.empty((0, 0)))
