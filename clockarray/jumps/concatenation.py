"""Removing day-boundary jumps by joining the days, and the error that this accumulates (the paper's section 5.4)."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from clockarray.jumps.arguments import checked_jumps, checked_seconds, result_attributes
from clockarray.jumps.measure import day_boundary_jumps
from clockarray.jumps.per_clock import Output, for_each_clock
from clockarray.model import schema
from clockarray.model.choosing import named_as
from clockarray.model.dates import days_of
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats, Ints
from clockarray.model.segments import numbers_by_day, segment_of
from clockarray.model.units import DAY

_FEWEST_PAIRS = 20  # of neighbouring jumps; fewer leave their correlation uncertain by over half its range
_INDEPENDENT = 0.5  # days: the correlation time at which the error grows as a sum of independent days does

_OUTPUTS = {
    "offset": Output("sum of the jumps removed so far", "s", ("boundary",)),
    "accumulated_error": Output("Gauss-Markov error accumulated by removing the jumps", "s", ("boundary",)),
    "correlation_time": Output("correlation time of the errors of successive days", "s"),
    "correlation_time_lower": Output("correlation time at one standard error below its estimate", "s"),
    "correlation_time_upper": Output("correlation time at one standard error above its estimate", "s"),
    "arc_error": Output("standard error of one day's clock estimates", "s"),
    "jumps_removed": Output("number of jumps removed", "1", dtype=np.int64),
}


def concatenate_days(
    ds: xr.Dataset,
    jumps: xr.Dataset | None = None,
    *,
    correlation_time: float | None = None,
    arc_error: float | None = None,
) -> xr.Dataset:
    """Shift each day to join the one before. A jump that was rejected, such as a reset, stays in the phase.

    After t jumps are removed, the error is the paper's ``2 T sigma0^2 (t - T + T exp(-t/T))`` as a variance, with T in
    days. An estimated T counts as at least half a day there, since the errors of independent days already add up so.
    The shifts and the error begin anew at each restart of the timescale.

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks against a timescale, with `phase` in seconds.
    jumps : xarray.Dataset, optional
        The jumps to remove; by default `day_boundary_jumps(ds)`.
    correlation_time, arc_error : float, optional
        T and sigma0, in seconds. By default each clock's are estimated from its jumps, which for T takes 20 pairs of
        neighbours.

    Returns
    -------
    xarray.Dataset
        A clock Dataset with the joined `phase` and its `accumulated_error`. On `clock` are `correlation_time` with
        `_lower` and `_upper`, `arc_error` and the count `jumps_removed`. All times are in seconds.

    See Also
    --------
    day_boundary_jumps : Measures the jumps.

    Examples
    --------
    >>> scale = ca.simulate(days=3, network={"maser": 5}, faults=False).igs.ensemble()
    >>> scale.igs.concatenate_days().jumps_removed.max().item()
    2
    """
    join = functools.partial(
        _join,
        days=None if correlation_time is None else checked_seconds("correlation_time", correlation_time, np.inf) / DAY,
        arc_error=None if arc_error is None else checked_seconds("arc_error", arc_error),
    )
    ds = schema.checked(ds)
    days, starts = days_of(ds)
    jump = checked_jumps(day_boundary_jumps(ds) if jumps is None else jumps)["jump"].reset_coords(drop=True)
    jump = named_as(jump, ds)
    if not ds.indexes["clock"].isin(jump.indexes["clock"]).any() or (
        days.size > 1 and not np.isin(days[1:], jump["boundary"].values).any()
    ):
        raise ClockarrayError("`jumps` has no clock, or no midnight, in common with the Dataset.")
    # Each day gets the jump that leads into it.
    jump = jump.reindex(clock=ds.indexes["clock"], boundary=days)
    segment = xr.DataArray(numbers_by_day(segment_of(ds, ds["phase"].data), starts)[1], {"boundary": days})
    by_day = for_each_clock(join, [jump, segment], _OUTPUTS)

    phase = ds["phase"].variable
    day_of_epoch = np.repeat(np.arange(days.size), np.diff(starts, append=ds.sizes["epoch"]))
    offset, error = (
        _on_epochs(by_day.pop(name).variable, day_of_epoch, phase) for name in ("offset", "accumulated_error")
    )
    joined = ds[[name for name in ("phase", "sigma", "gps_time", "segment") if name in ds]].assign(
        phase=phase.copy(deep=False, data=phase.data - offset.data),
        accumulated_error=error.copy(deep=False, data=np.where(np.isfinite(phase.data), error.data, np.nan)),
    )
    joined = joined.assign({name: values.variable for name, values in by_day.items()})
    joined.attrs = result_attributes(ds, "concatenate_days")
    return schema.with_history(schema.describe(joined.unify_chunks()), "removed day-boundary jumps by concatenation")


def _join(jump: Floats, segment: Floats, days: float | None, arc_error: float | None) -> tuple[Any, ...]:
    first_day = np.searchsorted(segment, segment)  # of each day's segment
    jump = np.where(first_day == np.arange(jump.size), np.nan, jump)
    removed = np.isfinite(jump)
    if days is None:
        estimate, lower, upper = _correlation_days(jump)
        days, correlated = np.fmax(estimate, _INDEPENDENT), estimate
    else:
        estimate, lower, upper, correlated = days, np.nan, np.nan, days
    if arc_error is None:  # a jump is the difference of two days' errors
        correlation = np.exp(-1 / correlated) if correlated > 0 else 0.0
        arc_error = np.sqrt(np.mean(jump[removed] ** 2) / 2 / (1 - correlation)) if removed.any() else np.nan
    t, offset = (total - total[first_day] for total in (np.cumsum(removed), np.nancumsum(jump)))
    error = np.where(t > 0, arc_error * np.sqrt(2 * days * (t + days * np.expm1(-t / days))), 0.0)
    times = (time * DAY for time in (estimate, lower, upper))
    return offset, error, *times, arc_error, removed.sum()


def _correlation_days(jump: Floats) -> tuple[float, ...]:
    """T in days with its limits. If successive days correlate by r = exp(-1/T), successive jumps do by (r - 1) / 2."""
    paired = np.isfinite(jump[:-1] + jump[1:])
    earlier, later = jump[:-1][paired], jump[1:][paired]
    if earlier.size < _FEWEST_PAIRS or not earlier.any():
        return np.nan, np.nan, np.nan
    neighbours = float(2 * (earlier @ later) / (earlier @ earlier + later @ later))
    sigma = np.sqrt(max(1 + neighbours, 0.5) / earlier.size)  # Bartlett's formula for this process
    longest = np.exp(-1 / jump.size)  # a record cannot show a time longer than itself
    correlations = (1 + 2 * (neighbours + side * sigma) for side in (0, -1, 1))
    return tuple(-1 / np.log(min(r, longest)) if r > 0 else 0.0 for r in correlations)


def _on_epochs(by_day: xr.Variable, day_of_epoch: Ints, like: xr.Variable) -> xr.Variable:
    """Values on (clock, day) repeated for each epoch, in the chunks of `like`."""
    take = functools.partial(np.take, axis=1)
    if not by_day.chunks and not like.chunks:
        return xr.Variable(schema.DIMS, take(by_day.values, day_of_epoch), by_day.attrs)

    import dask.array as da

    by_clock, by_epoch = like.chunks or like.shape
    values, days = da.asarray(by_day.data).rechunk((by_clock, -1)), da.from_array(day_of_epoch, chunks=(by_epoch,))
    spread = da.blockwise(take, "ce", values, "cd", days, "e", concatenate=True, meta=np.empty((0, 0)))
    return xr.Variable(schema.DIMS, spread, by_day.attrs)
