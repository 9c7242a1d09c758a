"""The clocks of one Clock RINEX or SP3 file on a regular grid."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from clockarray.io.files.text import read_buffer
from clockarray.io.rinex import source_headers
from clockarray.io.rinex.alignment import predicted_from, reference_of
from clockarray.io.rinex.fields import LEAP_SECOND
from clockarray.io.rinex.header import Correction, Header
from clockarray.io.rinex.products import ProductFile
from clockarray.io.rinex.record_table import conflict
from clockarray.io.rinex.records import Records, parse_records
from clockarray.io.sp3.header import SP3, is_sp3
from clockarray.io.sp3.records import parse_sp3
from clockarray.model.errors import FileFormatError
from clockarray.model.kernel import Bools, Floats, Ints, lean_kernel
from clockarray.model.names import match_names
from clockarray.model.reference import PREDICTED_FROM, SOURCE_HEADERS
from clockarray.model.selection import (
    DAY,
    SECOND,
    Selection,
    day_text,
    grid_of,
    grid_refusal,
    off_grid_note,
    spacing_of,
    time_text,
)

GPS_TIME = "GPST"
STRAY_GAP, YEAR = 7 * DAY, 366 * DAY


@dataclass(frozen=True)
class Grid:
    """One file's clocks, sorted by name, at `epochs` (int64 ns), which are regular. Both may be empty."""

    file: ProductFile
    names: list[str]
    is_satellite: Bools
    domes: list[str]
    position: Floats  # (clock, 3), m
    epochs: Ints
    phase: Floats
    sigma: Floats
    gps_time: Floats | None
    attrs: dict[str, str]
    span: tuple[int, int] | None  # the file's first and last epoch, whatever was selected
    notes: list[str]  # for the caller to warn of, since a worker's warnings reach nobody


def read_clock_records(file: ProductFile, predicted: bool = False) -> Records:
    """Of Clock RINEX or SP3, whatever the file's name says. Raises `FileFormatError`."""
    content = read_buffer(file.path)
    if is_sp3(content):
        return parse_sp3(content, file.path, predicted, file.solution)
    return parse_records(content, file.path)


def read_grid(file: ProductFile, selection: Selection) -> Grid:
    """Read one file. Raises `FileFormatError`."""
    records = read_clock_records(file, selection.predicted)
    held = _clock_epochs(records)
    if records.header.file_type == SP3:
        file = file._replace(sampling=SP3)
        if selection.allows_coarser and spacing_of(held) > (selection.step or 0):
            selection = replace(selection, step=None)
    names, is_satellite, row_of_series = _rows(records, selection)
    wanted = held if selection.patterns is None else _epochs_of(records, row_of_series >= 0)
    wanted = wanted[selection.within_dates(wanted)]
    kept = wanted[selection.on_grid(wanted)]
    notes = _notes(records, file, selection, held)
    if wanted.size and not kept.size:
        notes.append(off_grid_note(int(wanted[0]), selection))

    epochs, column_of_run = kept, np.full(records.run_epoch.size, -1)
    if kept.size:
        first, last = int(kept[0]), int(kept[-1])
        step = selection.step or spacing_of(kept) or 1
        if refusal := grid_refusal(len(names), first, last, step, kept.size):
            raise FileFormatError(file.path, None, refusal)
        epochs = grid_of(range(first, last + 1, step))
        column_of_run = np.where(np.isin(records.run_epoch, kept), (records.run_epoch - first) // step, -1)
    phase, sigma = np.full((len(names) + 1, epochs.size), np.nan), np.full((len(names) + 1, epochs.size), np.nan)
    filled = np.zeros(len(names) + 1, bool)
    clash = _place(records.series, records.run, records.values, row_of_series, column_of_run, phase, sigma, filled)
    if clash >= 0:
        row, column = row_of_series[records.series], column_of_run[records.run]
        raise conflict(records, int(np.argmax((row == row[clash]) & (column == column[clash]))), clash)

    rows = slice(len(names)) if filled[:-1].all() else np.flatnonzero(filled[:-1])
    names = np.array(names, object)[rows].tolist()
    domes, position = _stations(records.header, names)
    attrs = _attributes(records.header, file, held, kept, GPS_TIME in map(str.upper, records.names))
    if file.is_sp3 and selection.predicted and held.size:
        attrs[PREDICTED_FROM] = time_text(held[0] - spacing_of(held))
    return Grid(
        file=file,
        names=names,
        is_satellite=is_satellite[rows],
        domes=domes,
        position=position,
        epochs=epochs,
        phase=phase[rows],
        sigma=sigma[rows],
        gps_time=phase[-1] if filled[-1] else None,
        attrs=attrs,
        span=(int(held[0]), int(held[-1])) if held.size else None,
        notes=[f"{file.path}: {note}" for note in notes],
    )


@lean_kernel
def _place(
    series: NDArray[np.int16],
    run: NDArray[np.int32],
    values: Floats,
    row_of_series: Ints,
    column_of_run: Ints,
    phase: Floats,
    sigma: Floats,
    filled: Bools,
) -> int:
    """Put each record in its cell. Returns the first that contradicts an earlier one, or -1."""
    for record in range(series.size):
        row, column = row_of_series[series[record]], column_of_run[run[record]]
        bias, error = values[record, 0], values[record, 1]
        if row < 0 or column < 0 or np.isnan(bias):
            continue
        if abs(phase[row, column] - bias) > 0 or abs(sigma[row, column] - error) > 0:  # false for NaN
            return record
        phase[row, column], filled[row] = bias, True
        if not np.isnan(error):
            sigma[row, column] = error
    return -1


def _rows(records: Records, selection: Selection) -> tuple[list[str], Bools, Ints]:
    """The selected clocks, and each series' row: -1 if it is not wanted, and the one after the last for GPS time."""
    clocks = [_clock_name(kind, name) for kind, name in zip(records.types, records.names, strict=True)]
    type_of: dict[str, str] = {}
    for index, (clock, kind) in enumerate(zip(clocks, records.types, strict=True)):
        if clock and type_of.setdefault(clock, kind) != kind:
            cause = f"{clock} is both a station (AR) and a satellite (AS). Rename one."
            raise FileFormatError(records.path, records.line_of(int(np.argmax(records.series == index))), cause)
    names = sorted(type_of.keys() - {GPS_TIME})
    names = [name for name, taken in zip(names, selection.takes_clocks(names).tolist(), strict=True) if taken]
    row = {name: index for index, name in enumerate([*names, GPS_TIME])}
    is_satellite = np.array([type_of[name] == "AS" for name in names], bool)
    return names, is_satellite, np.array([row.get(clock, -1) for clock in clocks], np.int64)


def _clock_name(kind: str, name: str) -> str:
    if kind == "AS" and len(name) < 3 and name[-1].isdigit():  # "G1", or a bare number from the days of GPS alone
        return f"G{name:0>2}" if name.isdigit() else f"{name[0].upper()}0{name[1]}"
    return name.upper() if kind in ("AR", "AS") else ""


def _epochs_of(records: Records, chosen: Bools) -> Ints:
    """The distinct epochs of the chosen series, sorted."""
    epochs = records.run_epoch
    if not chosen.all():
        epochs = epochs[np.bincount(records.run[chosen[records.series]], minlength=epochs.size) > 0]
    return np.unique(epochs[epochs != LEAP_SECOND])


def _clock_epochs(records: Records) -> Ints:
    epochs = _epochs_of(records, np.isin(records.types, ("AR", "AS")))
    _refuse_strays(records, epochs)
    return epochs


def _refuse_strays(records: Records, epochs: Ints) -> None:
    """Records far from the others have a wrong date if they are few, or if the file is all but empty in between."""
    if epochs.size < 2 or epochs[-1] - epochs[0] <= STRAY_GAP:
        return
    gaps = np.diff(epochs)
    widest, span = int(np.argmax(gaps)), epochs[-1] - epochs[0]
    is_scattered = gaps[gaps > YEAR].sum() > 0.99 * span  # as after a rollover of the GPS week
    if not is_scattered and gaps[widest] <= max(STRAY_GAP, span // 4):
        return
    after = np.isin(records.run_epoch, epochs[widest + 1 :])[records.run]
    before = np.isin(records.run_epoch, epochs[: widest + 1])[records.run]
    strays = after if after.sum() <= before.sum() else before
    if is_scattered or strays.sum() <= max(2, strays.size // 100):
        record = int(np.argmax(strays))
        epoch = time_text(records.run_epoch[records.run[record]])
        cause = f"the epoch {epoch} is {gaps[widest] / DAY:,.0f} days from the rest of the file. "
        cause += "Correct its date, or split the file."
        raise FileFormatError(records.path, records.line_of(record), cause)


def _stations(header: Header, names: list[str]) -> tuple[list[str], Floats]:
    listed = {station.name.upper(): station for station in header.stations}
    if not listed.keys() >= {name for name in names if len(name) > 3}:  # a header may say AREQ for AREQ00USA
        names = match_names(names, listed)
    stations = [listed.get(name) for name in names]
    positions = [station.position if station and station.position else (0, 0, 0) for station in stations]
    position = np.array(positions, float).reshape(-1, 3)
    position[~position.any(axis=1)] = np.nan  # zeros stand for an unknown position
    return [station.domes.upper() if station else "" for station in stations], position


def _attributes(header: Header, file: ProductFile, held: Ints, kept: Ints, has_gps_time: bool) -> dict[str, str]:
    def lines(corrections: tuple[Correction, ...]) -> str:
        return "\n".join(f"{system:1} {program:17} {source}".rstrip() for system, program, source in corrections)

    attrs = {
        PREDICTED_FROM: predicted_from(header),
        "time_system": header.time_system,
        "reference": reference_of(header, file.series),
        "analysis_center": f"{header.analysis_center} {header.analysis_center_name}".strip(),
        "reference_frame": header.reference_frame,
        "dcbs_applied": lines(header.dcbs_applied),
        "pcvs_applied": lines(header.pcvs_applied),
    }
    attrs = {name: value for name, value in attrs.items() if value.strip()}
    own = kept[(kept < held[-1]) | (kept % DAY > 0)] if held.size > 1 else kept  # a closing midnight is no new day
    days = np.unique(own // DAY).tolist()
    said = source_headers.of_file(header, {**attrs, "product": file.series}, days, spacing_of(held), has_gps_time)
    return {**attrs, SOURCE_HEADERS: said}


def read_notes(records: Records, file: ProductFile) -> list[str]:
    """What a reader of the whole file should be warned of. Raises `FileFormatError` for a stray date."""
    return _notes(records, file, Selection(), _clock_epochs(records))


def _notes(records: Records, file: ProductFile, selection: Selection, held: Ints) -> list[str]:
    notes = list(records.notes) if records.header.file_type == SP3 else _rinex_notes(records, file, selection, held)
    if LEAP_SECOND in records.run_epoch:
        notes.append("its records at the leap second 23:59:60 have no place on the grid, and are left out.")
    return notes


def _rinex_notes(records: Records, file: ProductFile, selection: Selection, held: Ints) -> list[str]:
    if not held.size:
        others = " and ".join(sorted(set(records.types)))
        return [f"it holds only {others} records, which `read_rinex` reads." if others else "it holds no records."]
    notes = []
    first, last = int(held[0]), int(held[-1])
    spacing = int(np.diff(held).min()) if held.size > 1 else 0
    if file.is_named and not file.day <= first < file.day + file.length:
        notes.append(f"its name says {day_text(file.day)}, but its records begin on {day_text(first)}.")
    elif file.is_named or first % DAY == 0:  # a receiver's own session may end at any time
        due = file.day + file.length if file.is_named else first + DAY
        is_whole = last + spacing >= due or last + 300 * SECOND == due  # some 30 s products stop at 23:55
        if not is_whole and last < selection.end and due > selection.start:
            notes.append(f"it ends early, at {time_text(last)}. If it is a broken download, fetch it again.")
    return notes
