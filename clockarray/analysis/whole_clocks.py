"""Work that needs each clock's whole record, in bounded memory however the input is chunked."""

from collections.abc import Callable
from typing import Any

import numpy as np

from clockarray.kernel import Floats

_SMALLEST_GROUP = 32 * 2**20  # bytes
_PASSES = 8


def map_whole_clocks(function: Callable[..., Floats], *arrays: Any, shape: tuple[int, ...]) -> Any:
    """`function` of whole rows of `(clock, epoch)` arrays, giving `shape` for each clock. Lazy stays lazy.

    A term at the longest tau spans the whole record, so no pass over chunks of time can forget what it has seen, and
    plain rechunking would hold all clocks at once. Large input is therefore gone over once for each group of clocks.
    """
    lazy = [array for array in arrays if hasattr(array, "dask")]
    if not lazy:
        return function(*arrays)

    import dask.array as da
    from dask.graph_manipulation import bind

    def mapped(rows: list[Any], clocks: Any) -> Any:
        whole = [da.asarray(array).rechunk((clocks, -1)) for array in rows]
        chunks = (whole[0].chunks[0], *((size,) for size in shape))
        meta = np.empty((0,) * len(chunks))
        return da.map_blocks(function, *whole, chunks=chunks, new_axis=list(range(2, len(chunks))), meta=meta)

    first = lazy[0]
    group = _clocks_in_a_group(*first.shape)
    if first.numblocks[1] == 1 or max(first.chunks[0]) <= group:
        return mapped(list(arrays), first.chunks[0])
    results: list[Any] = []
    for start in range(0, first.shape[0], group):
        rows = [da.asarray(array)[start : start + group] for array in arrays]
        if results:  # a copy of the graph that waits for the group before, so that no chunk is kept for later
            rows = bind(rows, results[-1])
        results.append(mapped(rows, -1))
    return da.concatenate(results)


def _clocks_in_a_group(clocks: int, epochs: int) -> int:
    import dask

    most = dask.utils.parse_bytes(dask.config.get("array.chunk-size"))
    size = min(max(8 * clocks * epochs // _PASSES, _SMALLEST_GROUP), most)
    return max(int(size // (8 * epochs)), 1)
