"""A recipe applied along the time axis of a clock Dataset."""

from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from clockarray.model.chunks import chunks_of_whole_days
from clockarray.model.errors import ClockarrayError
from clockarray.model.schema import BY_CLOCK, DIMS, STATE_DIM, StateText
from clockarray.timescale.conversion import block_of, input_variables
from clockarray.timescale.core.arrays import Results
from clockarray.timescale.core.many_days import advance_lazily, go_on
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import State


def apply_recipe(
    ds: xr.Dataset, recipe: Recipe, c0: xr.DataArray | None = None, state: Any = None
) -> tuple[Results, Any]:
    """The results for a checked Dataset, and the packed state after it; lazy if the Dataset or state is."""
    variables = input_variables(ds, c0)
    chunked = [variable for variable in variables if variable.chunks]
    lazy = bool(chunked) or dask.is_dask_collection(state)
    if lazy:
        chunks = chunked[0].chunksizes["epoch"] if chunked else (ds.sizes["epoch"],)
        _, midnights = np.unique(ds["epoch"].values.astype("datetime64[D]"), return_index=True)
        chunks, _ = chunks_of_whole_days(chunks, midnights)
        variables = [variable.chunk(dict.fromkeys(variable.dims, -1) | {"epoch": chunks}) for variable in variables]

    def along_time(*arrays: Any) -> tuple[Any, ...]:
        if not lazy:
            after, results = go_on(state, block_of(ds, recipe, arrays), recipe)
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
    if not (state.started or state.scale.outage_days or weight.any()):
        raise ClockarrayError(
            "No clock has five adjacent epochs within a day, so there is no frequency to form a scale from. "
            "If the clocks are sampled more sparsely than the grid, open them with that interval."
        )
    packed = np.empty(1, object)
    packed[0] = StateText(state.to_text())
    return packed
