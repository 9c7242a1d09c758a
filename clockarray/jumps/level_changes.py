"""The dates at which the size of a clock's jumps changes."""

import functools
import numbers
from typing import Any

import numpy as np
import xarray as xr

from clockarray.jumps.arguments import checked_count, checked_jumps, result_attributes
from clockarray.jumps.per_clock import Output, for_each_clock
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats, Ints, kernel

_SCALES = np.geomspace(1 / 30, 30, 101)  # the levels tried, over the median size of the jumps
_TAIL = 3.0  # degrees of freedom of Student's t, whose tails let a few huge jumps pass without a level of their own

_OUTPUTS = {
    "change": Output("whether this is the first jump at a new level", "1", ("boundary",), np.bool_),
    "level": Output("rms of the jumps between the changes on either side", "s", ("boundary",)),
    "changes": Output("number of changes of level", "1", dtype=np.int64),
}


def jump_level_changes(jumps: xr.Dataset, *, min_jumps: int = 20, penalty: float = 1.0) -> xr.Dataset:
    """Cut each clock's record where the size of its jumps changes, as it did at HOB2 and MATE in the paper.

    The cuts are the most likely ones for jumps that follow Student's t with one scale between cuts, at a price for each
    cut. By default about one steady record in a hundred is cut by mistake.

    Parameters
    ----------
    jumps : xarray.Dataset
        A result of `day_boundary_jumps` or `merge_jumps`, with `jump` in seconds.
    min_jumps : int, default 20
        The fewest jumps at one level.
    penalty : float, default 1
        A factor on the price of a cut: above 1 finds fewer changes, below 1 more.

    Returns
    -------
    xarray.Dataset
        `change`, which is true at the first jump of a new level, and `level`, the rms between changes in seconds, on
        (clock, boundary). `changes` is their number, on `clock`.

    See Also
    --------
    jump_statistics : Takes the dates as `by`.

    Examples
    --------
    >>> days = pd.date_range("2024-01-01", periods=60)
    >>> jump = xr.DataArray([[1e-10, -1e-10] * 15 + [1e-9, -1e-9] * 15], {"clock": ["ALGO"], "boundary": days})
    >>> jumps = jump.to_dataset(name="jump")
    >>> print(days[jumps.igs.jump_level_changes().change.values[0]][0])
    2024-01-31 00:00:00
    """
    if not isinstance(penalty, numbers.Real) or not 0 < penalty < np.inf:
        raise ClockarrayError(f"`penalty` must be a positive number, not {penalty!r}.")
    find = functools.partial(_levels, min_jumps=checked_count("min_jumps", min_jumps, 2), penalty=float(penalty))
    jumps = checked_jumps(jumps)
    return xr.Dataset(
        for_each_clock(find, [jumps["jump"]], _OUTPUTS), attrs=result_attributes(jumps, "jump_level_changes")
    )


def _levels(jump: Floats, min_jumps: int, penalty: float) -> tuple[Any, ...]:
    change, level = np.zeros(jump.size, bool), np.full(jump.size, np.nan)
    present = np.flatnonzero(np.isfinite(jump))
    if present.size == 0:
        return change, level, 0
    starts = _level_starts(np.abs(jump[present]), min_jumps, penalty)
    change[present[starts[1:]]] = True
    rms = np.sqrt(np.add.reduceat(jump[present] ** 2, starts) / np.diff(starts, append=present.size))
    record = slice(present[0], present[-1] + 1)
    level[record] = rms[np.cumsum(change[record])]
    return change, level, starts.size - 1


def _level_starts(sizes: Floats, min_jumps: int, penalty: float) -> Ints:
    if sizes.size < 2 * min_jumps or not sizes.any():
        return np.zeros(1, np.int64)
    scales = np.median(sizes[sizes > 0]) * _SCALES
    costs = np.zeros((sizes.size + 1, scales.size))  # minus the log-likelihood of the first n jumps at each scale
    np.cumsum(np.log(_SCALES) + (_TAIL + 1) / 2 * np.log1p((sizes[:, None] / scales) ** 2 / _TAIL), 0, out=costs[1:])
    # Above Schwarz's price of log n, since neighbouring jumps share a day and so count as fewer.
    last_start = _cheapest_cuts(costs, min_jumps, penalty * (1.0 + np.log(sizes.size)))
    starts = [last_start[-1]]
    while starts[-1] > 0:
        starts.append(last_start[starts[-1]])
    return np.array(starts[::-1])


@kernel
def _cheapest_cuts(costs: Floats, min_jumps: int, price: float) -> Ints:
    """For each n, where the last level begins in the cheapest cutting of the first n jumps (optimal partitioning)."""
    ends, scales = costs.shape
    best, last_start = np.full(ends, np.inf), np.zeros(ends, np.int64)
    best[0] = 0.0
    entry_cost, entry = np.full(scales, np.inf), np.zeros(scales, np.int64)  # the cheapest way into each scale
    for end in range(min_jumps, ends):
        start = end - min_jumps
        for scale in range(scales):
            if best[start] - costs[start, scale] < entry_cost[scale]:
                entry_cost[scale], entry[scale] = best[start] - costs[start, scale], start
            total = entry_cost[scale] + costs[end, scale] + price
            if total < best[end]:
                best[end], last_start[end] = total, entry[scale]
    return last_start
