"""The second task of a week, and the only one that waits for the week before: run the filter."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from clockarray.archive.folder.checkpoint import Checkpoint, Labels
from clockarray.archive.folder.journal import Source, days_of_week
from clockarray.archive.folder.stitch import whole_days
from clockarray.archive.weeks.join import join_week, within
from clockarray.archive.weeks.read import WeekInput, WeekToForm
from clockarray.archive.weeks.task import TaskContext, task
from clockarray.io.rinex.grid import Grid
from clockarray.io.rinex.join import two_time_systems
from clockarray.model.kernel import Floats
from clockarray.model.names import ClockNames
from clockarray.model.selection import DAY
from clockarray.timescale.core.arrays import Results
from clockarray.timescale.core.layout import FormedDay
from clockarray.timescale.core.many_days import state_at
from clockarray.timescale.core.one_day import step
from clockarray.timescale.core.state import State
from clockarray.timescale.methods import METHODS

FOR_JUMPS = ["phase", "sigma", "segment"]


class LastDay(NamedTuple):
    """What the jump at the next midnight needs of the day before."""

    clocks: xr.Dataset
    formed: Results | None = None  # None if the phases are against the scale already

    def realigned(self) -> xr.Dataset:
        if self.formed is None:
            return self.clocks
        return self.clocks.assign(
            phase=self.clocks["phase"] - self.formed.scale, segment=("epoch", self.formed.segment)
        )


@dataclass(frozen=True)
class Handover:
    """What one week hands to the next."""

    state: State | None = None
    names: dict[str, str] = field(default_factory=dict)
    labels: Labels = field(default_factory=dict)
    time_system: str | None = None
    last_day: LastDay | None = None
    grids: list[Grid] = field(default_factory=list)  # the files that reach beyond the week
    sources: list[Source] = field(default_factory=list)  # the same files
    is_last: bool = False  # a bad file stops the run

    @classmethod
    def resumed(cls, checkpoint: Checkpoint, last_day: xr.Dataset) -> "Handover":
        state = State.from_text(checkpoint.state)
        return cls(state, checkpoint.names, checkpoint.labels, checkpoint.time_system, LastDay(last_day))


@dataclass(frozen=True)
class FormedDays:
    """Whole days of input and their results."""

    ds: xr.Dataset
    formed: list[FormedDay]
    span: tuple[int, int]  # the input's first and last epoch
    day_before: LastDay | None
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
    recipe, method = context.recipe, METHODS[context.recipe.method]
    states, formed = [state_at(first // DAY, handover.state, recipe, method)], []
    for day, days_c0 in zip(joined.days, c0.reshape(len(joined.days), -1), strict=True):
        state, results = step(states[-1], joined.roster, day.inputs._replace(c0=days_c0), day.look, recipe, method)
        states.append(state)
        formed.append(results)

    # An unfinished last day is done for the weeks that follow, but may yet be completed by a later run.
    kept = states[-1] if last == times[-1] else states[-2]
    kept_names = names if kept is states[-1] else _names_before(kept.day, handover.names, grids)
    days = FormedDays(ds, formed, joined.span, handover.last_day, kept, kept_names, sources)
    labels = handover.labels | {
        name: new | {"values": handover.labels.get(name, {}).get("values", {}) | new["values"]}
        for name, new in joined.labels.items()
    }
    onward = replace(onward, state=states[-1], names=names, labels=labels, time_system=time_system)
    return FilteredWeek(replace(onward, last_day=LastDay(joined.last_day, formed[-1].series)), days, reading)


@task
def handover_of(_context: TaskContext, filtered: FilteredWeek) -> Handover:
    return filtered.handover


def _names_before(day: int, earlier: dict[str, str], grids: list[Grid]) -> dict[str, str]:
    names = ClockNames(earlier)
    for grid in grids:
        if grid.epochs[0] < day * DAY:
            names.resolve(grid.names)
    return names.clock_of
