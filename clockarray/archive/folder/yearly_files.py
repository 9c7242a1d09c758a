"""The jumps and daily deviations, gathered from the weeks' tasks into a file a year."""

import numpy as np
import xarray as xr

from clockarray.archive.folder.journal import Week
from clockarray.archive.folder.stitch import nanoseconds, stitch, whole_days
from clockarray.archive.folder.store import YEARLY, Store, year_of, yearly_path
from clockarray.io.netcdf import to_netcdf
from clockarray.io.netcdf.read import read_netcdf
from clockarray.jumps.measure import Reason
from clockarray.model.selection import DAY

Products = dict[str, xr.Dataset]  # jumps and daily deviations, by the name of their folder

_AXES = {"jumps": "boundary", "stability": "day"}
_FILLS = {"reason": Reason.NO_DATA, "reference_steps": 0, "n": 0, "accepted": 0}


def first_day_lacking(store: Store, weeks: list[Week]) -> int:
    """The day from which the yearly files must be written again."""
    until = store.journal.products_until
    for year in sorted({year_of(day) for week in weeks for day in week.days if day < until}):
        if not all(store.holds(yearly_path(product, year)) for product in YEARLY):
            return _new_year(year)
    return until


def stored_jumps(store: Store, years: int) -> xr.Dataset | None:
    """Those of the archive's last years."""
    last = year_of(store.journal.products_until - 1)
    paths = [yearly_path("jumps", year) for year in range(last - years + 1, last + 1)]
    parts = [read_netcdf(store.folder / path) for path in paths if store.holds(path)]
    if not (parts := [part for part in parts if part.sizes["boundary"]]):
        return None
    start = int(nanoseconds(parts[0], "boundary")[0])  # a year's file may begin in a gap
    first = min(day * DAY for week in store.journal.weeks.values() for day in week.days if day * DAY >= start)
    last = int(nanoseconds(parts[-1], "boundary")[-1])
    return stitch(parts, "boundary", range(first, last + 1, DAY), _FILLS)


class YearlyFiles:
    """Takes the products in the order of time. What a kill loses here is derived again from the stored clocks."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.pending: list[Products] = []
        self.scale_steps = 0  # midnights at which the scale itself was found to step

    def add(self, products: Products) -> None:
        if products:
            self.pending.append(products)
            self.scale_steps += int(products["jumps"]["reference_steps"].values.sum())
            if year_of(_days_of(self.pending[0])[0]) < year_of(_days_of(products)[-1]):
                self.write()

    def write(self) -> None:
        if not self.pending:
            return
        days, paths = range(_days_of(self.pending[0]).start, _days_of(self.pending[-1]).stop), []
        years = {year_of(day) for products in self.pending for day in _days_of(products)}
        # The file in which the valid days end may go on with days that have been taken out since.
        ending = year_of(min(self.store.journal.products_until, days.start) - 1)
        if all(self.store.holds(yearly_path(product, ending)) for product in YEARLY):
            years.add(ending)
        for year in sorted(years):
            for product in YEARLY:
                paths.append(path := yearly_path(product, year))
                to_netcdf(self._of_year(product, year, days), self.store.staging / path)
        self.store.place(paths, products_until=days.stop)
        self.pending = []

    def _of_year(self, product: str, year: int, days: range) -> xr.Dataset:
        dim, path, journal = _AXES[product], yearly_path(product, year), self.store.journal
        # The archive's first midnight has no day before it.
        first = max(_new_year(year), next(iter(journal.weeks.values())).first // DAY + (product == "jumps"))
        parts = [products[product] for products in self.pending]
        if first < days.start and self.store.holds(path):
            stored = read_netcdf(self.store.folder / path)
            valid = nanoseconds(stored, dim) < min(days.start, journal.products_until) * DAY
            parts.insert(0, stored.isel({dim: valid}))
        times = whole_days(first, min(days.stop, _new_year(year + 1)), DAY)
        ds = stitch(parts, dim, times, _FILLS)
        of_year = (
            week for week in journal.weeks.values() if week.first < times.stop and week.last >= times.start - DAY
        )
        ds = ds.isel(clock=np.isin(ds["clock"].values, list(set().union(*(week.clocks for week in of_year)))))
        ds.attrs = {**ds.attrs, "source": f"the archive's clocks of {year}"}
        return _with_mean(ds, parts[-1]) if product == "stability" else ds


def _days_of(products: Products) -> range:
    first, last = nanoseconds(products["stability"], "day")[[0, -1]] // DAY
    return range(int(first), int(last) + 1)


def _with_mean(daily: xr.Dataset, like: xr.Dataset) -> xr.Dataset:
    count = daily["accepted"].sum("day", dtype=np.int64)
    mean = daily["deviation"].where(daily["accepted"] == 1).sum("day") / count.where(count > 0)
    over_days = {"mean": mean, "count": count}
    return daily.assign({name: (each.dims, each.values, like[name].attrs) for name, each in over_days.items()})


def _new_year(year: int) -> int:
    return int(np.datetime64(f"{year}-01-01").astype(np.int64))
