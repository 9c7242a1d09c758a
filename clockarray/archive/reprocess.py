"""`reprocess`: the timescale of years of files, on a Dask cluster and in bounded memory."""

import warnings
from collections.abc import Iterable

import xarray as xr

from clockarray.archive.cluster import refuse_unguarded_script
from clockarray.archive.request import Request
from clockarray.archive.update import update
from clockarray.errors import ClockarrayWarning
from clockarray.io.archive.lazy import read_archive
from clockarray.io.inputs import Inputs
from clockarray.io.metadata.add import Source
from clockarray.io.selection import Date, Interval, Selection
from clockarray.io.text import PathLike
from clockarray.timescale.recipe import SteerTo
from clockarray.timescale.settings import Settings


def reprocess(
    paths: Inputs,
    folder: PathLike,
    *,
    method: str = "igs",
    members: Iterable[str] | None = None,
    settings: Settings | None = None,
    steer_to: SteerTo = "GPS",
    groups: Iterable[Iterable[str]] | None = None,
    metadata: Source | list[Source] | None = None,
    interval: Interval = "5min",
    clocks: str | Iterable[str] | None = None,
    start: Date = None,
    end: Date = None,
    product: str | None = None,
    skip_bad: bool = False,
    rinex: bool = False,
    report: bool = True,
    start_over: bool = False,
    replace: bool = False,
    remove: Date | Iterable[Date] = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Form the timescale of any number of Clock RINEX files into a folder, or bring that folder up to date.

    The numbers are those of ``open_clocks(paths).igs.ensemble()``. Run again, it adds new days, and goes back only as
    far as a changed or late file. It can be killed at any moment. The work runs on the current Dask `Client`;
    without one it starts worker processes, so a script must call it under ``if __name__ == "__main__":``.

    `method`, `members`, `settings`, `steer_to` and `groups` are as for :func:`ensemble`; `paths`, `interval`,
    `clocks`, `start`, `end`, `product` and `skip_bad` as for :func:`open_clocks`.

    :param metadata: a source for :func:`add_metadata`, or a list of them. Each week takes what holds for most of it.
    :param rinex: also write the realigned clocks as Clock RINEX.
    :param report: write ``report.html``, on the last 14 days.
    :param start_over: replace the archive in the folder. Without it, changed settings are refused.
    :param workers: start this many worker processes, even if there is a client. By default, one for each core.
    :param progress: show a bar on a terminal, and otherwise a line every ten seconds, on standard error.
    :returns: the whole archive, lazily, as ``open_clocks(folder, interval=None)`` gives it.
    """
    refuse_unguarded_script()
    request = Request.of(
        paths,
        folder,
        Selection.of(interval, clocks, start, end),
        product,
        {"method": method, "members": members, "settings": settings, "steer_to": steer_to, "groups": groups},
        metadata,
        skip_bad=skip_bad,
        rinex=rinex,
        report=report,
        start_over=start_over,
        replace=replace,
        remove=remove,
        workers=workers,
        progress=progress,
    )
    outcome = update(request)
    for error in outcome.left_out:
        warnings.warn(f"Left out {error}", ClockarrayWarning, stacklevel=2)
    return read_archive(outcome.journal)
