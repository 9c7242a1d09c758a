"""Open NetCDF lazily. No file stays open: each block is read under the lock, between an open and a close."""

import contextlib
import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from clockarray.io.files.text import PathLike
from clockarray.io.netcdf.layout import FORMAT_VERSION, LOCK, STATE_GROUP, VERSION_ATTRIBUTE
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError, FileFormatError

BLOCK_VALUES = 2_000_000


def read_netcdf(path: PathLike, lazy: bool = True, only: Collection[str] | None = None) -> xr.Dataset:
    """Any Dataset that `to_netcdf` wrote. If `lazy`, numbers along `epoch` stay on disk.

    Of the variables along `epoch`, `only` names those to read.
    """
    name = os.fspath(path)
    identity = _identity(name)
    with opened(name) as file:
        attrs = _attributes(file)
        _check_version(attrs, name)
        block = _epochs_per_block(file) if lazy else None
        variables = {
            key: _variable(stored, name, identity, block)
            for key, stored in file.variables.items()
            if only is None or key in (*only, "epoch") or "epoch" not in stored.dimensions
        }
        state = _stored_state(file)
    try:
        ds = xr.decode_cf(xr.Dataset(variables, attrs=attrs), decode_timedelta=False)
    except (ValueError, OverflowError) as error:
        raise FileFormatError(name, None, f"its variables cannot be decoded ({error}).") from None
    ds = _tidied(ds)
    if state is None and schema.STATE in ds.variables:  # as xarray's own to_netcdf leaves it
        stored = np.ravel(ds[schema.STATE].values)[-1]
        state = stored.decode() if isinstance(stored, bytes) else stored
    return ds if state is None else with_state(ds, state)


def read_clock_netcdf(path: PathLike) -> xr.Dataset:
    """As `read_netcdf`, but raises `FileFormatError` unless the file holds a clock Dataset."""
    ds = read_netcdf(path)
    if "phase" not in ds and "result" in ds.attrs:
        cause = f"it holds a result of {ds.attrs['result']}, not clocks. Open it with xarray.open_dataset."
        raise FileFormatError(path, None, cause)
    try:
        return schema.checked(ds)
    except ClockarrayError as error:
        raise FileFormatError(path, None, f"it holds no clock Dataset. {error}") from None


def may_hold_clocks(path: str) -> bool:
    """A damaged file may: it is to be reported, not passed over."""
    try:
        with opened(path) as file:
            return "phase" in file.variables
    except (OSError, FileFormatError):
        return True


def with_state(ds: xr.Dataset, state: str) -> xr.Dataset:
    holder = np.empty(1, object)
    holder[0] = schema.StateText(state)
    coordinate = (schema.STATE_DIM, holder, schema.ATTRIBUTES[schema.STATE])
    return ds.drop_vars(schema.STATE, errors="ignore").assign_coords({schema.STATE: coordinate})


@dataclass(frozen=True)
class _StoredArray:
    path: str
    identity: tuple[int, int]
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: Any) -> Any:
        if _identity(self.path) != self.identity:
            raise ClockarrayError(f"{self.path} has changed since it was opened. Open it again, or load() it first.")
        with opened(self.path) as file:
            return np.asarray(file[self.name][key])


@contextlib.contextmanager
def opened(path: str) -> Iterator[Any]:
    import netCDF4

    with _reading(path), netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        yield file


@contextlib.contextmanager
def opened_as_hdf5(path: str) -> Iterator[Any]:
    """For one variable of a file that `to_netcdf` wrote. NetCDF's library takes ten times as long, as it opens all."""
    with _reading(path), h5py.File(path) as file:
        yield file


@contextlib.contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        with LOCK:
            yield
    except (OSError, RuntimeError, AttributeError, KeyError) as error:
        if isinstance(error, OSError) and (error.errno or 0) > 0:  # the system's, not the library's
            raise
        cause = getattr(error, "strerror", None) or error
        raise FileFormatError(
            path, None, f"the file is damaged or cut short ({cause}). Copy or make it again."
        ) from None


def _identity(path: str) -> tuple[int, int]:
    status = Path(path).stat()
    return status.st_size, status.st_mtime_ns


def _attributes(holder: Any) -> dict[str, Any]:
    return {name: holder.getncattr(name) for name in holder.ncattrs()}


def _check_version(attrs: dict[str, Any], path: str) -> None:
    version = str(attrs.get(VERSION_ATTRIBUTE, FORMAT_VERSION))
    if not version.isdecimal() or int(version) > FORMAT_VERSION:
        cause = (
            f"it has format version {version}, but this clockarray reads up to {FORMAT_VERSION}. Upgrade clockarray."
        )
        raise FileFormatError(path, None, cause)


def _epochs_per_block(file: Any) -> int:
    """A whole number of stored chunks, so that none is decompressed twice."""
    phase = file.variables.get("phase")
    if phase is None or "epoch" not in phase.dimensions or not phase.size:
        return BLOCK_VALUES
    axis, chunks = phase.dimensions.index("epoch"), phase.chunking()
    stored = chunks[axis] if isinstance(chunks, list) else 288
    return int(stored * max(BLOCK_VALUES * phase.shape[axis] // (phase.size * stored), 1))


def _variable(stored: Any, path: str, identity: tuple[int, int], epochs_per_block: int | None) -> xr.Variable:
    dims, attrs = stored.dimensions, _attributes(stored)
    is_numbers = np.dtype(stored.dtype).kind in "fiu" and " since " not in str(attrs.get("units"))
    if not epochs_per_block or "epoch" not in dims or stored.name == "epoch" or not is_numbers or not stored.size:
        return xr.Variable(dims, stored[...], attrs)
    import dask.array
    import dask.base

    array = _StoredArray(str(Path(path).absolute()), identity, stored.name, stored.shape, stored.dtype)
    data = dask.array.from_array(
        array,
        chunks=tuple(epochs_per_block if dim == "epoch" else -1 for dim in dims),
        name=f"{stored.name}-{dask.base.tokenize(array.path, identity, stored.name)}",
        fancy=False,
        meta=np.empty((0,) * len(dims), stored.dtype),
    )
    return xr.Variable(dims, data, attrs)


def _stored_state(file: Any) -> str | None:
    if STATE_GROUP not in file.groups or schema.STATE not in file[STATE_GROUP].variables:
        return None
    return bytes(file[STATE_GROUP][schema.STATE][:].tobytes()).decode(errors="replace")


def _tidied(ds: xr.Dataset) -> xr.Dataset:
    """Text as numpy strings and times in nanoseconds, as a Dataset read from RINEX has them."""
    variables = dict(ds.variables)
    for name, variable in ds.variables.items():
        if variable.chunks is None and name != schema.STATE:
            values = variable.values
            if values.dtype.kind in "OS" and all(isinstance(item, str | bytes) for item in values.flat):
                text = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in values.flat]
                variables[name] = xr.Variable(variable.dims, np.array(text, str).reshape(values.shape), variable.attrs)
            elif values.dtype.kind == "M":
                variables[name] = xr.Variable(variable.dims, values.astype("M8[ns]"), variable.attrs)
    for variable in variables.values():
        variable.encoding = {}
    coords = {name: variables.pop(name) for name in ds.coords}
    return xr.Dataset(variables, coords, ds.attrs)
