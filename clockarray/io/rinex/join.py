"""The grids of several Clock RINEX or SP3 files as one clock Dataset."""

import bisect
import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clockarray.io.rinex import source_headers
from clockarray.io.rinex.grid import Grid
from clockarray.io.rinex.products import two_products
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats, Ints
from clockarray.model.names import ClockNames
from clockarray.model.reference import PREDICTED_FROM, SOURCE_HEADERS, joint_reference
from clockarray.model.selection import DAY, Selection, grid_of, grid_refusal, time_text

SOURCES_NAMED = 400


def join_grids(grids: Sequence[Grid], step: int | None, names: ClockNames | None = None) -> xr.Dataset:
    """Join grids that all have epochs. `step` is in ns, or None for the finest; `names` goes on from earlier files."""
    grids = sorted(_without_superseded(grids), key=lambda grid: (grid.epochs[0], grid.file.path))
    grids = _without_next_midnights(grids)
    _refuse_mixtures(grids)
    names = names or ClockNames()
    resolved = [names.resolve(grid.names) for grid in grids]
    clocks = sorted(set().union(*resolved))
    row_of = {clock: row for row, clock in enumerate(clocks)}
    rows = [np.array([row_of[clock] for clock in of_grid], np.int64) for of_grid in resolved]

    first, last, step = extent(grids, step)
    if refusal := grid_refusal(len(clocks), first, last, step, sum(map(_occupied, grids))):
        raise ClockarrayError(refusal)
    epochs = grid_of(range(first, last + 1, step))
    if len(grids) == 1 and resolved[0] == clocks and grids[0].epochs.size == epochs.size:
        phase, sigma, gps_time = grids[0].phase, grids[0].sigma, grids[0].gps_time
    else:
        phase, sigma, gps_time = _values(grids, rows, len(clocks), epochs, step)

    values = {"phase": (schema.DIMS, phase), "sigma": (schema.DIMS, sigma), "gps_time": (("epoch",), gps_time)}
    coords = {
        "clock": ("clock", np.array(clocks, str), schema.ATTRIBUTES["clock"]),
        "epoch": ("epoch", epochs.view("M8[ns]"), schema.ATTRIBUTES["epoch"]),
    }
    return xr.Dataset(
        {name: (dims, data, schema.ATTRIBUTES[name]) for name, (dims, data) in values.items() if data is not None},
        coords | _clock_coordinates(grids, rows, len(clocks)),
        _attributes(grids),
    )


def step_of(grids: Sequence[Grid], selection: Selection) -> int | None:
    """The step to join at. SP3 may have kept a grid of its own, and then it is the finest that the files have."""
    return None if any(grid.file.is_sp3 for grid in grids) else selection.step


def extent(grids: Sequence[Grid], step: int | None) -> tuple[int, int, int]:
    """The first epoch, last epoch and step of the grid that holds them all."""
    starts = np.concatenate([grid.epochs[:2] for grid in grids])
    first, last = int(starts.min()), max(int(grid.epochs[-1]) for grid in grids)
    return first, last, step or int(np.gcd.reduce(starts - first)) or 1


def _occupied(grid: Grid) -> int:
    return int(np.count_nonzero(~np.isnan(grid.phase).all(axis=0)))


def source_text(paths: Sequence[str]) -> str:
    names = [Path(path).name.encode(errors="replace").decode() for path in paths]
    return ", ".join(names) if len(names) <= SOURCES_NAMED else f"{len(names)} files, {names[0]} to {names[-1]}"


def _without_superseded(grids: Sequence[Grid]) -> Iterator[Grid]:
    """Where SP3 files of one product overlap, as ultra-rapids do, the one that begins later stands.

    Each file has a clock offset of its own, so the earlier one does not even fill the later one's gaps.
    """
    spans: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for grid in grids:
        if grid.file.is_sp3 and grid.span:
            bisect.insort(spans[grid.file.series], grid.span)
    for grid in grids:
        if not (grid.file.is_sp3 and grid.span):
            yield grid
            continue
        others, stands = spans[grid.file.series], np.ones(grid.epochs.size, bool)
        later = slice(*(bisect.bisect(others, epoch, key=lambda span: span[0]) for epoch in grid.span))
        for first, last in others[later]:
            stands &= (grid.epochs < first) | (grid.epochs > last)
        if stands.any():
            kept = slice(*np.flatnonzero(stands)[[0, -1]] + [0, 1])
            phase, sigma = (np.where(stands, values, np.nan)[:, kept] for values in (grid.phase, grid.sigma))
            yield dataclasses.replace(grid, epochs=grid.epochs[kept], phase=phase, sigma=sigma)


def _without_next_midnights(grids: list[Grid]) -> list[Grid]:
    """A day's closing 00:00 gives way to the next day's own file: it is another solution, so none of it is mixed in."""
    openings = {grid.span[0] for grid in grids if grid.span}
    trimmed = []
    for grid in grids:
        last = int(grid.epochs[-1])
        if last % DAY == 0 and last in openings and grid.span and grid.span[0] < last == grid.span[1]:
            gps_time = None if grid.gps_time is None else grid.gps_time[:-1]
            grid = dataclasses.replace(
                grid, epochs=grid.epochs[:-1], phase=grid.phase[:, :-1], sigma=grid.sigma[:, :-1], gps_time=gps_time
            )
        trimmed.append(grid)
    return [grid for grid in trimmed if grid.epochs.size] or grids


def _refuse_mixtures(grids: list[Grid]) -> None:
    latest = grids[0]
    for grid in grids[1:]:
        if grid.attrs["time_system"] != latest.attrs["time_system"]:
            raise two_time_systems(*((each.file.path, each.attrs["time_system"]) for each in (latest, grid)))
        if grid.epochs[0] <= latest.epochs[-1]:
            if grid.file.product != latest.file.product:
                raise two_products(latest.file, grid.file, int(grid.epochs[0]), [each.file for each in grids])
            if grid.attrs["reference"] != latest.attrs["reference"] and not _supersedes(grid, latest):
                raise ClockarrayError(
                    f"{latest.file.path} and {grid.file.path} overlap in time, but one is against "
                    f"{latest.attrs['reference']} and the other against {grid.attrs['reference']}. Name only one."
                )
        if grid.epochs[-1] > latest.epochs[-1]:
            latest = grid


def _supersedes(grid: Grid, other: Grid) -> bool:
    return bool(grid.file.is_sp3 and grid.span and other.span and grid.span[0] != other.span[0])


def two_time_systems(one: tuple[str, str], other: tuple[str, str]) -> ClockarrayError:
    return ClockarrayError(
        f"The input holds two time systems: {one[1]} ({one[0]}) and {other[1]} ({other[0]}). Their epochs cannot "
        "share a grid: name only the files of one."
    )


def _values(
    grids: list[Grid], rows: list[Ints], clocks: int, epochs: Ints, step: int
) -> tuple[Floats, Floats, Floats | None]:
    phase, sigma = np.full((clocks, epochs.size), np.nan), np.full((clocks, epochs.size), np.nan)
    gps_time = np.full(epochs.size, np.nan)
    reached = -1
    for index, (grid, row) in enumerate(zip(grids, rows, strict=True)):
        column = (grid.epochs - epochs[0]) // step
        columns = slice(column[0], column[-1] + 1, column[1] - column[0] if column.size > 1 else 1)
        parts: list[tuple[Floats, Any, Floats, list[str]]] = [
            (phase, (row, columns), grid.phase, grid.names),
            (sigma, (row, columns), grid.sigma, grid.names),
        ]
        if grid.gps_time is not None:
            parts.append((gps_time[None], (slice(None), columns), grid.gps_time[None], ["GPST"]))
        for whole, cells, new, names in parts:
            overlaps = column[0] <= reached
            whole[cells] = _merged(whole[cells], new, names, grid, grids[:index]) if overlaps else new
        reached = max(reached, column[-1])
    return phase, sigma, gps_time if any(grid.gps_time is not None for grid in grids) else None


def _merged(old: Floats, new: Floats, names: list[str], grid: Grid, earlier: list[Grid]) -> Floats:
    """Files may overlap where they agree, as a file and its compressed copy do, or hold different clocks."""
    differ = np.abs(old - new) > 0
    if differ.any():
        row, column = np.argwhere(differ)[0]
        others = [each for each in earlier if grid.epochs[column] in each.epochs]
        other = next((each for each in others if names[row] in each.names), others[0])
        raise ClockarrayError(
            f"{other.file.path} and {grid.file.path} give different values for {names[row]} at "
            f"{time_text(grid.epochs[column])}, so they are two products or two versions of one. Name only one."
        )
    return np.where(np.isnan(new), old, new)


def _clock_coordinates(grids: list[Grid], rows: list[Ints], clocks: int) -> dict[str, Any]:
    """Each station's position and DOMES number are from the latest file that gives them."""
    is_satellite, position, domes = np.zeros(clocks, bool), np.full((3, clocks), np.nan), np.full(clocks, "", object)
    for grid, row in zip(grids, rows, strict=True):
        is_satellite[row] = grid.is_satellite
        placed, numbers = ~np.isnan(grid.position[:, 0]), np.array(grid.domes, object)
        position[:, row[placed]] = grid.position[placed].T
        domes[row[numbers != ""]] = numbers[numbers != ""]
    coords = {"kind": ("clock", np.where(is_satellite, "satellite", "station"), schema.ATTRIBUTES["kind"])}
    if not np.isnan(position).all():
        for name, values in zip(schema.POSITION, position, strict=True):
            coords[name] = ("clock", values, schema.ATTRIBUTES[name])
    if any(domes):
        coords["domes"] = ("clock", domes.astype(str), {"long_name": "DOMES number of the station"})
    return coords


def _attributes(grids: list[Grid]) -> dict[str, str]:
    shared = {
        name: text for name, text in grids[0].attrs.items() if all(grid.attrs.get(name) == text for grid in grids)
    }
    frames = [grid.attrs["reference_frame"] for grid in grids if "reference_frame" in grid.attrs]
    predicted = [grid.attrs[PREDICTED_FROM] for grid in grids if PREDICTED_FROM in grid.attrs]
    return {
        **shared,
        **({PREDICTED_FROM: max(predicted)} if predicted else {}),
        **({"reference_frame": frames[-1]} if frames else {}),  # that of the latest positions
        "reference": joint_reference([grid.attrs["reference"] for grid in grids]),
        "product": ", ".join(dict.fromkeys(grid.file.series for grid in grids)),
        "source": source_text([grid.file.path for grid in grids]),
        SOURCE_HEADERS: source_headers.of_files(grid.attrs for grid in grids),
    }
