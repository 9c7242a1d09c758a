"""Small Clock RINEX files and Datasets for tests, and a plain reader to hold the compiled one against."""

import datetime
import re

import numpy as np
import pandas as pd
import xarray as xr

HEADER_LINES = 4


def header(version="3.00", time_system="GPS", center="ABC", extra=()):
    width = 65 if version == "3.04" else 60
    lines = [
        (f"{version:>9}{'':11}C{'':19}G" if width == 60 else f"{version:21}C{'':20}G", "RINEX VERSION / TYPE"),
        (f"   {time_system}", "TIME SYSTEM ID"),
        (f"{center}  Test", "ANALYSIS CENTER"),
        *extra,
        ("", "END OF HEADER"),
    ]
    return "".join(f"{content:{width}}{label}\n" for content, label in lines)


def record(name, epoch, *values, kind=None):
    time = pd.Timestamp(epoch)
    kind = kind or ("AS" if len(name) == 3 else "AR")
    numbers = [f"{value:19.12E}" for value in values]
    stamp = f"{time:%Y %m %d %H %M}{time.second + time.microsecond / 1e6:10.6f}"
    lines = [f"{kind} {name:4} {stamp}{len(values):3}   {' '.join(numbers[:2])}", " ".join(numbers[2:])]
    return "".join(f"{line}\n" for line in lines if line)


def day_text(day, clocks, *, step="6h", periods=4, **of_header):
    """A whole day in which each of `clocks`, a mapping, keeps its value."""
    epochs = pd.date_range(day, periods=periods, freq=step)
    return header(**of_header) + "".join(
        record(name, at, value, 1e-11) for at in epochs for name, value in clocks.items()
    )


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def users_dataset(names=("G01", "WSRT"), start="2024-01-01", periods=8, step="6h"):
    """Only `phase`, as a user would build it."""
    phase = np.random.default_rng(0).integers(-(10**12), 10**12, (len(names), periods)) / 1e16
    coords = {"clock": list(names), "epoch": pd.date_range(start, periods=periods, freq=step, unit="ns")}
    return xr.Dataset({"phase": (("clock", "epoch"), phase)}, coords)


_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)[ED][-+]?\d{2,3}(?=[-+ ]|$)|NAN(?= |$))"
_RECORD = r"(AR|AS|CR|DR|MS) +([!-~] \d(?= )|[!-~]{1,9})" + r" +(\d{1,4})" * 6 + r"(?:\.(\d*))? +0{0,3}([1-6])( .*)"


def plain_records(body):
    """(type, name, epoch in ns, six values) for each record in `body`, the bytes after the header, or ValueError."""
    text = body.decode("ascii").translate({9: " ", 13: " ", 26: " "})
    lines = iter([line.lstrip(" ") for line in text.split("\n") if line.strip(" ")])
    records = []
    for line in lines:
        match = re.fullmatch(_RECORD, line, re.IGNORECASE)
        if not match:
            raise ValueError(line)
        count = int(match[10])
        values, rest = _numbers(match[11])
        if count > 2 and len(values) == 2 and not rest:
            more, rest = _numbers(next(lines, ""))
            values += more
        if not count <= len(values) <= max(count, 2) or not re.fullmatch("[A-Za-z]?", rest) or np.isinf(values).any():
            raise ValueError(line)
        epoch = _epoch(*map(int, match.groups()[2:8]), int((match[9] or "")[:9].ljust(9, "0")))
        records.append((match[1].upper(), match[2].replace(" ", "0"), epoch, values + [np.nan] * (6 - len(values))))
    return records


def _numbers(text):
    values = []
    while match := re.match(f" *({_NUMBER})", text, re.IGNORECASE):
        values.append(float(match[1].upper().replace("D", "E")))
        text = text[match.end() :]
    return values, text.strip(" ")


def _epoch(year, month, day, hour, minute, second, nanoseconds):
    if not 1970 <= year < 2200 or (second, nanoseconds) > (60, 0):
        raise ValueError(year)
    if (minute * 60 + second, nanoseconds) > (3600, 0) or (hour * 3600 + minute * 60 + second, nanoseconds) > (
        86400,
        0,
    ):
        raise ValueError(hour)
    days = (datetime.date(year, month, day) - datetime.date(1970, 1, 1)).days
    return (((days * 24 + hour) * 60 + minute) * 60 + second) * 10**9 + nanoseconds
