"""`to_netcdf`."""

import contextlib
import errno
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clockarray.io.files.atomic import atomic_path
from clockarray.io.files.text import PathLike
from clockarray.io.netcdf.encode import encoded
from clockarray.io.netcdf.layout import LOCK, STATE_GROUP
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError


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
        except RuntimeError as error:
            if not str(error).startswith("NetCDF: HDF error"):
                raise
            cause = f"could not be written; the disk may be full ({error})"
            raise OSError(errno.EIO, cause, os.fspath(path)) from error
    return Path(path)


class _Arrays:
    """Takes xarray's arrays as it lays out the file: writes those in memory, and keeps the lazy ones for later."""

    def __init__(self) -> None:
        self.sources: list[Any] = []
        self.targets: list[Any] = []

    def add(self, source: Any, target: Any, region: Any = None) -> None:
        if hasattr(source, "dask"):
            self.sources.append(source)
            self.targets.append(target)
        else:
            target[...] = source


def _write(ds: xr.Dataset, state: Any, path: Path) -> None:
    """xarray's own `to_netcdf` lays a file out without its lock, so this drives the store and holds the lock itself."""
    import netCDF4

    arrays = _Arrays()
    with LOCK:
        file = netCDF4.Dataset(path, "w")
    try:
        with LOCK:
            store = xr.backends.NetCDF4DataStore(file, mode="w", lock=False)  # type: ignore[no-untyped-call]
            ds.dump_to_store(store, writer=arrays)
        if hasattr(state, "dask"):  # in the same pass as the rest, or the ensemble would run twice
            arrays.add(state, state := np.empty(state.shape, object))
        if arrays.sources:
            _store(arrays.sources, arrays.targets)
        with LOCK:
            if state is not None and state.size:
                _write_state(file, np.ravel(state)[-1])
            file.close()
    finally:
        with LOCK, contextlib.suppress(RuntimeError):
            if file.isopen():
                file.close()


def _store(sources: list[Any], targets: list[Any]) -> None:
    import dask.array
    import dask.base

    if not _has_cluster():
        dask.array.store(sources, targets, lock=LOCK, scheduler="threads")
        return
    # Only this process may touch the file: the cluster computes, and the blocks come here one by one.
    for source, target in zip(dask.base.persist(*sources), targets, strict=True):
        for region in dask.array.core.slices_from_chunks(source.chunks):
            block = source[region].compute()
            with LOCK:
                target[region] = block


def _has_cluster() -> bool:
    if "distributed" not in sys.modules:
        return False
    try:
        sys.modules["distributed"].default_client()
    except ValueError:
        return False
    return True


def _write_state(file: Any, state: str) -> None:
    content = np.frombuffer(state.encode(), np.uint8)
    group = file.createGroup(STATE_GROUP)
    group.createDimension("state_byte", content.size)
    variable = group.createVariable(schema.STATE, np.uint8, ("state_byte",), zlib=True, complevel=1, fill_value=False)
    variable.setncatts(schema.ATTRIBUTES[schema.STATE])
    variable[:] = content
