"""`read_table` on a million rows, from the path to the finished Dataset, against `pandas.read_csv` on the same file."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.timing import best_times
from clockarray.io.tables.read_table import read_table
from clockarray.io.tables.write_csv import to_csv

ROWS = 1_000_000
TARGET = 1.5


def logs(path: Path) -> Iterator[tuple[str, dict[str, Any], dict[str, Any]]]:
    """Writes each kind of log to `path`, and gives its name and the arguments of both readers."""
    rng = np.random.default_rng(0)
    phase, seconds = rng.normal(size=(3, ROWS)).cumsum(axis=1).round(4), np.arange(ROWS)
    epochs = np.datetime64("2024-01-01", "s") + seconds
    iso = epochs.astype(str)

    def write(columns: dict[str, Any], **how: Any) -> None:
        pd.DataFrame(columns).to_csv(path, index=False, **how)

    write({"time": iso, **{f"HM{number} (ns)": values for number, values in enumerate(phase)}})
    yield "ISO times, 3 clocks", {}, {}
    local = [f"{time[8:10]}.{time[5:7]}.{time[:4]} {time[11:]}" for time in iso.tolist()]
    write({"Zeit": local, "HM1 (ns)": phase[0]}, sep=";", decimal=",")
    yield "local dates, decimal commas", {}, {"sep": ";", "decimal": ","}
    write({"MJD": (60310 + seconds / 86400).round(8), "HM1 (ns)": phase[0]})
    yield "MJD, 1 clock", {}, {}
    write({"unix": (1704067200 + seconds + rng.uniform(0, 0.05, ROWS)).round(3), "HM1 (ns)": phase[0]})
    yield "Unix time with jitter", {}, {}
    write({"time": iso[seconds // 10], "clock": np.resize([f"CS{n}" for n in range(10)], ROWS), "phase (ns)": phase[0]})
    yield "long form, 10 clocks", {}, {}
    write({"phase": phase[0] * 1e-9}, header=False, float_format="%.12e")
    yield "counter, phase", {"unit": "s", "interval": 1}, {"header": None}
    write({"frequency": 1e7 + rng.normal(size=ROWS) * 1e-4}, header=False, float_format="%.7f")
    yield "counter, Hz", {"nominal": 1e7, "interval": 1}, {"header": None}
    own = {"phase": (("clock", "epoch"), phase[0].reshape(100, -1) / 3e9)}
    to_csv(xr.Dataset(own, {"clock": [f"C{n}" for n in range(100)], "epoch": epochs[: ROWS // 100]}), path)
    yield "our own CSV, to the last bit", {}, {}


def main() -> int:
    print("table                          read_table  read_csv  ratio")
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for name, ours, theirs in logs(path):
            own, peer = best_times(partial(read_table, path, **ours), partial(pd.read_csv, path, **theirs), repeats=3)
            print(f"{name:30} {own:8.3f} s {peer:7.3f} s {own / peer:6.2f}")
            worst = max(worst, own / peer)
    return int(worst > TARGET)


if __name__ == "__main__":
    sys.exit(main())
