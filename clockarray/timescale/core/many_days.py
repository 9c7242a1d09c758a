"""The day's step along any stretch of epochs, which may begin and end within a day."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from clockarray.model.errors import ClockarrayError
from clockarray.timescale.core.arrays import Block, Inputs, Results, Roster
from clockarray.timescale.core.first_look import FirstLook, first_look
from clockarray.timescale.core.layout import FormedDay, lay_out
from clockarray.timescale.core.method import Method
from clockarray.timescale.core.one_day import cold_state, step
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import State, rows_of, take_rows


class ReadyDay(NamedTuple):
    """A whole day in the time of the recipe's pace, with the work that needs no state."""

    inputs: Inputs
    look: FirstLook | None


def ready_days(block: Block, recipe: Recipe, method: Method) -> Iterator[ReadyDay]:
    per_day, stretch = recipe.epochs_per_day, recipe.pace.stretch
    for start in range(-block.first_epoch, block.inputs.phase.shape[1], per_day):
        day = Inputs._make(_padded(array, start, per_day) for array in block.inputs)
        day = day if stretch == 1 else Inputs._make(array / stretch for array in day)
        yield ReadyDay(day, first_look(block.roster, day, recipe.compressed, method))


def state_at(day: int, state: State | None, recipe: Recipe, method: Method) -> State:
    """At the start of a day, from an earlier state or from cold. The days between count as days without data."""
    if state is None:
        return cold_state(day, recipe, method)
    if state.day > day:
        raise ClockarrayError(
            f"The scale is already formed up to {recipe.pace.in_words(state.day)}, so it cannot go on from "
            f"{recipe.pace.in_words(day)}. Give only later days, or form it anew."
        )
    nobody, per_day = Roster(np.empty(0, str), np.empty(0)), recipe.epochs_per_day
    nothing = Inputs(*np.empty((2, 0, per_day)), *np.full((2, per_day), np.nan))
    while state.started and state.day < day:
        state, _ = step(state, nobody, nothing, None, recipe, method)
    return state._replace(day=day)


def results_of(days: list[FormedDay], clocks: int, recipe: Recipe) -> Results:
    per_day = recipe.epochs_per_day
    out = Results.empty(clocks, len(days) * per_day)
    for index, day in enumerate(days):
        lay_out(day, recipe, out.part(slice(index * per_day, (index + 1) * per_day)))
    return out


def advance(state: State | None, block: Block, recipe: Recipe, method: Method) -> tuple[State, Results]:
    """Run a block from an earlier state, or from cold.

    An unfinished last day gets its results, but the state returned is that of its start.
    """
    per_day, (clocks, epochs) = recipe.epochs_per_day, block.inputs.phase.shape
    state, end = state_at(block.first_day, state, recipe, method), block.first_epoch + epochs
    out = Results.empty(clocks, -(-end // per_day) * per_day)
    for index, day in enumerate(ready_days(block, recipe, method)):
        after, formed = step(state, block.roster, day.inputs, day.look, recipe, method)
        lay_out(formed, recipe, out.part(slice(index * per_day, (index + 1) * per_day)))
        if (index + 1) * per_day <= end:
            state = after
    return state, out.part(slice(block.first_epoch, end))


def go_on(state: State | None, block: Block, recipe: Recipe, method: Method) -> tuple[State, Results]:
    """As `advance`, but the state keeps the input of an unfinished day, and the next call runs that day again.

    A day's weights depend on all of it.
    """
    per_day, (clocks, epochs) = recipe.epochs_per_day, block.inputs.phase.shape
    if state is not None and (begun := state.unfinished) is not None:
        if begun.first_day < block.first_day:
            whole = Inputs(*(_padded(array, -begun.first_epoch, per_day) for array in begun.inputs))
            state, _ = advance(state, begun._replace(first_epoch=0, inputs=whole), recipe, method)
        elif begun.first_epoch < block.first_epoch:
            block = _joined(begun, block)
    state, results = advance(state, block, recipe, method)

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
