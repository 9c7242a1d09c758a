"""The BIPM's C0: UTC less GPS time without the whole seconds, daily at 0 h UTC.

C0' is UTC less the prediction of UTC that GPS broadcasts. It is of the same size and often stands in the next column,
so a file's own words are searched for it before any number is taken.
"""

import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.io.files.text import PathLike, read_text
from clockarray.io.tables.cells import heading_key, in_brackets, split_unit, unit_named
from clockarray.io.tables.dates import DateOrder
from clockarray.io.tables.layout import kind_of
from clockarray.io.tables.options import check_choice, roles_of
from clockarray.io.tables.sheet import Column, Roles, Sheet, read_sheet
from clockarray.io.tables.times import GPS_START, require_times, times_in
from clockarray.model.errors import ClockarrayError, ClockarrayWarning, FileFormatError
from clockarray.model.kernel import Floats
from clockarray.model.selection import SECOND
from clockarray.model.units import NS

Repeated = Literal["first", "last", "mean"]

_LARGEST_C0 = 2e-5  # s; GPS keeps it under a microsecond

_PRIMES = str.maketrans("\u2019\u2032\u00b4\u2212\u00a0", "'''- ")  # primes, minus and space as typeset
_SECTION = re.compile(r"\s*\d+ - \S")
_BIPM_ROW = re.compile(
    r"\s*(?:(?:\d{4} +)?[a-z]{3,9}\.? +\d\d?|\d\d? +[a-z]{3,9}\.?(?: +\d{4})?|\d{4}-\d\d-\d\d(?= ))\s+(?=[3-9]\d{4}\b)",
    re.I,
)
_C0_LABEL = re.compile(r"\W*(C[0o](?!['p])(\b|_)|UTC ?[-_] ?GPS(T|[ _]time)?(?![a-z(]))", re.IGNORECASE)
_REVERSED_LABEL = re.compile(r"GPS(T|[ _]time)? ?- ?UTC(?![a-z(])", re.IGNORECASE)
_OTHER_LABEL = re.compile(r"n\d?|count|number.*|.*(sigma|err|unc|std|rms|tracks).*|index")
_PREDICTION_LABEL = re.compile(r"\bC0['p]|bUTC|UTC\(USNO\)_GPS", re.IGNORECASE)
# How the two-column files of pulsar timing say that they hold C0', from 2011 on or throughout.
_PREDICTION_COMMENT = re.compile(r"(based on|use|as) \"?C0'|GPS predictions of UTC|UTC\(GPS_U[SN]{2}O\)")
_RIGHT_FILES = "Take the BIPM's file utc-gps, its yearly tables, or gps2utc_cc.clk."
_HOLDS_PREDICTION = (
    f"this gives C0', UTC less the broadcast prediction of UTC, and not C0, UTC less GPS time. {_RIGHT_FILES}"
)


def read_c0(
    path: PathLike | Iterable[PathLike],
    *,
    repeated: Repeated | None = None,
    columns: Roles | Column | None = None,
    unit: str | None = None,
    date_order: DateOrder | None = None,
) -> xr.DataArray:
    """Read C0, the BIPM's daily value of UTC less GPS time without the whole seconds.

    Reads two columns (MJD and seconds), the BIPM's yearly tables and its file `utc-gps`, issues of Circular T that
    give C0, and your own table. A file that has C0' in its place, which is against GPS's prediction of UTC, is refused.

    Parameters
    ----------
    path : path or list of paths
        A file, or files in the order of their publication.
    repeated : {"first", "last", "mean"}, optional
        Which value to keep for a date that has several. By default the last, with a warning. The attribute
        `conflicting_dates` lists these dates.
    columns : str, int or dict, optional
        The column of C0, by its heading or its number from 1, or {"c0": column, "time": column}.
    unit : str, optional
        Of that column, such as "ns", whatever its heading says.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For dates such as 03/04/2018, where no row shows the order.

    Returns
    -------
    xarray.DataArray
        In seconds, on `epoch`.

    See Also
    --------
    utc_offset : UTC less a Dataset's reference, from C0.
    ensemble : Steers to UTC if it is given C0 as `steer_to`.

    Examples
    --------
    >>> _ = Path("c0.csv").write_text("MJD,C0/ns,N0\\n58223,-1.5,89\\n58224,0.5,88\\n")
    >>> ca.read_c0("c0.csv").values
    array([-1.5e-09,  5.0e-10])
    """
    check_choice("repeated", repeated, Repeated)
    check_choice("date_order", date_order, DateOrder)
    roles, given = roles_of(columns, "c0", ("c0", "time")), None if unit is None else unit_named(unit)
    if unit is not None and not (given and given.kind == "time"):
        raise ClockarrayError(f"The unit of C0 must be one of time, such as s or ns, not {unit!r}.")
    paths = [Path(one) for one in ([path] if isinstance(path, str | os.PathLike) else path)]
    if not paths:
        raise ClockarrayError("No file of C0 values was given.")
    by_date = pd.concat([_read_file(one, roles, given and given.scale, date_order) for one in paths]).groupby(level=0)
    spread = by_date.max() - by_date.min()
    epochs = spread.index.to_numpy().astype("M8[s]")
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


def _read_file(path: Path, roles: Roles, scale: float | None, order: DateOrder | None) -> "pd.Series[float]":
    """C0 in seconds by the second since 1970, in the file's order, without the missing values."""
    if re.match(r"utc-(gal|glo|bds)", path.name.lower()) and "c0" not in roles:
        raise FileFormatError(path, None, "by its name, this is the table of another system. Take the file utc-gps.")
    text, is_bipm = _as_table(path, read_text(path).translate(_PRIMES).split("\n"))
    sheet = read_sheet(text.encode(), str(path))
    time_column = [roles["time"]] if "time" in roles else []
    form = "mjd" if sheet and not any(sheet.headings) and 3e4 < _first_number(sheet) < 1e5 and not time_column else None
    times = sheet and times_in(sheet, time_column, order, form)  # type: ignore[arg-type]
    if not (sheet and times and times.is_dated):
        cause = "there is no row with a Modified Julian Date or a date, and C0, as in '58223 -1.2e-9'."
        raise FileFormatError(
            path, None, cause + " Name the column of dates in `columns` (--c0-columns time=1)." * bool(sheet)
        )
    if sheet.cut:
        raise FileFormatError(path, sheet.cut, "the file ends inside a row. Fetch it again, or remove the line.")
    free = [at for at in sheet.columns if at not in times.columns]
    column = sheet.named(roles["c0"]) if "c0" in roles else _c0_column(sheet, free, is_bipm)
    values = _in_seconds(sheet, column, scale, is_bipm or len(sheet.headings) > 2)
    rows = require_times(sheet, times, [values])
    c0 = pd.Series(values[rows], (times.values[rows] + SECOND // 2) // SECOND).dropna()
    if (c0 := c0[c0.index >= GPS_START // SECOND]).empty:
        raise FileFormatError(path, None, "every value of C0 is missing.")
    sheet.warn()
    return c0


def _first_number(sheet: Sheet) -> float:
    return float(np.fmax.reduce(sheet.numbers(0))) if sheet.kind(0) == "number" else np.nan


def _as_table(path: Path, lines: list[str]) -> tuple[str, bool]:
    """The BIPM's pages as plain rows that begin with the MJD, with all else as comments; and whether it is such."""
    if any(_SECTION.match(line) and "UTC" in line for line in lines):
        lines = _gps_section(path, lines)
    rows = {at: date.end() for at, line in enumerate(lines) if (date := _BIPM_ROW.match(line))}
    if not rows:
        return "\n".join(lines), False
    above = enumerate(lines[: min(rows)])
    headings = {at: match.start() for at, line in above if (match := re.search(r"\bMJD\b", line, re.IGNORECASE))}
    table = []
    for at, line in enumerate(lines):
        if at not in rows:
            table.append("#" + " " * (headings.get(at, 0) - 1) + line[headings.get(at, 0) :] if line.strip() else "")
        elif headings:
            table.append(" " * rows[at] + line[rows[at] :])
        else:  # in the yearly tables, later columns come and go
            table.append(" ".join(line[rows[at] :].split()[:2]))
    return "\n".join(table), True


def _gps_section(path: Path, lines: list[str]) -> list[str]:
    """Circular T with only its section on GPS time, whose number has moved over the years."""
    kept, inside = [], False
    for line in lines:
        if _SECTION.match(line):
            inside = "UTC" in line and ("GPS" in line or "GNSS" in line)
        kept.append(line if inside else "")
    if not any(kept):
        raise FileFormatError(path, None, "this looks like Circular T, but has no section on GPS time.")
    return kept


def _c0_column(sheet: Sheet, free: list[int], is_bipm: bool) -> int:
    labelled = [at for at in free if _C0_LABEL.match(sheet.headings[at]) or _REVERSED_LABEL.match(sheet.headings[at])]
    labelled = [at for at in labelled if not _OTHER_LABEL.fullmatch(heading_key(sheet.headings[at]))]
    if len(sheet.headings) == 2 and not is_bipm:
        _check_two_columns(sheet)
    if len(labelled) == 1:
        return labelled[0]
    above = [(line, text) for line, text in sheet.comments if line <= sheet.layout.first]
    for line, text in reversed(above if not labelled else []):
        if _C0_LABEL.match(after_mjd := text.lower().partition("mjd")[2]) and free and not any(sheet.headings):
            sheet.headings[free[0]] = re.split(r"[,;]|\s+(?![\s(\[/])", after_mjd.strip(" \t,;"))[0]
            return free[0]
        if _PREDICTION_LABEL.search(after_mjd) and not re.search(r"\bc0\b(?!')", after_mjd):
            raise FileFormatError(sheet.path, line, _HOLDS_PREDICTION)
    numeric = [at for at in free if sheet.kind(at) in ("number", "garbled") or len(free) == 1]
    numeric = [at for at in numeric if not _OTHER_LABEL.fullmatch(heading_key(sheet.headings[at]))]
    numeric = [at for at in numeric if sheet.headings[at] or not any(sheet.headings) or len(numeric) == 1]
    words, name = " ".join(text for _, text in sheet.comments), Path(sheet.path).name.lower()
    if any(_PREDICTION_LABEL.search(sheet.headings[at]) for at in numeric) and not labelled:
        raise FileFormatError(sheet.path, sheet.layout.first, _HOLDS_PREDICTION)
    is_utc_gps = name.startswith("utc-gps") or (len(numeric) == 2 and _PREDICTION_LABEL.search(words))
    if is_bipm and numeric and not any(sheet.headings):
        if re.search(r"\bC[0o]\b(?!')", words) or (name.startswith("utcgps") and not _PREDICTION_LABEL.search(words)):
            return numeric[0]
        if _PREDICTION_LABEL.search(words):
            raise sheet.refusal(_HOLDS_PREDICTION)
    elif len(numeric) == 1:
        return numeric[0]
    elif is_utc_gps and len(numeric) > 1 and not any(sheet.headings):
        sheet.headings[numeric[1]] = "C0"  # after the MJD and C0'
        return numeric[1]
    cause = "nothing says which column is C0. Head it C0/ns, or name it with `columns` (--c0-columns)."
    raise FileFormatError(sheet.path, sheet.line(0), cause)


def _check_two_columns(sheet: Sheet) -> None:
    for line, text in sheet.comments:
        if _PREDICTION_COMMENT.search(text):
            raise FileFormatError(sheet.path, line, _HOLDS_PREDICTION)
    if clocks := sheet.layout.tempo2:
        if "GPS" not in clocks[0].upper() or not clocks[1].upper().startswith("UTC"):
            raise sheet.refusal(f"this gives {clocks[1]} less {clocks[0]}, and not UTC less GPS time. {_RIGHT_FILES}")
        if clocks[0].upper() == "UTC(GPS)":
            sheet.notes.append(
                f"{sheet.path}: by its first line this is TEMPO2's gps2utc.clk, which is not C0 throughout. By the end "
                f"of 2015 it has turned to C0', which is up to 8 ns away. {_RIGHT_FILES}"
            )


def _in_seconds(sheet: Sheet, column: int, scale: float | None, may_be_ns: bool) -> Floats:
    """Without a unit, only seconds can be as small as C0 is. The BIPM's own tables, and its name C0, mean ns."""
    heading, values = sheet.headings[column], sheet.measurements(column)
    if scale is None and (unit := split_unit(heading)[1]) and unit.kind == "time":
        scale = unit.scale
    elif scale is None:
        if any(kind_of(text) != "missing" for text in in_brackets(heading)):
            raise sheet.refusal(f"the unit of {sheet.label(column)} is not understood. Give `unit` (--c0-unit).")
        is_ns = may_be_ns and (_C0_LABEL.match(heading) or not heading) and (abs(values) > _LARGEST_C0).any()
        scale = NS if is_ns else 1.0
    cause = (
        "is too large for C0, which has no whole seconds. For nanoseconds, head it C0/ns or give `unit` (--c0-unit ns)."
    )
    sheet.refuse(abs(values * scale) > _LARGEST_C0, column, cause)
    return values * (-scale if _REVERSED_LABEL.match(heading) else scale)
