"""`xarray.open_dataset` on clock files. xarray imports this on every open, so the reader is imported late."""

import os
from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint


class ClockRinexBackend(BackendEntrypoint):
    """One file as a clock Dataset. It takes the selection of `open_clocks`, but keeps every epoch by default."""

    description = "Open Clock RINEX, SP3 or Circular T, plain or compressed, with clockarray"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "interval", "clocks", "start", "end", "predicted")

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        if not isinstance(filename_or_obj, str | os.PathLike) or not filename_or_obj:
            return False
        from clockarray.io.finding import as_list, likely_format

        (path,) = as_list(filename_or_obj)
        is_file = os.path.isfile(path)  # noqa: PTH113 (Path raises for a name that is too long)
        return is_file and likely_format(path) in ("rinex", "sp3", "circular_t")

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        interval: Any = None,
        clocks: str | Iterable[str] | None = None,
        start: Any = None,
        end: Any = None,
        predicted: bool = False,
    ) -> xr.Dataset:
        from clockarray.opening.open_clocks import open_clocks

        ds = open_clocks(filename_or_obj, interval=interval, clocks=clocks, start=start, end=end, predicted=predicted)
        return ds.drop_vars(drop_variables or [], errors="ignore")
