"""The clock Dataset's contract: names, units, flags and checks."""

from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from clockarray.model.errors import ClockarrayError
from clockarray.model.flags import Flag

DIMS = ("clock", "epoch")
KINDS = ("station", "satellite")
STANDARDS = ("H-maser", "caesium", "rubidium", "quartz", "unknown")
POSITION = ("station_x", "station_y", "station_z")
FLAG_DTYPE = np.int16
BY_CLOCK = ("phase", "sigma", "weight", "rate", "drift", "flag", "group")
BY_EPOCH = (
    "gps_time",
    "scale",
    "scale_free",
    "target_offset",
    "weight_cap",
    "effective_clocks",
    "predicted_adev_1h",
    "predicted_adev_1d",
    "segment",
)

# A result of `ensemble` carries its state as one coordinate on a dimension of its own, where selecting, masking
# and arithmetic leave it alone.
STATE, STATE_DIM = "ensemble_state", "state_record"

# The attribute of data that run on through midnight, as a laboratory's do, and its value.
CONTINUOUS = {"solutions": "continuous"}

ATTRIBUTES: dict[str, dict[str, Any]] = {
    "clock": {"long_name": "clock name"},
    "epoch": {"long_name": "epoch in the time system that the attribute time_system names"},
    "kind": {"long_name": "station or satellite"},
    "standard": {"long_name": "type of frequency standard"},
    **{name: {"long_name": f"geocentric {name[-1].upper()} of the station", "units": "m"} for name in POSITION},
    "phase": {"long_name": "clock less the reference", "units": "s"},
    "sigma": {"long_name": "formal error of phase", "units": "s"},
    "gps_time": {"long_name": "GPS time less the reference", "units": "s"},
    "frequency": {"long_name": "fractional frequency over the interval that ends at the epoch", "units": "1"},
    "scale": {"long_name": "steered timescale less the input's reference", "units": "s"},
    "scale_free": {"long_name": "unsteered timescale less the input's reference", "units": "s"},
    "weight": {"long_name": "weight in the timescale", "units": "1"},
    "rate": {"long_name": "filtered fractional frequency against the unsteered timescale", "units": "1"},
    "drift": {"long_name": "filtered frequency drift against the unsteered timescale", "units": "s-1"},
    "flag": {
        "long_name": "treatment in the ensemble",
        "flag_masks": np.array([bit.value for bit in Flag], FLAG_DTYPE),
        "flag_meanings": " ".join(str(bit.name).lower() for bit in Flag),
    },
    "group": {"long_name": "number of the day's group of receivers on one oscillator, 0 for none"},
    "target_offset": {"long_name": "steered timescale less the target of its steering", "units": "s"},
    "weight_cap": {"long_name": "largest weight allowed to a clock or group", "units": "1"},
    "effective_clocks": {"long_name": "effective number of clocks, 1 over the sum of squared weights", "units": "1"},
    "predicted_adev_1h": {"long_name": "predicted Allan deviation of the unsteered timescale at 1 h", "units": "1"},
    "predicted_adev_1d": {"long_name": "predicted Allan deviation of the unsteered timescale at 1 day", "units": "1"},
    "segment": {"long_name": "modified Julian date on which this unbroken stretch of the timescale began"},
    STATE: {"long_name": "state from which clockarray's ensemble goes on"},
}


class StateText(str):
    """The ensemble's state as ASCII text. It prints briefly, since a DataFrame repeats it in every row."""

    def __repr__(self) -> str:
        return f"<state of {len(self)} bytes>"


def describe(ds: xr.Dataset) -> xr.Dataset:
    """A shallow copy in which the variables that the schema knows have their CF attributes."""
    ds = ds.copy()
    for name, attributes in ATTRIBUTES.items():
        if name in ds.variables:
            ds.variables[name].attrs = {**ds.variables[name].attrs, **attributes}
    # A variable that is taken out alone loses `segment`; this mark tells the statistics that it may hold a restart.
    segment = ds.variables.get("segment")
    if segment is not None and _may_restart(segment, ds.variables.get("scale", segment)):
        for name in {"phase", "gps_time", "scale", "scale_free", "target_offset"} & set(ds.variables):
            ds.variables[name].attrs["ancillary_variables"] = "segment"
    return ds


def _may_restart(segment: xr.Variable, scale: xr.Variable) -> bool:
    return bool(segment.chunks or scale.chunks or np.unique(segment.values[np.isfinite(scale.values)]).size > 1)


def with_history(ds: xr.Dataset, action: str) -> xr.Dataset:
    """A shallow copy with one more line in its `history` attribute."""
    line = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} clockarray: {action}"
    return ds.assign_attrs(history="\n".join(filter(None, [ds.attrs.get("history"), line])))


def checked(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset with `phase`, `sigma` and `gps_time` as float64 in `(clock, epoch)` order; lazy stays lazy.

    Raises `ClockarrayError` if it is no clock Dataset.
    """
    if not isinstance(ds, xr.Dataset):
        raise ClockarrayError(f"Expected an xarray Dataset with a `phase` variable, not a {type(ds).__name__}.")
    if "phase" not in ds.data_vars:
        held = ", ".join(map(str, ds.data_vars)) or "no variables"
        raise ClockarrayError(f"The Dataset needs `phase` (clock less the reference, in seconds), but has {held}.")
    if "clock" in ds.coords and ds["clock"].ndim == 0:  # as left by ds.sel(clock="WSRT")
        ds = _with_clock_dimension(ds)
    if set(ds["phase"].dims) != set(DIMS):
        raise ClockarrayError(f"`phase` must have the dimensions {DIMS}, but has {ds['phase'].dims}.")
    if "clock" not in ds.indexes:
        raise ClockarrayError("The dimension `clock` needs a coordinate that names the clocks.")
    if not ds.indexes["clock"].is_unique:
        names = ds.indexes["clock"]
        raise ClockarrayError(f"Clock names must be unique, but {names[names.duplicated()][0]} repeats.")
    if "epoch" not in ds.indexes or ds["epoch"].dtype.kind != "M":
        raise ClockarrayError("The dimension `epoch` needs a datetime64 coordinate, without a time zone.")
    ds = _without_effects_of_masking(ds)
    for name in {"phase", "sigma", "gps_time"} & set(ds.data_vars):
        if (units := ds[name].attrs.get("units", "s")) not in ("s", "sec", "second", "seconds"):
            raise ClockarrayError(f"`{name}` must be in seconds, but its `units` attribute says {units!r}.")
        if ds[name].dtype.kind not in "fiu":
            raise ClockarrayError(f"`{name}` must hold numbers, in seconds, but its type is {ds[name].dtype}.")
        if not set(ds[name].dims) <= ({"epoch"} if name == "gps_time" else set(DIMS)):
            raise ClockarrayError(f"`{name}` cannot have the dimensions {ds[name].dims}.")
        if ds[name].dtype != np.float64:
            ds = ds.assign({name: ds[name].astype(np.float64)})
    if "sigma" in ds and ds["sigma"].ndim < 2:
        ds = ds.assign(sigma=ds["sigma"].broadcast_like(ds["phase"]))
    return ds.transpose(*DIMS, ...)


def _without_effects_of_masking(ds: xr.Dataset) -> xr.Dataset:
    """`ds.where` spreads what is by epoch over all clocks, and turns integers into floats."""
    spread = [name for name in BY_EPOCH if name in ds.data_vars and "clock" in ds[name].dims]
    floats = [name for name in ("flag", "group") if name in ds.data_vars and ds[name].dtype.kind == "f"]
    if not spread and not floats:
        return ds
    mended = {name: ds[name].max("clock", keep_attrs=True) for name in spread}
    return ds.assign(mended | {name: ds[name].fillna(0).astype(FLAG_DTYPE) for name in floats})


def _with_clock_dimension(ds: xr.Dataset) -> xr.Dataset:
    by_clock = [name for name in BY_CLOCK if name in ds]
    return ds.drop_vars([*by_clock, "clock"]).merge(ds[by_clock].expand_dims("clock"), compat="override")


def has_daily_solutions(ds: xr.Dataset) -> bool:
    """Whether each day was solved on its own, as in GNSS products, so that the clocks may jump at midnight."""
    epochs = ds["epoch"].values[:2]
    return ds.attrs.get("solutions") != CONTINUOUS["solutions"] and not (np.diff(epochs) > np.timedelta64(1, "h")).any()


def interval_of(ds: xr.Dataset | xr.DataArray) -> float:
    """The spacing of `epoch` in seconds. Raises `ClockarrayError` unless it is a regular, rising grid."""
    epochs = ds["epoch"].values
    if epochs.size < 2:
        raise ClockarrayError(f"This needs at least two epochs, but the Dataset has {epochs.size}.")
    steps = np.diff(epochs) / np.timedelta64(1, "s")
    uneven = np.flatnonzero((steps != steps[0]) | ~(steps > 0))
    if uneven.size:
        at = uneven[0]
        before, after = np.datetime_as_string(epochs[at : at + 2], unit="auto")
        raise ClockarrayError(
            f"`epoch` must be a regular, rising grid, but it steps by {steps[0]:g} s at first and by {steps[at]:g} s "
            f"from {before} to {after}. Sort it, and reindex it onto a regular grid with NaN for missing values."
        )
    return float(steps[0])
