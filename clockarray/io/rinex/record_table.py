"""`read_rinex`: everything in one file, as it is written."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from clockarray.io.files.text import PathLike
from clockarray.io.rinex.fields import LEAP_SECOND
from clockarray.io.rinex.header import Header
from clockarray.io.rinex.records import Records, read_records
from clockarray.model.errors import FileFormatError

VALUES = ("bias", "bias_sigma", "rate", "rate_sigma", "acceleration", "acceleration_sigma")


class ClockFile(NamedTuple):
    """A Clock RINEX file's typed header and its table of records."""

    header: Header
    records: pd.DataFrame


def read_rinex(path: PathLike) -> ClockFile:
    """Read the header and every record of one Clock RINEX file, compressed or not.

    Parameters
    ----------
    path : path
        The file.

    Returns
    -------
    header : Header
        A frozen dataclass of what the header says, such as `version`, `time_system`, `stations` and `comments`.
    records : pandas.DataFrame
        A row for each record in the file's order, with the columns `type` (AR, AS, CR, DR or MS), `name` (in the
        file's case), `epoch`, `bias` and `bias_sigma` (s), `rate` and `rate_sigma` (s/s), and `acceleration` and
        `acceleration_sigma` (1/s). A value that a record lacks is NaN.

    Raises
    ------
    FileFormatError
        If the file is damaged or is not Clock RINEX.

    See Also
    --------
    open_clocks : Puts the clocks of any number of files on one grid.

    Examples
    --------
    >>> (path,) = ca.to_rinex(ca.simulate(days=1, network={"maser": 3}), "rinex")
    >>> header, records = ca.read_rinex(path)
    >>> header.time_system, list(records.columns[:4])
    ('GPS', ['type', 'name', 'epoch', 'bias'])
    """
    records = read_records(path, len(VALUES))
    columns = {
        "type": np.array(records.types, object)[records.series],
        "name": np.array(records.names, object)[records.series],
        "epoch": records.run_epoch[records.run].view("M8[ns]"),
    }
    refuse_conflicts(records)
    return ClockFile(records.header, pd.DataFrame(columns | dict(zip(VALUES, records.values.T, strict=True))))


def refuse_conflicts(records: Records) -> None:
    """Raise `FileFormatError` if a record repeats with other values."""
    labels = np.array([f"{kind} {name.upper()}" for kind, name in zip(records.types, records.names, strict=True)])
    clock = np.unique(labels, return_inverse=True)[1][records.series]
    epoch = np.unique(records.run_epoch, return_inverse=True)[1][records.run]
    key = epoch * len(labels) + clock
    order = np.argsort(key, kind="stable")
    repeats = np.flatnonzero((np.diff(key[order]) == 0) & (records.run_epoch[records.run[order[1:]]] != LEAP_SECOND))
    earlier, later = order[repeats], order[repeats + 1]
    differ = (np.abs(records.values[earlier] - records.values[later]) > 0).any(axis=1)
    if differ.any():
        index = np.argmin(np.where(differ, later, len(key)))
        raise conflict(records, int(earlier[index]), int(later[index]))


def conflict(records: Records, earlier: int, later: int) -> FileFormatError:
    """The error for two records of one clock and epoch."""
    epoch = pd.Timestamp(records.run_epoch[records.run[later]]).isoformat()
    cause = (
        f"{records.names[records.series[later]]} at {epoch} is already on line {records.line_of(earlier)}, "
        "with other values. Remove the wrong record."
    )
    return FileFormatError(records.path, records.line_of(later), cause)
