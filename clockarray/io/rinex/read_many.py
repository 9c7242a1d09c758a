"""Many files at once, through Dask, with each bad file reported on its own."""

import functools
import sys
import uuid
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from clockarray.io.rinex.grid import Grid, read_grid
from clockarray.io.rinex.join import extent, step_of
from clockarray.io.rinex.products import ProductFile
from clockarray.model.errors import ClockarrayError, FileFormatError
from clockarray.model.selection import Selection, grid_refusal

FILES_AT_ONCE = 32  # between two checks of the grid's size

OnBad = Callable[[FileFormatError], None] | None
OnProgress = Callable[[int, int], None] | None
_Result = TypeVar("_Result")


def attempt(read: Callable[[Any], _Result], file: str | ProductFile) -> _Result | FileFormatError:
    """`read(file)`, or the error of a bad file, returned so that it stops no other file's task."""
    try:
        return read(file)
    except FileFormatError as error:
        return FileFormatError(error.path, error.line, error.cause)  # without the traceback, which holds the text
    except OSError as error:
        path = file if isinstance(file, str) else file.path
        return FileFormatError(path, None, f"it cannot be read ({error.strerror or error}).")


def sift(results: Iterable[_Result | FileFormatError], on_bad: OnBad) -> list[_Result]:
    """The good results. Errors go to `on_bad`; without one, the first is raised."""
    good = []
    for result in results:
        if not isinstance(result, FileFormatError):
            good.append(result)
        elif on_bad is None:
            raise result
        else:
            on_bad(result)
    return good


def read_each(read: Callable[[Any], _Result], files: Sequence[str | ProductFile], on_bad: OnBad) -> list[_Result]:
    """`read` on every file, in parallel."""
    return sift(_in_parallel([functools.partial(attempt, read, file) for file in files]), on_bad)


def read_grids(
    files: Sequence[ProductFile], selection: Selection, on_bad: OnBad, on_progress: OnProgress
) -> list[Grid]:
    """Stops as soon as the files read so far are too much for one grid."""
    grids: list[Grid] = []
    for done in range(0, len(files), FILES_AT_ONCE):
        _check_size([grid for grid in grids if grid.epochs.size], selection)
        batch = files[done : done + FILES_AT_ONCE]
        grids += read_each(functools.partial(read_grid, selection=selection), batch, on_bad)
        if on_progress:
            on_progress(done + len(batch), len(files))
    return grids


def _check_size(grids: list[Grid], selection: Selection) -> None:
    if grids and (
        refusal := grid_refusal(max(len(grid.names) for grid in grids), *extent(grids, step_of(grids, selection)))
    ):
        raise ClockarrayError(refusal)


def _in_parallel(works: Sequence[Callable[[], Any]]) -> Sequence[Any]:
    if len(works) == 1:
        return [works[0]()]
    from dask import config, threaded
    from dask.base import compute
    from dask.delayed import delayed

    # Left to choose, Dask imports `distributed` to look for a client, which takes as long as reading a week.
    scheduler = None if "distributed" in sys.modules or config.get("scheduler", None) else threaded.get
    return list(compute(*(delayed(work, name=f"read-{uuid.uuid4().hex}")() for work in works), scheduler=scheduler))
