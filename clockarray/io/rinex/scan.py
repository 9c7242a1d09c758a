"""The compiled pass over a file's records. Fields are told by the blanks between them, so one pass reads all versions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clockarray.io.rinex.fields import (
    FAILED,
    NEWLINE,
    Text,
    byte,
    is_blank,
    is_letter,
    read_epoch,
    read_integer,
    read_name,
    read_number,
    same_text,
    skip_blanks,
    skip_padding,
    upper,
)
from clockarray.kernel import Floats, Ints, kernel

RECORD_TYPES = ("AR", "AS", "CR", "DR", "MS")
MAX_VALUES = 6
MAX_SERIES = 20_000

# Why the scan stopped.
DONE, FULL, BAD_TYPE, BAD_NAME, BAD_EPOCH, BAD_COUNT, BAD_NUMBER, TOO_FEW_VALUES, EXTRA_TEXT, TOO_MANY_SERIES = range(
    10
)

_TYPE_CODES = tuple(ord(name[0]) << 8 | ord(name[1]) for name in RECORD_TYPES)
_SLOTS = 1 << 15


class Columns(NamedTuple):
    """What the scan fills. A series is one type and name; a run is a stretch of records with one epoch."""

    series: NDArray[np.int16]
    run: NDArray[np.int32]
    values: Floats  # (record, 2 or 6)
    run_epoch: Ints
    series_key: Ints  # (series, 2): the type's index and the packed name

    @classmethod
    def empty(cls, records: int, values: int) -> "Columns":
        return cls(
            np.empty(records, np.int16),
            np.empty(records, np.int32),
            np.empty((records, values)),
            np.empty(records, np.int64),
            np.empty((MAX_SERIES, 2), np.int64),
        )


@kernel
def _read_type(text: Text, at: int) -> int:
    code = upper(byte(text, at)) << 8 | upper(byte(text, at + 1))
    if is_blank(byte(text, at + 2)):
        for index in range(len(_TYPE_CODES)):
            if code == _TYPE_CODES[index]:
                return index
    return FAILED


@kernel
def scan(
    text: Text, at: int, has_leap_seconds: bool, columns: Columns
) -> tuple[int, int, int, int, int, list[tuple[int, int, int, int]]]:
    """Read records from `at` until the text ends, the columns are full or something is wrong.

    Returns why and where it stopped; the numbers of records, runs and series; and the record, column, start and end
    of each number that is left for Python's `float`.
    """
    series_of, run_of, values, run_epoch, series_key = columns
    slots = np.full(_SLOTS, FAILED, np.int16)  # a hash table of series
    unsure = [(0, 0, 0, 0) for _ in range(0)]
    records = runs = n_series = epoch_start = epoch_length = 0
    status = DONE
    while status == DONE and at < text.size:
        at = skip_blanks(text, at)
        if byte(text, at) == NEWLINE:
            at += 1
            continue
        if records == series_of.size:
            status = FULL
            break

        record_type = _read_type(text, at)
        if record_type == FAILED:
            status = BAD_TYPE
            break
        name, after = read_name(text, skip_blanks(text, at + 3))
        if name == FAILED:
            status, at = BAD_NAME, at + 3
            break
        slot = ((name + record_type) * 0x2545F4914F6CDD1D >> 40) & (_SLOTS - 1)
        while slots[slot] != FAILED and (
            series_key[slots[slot], 1] != name or series_key[slots[slot], 0] != record_type
        ):
            slot = (slot + 1) & (_SLOTS - 1)
        if slots[slot] == FAILED:
            if n_series == MAX_SERIES:
                status = TOO_MANY_SERIES
                break
            slots[slot], series_key[n_series, 0], series_key[n_series, 1] = n_series, record_type, name
            n_series += 1

        at = skip_blanks(text, after)
        if not same_text(text, epoch_start, at, epoch_length):  # most records repeat the epoch before them
            epoch, after = read_epoch(text, at, has_leap_seconds)
            if epoch == FAILED:
                status = BAD_EPOCH
                break
            epoch_start, epoch_length = at, after + 1 - at
            if runs == 0 or epoch != run_epoch[runs - 1]:
                run_epoch[runs] = epoch
                runs += 1
        at += epoch_length

        count, after = read_integer(text, at)
        if not 1 <= count <= MAX_VALUES or not is_blank(byte(text, after)):
            status = BAD_COUNT
            break
        at = after
        for column in range(1, values.shape[1]):
            values[records, column] = np.nan
        for column in range(max(count, 2)):  # some producers declare one value and give two
            at = skip_padding(text, at)
            if column == 2 and byte(text, at) == NEWLINE:
                line_end = at
                while at < text.size and byte(text, at) == NEWLINE:
                    at = skip_padding(text, at + 1)
                if at >= text.size or is_letter(byte(text, at)):
                    at = line_end
            if column >= count and (byte(text, at) == NEWLINE or is_letter(byte(text, at))):
                break
            value, after = read_number(text, at)
            if np.isnan(value):
                status = TOO_FEW_VALUES if byte(text, at) == NEWLINE else BAD_NUMBER
                break
            if column < values.shape[1]:
                values[records, column] = value
                if np.isinf(value):
                    unsure.append((records, column, at, after))
            at = after
        if status != DONE:
            break

        if byte(text, at) != NEWLINE:
            at = skip_padding(text, at)
            if is_letter(byte(text, at)) and byte(text, skip_padding(text, at + 1)) == NEWLINE:
                at = skip_padding(text, at + 1)  # CODE marks some records with one letter
            if byte(text, at) != NEWLINE:
                status = EXTRA_TEXT
                break
        series_of[records], run_of[records] = slots[slot], runs - 1
        records += 1
        at += 1
    return status, at, records, runs, n_series, unsure
