"""The realigned Clock RINEX of `run` and `demo`."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import clockarray as ca
from clockarray.cli.reading import leave_out
from clockarray.io.finding import JOURNAL, is_netcdf
from clockarray.io.rinex.products import choose, identify
from clockarray.io.rinex.read_by_day import read_days, with_known_positions
from clockarray.io.rinex.read_many import attempt, sift
from clockarray.io.rinex.write import ENSEMBLE_SERIES, rinex_paths
from clockarray.model.reference import by_date
from clockarray.model.selection import Selection
from clockarray.opening.open_clocks import open_inputs
from clockarray.report import wording


def at_every_epoch(result: xr.Dataset, files: Sequence[str], reading: dict[str, Any]) -> Iterator[xr.Dataset]:
    """The input against the scale, in parts. It is read again only if it may have more epochs than `result`."""
    selection = Selection.of(None, reading["clocks"], reading["start"], reading["end"], reading.get("predicted", False))
    step = Selection.of(reading["interval"]).step or 1
    on_bad = leave_out if reading["skip_bad"] else None
    can_be_read_again = not any(Path(file).is_fifo() for file in files)
    if can_be_read_again and any(_is_stored(file) for file in files):
        yield ca.realign(open_inputs(files, selection, reading["product"], on_bad), result)
    elif not any(day.get("spacing", 0) % step for day in by_date(result.attrs).values()):
        yield result
    elif not can_be_read_again:
        message = "A pipe can be read only once, so the RINEX files have only the scale's epochs. Name the files."
        warnings.warn(message, ca.ClockarrayWarning, stacklevel=1)
        yield result
    else:
        found = [file for file in sift([attempt(identify, file) for file in files], on_bad) if file.may_hold(selection)]
        for ds in read_days(choose(found, reading["product"]), selection, on_bad):
            date = ds["epoch"].values[0].astype("M8[D]")
            scale = result.isel(epoch=slice(*np.searchsorted(result["epoch"].values, [date, date + 1])))
            if scale["scale"].notnull().any():
                yield ca.realign(with_known_positions(ds, result), scale)
            else:
                message = f"The scale has no value on {date}, so that day gets no RINEX file."
                warnings.warn(message, ca.ClockarrayWarning, stacklevel=1)


def _is_stored(file: str) -> bool:
    return attempt(is_netcdf, file) is True or Path(file).name == JOURNAL


def replaced_files(ds: xr.Dataset, folder: Path) -> list[Path]:
    """The files in `folder` that the days of `ds` may replace, at whatever interval they are written."""
    days = {path.stem for path in rinex_paths(ds, folder, product=ENSEMBLE_SERIES)}
    return [path for path in folder.glob("*.clk*") if path.stem in days]


def write_rinex(parts: Iterable[xr.Dataset], folder: Path, version: str | None = None) -> list[Path]:
    """`to_rinex`, with a warning if days of an earlier run remain: a reader of the folder would join them to these."""
    paths = [path for ds in parts for path in ca.to_rinex(ds, folder, version=version)]
    if paths and (earlier := sorted(set(folder.glob(f"{paths[0].name[:3]}*.clk*")) - set(paths))):
        message = f"{folder} also holds files of an earlier run: {wording.listed([path.name for path in earlier], 3)}."
        warnings.warn(message, ca.ClockarrayWarning, stacklevel=1)
    return paths
