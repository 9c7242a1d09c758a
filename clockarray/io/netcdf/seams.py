"""Whether one stored result of `ensemble` goes on from another, judged from a few epochs on each side of the seam."""

import json
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from clockarray.model.flags import Flag
from clockarray.model.names import match_names
from clockarray.model.units import DAY, NS

_RATE_EPOCHS = 12
# What a scale that goes on may seem to step by, from the clocks' common noise and its steering.
_LEAST_STEP, _STEP_PER_DAY, _LONGEST_JUDGED_GAP = 1 * NS, 10 * NS, 2 * DAY

_Data = TypeVar("_Data", xr.Dataset, xr.DataArray, xr.Variable)


def edges(result: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset] | None:
    """The first epoch at which the scale is formed, and the last few, in memory; None if there is none."""
    formed = np.flatnonzero(has_scale(result))
    names = [name for name in ("phase", "weight", "drift", "flag", "segment") if name in result.variables]
    if not formed.size:
        return None
    both = loaded(result[names].isel(epoch=np.append(formed[0], formed[-_RATE_EPOCHS:])))
    return both.isel(epoch=[0]), both.isel(epoch=slice(1, None))


def has_scale(result: xr.Dataset) -> Any:
    if "scale" not in result.variables or result["scale"].dims != ("epoch",):
        return np.ones(result.sizes["epoch"], bool)
    return np.isfinite(loaded(result.variables["scale"]).values)


def loaded(data: _Data) -> _Data:
    """Read here and now: a few values are not worth a cluster's time."""
    return data.compute(scheduler="synchronous")


def _is_restart(opening: xr.Dataset) -> bool:
    """Whether the ensemble itself began a new segment here, and has said so."""
    return "flag" in opening and bool((opening["flag"].values & Flag.RESTARTED).any())


def why_unrelated(closing: xr.Dataset, opening: xr.Dataset) -> str | None:
    """The evidence that the result with this `opening` edge is another scale than that with this `closing` one."""
    if changes := _changed_settings(closing, opening):
        return f"its settings differ ({changes})"
    if _is_restart(opening):
        return None
    if "segment" in closing.variables and "segment" in opening.variables:
        before, after = (each["segment"].values[-1] for each in (closing, opening))
        if not np.array_equal(before, after, equal_nan=True):
            return "its scale was started at another time"
    # Version 0.1.0 stored no segments, but only at a cold start is no drift known yet.
    if "drift" in opening and (drifts := opening["drift"].to_series().dropna()).size and not drifts.any():
        return "its scale was started anew"
    step = _common_step(closing, opening)
    return f"its clocks all step by about {step / NS:.1f} ns" if step else None


def _changed_settings(*results: xr.Dataset) -> str:
    """A setting that only one of them names came with a later version, and tells nothing."""
    try:
        was, now = (dict(json.loads(each.attrs["ensemble_settings"])) for each in results)
    except (KeyError, ValueError, TypeError):
        return ""
    return ", ".join(name for name in now if name in was and was[name] != now[name])


def _common_step(closing: xr.Dataset, opening: xr.Dataset) -> float:
    """How far the clocks that carry the scale step together, in s; 0 unless that is beyond doubt.

    A scale is made so that their weighted mean does not step.
    """
    seconds = (closing["epoch"].values - opening["epoch"].values[0]) / np.timedelta64(1, "s")
    if seconds.size < 2 or -seconds[-1] > _LONGEST_JUDGED_GAP:
        return 0.0
    names = match_names(opening["clock"].values.tolist(), closing["clock"].values.tolist())
    before, after = xr.align(closing, opening.assign_coords(clock=names), exclude=["epoch"])
    phase = before["phase"].values
    usable = np.isfinite(phase[:, -2:].sum(axis=1) + after["phase"].values[:, 0])
    if "weight" in before:
        usable &= before["weight"].values[:, -1] > 0
    if usable.sum() < 2:
        return 0.0
    rate = np.nanmedian(np.diff(phase[usable]) / np.diff(seconds), axis=1)
    steps = after["phase"].values[usable, 0] - phase[usable, -1] + rate * seconds[-1]
    step = float(np.median(steps))
    doubt = _LEAST_STEP - _STEP_PER_DAY * seconds[-1] / DAY + 5 * np.median(abs(steps - step))
    return step if abs(step) > doubt else 0.0
