"""Stepping the ensemble through a block: in memory, or as a chain of tasks from one Dask chunk to the next."""

import operator
from typing import Any

import dask
import dask.array as da
import numpy as np

from clockarray.model.chunks import chunks_of_whole_days
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats
from clockarray.model.schema import StateText
from clockarray.timescale.core.arrays import Block, Inputs, Names, Results, Roster
from clockarray.timescale.core.many_days import go_on
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import State
from clockarray.timescale.methods import METHODS


def run(block: Block, recipe: Recipe, state: Any = None) -> tuple[Results, Any]:
    """The results, and the state after them as an array of one text. Both are lazy if the block or the state is."""
    if not any(map(dask.is_dask_collection, [state, *block.inputs])):
        state, results = go_on(state, block, recipe, METHODS[recipe.method])
        return results, _packed(state, results.weight)
    state, results = _chained(state, _in_whole_days(block, recipe), recipe)
    packed = dask.delayed(_packed, pure=True)(state, results.weight.any())
    return results, da.from_delayed(packed, (1,), meta=np.empty(0, object))


def _packed(state: State, weight: Any) -> Any:
    if not (state.started or state.scale.outage_days or weight.any()):
        raise ClockarrayError(
            "No clock has five adjacent epochs within a day, so there is no frequency to form a scale from. "
            "If the clocks are sampled more sparsely than the grid, open them with that interval."
        )
    packed = np.empty(1, object)
    packed[0] = StateText(state.to_text())
    return packed


def _in_whole_days(block: Block, recipe: Recipe) -> Block:
    """As Dask arrays whose chunks hold all clocks and end at midnight."""
    arrays: tuple[Any, ...] = block.inputs
    epochs = block.inputs.phase.shape[-1]
    chunks = next((array.chunks[-1] for array in arrays if isinstance(array, da.Array)), (epochs,))
    midnights = np.arange(-block.first_epoch, epochs, recipe.epochs_per_day).clip(0)
    chunks, _ = chunks_of_whole_days(chunks, midnights)
    inputs = (da.asarray(array).rechunk((*array.shape[:-1], chunks)) for array in arrays)
    return block._replace(inputs=Inputs._make(inputs))


def _chained(state: Any, block: Block, recipe: Recipe) -> tuple[Any, Results]:
    arrays: tuple[Any, ...] = block.inputs
    template: tuple[Any, ...] = Results.empty(block.roster.names.size, 0)
    constants = dask.delayed(_Constants(block.roster.names, recipe), traverse=False, pure=True)
    is_maser = dask.delayed(np.asarray, pure=True)(block.roster.is_maser)
    pieces, start = [], block.first_epoch
    for length, *inputs in zip(arrays[0].chunks[-1], *(array.to_delayed().ravel() for array in arrays), strict=True):
        days, first_epoch = divmod(start, recipe.epochs_per_day)
        task = dask.delayed(_task, pure=True)(state, constants, is_maser, block.first_day + days, first_epoch, *inputs)
        state, *results = (dask.delayed(operator.getitem, pure=True)(task, i) for i in range(len(template) + 1))
        pairs = zip(results, template, strict=True)
        pieces.append([da.from_delayed(each, (*like.shape[:-1], length), like.dtype) for each, like in pairs])
        start += length
    return state, Results(*(da.concatenate(parts, axis=-1) for parts in zip(*pieces, strict=True)))


class _Constants:
    """No dataclass or named tuple, which Dask would take apart in every task."""

    def __init__(self, names: Names, recipe: Recipe) -> None:
        self.names, self.recipe = names, recipe

    def __dask_tokenize__(self) -> object:
        return self.names.tolist(), self.recipe.to_json()


def _task(state: State | None, fixed: _Constants, is_maser: Floats, day: int, epoch: int, *inputs: Any) -> Any:
    block = Block(day, epoch, Roster(fixed.names, is_maser), Inputs(*inputs))
    state, results = go_on(state, block, fixed.recipe, METHODS[fixed.recipe.method])
    return (state, *results)
