"""`open_clocks`: from paths to one clock Dataset."""

import functools
import uuid
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import xarray as xr

from clockarray import schema
from clockarray.errors import ClockarrayError, ClockarrayWarning, FileFormatError
from clockarray.io.inputs import Inputs, is_netcdf, list_files
from clockarray.io.join import extent, join_grids
from clockarray.io.products import ProductFile, choose, identify
from clockarray.io.rinex.grid import Grid, read_grid
from clockarray.io.selection import Date, Interval, Selection, grid_refusal

FILES_AT_ONCE = 32  # between two checks of the grid's size

OnBad = Callable[[FileFormatError], None] | None
OnProgress = Callable[[int, int], None] | None
_Result = TypeVar("_Result")


def open_clocks(
    paths: Inputs,
    *,
    interval: Interval = "5min",
    clocks: str | Iterable[str] | None = None,
    start: Date = None,
    end: Date = None,
    product: str | None = None,
    skip_bad: bool = False,
) -> xr.Dataset:
    """Read Clock RINEX or clockarray's NetCDF into one Dataset on `(clock, epoch)`, with the clocks sorted by name.

    RINEX is read at once, in parallel; NetCDF opens lazily.

    Parameters
    ----------
    paths
        A file, a glob pattern or a folder, or a list of them, in any order.
    interval
        Keep the epochs on this grid: "30s", "5min", or seconds. None or "finest" keeps every epoch.
    clocks
        Names or patterns such as "G*", in either case. "WTZR" and "WTZR00DEU" find each other.
    start, end
        The first and last day or epoch, both included: "2018-04-15" or "2018-04-15T12:00".
    product
        The product to read where the input holds several for one day, such as "igs" or "igr".
    skip_bad
        Warn of each unreadable file and go on without it, instead of raising `FileFormatError`.
    """

    def warn(error: FileFormatError) -> None:
        _warn(f"Left out {error}")

    return open_inputs(paths, Selection.of(interval, clocks, start, end), product, warn if skip_bad else None)


def open_inputs(
    inputs: Inputs, selection: Selection, product: str | None, on_bad: OnBad = None, on_progress: OnProgress = None
) -> xr.Dataset:
    """`open_clocks` for callers that follow the work. Without `on_bad`, a bad file raises its error.

    `on_progress` gets the number of RINEX files read and their total.
    """
    paths = list_files(inputs)
    found = _sift([attempt(_identify_rinex, path) for path in paths], on_bad)
    files = choose([file for file in found if isinstance(file, ProductFile) and file.may_hold(selection)], product)
    grids = _read_grids(files, selection, on_bad, on_progress)
    usable = [grid for grid in grids if grid.epochs.size]
    if not any(grid.names for grid in usable):
        raise _nothing_found(grids, selection, any_readable=bool(grids) or len(found) > len(files))
    ds = join_grids(usable, selection.step)
    for note in [note for grid in grids for note in grid.notes] + _notes(ds, selection):
        _warn(note)
    return schema.with_history(ds, f"read {len(usable)} Clock RINEX file{'s' * (len(usable) > 1)}")


def attempt(read: Callable[..., _Result], file: str | ProductFile, *arguments: Any) -> _Result | FileFormatError:
    """`read(file, *arguments)`, or the error of a bad file, returned so that it stops no other file's task."""
    try:
        return read(file, *arguments)
    except FileFormatError as error:
        return FileFormatError(error.path, error.line, error.cause)  # without the traceback, which holds the text
    except OSError as error:
        path = file if isinstance(file, str) else file.path
        return FileFormatError(path, None, f"it cannot be read ({error.strerror or error}).")


def _identify_rinex(path: str) -> ProductFile | str:
    return path if is_netcdf(path) else identify(path)


def _sift(results: Iterable[_Result | FileFormatError], on_bad: OnBad) -> list[_Result]:
    good = []
    for result in results:
        if not isinstance(result, FileFormatError):
            good.append(result)
        elif on_bad is None:
            raise result
        else:
            on_bad(result)
    return good


def _read_grids(
    files: Sequence[ProductFile], selection: Selection, on_bad: OnBad, on_progress: OnProgress
) -> list[Grid]:
    grids: list[Grid] = []
    for done in range(0, len(files), FILES_AT_ONCE):
        if usable := [grid for grid in grids if grid.epochs.size]:
            if refusal := grid_refusal(max(len(grid.names) for grid in usable), *extent(usable, selection.step)):
                raise ClockarrayError(refusal)
        batch = files[done : done + FILES_AT_ONCE]
        grids += _sift(_read_in_parallel(batch, selection), on_bad)
        if on_progress:
            on_progress(done + len(batch), len(files))
    return grids


def _read_in_parallel(files: Sequence[ProductFile], selection: Selection) -> Sequence[Grid | FileFormatError]:
    if len(files) == 1:
        return [attempt(read_grid, files[0], selection)]
    from dask.base import compute
    from dask.delayed import delayed

    tasks = [
        delayed(functools.partial(attempt, read_grid, file, selection), name=f"read-{uuid.uuid4().hex}")()
        for file in files
    ]
    return list(compute(*tasks))


def _nothing_found(grids: list[Grid], selection: Selection, any_readable: bool) -> ClockarrayError:
    if not any_readable:
        return ClockarrayError("None of the input files could be read.")
    asked = []
    if selection.patterns:
        asked.append(f" named {', '.join(selection.patterns)}")
    if (selection.start, selection.end) != (Selection.start, Selection.end):
        asked.append(" between the chosen dates")
    notes = [note for grid in grids if not grid.epochs.size for note in grid.notes]
    return ClockarrayError(" ".join([f"The input holds no clocks{''.join(asked)}.", *notes[:3]]))


def _notes(ds: xr.Dataset, selection: Selection) -> list[str]:
    notes = []
    if missing := selection.unmatched(ds["clock"].values.tolist()):
        notes.append(f"The input holds no clock named {', '.join(missing)}.")
    if ", " in ds.attrs.get("product", ""):
        notes.append(f"The days are from different products ({ds.attrs['product']}), whose references may differ.")
    return notes


def _warn(message: str) -> None:
    warnings.warn(message, ClockarrayWarning, stacklevel=4)
