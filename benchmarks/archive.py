"""`reprocess` on a simulated year of gzipped days with 270 clocks, beside gnssanalysis reading the same files.

Each run is the real command in a process of its own, start-up included. It needs about 3 GB of memory to simulate
the year, 2 GB of disk and three minutes.
"""

import argparse
import multiprocessing
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import psutil

import clockarray as ca
from clockarray.archive import chain, reading, writing
from clockarray.archive.job import Job, unwrapped
from clockarray.archive.sources import survey
from clockarray.archive.utc import c0_of_weeks
from clockarray.io.archive.journal import week_of
from clockarray.io.selection import Selection
from clockarray.io.text import read_bytes
from clockarray.timescale.recipe import make_recipe

FULL_ARCHIVE = 9500  # days
PROFILED_WEEKS = 5


class Run(NamedTuple):
    days: int
    wall: float
    cpu: float
    peak: float  # GB resident, of all processes together


def simulate_files(days: int, folder: Path) -> None:
    ca.to_rinex(ca.simulate(days, network="today", start="2018-01-07"), folder, gzip=True)


def run_command(label: str, files: list[Path], out: Path, *options: str, fresh: bool = True) -> Run:
    if fresh:
        shutil.rmtree(out, ignore_errors=True)
    line = [sys.executable, "-m", "clockarray", "reprocess", *map(str, files), "-o", str(out), "--quiet", *options]
    cpu, start, peak = children_cpu(), time.perf_counter(), 0
    with subprocess.Popen(line) as process:
        while process.poll() is None:
            peak = max(peak, resident(process.pid))
            time.sleep(0.05)
    if process.returncode:
        sys.exit(f"{label}: the command failed")
    run = Run(len(files), time.perf_counter() - start, children_cpu() - cpu, peak / 1e9)
    print(f"{label:36}{run.days:6}{run.wall:9.1f}{run.cpu:9.1f}{run.peak:9.2f}", flush=True)
    return run


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def resident(pid: int) -> int:
    try:
        parent = psutil.Process(pid)
        return sum(process.memory_info().rss for process in (parent, *parent.children(recursive=True)))
    except psutil.Error:
        return 0


def peer_reading(files: list[Path]) -> Run:
    from gnssanalysis.gn_io.clk import read_clk

    read_clk(files[0])
    cpu, start = time.process_time(), time.perf_counter()
    for file in files:
        read_clk(file)
    run = Run(len(files), time.perf_counter() - start, time.process_time() - cpu, 0)
    print(f"{'gnssanalysis, reading only':36}{run.days:6}{run.wall:9.1f}{run.cpu:9.1f}")
    return run


def stage_times(files: list[Path], scratch: Path) -> dict[str, float]:
    """CPU seconds a day of each stage, from the workers' own tasks run in this process."""
    spent: Counter[str] = Counter()

    def timed(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.process_time()
            result = unwrapped(function(*arguments))
            spent[name] += time.process_time() - start
            return result

        return call

    def write_both_ways(ds: Any, path: Path) -> None:
        timed("compressed", ca.to_netcdf)(ds, path)
        with mock.patch("clockarray.io.netcdf.encode.COMPRESSED_FROM", sys.maxsize):
            timed("plain", ca.to_netcdf)(ds, path)

    scratch.mkdir(exist_ok=True)
    job = Job(scratch, scratch, make_recipe(300.0), 300 * 10**9, None, skip_bad=False, rinex=False)
    sources = list(survey(list(map(str, files)), {}, Selection(), None, skip_bad=False).sources.values())
    carry = chain.Carry()
    for first in range(0, len(sources), 7):
        if first == 7:  # the first week has loaded the kernels
            spent.clear()
        of_week = sources[first : first + 7]
        order = reading.Order(week_of(of_week[0].day), of_week[0].day, of_week)
        for source in of_week:
            timed("unpack", read_bytes)(source.file.path)
        read = timed("read", reading.read_files)(job, order)
        (c0,) = c0_of_weeks(None, range(order.week, order.week + 1), job.step)
        link = timed("filter", chain.filter_week)(job, order, read, carry, c0, None)
        carry = link.carry
        with mock.patch.object(writing, "to_netcdf", write_both_ways):
            timed("write", writing.write_week)(job, order.week, link, carry, None, [])
    stages = {
        "decompression": spent["unpack"],
        "parsing": spent["read"] - spent["unpack"],
        "filter (chained)": spent["filter"],
        "jumps, deviations, checkpoint": spent["write"] - spent["compressed"] - spent["plain"],
        "NetCDF without compression": spent["plain"],
        "compression": spent["compressed"] - spent["plain"],
    }
    return {name: seconds / (len(sources) - 7) for name, seconds in stages.items()}


def print_shares(stages: dict[str, float], whole: Run, tenth: Run, size: float) -> None:
    per_day = (whole.cpu - tenth.cpu) / (whole.days - tenth.days)
    stages = {**stages, "Dask, yearly files, journal": max(per_day - sum(stages.values()), 0)}
    total, chained = sum(stages.values()), stages["filter (chained)"]
    print(f"\n{'CPU time of a day':36}{'ms':>6}{'share':>9}")
    for name, seconds in {**stages, "all": total}.items():
        print(f"{name:36}{seconds * 1e3:6.1f}{seconds / total:9.0%}")
    print(f"Decompression and compression: {(stages['decompression'] + stages['compression']) / total:.0%} (over 50 %)")

    wall = (whole.wall - tenth.wall) / (whole.days - tenth.days)
    print(f"\nThe full archive, {FULL_ARCHIVE} days of this size")
    print(f"  {FULL_ARCHIVE * total / 60:.1f} min of CPU, {FULL_ARCHIVE * wall / 60:.1f} min on two workers")
    print(f"  {FULL_ARCHIVE * size / 1e9:.1f} GB on disk")
    print(f"  the chained filter takes {FULL_ARCHIVE * chained / 60:.1f} min", end="")
    print(f", and is the limit from {total / chained:.1f} workers on")


def print_opening(out: Path) -> None:
    start = time.perf_counter()
    ds = ca.open_clocks(out)
    opened = time.perf_counter()
    ds["phase"].sel(clock="HM01").load()
    print(f"open_clocks: {opened - start:.2f} s; one clock's phase over all days: {time.perf_counter() - opened:.2f} s")


def measure(files: list[Path], scratch: Path) -> None:
    out, two, bare = scratch / "out", ("--workers", "2"), "--no-report"
    tenth_of = files[: round(len(files) / 10)]
    print(f"{'':36}{'days':>6}{'wall s':>9}{'CPU s':>9}{'peak GB':>9}")
    run_command("(compiling, if need be)", files[:8], out, "--workers", "1")
    tenth_reported = run_command("2 workers, with the report", tenth_of, out, *two)
    reported = run_command("2 workers, with the report", files, out, *two)
    tenth = run_command("2 workers", tenth_of, out, *two, bare)
    half = run_command("2 workers", files[: len(files) // 2], out, *two, bare)
    whole = run_command("2 workers", files, out, *two, bare)
    size = sum(path.stat().st_size for path in out.rglob("*") if path.is_file()) / len(files)
    alone = run_command("1 worker", files[:-2], out, "--workers", "1", bare)
    run_command("adding a day", files[:-1], out, bare, fresh=False)
    run_command("adding a day, with the report", files, out, fresh=False)
    run_command("nothing new", files, out, fresh=False)
    peer = peer_reading(files)

    shares = whole.wall / peer.wall, reported.wall / peer.wall
    print("\nTime over the peer's: {:.2f}; with the report {:.2f} (under 1)".format(*shares))
    print(f"Peak memory: {whole.peak:.2f} GB; with the report {reported.peak:.2f} GB (under 2)")
    growth = whole.peak / tenth.peak, reported.peak / tenth_reported.peak
    print("Peak memory over a tenth's: {:.2f}; with the report {:.2f} (under 1.2)".format(*growth))
    early, late = ((b.wall - a.wall) / (b.days - a.days) * 1e3 for a, b in ((tenth, half), (half, whole)))
    print(f"Wall time of one more day: {early:.0f} ms in the first half, {late:.0f} ms in the second (alike)")
    print(
        f"Two workers over one: {alone.wall / alone.days / (whole.wall / whole.days):.2f} times as fast (at least 1.5)"
    )
    print_opening(out)
    print_shares(stage_times(files[: 7 * PROFILED_WEEKS], scratch / "stages"), whole, tenth, size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365, help="at least 14")
    parser.add_argument("--keep", type=Path, help="a folder in which the simulated files stay for the next run")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch, "in")
        if len(list(folder.glob("*.gz"))) < arguments.days:
            # In a process of its own, which takes its memory with it.
            maker = multiprocessing.get_context("spawn").Process(target=simulate_files, args=(arguments.days, folder))
            maker.start()
            maker.join()
        measure(sorted(folder.glob("*.gz"))[: arguments.days], Path(scratch))


if __name__ == "__main__":
    main()
