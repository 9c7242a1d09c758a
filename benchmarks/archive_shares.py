"""Where the CPU time of `reprocess` goes: timers in the real workers, and the total of all processes, in one run."""

import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import clockarray as ca
from clockarray.archive.weeks import filter as chain
from clockarray.archive.weeks import read as reading
from clockarray.archive.weeks import write as writing
from clockarray.archive.weeks.cluster import cluster_client
from clockarray.io.rinex import records

WARM_UP = 28  # days, so that both workers have loaded their kernels

_spent: Counter[str] = Counter()


def _timed(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        start = time.thread_time()
        result = function(*arguments)
        _spent[name] += time.thread_time() - start
        return result

    return call


def _write_both_ways(ds: Any, path: Path) -> None:
    """The NetCDF library compresses as it writes, so compression is what that takes more than writing plainly."""
    with mock.patch("clockarray.io.netcdf.encode.COMPRESSED_FROM", sys.maxsize):
        _timed("plain", ca.to_netcdf)(ds, path.with_suffix(".plain")).unlink()
    _timed("compressed", ca.to_netcdf)(ds, path)


def _set_timers() -> None:
    records.read_buffer = _timed("unpack", records.read_buffer)
    reading.read_week_input = _timed("read", reading.read_week_input)
    chain.filter_week = _timed("filter", chain.filter_week)
    writing.write_week = _timed("write", writing.write_week)
    writing.to_netcdf = _write_both_ways


def _timers() -> Counter[str]:
    return _spent + Counter(all=time.process_time())


def stage_times(files: list[Path], scratch: Path) -> dict[str, float]:
    """CPU seconds a day of each stage."""
    with cluster_client(None, 2, 2) as client, client.as_current():
        client.run(_set_timers)
        readings = []
        for name, given in (("warm", files[:WARM_UP]), ("timed", files)):
            ca.reprocess(given, scratch / name, report=False, progress=False)
            readings.append(sum(client.run(_timers).values(), _timers()))
    spent = readings[1] - readings[0]
    stages = {
        "decompression": spent["unpack"],
        "parsing, checksums": spent["read"] - spent["unpack"],
        "joining and filter (chained)": spent["filter"],
        "jumps, deviations, checkpoint": spent["write"] - spent["compressed"] - spent["plain"],
        "NetCDF without compression": spent["plain"],
        "compression": spent["compressed"] - spent["plain"],
        "Dask, yearly files, journal": spent["all"] - spent["read"] - spent["filter"] - spent["write"],
    }
    return {name: seconds / len(files) for name, seconds in stages.items()}
