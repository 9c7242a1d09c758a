"""The BIPM's C0: UTC less GPS time without the whole seconds, daily at 0 h UTC.

C0' is UTC less the prediction of UTC that GPS broadcasts. It is of the same size and often stands in the next column,
so a file's own words are searched for it before any number is taken.
"""

import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.io.files.text import PathLike, read_text
from clockarray.model.errors import ClockarrayError, ClockarrayWarning, FileFormatError
from clockarray.model.units import MJD_ZERO

_FIRST_MJD = 44244  # the start of GPS time
_LARGEST_C0 = 2e-5  # s; GPS keeps it under a microsecond

_PLAIN = str.maketrans("\u2019\u2032\u00b4\u2212\u00a0", "'''- ")  # primes, minus and space as typeset
_MJD = re.compile(r"[3-9]\d{4}(\.\d*)?")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?")
_DATE = re.compile(r"((\d{4} )?[A-Za-z]{3,9}\.? \d\d?|\d\d? [A-Za-z]{3,9}\.?( \d{4})?|\d{4}-\d\d-\d\d)")
_MISSING = ("-", "--", "", "nan")
_SECTION = re.compile(r"\s*\d+ - \S")
_C0_LABEL = re.compile(r"C[0o](?!['p])\b", re.IGNORECASE)
_PREDICTION_LABEL = re.compile(r"\bC0['p]|bUTC|UTC\(USNO\)_GPS", re.IGNORECASE)
# How the two-column files of pulsar timing say that they hold C0', from 2011 on or throughout.
_PREDICTION_COMMENT = re.compile(r"(based on|use|as) \"?C0'|GPS predictions of UTC|UTC\(GPS_U[SN]{2}O\)")
_HOLDS_PREDICTION = (
    "this gives C0', UTC less the broadcast prediction of UTC, and not C0, UTC less GPS time. "
    "Take the BIPM's file utc-gps, its yearly tables, or gps2utc_cc.clk."
)


class _Row(NamedTuple):
    line: int
    dated: bool
    mjd: float
    values: list[str]


def read_c0(path: PathLike | Iterable[PathLike], *, repeated: str | None = None) -> xr.DataArray:
    """UTC less GPS time without the whole seconds, in seconds on `epoch`, from one file or several.

    Reads two columns (MJD and seconds), the BIPM's yearly tables and its file `utc-gps`, and issues of Circular T
    that give C0. A file with C0' in its place is refused.

    Parameters
    ----------
    path
        A file, or files in the order of their publication.
    repeated
        Which value to keep for a date that has several: "first", "last" or "mean". By default the last, with a
        warning. The attribute `conflicting_dates` lists these dates.
    """
    if repeated not in (None, "first", "last", "mean"):
        raise ClockarrayError(f"`repeated` must be 'first', 'last' or 'mean', not {repeated!r}.")
    paths = [Path(one) for one in ([path] if isinstance(path, str | os.PathLike) else path)]
    if not paths:
        raise ClockarrayError("No file of C0 values was given.")
    by_date = pd.concat([_read_file(one) for one in paths]).groupby(level=0)
    spread = by_date.max() - by_date.min()
    epochs = np.datetime64(MJD_ZERO, "s") + np.rint(spread.index.to_numpy() * 86400).astype("timedelta64[s]")
    conflicting = np.datetime_as_string(epochs[spread.to_numpy() > 1e-13], unit="D")
    if conflicting.size and repeated is None:
        warnings.warn(
            f"{conflicting.size} dates from {conflicting[0]} to {conflicting[-1]} have several values of C0, up to "
            f"{spread.max() * 1e9:.3g} ns apart. The last of each is kept; choose with `repeated`.",
            ClockarrayWarning,
            stacklevel=2,
        )
    attrs = {
        "long_name": "UTC less GPS time, without whole seconds",
        "units": "s",
        "source": ", ".join(one.name for one in paths),
        "conflicting_dates": " ".join(conflicting),
    }
    values = by_date.agg(repeated or "last").to_numpy()
    return xr.DataArray(values, {"epoch": epochs.astype("datetime64[ns]")}, name="c0", attrs=attrs)


def _read_file(path: Path) -> "pd.Series[float]":
    """C0 in seconds by MJD, in the file's order, without the missing values."""
    if re.match(r"utc-(gal|glo|bds)", path.name.lower()):
        raise FileFormatError(path, None, "by its name, this is the table of another system. Take the file utc-gps.")
    text = read_text(path).translate(_PLAIN)
    lines = list(enumerate(text.split("\n"), start=1))
    is_circular = any(_SECTION.match(line) and "UTC" in line for _, line in lines)
    rows, words = _rows_and_words(path, _gps_section(path, lines) if is_circular else lines)
    column, unit = _column_and_unit(path, rows, words, is_circular)
    if not text.endswith("\n") and rows[-1].line == len(lines):
        _check_last_row(path, rows, column)
    c0 = pd.Series([_value(path, row, column, unit) for row in rows], [row.mjd for row in rows]).dropna()
    if c0.empty:
        raise FileFormatError(path, None, "every value of C0 is missing.")
    return c0


def _gps_section(path: Path, lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """The section of Circular T on GPS time. Its number has moved over the years."""
    section, inside = [], False
    for number, line in lines:
        if _SECTION.match(line):
            inside = "UTC" in line and ("GPS" in line or "GNSS" in line)
        if inside:
            section.append((number, line))
    if not section:
        raise FileFormatError(path, None, "this looks like Circular T, but has no section on GPS time.")
    return section


def _fields(line: str) -> list[str]:
    line = line.replace('"', "").strip()
    if ";" in line or ("," in line and not re.search(r"[^,\s]\s+[-+\d]", line)):
        fields = [field.strip() for field in line.rstrip(";, ").split(";" if ";" in line else ",")]
    else:
        fields = line.split()
    return [field.replace(",", ".") for field in fields]


def _rows_and_words(path: Path, lines: list[tuple[int, str]]) -> tuple[list[_Row], list[tuple[int, str]]]:
    """The rows of the table, and the other lines."""
    rows, words = [], []
    for number, line in lines:
        fields = _fields(line.partition("#")[0])
        at = next((place for place, field in enumerate(fields[:4]) if _MJD.fullmatch(field)), None)
        if at == 0 or (at and _DATE.fullmatch(" ".join(fields[:at]))):
            if float(fields[at]) >= _FIRST_MJD:
                rows.append(_Row(number, at > 0, float(fields[at]), fields[at + 1 :]))
        elif rows and not rows[-1].dated and any(map(_NUMBER.fullmatch, fields[:2])):
            raise FileFormatError(path, number, f"{fields[0]!r} is no Modified Julian Date. Mend or remove the line.")
        elif re.match(r"\W*[4-9]\d{4}\b", line.partition("#")[0]):
            raise FileFormatError(path, number, "the row's values cannot be told apart. Mend or remove the line.")
        elif line.strip():
            words.append((number, line))
    if not rows:
        raise FileFormatError(path, None, "there is no row with a Modified Julian Date and C0, as in '58223 -1.2e-9'.")
    return rows, words


def _column_and_unit(
    path: Path, rows: list[_Row], words: list[tuple[int, str]], is_circular: bool
) -> tuple[int, float]:
    """Which value after the MJD is C0, and its unit in seconds."""
    width = max(len(row.values) for row in rows)
    in_seconds = width == 1 and not rows[0].dated
    for number, line in words:
        if in_seconds and _PREDICTION_COMMENT.search(line):
            raise FileFormatError(path, number, _HOLDS_PREDICTION)
    for number, line in reversed([word for word in words if word[0] < rows[0].line]):
        heading = re.sub(r"\s+(?=[(\[/])", "", line.lower().partition("mjd")[2])  # "C0 (ns)" is one label
        labels = re.findall(r"[^\s,;\"]+", heading)
        column = next((place for place, label in enumerate(labels) if _C0_LABEL.match(label)), None)
        if column is not None and (column == 0 or len(labels) == width):
            if len(labels) == width > 1 and (short := [row for row in rows if len(row.values) < width]):
                _check_short_rows(path, short)
            unit = re.search(r"[\W_](n?s)\b", labels[column])
            return column, 1.0 if (unit[1] == "s" if unit else in_seconds) else 1e-9
        if column is None and _PREDICTION_LABEL.search(heading):
            raise FileFormatError(path, number, _HOLDS_PREDICTION)
    if in_seconds:
        return 0, 1.0
    if rows[0].dated:
        if any(re.search(r"\bC[0o]\b(?!')", line) for _, line in words):
            return 0, 1e-9
        if any(_PREDICTION_LABEL.search(line) for _, line in words):
            raise FileFormatError(path, None, _HOLDS_PREDICTION)
        if not is_circular and re.match(r"utcgps", path.name.lower()):
            return 0, 1e-9
    elif (width == 2 and any("GPS" in line for _, line in words)) or re.match(r"utc-gps", path.name.lower()):
        return 1, 1e-9  # MJD, C0', C0
    raise FileFormatError(
        path, rows[0].line, "nothing says which column is C0. Put a heading above the rows, such as 'MJD C0/ns N0'."
    )


def _check_short_rows(path: Path, rows: list[_Row]) -> None:
    """Where a value is left blank, those after it move into its column."""
    for row in rows:
        if not set(row.values) <= set(_MISSING):
            raise FileFormatError(path, row.line, "the row has too few values. Write '-' for a missing one.")


def _check_last_row(path: Path, rows: list[_Row], column: int) -> None:
    """A file without a final line end may have been cut inside its last number."""
    decimals = [len(row.values[column].partition(".")[2]) if column < len(row.values) else -1 for row in rows[-20:]]
    if len(decimals) > 3 and len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]:
        raise FileFormatError(path, rows[-1].line, "the file ends inside a row. Fetch it again, or remove the line.")


def _value(path: Path, row: _Row, column: int, unit: float) -> float:
    if column >= len(row.values):
        raise FileFormatError(path, row.line, "the row has no value of C0. Write '-' for a missing one.")
    text = row.values[column]
    if text.lower() in _MISSING:
        return np.nan
    if not _NUMBER.fullmatch(text):
        raise FileFormatError(path, row.line, f"{text!r} is no number. Write '-' for a missing value of C0.")
    value = float(text.lower().replace("d", "e")) * unit
    if abs(value) > _LARGEST_C0:
        raise FileFormatError(
            path,
            row.line,
            f"{value:g} s is too large for C0, which has no whole seconds. For nanoseconds, head the rows 'MJD C0/ns'.",
        )
    return value
