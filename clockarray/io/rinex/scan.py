"""The general pass over a file's records. Fields are told by the blanks between them, in all versions alike."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clockarray.io.files.words import word
from clockarray.io.rinex.fields import (
    BLANK,
    FAILED,
    NEWLINE,
    NUMBER_WIDTH,
    begins_with_letter,
    byte,
    is_blank,
    is_digit,
    is_letter,
    read_epoch,
    read_integer,
    read_name,
    read_number,
    same_text,
    skip_blanks,
    skip_padding,
    upper,
    usual_number,
)
from clockarray.model.kernel import Floats, Ints, Text, inlined, lean_kernel

RECORD_TYPES = ("AR", "AS", "CR", "DR", "MS")
MAX_VALUES = 6
MAX_SERIES = 20_000

# Why the scan stopped.
DONE, FULL, BAD_TYPE, BAD_NAME, BAD_EPOCH, BAD_COUNT, BAD_NUMBER, TOO_FEW_VALUES, EXTRA_TEXT, TOO_MANY_SERIES = range(
    10
)

_TYPE_CODES = tuple(ord(name[0]) << 8 | ord(name[1]) for name in RECORD_TYPES)
_ONE_VALUE, _TWO_VALUES = (int.from_bytes(count, "little") for count in (b" 1   ", b" 2   "))
SLOTS, HASH_FACTOR = 1 << 15, 0x2545F4914F6CDD1D


class Scanned(NamedTuple):
    """Record `i` has the type and name numbered `series[i]`, the epoch `run_epoch[run[i]]`, and `values[i]`."""

    types: list[str]
    names: list[str]
    series: NDArray[np.int16]
    run: NDArray[np.int32]
    run_epoch: Ints
    values: Floats


class Columns(NamedTuple):
    """What the scan fills. A series is one type and name; a run is a stretch of records with one epoch."""

    series: NDArray[np.int16]
    run: NDArray[np.int32]
    values: Floats  # (record, 2 or 6)
    run_epoch: Ints
    series_key: Ints  # (series, 2): the type's index and the packed name
    slots: NDArray[np.int16]  # a hash table of series
    unsure: Ints  # (number, 4): record, column, start and end of each number that is left for Python's `float`

    @classmethod
    def empty(cls, records: int, values: int, unsure: int = 0) -> "Columns":
        return cls(
            np.empty(records, np.int16),
            np.empty(records, np.int32),
            np.empty((records, 2)) if values == 2 else np.full((records, values), np.nan),
            np.empty(records, np.int64),
            np.empty((MAX_SERIES, 2), np.int64),
            np.full(SLOTS, FAILED, np.int16),
            np.empty((unsure, 4), np.int64),
        )


@lean_kernel
def scan(text: Text, at: int, has_leap_seconds: bool, columns: Columns) -> tuple[int, int, int, int, int, int]:
    """Read records from `at` until the text ends, the columns are full or something is wrong.

    Returns why and where it stopped, and the numbers of records, runs, series and unsure values. The last may be
    more than `columns.unsure` had room for.
    """
    records = runs = series = unsure = epoch_start = epoch_length = 0
    status = DONE
    while status == DONE:
        at = _skip_empty_lines(text, at)
        if at >= text.size:
            break
        if records == columns.series.size:
            status = FULL
            break

        status, at, index = _read_series(text, at, columns, series)
        if status != DONE:
            break
        series += index == series

        if not same_text(text, epoch_start, at, epoch_length):  # most records repeat the epoch before them
            epoch, after = read_epoch(text, at, has_leap_seconds)
            if epoch == FAILED:
                status = BAD_EPOCH
                break
            epoch_start, epoch_length = at, after + 1 - at
            if runs == 0 or epoch != columns.run_epoch[runs - 1]:
                columns.run_epoch[runs] = epoch
                runs += 1

        at += epoch_length
        after = _read_usual_values(text, at, columns.values, records)
        if after == FAILED:
            status, after, unsure = _read_values(text, at, columns, records, unsure)
        at = after
        columns.series[records], columns.run[records] = index, runs - 1
        records += 1
    return status, at, records, runs, series, unsure


@inlined
def _skip_empty_lines(text: Text, at: int) -> int:
    while at < text.size and (is_blank(byte(text, at)) or byte(text, at) == NEWLINE):
        at += 1
    return at


@inlined
def _read_series(text: Text, at: int, columns: Columns, known: int) -> tuple[int, int, int]:
    """The status, the position of the epoch, and the number of this type and name: `known` if they are new."""
    code, record_type = upper(byte(text, at)) << 8 | upper(byte(text, at + 1)), FAILED
    for index in range(len(_TYPE_CODES)):
        if code == _TYPE_CODES[index]:
            record_type = index
    if record_type == FAILED or not is_blank(byte(text, at + 2)):
        return BAD_TYPE, at, FAILED
    name, after = read_name(text, skip_blanks(text, at + 3))
    if name == FAILED:
        return BAD_NAME, at + 3, FAILED

    slots, keys = columns.slots, columns.series_key
    slot = ((name + record_type) * HASH_FACTOR >> 40) & (SLOTS - 1)
    while slots[slot] != FAILED and (keys[slots[slot], 1] != name or keys[slots[slot], 0] != record_type):
        slot = (slot + 1) & (SLOTS - 1)
    if slots[slot] == FAILED:
        if known == MAX_SERIES:
            return TOO_MANY_SERIES, at, FAILED
        slots[slot], keys[known, 0], keys[known, 1] = known, record_type, name
    return DONE, skip_blanks(text, after), np.int64(slots[slot])  # type: ignore[return-value]


@inlined
def _read_usual_values(text: Text, at: int, values: Floats, record: int) -> int:
    """A short cut for one or two values in their usual columns: the position of the line's end, or `FAILED`."""
    bias, sigma = usual_number(text, at + 5), np.nan
    if np.isinf(bias):
        return FAILED
    count = word(text, at) & 0xFFFFFFFFFF
    at += 5 + NUMBER_WIDTH
    if count == _TWO_VALUES and byte(text, at) == BLANK:
        at += 1 if is_digit(byte(text, at + 2)) or byte(text, at + 1) != BLANK else 2  # 2 in version 3.04
        sigma = usual_number(text, at)
        at += NUMBER_WIDTH
    elif count != _ONE_VALUE:
        return FAILED
    if byte(text, at) != NEWLINE:
        at = skip_padding(text, at)
    values[record, 0], values[record, 1] = bias, sigma
    return at if byte(text, at) == NEWLINE and not np.isinf(sigma) else FAILED


@inlined
def _read_values(text: Text, at: int, columns: Columns, record: int, unsure: int) -> tuple[int, int, int]:
    """From the count to the end of the record. Returns the status, the position, and `unsure` counted on."""
    count, after = read_integer(text, at)
    if not 1 <= count <= MAX_VALUES or not is_blank(byte(text, after)):
        return BAD_COUNT, at, unsure
    at, values = after, columns.values
    values[record, 1] = np.nan
    for column in range(count + (count == 1)):  # some producers declare one value and give two
        at = skip_padding(text, at)
        if column == 2 and byte(text, at) == NEWLINE:
            following = _skip_empty_lines(text, at)
            if following < text.size and not begins_with_letter(text, following):
                at = following
        if column >= count and (byte(text, at) == NEWLINE or begins_with_letter(text, at)):
            break
        value, after = read_number(text, at)
        if after == FAILED:
            return (TOO_FEW_VALUES if byte(text, at) == NEWLINE else BAD_NUMBER), at, unsure
        if column < values.shape[1]:
            values[record, column] = value
            if np.isinf(value):
                if unsure < len(columns.unsure):
                    columns.unsure[unsure, 0], columns.unsure[unsure, 1] = record, column
                    columns.unsure[unsure, 2], columns.unsure[unsure, 3] = at, after
                unsure += 1
        at = after

    if byte(text, at) != NEWLINE:
        at = skip_padding(text, at)
        if is_letter(byte(text, at)) and byte(text, skip_padding(text, at + 1)) == NEWLINE:
            at = skip_padding(text, at + 1)  # CODE marks some records with one letter
    return (DONE if byte(text, at) == NEWLINE else EXTRA_TEXT), at, unsure
