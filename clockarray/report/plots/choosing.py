"""Which results a plot takes, and which of their clocks it shows."""

import numbers
from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.model import schema
from clockarray.model.choosing import Names, named
from clockarray.model.errors import ClockarrayError
from clockarray.report.summary import is_formed

Clocks = Names | int | None


def require(ds: xr.Dataset, plot: str, variables: Iterable[str], call: str) -> None:
    """Raise `ClockarrayError`, naming the `call` that makes the right result, unless `ds` has these variables."""
    if not isinstance(ds, xr.Dataset) or not set(variables) <= set(ds.variables):
        raise ClockarrayError(f"plot.{plot} cannot draw {_in_words(ds)}. Call it on the result of {call}.")


def _in_words(ds: object) -> str:
    if not isinstance(ds, xr.Dataset):
        return f"a {type(ds).__name__}"
    if "result" in ds.attrs:
        return f"this result of {ds.attrs['result']}"
    if "phase" in ds:
        return "this result of ensemble" if "scale" in ds else "clocks as they were read"
    return "this Dataset"


def clock_dataset(ds: xr.Dataset, plot: str, *from_ensemble: str) -> xr.Dataset:
    """The checked clocks, which must also have the named variables of an ensemble."""
    require(ds, plot, ["phase", *from_ensemble], "ds.igs.ensemble()" if from_ensemble else "open_clocks or ensemble")
    ds = schema.checked(ds).drop_vars(schema.STATE, errors="ignore")
    if not ds["phase"].size:
        raise ClockarrayError(f"plot.{plot} has nothing to draw: the Dataset is empty.")
    return ds


def with_dimension(ds: xr.Dataset, dim: str) -> xr.Dataset:
    """Undo the loss of a dimension by `ds.sel(clock="WSRT")`."""
    return ds.expand_dims(dim) if dim in ds.coords and dim not in ds.dims else ds


def mean_weights(ds: xr.Dataset) -> "pd.Series[float]":
    """Each clock's mean weight over the epochs at which the scale was formed."""
    weight = ds["weight"].reset_coords(drop=True)
    sums = xr.Dataset({"weight": weight.sum("epoch"), "epochs": is_formed(ds).sum()}).compute()
    return sums["weight"].to_series() / max(int(sums["epochs"]), 1)


def chosen(ranked: pd.Index, clocks: Clocks, default: int | None = None) -> list[str]:
    """Of the `ranked` names, those that `clocks` names, or as many of the first as it counts."""
    if clocks is None:
        return list(ranked[:default])
    if isinstance(clocks, numbers.Integral):
        names = list(ranked[: max(int(clocks), 0)])
    elif isinstance(clocks, Iterable):
        names = list(ranked[named(xr.DataArray(ranked), clocks, "clocks")])
    else:
        names = []
    if not names:
        raise ClockarrayError(f"`clocks` must be names, patterns or a count from 1, not {clocks!r}.")
    return names


def one_of(ranked: pd.Index, clock: str | None) -> str:
    """The clock of this name, or else the first."""
    names = chosen(ranked, clock, 1)
    if len(names) > 1:
        raise ClockarrayError(f"This plot shows one clock, but {clock!r} means {len(names)}.")
    return names[0]


def largest_first(values: "pd.Series[float]") -> pd.Index:
    return values.index[np.argsort(-values.to_numpy(float), kind="stable")]
