"""The day step along any stretch of epochs: in memory, or chained from one Dask block to the next."""

import operator
from typing import Any

import dask
import dask.array as da
import numpy as np

from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats
from clockarray.timescale.core.arrays import Block, Inputs, Names, Results, Roster
from clockarray.timescale.core.one_day import cold_state, step
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import State, rows_of, take_rows


def advance(state: State | None, block: Block, recipe: Recipe) -> tuple[State, Results]:
    """Run a block from a state, or from cold. Days between the state and the block count as days without data.

    An unfinished last day gets its results, but the state returned is that of its start.
    """
    per_day, (clocks, epochs) = recipe.epochs_per_day, block.inputs.phase.shape
    if state is None:
        state = cold_state(block.first_day, recipe)
    if state.day > block.first_day:
        raise ClockarrayError(
            f"The scale is already formed up to {np.datetime64(state.day, 'D')}, so it cannot go on from "
            f"{np.datetime64(block.first_day, 'D')}. Give only later days, or form it anew."
        )
    nobody = Roster(np.empty(0, str), np.empty(0))
    nothing = Inputs(*np.empty((2, 0, per_day)), *np.full((2, per_day), np.nan))
    while state.started and state.day < block.first_day:
        state = step(state, nobody, nothing, recipe, Results.empty(0, per_day))
    state = state._replace(day=block.first_day)

    starts = range(-block.first_epoch, epochs, per_day)
    out = Results.empty(clocks, len(starts) * per_day)
    for index, start in enumerate(starts):
        day = Inputs(*(_padded(array, start, per_day) for array in block.inputs))
        after = step(state, block.roster, day, recipe, out.part(slice(index * per_day, (index + 1) * per_day)))
        if start + per_day <= epochs:
            state = after
    return state, out.part(slice(block.first_epoch, block.first_epoch + epochs))


def go_on(state: State | None, block: Block, recipe: Recipe) -> tuple[State, Results]:
    """As `advance`, but the state keeps the input of an unfinished day, and the next call runs that day again.

    A day's weights depend on all of it.
    """
    per_day, (clocks, epochs) = recipe.epochs_per_day, block.inputs.phase.shape
    if state is not None and (begun := state.unfinished) is not None:
        if begun.first_day < block.first_day:
            whole = Inputs(*(_padded(array, -begun.first_epoch, per_day) for array in begun.inputs))
            state, _ = advance(state, begun._replace(first_epoch=0, inputs=whole), recipe)
        elif begun.first_epoch < block.first_epoch:
            block = _joined(begun, block)
    state, results = advance(state, block, recipe)

    start = (state.day - block.first_day) * per_day - block.first_epoch
    rest = Inputs(*(array[..., max(start, 0) :].copy() for array in block.inputs))
    begun = Block(state.day, max(-start, 0), block.roster, rest) if rest.gps_time.size else None
    return state._replace(unfinished=begun), results.part(slice(-epochs, None), slice(clocks))


def _joined(begun: Block, block: Block) -> Block:
    """The block, after what came before it on its first day. Clocks that it lacks come last."""
    gone = ~np.isin(begun.roster.names, block.roster.names)
    roster = Roster._make(np.concatenate([new, old[gone]]) for old, new in zip(begun.roster, block.roster, strict=True))
    arrays = []
    for old, new in zip(begun.inputs, block.inputs, strict=True):
        if new.ndim == 2:
            old = take_rows(old, rows_of(begun.roster.names, roster.names))
            new = take_rows(new, rows_of(block.roster.names, roster.names))
        arrays.append(np.concatenate([_padded(old, 0, block.first_epoch - begun.first_epoch), new], axis=-1))
    return begun._replace(roster=roster, inputs=Inputs(*arrays))


def _padded(array: Any, start: int, length: int) -> Any:
    """`length` epochs from `start`, with NaN beyond the array's ends and in place of infinities."""
    piece = array[..., max(start, 0) : start + length]
    if piece.shape[-1] == length and not np.isinf(piece).any():
        return piece
    day = np.full((*array.shape[:-1], length), np.nan)
    np.copyto(day[..., max(-start, 0) :][..., : piece.shape[-1]], piece, where=np.isfinite(piece))
    return day


def advance_lazily(state: Any, block: Block, recipe: Recipe) -> tuple[Any, Results]:
    """As `go_on`, for Dask arrays in chunks of whole days. The state, given and returned, may be delayed."""
    pieces, start = [], block.first_epoch
    delayed_inputs = zip(*(array.to_delayed().ravel() for array in block.inputs), strict=True)  # type: ignore[attr-defined]
    template: tuple[Any, ...] = Results.empty(block.roster.names.size, 0)
    # Dask would take the named tuples and the dataclass apart, in every task.
    constants = dask.delayed(_Constants(block.roster.names, recipe), traverse=False, pure=True)
    is_maser = dask.delayed(np.asarray, pure=True)(block.roster.is_maser)
    for inputs, length in zip(delayed_inputs, block.inputs.phase.chunks[-1], strict=True):  # type: ignore[attr-defined]
        days, first_epoch = divmod(start, recipe.epochs_per_day)
        place = block.first_day + days, first_epoch
        both = dask.delayed(_advance_task, pure=True)(state, constants, is_maser, *place, *inputs)
        state, *results = (dask.delayed(operator.getitem, pure=True)(both, i) for i in range(len(template) + 1))
        pieces.append(
            [
                da.from_delayed(task, (*like.shape[:-1], length), like.dtype)
                for task, like in zip(results, template, strict=True)
            ]
        )
        start += length
    return state, Results(*(da.concatenate(parts, axis=-1) for parts in zip(*pieces, strict=True)))


class _Constants:
    def __init__(self, names: Names, recipe: Recipe) -> None:
        self.names, self.recipe = names, recipe

    def __dask_tokenize__(self) -> object:
        return self.names.tolist(), self.recipe.to_json()


def _advance_task(
    state: State | None, constants: _Constants, is_maser: Floats, day: int, epoch: int, *inputs: Any
) -> tuple[Any, ...]:
    block = Block(day, epoch, Roster(constants.names, is_maser), Inputs(*inputs))
    state, results = go_on(state, block, constants.recipe)
    return (state, *results)
