"""One day's arrays as one Clock RINEX file."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import xarray as xr
from isal import igzip

from clockarray.io.files.atomic import write_atomically
from clockarray.io.rinex.grid import GPS_TIME
from clockarray.io.rinex.header import Station
from clockarray.io.rinex.source_headers import DailyAttributes
from clockarray.io.rinex.write_header import PROGRAM, header_text
from clockarray.io.rinex.write_records import LARGEST, format_records
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats, Ints, Text
from clockarray.model.names import short_name
from clockarray.model.reference import dates_without_gps_time
from clockarray.model.schema import POSITION
from clockarray.model.selection import DAY, day_text, spacing_of, time_text

NAME_WIDTHS = {"3.00": 4, "3.04": 9}

_SATELLITE = re.compile(r"[GRECJIS]\d\d")
_FARTHEST = 1e7  # m: more does not fit a coordinate's field


class DayWriter:
    """Holds what all days of a Dataset share, and none of its values."""

    def __init__(self, ds: xr.Dataset, version: str | float | None, product: str, gzip: bool) -> None:
        names = [str(name).upper() for name in ds["clock"].values]
        self.version = _version(version, names)
        self.names = _fitted(names, self.version, has_gps_time="gps_time" in ds)
        kinds = _by_clock(ds, "kind", "").tolist()
        self.is_satellite = np.array(
            [
                kind == "satellite" or (kind != "station" and bool(_SATELLITE.fullmatch(name)))
                for name, kind in zip(names, kinds, strict=True)
            ],
            bool,
        )
        self.domes = [number if isinstance(number, str) else "" for number in _by_clock(ds, "domes", "").tolist()]
        self.position = np.stack([_by_clock(ds, name, np.nan) for name in POSITION], axis=1)
        self.attrs, self.gzip = DailyAttributes(ds.attrs), gzip
        self.without_gps_time = dates_without_gps_time(ds)
        self.own_center = f"{product[:3].upper()} {PROGRAM}"

    def write(
        self,
        path: Path,
        epochs: Ints,
        phase: Floats,
        sigma: Floats | None,
        gps_time: Floats | None,
        segment: Floats | None,
    ) -> Path | None:
        """Returns None, and writes nothing, for a day without values."""
        present = np.flatnonzero(~np.isnan(phase).all(axis=1)).tolist()
        if not present:
            return None
        rows = sorted(present, key=lambda row: (self.is_satellite[row], self.names[row]))
        labels = [("AS " if self.is_satellite[row] else "AR ") + self.names[row] for row in rows]
        phase, sigma = phase[rows], np.full((len(rows), epochs.size), np.nan) if sigma is None else sigma[rows]
        date = day_text(epochs[0])
        if gps_time is not None and not np.isnan(gps_time).all() and date not in self.without_gps_time:
            labels.insert(0, f"AR {GPS_TIME}")
            phase, sigma = np.vstack([gps_time, phase]), np.vstack([np.zeros(epochs.size), sigma])
        for what, values in (("phase", phase), ("sigma", sigma)):
            if (beyond := np.abs(values) >= LARGEST).any():
                row, column = np.argwhere(beyond)[0]
                raise ClockarrayError(
                    f"The {what} of {labels[row][3:]} at {time_text(epochs[column])} is {values[row, column]}, "
                    "which Clock RINEX cannot hold. Set it to NaN."
                )

        stations = [self._station(row) for row in rows if not self.is_satellite[row]]
        satellites = [self.names[row] for row in rows if self.is_satellite[row]]
        day = int(epochs[0]) // DAY * DAY
        attrs = self.attrs.on(date, spacing_of(epochs[~np.isnan(phase).all(axis=0)]))
        if segment is not None and np.isfinite(segment).any():
            attrs = {**attrs, "unbroken_since": int(np.nanmax(segment))}
        is_source = "analysis_center" in attrs and "ensemble_method" not in attrs
        center = str(attrs["analysis_center"]) if is_source else self.own_center
        header = header_text(self.version, day, center, stations, satellites, len(labels) > len(rows), attrs)
        records = format_records(
            _text_rows([label.ljust(NAME_WIDTHS[self.version] + 4) for label in labels]),
            _stamps(epochs),
            np.ascontiguousarray(phase),
            np.ascontiguousarray(sigma),
        )
        content = header + records.data
        write_atomically(path, igzip.compress(content, mtime=0) if self.gzip else content)
        return path

    def _station(self, row: int) -> Station:
        x, y, z = self.position[row].tolist()
        is_known = all(abs(metres) < _FARTHEST for metres in (x, y, z))
        return Station(self.names[row], self.domes[row], (x, y, z) if is_known else None)


def _by_clock(ds: xr.Dataset, name: str, default: str | float) -> np.ndarray:
    if name in ds.variables and set(ds[name].dims) <= {"clock"}:
        return np.broadcast_to(ds[name].values, ds.sizes["clock"])
    return np.full(ds.sizes["clock"], default)


def _version(version: str | float | None, names: list[str]) -> str:
    if version is None:
        return "3.04" if any(len(name) > NAME_WIDTHS["3.00"] for name in names) else "3.00"
    if (text := {"3": "3.00", "3.0": "3.00"}.get(str(version), str(version))) not in NAME_WIDTHS:
        raise ClockarrayError(f"Clock RINEX is written as version {' or '.join(NAME_WIDTHS)}, not {version!r}.")
    return text


def _fitted(names: list[str], version: str, has_gps_time: bool) -> list[str]:
    width = NAME_WIDTHS[version]
    fitted = [short_name(name) if len(name) > width else name for name in names]
    counts = Counter([*fitted, *[GPS_TIME] * has_gps_time])
    way_out = "Write version 3.04, or rename it." if version == "3.00" else "Rename it."
    for name, written in zip(names, fitted, strict=True):
        if not re.fullmatch(f"[!-~]{{1,{width}}}", written):
            raise ClockarrayError(
                f"Clock RINEX {version} takes names of up to {width} ASCII characters without blanks, "
                f"so not {name!r}. {way_out}"
            )
        if counts[written] > 1:
            raise ClockarrayError(f"In Clock RINEX {version}, {name} would share the name {written}. {way_out}")
    return fitted


def _text_rows(rows: list[str]) -> Text:
    return np.frombuffer(bytearray("".join(rows).encode()), np.uint8).reshape(len(rows), -1)


def _stamps(epochs: Ints) -> Text:
    """A row of "2018 04 15 00 00  0.000000" for each epoch."""
    stamps = _text_rows(np.datetime_as_string(epochs.view("M8[ns]"), unit="us").tolist())
    stamps[:, [4, 7, 10, 13, 16]] = ord(" ")
    stamps[stamps[:, 17] == ord("0"), 17] = ord(" ")
    return stamps
