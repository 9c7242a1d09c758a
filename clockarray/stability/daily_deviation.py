"""Deviations day by day, with the rejection rule of the paper's section 5.3."""

import functools
import numbers
import warnings
from typing import Any

import numpy as np
import xarray as xr

from clockarray.model.chunks import chunks_of_whole_days
from clockarray.model.dates import days_of
from clockarray.model.errors import ClockarrayError, ClockarrayWarning
from clockarray.model.kernel import Floats, Ints
from clockarray.model.segments import numbered
from clockarray.model.series import as_series, inherited
from clockarray.model.units import DAY
from clockarray.stability.estimators import Differences, DifferencesKind, Phases, compiled_estimator_of
from clockarray.stability.taus import Taus, averaging_factors, tau_coordinate
from clockarray.stability.trend import Detrend, degree_of

_PAPER_TAUS = np.array([300.0, 1e3, 1e4, 10800.0])


def daily_deviation(
    ds: xr.Dataset | xr.DataArray,
    taus: Taus = None,
    kind: DifferencesKind = "oadev",
    *,
    detrend: Detrend = None,
    reject: float | None = 8e-13,
) -> xr.Dataset:
    """Each clock's deviation on each day, from that day's phases alone, so that no term crosses midnight.

    Parameters
    ----------
    ds : xarray.Dataset or xarray.DataArray
        Clocks, with phase in seconds. Chunked input gives a lazy result.
    taus : float, str, timedelta or a list of them, optional
        As in `allan_deviation`. By default the multiples of the interval nearest to the paper's 300 s, 1000 s, 10 000 s
        and 3 h: 300, 900, 9900 and 10 800 s for values every 5 minutes.
    kind : {"oadev", "adev", "mdev", "tdev", "hdev", "ohdev"}, default "oadev"
        The statistic, as in `allan_deviation`.
    detrend : {"linear", "quadratic"}, optional
        "linear" or "quadratic": the polynomial to take off each clock's day first.
    reject : float or None, default 8e-13
        A day's value above `reject * sqrt(300 s / tau)` is left out of the mean. None keeps all.

    Returns
    -------
    xarray.Dataset
        `deviation`, the count of terms `n` and `accepted` on `(clock, day, tau)`; `mean` and `count` of the accepted
        days on `(clock, tau)`.

    See Also
    --------
    allan_deviation : Over the whole record.
    stability_floor : Holds these deviations against the jumps.

    Examples
    --------
    >>> clocks = ca.simulate(days=2, network={"maser": 3}, faults=False)
    >>> dict(clocks.igs.daily_deviation().deviation.sizes)
    {'clock': 3, 'day': 2, 'tau': 4}
    """
    estimator = compiled_estimator_of(kind)
    if reject is not None and not (isinstance(reject, numbers.Real) and reject > 0):
        raise ClockarrayError(f"`reject` must be a deviation at 300 s, such as 8e-13, or None, not {reject!r}.")
    series = as_series(ds, "phase")
    interval = series.interval
    days, starts = days_of(series.array.coords.to_dataset())
    if interval > DAY / (estimator.order + 1):
        message = f"A day of values {interval:g} s apart is too short for any deviation. Use allan_deviation."
        warnings.warn(message, ClockarrayWarning, stacklevel=2)
    if taus is None:
        taus = np.maximum(np.rint(_PAPER_TAUS / interval), 1) * interval
    factors = averaging_factors(taus, interval, estimator.longest_factor(int(DAY / interval)))
    of_days = functools.partial(_of_days, estimator, factors, interval, degree_of(detrend))
    rows, segment = series.rows, np.zeros(series.rows.shape[1]) if series.segment is None else series.segment
    if hasattr(rows, "dask"):
        table = _lazily(of_days, rows, segment, starts, factors.size)
    else:
        table = of_days(rows, segment, starts)
    deviation = table[..., 0]

    limit = (reject or np.inf) * np.sqrt(300 / (factors * interval))
    accepted = deviation <= (limit * factors * interval / np.sqrt(3) if estimator.units == "s" else limit)
    count = accepted.sum(axis=1)
    mean = np.where(accepted, deviation, 0).sum(axis=1) / np.where(count > 0, count, np.nan)
    by_day, by_clock = ("clock", "day", "tau"), ("clock", "tau")
    variables = {
        "deviation": (by_day, deviation, {"long_name": f"daily {estimator.long_name}", "units": estimator.units}),
        "n": (by_day, table[..., 1].astype(np.int32), {"long_name": "number of complete terms", "units": "1"}),
        "accepted": (by_day, accepted.astype(np.int8), {"long_name": "1 if the day counts in the mean", "units": "1"}),
        "mean": (by_clock, mean, {"long_name": f"mean daily {estimator.long_name}", "units": estimator.units}),
        "count": (by_clock, count, {"long_name": "number of accepted days", "units": "1"}),
    }
    coords = {"day": ("day", days, {"long_name": "start of the day"}), "tau": tau_coordinate(factors, interval)}
    attrs = {"result": "daily_deviation", "statistic": kind.lower(), "detrend": detrend or "none"}
    return series.result(variables, coords, {**inherited(ds), **attrs, "reject": float(reject or np.inf)})


def _of_days(
    estimator: Differences, factors: Ints, interval: float, degree: int, rows: Floats, segment: Floats, starts: Ints
) -> Floats:
    """Deviation and count on (clock, day, tau, 2), of days that begin at `starts`, counted from the first of them."""
    table = np.empty((len(rows), starts.size, factors.size, 2))
    by_day = (np.split(array, starts[1:] - starts[0], axis=-1) for array in (rows, segment))
    for day, (phase, of_day) in enumerate(zip(*by_day, strict=True)):
        phases = Phases.measured(phase, interval, numbered(phase, of_day), degree)
        table[:, day, :, 0], table[:, day, :, 1] = estimator.deviations(phases, factors)
    return table


def _lazily(of_days: Any, rows: Any, segment: Any, starts: Ints, taus: int) -> Any:
    import dask.array as da

    by_epoch, by_day = chunks_of_whole_days(rows.chunks[1], starts)
    arguments: tuple[Any, ...] = (rows.rechunk({1: by_epoch}), "cd", da.asarray(segment).rechunk((by_epoch,)), "d")
    arguments += (da.from_array(starts, chunks=(by_day,)), "d")
    sizes = {"new_axes": {"t": taus, "v": 2}, "adjust_chunks": {"d": by_day}}
    return da.blockwise(of_days, "cdtv", *arguments, **sizes, align_arrays=False, meta=np.empty((0, 0, 0, 0)))
