"""How well `predict` would have done on the past of the user's own clocks, beside a straight line."""

import warnings

import numpy as np
import xarray as xr

from clockarray.clocks.prediction.one_clock import FEWEST_VALUES
from clockarray.clocks.prediction.predict import epochs_in, history_epochs, predict
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats
from clockarray.model.segments import restarts, segment_of, stretches
from clockarray.model.units import DAY
from clockarray.stability.taus import Duration

_TRIALS = 10
_SHARES = np.array([1 / 24, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1])  # of the horizon, at which the errors are given


def backtest(ds: xr.Dataset, horizon: Duration = "1D", *, history: Duration | None = None) -> xr.Dataset:
    """Predict up to ten of the last horizons, each from the data before it, and sum up the errors by kind of clock.

    On (kind, lead), with lead in seconds: the rms error of the median clock, `typical`, and of all, `overall`, in s;
    the same of a line through the last day or horizon, whichever is longer; and the share of errors `within_sigma`.
    Each takes the last 24th of the horizon before its lead, and the same epochs for both methods.
    """
    ds = schema.checked(ds)
    interval = schema.interval_of(ds)
    count = epochs_in(horizon, interval)
    ds = ds[[name for name in ("phase", "segment") if name in ds.variables]]
    ds = ds.isel(epoch=slice(-history_epochs(count, interval, history) - _TRIALS * count, None)).compute()
    size = ds.sizes["epoch"]
    origins = range(size - count, max(count, FEWEST_VALUES, size // 4) - 1, -count)[:_TRIALS]
    if not origins:
        raise ClockarrayError(
            f"A backtest needs a horizon of data to score, and at least as much before it: that is "
            f"{count + max(count, FEWEST_VALUES)} epochs, and there are {size}. Give more data or a shorter horizon."
        )
    trials = np.stack([_trial(ds, origin, count, interval, history) for origin in origins], axis=2)
    if np.isnan(trials).all():
        raise ClockarrayError("The backtest has nothing to score: no clock has both a prediction and later values.")

    leads = np.unique(np.ceil(_SHARES * count - 1e-9).astype(np.int64))
    kinds = ds["kind"].values if "kind" in ds else np.full(ds.sizes["clock"], "clock")
    scored = np.isfinite(trials[0]).any(axis=(1, 2))
    names, counts = np.unique(kinds[scored], return_counts=True)
    width = max(count // 24, 1)
    scores = np.array([[_scores(trials[:, kinds == kind, :, lead - width : lead]) for lead in leads] for kind in names])
    columns = ("typical", "typical_line", "overall", "overall_line", "within_sigma")
    return xr.Dataset(
        {name: (("kind", "lead"), scores[..., i]) for i, name in enumerate(columns)},
        {"kind": names, "lead": leads * interval, "clocks": ("kind", counts)},
        {"result": "backtest", "trials": len(origins)},
    )


def _trial(ds: xr.Dataset, origin: int, count: int, interval: float, history: Duration | None) -> Floats:
    """The errors of the prediction and of the line, and sigma, on (clock, lead)."""
    past, later = ds.isel(epoch=slice(origin)), ds["phase"].values[:, origin : origin + count].copy()
    for restart in restarts(segment_of(ds, None)):
        if restart >= origin:
            later[:, restart - origin :] = np.nan
    ahead = predict(past, count * interval, history=history)
    unbroken = past["phase"].values[:, stretches(segment_of(past, None))[-1]]
    line = _line(unbroken[:, -max(count, round(DAY / interval), 2) :], count)
    found = np.stack([ahead["phase"].values - later, line - later, ahead["sigma"].values])
    return np.where(np.isfinite(found).all(axis=0), found, np.nan)


def _line(phase: Floats, count: int) -> Floats:
    ahead, time = np.full((len(phase), count), np.nan), np.arange(-phase.shape[1], 0)
    for row, values in zip(ahead, phase, strict=True):
        if (present := np.isfinite(values)).sum() > 1:
            row[:] = np.polyval(np.polyfit(time[present], values[present], 1), np.arange(count))
    return ahead


def _scores(trials: Floats) -> Floats:
    errors, sigma = trials[:2], trials[2]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # for clocks without values
        typical = np.nanmedian(np.sqrt(np.nanmean(errors**2, axis=(2, 3))), axis=1)
        overall = np.sqrt(np.nanmean(errors**2, axis=(1, 2, 3)))
        return np.array([*typical, *overall, (np.abs(errors[0]) <= sigma).sum() / np.isfinite(sigma).sum()])
