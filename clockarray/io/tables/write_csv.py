"""CSV out: SI values to their last digit, ISO times, and text that a spreadsheet will not take for a formula."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.io.files.atomic import atomic_path
from clockarray.io.files.text import PathLike
from clockarray.model import schema

ROWS_AT_ONCE = 500_000

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_csv(table: xr.Dataset | pd.DataFrame, path: PathLike) -> Path:
    """A Dataset gives a row for each combination of its dimensions; a clock Dataset, for each phase that it has."""
    frames = _frames(table) if isinstance(table, xr.Dataset) else [_with_index(table)]
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        for index, frame in enumerate(frames):
            safe = pd.DataFrame({place: _column(column) for place, (_, column) in enumerate(frame.items())})
            header = [str(_as_text(name)) for name in frame.columns]
            safe.to_csv(file, index=False, header=header if index == 0 else False, lineterminator="\n")
    return Path(path)


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index(drop=all(name is None for name in frame.index.names))


def _frames(ds: xr.Dataset) -> Iterator[pd.DataFrame]:
    ds = ds.drop_dims(schema.STATE_DIM, errors="ignore").drop_vars(schema.STATE, errors="ignore")
    if not ds.dims:
        yield pd.DataFrame({name: [variable.values[()]] for name, variable in ds.variables.items()})
    elif "phase" in ds and set(ds.dims) == set(schema.DIMS) == set(ds["phase"].dims):
        ds = ds.drop_vars([name for name in ds.coords if name not in (*schema.DIMS, "kind")])
        epochs = math.ceil(ROWS_AT_ONCE / max(ds.sizes["clock"], 1))
        for first in range(0, max(ds.sizes["epoch"], 1), epochs):
            frame = ds.isel(epoch=slice(first, first + epochs)).compute().to_dataframe(["epoch", "clock"])
            yield frame[frame["phase"].notna()].reset_index()
    else:
        widest = max(ds.variables.values(), key=lambda variable: variable.ndim)
        yield ds.compute().to_dataframe(list(dict.fromkeys([*widest.dims, *ds.dims]))).reset_index()


def _column(column: "pd.Series[Any]") -> Any:
    if column.dtype.kind in "fiub":
        return column.array
    codes, distinct = pd.factorize(column)  # names and times repeat, so each is converted once
    if column.dtype.kind == "M":
        text = [pd.Timestamp(time).isoformat() for time in distinct]
    else:
        text = [_as_text(value) for value in distinct]
    return np.array([*text, ""], object)[codes]


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
