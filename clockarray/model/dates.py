"""Calendar days: as users write them, and as a Dataset's epochs fall into them."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Ints
from clockarray.model.schema import interval_of
from clockarray.model.units import DAY

Date = str | datetime.date | np.datetime64


def parse_day(value: Any) -> pd.Timestamp:
    """The midnight that begins a date. Text must be ISO, since 01/02/2024 can be read in two ways."""
    try:
        is_iso = isinstance(value, str) and re.match(r"\d{4}-\d\d?-\d\d?($|[T ])", value.strip())
        if (is_iso or isinstance(value, datetime.date | np.datetime64)) and not pd.isna(day := pd.Timestamp(value)):
            midnight: pd.Timestamp = pd.Timestamp(day.date())
            return midnight
    except ValueError:
        pass
    raise ClockarrayError(f"{value!r} is not a date. Write it as YYYY-MM-DD, such as 2001-04-18.")


def days_of(ds: xr.Dataset) -> tuple[np.ndarray[Any, Any], Ints]:
    """The midnight that begins each day of a clock Dataset, and the index of each day's first epoch."""
    if (interval := interval_of(ds)) > DAY:
        raise ClockarrayError(
            f"Working day by day needs epochs at most a day apart, but they are {interval:g} s apart."
        )
    epochs = ds["epoch"].values
    days = np.arange(epochs[0].astype("M8[D]"), epochs[-1].astype("M8[D]") + 1).astype("M8[ns]")
    return days, np.searchsorted(epochs, days)
