"""`start="fit"` in an archive: the first weeks are read once more, before the filter can begin."""

import dataclasses

import numpy as np

from clockarray.archive.arguments import Arguments
from clockarray.archive.folder.journal import week_of
from clockarray.archive.folder.stitch import nanoseconds
from clockarray.archive.weeks.read import WeekToForm, read_week_input
from clockarray.archive.weeks.task import TaskContext
from clockarray.io.rinex.grid import Grid
from clockarray.io.rinex.join import join_grids
from clockarray.model.selection import DAY
from clockarray.timescale.start import FIT_DAYS, fitted


def with_fitted_start(arguments: Arguments, context: TaskContext, to_form: list[WeekToForm]) -> Arguments:
    """Recorded values hold for as long as the archive begins on the same day."""
    began = arguments.fitted_day
    grids: list[Grid] = []
    first = None
    for week in to_form:
        if first is not None and (first == began or week.first_day >= first + FIT_DAYS):
            break
        reading = read_week_input(context, week)
        grids += reading.grids
        first = min((int(grid.epochs[0]) // DAY for grid in grids), default=None)
        if (
            reading.bad
            and reading.bad_day
            and (first is None or (first != began and reading.bad_day < first + FIT_DAYS))
        ):
            raise reading.bad  # a fit to the days before it would be recorded for good
    if first is None or first == began:
        return arguments
    ds = join_grids(grids, context.step)
    ds = ds.isel(epoch=slice(np.searchsorted(nanoseconds(ds), (first + FIT_DAYS) * DAY)))
    ds = arguments.standards.added(ds, week_of(first)) if arguments.standards else ds
    return dataclasses.replace(arguments, recipe=fitted(ds, arguments.recipe, arguments.c0), fitted_day=first)
