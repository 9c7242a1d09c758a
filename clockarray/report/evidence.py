"""The analyses behind a report, each made once. One that has too little data gives the reason in its place."""

import functools
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from clockarray import schema
from clockarray.analysis import breaks
from clockarray.analysis.allan import allan_deviation
from clockarray.analysis.daily import daily_deviation
from clockarray.analysis.floor import stability_floor
from clockarray.analysis.jump_statistics import jump_statistics
from clockarray.analysis.jumps import checked_jumps, day_boundary_jumps
from clockarray.errors import ClockarrayError, ClockarrayWarning
from clockarray.report import wording
from clockarray.report.summary import summarise
from clockarray.report.truth import errors_against_truth
from clockarray.timescale.halves import scale_stability

_MOST_VALUES, _MOST_DAYS = 8_000_000, 366  # of the part that is held in memory
_BY_CLOCK = ("phase", "sigma", "weight", "flag")
_TAUS = (1, 10, 30, 60, 300, 600, 1200, 3600, 7200, 21600, 43200, *(days * 86400 for days in (1, 2, 4, 8, 16, 32, 64)))
_QUOTED_TAUS = (300, 3600, 86400)
_FEWEST_FLOOR_DAYS = 4

_Result = TypeVar("_Result")


class Lacking(NamedTuple):
    """Why a part of the report could not be made."""

    reason: str


def attempt(make: Callable[..., _Result], *inputs: Any) -> _Result | Lacking:
    """`make(*inputs)`, unless one of those is lacking or the data do not suffice."""
    for lacking in (each for each in inputs if isinstance(each, Lacking)):
        return lacking
    try:
        return make(*inputs)
    except ClockarrayError as error:
        return Lacking(str(error))


class Evidence:
    """Sums and jumps cover the whole result. What needs whole clocks in memory covers `recent`, its last days."""

    def __init__(self, result: xr.Dataset, jumps: xr.Dataset | None) -> None:
        result = schema.checked(result).drop_vars(schema.STATE, errors="ignore")
        unused = [name for name in result.data_vars if result[name].ndim > 1 and name not in _BY_CLOCK]
        result = result.drop_vars(unused)
        self.recent = _last_days(result).compute()
        self.is_whole = self.recent.sizes["epoch"] == result.sizes["epoch"]
        self.result = self.recent if self.is_whole else result
        self.summary = summarise(self.result)
        self._given_jumps = None if jumps is None else checked_jumps(jumps)

    @property
    def recent_in_words(self) -> str:
        """What to say of a part that covers only `recent`."""
        return "" if self.is_whole else f"From {wording.minute(self.recent['epoch'].values[0])} on."

    @functools.cached_property
    def taus(self) -> list[float]:
        """Round multiples of the interval, up to a third of the span."""
        interval = self.summary.recipe.interval
        longest = max(interval * self.recent.sizes["epoch"] / 3, interval)
        return sorted({interval, *(tau for tau in _TAUS if interval < tau <= longest and tau % interval == 0)})

    @property
    def quoted_taus(self) -> list[float]:
        return [tau for tau in self.taus if tau in _QUOTED_TAUS] or self.taus[:1]

    @functools.cached_property
    def scale_stability(self) -> xr.Dataset | Lacking:
        measured = attempt(scale_stability, self.recent, self.taus)
        if isinstance(measured, Lacking) or measured["deviation"].notnull().any():
            return measured
        return Lacking("The two halves of the network have too few epochs in common.")

    @functools.cached_property
    def true_stability(self) -> xr.Dataset | Lacking:
        if "true_time" not in self.recent:
            return Lacking("True time is known only in a simulation.")
        return attempt(allan_deviation, errors_against_truth(self.recent), self.taus)

    @functools.cached_property
    def mended(self) -> xr.Dataset | Lacking:
        return attempt(breaks.remove_breaks, self.recent)

    @functools.cached_property
    def deviations(self) -> xr.Dataset | Lacking:
        return attempt(allan_deviation, self.mended, self.taus)

    @functools.cached_property
    def events(self) -> pd.DataFrame | Lacking:
        return attempt(breaks.events, self.recent)

    @functools.cached_property
    def jumps(self) -> xr.Dataset | Lacking:
        jumps = attempt(day_boundary_jumps, self.result) if self._given_jumps is None else self._given_jumps
        if isinstance(jumps, Lacking):
            return jumps
        if not jumps.sizes["boundary"]:
            return Lacking("A day-boundary jump needs two days.")
        jumps = jumps[["jump"]].compute().dropna("clock", how="all")
        return jumps if jumps.sizes["clock"] else Lacking("No clock is steady enough over two days to give a jump.")

    @functools.cached_property
    def jump_statistics(self) -> xr.Dataset | Lacking:
        return attempt(jump_statistics, self.jumps)

    @functools.cached_property
    def floor(self) -> xr.Dataset | Lacking:
        if np.unique(self.recent["epoch"].values.astype("M8[D]")).size < _FEWEST_FLOOR_DAYS:
            return Lacking(f"The floor needs {_FEWEST_FLOOR_DAYS} days.")
        return attempt(self._floor, self.jumps)

    def _floor(self, jumps: xr.Dataset) -> xr.Dataset:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ClockarrayWarning)  # the caption tells of a missing power law
            # The jumps of other years say nothing about the stations as they are in these days.
            jumps = jumps.sel(boundary=slice(*self.recent["epoch"].values[[0, -1]]))
            return stability_floor(daily_deviation(self.recent), jumps)


def _last_days(result: xr.Dataset) -> xr.Dataset:
    days = result["epoch"].values.astype("M8[D]")
    starts = np.unique(days, return_index=True)[1][-_MOST_DAYS:]
    fitting = starts[(days.size - starts) * result.sizes["clock"] <= _MOST_VALUES]
    return result.isel(epoch=slice(fitting[0] if fitting.size else starts[-1], None))
