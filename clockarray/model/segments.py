"""Where a timescale restarts. Phases on the two sides of a restart are against different scales.

Whatever differences, fits or draws along `epoch` asks here where it must stop.
"""

import functools
import itertools
import warnings
from typing import Any

import numpy as np
import xarray as xr

from clockarray.model.errors import ClockarrayWarning
from clockarray.model.kernel import Bools, Floats, Ints
from clockarray.model.units import DAY

_SHORTEST_OUTAGE = DAY  # that can end a segment


def segment_of(data: xr.Dataset | xr.DataArray, like: Any) -> Any:
    """The values of `segment` on `epoch`, or None. They are lazy only if the array `like` is."""
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords.variables
    if "segment" not in variables or "epoch" not in (segment := variables["segment"]).dims:
        return None
    if others := [dim for dim in segment.dims if dim != "epoch"]:  # as left by `where`
        segment = segment.fillna(-np.inf).max(others)
    return segment.data if hasattr(like, "dask") else segment.values


def restarts(segment: Floats | None) -> Ints:
    """The index of the first epoch of each new segment. An epoch without a value belongs with those before it."""
    if segment is None:
        return np.empty(0, np.int64)
    known = np.flatnonzero(np.isfinite(segment))
    firsts: Ints = known[np.diff(segment[known], prepend=np.nan) != 0]
    return firsts[firsts > 0]


def stretches(segment: Floats | None) -> list[slice]:
    """The epochs from each restart to the next."""
    return [slice(*ends) for ends in itertools.pairwise([0, *restarts(segment).tolist(), None])]


def is_restart(segment: Any) -> Any:
    """For each epoch, whether a new segment begins at it. Lazy stays lazy."""
    if hasattr(segment, "dask"):
        return segment.rechunk(-1).map_blocks(is_restart, meta=np.empty(0, bool))
    begins = np.zeros(segment.size, bool)
    begins[restarts(segment)] = True
    return begins


def numbers_by_day(segment: Any, starts: Ints) -> Any:
    """Two rows: the count of restarts up to the first value of each day, and up to its last. Lazy stays lazy."""
    if segment is None:
        return np.zeros((2, starts.size))
    if hasattr(segment, "dask"):
        of_days = functools.partial(numbers_by_day, starts=starts)
        return segment.rechunk(-1).map_blocks(of_days, chunks=(2, starts.size), new_axis=0, meta=np.empty((0, 0)))
    numbers = np.cumsum(is_restart(segment), dtype=np.float64)
    last = np.maximum.reduceat(numbers, starts)
    return np.stack([np.fmin(np.fmin.reduceat(np.where(np.isfinite(segment), numbers, np.nan), starts), last), last])


def numbered(rows: Floats, segment: Floats | None, outage: int = 0) -> Ints:
    """The number of each value's segment, as the kernels take it: without columns if there is only one.

    Where `segment` has been lost, a restart is assumed in each gap of at least `outage` epochs.
    """
    begins = _after_outages(rows, outage) if outage else np.zeros((1, rows.shape[1]), bool)
    begins[:, restarts(segment)] = True
    if not begins.any():
        return np.empty((len(rows), 0), np.int64)
    return np.array(np.broadcast_to(np.cumsum(begins, axis=1, dtype=np.int64), rows.shape), order="C")


def _after_outages(rows: Floats, outage: int) -> Bools:
    begins = np.zeros(rows.shape, bool)
    for row, values in zip(begins, rows, strict=True):
        present = np.flatnonzero(np.isfinite(values))
        steps = np.diff(present)
        if steps.size and steps.max() > max(outage, steps.min()):
            row[present[1:][steps > max(outage, steps.min())]] = True
    if begins.any():
        warnings.warn(
            "These values come without their `segment`, and have a gap in which the timescale may have restarted, so "
            "no term or fit reaches across it. To cut only at real restarts, take them from "
            "result.set_coords('segment'), or give the whole result.",
            ClockarrayWarning,
            stacklevel=2,
        )
    return begins


def mark_of(values: xr.DataArray) -> dict[str, str]:
    """The attribute that says, in CF's way, that these values may hold a restart which `segment` places."""
    is_marked = "segment" in str(values.attrs.get("ancillary_variables")).split()
    return {"ancillary_variables": "segment"} if is_marked else {}


def assumed_outage(values: xr.DataArray, interval: float) -> int:
    """For values that have lost their `segment`, the fewest missing epochs that can hide a restart; otherwise 0."""
    return max(int(_SHORTEST_OUTAGE / interval), 1) if mark_of(values) else 0
