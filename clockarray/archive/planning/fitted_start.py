"""`start="fit"` in an archive: the first weeks are read once more, before the filter can begin."""

import dataclasses

import numpy as np

from clockarray.archive.folder.journal import week_of
from clockarray.archive.request import Request
from clockarray.archive.weeks.read import Order, read_files
from clockarray.archive.weeks.stitch import nanoseconds
from clockarray.archive.weeks.task import Job, unwrapped
from clockarray.io.rinex.grid import Grid
from clockarray.io.rinex.join import join_grids
from clockarray.model.selection import DAY
from clockarray.timescale.start import FIT_DAYS, fitted


def with_fitted_start(request: Request, job: Job, orders: list[Order]) -> Request:
    """Recorded values hold for as long as the archive begins on the same day."""
    began = request.fitted_day
    grids: list[Grid] = []
    first = None
    for order in orders:
        if first is not None and (first == began or order.first_day >= first + FIT_DAYS):
            break
        reading = unwrapped(read_files(job, order))
        grids += reading.grids
        first = min((int(grid.epochs[0]) // DAY for grid in grids), default=None)
        if reading.bad and (first is None or (first != began and reading.bad_day < first + FIT_DAYS)):
            raise reading.bad  # a fit to the days before it would be recorded for good
    if first is None or first == began:
        return request
    ds = join_grids(grids, job.step)
    ds = ds.isel(epoch=slice(np.searchsorted(nanoseconds(ds), (first + FIT_DAYS) * DAY)))
    ds = request.standards.added(ds, week_of(first)) if request.standards else ds
    return dataclasses.replace(request, recipe=fitted(ds, request.recipe, request.c0), fitted_day=first)
