"""The second task of a week, and the only one that waits for the week before: run the filter."""

import functools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from clockarray.archive.folder.checkpoint import Checkpoint, Labels
from clockarray.archive.folder.journal import Source, days_of_week
from clockarray.archive.folder.stitch import is_known, whole_days
from clockarray.archive.weeks.join import join_week, within
from clockarray.archive.weeks.read import WeekInput, WeekToForm
from clockarray.archive.weeks.task import TaskContext, task
from clockarray.io.rinex.grid import Grid
from clockarray.io.rinex.join import two_time_systems
from clockarray.model.kernel import Floats
from clockarray.model.names import ClockNames
from clockarray.model.selection import DAY
from clockarray.timescale.core.arrays import Block, Inputs, Results
from clockarray.timescale.core.many_days import advance
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import State
from clockarray.timescale.methods import METHODS

FOR_JUMPS = ["phase", "sigma", "segment"]


@dataclass(frozen=True)
class Handover:
    """What one week hands to the next."""

    state: State | None = None
    names: dict[str, str] = field(default_factory=dict)
    labels: Labels = field(default_factory=dict)
    time_system: str | None = None
    last_day: xr.Dataset | None = None  # against the scale, for the jump at the next midnight
    grids: list[Grid] = field(default_factory=list)  # the files that reach beyond the week
    sources: list[Source] = field(default_factory=list)  # the same files
    is_last: bool = False  # a bad file stops the run

    @classmethod
    def resumed(cls, checkpoint: Checkpoint, last_day: xr.Dataset) -> "Handover":
        state = State.from_text(checkpoint.state)
        return cls(state, checkpoint.names, checkpoint.labels, checkpoint.time_system, last_day)


@dataclass(frozen=True)
class FormedDays:
    """Whole days of input and their results."""

    ds: xr.Dataset
    results: Results
    span: tuple[int, int]  # the input's first and last epoch
    day_before: xr.Dataset | None
    state: State  # after the last day that the input fills to its end
    names: dict[str, str]  # as of then
    sources: list[Source]  # all that give to these days


@dataclass(frozen=True)
class FilteredWeek:
    handover: Handover
    days: FormedDays | None  # None for a week without data
    reading: WeekInput  # without its grids


@task
def filter_week(
    context: TaskContext, week: WeekToForm, reading: WeekInput, handover: Handover, c0: Floats
) -> FilteredWeek:
    """`c0` covers the whole week."""
    epochs, sources = reading.epochs(week, context.step), [*handover.sources, *reading.sources]
    later = [grid for grid in (*handover.grids, *reading.grids) if grid.epochs[-1] >= epochs.stop]
    lasting = [source for source in sources if source.reach and source.reach >= epochs.stop]
    onward = replace(handover, last_day=None, grids=later, sources=lasting, is_last=reading.bad is not None)
    grids, joined = within([*handover.grids, *reading.grids], epochs), reading.joined
    reading = replace(reading, grids=[], joined=None)
    if not grids:
        return FilteredWeek(onward, None, reading)

    if joined is None or handover.grids or (names := joined.names_after(handover.names)) is None:
        joined = join_week(context, week.number, grids, epochs, handover.names)
        names = joined.names_after(handover.names) or {}
    ds, (first, last), time_system = joined.ds, joined.span, joined.ds.attrs["time_system"]
    if handover.time_system not in (None, time_system):
        raise two_time_systems(("the days before", str(handover.time_system)), (grids[0].file.path, time_system))

    times = whole_days(first // DAY, last // DAY + 1, context.step)
    c0 = c0[(times.start - days_of_week(week.number).start * DAY) // context.step :][: len(times)].copy()
    if handover.state is None:  # a cold start must not see the target before the data begin
        c0[: times.index(first)] = np.nan
    block = joined.block._replace(inputs=joined.block.inputs._replace(c0=c0))
    run = functools.partial(advance, recipe=context.recipe, method=METHODS[context.recipe.method], looks=joined.looks)
    kept, after, results = _advance(run, handover.state, block, times.index(last) + 1, context.recipe)

    kept_names = _names_before(kept.day, handover.names, grids)
    formed = FormedDays(ds, results, joined.span, handover.last_day, kept, kept_names, sources)
    last_day = realigned_last_day(ds.assign(segment=("epoch", results.segment)), results.scale, context.recipe)
    labels = _with_labels(handover.labels, ds)
    onward = replace(onward, state=after, names=names, labels=labels, time_system=time_system)
    return FilteredWeek(replace(onward, last_day=last_day), formed, reading)


@task
def handover_of(_context: TaskContext, filtered: FilteredWeek) -> Handover:
    return filtered.handover


def realigned_last_day(ds: xr.Dataset, scale: Floats | None, recipe: Recipe) -> xr.Dataset:
    """What jumps need of it. Without `scale`, the phases are against the scale already."""
    columns = slice(-recipe.epochs_per_day, None)
    phase, sigma = (ds.variables[name].values[:, columns].copy() for name in ("phase", "sigma"))
    if scale is not None:
        phase -= scale[columns]
    dims = ds.variables["phase"].dims
    coords = {"clock": ds["clock"].values, "epoch": ds["epoch"].values[columns]}
    segment = {"segment": ("epoch", ds["segment"].values[columns])} if "segment" in ds else {}
    return xr.Dataset({"phase": (dims, phase), "sigma": (dims, sigma), **segment}, coords)


def _advance(run: Any, state: State | None, block: Block, epochs: int, recipe: Recipe) -> tuple[State, State, Results]:
    """Run whole days, of which the input fills the first `epochs`.

    An unfinished last day is done for the weeks that follow, but may yet be completed by a later run. So there are
    two states: the one to store, and the one to go on from.
    """
    if epochs == block.inputs.phase.shape[-1]:
        state, results = run(state, block)
        return state, state, results
    days, rest = divmod(epochs, recipe.epochs_per_day)
    kept, begun = run(state, _part(block, 0, slice(epochs)))
    after, ended = run(kept, _part(block, days, slice(epochs - rest, None)))
    pairs: Any = zip(begun, ended, strict=True)
    joined = (np.concatenate([a[..., : epochs - rest], b], axis=-1) for a, b in pairs)
    return kept, after, Results(*joined)


def _part(block: Block, days_on: int, columns: slice) -> Block:
    inputs = Inputs(*(array[..., columns] for array in block.inputs))
    return block._replace(first_day=block.first_day + days_on, inputs=inputs)


def _names_before(day: int, earlier: dict[str, str], grids: list[Grid]) -> dict[str, str]:
    names = ClockNames(earlier)
    for grid in grids:
        if grid.epochs[0] < day * DAY:
            names.resolve(grid.names)
    return names.clock_of


def _with_labels(labels: Labels, ds: xr.Dataset) -> Labels:
    labels, clocks = dict(labels), ds["clock"].values
    for name, variable in ds.coords.variables.items():
        if variable.dims == ("clock",) and name != "clock":
            known = is_known(variable.values)
            latest: dict[str, Any] = dict(zip(clocks[known].tolist(), variable.values[known].tolist(), strict=True))
            values = labels[str(name)]["values"] if name in labels else {}
            labels[str(name)] = {"attrs": dict(variable.attrs), "values": values | latest}
    return labels
