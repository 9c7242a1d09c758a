"""Cutting and joining Datasets in memory, where each holds only its own clocks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from clockarray.model.selection import DAY, grid_of


def stitch(parts: Sequence[xr.Dataset], dim: str, times: range, fills: Mapping[str, float] | None = None) -> xr.Dataset:
    """The parts on the grid `times` (ns) of `dim`, with the clocks of all. What lies off that span is dropped.

    Cells that no part has hold their variable's entry in `fills`, or NaN. Later parts give the clocks' coordinates,
    and the last gives the attributes.
    """
    clocks = np.unique(np.concatenate([part["clock"].values.astype(str) for part in parts]))
    sizes = {**parts[-1].sizes, "clock": clocks.size, dim: len(times)}
    axis = grid_of(times).view("M8[ns]")
    variables = {
        "clock": xr.Variable("clock", clocks, parts[-1]["clock"].attrs),
        dim: xr.Variable(dim, axis, parts[-1][dim].attrs),
    }
    for part in parts:
        places = _places(part, clocks, dim, times)
        for name, variable in part.variables.items():
            if name in ("clock", dim):
                continue
            if dim in variable.dims:
                if name not in variables:
                    shape = [sizes[each] for each in variable.dims]
                    empty = np.full(shape, (fills or {}).get(str(name), np.nan), variable.dtype)
                    variables[str(name)] = xr.Variable(variable.dims, empty, variable.attrs)
                variable = variable.transpose(*variables[str(name)].dims)  # a stored part has time last
                source, target = zip(*(places.get(each, (slice(None),) * 2) for each in variable.dims), strict=True)
                variables[str(name)].data[target] = variable.data[source]
            elif variable.dims == ("clock",):
                label = variables.get(str(name))
                variables[str(name)] = _relabelled(label, str(name), variable, places["clock"][1], clocks.size)
            elif "clock" not in variable.dims:
                variables[str(name)] = variable
    coords = {name: variables.pop(name) for name in list(variables) if any(name in part.coords for part in parts)}
    return xr.Dataset(variables, coords, parts[-1].attrs)


def whole_days(first_day: int, next_day: int, step: int) -> range:
    return range(first_day * DAY, next_day * DAY, step)


def nanoseconds(ds: xr.Dataset, dim: str = "epoch") -> Any:
    return ds.variables[dim].values.view(np.int64)


def without_absent_clocks(ds: xr.Dataset) -> xr.Dataset:
    present = ~np.isnan(ds["phase"].values).all(axis=1)
    return ds if present.all() else ds.isel(clock=present)


def is_known(label: Any) -> Any:
    """Where a coordinate on `clock` says something."""
    return ~np.isnan(label) if label.dtype.kind == "f" else (label != "") & (label != "unknown")


def _places(part: xr.Dataset, clocks: Any, dim: str, times: range) -> dict[Any, tuple[Any, Any]]:
    """For each of the two dimensions: what is taken from the part, and where it goes."""
    offset = (int(nanoseconds(part, dim)[0]) - times.start) // times.step if part.sizes[dim] else 0
    start = max(-offset, 0)
    stop = max(min(part.sizes[dim], len(times) - offset), start)
    return {
        "clock": (slice(None), np.searchsorted(clocks, part["clock"].values.astype(str))),
        dim: (slice(start, stop), slice(start + offset, stop + offset)),
    }


def _relabelled(old: xr.Variable | None, name: str, new: xr.Variable, rows: Any, clocks: int) -> xr.Variable:
    is_number = new.dtype.kind == "f"
    unknown = np.nan if is_number else "unknown" if name == "standard" else ""
    values = np.full(clocks, unknown, object) if old is None else old.values.astype(object)
    known = is_known(new.values)
    values[rows[known]] = new.values[known]
    return xr.Variable("clock", values.astype(float if is_number else str), new.attrs)
