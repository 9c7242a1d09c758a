"""What the stability functions take in: phase or frequency on `(clock, epoch)`, from a Dataset or a DataArray."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from clockarray.model import schema
from clockarray.model.errors import ClockarrayError
from clockarray.model.segments import assumed_outage, segment_of

_UNITS = {"phase": ("s", "sec", "second", "seconds"), "frequency": ("1", "", "s/s", "s s-1", "Hz/Hz")}
_INHERITED = ("time_system", "reference", "product", "source", "history", "ensemble_method")


class Series(NamedTuple):
    array: xr.DataArray
    """Float64 on `(clock, epoch)`, or on `epoch` alone."""
    is_frequency: bool
    interval: float
    segment: Any
    outage: int
    """These two tell `segments.numbered` where the timescale restarts."""

    @property
    def rows(self) -> Any:
        """The numpy or Dask array, with a row a clock."""
        return self.array.data if self.array.ndim == 2 else self.array.data[None]

    def result(self, variables: dict[str, Any], coords: dict[str, Any], attrs: dict[str, Any]) -> xr.Dataset:
        """A Dataset of `name: (dims, values, attributes)`, in which the values have a row a clock."""
        if self.array.ndim == 1:
            variables = {name: (dims[1:], values[0], more) for name, (dims, values, more) in variables.items()}
        return xr.Dataset(variables, {**clock_coordinates(self.array), **coords}, attrs)


def clock_coordinates(data: xr.Dataset | xr.DataArray) -> dict[Hashable, xr.Variable]:
    """The coordinates that say which clock is which, such as `clock`, `kind` and `standard`."""
    variables = data.coords.variables.items()
    return {name: value for name, value in variables if set(value.dims) <= {"clock"} and name != schema.STATE}


def inherited(data: xr.Dataset | xr.DataArray) -> dict[str, Any]:
    """The attributes that say where a result came from."""
    return {name: data.attrs[name] for name in _INHERITED if name in data.attrs}


def as_series(data: xr.Dataset | xr.DataArray, data_type: str | None = None) -> Series:
    """The phase or frequency in `data`. Without `data_type`, the variable's name or units tell which it is."""
    if data_type not in (None, *_UNITS):
        raise ClockarrayError(f"`data_type` must be 'phase' or 'frequency', not {data_type!r}.")
    given = data
    if isinstance(data, xr.Dataset):
        data_type = data_type or ("frequency" if "frequency" in data and "phase" not in data else "phase")
        if data_type not in data.data_vars:
            held = ", ".join(map(str, data.data_vars)) or "no variables"
            raise ClockarrayError(f"The Dataset needs `{data_type}`, but has {held}.")
        data = data[data_type]
    if not isinstance(data, xr.DataArray):
        raise ClockarrayError(f"Expected an xarray Dataset or a DataArray on `epoch`, not a {type(data).__name__}.")
    if set(data.dims) not in ({"epoch"}, set(schema.DIMS)):
        raise ClockarrayError(f"The dimensions must be `epoch`, or `clock` and `epoch`, but are {data.dims}.")
    if "epoch" not in data.coords or data["epoch"].dtype.kind not in "Mm":
        raise ClockarrayError("The dimension `epoch` needs a datetime64 coordinate, without a time zone.")
    if data.dtype.kind not in "fiu":
        raise ClockarrayError(f"The values must be numbers, but their type is {data.dtype}.")
    units = data.attrs.get("units")
    if data_type is None:
        data_type = "frequency" if data.name == "frequency" or units in _UNITS["frequency"] else "phase"
    if units is not None and units not in _UNITS[data_type]:
        raise ClockarrayError(
            f"Phase must be in seconds and frequency fractional, but the `units` attribute of this {data_type} says "
            f"{units!r}. Convert the values, and set `units` to {_UNITS[data_type][0]!r}."
        )
    if data.dtype != np.float64:
        data = data.astype(np.float64)
    if data.dims[-1] != "epoch":
        data = data.transpose(*schema.DIMS)
    interval, segment = schema.interval_of(data), segment_of(given, data.data)
    outage = assumed_outage(data, interval) if segment is None else 0
    return Series(data, data_type == "frequency", interval, segment, outage)
