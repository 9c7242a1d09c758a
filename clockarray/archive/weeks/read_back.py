"""The input that an archive's weeks were made from, got back from their results: each clock plus the scale."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clockarray.archive.folder.dataset import read_days
from clockarray.archive.folder.journal import Source, Week, date_of, days_of_week
from clockarray.archive.folder.stitch import nanoseconds, stitch, without_absent_clocks
from clockarray.io.rinex.grid import Grid
from clockarray.model.names import match_names
from clockarray.model.reference import GPS, SOURCE_HEADERS, UNSTATED, by_date, followed_reference, to_text
from clockarray.model.schema import POSITION
from clockarray.model.selection import DAY

_VARIABLES = ["phase", "sigma", "gps_time", "scale"]
_OF_THE_INPUT = ("reference", "analysis_center", "reference_frame", "dcbs_applied", "pcvs_applied")


class HeldClocks:
    def __init__(self, folder: Path, weeks: list[Week], step: int) -> None:
        self.folder, self.weeks, self.step = folder, weeks, step
        self._read: dict[int, xr.Dataset] = {}

    def grid(self, source: Source, start: int, fresh: list[Grid]) -> Grid | None:
        """What the file gave from `start` on, to rounding. Where `fresh` files have the same clocks, theirs count."""
        if source.span is None or source.reach is None:
            return None
        first = max(source.span[0], source.start, start)
        times = range(first + -first % self.step, source.reach + 1, self.step)
        parts = [self._week(week) for week in self.weeks if times and week.first <= times[-1] and week.last >= times[0]]
        if not parts:
            return None
        ds = stitch(parts, "epoch", times)
        attrs = _attributes(source, parts, times)
        for other in fresh:
            if other.file.product == source.file.product and _give_way(ds, other):
                attrs["reference"] = other.attrs["reference"]
        columns = np.flatnonzero(~np.isnan(ds["phase"].values).all(axis=0))
        if not columns.size:
            return None
        ds = without_absent_clocks(ds.isel(epoch=slice(columns[0], columns[-1] + 1)))
        has_gps_time = any(day.get("has_gps_time") for day in by_date(attrs).values()) or _has_gps_time(ds)
        return Grid(
            file=source.file,
            names=ds["clock"].values.tolist(),
            is_satellite=_label(ds, "kind", "") == "satellite",
            domes=_label(ds, "domes", "").tolist(),
            position=np.stack([_label(ds, name, np.nan) for name in POSITION], axis=1),
            epochs=nanoseconds(ds),
            phase=ds["phase"].values + ds["scale"].values,
            sigma=ds["sigma"].values,
            gps_time=ds["gps_time"].values + ds["scale"].values if has_gps_time else None,
            attrs=attrs,
            span=(source.span[0], source.span[1]),
            notes=[],
        )

    def _week(self, week: Week) -> xr.Dataset:
        if week.number not in self._read:
            days = days_of_week(week.number)
            self._read[week.number] = read_days(self.folder / week.held_path, days.start, days.stop, _VARIABLES)
        return self._read[week.number]


def _attributes(source: Source, weeks: list[xr.Dataset], times: range) -> dict[str, str]:
    """Those of the file's own grid. A week of format 1 knows only what all its days had in common."""
    known = {date: header for week in weeks for date, header in by_date(week.attrs).items()}
    week = weeks[0]
    has_gps_time = _has_gps_time(week.sel(epoch=slice(*np.array([times[0], times[-1]], "M8[ns]"))))
    common: dict[str, Any] = {name: week.attrs[name] for name in _OF_THE_INPUT if name in week.attrs} | {
        "product": source.file.series,
        "reference": GPS if not has_gps_time and followed_reference(week) == GPS else UNSTATED,
        "has_gps_time": has_gps_time,
    }
    days = {date_of(day): known.get(date_of(day), common) for day in source.days if day >= times[0] // DAY}
    first = next(iter(days.values()), common)
    attrs = {name: first[name] for name in _OF_THE_INPUT if name in first}
    return attrs | {"time_system": week.attrs["time_system"], SOURCE_HEADERS: to_text(days)}


def _has_gps_time(result: xr.Dataset) -> bool:
    """Where the input had no such record, the ensemble took zeros."""
    return bool(np.nan_to_num(result["gps_time"].values + result["scale"].values).any())


def _give_way(ds: xr.Dataset, other: Grid) -> bool:
    """Blank the other file's clocks at its epochs, and tell whether the two overlap by more than a midnight."""
    epochs = other.epochs[:-1] if other.epochs[-1] % DAY == 0 else other.epochs
    own = nanoseconds(ds)
    shared = np.isin(own, epochs)
    if not shared[:-1].any():
        return False
    clocks = ds["clock"].values.tolist()
    cells = np.ix_(np.isin(clocks, match_names(other.names, clocks)), shared)
    ds["phase"].values[cells] = ds["sigma"].values[cells] = np.nan
    if other.gps_time is not None:
        ds["gps_time"].values[shared] = np.nan
    return True


def _label(ds: xr.Dataset, name: str, unknown: str | float) -> Any:
    return ds[name].values if name in ds.coords else np.full(ds.sizes["clock"], unknown)
