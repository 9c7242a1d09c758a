"""Small SP3 files for tests, and a plain reader to hold the fast one against."""

import numpy as np
import pandas as pd


def line(name, microseconds, exponent="", flag=""):
    position = f"{10000:14.6f}" * 3
    return f"P{name}{position}{microseconds:14.6f}{exponent:>13}  {flag}".rstrip() + "\n"


def sp3(start, epochs, *, step="15min", kind="FIT", comment="CCCC", time_system="GPS"):
    """`epochs` holds the text of each epoch's records."""
    times = pd.date_range(start, periods=len(epochs), freq=step)
    dates = [f"{t.year} {t.month:2} {t.day:2} {t.hour:2} {t.minute:2} {t.second:11.8f}" for t in times]
    head = (
        f"#cP{dates[0]} {len(epochs):7} ORBIT IGS14 {kind}  ABC\n"
        f"## 2000      0.00000000 {pd.Timedelta(step).total_seconds():14.8f} 58000 0.0000000000000\n"
        f"%c G  cc {time_system} ccc cccc\n%f  1.2500000  1.025000000  0.00000000000\n/* {comment}\n"
    )
    return head + "".join(f"*  {date}\n{records}" for date, records in zip(dates, epochs, strict=True)) + "EOF\n"


def plain_clocks(text):
    """{(satellite, epoch): (phase, sigma, is predicted)}, a line at a time."""
    clocks, base, epoch = {}, None, None
    for row in text.upper().expandtabs().split("\n"):
        if row.startswith("%F") and base is None:
            base = float(row[14:26])
        elif row.startswith("*"):
            *date, hour, minute, second = row[1:].split()
            seconds = pd.Timedelta(hours=int(hour), minutes=int(minute), seconds=float(second))
            epoch = pd.Timestamp(*map(int, date)) + seconds
        elif row.startswith("P") and row[46:60].strip() and abs(float(row[46:60])) < 999999:
            has_sigma = base and row[70:73].lstrip().isdigit() and len(row) > 72
            sigma = base ** int(row[70:73]) * 1e-12 if has_sigma else np.nan
            name = f"{row[1].replace(' ', 'G')}{int(row[2:4]):02}"
            clocks[name, epoch] = float(row[46:60].strip() + "e-6"), sigma, row[75:76] == "P"
    return clocks
