"""Going on from an earlier result of `ensemble`."""

from typing import Any

import dask
import numpy as np
import xarray as xr

from clockarray.errors import ClockarrayError
from clockarray.io.names import match_names
from clockarray.schema import STATE, checked
from clockarray.timescale.labels import names_of, place_in_days
from clockarray.timescale.settings import Recipe
from clockarray.timescale.state import Names, State


def earlier_recipe(previous: xr.Dataset, ds: xr.Dataset) -> Recipe:
    if (
        not isinstance(previous, xr.Dataset)
        or STATE not in previous.variables
        or "ensemble_settings" not in previous.attrs
    ):
        raise ClockarrayError(
            f"`previous` must be a result of `ensemble`, with its coordinate `{STATE}` and its attributes. "
            "Open a stored one with clockarray.open_clocks: plain xarray does not read the state."
        )
    before, now = (each.attrs.get("time_system") for each in (previous, ds))
    if before and now and before != now:
        raise ClockarrayError(f"`previous` has its epochs in {before} time, and the new data in {now} time.")
    return Recipe.from_json(previous.attrs["ensemble_settings"])


def _next_day(previous: xr.Dataset, recipe: Recipe) -> int:
    """The first day that `previous` has not finished."""
    day, epoch = place_in_days(previous["epoch"].values[-1], recipe)
    return day + (epoch == recipe.epochs_per_day - 1)


def stored_state(previous: xr.Dataset, recipe: Recipe, ds: xr.Dataset) -> Any:
    """The state under the names of `ds`, delayed if `previous` is lazy. Of joined results, it is the last one's."""
    stored = previous[STATE].data.ravel()[-1:]
    unpack = dask.delayed(_unpack, pure=True) if dask.is_dask_collection(stored) else _unpack
    return unpack(stored, _next_day(previous, recipe), names_of(ds))


def _unpack(stored: Any, next_day: int, names: Names) -> State:
    state = State.from_text(stored[0])
    if state.day != next_day:
        raise ClockarrayError(
            f"The state in `previous` is that of {np.datetime64(state.day, 'D')}, which is not where its epochs end. "
            "Give the result whole, not cut short."
        )
    return state.renamed(np.array(match_names(state.names.tolist(), names.tolist()), str))


def with_unfinished_day(ds: xr.Dataset, previous: xr.Dataset, recipe: Recipe) -> xr.Dataset:
    """The new data, after the input of a day that `previous` left unfinished. Other clocks of that day come last.

    A day's weights depend on all of it, so it is run again from its start.
    """
    first, spacing = ds["epoch"].values[0], np.timedelta64(round(recipe.interval * 1e9), "ns")
    start = np.datetime64(_next_day(previous, recipe), "D")
    if (first - previous["epoch"].values[-1]) % spacing:
        raise ClockarrayError(f"The new epochs, from {first}, are not on the grid of `previous`.")
    if first < start:
        raise ClockarrayError(
            f"`previous` has finished the days before {start}, but the new data begin at {first.astype('M8[s]')}. "
            f"Give only what is new, as with ds.sel(epoch=slice('{start}', None))."
        )
    begun = checked(previous).isel(epoch=(previous["epoch"].values >= start) & (previous["epoch"].values < first))
    if begun.sizes["epoch"] == 0:
        return ds

    begun = begun.assign_coords(clock=match_names(begun["clock"].values.tolist(), ds["clock"].values.tolist()))
    clocks = [*ds["clock"].values, *begun.indexes["clock"].difference(ds.indexes["clock"])]
    epochs = np.arange(begun["epoch"].values[0], ds["epoch"].values[-1] + spacing, spacing)
    names = ["phase", "sigma", "gps_time"]
    before = {"phase": begun["phase"] + begun["scale"], "sigma": begun.get("sigma")}
    # Where the input had no GPS time, the result has the reference's.
    before["gps_time"] = begun["gps_time"] + begun["scale"] if "gps_time" in ds else None
    parts = [xr.Dataset({k: v for k, v in before.items() if v is not None}), ds[[name for name in names if name in ds]]]
    parts = [part.reset_coords(drop=True).reindex(clock=clocks) for part in parts]
    joined = xr.concat(parts, "epoch", data_vars="all").reindex(epoch=epochs)
    if "standard" in ds.coords:
        joined.coords["standard"] = ds["standard"].reindex(clock=clocks, fill_value="unknown").variable
    return joined
