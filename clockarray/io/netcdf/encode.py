"""Make any Dataset fit CF-1.11, and choose how each variable is stored."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clockarray import __version__
from clockarray.io.netcdf.layout import FORMAT_VERSION, VERSION_ATTRIBUTE
from clockarray.model import schema

TIME_ORIGIN = "1980-01-06"
STORED_CHUNK = {"clock": 32, "epoch": 2016}
COMPRESSED_FROM = 512  # values; below that a chunk's index takes more room than compression saves

_TIME_UNITS = {"seconds": 10**9, "milliseconds": 10**6, "microseconds": 10**3, "nanoseconds": 1}


def encoded(ds: xr.Dataset) -> xr.Dataset:
    """A copy with CF's attributes, and with our encodings in place of any that it came with."""
    ds = ds.reset_index([dim for dim in ds.dims if isinstance(ds.indexes.get(dim), pd.MultiIndex)])
    times = [dim for dim in ds.dims if dim in ds.coords and ds[dim].dtype.kind == "M"]
    ds = ds.transpose(..., *times)  # CF wants other dimensions left of time
    is_clocks = "phase" in ds
    variables = {}
    for name, original in ds.variables.items():
        variable = _storable(original)
        known = schema.ATTRIBUTES.get(str(name), {}) if is_clocks or name in ds.coords else {}
        if "flag_values" in variable.attrs or (name == "flag" and variable.dtype != schema.FLAG_DTYPE):
            known = {}
        variable.attrs = _attributes({"long_name": str(name).replace("_", " "), **known, **variable.attrs})
        variable.encoding = _encoding(str(name), variable)
        if variable.dtype.kind == "M":
            variable.attrs = _time_attributes(variable.attrs, is_axis=variable.dims == (name,))
        variables[name] = variable
    what = str(ds.attrs.get("result", "GNSS clocks" if is_clocks else "data")).replace("_", " ")
    attrs = {
        "title": "Ensemble timescale of GNSS clocks" if is_clocks and "scale" in ds else what[:1].upper() + what[1:],
        "source": f"clockarray {__version__}",
        **ds.attrs,
        "Conventions": "CF-1.11",
        VERSION_ATTRIBUTE: np.int32(FORMAT_VERSION),
        "clockarray_version": __version__,
    }
    coords = {name: variables.pop(name) for name in ds.coords}
    return xr.Dataset(variables, xr.Coordinates(coords, indexes={}), _attributes(attrs))


def _storable(variable: xr.Variable) -> xr.Variable:
    """A shallow copy in memory, unless Dask holds its numbers. Text and times are looked at, so they are computed."""
    if variable.chunks is not None and variable.dtype.kind in "fiub":
        return variable.copy(deep=False)
    values = np.asarray(variable.values)
    if values.dtype == object:
        missing = pd.isna(values)
        if pd.api.types.infer_dtype(values.ravel(), skipna=True) in ("string", "empty") or missing.all():
            values = np.where(missing, "", values).astype(str)
    return xr.Variable(variable.dims, values, variable.attrs)


def _encoding(name: str, variable: xr.Variable) -> dict[str, Any]:
    kind = variable.dtype.kind
    if kind in "US":  # as characters: CF checkers stumble over an index of NetCDF's string type
        return {"dtype": "S1", "char_dim_name": f"{name}_length"}
    encoding: dict[str, Any] = {}
    if kind == "M":
        times = variable.values.astype("M8[ns]")
        ticks = times[~np.isnat(times)].view(np.int64)
        unit = next(unit for unit, length in _TIME_UNITS.items() if not (ticks % length).any())
        encoding = {"units": f"{unit} since {TIME_ORIGIN}", "calendar": "proleptic_gregorian", "dtype": "int64"}
        if ticks.size < times.size:
            encoding["_FillValue"] = np.iinfo(np.int64).min
    elif kind == "f" and variable.dims == (name,):
        encoding["_FillValue"] = None
    if variable.size >= COMPRESSED_FROM and kind != "O":
        encoding |= {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": _stored_chunks(variable)}
    return encoding


def _stored_chunks(variable: xr.Variable) -> tuple[int, ...]:
    """Small enough to read one clock or one week alone, and no larger than a Dask block, which is written at once."""
    blocks = [max(sizes) for sizes in variable.chunks] if variable.chunks else variable.shape
    limits = STORED_CHUNK if variable.ndim > 1 and "epoch" in variable.dims else {}
    default = max(round(2 ** (18 / variable.ndim)), 1)
    return tuple(min(size, limits.get(str(dim), default)) for dim, size in zip(variable.dims, blocks, strict=True))


def _time_attributes(attrs: dict[str, Any], is_axis: bool) -> dict[str, Any]:
    attrs = {name: value for name, value in attrs.items() if name not in ("units", "calendar")}
    return {**({"standard_name": "time"} if is_axis else {}), **attrs, "units_metadata": "leap_seconds: none"}


def _attributes(attrs: dict[Any, Any]) -> dict[str, Any]:
    return {str(name): _attribute(value) for name, value in attrs.items() if value is not None}


def _attribute(value: Any) -> Any:
    """NetCDF holds text and flat arrays of numbers. Anything else becomes JSON text."""
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, dict | bool | np.bool_ | list | tuple | np.ndarray):
        plain = value.tolist() if isinstance(value, np.ndarray | np.bool_) else value
        is_numbers = isinstance(plain, list | tuple) and all(_is_number(item) for item in plain)
        return np.asarray(value) if is_numbers else json.dumps(plain, default=str)
    return value if _is_number(value) else str(value)


def _is_number(value: Any) -> bool:
    return np.isscalar(value) and np.asarray(value).dtype.kind in "fiu"
