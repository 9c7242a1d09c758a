"""A week's files as whole days of input for the ensemble, with all of the filter's work that needs no state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import xarray as xr

from clockarray.archive.folder.checkpoint import Labels
from clockarray.archive.folder.stitch import is_known, nanoseconds, stitch, whole_days, without_absent_clocks
from clockarray.archive.weeks.task import TaskContext
from clockarray.io.rinex.grid import Grid
from clockarray.io.rinex.join import join_grids
from clockarray.model.names import ClockNames
from clockarray.model.selection import DAY
from clockarray.timescale.conversion import to_block
from clockarray.timescale.core.arrays import Roster
from clockarray.timescale.core.many_days import ReadyDay, ready_days
from clockarray.timescale.methods import METHODS


class _NotedNames(ClockNames):
    def __init__(self, clock_of: Mapping[str, str]) -> None:
        super().__init__(clock_of)
        self.answers: list[tuple[Sequence[str], list[str]]] = []

    def resolve(self, names: Sequence[str]) -> list[str]:
        self.answers.append((names, clocks := super().resolve(names)))
        return clocks


@dataclass(frozen=True)
class JoinedWeek:
    ds: xr.Dataset
    roster: Roster
    days: list[ReadyDay]  # without C0
    last_day: xr.Dataset  # what jumps need of it
    labels: Labels
    span: tuple[int, int]  # the input's first and last epoch
    naming: list[tuple[Sequence[str], list[str]]]  # each file's names, and the clocks that they were taken for

    def names_after(self, before: Mapping[str, str]) -> dict[str, str] | None:
        """The clock of each name at the week's end. None if the names `before` it make other clocks of its files."""
        names = ClockNames(before)
        return names.clock_of if all(names.resolve(own) == clocks for own, clocks in self.naming) else None


def within(grids: list[Grid], epochs: range) -> list[Grid]:
    """Those that give to these epochs, in the order of time."""
    giving = (grid for grid in grids if epochs and grid.epochs[0] < epochs.stop and grid.epochs[-1] >= epochs.start)
    return sorted(giving, key=lambda grid: (grid.epochs[0], grid.file.path))


def join_week(
    context: TaskContext, week: int, grids: list[Grid], epochs: range, names: Mapping[str, str]
) -> JoinedWeek:
    """`names` gives the clock of each name before the week."""
    joined = join_grids(grids, context.step, noted := _NotedNames(names))
    ends = nanoseconds(joined)[[0, -1]].tolist()
    first, last = max(ends[0], epochs[0]), min(ends[1], epochs[-1])
    times = whole_days(first // DAY, last // DAY + 1, context.step)
    ds = without_absent_clocks(joined if [times[0], times[-1]] == ends else stitch([joined], "epoch", times))
    if context.standards:
        ds = context.standards.added(ds, week)
    block, recipe = to_block(ds, context.recipe), context.recipe
    days = list(ready_days(block, recipe, METHODS[recipe.method]))
    last_day = ds[["phase", "sigma"]].reset_coords(drop=True).isel(epoch=slice(-recipe.epochs_per_day, None))
    return JoinedWeek(ds, block.roster, days, last_day.copy(deep=True), _labels(ds), (first, last), noted.answers)


def _labels(ds: xr.Dataset) -> Labels:
    labels, clocks = {}, ds["clock"].values
    for name, variable in ds.coords.variables.items():
        if variable.dims == ("clock",) and name != "clock":
            known = is_known(variable.values)
            values = dict(zip(clocks[known].tolist(), variable.values[known].tolist(), strict=True))
            labels[str(name)] = {"attrs": dict(variable.attrs), "values": values}
    return labels
