"""Select from clock Datasets and join them along time, lazily."""

import itertools
import warnings
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.io.netcdf import seams
from clockarray.io.netcdf.read import with_state
from clockarray.io.rinex.join import two_time_systems
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError, ClockarrayWarning
from clockarray.model.kernel import Ints
from clockarray.model.names import ClockNames
from clockarray.model.reference import joined_provenance, joint_reference
from clockarray.model.selection import DAY, MAX_CELLS, Selection, as_slice, grid_of, grid_refusal, time_text
from clockarray.model.units import MJD_ZERO


class Part(NamedTuple):
    path: str
    ds: xr.Dataset
    whole: xr.Dataset | None = None  # before any selection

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
    return Part(part.path, ds.isel(clock=as_slice(rows), epoch=as_slice(columns)), part.ds)


def join_parts(parts: Sequence[Part]) -> xr.Dataset:
    """One Dataset on a regular grid, with every clock of the parts and the state of the last."""
    if len(parts) == 1:
        return parts[0].ds
    parts = _in_sequence(sorted(parts, key=lambda part: int(part.epochs[0])))
    if "ensemble_method" in parts[0].ds.attrs:
        parts = _in_segments(parts)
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
            parts[index] = part._replace(ds=part.ds.isel(epoch=slice(-1)))
        elif last >= opening:
            products = dict.fromkeys(str(each.ds.attrs.get("product")) for each in (part, following))
            choice = f", or choose among {', '.join(products)} with --product" if len(products) > 1 else ""
            raise ClockarrayError(f"{part.path} and {following.path} both hold {time_text(opening)}. Name one{choice}.")
    return parts


def _in_segments(parts: list[Part]) -> list[Part]:
    """With a new `segment`, and a warning, wherever a result does not go on from the one before."""
    unrelated: dict[int, str] = {}
    wholes = (part.ds if part.whole is None else part.whole for part in parts)
    formed = {index: edges for index, whole in enumerate(wholes) if (edges := seams.edges(whole))}
    for (earlier, (_, closing)), (later, (opening, _)) in itertools.pairwise(formed.items()):
        if why := seams.why_unrelated(closing, opening):
            unrelated[later] = f"{parts[later].path} does not go on from {parts[earlier].path}: {why}."
    if not unrelated:
        return parts
    more = f" So it is at {len(unrelated) - 1} more seams." if len(unrelated) > 1 else ""
    message = (
        f"{next(iter(unrelated.values()))}{more} The phases step there, so the runs are joined as separate segments, "
        "which no statistic reaches across. For one scale, use `reprocess` or ensemble(previous=...)."
    )
    warnings.warn(message, ClockarrayWarning, stacklevel=5)

    stored, joined = np.nan, np.nan  # the value of the segment that is going on, in its files and here
    for index, (path, ds, _) in enumerate(parts):
        has_scale = seams.has_scale(ds)
        segment = seams.loaded(ds["segment"]).values if "segment" in ds.variables else np.full(has_scale.size, np.nan)
        if (index in unrelated or index == min(formed)) and has_scale.any():
            first = np.argmax(has_scale)
            stored = segment[first]
            joined = (ds["epoch"].values[first] - np.datetime64(MJD_ZERO, "D")) / np.timedelta64(1, "D")
            joined = joined if index in unrelated else np.fmin(stored, np.floor(joined))
        segment = np.where(has_scale & np.isclose(segment, stored, 0, 0, equal_nan=True), joined, segment)
        # As a coordinate it stays with a variable that is taken out alone, in which no gap need mark the seam.
        parts[index] = Part(path, ds.assign_coords(segment=("epoch", segment, schema.ATTRIBUTES["segment"])))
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
    """The last part's, but those that tell where the clocks came from speak for all."""

    def of_all(name: str) -> list[str]:
        return list(dict.fromkeys(str(part.ds.attrs[name]) for part in parts if name in part.ds.attrs))

    attrs = {**parts[-1].ds.attrs, **joined_provenance([part.ds.attrs for part in parts])}
    if references := of_all("reference"):
        attrs["reference"] = joint_reference(references)
    if products := of_all("product"):
        attrs["product"] = ", ".join(dict.fromkeys(", ".join(products).split(", ")))
    if sources := of_all("source"):
        attrs["source"] = ", ".join(sources if len(sources) <= 50 else [sources[0], "...", sources[-1]])
    return attrs
