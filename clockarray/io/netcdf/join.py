"""Select from clock Datasets and join them along time, lazily."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from clockarray import schema
from clockarray.errors import ClockarrayError
from clockarray.io.join import two_time_systems
from clockarray.io.names import ClockNames
from clockarray.io.netcdf.read import with_state
from clockarray.io.rinex.alignment import joint_reference
from clockarray.io.selection import DAY, MAX_CELLS, Selection, as_slice, grid_of, grid_refusal, time_text
from clockarray.kernel import Ints


class Part(NamedTuple):
    path: str
    ds: xr.Dataset

    @property
    def epochs(self) -> Ints:
        return np.asarray(self.ds["epoch"].values.astype("M8[ns]").view(np.int64))


def selected(part: Part, selection: Selection) -> Part:
    """The wanted clocks, sorted by name, at the wanted epochs. A grid coarser than the interval stays as it is."""
    ds, epochs = part.ds, part.epochs
    names = ds["clock"].values.astype(str)
    rows = np.flatnonzero(selection.takes_clocks(names.tolist()))
    columns = np.flatnonzero(selection.within_dates(epochs) & selection.on_grid(epochs))
    if epochs.size and epochs.max() > selection.end:  # the state belongs to the end that is cut off
        ds = ds.drop_vars(schema.STATE, errors="ignore")
    rows, columns = rows[np.argsort(names[rows])], columns[np.argsort(epochs[columns])]
    return Part(part.path, ds.isel(clock=as_slice(rows), epoch=as_slice(columns)))


def join_parts(parts: Sequence[Part]) -> xr.Dataset:
    """One Dataset on a regular grid, with every clock of the parts and the state of the last."""
    if len(parts) == 1:
        return parts[0].ds
    parts = _in_sequence(sorted(parts, key=lambda part: int(part.epochs[0])))
    names = ClockNames()
    datasets = [part.ds.assign_coords(clock=names.resolve(part.ds["clock"].values.tolist())) for part in parts]
    clocks = pd.Index(sorted({name for ds in datasets for name in ds["clock"].values.tolist()}))
    held = np.concatenate([part.epochs for part in parts])
    first, last, step = int(held[0]), int(held[-1]), int(np.gcd.reduce(held - held[0])) or 1
    if (last - first) // step >= MAX_CELLS // 10:  # the values stay on disk, but the axis does not
        raise ClockarrayError(grid_refusal(max(len(clocks), 10), first, last, step))

    variables: dict[str, xr.Variable] = {}
    coords = {"clock": xr.Variable("clock", clocks.to_numpy(str), parts[0].ds["clock"].attrs)}
    coords["epoch"] = xr.Variable("epoch", held.view("M8[ns]"), parts[0].ds["epoch"].attrs)
    models = {name: (ds[name], name in ds.coords) for ds in datasets for name in ds.variables if name not in coords}
    for name, (model, is_coordinate) in models.items():
        if "epoch" in model.dims and set(model.dims) <= set(schema.DIMS):
            joined = xr.Variable.concat([_padded(ds, model, clocks) for ds in datasets], "epoch")  # type: ignore[no-untyped-call]
        elif model.dims == ("clock",):
            joined = _latest_known(datasets, model, clocks)
        else:
            continue
        (coords if is_coordinate else variables)[str(name)] = joined
    ds = xr.Dataset(variables, coords, _attributes(parts))
    if held.size <= (last - first) // step:
        fills = {name: _fill(name, variable.dtype) for name, variable in ds.variables.items()}
        ds = ds.reindex(epoch=grid_of(range(first, last + 1, step)).view("M8[ns]"), fill_value=fills)
    return with_state(ds, datasets[-1][schema.STATE].values[-1]) if schema.STATE in datasets[-1].variables else ds


def _in_sequence(parts: list[Part]) -> list[Part]:
    """Without closing midnights that the next part has too. Any other overlap or mixture is refused."""
    for index, (part, following) in enumerate(itertools.pairwise(parts)):
        systems = [(each.path, each.ds.attrs.get("time_system", "GPS")) for each in (part, following)]
        if systems[0][1] != systems[1][1]:
            raise two_time_systems(*systems)
        if part.ds.attrs.get("ensemble_method") != following.ds.attrs.get("ensemble_method"):
            raise ClockarrayError(
                f"{part.path} and {following.path} are not results of one ensemble method, so their clocks are "
                "against different timescales. Open them one at a time."
            )
        last, opening = part.epochs[-1], following.epochs[0]
        if last == opening and last % DAY == 0 and part.epochs.size > 1:
            parts[index] = Part(part.path, part.ds.isel(epoch=slice(-1)))
        elif last >= opening:
            products = dict.fromkeys(str(each.ds.attrs.get("product")) for each in (part, following))
            choice = f", or choose among {', '.join(products)} with --product" if len(products) > 1 else ""
            raise ClockarrayError(f"{part.path} and {following.path} both hold {time_text(opening)}. Name one{choice}.")
    return parts


def _fill(name: Hashable, dtype: np.dtype[Any]) -> Any:
    """What stands for "missing" without changing the type: flags stay integers, and an absent clock weighs nothing."""
    by_kind = {"f": np.nan, "U": "", "O": "", "M": np.datetime64("NaT", "ns"), "b": False}
    return {"weight": 0.0, "standard": "unknown"}.get(str(name), by_kind.get(dtype.kind, 0))


def _padded(ds: xr.Dataset, model: xr.DataArray, clocks: pd.Index) -> xr.Variable:
    """A part's variable on all clocks; all missing if the part lacks it."""
    import dask.array

    fill = _fill(model.name, model.dtype)
    if model.name not in ds.variables:
        shape = tuple(len(clocks) if dim == "clock" else ds.sizes[dim] for dim in model.dims)
        return xr.Variable(model.dims, dask.array.broadcast_to(np.array(fill, model.dtype), shape), model.attrs)
    variable = ds.variables[model.name]
    if "clock" not in variable.dims or clocks.equals(ds.indexes["clock"]):
        return variable
    variable = variable.transpose(*schema.DIMS).chunk({"clock": -1})
    rows = clocks.get_indexer(ds.indexes["clock"])
    chunks = ((len(clocks),), variable.data.chunks[1])
    data = variable.data.map_blocks(_spread, rows.tolist(), len(clocks), fill, chunks=chunks, meta=variable.data._meta)
    return xr.Variable(schema.DIMS, data, variable.attrs)


def _spread(block: Any, rows: list[int], clocks: int, fill: Any) -> Any:
    whole = np.full((clocks, block.shape[1]), fill, block.dtype)
    whole[rows] = block
    return whole


def _latest_known(datasets: list[xr.Dataset], model: xr.DataArray, clocks: pd.Index) -> xr.Variable:
    is_text = model.dtype.kind in "UO"
    values = np.full(len(clocks), _fill(model.name, model.dtype), object if is_text else model.dtype)
    for ds in datasets:
        if model.name in ds.variables:
            own = ds[model.name].values
            known = ~np.isin(own, ("", "unknown")) if is_text else ~pd.isna(own)
            values[clocks.get_indexer(ds.indexes["clock"])[known]] = own[known]
    return xr.Variable("clock", values.astype(str) if is_text else values, model.attrs)


def _attributes(parts: Sequence[Part]) -> dict[str, Any]:
    """The last part's, but `reference`, `product` and `source` speak for all."""

    def of_all(name: str) -> list[str]:
        return list(dict.fromkeys(str(part.ds.attrs[name]) for part in parts if name in part.ds.attrs))

    attrs = dict(parts[-1].ds.attrs)
    if references := of_all("reference"):
        attrs["reference"] = joint_reference(references)
    if products := of_all("product"):
        attrs["product"] = ", ".join(dict.fromkeys(", ".join(products).split(", ")))
    if sources := of_all("source"):
        attrs["source"] = ", ".join(sources if len(sources) <= 50 else [sources[0], "...", sources[-1]])
    return attrs
