"""`reprocess`: the timescale of years of files, on a Dask cluster and in bounded memory."""

import warnings
from collections.abc import Iterable
from typing import Any, Literal, get_args

import xarray as xr

from clockarray.archive.arguments import Arguments
from clockarray.archive.folder.dataset import read_archive
from clockarray.archive.update import update
from clockarray.archive.weeks.workers import refuse_unguarded_script
from clockarray.io.files.text import PathLike
from clockarray.io.finding import Inputs
from clockarray.io.stations.add_metadata import Source
from clockarray.model.errors import ClockarrayError, ClockarrayWarning
from clockarray.model.selection import Date, Interval, Selection
from clockarray.timescale.arguments import SteerTo
from clockarray.timescale.core.settings import MethodName, Settings, Start


class _NotGiven(str):
    """A default that can be told from the same value given by the caller."""


_FIVE_MINUTES = _NotGiven("5min")


def reprocess(
    paths: Inputs,
    folder: PathLike,
    *,
    method: MethodName = "igs",
    members: Iterable[str] | None = None,
    settings: Settings | None = None,
    steer_to: SteerTo = "GPS",
    groups: Iterable[Iterable[str]] | None = None,
    metadata: Source | list[Source] | None = None,
    interval: Interval = _FIVE_MINUTES,
    clocks: str | Iterable[str] | None = None,
    start: Date | list[Date] = None,
    end: Date = None,
    product: str | None = None,
    skip_bad: bool = False,
    rinex: bool = False,
    rinex_version: Literal["3.00", "3.04"] | None = None,
    report: bool = True,
    start_over: bool = False,
    replace: bool = False,
    remove: Date | Iterable[Date] = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Form the timescale of any number of Clock RINEX or SP3 files into a folder, or bring that up to date.

    The numbers are those of ``open_clocks(paths).igs.ensemble()``. Run again, it adds new days, and goes back only as
    far as a changed or late file. It can be killed at any moment. The work runs on the current Dask `Client`.
    Without one it may start worker processes, so a script must call it under ``if __name__ == "__main__":``.

    Parameters
    ----------
    paths, interval, clocks, end, product, skip_bad
        As for `open_clocks`. The interval must divide a day, and be at most an hour.
    folder : path
        The archive.
    method, members, settings, steer_to, groups
        As for `ensemble`.
    metadata
        A source for `add_metadata`, or a list of them. Each week takes what holds for most of it.
    start : date, "fit" or "first-day", or a list of a date and one of these
        A date is the first to read, as for `open_clocks`. "fit" and "first-day" say how the scale starts, as for
        `ensemble`. The archive records a fitted start, and later runs go on with it.
    rinex : bool
        Also write the realigned clocks as Clock RINEX: at every epoch of the input, unless `interval` is given.
    rinex_version : {"3.00", "3.04"}, optional
        As for `to_rinex`. The archive remembers it.
    report : bool
        Write ``report.html``, on the last 14 days.
    start_over : bool
        Replace the archive in the folder. Without it, changed settings are refused.
    replace : bool
        Take the input even where it is of a lesser product than the archive holds, is shorter, or has been removed.
    remove : date or list of dates, optional
        Days to take out of the archive: "2018-04-17", "2018-04" or "2018-04-17/2018-04-19". `paths` may then be empty.
    workers : int, optional
        Work on this many cores of this machine, even if there is a client. By default, on all.
    progress : bool
        Show a bar on a terminal, and otherwise a line every ten seconds, on standard error.

    Returns
    -------
    xarray.Dataset
        The whole archive, lazily, as ``open_clocks(folder, interval=None)`` gives it.

    Warns
    -----
    ClockarrayWarning
        If the scale should not be trusted on the days that this run formed, and of files that it did not take.

    See Also
    --------
    ensemble : The same timescale, in memory.
    download : Fetches the IGS products.

    Examples
    --------
    >>> *files, newest = ca.to_rinex(ca.simulate(days=3, network={"maser": 4}), "products")
    >>> ca.reprocess(files, "archive", report=False, progress=False).sizes["epoch"]
    576
    >>> ca.reprocess(newest, "archive", report=False, progress=False).sizes["epoch"]
    864
    """
    refuse_unguarded_script()
    first_date, scale_start = _both_starts(start)
    arguments = Arguments.of(
        paths,
        folder,
        Selection.of(interval, clocks, first_date, end),
        product,
        {
            "method": method,
            "members": members,
            "settings": settings,
            "steer_to": steer_to,
            "groups": groups,
            "start": scale_start,
        },
        metadata,
        skip_bad=skip_bad,
        rinex=rinex,
        rinex_version=rinex_version,
        every_epoch=isinstance(interval, _NotGiven),
        report=report,
        start_over=start_over,
        replace=replace,
        remove=remove,
        workers=workers,
        progress=progress,
    )
    outcome = update(arguments)
    for error in outcome.left_out:
        warnings.warn(f"Left out {error}", ClockarrayWarning, stacklevel=2)
    return read_archive(outcome.journal)


def _both_starts(start: Any) -> tuple[Date, Start | None]:
    dates: list[Date] = []
    ways: list[Start] = []
    for each in start if isinstance(start, list | tuple) else [start]:
        (ways if isinstance(each, str) and each in get_args(Start) else dates).append(each)
    if dates[1:] or ways[1:]:
        raise ClockarrayError(f"`start` takes at most one date, and one of 'fit' and 'first-day', not {start!r}.")
    return next(iter(dates), None), next(iter(ways), None)
