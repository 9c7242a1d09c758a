"""`reprocess` on a simulated year of gzipped days with 270 clocks, beside gnssanalysis reading the same files.

Each run is the real command in a process of its own, start-up included. It needs about 3 GB of memory to simulate
the year, 2 GB of disk and four minutes a round.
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
from pathlib import Path
from typing import NamedTuple

import psutil

import clockarray as ca
from benchmarks.archive_shares import stage_times

FULL_ARCHIVE = 9500  # days


class Run(NamedTuple):
    days: int
    wall: float
    cpu: float
    peak: float  # GB resident, of all processes together


def simulate_files(days: int, folder: Path) -> None:
    ca.to_rinex(ca.simulate(days, network="today", start="2018-01-07"), folder, gzip=True)


def run_command(files: list[Path], out: Path, *options: str, fresh: bool = True) -> Run:
    if fresh:
        shutil.rmtree(out, ignore_errors=True)
    line = [sys.executable, "-m", "clockarray", "reprocess", *map(str, files), "-o", str(out), "--quiet", *options]
    cpu, start, peak = children_cpu(), time.perf_counter(), 0
    with subprocess.Popen(line) as process:
        while process.poll() is None:
            peak = max(peak, resident(process.pid))
            time.sleep(0.1)
    if process.returncode:
        sys.exit("The command failed.")
    return Run(len(files), time.perf_counter() - start, children_cpu() - cpu, peak / 1e9)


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
    return Run(len(files), time.perf_counter() - start, time.process_time() - cpu, 0)


def print_shares(stages: dict[str, float], whole: Run, tenth: Run, size: float) -> None:
    total, chained = sum(stages.values()), stages["joining and filter (chained)"]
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


def all_runs(files: list[Path], out: Path) -> dict[str, Run]:
    two, bare, tenth = ("--workers", "2"), "--no-report", files[: round(len(files) / 10)]
    return {
        "2 workers, a tenth, with the report": run_command(tenth, out, *two),
        "2 workers, with the report": run_command(files, out, *two),
        "2 workers, a tenth": run_command(tenth, out, *two, bare),
        "2 workers, half": run_command(files[: len(files) // 2], out, *two, bare),
        "2 workers": run_command(files, out, *two, bare),
        "1 worker": run_command(files[:-2], out, "--workers", "1", bare),
        "adding a day": run_command(files[:-1], out, bare, fresh=False),
        "adding a day, with the report": run_command(files, out, fresh=False),
        "nothing new": run_command(files, out, fresh=False),
        "gnssanalysis, reading only": peer_reading(files),
    }


def measure(files: list[Path], scratch: Path, repeats: int) -> None:
    out = scratch / "out"
    run_command(files[:8], out, "--workers", "1")  # compiles, if need be
    rounds = [all_runs(files, out) for _ in range(repeats)]
    best = {label: min(each[label] for each in rounds) for label in rounds[0]}
    print(f"{'':36}{'days':>6}{'wall s':>9}{'CPU s':>9}{'peak GB':>9}   slowest")
    for label, run in best.items():
        slowest = max(each[label].wall for each in rounds)
        print(f"{label:36}{run.days:6}{run.wall:9.1f}{run.cpu:9.1f}{run.peak:9.2f}{slowest:10.1f}")
    tenth_reported, reported, tenth, half, whole, alone, *_, peer = best.values()
    size = sum(path.stat().st_size for path in out.rglob("*") if path.is_file()) / len(files)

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
    print_shares(stage_times(files, scratch), whole, tenth, size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365, help="at least 14")
    parser.add_argument("--keep", type=Path, help="a folder in which the simulated files stay for the next run")
    parser.add_argument("--repeats", type=int, default=3, help="rounds, of which each run's fastest counts")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch, "in")
        if len(list(folder.glob("*.gz"))) < arguments.days:
            # In a process of its own, which takes its memory with it.
            maker = multiprocessing.get_context("spawn").Process(target=simulate_files, args=(arguments.days, folder))
            maker.start()
            maker.join()
        measure(sorted(folder.glob("*.gz"))[: arguments.days], Path(scratch), arguments.repeats)


if __name__ == "__main__":
    main()
