"""`open_clocks`: from paths to one clock Dataset."""

import functools
import warnings
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from clockarray.archive.folder.dataset import read_archive
from clockarray.archive.folder.journal import Journal
from clockarray.io.finding import JOURNAL, Inputs, is_netcdf, list_files
from clockarray.io.netcdf.join import Part, join_parts, selected
from clockarray.io.netcdf.read import read_clock_netcdf
from clockarray.io.rinex.join import join_grids
from clockarray.io.rinex.products import ProductFile, choose, identify, series_name
from clockarray.io.rinex.read_many import OnBad, OnProgress, attempt, read_grids, sift
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError, ClockarrayWarning, FileFormatError
from clockarray.model.selection import Date, Interval, Selection, off_grid_note

MAX_WARNINGS = 20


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

    RINEX is read at once, in parallel; NetCDF and the folder of `reprocess` open lazily.

    Parameters
    ----------
    paths : path or list of paths
        Files, glob patterns or folders, in any order.
    interval : str, float or None
        Keep the epochs on this grid: "30s", "5min", or seconds. None or "finest" keeps every epoch.
    clocks : str or list of str, optional
        Names or patterns such as "G*", in either case. "WTZR" and "WTZR00DEU" find each other.
    start, end : date, optional
        The first and last day or epoch, both included: "2018-04-15" or "2018-04-15T12:00".
    product : str, optional
        The product to read where the input holds several for one day, such as "igs" or "igr".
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
        return open_inputs(
            paths, Selection.of(interval, clocks, start, end), product, left_out.append if skip_bad else None
        )
    finally:
        for error in left_out:
            warnings.warn(f"Left out {error}", ClockarrayWarning, stacklevel=2)


def open_inputs(
    inputs: Inputs, selection: Selection, product: str | None, on_bad: OnBad = None, on_progress: OnProgress = None
) -> xr.Dataset:
    """`open_clocks` for callers that follow the work. Without `on_bad`, a bad file raises its error.

    `on_progress` gets the number of RINEX files read and their total.
    """
    found = sift([attempt(functools.partial(_look_at, selection), path) for path in list_files(inputs)], on_bad)
    rinex = [file for file in found if isinstance(file, ProductFile)]
    stored = [part for part in found if isinstance(part, Part)]
    if product is not None and stored:
        stored, rinex = _of_product(stored, rinex, product)
    files = choose([file for file in rinex if file.may_hold(selection)], product)
    grids = read_grids(files, selection, on_bad, on_progress)
    if len(found) == len(files) and not grids:
        raise ClockarrayError("None of the input files could be read.")

    parts, notes = _selected_parts(stored, selection)
    reasons = notes + [note for grid in grids if not grid.epochs.size for note in grid.notes]
    notes += [note for grid in grids for note in grid.notes]
    if usable := [grid for grid in grids if grid.epochs.size]:
        action = f"read {len(usable)} Clock RINEX file{'s' * (len(usable) > 1)}"
        parts.append(Part(usable[0].file.path, schema.with_history(join_grids(usable, selection.step), action)))
    if not any(part.ds.sizes["clock"] for part in parts):
        raise ClockarrayError(" ".join([f"The input holds no clocks{selection.in_words()}.", *reasons[:3]]))
    ds = join_parts(parts)

    if len(notes) > MAX_WARNINGS:
        notes[MAX_WARNINGS:] = [f"{len(notes) - MAX_WARNINGS} more warnings about files are not shown."]
    for note in notes + _notes(ds, selection):
        warnings.warn(note, ClockarrayWarning, stacklevel=3)
    return ds


def _look_at(selection: Selection, path: str) -> ProductFile | Part:
    if Path(path).name == JOURNAL:
        return Part(path, read_archive(Journal.read(Path(path).parent), selection))
    return Part(path, read_clock_netcdf(path)) if is_netcdf(path) else identify(path)


def _of_product(stored: list[Part], rinex: list[ProductFile], product: str) -> tuple[list[Part], list[ProductFile]]:
    series = series_name(product.partition("_")[0])
    chosen = [part for part in stored if series_name(str(part.ds.attrs.get("product"))) == series]
    if not chosen and not rinex:
        held = ", ".join(sorted({str(part.ds.attrs.get("product", "unnamed")) for part in stored}))
        raise ClockarrayError(f"The input holds no product {product!r}, only {held}.")
    return chosen, [file for file in rinex if file.series == series] if chosen else rinex


def _selected_parts(stored: list[Part], selection: Selection) -> tuple[list[Part], list[str]]:
    parts, notes = [], []
    for whole in stored:
        if (part := selected(whole, selection)).epochs.size:
            parts.append(part)
        elif (wanted := whole.epochs[selection.within_dates(whole.epochs)]).size:
            notes.append(f"{whole.path}: {off_grid_note(int(wanted[0]), selection)}")
    return parts, notes


def _notes(ds: xr.Dataset, selection: Selection) -> list[str]:
    notes = []
    if selection.patterns and (missing := selection.unmatched(ds["clock"].values.astype(str).tolist())):
        notes.append(f"The input holds no clock named {', '.join(missing)}.")
    if ", " in str(ds.attrs.get("product")) and "ensemble_method" not in ds.attrs:
        notes.append(f"The days are from different products ({ds.attrs['product']}), whose references may differ.")
    return notes
