"""Between a clock Dataset and the ensemble's plain arrays. `ensemble` and `reprocess` both go through here."""

import warnings
from typing import Any

import dask
import numpy as np
import xarray as xr

from clockarray.model.errors import ClockarrayError, ClockarrayWarning
from clockarray.model.kernel import Floats
from clockarray.model.reference import FOLLOWED, GPS, INPUT_REFERENCE, UNDECLARED, followed_reference
from clockarray.model.schema import ATTRIBUTES, BY_CLOCK, DIMS, STATE, STATE_DIM, describe
from clockarray.timescale.core.arrays import Block, Inputs, Names, Results, Roster
from clockarray.timescale.core.settings import Recipe

LONGEST_C0_GAP = np.timedelta64(10, "D")


def to_block(ds: xr.Dataset, recipe: Recipe, c0: xr.DataArray | None = None) -> Block:
    """The arrays of a checked Dataset, with NaN for what it lacks. Lazy ones stay lazy."""
    epochs, phase, names = ds["epoch"].values, ds["phase"].data, names_of(ds)
    unknown = np.full(epochs.size, np.nan)
    inputs = Inputs(
        phase=phase,
        sigma=ds["sigma"].data if "sigma" in ds else np.full_like(phase, np.nan),
        gps_time=np.broadcast_to(ds["gps_time"].data, epochs.shape) if "gps_time" in ds else unknown,
        c0=unknown if c0 is None else c0_at(c0, epochs),
    )
    is_maser = np.full(names.size, np.nan)
    if "standard" in ds.variables and ds["standard"].dims == ("clock",):
        marks = xr.apply_ufunc(_maser_marks, ds["standard"].variable, dask="parallelized", output_dtypes=[float])
        is_maser = marks.data if dask.is_dask_collection(phase) else marks.values
    return Block(*recipe.pace.place(epochs[0]), Roster(names, is_maser), inputs)


def names_of(ds: xr.Dataset) -> Names:
    names = np.char.upper(np.array(ds["clock"].values.tolist(), str))
    if np.unique(names).size < names.size:
        raise ClockarrayError("Clock names must differ by more than their case.")
    return names


def _maser_marks(standard: Any) -> Floats:
    standard = standard.astype(str)
    return np.select([standard == "H-maser", np.isin(standard, ["caesium", "rubidium", "quartz"])], [1, 0], np.nan)


def with_results(ds: xr.Dataset, results: Results, recipe: Recipe) -> xr.Dataset:
    """The checked input against the new scale (equation 6), with the results beside it, but no state."""
    added = {name: xr.Variable(DIMS if name in BY_CLOCK else "epoch", data) for name, data in results._asdict().items()}
    phase = ds["phase"].variable - added["scale"]
    phase.attrs = dict(ATTRIBUTES["phase"])
    followed = followed_reference(ds)
    steering = "unsteered" if recipe.target == "none" else f"steered to {target_name(recipe, followed)}"
    result = ds.drop_vars([STATE, STATE_DIM], errors="ignore").assign({"phase": phase, **added})
    result = describe(result).assign_attrs(
        {FOLLOWED: followed} | ({INPUT_REFERENCE: ds.attrs["reference"]} if "reference" in ds.attrs else {}),
        reference=f"ensemble timescale ({recipe.method}), {steering}",
        ensemble_method=recipe.method,
        ensemble_settings=recipe.to_json(),
    )
    return with_gps_time_named(result)


def target_name(recipe: Recipe, followed: str) -> str:
    """What `target_offset` is against, given the result's `followed_reference`."""
    utc = "UTC" if followed in (GPS, UNDECLARED) else f"{followed} plus C0"
    return {"UTC": utc, "clocks": ", ".join(recipe.target_clocks)}.get(recipe.target, followed)


def with_gps_time_named(result: xr.Dataset) -> xr.Dataset:
    """Where `gps_time` holds something else, its `long_name` says what."""
    if (followed := result.attrs[FOLLOWED]) == GPS:
        return result
    return result.assign(gps_time=result["gps_time"].assign_attrs(long_name=f"{followed} less the timescale"))


def c0_at(c0: xr.DataArray, epochs: Any) -> Floats:
    """C0 interpolated to the epochs, but not beyond its ends or across a long gap."""
    if c0.dims != ("epoch",) or c0["epoch"].dtype.kind != "M" or (abs(c0) > 1e-3).any():
        raise ClockarrayError(
            "A C0 series must be UTC less GPS time without whole seconds, in s, on a datetime `epoch`."
        )
    c0 = c0.dropna("epoch").sortby("epoch")
    dates, values = c0["epoch"].values, np.full(epochs.size, np.nan)
    if dates.size > 1:
        seconds, known = ((times - epochs[0]) / np.timedelta64(1, "s") for times in (epochs, dates))
        gap = np.diff(dates)[np.clip(np.searchsorted(known, seconds) - 1, 0, dates.size - 2)]
        values = np.where(gap <= LONGEST_C0_GAP, np.interp(seconds, known, c0.values, np.nan, np.nan), np.nan)
    if np.isnan(values).any():
        first, last = epochs[np.isnan(values)][[0, -1]].astype("datetime64[D]")
        message = f"The C0 series does not cover all of {first} to {last}; there the steering holds its course."
        warnings.warn(message, ClockarrayWarning, stacklevel=2)
    return values
