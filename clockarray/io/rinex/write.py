"""`to_rinex`: a Clock RINEX file for each day."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from clockarray.io.files.text import PathLike, read_start
from clockarray.io.rinex.fields import LAST_YEAR
from clockarray.io.rinex.products import GPS_START, file_name, is_series
from clockarray.io.rinex.write_day import DayWriter
from clockarray.io.rinex.write_header import PROGRAM
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Ints
from clockarray.model.selection import DAY, SECOND, spacing_of, time_text

ENSEMBLE_SERIES, OTHER_SERIES = "ens", "clk"
_WRITTEN = ("phase", "sigma", "gps_time", "segment")
_NOTHING_TO_WRITE = "There is nothing to write: `phase` has no values."


def to_rinex(
    ds: xr.Dataset,
    folder: PathLike,
    *,
    version: Literal["3.00", "3.04"] | str | None = None,
    long_names: bool = False,
    gzip: bool = False,
    product: str | None = None,
) -> list[Path]:
    """Write a Clock RINEX file for each day that has data.

    Values have 13 digits. A comment names the attribute `reference`, and `gps_time` becomes the record `AR GPST`
    where it really is GPS time. Each day keeps what is still true of its source's header, such as wide-lane biases.
    A file that clockarray did not write is never replaced.

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks, with `phase` in seconds.
    folder : path
        Where the files go. It is made if need be.
    version : {"3.00", "3.04"}, optional
        By default 3.00, unless a clock's name has more than four characters.
    long_names : bool
        Name the files like ENS0OPSFIN_20181050000_01D_05M_CLK.CLK instead of ens19970.clk. A product that has no
        short name, such as IGS2R03FIN, always gets the long one.
    gzip : bool
        Compress the files.
    product : str, optional
        The three or ten characters that begin each file's name. By default "ens" for a result of `ensemble`,
        otherwise the Dataset's `product`, or "clk" if that is no such code.

    Returns
    -------
    list of pathlib.Path
        The files written, in the order of time.

    See Also
    --------
    realign : Gives every epoch of a 30 s product against a timescale.
    to_netcdf : Also keeps what Clock RINEX has no place for, such as weights.

    Examples
    --------
    >>> clocks = ca.simulate(days=2, network={"maser": 3})
    >>> [path.suffix for path in ca.to_rinex(clocks, "rinex", product="abc")]
    ['.clk', '.clk']
    """
    ds = _writable(ds)
    product = _product(ds, product)
    writer = DayWriter(ds, version, product, gzip)
    days = list(_days(ds, folder, long_names, gzip, product))
    for path, _ in days:
        _refuse_foreign(path)
    spans = [span for _, span in days]
    arrays = [_epochs(ds), *(ds[name].data if name in ds else None for name in _WRITTEN)]
    jobs = zip([path for path, _ in days], *(_by_day(array, spans) for array in arrays), strict=True)
    if any(hasattr(array, "dask") for array in arrays):
        from dask.base import compute
        from dask.delayed import delayed

        write = delayed(writer.write)
        written = compute(*(write(*job) for job in jobs))
    else:
        written = [writer.write(*job) for job in jobs]
    if not any(written):
        raise ClockarrayError(_NOTHING_TO_WRITE)
    return [path for path in written if path]


def to_rinex_file(ds: xr.Dataset, path: PathLike, *, version: str | None = None) -> Path:
    """One file for all epochs of a Dataset that fits in memory, compressed if its name ends in .gz."""
    ds, path = _writable(ds), Path(path).expanduser()
    _refuse_foreign(path)
    writer = DayWriter(ds, version, _product(ds, None), gzip=path.suffix.lower() == ".gz")
    arrays: list[Any] = [ds[name].values if name in ds else None for name in _WRITTEN]
    if not writer.write(path, _epochs(ds), *arrays):
        raise ClockarrayError(_NOTHING_TO_WRITE)
    return path


def rinex_paths(
    ds: xr.Dataset, folder: PathLike, *, long_names: bool = False, gzip: bool = False, product: str | None = None
) -> list[Path]:
    """The paths that `to_rinex` may write, for a caller that checks them first."""
    return [path for path, _ in _days(_writable(ds), folder, long_names, gzip, _product(ds, product))]


def _writable(ds: xr.Dataset) -> xr.Dataset:
    ds = schema.checked(ds)
    if "gps_time" in ds and not ds["gps_time"].ndim:
        ds = ds.assign(gps_time=ds["gps_time"].broadcast_like(ds["epoch"]))
    if not ds.indexes["epoch"].is_monotonic_increasing:
        ds = ds.sortby("epoch")
    years = ds["epoch"].values.astype("M8[Y]")
    epochs = _epochs(ds)
    if not (years <= np.datetime64(str(LAST_YEAR))).all() or (epochs < GPS_START).any():
        raise ClockarrayError(f"Clock RINEX is written for epochs from 1980-01-06 to the year {LAST_YEAR}.")
    if (repeats := np.diff(epochs) == 0).any():
        raise ClockarrayError(f"The epoch {time_text(epochs[np.argmax(repeats)])} repeats, to the microsecond.")
    return ds


def _epochs(ds: xr.Dataset) -> Ints:
    """Rounded to the format's microsecond before any field is formed, so that no second or minute comes out as 60."""
    return np.asarray((ds["epoch"].values.astype("M8[ns]").view(np.int64) + 500) // 1000 * 1000)


def _product(ds: xr.Dataset, product: str | None) -> str:
    if product is None:
        own = str(ds.attrs.get("product"))
        return ENSEMBLE_SERIES if "ensemble_method" in ds.attrs else own if is_series(own) else OTHER_SERIES
    if not is_series(product):
        raise ClockarrayError(f"The product must be a code such as 'abc' or 'ABC0OPSFIN', not {product!r}.")
    return product


def _days(ds: xr.Dataset, folder: PathLike, long_names: bool, gzip: bool, product: str) -> Iterator[tuple[Path, slice]]:
    epochs = _epochs(ds)
    step = spacing_of(epochs) or 300 * SECOND
    days, starts, counts = np.unique(epochs // DAY, return_index=True, return_counts=True)
    for day, start, count in zip(days.tolist(), starts.tolist(), counts.tolist(), strict=True):
        name = file_name(product, day * DAY, step, long_names) + ".gz" * gzip
        yield Path(folder).expanduser() / name, slice(start, start + count)


def _by_day(array: Any, spans: list[slice]) -> list[Any]:
    """Lazy days stay parts of one graph, not optimised apart, so that a lazy ensemble runs only once."""
    if spans and hasattr(array, "dask"):
        chunks = (*array.shape[:-1], tuple(span.stop - span.start for span in spans))
        return list(array.rechunk(chunks).to_delayed(optimize_graph=False).ravel())
    return [None if array is None else array[..., span] for span in spans]


def _refuse_foreign(path: Path) -> None:
    if not path.exists():
        return
    try:
        is_ours = read_start(path).split(b"\n")[1].startswith(PROGRAM.encode())
    except (ClockarrayError, IndexError):
        is_ours = False
    if not is_ours:
        raise ClockarrayError(f"{path} exists, and clockarray did not write it. Choose another folder or product.")
