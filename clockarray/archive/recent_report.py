"""The report on an archive's last days, whose cost does not grow with the archive."""

import dask
import dask.local
import numpy as np

from clockarray.archive.folder.dataset import read_archive
from clockarray.archive.folder.journal import date_of
from clockarray.archive.folder.store import REPORT, Store
from clockarray.archive.folder.yearly_files import stored_jumps
from clockarray.model.selection import DAY, Selection

DAYS, YEARS_OF_JUMPS = 14, 2


def write_recent_report(store: Store) -> None:
    from clockarray.report.page import write_report

    days = [day for week in store.journal.weeks.values() for day in week.days]
    start = min(day for day in days if day > days[-1] - DAYS) * DAY
    weeks = read_archive(store.journal, Selection(start=start), chunk=-1)  # all clocks of a file in one read
    recent = weeks.sel(epoch=slice(np.datetime64(start, "ns"), None))
    title = "Timescale report" + f" on the last days of an archive that begins on {date_of(days[0])}" * (
        start > days[0] * DAY
    )
    # The data are needed here, not on a cluster. Given a scheduler's name, Dask would import `distributed`.
    with dask.config.set(scheduler=dask.local.get_sync):
        write_report(recent, store.staging / REPORT, jumps=stored_jumps(store, YEARS_OF_JUMPS), title=title)
    store.place([REPORT], reported=True)
