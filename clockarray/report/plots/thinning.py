"""Bringing years of epochs down to what a picture can show, without losing a spike or closing a gap."""

from typing import Any

import numpy as np

from clockarray.kernel import Floats

_COLUMNS = 1200


def envelope(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The least and greatest value in each of some thousand columns, in their order; NaN for an empty column."""
    width = -(-y.size // _COLUMNS)
    if width <= 2:
        return x, y
    cells = np.pad(y, (0, -y.size % width), constant_values=np.nan).reshape(-1, width)
    missing = np.isnan(cells)
    extremes = np.where(missing, np.inf, cells).argmin(axis=1), np.where(missing, -np.inf, cells).argmax(axis=1)
    kept = (np.sort(extremes, axis=0) + width * np.arange(len(cells))).T.ravel()
    return x[kept], y[kept]


def without_sparse_gaps(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Drop the NaN between the values of a series that is sparser than its grid, so that it has a line."""
    present = np.flatnonzero(np.isfinite(y))
    steps = np.diff(present)
    if not steps.size or (usual := np.median(steps)) == 1:
        return x, y
    kept = np.union1d(present, present[:-1][steps > usual] + 1)
    return x[kept], y[kept]


def line(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """A series as it is to be drawn."""
    return envelope(*without_sparse_gaps(x, y))


def cell_edges(size: int, most: int) -> np.ndarray[Any, Any]:
    """The edges, as indices, of at most `most` cells of one width; the last may be narrower."""
    return np.append(np.arange(0, size, -(-size // most)), size)


def cell_sums(values: Any, width: int) -> Any:
    """Sums of a `(clock, epoch)` array over cells of `width` epochs. Lazy stays lazy."""
    if not hasattr(values, "dask"):
        return np.add.reduceat(values, np.arange(0, values.shape[1], width), axis=1, dtype=np.float64)
    values = values.rechunk({1: max(max(values.chunks[1]) // width, 1) * width})
    cells = tuple(-(-size // width) for size in values.chunks[1])
    return values.map_blocks(cell_sums, width, chunks=(values.chunks[0], cells), meta=np.empty((0, 0)))
