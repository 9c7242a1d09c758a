"""Chunks that hold whole days."""

import numpy as np

from clockarray.kernel import Ints


def chunks_of_whole_days(chunks: tuple[int, ...], starts: Ints) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Chunks of about the given sizes with each edge moved back to the start of its day: in epochs, and in days."""
    edges = np.cumsum((0, *chunks))
    first_days = np.unique(np.searchsorted(starts, edges[:-1], side="right") - 1)
    by_epoch, by_day = np.diff(starts[first_days], append=edges[-1]), np.diff(first_days, append=starts.size)
    return tuple(by_epoch.tolist()), tuple(by_day.tolist())
