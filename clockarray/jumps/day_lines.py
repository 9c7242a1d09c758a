"""Each clock's straight line through each day, and its values nearest to both midnights."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from clockarray.model.chunks import chunks_of_whole_days
from clockarray.model.kernel import Floats, Ints, lean_kernel


class DayLines(NamedTuple):
    """Arrays on (clock, day), in seconds. Times count from the day's own midnight. A day without data is all NaN."""

    values: Floats
    mean_time: Floats
    mean_phase: Floats
    time_spread: Floats  # sum of squares about the mean time
    slope: Floats
    rms: Floats  # about the line
    roughness: Floats  # rms change of the residual from one value to the next
    first_time: Floats
    first_phase: Floats
    first_sigma: Floats
    last_time: Floats
    last_phase: Floats
    last_sigma: Floats


_FIELDS = len(DayLines._fields)


def fit_day_lines(ds: xr.Dataset, starts: Ints) -> Any:
    """The fields of `DayLines` stacked on (field, clock, day): a Dask array if the Dataset is chunked."""
    epochs = ds["epoch"].values
    times = (epochs - epochs.astype("M8[D]")) / np.timedelta64(1, "s")
    arrays = [ds.variables[name].data for name in ("phase", "sigma") if name in ds]
    chunked = [array for array in arrays if not isinstance(array, np.ndarray)]
    if not chunked:
        return _fit_block(times, *arrays)

    import dask.array as da

    by_clock, by_epoch = chunked[0].chunks
    by_epoch, by_day = chunks_of_whole_days(by_epoch, starts)
    arguments = [da.from_array(times, chunks=(by_epoch,)), "e"]
    for array in arrays:
        arguments += [da.asarray(array).rechunk((by_clock, by_epoch)), "ce"]
    return da.blockwise(
        _fit_block, "fce", *arguments, new_axes={"f": _FIELDS}, adjust_chunks={"e": by_day}, meta=np.empty((0, 0, 0))
    )


def _fit_block(times: Floats, phase: Floats, sigma: Floats | None = None) -> Floats:
    edges = np.concatenate([[0], np.flatnonzero(np.diff(times) <= 0) + 1, [times.size]])
    lines = np.full((_FIELDS, len(phase), edges.size - 1), np.nan)
    _fit(_read_only(times), _read_only(phase), _read_only(np.empty((0, 0)) if sigma is None else sigma), edges, lines)
    return lines


def _read_only(array: Floats) -> Floats:
    """One layout for every caller, so that the kernel compiles once."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


@lean_kernel
def _fit(times: Floats, phase: Floats, sigma: Floats, edges: Ints, lines: Floats) -> None:
    """In one piece, since each further function would take as long again to compile."""
    for clock in range(phase.shape[0]):
        for day in range(edges.size - 1):
            t, x = times[edges[day] : edges[day + 1]], phase[clock, edges[day] : edges[day + 1]]
            values, first, last, time_sum, phase_sum = 0.0, 0, 0, 0.0, 0.0
            for i in range(x.size):
                if abs(x[i]) < np.inf:
                    if not values:
                        first = i
                    values, last = values + 1, i
                    time_sum += t[i]
                    phase_sum += x[i] - x[first]  # a sum of large offsets would lose the noise
            if not values:
                continue
            mean_time, mean_phase = time_sum / values, x[first] + phase_sum / values

            time_spread, product = 0.0, 0.0
            for i in range(x.size):
                if abs(x[i]) < np.inf:
                    time_spread += (t[i] - mean_time) * (t[i] - mean_time)
                    product += (t[i] - mean_time) * (x[i] - mean_phase)
            slope = product / time_spread

            squares, changes, previous = 0.0, 0.0, 0.0
            for i in range(x.size):
                if abs(x[i]) < np.inf:
                    residual = x[i] - mean_phase - slope * (t[i] - mean_time)
                    change = residual - previous if i > first else 0.0
                    squares, changes, previous = squares + residual * residual, changes + change * change, residual

            rms, roughness = math.sqrt(squares / values), math.sqrt(changes / (values - 1))
            line = (values, mean_time, mean_phase, time_spread, slope, rms, roughness)
            for field in range(7):
                lines[field, clock, day] = line[field]
            for field, i in ((7, first), (10, last)):
                lines[field, clock, day], lines[field + 1, clock, day] = t[i], x[i]
                lines[field + 2, clock, day] = sigma[clock, edges[day] + i] if sigma.size else np.nan
