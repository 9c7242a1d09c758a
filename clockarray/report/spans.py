"""Records that are mostly gap, such as single weeks of different years. A report passes over their gaps."""

from typing import Any

import numpy as np

from clockarray.model.kernel import Bools

_SHORTEST_WIDE_GAP = 30  # days


def spans_with_data(times: Any, has_data: Bools) -> list[slice]:
    """The whole days between the gaps that are longer than all days with data together. Without such a gap, all."""
    days = times.astype("M8[D]").astype(np.int64)
    held = np.unique(days[has_data])
    wide = np.flatnonzero(np.diff(held) > max(held.size, _SHORTEST_WIDE_GAP))
    if not wide.size:
        return [slice(0, days.size)]
    starts, stops = np.searchsorted(days, held[[0, *(wide + 1)]]), np.searchsorted(days, held[[*wide, -1]], "right")
    return [slice(*ends) for ends in zip(starts.tolist(), stops.tolist(), strict=True)]
