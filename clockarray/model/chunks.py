"""Work that needs each clock's whole record, in bounded memory however the input is chunked.

A term at the longest tau spans the whole record, so no pass over chunks of time can forget what it has seen, and
plain rechunking would hold all clocks at once. Large input is therefore gone over once for each group of clocks.
"""

import functools
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from clockarray.model.kernel import Floats, Ints

_SMALLEST_GROUP = 16 * 2**20  # bytes
_PASSES = 16  # as long as a group stays within Dask's `array.chunk-size`


def map_whole_clocks(function: Callable[..., Floats], *arrays: Any, segment: Any, shape: tuple[int, ...]) -> Any:
    """`function` of whole rows of `(clock, epoch)` arrays, giving `shape` for each clock. Lazy stays lazy.

    `segment`, on `epoch`, is its last argument unless it is None.
    """
    arrays = arrays if segment is None else (*arrays, segment)
    lazy = [array for array in arrays if hasattr(array, "dask")]
    if not lazy:
        return function(*arrays)

    import dask
    import dask.array as da

    first = lazy[0]
    group, others = _clocks_in_a_group(*first.shape), [(size,) for size in shape]
    meta = np.empty((0,) * (1 + len(shape)))
    if first.numblocks[1] == 1 or max(first.chunks[0]) <= group or _on_a_cluster(lazy):
        whole = [da.asarray(array).rechunk((first.chunks[0], -1)[-array.ndim :]) for array in arrays]
        new_axes = list(range(2, meta.ndim))
        return da.map_blocks(function, *whole, chunks=(first.chunks[0], *others), new_axis=new_axes, meta=meta)
    # Each task computes its own rows. In one graph, Dask would keep every chunk until the last group had its part,
    # and `dask.graph_manipulation.clone` does not separate the graphs of slices.
    of_group = functools.partial(_of_group, function, arrays, group)
    name = f"whole-clocks-{dask.base.tokenize(function, arrays, group)}"
    by_clock = da.core.normalize_chunks(group, first.shape[:1])[0]
    return da.map_blocks(of_group, name=name, chunks=(by_clock, *others), meta=meta)


def computed_groups(*arrays: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """The first row and the whole rows of each group of clocks, in memory."""
    if not any(hasattr(array, "dask") for array in arrays):
        yield 0, arrays
        return
    group = _clocks_in_a_group(*arrays[0].shape)
    for start in range(0, max(len(arrays[0]), 1), group):
        yield start, _rows(arrays, start, group)


def _of_group(function: Callable[..., Floats], arrays: Any, group: int, block_id: Any = None) -> Floats:
    return function(*_rows(arrays, block_id[0] * group, group, scheduler="synchronous"))


def _rows(arrays: Any, start: int, count: int, scheduler: str | None = None) -> tuple[Any, ...]:
    from dask.base import compute

    parts = (array[start : start + count] if array.ndim > 1 else array for array in arrays)
    return tuple(compute(*parts, scheduler=scheduler))


def _on_a_cluster(arrays: list[Any]) -> bool:
    """Whether the arrays rest on data that workers hold already, and that only their scheduler can fetch."""
    distributed = sys.modules.get("distributed")
    return distributed is not None and bool(distributed.futures_of(arrays))


def _clocks_in_a_group(clocks: int, epochs: int) -> int:
    import dask

    most = dask.utils.parse_bytes(dask.config.get("array.chunk-size"))
    size = min(max(8 * clocks * epochs // _PASSES, _SMALLEST_GROUP), most)
    return max(int(size // (8 * epochs)), 1)


def chunks_of_whole_days(chunks: tuple[int, ...], starts: Ints) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Chunks of about the given sizes with each edge moved back to the start of its day: in epochs, and in days."""
    edges = np.cumsum((0, *chunks))
    first_days = np.unique(np.searchsorted(starts, edges[:-1], side="right") - 1)
    by_epoch, by_day = np.diff(starts[first_days], append=edges[-1]), np.diff(first_days, append=starts.size)
    return tuple(by_epoch.tolist()), tuple(by_day.tolist())
