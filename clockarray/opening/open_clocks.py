"""`open_clocks`: from paths to one clock Dataset."""

import functools
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from clockarray.archive.folder.dataset import read_archive
from clockarray.archive.folder.journal import Journal
from clockarray.io.bipm.circular_t import NO_SECTION_1, Table, join_tables, read_circular_t
from clockarray.io.finding import Inputs, format_of, is_netcdf, list_files
from clockarray.io.netcdf.join import Part, join_parts, selected
from clockarray.io.netcdf.read import read_clock_netcdf
from clockarray.io.rinex.join import join_grids, step_of
from clockarray.io.rinex.products import ProductFile, choose, from_name, identify, series_name
from clockarray.io.rinex.read_many import OnBad, OnProgress, attempt, read_grids, sift
from clockarray.io.tables.options import TableOptions
from clockarray.io.tables.read_table import read_tables
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError, ClockarrayWarning, FileFormatError
from clockarray.model.reference import PREDICTED_FROM
from clockarray.model.selection import DEFAULT_INTERVAL, Date, Interval, Selection, as_slice, off_grid_note, spacing_of

MAX_WARNINGS = 20


def open_clocks(
    paths: Inputs,
    *,
    interval: Interval = DEFAULT_INTERVAL,
    clocks: str | Iterable[str] | None = None,
    start: Date = None,
    end: Date = None,
    product: str | None = None,
    predicted: bool = False,
    skip_bad: bool = False,
) -> xr.Dataset:
    """Read clock files into one Dataset on `(clock, epoch)`, with the clocks sorted by name.

    The format is told by content: Clock RINEX, SP3, the BIPM's Circular T, clockarray's NetCDF, or a table
    that states its units. Text is read at once; NetCDF and the folder of `reprocess` open lazily. Circular T gives
    UTC(k) - UTC of each laboratory.

    Parameters
    ----------
    paths : path or list of paths
        Files, glob patterns or folders, in any order.
    interval : str, float or None
        Keep the epochs on this grid: "30s", "5min", or seconds. None or "finest" keeps every epoch.
        SP3, Circular T and tables keep their own interval where that is longer.
    clocks : str or list of str, optional
        Names or patterns such as "G*", in either case. "WTZR" and "WTZR00DEU" find each other.
    start, end : date, optional
        The first and last day or epoch, both included: "2018-04-15" or "2018-04-15T12:00".
    product : str, optional
        The product to read where the input holds several for one day, such as "igs" or "igr".
    predicted : bool
        Read the predicted clocks of SP3 files instead of the observed ones. Where ultra-rapids overlap, the later
        file stands in both cases.
    skip_bad : bool
        Warn of each unreadable file and go on without it, instead of raising `FileFormatError`.

    Returns
    -------
    xarray.Dataset
        `phase` (each clock less the attribute `reference`) and its formal error `sigma`, in seconds.

    Raises
    ------
    FileFormatError
        If a file is damaged or of an unknown format.
    ClockarrayError
        If the selection finds nothing, or the files cannot be joined.

    See Also
    --------
    read_table : Reads a table whose columns or units need explaining.
    read_rinex : One file's header and records, as they are written.
    reprocess : Forms the timescale of more files than fit in memory.

    Examples
    --------
    >>> paths = ca.to_rinex(ca.simulate(days=2, network={"maser": 3}), "rinex")
    >>> dict(ca.open_clocks("rinex", interval="1h").sizes)
    {'clock': 3, 'epoch': 48}
    """
    left_out: list[FileFormatError] = []
    try:
        selection = Selection.of(interval, clocks, start, end)
        table = TableOptions(interval=None if interval is DEFAULT_INTERVAL else interval or "finest")
        on_bad = left_out.append if skip_bad else None
        return open_inputs(paths, selection, product, on_bad, predicted=predicted, table=table)
    finally:
        for error in left_out:
            warnings.warn(f"Left out {error}", ClockarrayWarning, stacklevel=2)


def open_inputs(
    inputs: Inputs,
    selection: Selection,
    product: str | None,
    on_bad: OnBad = None,
    on_progress: OnProgress = None,
    *,
    predicted: bool = False,
    table: TableOptions | None = None,
) -> xr.Dataset:
    """`open_clocks` for callers that follow the work. Without `on_bad`, a bad file raises its error.

    `on_progress` gets the number of RINEX and SP3 files read and their total.
    """
    selection = replace(selection, predicted=predicted or selection.predicted)
    found = sift([attempt(functools.partial(_look_at, selection), path) for path in list_files(inputs)], on_bad)
    if tables := [each for each in found if isinstance(each, str)]:
        if not (found := [each for each in found if not isinstance(each, str)]):
            _keep_predictions_apart({False: tables[0]}, selection)
            return read_tables(tables, table, selection, on_bad)
        other = next(each.path for each in found if not isinstance(each, str))
        cause = f"it is a table, which cannot be joined with {other}, as its reference may be another. Open it apart."
        sift([FileFormatError(path, None, cause) for path in tables], on_bad)
    files = [file for file in found if isinstance(file, ProductFile)]
    stored = [part for part in found if isinstance(part, Part)]
    circulars, notes = _circular_t([each for each in found if isinstance(each, _Circular)], on_bad)
    stored += circulars
    if product is not None and stored:
        stored, files = _of_product(stored, files, product)
    files = choose([file for file in files if file.may_hold(selection)], product)
    grids = read_grids(files, selection, on_bad, on_progress)
    if len(found) == len(files) and not grids:
        raise ClockarrayError("None of the input files could be read.")

    parts, off_grid = _selected_parts(stored, selection)
    notes += off_grid
    reasons = notes + [note for grid in grids if not grid.epochs.size for note in grid.notes]
    notes += [note for grid in grids for note in grid.notes]
    usable = [grid for grid in grids if grid.epochs.size]
    marks = [(part.path, part.ds.attrs) for part in parts] + [(grid.file.path, grid.attrs) for grid in usable]
    _keep_predictions_apart({PREDICTED_FROM in attrs: path for path, attrs in marks}, selection)
    if usable:
        formats = " and ".join(sorted({"SP3" if grid.file.is_sp3 else "Clock RINEX" for grid in usable}))
        action = f"read {len(usable)} {formats} file{'s' * (len(usable) > 1)}"
        joined = join_grids(usable, step_of(usable, selection))
        parts.append(Part(usable[0].file.path, schema.with_history(joined, action)))
    if not any(part.ds.sizes["clock"] for part in parts):
        raise ClockarrayError(" ".join([f"The input holds no clocks{selection.in_words()}.", *reasons[:3]]))
    ds = join_parts(parts)

    if len(notes) > MAX_WARNINGS:
        notes[MAX_WARNINGS:] = [f"{len(notes) - MAX_WARNINGS} more warnings about files are not shown."]
    for note in notes + _notes(ds, selection):
        warnings.warn(note, ClockarrayWarning, stacklevel=3)
    return ds


class _Circular(NamedTuple):
    path: str
    tables: list[Table]


def _look_at(selection: Selection, path: str) -> ProductFile | Part | _Circular | str:
    """A table gives only its path, since all tables are read together."""
    if (file := from_name(path)) and not is_netcdf(path):  # so that a day that is not wanted is not unpacked
        return file
    match format_of(path):
        case "archive":
            return Part(path, read_archive(Journal.read(Path(path).parent), selection))
        case "netcdf":
            return Part(path, read_clock_netcdf(path))
        case "circular_t":
            return _Circular(path, read_circular_t(path))
        case "table":
            return path
    return identify(path)


def _circular_t(files: list[_Circular], on_bad: OnBad) -> tuple[list[Part], list[str]]:
    """All issues as one part, and what to warn of."""
    notes = [f"{file.path}: {NO_SECTION_1}" for file in files if not file.tables]
    if not (tables := [table for file in files for table in file.tables]):
        sift([FileFormatError(file.path, None, NO_SECTION_1) for file in files], on_bad)
        return [], []
    ds, conflicts = join_tables(tables)
    return [Part(tables[0].path, schema.with_history(ds, "read section 1 of Circular T"))], notes + conflicts


def _keep_predictions_apart(path_if_predicted: dict[bool, str], selection: Selection) -> None:
    if (observed := path_if_predicted.get(False)) and selection.predicted:
        raise ClockarrayError(f"{observed} holds no predicted clocks. Leave out --predicted (from Python, predicted=).")
    if observed and (predicted := path_if_predicted.get(True)):
        raise ClockarrayError(f"{predicted} holds predicted clocks and {observed} observed ones. Open them apart.")


def _of_product(stored: list[Part], files: list[ProductFile], product: str) -> tuple[list[Part], list[ProductFile]]:
    series = series_name(product.partition("_")[0])
    chosen = [part for part in stored if series_name(str(part.ds.attrs.get("product"))) == series]
    if not chosen and not files:
        held = ", ".join(sorted({str(part.ds.attrs.get("product", "unnamed")) for part in stored}))
        raise ClockarrayError(f"The input holds no product {product!r}, only {held}.")
    return chosen, [file for file in files if file.series == series] if chosen else files


def _selected_parts(stored: list[Part], selection: Selection) -> tuple[list[Part], list[str]]:
    parts, notes = [], []
    for whole in stored:
        own, wanted = whole, selection
        if whole.ds.attrs.get("solutions") == schema.CONTINUOUS["solutions"]:
            on_grid = np.flatnonzero(selection.on_own_grid(whole.epochs, spacing_of(np.sort(whole.epochs))))
            own, wanted = whole._replace(ds=whole.ds.isel(epoch=as_slice(on_grid))), replace(selection, step=None)
        if (part := selected(own, wanted)).epochs.size:
            parts.append(part)
        elif (within := whole.epochs[selection.within_dates(whole.epochs)]).size:
            notes.append(f"{whole.path}: {off_grid_note(int(within[0]), selection)}")
    return parts, notes


def _notes(ds: xr.Dataset, selection: Selection) -> list[str]:
    notes = []
    if selection.patterns and (missing := selection.unmatched(ds["clock"].values.astype(str).tolist())):
        notes.append(f"The input holds no clock named {', '.join(missing)}.")
    if ", " in str(ds.attrs.get("product")) and "ensemble_method" not in ds.attrs:
        notes.append(f"The days are from different products ({ds.attrs['product']}), whose references may differ.")
    return notes
