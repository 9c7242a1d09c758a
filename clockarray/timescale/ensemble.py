"""`ensemble`: the day step applied along the time axis of a clock Dataset."""

import warnings
from collections.abc import Iterable
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from clockarray.errors import ClockarrayError, ClockarrayWarning
from clockarray.schema import ATTRIBUTES, DIMS, STATE, STATE_DIM, StateBytes, checked, interval_of, with_history
from clockarray.timescale.arrays import Results
from clockarray.timescale.blocks import advance, advance_lazily, whole_day_chunks
from clockarray.timescale.labels import BY_CLOCK, block_of, input_variables, place_in_days, with_results
from clockarray.timescale.recipe import SteerTo, Unset, is_c0, make_recipe
from clockarray.timescale.resume import earlier_recipe, stored_state, with_unfinished_day
from clockarray.timescale.settings import Recipe, Settings
from clockarray.timescale.state import State


def ensemble(
    ds: xr.Dataset,
    method: str | None = None,
    members: Iterable[str] | None = None,
    *,
    settings: Settings | None = None,
    steer_to: SteerTo = Unset.UNSET,
    groups: Iterable[Iterable[str]] | None = None,
    previous: xr.Dataset | None = None,
) -> xr.Dataset:
    """Form an ensemble timescale, and give the same clocks against it. Lazy on a chunked Dataset.

    :param method: ``"igs"`` (the default), the algorithm of Ray & Senior (2003), or ``"adaptive"``.
    :param members: the clocks that may carry weight; by default, all. All clocks are re-referenced.
    :param settings: by default, the paper's.
    :param steer_to: ``"GPS"`` (the default); a series from :func:`read_c0` for UTC; the name of a clock, or a list of
        names for their mean; or None for no steering.
    :param groups: lists of receivers that share one oscillator, and so one weight cap.
    :param previous: an earlier result to go on from. The other arguments then default to its own, and may not differ.
    :returns: a clock Dataset with `scale`, `scale_free`, `weight`, `rate`, `drift`, `flag` and more: see the manual's
        page on the data model.
    """
    ds = checked(ds)
    earlier = None if previous is None else earlier_recipe(previous, ds)
    interval = earlier.interval if earlier and ds.sizes["epoch"] == 1 else interval_of(ds)
    recipe = make_recipe(
        interval, method, members, settings=settings, steer_to=steer_to, groups=groups, earlier=earlier
    )
    c0 = steer_to if isinstance(steer_to, xr.DataArray) and is_c0(steer_to) else None
    if earlier and (changes := recipe.changes_from(earlier)):
        raise ClockarrayError(
            f"Cannot go on from `previous`: {'; '.join(changes)}. Form the scale anew to change that."
        )
    if recipe.target == "UTC" and c0 is None:
        raise ClockarrayError("`previous` is steered to UTC, so this call needs steer_to=read_c0(path) too.")

    if previous is None:
        _check_names(ds, recipe)
        results, state = _apply(ds, recipe, c0, None)
    else:
        extended = with_unfinished_day(ds, previous, recipe)
        results, state = _apply(extended, recipe, c0, stored_state(previous, recipe))
        by_clock = slice(ds.sizes["clock"])
        ends = [array[..., -ds.sizes["epoch"] :] for array in results]
        results = Results(*(array[by_clock] if array.ndim == 2 else array for array in ends))  # type: ignore[arg-type]
    result = with_results(ds, results, recipe).assign_coords({STATE: (STATE_DIM, state, ATTRIBUTES[STATE])})
    return with_history(result, f"ensemble, method {recipe.method}")


def _check_names(ds: xr.Dataset, recipe: Recipe) -> None:
    held = {str(name).upper() for name in ds["clock"].values}
    if len(held) < 2:
        raise ClockarrayError(f"An ensemble needs at least two clocks, but the Dataset has {len(held)}.")
    if recipe.members is not None and len(held.intersection(recipe.members)) < 2:
        raise ClockarrayError(f"Fewer than two of the members {', '.join(recipe.members)} are in the Dataset.")
    if recipe.target_clocks and held.isdisjoint(recipe.target_clocks):
        raise ClockarrayError(f"Cannot steer to {', '.join(recipe.target_clocks)}: the Dataset has no such clock.")
    named = {*(recipe.members or ()), *recipe.target_clocks, *(name for group in recipe.groups for name in group)}
    if absent := sorted(named - held):
        warnings.warn(f"The Dataset has no clock named {', '.join(absent)}.", ClockarrayWarning, stacklevel=3)


def _apply(ds: xr.Dataset, recipe: Recipe, c0: xr.DataArray | None, state: Any) -> tuple[Results, Any]:
    variables = input_variables(ds, c0)
    chunked = [variable for variable in variables if variable.chunks]
    lazy = bool(chunked) or dask.is_dask_collection(state)
    if lazy:
        chunks = chunked[0].chunksizes["epoch"] if chunked else (ds.sizes["epoch"],)
        chunks = whole_day_chunks(chunks, place_in_days(ds["epoch"].values[0], recipe)[1], recipe.epochs_per_day)
        variables = [variable.chunk(dict.fromkeys(variable.dims, -1) | {"epoch": chunks}) for variable in variables]

    def along_time(*arrays: Any) -> tuple[Any, ...]:
        if not lazy:
            after, results = advance(state, block_of(ds, recipe, arrays), recipe)
            return (*results, _packed(after, results.weight))
        after, results = advance_lazily(state, block_of(ds, recipe, arrays), recipe)
        packed = dask.delayed(_packed, pure=True)(after, results.weight.any())
        return (*results, da.from_delayed(packed, (1,), meta=np.empty(0, object)))

    *outputs, packed = xr.apply_ufunc(
        along_time,
        *(variable.variable for variable in variables),
        input_core_dims=[variable.dims for variable in variables],
        output_core_dims=[*(DIMS if name in BY_CLOCK else ["epoch"] for name in Results._fields), [STATE_DIM]],
        dask="allowed",
    )
    return Results(*(output.data for output in outputs)), packed.data


def _packed(state: State, weight: Any) -> Any:
    if not (state.started or weight.any()):
        raise ClockarrayError(
            "No clock has five adjacent epochs within a day, so there is no frequency to form a scale from. "
            "If the clocks are sampled more sparsely than the grid, open them with that interval."
        )
    packed = np.empty(1, object)
    packed[0] = StateBytes(state.to_bytes())
    return packed
