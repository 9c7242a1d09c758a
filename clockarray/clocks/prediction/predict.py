"""`predict`: from a clock Dataset to the same clocks at the epochs after its last."""

import functools
import math
from typing import Any

import numpy as np
import xarray as xr

from clockarray.clocks.prediction import noise
from clockarray.clocks.prediction.one_clock import FEWEST_VALUES, REACH, Reason, predict_clock
from clockarray.model import schema
from clockarray.model.chunks import map_whole_clocks
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats, Ints
from clockarray.model.reference import PREDICTED_FROM
from clockarray.model.segments import segment_of, stretches
from clockarray.model.selection import MAX_CELLS
from clockarray.model.units import DAY
from clockarray.stability.orbits import Periods, periods_of
from clockarray.stability.rates import midnights_of
from clockarray.stability.taus import Duration, seconds

_HISTORY = 14 * DAY
_FEWEST_EPOCHS, _MOST_EPOCHS = 128, 50_000  # of that history, for coarse and for fine data
_HORIZONS = 10  # the history is at least as long as so many
_PATIENCE = 2 * DAY
_INHERITED = ("time_system", "reference", "reference_frame", "solutions", "dcbs_applied", "pcvs_applied", "source")
_REASONS = {
    Reason.NONE: "",
    Reason.TOO_FEW: f"fewer than {FEWEST_VALUES} values in the history",
    Reason.RESTARTED: f"fewer than {FEWEST_VALUES} values since the timescale restarted",
    Reason.ABSENT: "no recent values",
    Reason.TOO_SHORT: f"not predicted further than {REACH} times the span of its values",
    Reason.RESETS_OFTEN: "it resets often: the prediction runs on without resets, and sigma allows for them",
    Reason.JUMPED: "the last value jumps: it is left out, and the jump is added to sigma",
}


def predict(
    ds: xr.Dataset, horizon: Duration = "1D", *, history: Duration | None = None, period: Periods = None
) -> xr.Dataset:
    """Predict each clock's phase after the last epoch, with its error.

    Each clock gets a model of its own: several kinds of noise, a drift, periodic terms of its orbit or of the day,
    and jumps at midnight. Their levels are fitted by likelihood. A reset starts the phase anew, and a frequency step
    the rate. The reference's noise counts as each clock's own, so predict a result of `ensemble` where you can.
    The result is lazy if the Dataset is chunked, and only the history is ever read.

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks, with `phase` in seconds on a regular grid.
    horizon : str, float or timedelta, default "1D"
        How far to predict, such as "6h", or in seconds.
    history : str, float or timedelta, optional
        How much of the past to use. By default 14 days, but from 128 to 50 000 epochs, and at least ten horizons.
    period : str, float, timedelta or dict, optional
        The period of the periodic terms, as in `periodic_terms`. By default each satellite's orbit, or else a day.

    Returns
    -------
    xarray.Dataset
        Clocks against the same reference, on the same grid: `phase`, and its standard deviation `sigma`, in seconds.
        About two thirds of the errors are within `sigma`; rare resets or steps to come are not in it. Where there is
        too little to go on, both are NaN and the clock's `reason` says why. It also tells of a clock that resets often
        or whose last value jumps, and is otherwise empty. The attribute `predicted_from` is the last epoch of `ds`.

    See Also
    --------
    plots.prediction : Draws the past, the prediction and its band.
    periodic_terms : The amplitudes of the periodic terms.

    Examples
    --------
    >>> clocks = ca.simulate(days=3, network={"new satellite": 2}, faults=False)
    >>> ahead = clocks.igs.predict("6h")
    >>> dict(ahead.phase.sizes), ahead.attrs["predicted_from"]
    ({'clock': 2, 'epoch': 72}, '2002-02-19T23:55:00')
    >>> bool((ahead.sigma < 5e-9).all())
    True
    """
    ds = schema.checked(ds)
    interval = schema.interval_of(ds)
    count = epochs_in(horizon, interval)
    if count * max(ds.sizes["clock"], 100) > MAX_CELLS:
        raise ClockarrayError(f"A horizon of {count} epochs is too long. Shorten it, or take a longer interval.")
    past = ds.isel(epoch=slice(-history_epochs(count, interval, history), None))
    known = past["epoch"].values
    epochs = known[-1] + (ds["epoch"].values[1] - ds["epoch"].values[0]) * np.arange(1, count + 1)
    phase = past["phase"].data
    work = functools.partial(
        _predict_rows, count=count, interval=interval, midnights=midnights_of(ds, np.concatenate([known, epochs]))
    )
    periods = periods_of(ds, period)[:, None]
    packed = map_whole_clocks(work, phase, periods, segment=segment_of(past, phase), shape=(2 * count + 1,))

    by_clock = {name: each.variable for name, each in ds.coords.items() if each.dims == ("clock",)}
    result = xr.Dataset(
        {"phase": (schema.DIMS, packed[:, :count]), "sigma": (schema.DIMS, packed[:, count:-1])},
        {**by_clock, "epoch": epochs, "reason": ("clock", _in_words(packed[:, -1]))},
        {name: ds.attrs[name] for name in (*_INHERITED, "history") if name in ds.attrs},
    )
    result = schema.describe(result)
    result["sigma"].attrs["long_name"] = "standard deviation of the predicted phase"
    result["reason"].attrs["long_name"] = "why the prediction is missing or in doubt"
    last = np.datetime_as_string(known[-1], unit="s")
    result.attrs |= {"title": "Predicted clocks", "product": "prd", PREDICTED_FROM: str(last)}
    return schema.with_history(result, f"predict, from {known.size} epochs up to {last}")


def epochs_in(horizon: Duration, interval: float) -> int:
    if count := math.floor(seconds(horizon) / interval + 1e-9):
        return count
    raise ClockarrayError(
        f"The horizon, {seconds(horizon):g} s, does not reach the next epoch: the interval is {interval:g} s."
    )


def history_epochs(count: int, interval: float, history: Duration | None) -> int:
    if history is not None:
        return math.ceil(seconds(history) / interval)
    return max(min(round(_HISTORY / interval), _MOST_EPOCHS), _FEWEST_EPOCHS, _HORIZONS * count)


def _predict_rows(
    phase: Floats, periods: Floats, segment: Floats | None = None, *, count: int, interval: float, midnights: Ints
) -> Floats:
    """A row a clock: the phases, their sigmas, and the reason."""
    start = stretches(segment)[-1].start
    patience = max(count, round(_PATIENCE / interval))
    packed = np.empty((len(phase), 2 * count + 1))
    for period in np.unique(periods):
        kinds = noise.kinds_of_noise(phase.shape[1] + count, interval, period, midnights.size > 0)
        for row in np.flatnonzero(periods == period):
            ahead, sigma, reason = predict_clock(phase[row, start:], count, kinds, midnights - start, patience)
            if reason == Reason.TOO_FEW and np.isfinite(phase[row, :start]).any():
                reason = Reason.RESTARTED
            packed[row] = np.concatenate([ahead, sigma, [reason]])
    return packed


def _in_words(reasons: Any) -> Any:
    words = np.array([_REASONS[reason] for reason in Reason])
    if hasattr(reasons, "dask"):
        return reasons.map_blocks(_in_words, meta=words[:0])
    return words[reasons.astype(np.int64)]
