"""Going on from an earlier result of `ensemble`. Its state holds all that is needed, however the result was cut."""

from typing import Any

import dask
import numpy as np
import xarray as xr

from clockarray.model.errors import ClockarrayError
from clockarray.model.names import match_names
from clockarray.model.schema import STATE, checked
from clockarray.timescale.conversion import names_of, to_block
from clockarray.timescale.core.arrays import Block, Names
from clockarray.timescale.core.pace import Pace
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import State


def stored_state(previous: xr.Dataset, recipe: Recipe, ds: xr.Dataset, c0: xr.DataArray | None) -> Any:
    """The state under the names of `ds`, delayed if `previous` is lazy. Of joined results, it is the last one's."""
    epochs = np.ravel(previous["epoch"].values) if "epoch" in previous.variables else np.empty(0, "M8[ns]")
    if not epochs.size:
        raise ClockarrayError(
            "`previous` has no epochs, so it is not known where it ends. Keep at least its last one, or leave "
            "`previous` out to start a new scale."
        )
    first, last = ds["epoch"].values[0], epochs.max()
    if (first - last) % np.timedelta64(round(recipe.interval * 1e9), "ns"):
        raise ClockarrayError(f"The new epochs, from {first}, are not on the grid of `previous`.")
    day, epoch = recipe.pace.place(last)
    _refuse_overlap(day + (epoch == recipe.epochs_per_day - 1), first, recipe.pace)

    stored = previous[STATE].data.ravel()[-1:]
    if dask.is_dask_collection(stored):
        return dask.delayed(_unpack, pure=True)(stored, day, first, names_of(ds), recipe.pace)
    state = _unpack(stored, day, first, names_of(ds), recipe.pace)
    if state.unfinished is None and state.day == day and (last_day := recipe.pace.time(day)) < first:
        return state._replace(unfinished=_rebuilt_day(previous, last_day, state, recipe, c0)).renamed(names_of(ds))
    return state


def _refuse_overlap(next_day: int, first: np.datetime64, pace: Pace) -> None:
    if first < pace.time(next_day):
        start = pace.in_words(next_day)
        raise ClockarrayError(
            f"`previous` has finished the days before {start}, but the new data begin at {first.astype('M8[s]')}. "
            f"Give only what is new, as with ds.sel(epoch=slice('{start}', None))."
        )


def _unpack(stored: Any, last_day: int, first: np.datetime64, names: Names, pace: Pace) -> State:
    state = State.from_text(stored[0])
    if not 0 <= state.day - last_day <= 1:
        raise ClockarrayError(
            f"The state in `previous` is that of {pace.in_words(state.day)}, which is not where its epochs end. "
            "Give the result whole, not cut short."
        )
    _refuse_overlap(state.day, first, pace)
    return state.renamed(names)


def _rebuilt_day(
    previous: xr.Dataset, day: np.datetime64, state: State, recipe: Recipe, c0: xr.DataArray | None
) -> Block:
    """The input of an unfinished day, from its results: an archive's state lacks it, and one of format version 1."""
    refusal = ClockarrayError(
        f"`previous` ends within {day.astype('M8[D]')}, and that day must be run again with the new data. Give "
        "`previous` with all clocks, epochs and variables of that day (open it with interval=None), or give the new "
        "data from the day's start."
    )
    if "epoch" not in previous.dims or not {"phase", "weight", "scale", "gps_time"} <= set(previous):
        raise refusal
    begun = checked(previous).isel(epoch=previous["epoch"].values >= day).compute()
    epochs, held = begun["epoch"].values, set(match_names(names_of(begun).tolist(), state.names.tolist()))
    if (
        (np.diff(epochs) != np.timedelta64(round(recipe.interval * 1e9), "ns")).any()
        or (recipe.pace.place(epochs[0])[1] > 0 if state.started else epochs.size < 2)
        or not held >= set(state.names[state.clocks.unseen == 0].tolist())
        or not np.allclose(begun["weight"].sum("clock"), begun["effective_clocks"] > 0)
    ):
        raise refusal
    given = begun.assign({name: begun[name] + begun["scale"] for name in ("phase", "gps_time")})
    if not (abs(given["gps_time"]) > 1e-18).any():  # the input had none, so the result has the reference's
        given = given.drop_vars("gps_time")
    return to_block(given, recipe, c0)
