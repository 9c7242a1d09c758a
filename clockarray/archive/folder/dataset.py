"""An archive folder as one lazy clock Dataset. Opening it takes no longer for many years than for one."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from clockarray.archive.folder.checkpoint import Checkpoint, Labels
from clockarray.archive.folder.journal import LINEAGE_ATTRIBUTE, Journal, Week, days_of_week, week_of
from clockarray.io.netcdf.read import opened, opened_as_hdf5, read_netcdf, with_state
from clockarray.io.rinex.join import source_text
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError, FileFormatError
from clockarray.model.reference import FOLLOWED, GPS, SOURCE_HEADERS, followed_reference, joined_provenance
from clockarray.model.selection import DAY, Selection, grid_of

CLOCKS_PER_CHUNK = 64  # Dask fetches whole chunks, so one clock over all years costs this many
WEEKS_WITH_HEADERS = 53  # each costs the opening of a file

_Files = Mapping[int, tuple[str, str, int]]  # each week's path, lineage and last day


def read_archive(journal: Journal, selection: Selection | None = None, chunk: int = CLOCKS_PER_CHUNK) -> xr.Dataset:
    """In chunks of a week and `chunk` clocks.

    A `selection` leaves out earlier weeks, and clocks that it does not name or its dates lack.
    """
    folder, selection = journal.folder.absolute(), selection or Selection()
    if (last := journal.last_week) is None:
        raise ClockarrayError(f"{journal.folder}: the archive holds no day yet. Run `clockarray reprocess` to its end.")
    weeks = list(journal.weeks.values())
    checkpoint = Checkpoint.read(folder / last.checkpoint_path)
    model = read_netcdf(_existing(folder / last.clock_path))

    wanted = [week for week in weeks if week.first <= selection.end and week.last >= selection.start]
    clocks = np.array(sorted(set().union(*(week.clocks for week in wanted))), str)
    clocks = clocks[selection.takes_clocks(clocks.tolist())]
    epochs = range((wanted or weeks)[0].first, last.last + 1, journal.options["step"])
    coords = {
        "clock": ("clock", clocks, model["clock"].attrs),
        "epoch": ("epoch", grid_of(epochs).view("M8[ns]"), model["epoch"].attrs),
        **_coordinates(checkpoint.labels, clocks.tolist()),
    }
    files = {week.number: (f"{folder}/{week.clock_path}", week.lineage, week.last // DAY) for week in weeks}
    variables = {
        name: (like.dims, _lazy(like, files, clocks, epochs, checkpoint.fills, chunk), like.attrs)
        for name, like in model.data_vars.items()
    }
    ds = xr.Dataset(variables, coords, _attributes(model, journal, wanted or [last]))
    return with_state(ds, checkpoint.state)


def _coordinates(labels: Labels, clocks: list[str]) -> dict[str, Any]:
    coords = {}
    for name, label in labels.items():
        is_text = isinstance(next(iter(label["values"].values()), ""), str)
        unknown = "unknown" if name == "standard" else "" if is_text else np.nan
        values = np.array([label["values"].get(clock, unknown) for clock in clocks], str if is_text else float)
        coords[name] = ("clock", values, label["attrs"])
    return coords


def joined_attributes(parts: list[dict[str, Any]]) -> dict[str, Any]:
    """The last result's, but what they say of the input speaks for all."""
    return with_provenance(parts[-1], joined_provenance(parts))


def with_provenance(attrs: dict[str, Any], provenance: dict[str, str]) -> dict[str, Any]:
    """A result's attributes, with a `reference` that names what `provenance` says was followed."""
    was, now = (each.get(FOLLOWED, GPS) for each in (attrs, provenance))
    return attrs | provenance | {"reference": attrs["reference"].replace(f"steered to {was}", f"steered to {now}")}


def _provenance(folder: Path, weeks: list[Week]) -> dict[str, str]:
    parts = [week.references for week in weeks]
    if old := [folder / week.clock_path for week in weeks if not week.references]:  # of format 1
        parts += [{FOLLOWED: followed_reference(read_netcdf(old[-1]))}] if old[-1].exists() else []
    for path in (folder / week.clock_path for week in weeks[-WEEKS_WITH_HEADERS:] if week.references):
        with contextlib.suppress(OSError, FileFormatError), opened(str(path)) as file:  # reading its values will tell
            parts.append({SOURCE_HEADERS: getattr(file, SOURCE_HEADERS, "{}")})
    return joined_provenance(parts)


def _attributes(model: xr.Dataset, journal: Journal, weeks: list[Week]) -> dict[str, Any]:
    held = (source for source in journal.sources.values() if source.done and source.span)
    used = (each.file for each in held if each.days[-1] >= weeks[0].first // DAY and each.day <= weeks[-1].last // DAY)
    files = sorted(used, key=lambda file: (file.day, file.path))
    attrs = {name: value for name, value in model.attrs.items() if name != LINEAGE_ATTRIBUTE}
    attrs = with_provenance(attrs, _provenance(journal.folder, weeks))
    series = ", ".join(dict.fromkeys(file.series for file in files))
    return {**attrs, "product": series, "source": source_text([file.path for file in files])}


def _existing(path: Path) -> str:
    if not path.exists():
        raise FileFormatError(path, None, "it is missing. `clockarray reprocess` will make it again.")
    return str(path)


def _lazy(
    like: xr.DataArray,
    files: _Files,
    clocks: NDArray[np.str_],
    epochs: range,
    fills: Mapping[str, float],
    chunk: int,
) -> Any:
    import dask.array
    import dask.base

    name, rows = str(like.name), clocks if "clock" in like.dims else None
    array = _WeeklyArray(name, like.dtype, fills.get(name, np.nan), files, rows, epochs)
    later_weeks = range(week_of(epochs[0] // DAY) + 1, week_of(epochs[-1] // DAY) + 1)
    edges = [0, *(epochs.index(days_of_week(week)[0] * DAY) for week in later_weeks), len(epochs)]
    return dask.array.from_array(
        array,
        chunks=(*[chunk] * (array.ndim - 1), tuple(np.diff(edges).tolist())),
        name=f"{name}-{dask.base.tokenize(repr((files, epochs, chunk)), clocks)}",
        fancy=False,
        meta=np.empty((0,) * array.ndim, like.dtype),
    )


@dataclass(frozen=True)
class _WeeklyArray:
    """A variable on all clocks and epochs. Only the rows asked for are unpacked."""

    name: str
    dtype: np.dtype[Any]
    fill: float
    files: _Files
    clocks: NDArray[np.str_] | None
    epochs: range

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.epochs),) if self.clocks is None else (self.clocks.size, len(self.epochs))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: Any) -> Any:
        key = (*(key if isinstance(key, tuple) else (key,)), slice(None), slice(None))[: self.ndim]
        slices = [part if isinstance(part, slice) else slice(part, part + 1 or None) for part in key]
        clocks = None if self.clocks is None else self.clocks[slices[0]]
        epochs = grid_of(self.epochs[slices[-1]])
        values = np.full(epochs.size if clocks is None else (clocks.size, epochs.size), self.fill, self.dtype)
        weeks = week_of(epochs // DAY)  # type: ignore[arg-type]
        for week in np.unique(weeks).tolist() if values.size else ():
            if week in self.files:
                path, lineage, last_day = self.files[week]  # after a kill, a file may hold more than counts
                columns = np.flatnonzero((weeks == week) & (epochs // DAY <= last_day))
                with opened_as_hdf5(_existing(Path(path))) as file:
                    if file.attrs.get(LINEAGE_ATTRIBUTE) != lineage.encode():
                        raise ClockarrayError(f"{path} has been made anew since the archive was opened. Open it again.")
                    if self.name in file:
                        self._read(file, clocks, epochs, columns, values)
        return values[tuple(slice(None) if isinstance(part, slice) else 0 for part in key)]

    def _read(self, file: Any, clocks: Any, epochs: Any, columns: Any, values: Any) -> None:
        """Fill in those of these columns that the file holds."""
        stored = file[self.name]
        offsets = (epochs[columns] - _first_epoch(file)) // self.epochs.step
        held = (offsets >= 0) & (offsets < stored.shape[-1])
        columns, offsets = columns[held], offsets[held]
        if not columns.size:
            return
        span, columns = slice(offsets.min(), offsets.max() + 1), slice(columns[0], columns[-1] + 1)
        if clocks is None:
            values[columns] = stored[span][offsets - span.start]
            return
        names = np.ascontiguousarray(file["clock"][:])
        names = np.char.decode(names.view(f"S{names.shape[1]}")[:, 0])
        _, here, there = np.intersect1d(clocks, names, assume_unique=True, return_indices=True)
        if here.size:
            block = stored[there[0] : there[-1] + 1, span]
            values[here, columns] = block[there - there[0]][:, offsets - span.start]


def _first_epoch(file: Any) -> int:
    unit, _, origin = file["epoch"].attrs["units"].decode().partition(" since ")
    code = {"seconds": "s", "milliseconds": "ms", "microseconds": "us", "nanoseconds": "ns"}[unit]
    first = np.datetime64(origin, "ns") + np.timedelta64(int(file["epoch"][0]), code)  # type: ignore[call-overload]
    return int(first.astype(np.int64))


def read_days(path: Path, first_day: int, next_day: int, names: list[str] | None = None) -> xr.Dataset:
    """A week's file from `first_day` to before `next_day`, in memory: all variables, or those of `names`."""
    ds = read_netcdf(_existing(path), lazy=False, only=names)
    start, stop = np.searchsorted(ds["epoch"].values.view(np.int64), [first_day * DAY, next_day * DAY])
    return ds.isel(epoch=slice(start, stop)).transpose(*schema.DIMS, ..., missing_dims="ignore")
