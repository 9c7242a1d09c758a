"""The analyses behind a report, each made once. One that has too little data gives the reason in its place."""

import functools
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.jumps.arguments import checked_jumps
from clockarray.jumps.measure import day_boundary_jumps
from clockarray.jumps.statistics import jump_statistics
from clockarray.model import schema
from clockarray.model.choosing import named_as
from clockarray.model.errors import ClockarrayError, ClockarrayWarning
from clockarray.model.kernel import Bools
from clockarray.model.segments import segment_of, stretches
from clockarray.model.units import DAY
from clockarray.report.summary import is_coarse, summarise
from clockarray.report.truth import errors_against_truth
from clockarray.stability import breaks
from clockarray.stability.daily_deviation import daily_deviation
from clockarray.stability.deviations import allan_deviation
from clockarray.stability.floor import stability_floor
from clockarray.stability.halves import scale_stability
from clockarray.timescale.health import FEWEST_CLOCKS

_MOST_VALUES, _MOST_DAYS = 8_000_000, 366  # of the part that is held in memory
_BY_CLOCK = ("phase", "sigma", "weight", "flag")
_MOST_EPOCHS = 72 * _MOST_DAYS  # of coarse data, whose halves then cost as much as those of a year of days
_SHORT_TAUS = (1, 10, 30, 60, 300, 600, 1200, 3600, 7200, 21600, 43200)
_DAYS, _DAYS_OF_COARSE_DATA = (1, 2, 4, 8, 16, 32, 64), (1, 2, 5, 10, 20, 30, 60, 120, 240, 365, 730, 1460)
_FEWEST_FLOOR_DAYS = 4
_SHORTEST_WIDE_GAP = 30  # days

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
    """Sums and jumps cover the whole result. What needs whole clocks in memory covers `recent`, its last days.

    Of a record that is mostly gap, `spans` are the parts with data, and `result` is the last of them.
    """

    def __init__(self, result: xr.Dataset, jumps: xr.Dataset | None) -> None:
        result = schema.checked(result).drop_vars(schema.STATE, errors="ignore")
        unused = [name for name in result.data_vars if result[name].ndim > 1 and name not in _BY_CLOCK]
        result = result.drop_vars(unused)
        if _last_days(result).sizes["epoch"] == result.sizes["epoch"]:
            result = result.compute()
        spans = spans_with_data(result["epoch"].values, result["scale"].notnull().values)
        self.spans = [result.isel(epoch=span) for span in spans]
        self.result = self.spans[-1]
        self.recent = _last_days(self.result).compute()
        self.summary = summarise(result.isel(epoch=np.r_[*spans]) if len(spans) > 1 else result)
        self._given_jumps = None if jumps is None else named_as(checked_jumps(jumps), result)

    @property
    def recent_in_words(self) -> str:
        """What to say of a part that covers only `recent`."""
        return self.since(self.recent["epoch"].values[0])

    def since(self, first: np.datetime64) -> str:
        """What to say of a part that begins at this epoch; nothing if the record does too."""
        return f"From {self.summary.when(first)} on." if first > self.summary.epochs["epoch"].values[0] else ""

    @functools.cached_property
    def taus(self) -> list[float]:
        """Multiples of the interval, round ones where there are any, up to a third of the longest segment."""
        interval, segment = self.summary.interval, segment_of(self.recent, None)
        present = np.isfinite(self.recent["scale"].values)
        held = [np.flatnonzero(present[part]) for part in stretches(segment)]
        longest = interval * max((np.ptp(epochs) + 1 for epochs in held if epochs.size), default=0) / 3
        days = _DAYS_OF_COARSE_DATA if is_coarse(self.result) else _DAYS
        rounded = [tau for tau in (*_SHORT_TAUS, *(DAY * each for each in days)) if tau % interval == 0]
        taus = [interval]
        while (last := taus[-1]) <= longest:
            taus.append(min((tau for tau in rounded if last < tau <= 10 * last), default=2 * last))
        return taus[:-1] or taus

    @property
    def quoted_taus(self) -> list[float]:
        """Those for the text and the tables: the nearest to three round times that suit the data."""
        shortest = 300.0 if self.summary.daily_solutions else self.summary.interval
        longer = (5 * DAY if shortest >= DAY else DAY, 30 * DAY) if is_coarse(self.result) else (3600.0, DAY)
        distances = abs(np.log(np.divide.outer([shortest, *longer], self.taus)))
        return sorted({self.taus[row.argmin()] for row in distances if row.min() < 0.35}) or self.taus[:1]

    @functools.cached_property
    def scale_stability(self) -> xr.Dataset | Lacking:
        effective = self.recent["effective_clocks"].to_series().dropna()
        if not self.summary.daily_solutions and not effective.median() >= FEWEST_CLOCKS:
            return Lacking("One or two clocks carry the scale, so halves of the network would be nothing like it.")
        measured = attempt(scale_stability, self.recent, self.taus)
        if isinstance(measured, Lacking) or measured["deviation"].notnull().any():
            return measured
        return Lacking("The two halves of the network have too few epochs in common.")

    @functools.cached_property
    def against_reference(self) -> xr.Dataset | Lacking:
        """The deviation of the free scale from what it follows, with the noise of both."""
        recent = self.recent
        if self.summary.daily_solutions or "scale_free" not in recent:
            return Lacking("The reference of daily solutions steps at midnight.")
        offset = (recent["scale_free"] - recent["scale"] - recent["gps_time"]).drop_attrs()
        alone = recent[["segment"] * ("segment" in recent)].assign(phase=offset).drop_attrs(deep=False)
        measured = attempt(allan_deviation, alone, self.taus)
        is_empty = not isinstance(measured, Lacking) and not (measured["deviation"] > 0).any()
        return Lacking("The scale has too few values.") if is_empty else measured

    @property
    def removed_in_words(self) -> str:
        if is_coarse(self.result):
            return "Resets are removed, but not frequency steps, which may be a laboratory's steering."
        return "Resets and frequency steps are removed."

    @functools.cached_property
    def true_stability(self) -> xr.Dataset | Lacking:
        if "true_time" not in self.recent:
            return Lacking("True time is known only in a simulation.")
        return attempt(allan_deviation, errors_against_truth(self.recent), self.taus)

    @functools.cached_property
    def mended(self) -> xr.Dataset | Lacking:
        return attempt(functools.partial(breaks.mended, keep_steps=is_coarse(self.result)), self.recent)

    @functools.cached_property
    def deviations(self) -> xr.Dataset | Lacking:
        return attempt(allan_deviation, self.mended, self.taus)

    @functools.cached_property
    def events(self) -> pd.DataFrame | Lacking:
        return attempt(breaks.events, self.recent)

    @property
    def has_jumps(self) -> bool:
        """Whether the report is to speak of jumps at all."""
        return self.summary.daily_solutions or self._given_jumps is not None

    @functools.cached_property
    def jumps(self) -> xr.Dataset | Lacking:
        if not self.has_jumps:
            return Lacking("These data do not come in daily solutions.")
        jumps = attempt(self._own_jumps) if self._given_jumps is None else self._given_jumps
        if isinstance(jumps, Lacking):
            return jumps
        if not jumps.sizes["boundary"]:
            return Lacking("A day-boundary jump needs two days.")
        jumps = jumps[["jump"]].compute().dropna("clock", how="all")
        return jumps if jumps.sizes["clock"] else Lacking("No clock is steady enough over two days to give a jump.")

    def _own_jumps(self) -> xr.Dataset:
        spans = [span for span in self.spans if span.sizes["epoch"] > 1] or self.spans
        return xr.concat(
            [day_boundary_jumps(span)[["jump"]] for span in spans], "boundary", coords="minimal", compat="override"
        )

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
    starts = np.unique(days, return_index=True)[1]
    starts = starts[starts >= days.size - _MOST_EPOCHS] if is_coarse(result) else starts[-_MOST_DAYS:]
    fitting = starts[(days.size - starts) * result.sizes["clock"] <= _MOST_VALUES]
    return result.isel(epoch=slice(fitting[0] if fitting.size else starts[-1], None))


def spans_with_data(times: Any, has_data: Bools) -> list[slice]:
    """The whole days between the gaps that are longer than all days with data together. Without such a gap, all."""
    days = times.astype("M8[D]").astype(np.int64)
    held = np.unique(days[has_data])
    apart = np.diff(held)
    wide = np.flatnonzero(apart > max(held.size * np.diff(days[:2]).max(initial=1), _SHORTEST_WIDE_GAP))
    if not wide.size:
        return [slice(0, days.size)]
    starts, stops = np.searchsorted(days, held[[0, *(wide + 1)]]), np.searchsorted(days, held[[*wide, -1]], "right")
    return [slice(*ends) for ends in zip(starts.tolist(), stops.tolist(), strict=True)]
