"""The resets, frequency steps and hold-outs in a result of `ensemble`: as a table, or taken out of the phases."""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.model import schema
from clockarray.model.chunks import computed_groups, map_whole_clocks
from clockarray.model.errors import ClockarrayError
from clockarray.model.flags import Flag
from clockarray.model.kernel import Floats, Ints
from clockarray.model.segments import segment_of, stretches
from clockarray.stability.break_kernels import FREQUENCY_STEP, HOLD_OUT, RESET, SPIKE, find_breaks
from clockarray.timescale.core.pace import Pace

_EVENTS = {RESET: ("reset", "s"), FREQUENCY_STEP: ("frequency step", "1"), HOLD_OUT: ("hold-out", "s")}
_LARGEST_DAY_BOUNDARY_JUMP = 5e-9  # s; the paper's limit


class _Breaks(NamedTuple):
    """The columns of `find_breaks`."""

    row: Ints
    kind: Ints
    first: Ints
    last: Ints
    size: Floats
    error: Floats


def events(ds: xr.Dataset) -> pd.DataFrame:
    """The resets, frequency steps and hold-outs in a result of `ensemble`, a row each, in order of time.

    Spikes, which leave the phase where it was, are not listed, nor are day-boundary jumps (steps of up to 5 ns across
    midnight, in daily solutions) or restarts of the timescale. The length of a table depends on the data, so chunked
    input is computed, a group of clocks at a time.

    Parameters
    ----------
    ds : xarray.Dataset
        A result of `ensemble`, with `phase` in seconds and `flag`.

    Returns
    -------
    pandas.DataFrame
        `clock`; `time`, the first epoch that shows the event; `event`, which is "reset", "frequency step" or
        "hold-out"; `size`, which is the step in phase, the step in fractional frequency or the duration; its `error`
        and `units`; and `end`, the epoch at which a frequency step was detected or the last of a hold-out.

    See Also
    --------
    remove_breaks : Takes the resets and steps out of the phases.

    Examples
    --------
    >>> clocks = ca.simulate(days=2, network={"maser": 5}, faults=False)
    >>> clocks["phase"].loc["HM01", "2002-02-18T06:00":] += 1e-6
    >>> scale = clocks.igs.ensemble()
    >>> reset = scale.igs.events().query("event == 'reset'").iloc[0]
    >>> print(reset["clock"], reset["time"], f"{reset['size']:.1e}")
    HM01 2002-02-18 06:00:00 1.0e-06
    """
    phase, flag, interval = _phase_and_flag(ds)
    epochs = ds.variables["epoch"].values
    tables, parts = [], stretches(segment_of(ds, None))
    for first_row, arrays in computed_groups(phase, flag):
        for part in parts:
            each = _find(*(array[:, part] for array in arrays), interval=interval)
            tables.append(
                each._replace(row=each.row + first_row, first=each.first + part.start, last=each.last + part.start)
            )
    found = _Breaks(*map(np.concatenate, zip(*tables, strict=True)))

    is_reset = found.kind == RESET
    at_midnight = epochs[found.first].astype("M8[D]") != epochs[found.last].astype("M8[D]")
    is_jump = is_reset & at_midnight & (np.abs(found.size) <= _LARGEST_DAY_BOUNDARY_JUMP)
    is_jump &= schema.has_daily_solutions(ds)
    shown_at = np.where(is_reset, found.last, found.first)
    order = np.lexsort((found.kind, found.row, shown_at))
    order = order[((found.kind != SPIKE) & ~is_jump)[order]]
    found = _Breaks(*(column[order] for column in found))

    to_units = np.select([found.kind == FREQUENCY_STEP, found.kind == HOLD_OUT], [1 / interval, interval], 1.0)
    names, units = np.array([_EVENTS[kind] for kind in sorted(_EVENTS)])[found.kind].T
    table = pd.DataFrame(
        {
            "clock": np.atleast_1d(ds.variables["clock"].values)[found.row],
            "time": epochs[shown_at[order]],
            "event": names,
            "size": found.size * to_units,
            "error": found.error * to_units,
            "units": units,
            "end": epochs[found.last],
        }
    )
    table.attrs["result"] = "events"
    return table


def remove_breaks(ds: xr.Dataset) -> xr.Dataset:
    """A result of `ensemble` with its flagged phase and frequency breaks taken out of `phase`, as for figure 5.

    Each reset, flagged day-boundary jump and frequency step is subtracted from all that follows it, and the values of a
    spike become NaN. Each clock keeps its first phase and rate in each segment of the timescale, and loses the flags of
    these breaks. Chunked input gives a lazy result.

    Parameters
    ----------
    ds : xarray.Dataset
        A result of `ensemble`, with `phase` in seconds and `flag`.

    Returns
    -------
    xarray.Dataset
        The same, with `phase` mended and without the state that `ensemble` could go on from.

    See Also
    --------
    events : Lists the breaks.
    concatenate_days : Takes out the day-boundary jumps, flagged or not.

    Examples
    --------
    >>> clocks = ca.simulate(days=2, network={"maser": 5}, faults=False)
    >>> clocks["phase"].loc["HM01", "2002-02-18T06:00":] += 1e-6
    >>> scale = clocks.igs.ensemble()
    >>> mended = scale.igs.remove_breaks()
    >>> bool(abs(mended.phase.sel(clock="HM01").diff("epoch")).max() < 1e-8)
    True
    """
    return mended(ds, keep_steps=False)


def mended(ds: xr.Dataset, *, keep_steps: bool) -> xr.Dataset:
    """As `remove_breaks`, but the frequency steps may stay."""
    phase, flag, interval = _phase_and_flag(ds)
    mend = functools.partial(_mended, interval=interval, keep_steps=keep_steps)
    values = map_whole_clocks(mend, phase, flag, segment=segment_of(ds, phase), shape=phase.shape[1:])
    ds = schema.checked(ds).drop_vars(schema.STATE, errors="ignore")
    kept = flag.astype(schema.FLAG_DTYPE) & ~int(Flag.OUTLIER | Flag.FREQUENCY_STEP)
    ds = ds.assign(phase=ds["phase"].copy(data=values), flag=ds["flag"].copy(data=kept))
    return schema.with_history(ds.unify_chunks(), "remove_breaks")


def _phase_and_flag(ds: xr.Dataset) -> tuple[Any, Any, float]:
    ds = schema.checked(ds)
    if "flag" not in ds.data_vars or ds["flag"].dims != schema.DIMS:
        raise ClockarrayError("Breaks are found from the `flag` of each clock and epoch: form the ensemble first.")
    return ds.variables["phase"].data, ds.variables["flag"].data, schema.interval_of(ds)


def _find(phase: Floats, flag: Any, *, interval: float) -> _Breaks:
    per_day = Pace.of(interval).epochs  # coarse data have longer "days" in the ensemble too
    layout: Any = ("C", "W")  # one for all callers, so that the kernels compile once
    table = find_breaks(np.require(phase, np.float64, layout), np.require(flag, schema.FLAG_DTYPE, layout), per_day).T
    row, kind, first, last = table[:4].astype(np.int64)
    return _Breaks(row, kind, first, last, table[4], table[5])


def _mended(phase: Floats, flag: Any, segment: Floats | None = None, *, interval: float, keep_steps: bool) -> Floats:
    parts = [_mended_stretch(phase[:, part], flag[:, part], interval, keep_steps) for part in stretches(segment)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def _mended_stretch(phase: Floats, flag: Any, interval: float, keep_steps: bool) -> Floats:
    found = _find(phase, flag, interval=interval)
    change = np.zeros(phase.shape)
    steps = (found.kind == FREQUENCY_STEP) & np.isfinite(found.size) & (not keep_steps)
    np.add.at(change, (found.row[steps], found.first[steps]), found.size[steps])
    np.cumsum(change, axis=1, out=change)
    resets = found.kind == RESET
    np.add.at(change, (found.row[resets], found.last[resets]), found.size[resets])
    values: Floats = np.subtract(phase, np.cumsum(change, axis=1, out=change), out=change)
    inside = (resets | (found.kind == SPIKE)) & (found.last - found.first > 1)
    for row, first, last in zip(found.row[inside], found.first[inside], found.last[inside], strict=True):
        values[row, first + 1 : last] = np.nan
    return values
