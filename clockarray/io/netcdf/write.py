"""`to_netcdf`."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clockarray.io.files.atomic import atomic_path
from clockarray.io.files.text import PathLike
from clockarray.io.netcdf.chunks import ChunkWriter, WriteFailure, opened_for_chunks
from clockarray.io.netcdf.encode import encoded
from clockarray.io.netcdf.layout import LOCK, STATE_GROUP
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError

PACKED_FROM = 1 << 14  # values; fewer are compressed sooner than the file is opened again


def to_netcdf(ds: xr.Dataset, path: PathLike) -> Path:
    """Write any Dataset as compressed CF-1.11 NetCDF, without loss.

    The file takes its name only when it is whole, so a full disk or a kill leaves an older one as it was.

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks, or any result. A lazy Dataset is computed once, block by block. The state of an ensemble is kept.
    path : path
        The file to write. Missing folders are made.

    Returns
    -------
    pathlib.Path
        The same path.

    See Also
    --------
    open_clocks : Reads a file of clocks back, with the ensemble's state.
    to_rinex : Writes Clock RINEX.

    Examples
    --------
    >>> path = ca.simulate(days=1, network={"maser": 3}).igs.to_netcdf("clocks.nc")
    >>> xr.load_dataset(path).phase.sel(clock="HM01").shape
    (288,)
    """
    if not isinstance(ds, xr.Dataset):
        raise ClockarrayError(f"Expected an xarray Dataset, not a {type(ds).__name__}.")
    state = ds[schema.STATE].data if schema.STATE in ds.variables else None
    ds = ds.drop_vars(schema.STATE, errors="ignore")
    if schema.STATE_DIM in ds.dims:
        ds = ds.isel({schema.STATE_DIM: -1}, drop=True)
    ds = encoded(schema.with_history(ds, "wrote NetCDF"))
    with atomic_path(path) as partial:
        try:
            _write(ds, state, partial)
        except (RuntimeError, WriteFailure) as error:
            if isinstance(error, RuntimeError) and not str(error).startswith("NetCDF: HDF error"):
                raise
            cause = f"could not be written; the disk may be full ({error})"
            raise OSError(errno.EIO, cause, os.fspath(path)) from error
    return Path(path)


class _Arrays(dict[str, Any]):
    """Takes xarray's arrays as it lays out the file: writes the small ones, and keeps the others by name."""

    def add(self, source: Any, target: Any, region: Any = None) -> None:
        if hasattr(source, "dask") or (source.size >= PACKED_FROM and source.dtype.kind in "fiu"):
            self[target.variable_name] = source
        else:
            target[...] = source


def _write(ds: xr.Dataset, state: Any, path: Path) -> None:
    """xarray's own `to_netcdf` lays a file out without its lock, so this drives the store and holds the lock itself."""
    arrays = _Arrays()
    with _netcdf_file(path, "w") as file:
        store = xr.backends.NetCDF4DataStore(file, mode="w", lock=False)  # type: ignore[no-untyped-call]
        ds.dump_to_store(store, writer=arrays)
    if arrays or hasattr(state, "dask"):
        with opened_for_chunks(path) as file:
            state = _fill(file, arrays, state)
    if state is not None and state.size:
        with _netcdf_file(path, "a") as file:
            _write_state(file, np.ravel(state)[-1])


@contextlib.contextmanager
def _netcdf_file(path: Path, mode: Any) -> Iterator[Any]:
    import netCDF4

    with LOCK, netCDF4.Dataset(path, mode) as file:
        yield file


def _fill(file: Any, arrays: _Arrays, state: Any) -> Any:
    """Returns the state in memory. It is computed in the same pass as the rest, or the ensemble would run twice."""
    sources, targets = [], list[Any]()
    for name, source in arrays.items():
        target = ChunkWriter(file, name)
        if not hasattr(source, "dask"):
            target[(slice(None),) * source.ndim] = source
        elif source.size:
            whole = zip(source.chunksize, target.chunks or source.chunksize, strict=True)
            sources.append(source.rechunk(tuple(block // chunk * chunk for block, chunk in whole)))
            targets.append(target)
    if hasattr(state, "dask"):
        sources.append(state)
        targets.append(state := np.empty(state.shape, object))
    if sources:
        _store(sources, targets)
    return state


def _store(sources: list[Any], targets: list[Any]) -> None:
    import dask.array
    import dask.base

    if not _has_cluster():
        dask.array.store(sources, targets, lock=False, scheduler="threads")
        return
    # Only this process may touch the file: the cluster computes, and the blocks come here one by one.
    for source, target in zip(dask.base.persist(*sources), targets, strict=True):
        for region in dask.array.core.slices_from_chunks(source.chunks):
            target[region] = source[region].compute()


def _has_cluster() -> bool:
    try:
        return bool(sys.modules["distributed"].default_client())
    except (KeyError, ValueError):
        return False


def _write_state(file: Any, state: str) -> None:
    content = np.frombuffer(state.encode(), np.uint8)
    group = file.createGroup(STATE_GROUP)
    group.createDimension("state_byte", content.size)
    variable = group.createVariable(schema.STATE, np.uint8, ("state_byte",), zlib=True, complevel=1, fill_value=False)
    variable.setncatts(schema.ATTRIBUTES[schema.STATE])
    variable[:] = content
