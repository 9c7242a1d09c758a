"""A week's files as whole days of input for the ensemble, with all of the filter's work that needs no state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import xarray as xr

from clockarray.archive.folder.stitch import nanoseconds, stitch, whole_days, without_absent_clocks
from clockarray.archive.weeks.task import TaskContext
from clockarray.io.rinex.grid import Grid
from clockarray.io.rinex.join import join_grids
from clockarray.model.names import ClockNames
from clockarray.model.selection import DAY
from clockarray.timescale.conversion import to_block
from clockarray.timescale.core.arrays import Block
from clockarray.timescale.core.free_scale import FirstLook
from clockarray.timescale.core.many_days import first_looks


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
    block: Block  # the same as arrays, without C0
    looks: dict[int, FirstLook]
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
    block = to_block(ds, context.recipe)
    return JoinedWeek(ds, block, first_looks(block, context.recipe), (first, last), noted.answers)
